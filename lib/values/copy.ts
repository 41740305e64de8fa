import { types } from "node:util";
import { BSON, ObjectId } from "mongodb";
import { QueryError } from "../errors";
import { copyBytes, loadedAs } from "./hidden-form";
import type { Identities } from "./identities";
import { bsonType, isContainer, isPlainObject, mapValues } from "./objects";
import { opaqueOf } from "./opaque";

export const MAX_DEPTH = 100;

export function tooDeep(path: string): QueryError {
  return new QueryError(
    `"${path.slice(0, 80)}…" is nested more than ${MAX_DEPTH} levels deep, or refers to itself. Flatten it, or break the cycle.`,
  );
}

/**
 * A copy that shares nothing that can change, and in which exact BSON values are plain again. It checks nothing, and
 * leaves instances of classes as they are, unless a field type holds them. `path` is for the message about a value that contains itself.
 */
export function copyValue<T>(value: T, identities?: Identities, path = ""): T {
  return copy(value, identities, path, 0) as T;
}

/** The server stores rows that are deeper than it documents, and those must still load. */
const MAX_STORED_DEPTH = 2 * MAX_DEPTH;

function copy(value: unknown, identities: Identities | undefined, path: string, depth: number): unknown {
  if (typeof value !== "object" || value === null || value instanceof ObjectId) return value;
  if (depth > MAX_STORED_DEPTH) throw tooDeep(path);
  const opaque = opaqueOf(value);
  if (opaque) return opaque.copy(value);
  if (isContainer(value)) {
    const inner = (item: unknown): unknown => copy(item, identities, path, depth + 1);
    const copied = Array.isArray(value) ? Array.from(value, inner) : mapValues(value, inner);
    return identities ? identities.link(copied, value) : copied;
  }
  if (types.isDate(value)) return new Date(value.getTime());
  if (Object.getPrototypeOf(value) === Map.prototype) {
    const copied = new Map(value as Map<unknown, unknown>);
    for (const [key, item] of copied) copied.set(key, copy(item, identities, path, depth + 1));
    return identities ? identities.link(copied, value) : copied;
  }
  if (types.isUint8Array(value)) return copyBytes(value);
  if (loadedAs.has(value)) return copy(loadedAs.get(value), identities, path, depth);
  const type = bsonType(value);
  // Of the BSON values, only these two types can be edited.
  if (type === "Binary" || type === "DBRef") return BSON.deserialize(BSON.serialize({ value })).value;
  return value;
}

/** True for a value that `copyValue` copies in full and `isSame` sees all of: it holds no instance of another class. */
export function isPlainData(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "function" && typeof value !== "symbol";
  if (depth > MAX_DEPTH) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain = (inner: unknown): boolean => isPlainData(inner, depth + 1);
  // Of all that arrays inherit from, only Array.prototype, in any realm, is an array itself.
  if (Array.isArray(value)) return Array.isArray(prototype) && value.every(isPlain);
  if (isPlainObject(value)) return Object.values(value).every(isPlain);
  if (prototype === Map.prototype) return [...(value as Map<unknown, unknown>)].every(isPlain);
  return (
    prototype === Date.prototype || Buffer.isBuffer(value) || types.isRegExp(value) || bsonType(value) !== undefined
  );
}
