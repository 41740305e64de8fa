import { types } from "node:util";
import uniqBy from "lodash/uniqBy";
import { BSON } from "mongodb";
import { copyDocument } from "./checked-copy";
import { MAX_DEPTH, tooDeep } from "./copy";
import { bsonType, getOwn, isMap, isObjectId, isPlainObject, keysOf, unmapped } from "./objects";
import { opaqueOf } from "./opaque";

/** A string that two values share when the server takes them for the same key. */
export function keyOf(value: unknown): string {
  if (typeof value === "string") return `s${value}`;
  if (typeof value === "number" || typeof value === "bigint") return `n${value}`;
  if (isObjectId(value)) return `o${value.toHexString()}`;
  switch (bsonType(value)) {
    case "Long":
    case "Int32":
    case "Double":
      return `n${String(value)}`;
    default:
      return `b${fingerprint(value)}`;
  }
}

/** A value's exact bytes, which tell types, key order and regular expressions apart. */
export function fingerprint(value: unknown): string {
  const bytes = bytesOf(value);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("latin1");
}

/**
 * A value may be compared before it is checked. If BSON refuses the value, the check throws our own error or fixes it.
 */
function bytesOf(value: unknown): Uint8Array {
  try {
    return BSON.serialize({ value });
  } catch {
    return BSON.serialize(copyDocument({ value }));
  }
}

/** Equal as the server compares them, to which the order of keys matters. */
export function isSameKey(left: unknown, right: unknown): boolean {
  if (Object.is(left, right)) return true;
  if (left === undefined || right === undefined) return false;
  return (typeof left === "object" || typeof right === "object") && keyOf(left) === keyOf(right);
}

/** Equal as the server would store them, whatever the order of their keys. */
export function isSame(left: unknown, right: unknown): boolean {
  if (Object.is(left, right)) return true;
  if (left === undefined || right === undefined || left === null || right === null) return false;
  if (opaqueOf(left) ?? opaqueOf(right)) return isSameOpaque(left, right);
  if (Array.isArray(left) || Array.isArray(right)) {
    const lists = Array.isArray(left) && Array.isArray(right) && left.length === right.length;
    return lists && left.every((item, place) => isSame(item, right[place]));
  }
  if (isPlainObject(left) && isPlainObject(right))
    return keysOf(left, right).every((key) => isSame(getOwn(left, key), getOwn(right, key)));
  if (types.isDate(left) && types.isDate(right)) return Object.is(left.getTime(), right.getTime());
  if (isMap(left) || isMap(right)) return isSame(unmapped(left), unmapped(right));
  // A stored object may have a key that BSON will not write, and can still be replaced.
  if ((isPlainObject(left) && isScalar(right)) || (isPlainObject(right) && isScalar(left))) return false;
  return keyOf(left) === keyOf(right);
}

function isSameOpaque(left: unknown, right: unknown): boolean {
  const opaque = opaqueOf(left);
  if (opaque === undefined || opaque !== opaqueOf(right)) return false;
  const state = opaque.stateOf(left as object);
  return state !== undefined && isSame(state, opaque.stateOf(right as object));
}

function isScalar(value: unknown): boolean {
  return typeof value !== "object" || types.isDate(value) || (bsonType(value) ?? "DBRef") !== "DBRef";
}

/** A string that two values share when `isSame` holds for them. */
export function contentKey(value: unknown, depth = 0): string {
  if (depth > MAX_DEPTH) throw tooDeep("An array's item");
  const opaque = opaqueOf(value);
  if (opaque) return contentKey(opaque.stateOf(value as object), depth + 1);
  if (Array.isArray(value)) return `[${value.map((item) => contentKey(item, depth + 1))}]`;
  if (isMap(value)) return contentKey(unmapped(value), depth);
  if (!isPlainObject(value)) return value === undefined ? "undefined" : JSON.stringify(keyOf(value));
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  return `{${keys.sort().map((key) => JSON.stringify(key) + contentKey(value[key], depth + 1))}}`;
}

export function distinctValues(values: readonly unknown[]): unknown[] {
  return uniqBy(values, keyOf);
}
