import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import { Declarations, ownerOf } from "../../behaviors/declarations";
import { performDerived } from "../../behaviors/derived";
import { QUERY, SOURCE, type Chain } from "../../database/deriving";
import type { Operation } from "../../database/operation";
import type { Step } from "../../database/steps";
import type { Source } from "../../database/target";
import { ConfigError } from "../../errors";
import { isReplacement } from "../../query/change";
import { allOf } from "../../query/filters";
import { hasWindow } from "../../query/query";
import { literal } from "../../query/selector";
import { getOwn, keyOf } from "../../query/values";
import type { Definition } from "../definition";
import type { Field } from "../fields/field";
import { filterReferences, WHOLE_ROW } from "../fields/references";
import { isSame } from "../fields/values";
import { stateOf } from "../instance/state";
import { guardOf } from "../access/guard";
import { updateDerived } from "./derived-writes";
import { among, idsFor } from "./keys";
import type { Link } from "./naming";
import { holders, watchers, type Move } from "./upkeep";

const ROWS_PER_COMMAND = 1000;

/** The number of one class's rows that point at each row of another, kept in that row. */
export interface Counter {
  readonly counted: Definition;
  readonly holder: Definition;
  readonly key: Field;
  readonly field: Field;
  /** In stored names. Empty where every row counts. */
  readonly where: Document;
}

const counters = new Declarations<Counter>();

export function declareCounter(counter: Counter): void {
  const { counted, holder, key, field, where } = counter;
  const read = filterReferences(where).map(({ path }) => path.split(".")[0]);
  if (read.includes(WHOLE_ROW))
    throw new ConfigError(`The "where" of a counter must name its fields, so it cannot use $where, $text or $$ROOT.`);
  const owner = ownerOf(counted.source);
  const name = `counter ${holder.settings.database ?? ""} ${holder.settings.collection} ${field.key}`;
  counters.add(owner, counter, name);
  watchers.add(
    owner,
    { fields: [key.key, ...read], exact: true, moved: (moves, operation) => count(counter, moves, operation) },
    name,
  );
  holders.add(ownerOf(holder.source), (operation) => keeping(field.key, operation), name);
}

/** A replacement, or a restored version, would bring back a value that is out of date. */
export function keeping(key: string, { change }: Operation): Step | undefined {
  if (change === undefined || !isReplacement(change)) return undefined;
  return (operation, next) => next({ ...operation, carry: { [key]: getOwn(change, key), ...operation.carry } });
}

/** Answers a relation's `count` from its owner's row, where a counter counts exactly its rows. */
export function countedRows(relation: Chain, ask: () => Promise<unknown>): Promise<unknown> | undefined {
  const { [QUERY]: query, [SOURCE]: source } = relation;
  const { kind, owner, value } = query.link as Link;
  const { definition, stored, source: home } = stateOf(owner);
  if (kind !== "hasMany" || stored === undefined || hasWindow(query) || query.hooks || query.options.collation)
    return undefined;
  const counter = counters
    .on({ target: source.target, pool: source.handle.pool })
    .find(
      ({ holder, key, where }) =>
        holder.settings.collection === definition.settings.collection &&
        isSame(allOf(among(key.key, idsFor(key, value)), where), query.filter),
    );
  if (counter === undefined) return undefined;
  const { key } = counter.field;
  const isGuarded =
    guardOf(definition, home.handle.configuration)?.conceals(key) ||
    guardOf(counter.counted, source.handle.configuration)?.unreadable.length;
  if (isGuarded) return undefined;
  const own = { filter: { _id: literal(stored._id) }, fields: [key], limit: 1, options: query.options };
  return home.handle
    .turn(async () => {
      const [row] = (await performDerived(home, own, { kind: "find" })).rows;
      return row?.[key] ?? ask();
    })
    .then(Number);
}

/** Counts afresh for each of a class's counters. Gives the number of counts that were wrong. */
export function recount(definition: Definition): Promise<number> {
  const { source } = definition;
  return source.handle.turn(async () => {
    let mended = 0;
    for (const counter of counters.of(ownerOf(source))) mended += await recountOne(counter, source);
    return mended;
  });
}

async function recountOne({ counted, holder, key, field, where }: Counter, source: Source): Promise<number> {
  const holding = holder.sourceBeside(source, counted);
  const all = { fields: [field.key], sort: [["_id", 1]] as const, options: { batchSize: ROWS_PER_COMMAND } };
  const { stream } = await performDerived(holding, all, { kind: "find", streamed: true });
  let mended = 0;
  try {
    for (let rows = await stream?.next(); rows; rows = await stream?.next()) {
      const ids = {
        $in: idsFor(
          key,
          rows.map(({ _id }) => _id),
        ),
      };
      const pipeline = [
        { $project: { key: { $cond: [{ $isArray: `$${key.key}` }, { $setUnion: [`$${key.key}`] }, `$${key.key}`] } } },
        { $unwind: "$key" },
        { $group: { _id: "$key", count: { $sum: 1 } } },
      ];
      const groups = await performDerived(
        source,
        { filter: allOf({ [key.key]: ids }, where) },
        { kind: "aggregate", pipeline },
      );
      const counts = new Map(groups.rows.map(({ _id, count }) => [keyOf(_id), count as number]));
      const updates = rows.flatMap((row) => {
        const right = counts.get(keyOf(idsFor(key, row._id)[0] ?? null)) ?? 0;
        // On the condition that no write has moved it since it was read.
        const filter = { _id: literal(row._id), [field.key]: literal(row[field.key] ?? null) };
        return isSame(row[field.key], right) ? [] : [{ filter, change: { $set: { [field.key]: right } } }];
      });
      mended += await updateDerived(holding, updates);
    }
  } finally {
    await stream?.close();
  }
  return mended;
}

async function count(counter: Counter, moves: readonly Move[], operation: Operation): Promise<void> {
  const { counted, holder, key, field } = counter;
  const states = moves.flatMap(({ before, after, count }) => [
    ...(before ? [{ row: before, by: -count }] : []),
    ...(after ? [{ row: after, by: count }] : []),
  ]);
  const deltas = new Map<string, { id: unknown; by: number }>();
  for (const { row, by } of await meeting(counter, states, operation)) {
    const ids = new Map(idsFor(holder.idField, getOwn(row, key.key)).map((id) => [keyOf(id), id]));
    for (const [name, id] of ids) deltas.set(name, { id, by: (deltas.get(name)?.by ?? 0) + by });
  }
  const updates = [...deltas.values()]
    .filter(({ by }) => by !== 0)
    .map(({ id, by }) => ({ filter: { _id: literal(id) }, change: { $inc: { [field.key]: by } } }));
  await updateDerived(holder.sourceBeside(operation, counted), updates);
}

/** The server is asked which states meet the condition, since only it knows what every operator means. */
async function meeting<S extends { row: Document }>(
  { where }: Counter,
  states: S[],
  operation: Operation,
): Promise<S[]> {
  const read = filterReferences(where).map(({ path }) => path.split(".")[0]);
  if (read.length === 0) return states;
  const met: S[] = [];
  for (const some of chunk(states, ROWS_PER_COMMAND)) {
    const rows = some.map(({ row }, place) => ({
      ...Object.fromEntries(read.filter((key) => Object.hasOwn(row, key)).map((key) => [key, row[key]])),
      __poutine_place: place,
    }));
    const pipeline = [{ $documents: { $literal: rows } }, { $match: where }, { $project: { __poutine_place: 1 } }];
    const command = { aggregate: 1, pipeline, cursor: { batchSize: ROWS_PER_COMMAND + 1 } };
    const { value } = await performDerived(operation, {}, { kind: "command", command });
    met.push(...(value as Document).cursor.firstBatch.map((row: Document) => some[row.__poutine_place]));
  }
  return met;
}
