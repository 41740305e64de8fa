// What JavaScript's own types cannot say about a stored value. It is kept beside the value, where BSON finds it.
import { Binary, type Document } from "mongodb";

const SUBTYPE = Symbol("subtype");
const KEY_ORDER = Symbol("key order");

/** Has a Buffer stored as this subtype of binary. */
export function withSubtype(bytes: Buffer, subtype: number): Buffer {
  if (subtype === Binary.SUBTYPE_DEFAULT) return bytes;
  return Object.defineProperties(bytes, {
    [SUBTYPE]: { value: subtype },
    toBSON: { value: () => new Binary(bytes, subtype) },
  });
}

/** The copy is stored as the original would be: as its subtype, or as the object that it holds undecoded. */
export function copyBytes(bytes: Uint8Array): Buffer {
  const copy = Buffer.from(bytes);
  if (SUBTYPE in bytes) return withSubtype(copy, subtypeOf(bytes));
  const toBSON = Object.getOwnPropertyDescriptor(bytes, "toBSON");
  return toBSON ? Object.defineProperty(copy, "toBSON", toBSON) : copy;
}

export function subtypeOf(bytes: Uint8Array): number {
  return (Reflect.get(bytes, SUBTYPE) as number | undefined) ?? Binary.SUBTYPE_DEFAULT;
}

/** Has an object inside a row stored with its keys in this order, although JavaScript lists one such as "2024" first. */
export function withKeyOrder(object: Document, keys: readonly string[] | undefined): Document {
  if (keys === undefined || Object.hasOwn(object, "toBSON")) return object;
  const toBSON = (): Map<string, unknown> =>
    new Map(
      [...keys.filter((key) => Object.hasOwn(object, key)), ...Object.keys(object)].map((key) => [key, object[key]]),
    );
  return Object.defineProperties(object, { [KEY_ORDER]: { value: keys }, toBSON: { value: toBSON } });
}

export function keyOrderOf(object: object | undefined): readonly string[] | undefined {
  return (object as { [KEY_ORDER]?: readonly string[] } | undefined)?.[KEY_ORDER];
}

/** What was loaded in place of each value that now stands in a row in its exact BSON type. */
export const loadedAs = new WeakMap<object, unknown>();

/** The one own property of a model's instance, which a spread carries along. It is no data. */
export const COMPARED = Symbol("values");
/**
 * A key in the value under `COMPARED`, which no field can have and no comparison sees. It leads back to the instance.
 */
export const ORIGINAL = "$original";
