import partition from "lodash/partition";
import type { Binary, DBRef, Document } from "mongodb";
import type { Loading } from "../../schema/field";
import { BIGINT } from "../../schema/types/bigint";
import { BUFFER } from "../../schema/types/buffer";
import { copyValue } from "../../values/copy";
import { bsonType, getOwn, isPlainObject } from "../../values/objects";
import { registeredAs, type Registered } from "./classes";
import { CLASS_NAME, ENTRIES, foreign, ITEMS, leftOut, VALUE } from "./format";

/** Returns the object that a reference stands for, or nothing where it cannot be loaded. */
export interface Resolver extends Loading {
  row(reference: DBRef): object | undefined;
  stored(registered: Registered, id: unknown): object | undefined;
}

/** Leaves every reference as it is stored. */
export const UNRESOLVED: Resolver = { row: () => undefined, stored: () => undefined };

/** What cannot be made into an object stays as it was stored, so that saving again loses nothing. */
function decode(value: unknown, resolver: Resolver): unknown {
  const decoded = decodeValue(value, resolver);
  return resolver.identities?.link(decoded, value) ?? decoded;
}

function decodeValue(value: unknown, resolver: Resolver): unknown {
  if (Array.isArray(value)) return value.map((item) => decode(item, resolver));
  const type = bsonType(value);
  if (type === "DBRef") return resolver.row(value as DBRef) ?? copyValue(value);
  if (type === "Binary" && (value as Binary).sub_type === 0) return BUFFER.cast(value);
  if (!isPlainObject(value)) return copyValue(value);
  const name = getOwn(value, CLASS_NAME);
  if (name === undefined) return fill({}, Object.entries(value), resolver);
  const made = decodeNamed(name, value, resolver);
  if (made !== undefined) return made;
  const kept = copyValue(value);
  foreign.add(kept);
  return kept;
}

/** Defines the properties, so that no setter runs and `__proto__` stays a key. */
export function fill(object: object, properties: readonly [string, unknown][], resolver: Resolver): object {
  for (const [key, item] of properties) {
    const value = decode(item, resolver);
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return object;
}

/** The properties of a stored row or instance, including properties with awkward keys. */
export function propertiesIn(stored: Document): [string, unknown][] {
  const pairs = pairsIn(stored);
  const plain = Object.entries(stored).filter(([key]) => key !== CLASS_NAME && !(pairs && key === ENTRIES));
  return pairs ? [...plain, ...pairs.map(([key, item]): [string, unknown] => [String(key), item])] : plain;
}

function decodeNamed(name: unknown, stored: Document, resolver: Resolver): unknown {
  const pairs = pairsIn(stored);
  // The list in which a Map or a Set is stored stands for the Map or Set, so that an edit in place is recognised.
  if (name === "Map" || name === "Set") resolver.identities?.link(pairs ?? stored[ITEMS], stored);
  if (name === "Map") return pairs && new Map(decode(pairs, resolver) as [unknown, unknown][]);
  if (name === "Set")
    return Array.isArray(stored[ITEMS]) ? new Set(decode(stored[ITEMS], resolver) as unknown[]) : undefined;
  if (name === "BigInt") return BIGINT.cast(stored[VALUE]);
  if (name === "Object") return pairs && fill({}, propertiesIn(stored), resolver);
  const registered = registeredAs(name);
  if (registered?.store) return resolver.stored(registered, stored._id);
  if (registered === undefined) return undefined;
  const [kept, others] = partition(propertiesIn(stored), ([key]) => registered.keeps(key));
  const object = fill(Object.create(registered.type.prototype), kept, resolver);
  if (others.length > 0) leftOut.set(object, others);
  return object;
}

function pairsIn(stored: Document): [unknown, unknown][] | undefined {
  const entries = getOwn(stored, ENTRIES);
  return Array.isArray(entries) && entries.every((pair) => Array.isArray(pair) && pair.length === 2)
    ? entries
    : undefined;
}
