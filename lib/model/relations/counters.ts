import type { Document } from "mongodb";
import { Declarations, ownerOf } from "../../behaviors/declarations";
import { performDerived } from "../../behaviors/derived";
import type { Operation } from "../../database/operation";
import { ConfigError } from "../../errors";
import { filterReferences, WHOLE_ROW } from "../../query/references";
import { literal } from "../../query/selector";
import type { Field } from "../../schema/field";
import { keyOf } from "../../values/equality";
import { getOwn } from "../../values/objects";
import type { Definition } from "../definition";
import { batchesOf, sizeOf } from "./batches";
import { updateDerived, withCommit } from "./derived-writes";
import { holderIds } from "./keys";
import { holders, keeping, ownerAt, watchers, writesTo } from "./upkeep";
import type { Move } from "./watched-writer";

const PLACE = "__poutine_place";

/** The number of one class's rows that point at each row of another, kept in that row. */
export interface Counter {
  readonly counted: Definition;
  readonly holder: Definition;
  readonly key: Field;
  readonly field: Field;
  /** In stored names. Empty where every row counts. */
  readonly where: Document;
}

export const counters = new Declarations<Counter>();

export function declareCounter(counter: Counter): void {
  const { counted, holder, key, field, where } = counter;
  const fields = [key.key, ...fieldsIn(where)];
  if (fields.includes(WHOLE_ROW))
    throw new ConfigError(`The "where" of a counter must name its fields, so it cannot use $where, $text or $$ROOT.`);
  const owner = ownerOf(counted.source);
  const name = nameOf(counter);
  const rival = counters.of(owner).find((other) => other.counted === counted && nameOf(other) === name);
  if (rival && rival.key.key !== key.key) {
    throw new ConfigError(
      `"${field.name}" of ${holder.name} already counts by "${rival.key.name}". Give the counter by "${key.name}" a "field" of its own.`,
    );
  }
  counters.add(owner, counter, name);
  watchers.add(
    owner,
    { fields, concerns: (write) => writesTo(write, fields), moved: (moves, write) => count(counter, moves, write) },
    name,
  );
  holders.add(ownerAt(holder, counted), (operation) => keeping(field.key, operation), name);
}

function nameOf({ holder: { settings }, field }: Counter): string {
  return `counter ${settings.database ?? ""} ${settings.collection} ${field.key}`;
}

function fieldsIn(where: Document): string[] {
  return filterReferences(where).map(({ path }) => path.split(".")[0]);
}

async function count(counter: Counter, moves: readonly Move[], operation: Operation): Promise<void> {
  const { counted, holder, key, field } = counter;
  const states = moves.flatMap(({ before, after, count }) => [
    ...(before ? [{ row: before, by: -count }] : []),
    ...(after ? [{ row: after, by: count }] : []),
  ]);
  const deltas = new Map<string, { id: unknown; by: number }>();
  for (const { row, by } of await matchingStates(counter, states, operation)) {
    for (const id of holderIds(holder.idField, key, getOwn(row, key.key)))
      deltas.set(keyOf(id), { id, by: (deltas.get(keyOf(id))?.by ?? 0) + by });
  }
  const updates = [...deltas.values()]
    .filter(({ by }) => by !== 0)
    .map(({ id, by }) => ({ filter: { _id: literal(id) }, change: { $inc: { [field.key]: by } } }));
  const holding = holder.sourceBeside(operation, counted);
  await withCommit(operation, holding, () => updateDerived(holding, updates));
}

/** The server is asked which states meet the condition, since only it knows what every operator means. */
async function matchingStates<S extends { row: Document }>(
  { where }: Counter,
  states: S[],
  operation: Operation,
): Promise<S[]> {
  if (Object.keys(where).length === 0) return states;
  const read = fieldsIn(where);
  const parts = states.map(({ row }, place) => ({
    ...Object.fromEntries(read.filter((key) => Object.hasOwn(row, key)).map((key) => [key, row[key]])),
    [PLACE]: place,
  }));
  const met: S[] = [];
  for (const some of batchesOf(parts, sizeOf)) {
    const pipeline = [{ $documents: { $literal: some } }, { $match: where }, { $project: { [PLACE]: 1 } }];
    const command = { aggregate: 1, pipeline, cursor: { batchSize: some.length + 1 } };
    const { value } = await performDerived(operation, {}, { kind: "command", command });
    for (const row of (value as Document).cursor.firstBatch) met.push(states[row[PLACE]]);
  }
  return met;
}
