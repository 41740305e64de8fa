// Finds the rows at both ends of a dependency.

import type { Document } from "mongodb";
import type { Dependency } from "../../behaviors/dependencies";
import { amongOwnRows, viewpointOf } from "../../behaviors/own-rows";
import type { Cascade, RowChange, Source } from "../../operation/operation";
import { batchesIn } from "../../operation/result";
import { identityOf, rowsFilter, rowStillMatching } from "../../operation/row-identity";
import { acknowledged, performUpkeep, sourceBeside } from "../../operation/upkeep";
import { allOf } from "../../query/filters";
import { EVERYTHING, hasWindow, type Query } from "../../query/query";
import { optionsFor } from "../related/join";

const ROWS_PER_BATCH = 1000;

/** The rows that a write is for, a batch at a time. In the order of `_id`, no row comes round twice. */
export async function* rowsToWrite(write: RowChange, fields: readonly string[] = []): AsyncGenerator<Document[]> {
  const { filter, skip, multi, limit, options } = write;
  if (limit === 0) return;
  const sort = multi && !hasWindow(write) ? ([["_id", 1]] as const) : write.sort;
  const how = { ...optionsFor(write), collation: options.collation, hint: options.hint, batchSize: ROWS_PER_BATCH };
  const query = { filter, sort, skip, limit: multi ? limit : 1, fields, options: how };
  if (multi) return yield* batchesIn(await performUpkeep(write, query, { kind: "find", streamed: true }));
  const { rows } = await performUpkeep(write, query, { kind: "find" });
  if (rows.length > 0) yield rows;
}

/** The same write, for these rows. Its own filter may no longer match once their dependants are gone, as by a counter. */
export function onlyFor<W extends RowChange>(write: W, rows: readonly Document[], condition: Document): W {
  const filter = write.multi ? allOf(rowsFilter(write, rows), condition) : rowStillMatching(write, rows[0], condition);
  return { ...write, filter, sort: [], skip: 0, limit: undefined, options: { ...write.options, hint: undefined } };
}

export function withRows(source: Source, query: Query, rows: readonly Document[]): Query {
  return { ...query, filter: rowsFilter(source, rows) };
}

export function sourceOfDependants(parents: Source, { dependant, parent }: Dependency): Source {
  return sourceBeside(parents, dependant, parent);
}

export function pointingAt({ key, keysFor }: Dependency, ids: readonly unknown[]): Document {
  return { [key]: { $in: keysFor(ids) } };
}

/** The rows that match, with only their `_id` and shard key, a batch at a time, but for those that are being removed already. */
export async function* rowsToFollow(
  source: Source,
  { filter, deleted }: Pick<Query, "filter" | "deleted">,
  cascade?: Cascade,
): AsyncGenerator<Document[]> {
  const own = amongOwnRows({ ...viewpointOf(source), deleted }, filter);
  const query = { filter: own, fields: [], options: { batchSize: ROWS_PER_BATCH } };
  for await (const rows of batchesIn(await performUpkeep(source, query, { kind: "find", streamed: true }))) {
    const fresh = rows.filter((row) => !cascade?.waiting.has(nameOfRow(source, row)));
    if (fresh.length > 0) yield fresh;
  }
}

/** Runs `work`, on the dependants of these rows, with the rows noted as waiting. */
export async function whileWaiting(
  { waiting }: Cascade,
  source: Source,
  rows: readonly Document[],
  work: () => Promise<void>,
): Promise<void> {
  const names = rows.map((row) => nameOfRow(source, row));
  for (const name of names) waiting.add(name);
  try {
    await work();
  } finally {
    for (const name of names) waiting.delete(name);
  }
}

function nameOfRow(source: Source, row: Document): string {
  return `${source.handle.pool.name}\0${source.target.collection}\0${identityOf(source, row)}`;
}

/** The start of a query for the dependants. Their hooks get the caller's context. */
export function queryBeside(write: RowChange): Query {
  const { writeConcern } = acknowledged(write).options;
  const options = { ...optionsFor(write), readPreference: "primary", ...(writeConcern && { writeConcern }) } as const;
  return { ...EVERYTHING, context: write.context, options };
}
