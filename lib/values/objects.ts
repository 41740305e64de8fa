import { types } from "node:util";
import { type Document, ObjectId } from "mongodb";

/** Marks the prototype of embedded instances. Their own properties are their values, so all that walks data walks them. */
export const IS_DATA = Symbol("is data");

/** True for `{}` and `Object.create(null)`, from any realm, and for an embedded instance. */
export function isPlainObject(value: unknown): value is Document {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return (
    prototype === Object.prototype ||
    prototype === null ||
    IS_DATA in value ||
    Object.getPrototypeOf(prototype) === null
  );
}

/** Goes by the tag, so that values from another copy of the driver count. A plain object cannot claim a BSON type. */
export function bsonType(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  const tag = (value as Document)._bsontype as unknown;
  return typeof tag === "string" && !isPlainObject(value) ? tag : undefined;
}

export function isObjectId(value: unknown): value is ObjectId {
  return value instanceof ObjectId || bsonType(value) === "ObjectId";
}

export function isHexId(value: unknown): value is string {
  return typeof value === "string" && /^[0-9a-fA-F]{24}$/.test(value);
}

export function isPattern(value: unknown): boolean {
  return types.isRegExp(value) || bsonType(value) === "BSONRegExp";
}

/** True for a condition such as `{ $gt: 1 }`, as opposed to a value to compare with. */
export function isOperators(value: unknown): value is Document {
  if (!isPlainObject(value)) return false;
  for (const key in value) return key.startsWith("$") && key !== "$ref";
  return false;
}

/** Under Jest, the errors that Node itself makes are of another realm, and no instances of `Error`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Reads a key without falling through to `Object.prototype`. */
export function getOwn(object: Document, key: string): unknown {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Assigns, keeping `__proto__` an ordinary key. */
export function setOwn(object: Document, key: string, value: unknown): void {
  if (key === "__proto__")
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else object[key] = value;
}

export function mapValues(object: Document, map: (value: unknown, key: string) => unknown): Document {
  const mapped: Document = {};
  for (const key of Object.keys(object)) setOwn(mapped, key, map(object[key], key));
  return mapped;
}

/** Says what a value is for an error message, without showing what may be a secret. */
export function describe(value: unknown): string {
  if (value === null || value === undefined || typeof value === "number" || typeof value === "boolean")
    return String(value);
  if (Array.isArray(value)) return "an array";
  const name = typeof value === "object" && !isPlainObject(value) ? value.constructor?.name || "object" : typeof value;
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

export function keysOf(left: Document, right: Document): string[] {
  return [...Object.keys(left), ...Object.keys(right).filter((key) => !Object.hasOwn(left, key))];
}

/** Sets a key, or removes it for `undefined`. */
export function put(object: Document, key: string, value: unknown): void {
  if (value === undefined) delete object[key];
  else setOwn(object, key, value);
}

export function isContainer(value: unknown): value is Document {
  return Array.isArray(value) || isPlainObject(value);
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return typeof value === "object" && types.isMap(value);
}

/** True for the live values that hold other values. A Map is stored as an object. */
export function hasChildren(value: unknown): value is Document {
  return isContainer(value) || isMap(value);
}

/** A Map's entries as an object. Any other value as it is. */
export function unmapped(value: unknown): unknown {
  return isMap(value) ? Object.fromEntries(Array.from(value, ([key, item]) => [String(key), item])) : value;
}

export function itemsOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

/** A key's value, or nothing if `object` is no plain object. */
export function childOf(object: unknown, key: string): unknown {
  return isPlainObject(object) ? getOwn(object, key) : undefined;
}

export function pickKeys(object: Document, keys: readonly string[]): Document {
  return Object.fromEntries(keys.filter((key) => Object.hasOwn(object, key)).map((key) => [key, object[key]]));
}

/** Adds a method as a class's body would: not enumerable. */
export function defineMethod<Self>(
  home: object,
  name: string | symbol,
  call: (self: Self, args: unknown[]) => unknown,
): void {
  const value = function (this: Self, ...args: unknown[]): unknown {
    return call(this, args);
  };
  Object.defineProperty(home, name, { value, writable: true, configurable: true });
}
