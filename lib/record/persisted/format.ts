// The stored form of persisted objects. docs/stored-formats.md describes it, and stored rows must stay readable.
export const CLASS_NAME = "_class_name";
/** Pairs of key and value: a Map's entries, or an object's properties whose keys could not be stored as they are. */
export const ENTRIES = "_entries";
export const ITEMS = "_items";
export const VALUE = "_value";

export const BUILT_IN = ["Object", "Map", "Set", "BigInt"];

/** Stored objects whose class is not registered here. They are written back as they came. */
export const foreign = new WeakSet<object>();

/** What an embedded object's stored form had that its class does not keep. It is written back too. */
export const leftOut = new WeakMap<object, [key: string, stored: unknown][]>();

/** A key that would be taken for part of this format, or for a reference, or that BSON refuses. */
export function isAwkward(key: string, isRow: boolean): boolean {
  return /^(?:\$|_class_name$|_entries$|_bsontype$)|\0/.test(key) || (isRow && /\.|^(?:_id)?$/.test(key));
}
