// Finds the rows at both ends of a dependency.

import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import type { Dependency } from "../../behaviors/dependencies";
import { amongVisibleRows, deletionKey, viewpointOf } from "../../behaviors/soft-delete/visible-rows";
import { writeInChunks } from "../../operation/chunks";
import { acknowledged, performInternal, sourceBeside } from "../../operation/internal";
import type { Cascade, RowChange, Source } from "../../operation/operation";
import { batchesIn, type Result, resultOf } from "../../operation/result";
import { identityOf, rowsFilter, rowStillMatching } from "../../operation/row-identity";
import { writeWindow } from "../../operation/window";
import { allOf } from "../../query/filters";
import { EVERYTHING, hasWindow, type Query } from "../../query/query";
import { withoutLots } from "../../query/unchanged";
import { optionsFor } from "../related/join";

const ROWS_PER_BATCH = 1000;

/** The rows that a write of many is for, a batch at a time. In the order of `_id`, no row comes round twice. */
export async function* rowsToWrite(write: RowChange, fields: readonly string[] = []): AsyncGenerator<Document[]> {
  const sort = hasWindow(write) ? write.sort : ([["_id", 1]] as const);
  yield* batchesIn(
    await performInternal(write, { ...choosing(write), sort, fields }, { kind: "find", streamed: true }),
  );
}

/** Calls `work` with each batch of a write's rows, with these fields, and the filter that the rows must still meet. */
export function inBatches(
  write: RowChange,
  needed: readonly string[],
  work: (rows: Document[], filter: Document) => Promise<Result>,
): Promise<Result> {
  if (write.multi && !hasWindow(write))
    return writeInChunks(write, rowsToWrite(write, needed), (rows) => work(rows, withoutLots(write.filter)));
  return writeWindow(write, {
    choose: async ({ limit, fields = [] }) =>
      (await performInternal(write, { ...choosing(write), limit, fields: [...fields, ...needed] }, { kind: "find" }))
        .rows,
    write: (rows, filter) => writeInChunks(write, chunk(rows, ROWS_PER_BATCH), (some) => work(some, filter)),
  });
}

export function isFullBatch(rows: readonly Document[]): boolean {
  return rows.length === ROWS_PER_BATCH;
}

function choosing(write: RowChange): Partial<Query> {
  const { filter, sort, skip, limit, options } = write;
  const how = { ...optionsFor(write), collation: options.collation, hint: options.hint, batchSize: ROWS_PER_BATCH };
  return { filter, sort, skip, limit, options: how };
}

/** Reads the rows again, with their dates of deletion, and calls `work` with the rows that still meet the filter. */
export async function withStillMatching(
  write: RowChange,
  rows: readonly Document[],
  filter: Document,
  work: (rows: Document[]) => Promise<Result>,
): Promise<Result> {
  const [still, key] = [onlyFor(write, rows, filter), deletionKey(write)];
  const found = await performInternal(write, { ...choosing(still), fields: key ? [key] : [] }, { kind: "find" });
  return found.rows.length > 0 ? work(found.rows) : resultOf({});
}

/** The rows that are still stored, live or soft-deleted, by their identity. */
export async function asTheyAreNow(
  source: Source,
  rows: readonly Document[],
  fields: readonly string[] = [],
): Promise<Map<string, Document>> {
  const found = await performInternal(
    source,
    { filter: rowsFilter({ ...source, options: {} }, rows), fields },
    { kind: "find" },
  );
  return new Map(found.rows.map((row) => [identityOf(source, row), row]));
}

/** The same write, for these rows, on a condition in place of its own filter. Its counts are true. */
export function onlyFor<W extends RowChange>(write: W, rows: readonly Document[], condition: Document): W {
  const filter = write.multi ? allOf(rowsFilter(write, rows), condition) : rowStillMatching(write, rows[0], condition);
  return {
    ...write,
    filter,
    sort: [],
    skip: 0,
    limit: undefined,
    options: { ...acknowledged(write).options, hint: undefined },
  };
}

export function withRows(source: Source, query: Query, rows: readonly Document[]): Query {
  return { ...query, filter: rowsFilter(source, rows) };
}

export function sourceOfDependants(parents: Source, { dependant, parent }: Dependency): Source {
  return sourceBeside(parents, dependant, parent);
}

/** Matches the dependants of the rows with these ids. */
export function pointingAt(dependency: Dependency, ids: readonly unknown[]): Document {
  return allOf(holdingKeyOf(dependency, ids), dependency.where());
}

export function holdingKeyOf({ key, keysFor }: Dependency, ids: readonly unknown[]): Document {
  return { [key]: { $in: keysFor(ids) } };
}

/**
 * The rows that match, with only their `_id` and shard key, a batch at a time, except rows that are being removed
 * already.
 */
export async function* rowsToFollow(
  source: Source,
  { filter, deleted }: Pick<Query, "filter" | "deleted">,
  cascade?: Cascade,
): AsyncGenerator<Document[]> {
  const visible = amongVisibleRows({ ...viewpointOf(source), deleted }, filter);
  const query = { filter: visible, fields: [], options: { batchSize: ROWS_PER_BATCH } };
  for await (const rows of batchesIn(await performInternal(source, query, { kind: "find", streamed: true }))) {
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
