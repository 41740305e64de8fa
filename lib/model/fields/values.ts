// A value has two forms. The live one is what users hold: declared names, and nothing undeclared. The stored one is
// what the server has.
import { types } from "node:util";
import type { Document } from "mongodb";
import { copyDocument, copyLoaded, MAX_DEPTH, tooDeep } from "../../values/copy";
import { getOwn, isPlainObject, mapValues } from "../../values/objects";
import type { Field, FieldTable } from "./field";
import { castTo } from "./scalars";

/** An array's item shares one token in all its forms and copies, by which it is found again after it has moved. */
const tokens = new WeakMap<object, object>();
/** What each view, made for a role that may not see all of an object, stands for. */
export const viewed = new WeakMap<object, object>();

export function toLive(field: Field, stored: unknown): unknown {
  if (stored === undefined || stored === null) return stored;
  const { kind, item, fields } = field;
  if (fields && isPlainObject(stored)) return liveObject(fields, stored);
  if (item && Array.isArray(stored))
    return stored.map((one) => (item.fields ? linked(toLive(item, one), one) : toLive(item, one)));
  return copyLoaded(kind === "bigint" || kind === "buffer" ? (castTo(kind, stored) ?? stored) : stored);
}

export function liveObject(table: FieldTable, stored: Document): Document {
  const live: Document = {};
  for (const field of table.list) {
    const value = getOwn(stored, field.key);
    if (value !== undefined) live[field.name] = toLive(field, value);
  }
  return live;
}

/** True for the fields whose stored value a save must leave alone, although the live object lacks it. */
export type Unreadable = (field: Field) => boolean;

/** `before` is the value that is stored now. What it has that is not declared is kept. */
export function toStored(field: Field, live: unknown, before?: unknown, unreadable?: Unreadable): unknown {
  if (typeof live !== "object" || live === null) return copyDocument(live);
  const { item, fields } = field;
  // Copying an invalid Date would throw. This is no date either, and validation lists it with the other faults.
  if (field.kind === "date" && types.isDate(live) && Number.isNaN(live.getTime())) return NaN;
  if (fields && isPlainObject(live))
    return storedObject(fields, live, isPlainObject(before) && !field.copy ? before : undefined, unreadable);
  if (!item || !Array.isArray(live)) return copyDocument(live);
  const earlier = earlierItems(live, Array.isArray(before) ? before : []);
  return Array.from(live, (one, place) => {
    const stored = toStored(item, one, earlier[place], unreadable) ?? null;
    return item.fields ? linked(stored, one) : stored;
  });
}

export function storedObject(table: FieldTable, live: Document, before?: Document, unreadable?: Unreadable): Document {
  const stored: Document = { ...before };
  for (const field of table.list) {
    if (field.stored === false) continue;
    const value = toStored(field, getOwn(live, field.name), before && getOwn(before, field.key), unreadable);
    if (value !== undefined) stored[field.key] = value;
    else if (before && !unreadable?.(field)) delete stored[field.key];
  }
  return stored;
}

export function isSameItem(left: unknown, right: unknown): boolean {
  return tokens.has(left as object) && tokens.get(left as object) === tokens.get(right as object);
}

/** Each item with its earlier self, and then each earlier item that is gone. */
export function pairedItems(before: readonly unknown[], after: readonly unknown[]): [unknown, unknown][] {
  const earlier = earlierItems(after, before);
  const kept = new Set(earlier);
  const gone = before.filter((item) => !kept.has(item));
  return [
    ...after.map((item, place): [unknown, unknown] => [earlier[place], item]),
    ...gone.map((item): [unknown, unknown] => [item, undefined]),
  ];
}

/** A copy of what a caller gave, so that neither changes the other later. Instances of classes are not copied. */
export function copyGiven(value: unknown, path: string, depth = 0): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) throw tooDeep(path);
  if (Array.isArray(value)) return Array.from(value, (item) => copyGiven(item, path, depth + 1));
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (!isPlainObject(value)) return value;
  const copy = mapValues(value, (item) => copyGiven(item, path, depth + 1));
  const real = viewed.get(value) ?? value;
  return tokens.has(real) ? linked(copy, real) : copy;
}

function linked(value: unknown, original: unknown): unknown {
  if (!isPlainObject(value) || !isPlainObject(original)) return value;
  const token = tokens.get(original) ?? {};
  tokens.set(original, token).set(value, token);
  return value;
}

/** The stored item that each live one came from. Items that were all made anew, as by `map`, go by their places. */
function earlierItems(live: readonly unknown[], before: readonly unknown[]): readonly unknown[] {
  if (before.length === 0) return before;
  const byToken = new Map(before.map((item) => [tokens.get(item as object), item]));
  byToken.delete(undefined);
  const found = live.map((item) => byToken.get(tokens.get(item as object)));
  return live.length === before.length && found.every((item) => item === undefined) ? before : found;
}
