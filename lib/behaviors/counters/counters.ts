import type { Document } from "mongodb";
import { ConfigError } from "../../errors";
import { performInternal, sourceBeside } from "../../operation/internal";
import type { Operation, RowWrite } from "../../operation/operation";
import type { Target } from "../../operation/target";
import { filterReferences, WHOLE_ROW } from "../../query/references";
import { literal } from "../../query/selector";
import { batchesOf, bsonSize } from "../../values/batches";
import { keyOf } from "../../values/equality";
import { pickKeys } from "../../values/objects";
import { headOf, valuesAt } from "../../values/paths";
import { scratchField } from "../../values/scratch-field";
import { Declarations, ownerAt } from "../declarations";
import { derivedFields } from "../derived-fields";
import { type Held, succeeding } from "../holders";
import { sendInternalUpdates, withCommit } from "../internal-updates";
import { type Move, type RowObserver, writesTo } from "../row-loop/observer";
import { isVisibleRow, visibilityFields } from "../soft-delete/visible-rows";

const PLACE = scratchField("place");

/** How a stored key and the id of the row that it points at turn into each other. */
export interface Key {
  /** A stored path. */
  readonly key: string;
  /** The ids of the rows that a value of the key points at. */
  holderIds(value: unknown): unknown[];
  /** What the key holds to point at these rows. */
  keysFor(ids: unknown): unknown[];
}

/** The number of one collection's rows that point at each row of another, kept in that row. */
export interface Counter extends Key, Held {
  readonly counted: Target;
  /** The stored name of the holder's field. */
  readonly field: string;
  /** In stored names. Empty where every row counts. */
  readonly where: Document;
}

export const counters = new Declarations<Counter>();

export function declareCounter(counter: Counter): void {
  const { counted, holder, field, where } = counter;
  if (fieldsIn(where).includes(WHOLE_ROW))
    throw new ConfigError(`The "where" of a counter must name its fields, so it cannot use $where, $text or $$ROOT.`);
  const name = `counter ${holder.home ?? ""} ${holder.collection} ${field}`;
  const owner = ownerAt(counted, counted);
  counters.add(owner, succeeding(counter, counters.keyed(owner, name)), name);
  derivedFields.add(ownerAt(holder, counted), { key: field, isCounter: true }, name);
}

export function counterObservers(write: RowWrite): RowObserver[] {
  return counters.on(write).flatMap((counter) => {
    const visibility = visibilityFields({ target: counter.counted, pool: write.pool });
    const fields = [headOf(counter.key), ...fieldsIn(counter.where), ...visibility];
    return writesTo(write, fields) ? [{ fields, moved: (moves) => count(counter, moves, write) }] : [];
  });
}

function fieldsIn(where: Document): string[] {
  return filterReferences(where).map(({ path }) => headOf(path));
}

async function count(counter: Counter, moves: readonly Move[], operation: Operation): Promise<void> {
  const { counted, holder, key, field } = counter;
  const states = moves.flatMap(({ before, after, count }) => [
    ...(before ? [{ row: before, by: -count }] : []),
    ...(after ? [{ row: after, by: count }] : []),
  ]);
  const deltas = new Map<string, { id: unknown; by: number }>();
  const visible = states.filter(({ row }) => isVisibleRow({ target: counted, pool: operation.pool }, row));
  for (const { row, by } of await matchingStates(counter, visible, operation)) {
    for (const id of counter.holderIds(valuesAt(row, key)))
      deltas.set(keyOf(id), { id, by: (deltas.get(keyOf(id))?.by ?? 0) + by });
  }
  const updates = [...deltas.values()]
    .filter(({ by }) => by !== 0)
    .map(({ id, by }) => ({ filter: { _id: literal(id) }, change: { $inc: { [field]: by } } }));
  const holding = sourceBeside(operation, holder, counted);
  await withCommit(operation, holding, () => sendInternalUpdates(holding, updates));
}

/** The server is asked which states meet the condition, since only it knows what every operator means. */
async function matchingStates<S extends { row: Document }>(
  { where }: Counter,
  states: S[],
  operation: Operation,
): Promise<S[]> {
  if (Object.keys(where).length === 0) return states;
  const read = fieldsIn(where);
  const tagged = states.map(({ row }, place) => ({ ...pickKeys(row, read), [PLACE]: place }));
  const met: S[] = [];
  for (const some of batchesOf(tagged, bsonSize)) {
    const pipeline = [{ $documents: { $literal: some } }, { $match: where }, { $project: { [PLACE]: 1 } }];
    const command = { aggregate: 1, pipeline, cursor: { batchSize: some.length + 1 } };
    const { value } = await performInternal(operation, {}, { kind: "command", command, isRead: true });
    for (const row of (value as Document).cursor.firstBatch) met.push(states[row[PLACE]]);
  }
  return met;
}
