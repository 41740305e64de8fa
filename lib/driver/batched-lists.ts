// Reads of the rows whose key is in a list, as every include is. They may also differ in the values that other fields
// have to equal, as an include that is narrowed for its viewer does. The shared read asks for all of those values, and
// each caller gets the rows that match its values.
import type { Document } from "mongodb";
import type { Find } from "../operation/operation";
import { resultOf } from "../operation/result";
import type { Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { needsFind } from "../query/filters";
import { alsoLoading, coverage } from "../query/projection";
import { isSame, keyOf } from "../values/equality";
import { copyRow } from "../values/exact";
import { getOwn, isObjectId, isPlainObject } from "../values/objects";
import {
  alone,
  type Answers,
  type Batched,
  batcherFor,
  bytesOfKey,
  isKey,
  isOrdinaryFind,
  kindOfRead,
  ROWS_PER_VALUE,
  sendSharedRead,
} from "./batched";
import { readOnce } from "./batched-equals";
import { hintsOf } from "./sharing-hints";
import { filterAmong, type Key, readTagged, type TaggedRows } from "./tagged-read";

/** A read of more values than this gains little by sharing, and would keep the others waiting. */
const MAX_VALUES = 1000;

/** A field in whose values the reads of a batch differ. */
interface Varying {
  readonly field: string;
  /** The place of each distinct value, by its `keyOf`. */
  readonly places: Map<string, number>;
  readonly values: unknown[];
  /** For each value, the reads that ask for it, by their places in the batch and in order. */
  readonly askers: number[][];
}

const batcher = batcherFor(readTogether);

/** Returns nothing for a find that is no such read. */
export function batchedList(operation: Find): Batched | undefined {
  const { pool, target, filter, sort, skip, limit, per } = operation;
  if (per ? !isSharedByParent(operation, per) : !isOrdinaryFind(operation) || limit !== undefined) return undefined;
  const fields = keyFieldsOf(operation);
  if (!fields.some((field) => isPlainObject(filter[field])) || needsFind(filter)) return undefined;
  const hints = hintsOf(pool);
  if (hints.unshared.size > 0 && hints.unshared.has(hintName(operation))) return undefined;
  const read = kindOfRead(operation, fields, sort);
  if (read === undefined) return undefined;
  const kind = `${read}\0list\0${skip}\0${limit}\0${!!target.definition}`;
  let bytes = 0;
  for (const field of fields) for (const value of valuesOf(filter[field])) bytes += bytesOfKey(value);
  return { join: (sharer) => batcher.join(sharer, kind, operation, bytes), kindOfRead: kind };
}

/** One parent's first rows come straight from an index, where a shared read would go through all of its rows. */
function isSharedByParent(operation: Find, { key, values }: NonNullable<Find["per"]>): boolean {
  const { slices, search, computing, filter } = operation;
  if (values.length < 2 || slices || search || computing) return false;
  // A scope that is narrowed by the key itself has a list of its own in the place of the parents'.
  return isSame(getOwn(filter, key), { $in: values }) && canMatchHere(operation, [key, values]);
}

/** With a limit for each parent, every other condition has to be the same, since it decides which rows come first. */
function keyFieldsOf({ filter, per }: Find): string[] {
  return (per ? [per.key] : Object.keys(filter)).filter((field) => !field.startsWith("$") && holdsKeys(filter, field));
}

function holdsKeys(filter: Document, field: string): boolean {
  const condition = getOwn(filter, field);
  if (!isPlainObject(condition)) return isKey(condition);
  const list: unknown = condition.$in;
  return Array.isArray(list) && list.length <= MAX_VALUES && Object.keys(condition).length === 1 && list.every(isKey);
}

function valuesOf(condition: unknown): readonly unknown[] {
  return isPlainObject(condition) ? condition.$in : [condition];
}

function hintName(operation: Find): string {
  return `${operation.target.collection}\0list\0${keyFieldsOf(operation).join("\0")}`;
}

async function readTogether(reads: readonly Sharing<Find>[], connection: Connection): Answers {
  const operation = reads[0].item;
  const varying = keyFieldsOf(operation)
    .map((field) => valuesAskedFor(field, reads))
    .filter(({ askers }) => askers.some(({ length }) => length < reads.length));
  if (varying.length === 0) return readOnce(reads, connection);
  const hints = hintsOf(operation.pool);
  // A view may draw lots, or fail on a row that nobody has asked for.
  if ((await hints.indexes(operation, connection)).isView) return reads.map(alone);

  const keys = varying.map(({ field, values }): Key => [field, values]);
  const most = ROWS_PER_VALUE * Math.max(...keys.map(([, values]) => values.length));
  const tagged = keys.every((key) => canMatchHere(operation, key))
    ? await readByIds(reads, varying, most, connection)
    : await readTagged(reads, keys, most, connection);
  const { rowsByRead, unclaimed } = tagged ? shareOut(tagged, varying, reads.length) : { unclaimed: Infinity };
  // With two keys, the server also finds the rows that have one read's first value and another's second.
  if (unclaimed > Math.max(ROWS_PER_VALUE, (tagged?.rows.length ?? 0) / 2)) hints.unshared.add(hintName(operation));
  return rowsByRead?.map((rows) => resultOf({ rows })) ?? reads.map(alone);
}

function valuesAskedFor(field: string, reads: readonly Sharing<Find>[]): Varying {
  const asked: Varying = { field, places: new Map(), values: [], askers: [] };
  for (const [read, { item }] of reads.entries()) {
    for (const value of valuesOf(item.filter[field])) {
      const key = keyOf(value);
      const place = asked.places.get(key);
      if (place === undefined) {
        asked.places.set(key, asked.values.push(value) - 1);
        asked.askers.push([read]);
      } else if (asked.askers[place].at(-1) !== read) asked.askers[place].push(read);
    }
  }
  return asked;
}

/** An `ObjectId` in a top-level field equals only itself, so the server need not say which read each row belongs to. */
function canMatchHere(operation: Find, [field, values]: Key): boolean {
  return !field.includes(".") && coverage(operation, field) !== "part" && values.every(isObjectId);
}

async function readByIds(
  reads: readonly Sharing<Find>[],
  varying: readonly Varying[],
  most: number,
  connection: Connection,
): Promise<TaggedRows | undefined> {
  const operation = reads[0].item;
  const keys = varying.map(({ field, values }): Key => [field, values]);
  const unwanted = varying.map(({ field }) => field).filter((field) => coverage(operation, field) === "none");
  const shared: Find = {
    ...operation,
    ...alsoLoading(operation, unwanted),
    ...(operation.per ? { per: { key: keys[0][0], values: keys[0][1] } } : { limit: most + 1 }),
    filter: filterAmong(operation, keys),
  };
  const rows = await sendSharedRead(shared, reads, connection);
  if (rows === undefined || (!operation.per && rows.length > most)) return undefined;
  const places = rows.map((row) => varying.map((key) => placesIn(row, key)));
  for (const field of unwanted) for (const row of rows) delete row[field];
  return { rows, places };
}

function placesIn(row: Document, { field, places }: Varying): number[] {
  const held = getOwn(row, field);
  const found: number[] = [];
  for (const value of Array.isArray(held) ? held : [held]) {
    const place = isObjectId(value) ? places.get(keyOf(value)) : undefined;
    if (place !== undefined) found.push(place);
  }
  return found;
}

function shareOut(
  { rows, places }: TaggedRows,
  varying: readonly Varying[],
  reads: number,
): { rowsByRead?: Document[][]; unclaimed: number } {
  const rowsByRead = Array.from({ length: reads }, (): Document[] => []);
  let unclaimed = 0;
  for (const [index, row] of rows.entries()) {
    let owners = askersOf(varying[0], places[index][0]);
    for (let key = 1; key < varying.length; key++) {
      const askers = askersOf(varying[key], places[index][key]);
      owners = owners.filter((read) => askers.includes(read));
    }
    if (owners.length === 0) unclaimed++;
    for (const read of owners) rowsByRead[read].push(read === owners[0] ? row : copyRow(row));
  }
  return { rowsByRead, unclaimed };
}

function askersOf({ askers }: Varying, places: readonly number[]): readonly number[] {
  return places.length === 1 ? askers[places[0]] : [...new Set(places.flatMap((place) => askers[place]))];
}
