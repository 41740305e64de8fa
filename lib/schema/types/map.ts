import type { Document } from "mongodb";
import { copyValue } from "../../values/copy";
import { keyOrderOf, withKeyOrder } from "../../values/hidden-form";
import { isMap, isPlainObject, mapValues, childOf, put, unmapped } from "../../values/objects";
import { checkValue, NOT_A_KEY } from "../check";
import type { Field, FieldType } from "../field";
import { valueSchema } from "../json-schema";
import { isMapKey } from "../paths";
import { castOperand, toLive, toStored } from "../values";
import { ANYTHING } from "./any";
import { boundsAs, SCALAR } from "./scalar";

/** Any keys, each with a value of one type. It loads as a plain object, and is a `Map` once users get to see it. */
export function mapOf(entry: Field): FieldType {
  return { ...MAP, entry };
}

function entryOf({ entry }: Field): Field {
  return entry as Field;
}

function toMap(given: unknown): Map<unknown, unknown> | undefined {
  if (isMap(given)) return given;
  return isPlainObject(given) ? new Map(Object.entries(given)) : undefined;
}

const MAP: FieldType = {
  ...SCALAR,
  kind: "map",
  expected: "a Map or an object",
  unit: "key",
  sizeOf: (live) => (live as Map<unknown, unknown>).size,
  cast: toMap,
  present: (live) => toMap(live) ?? live,
  operand(given, path) {
    const object = unmapped(given);
    if (!isPlainObject(object)) return undefined;
    return mapValues(object, (value, key) => castOperand(entryOf(this), value, `${path}.${key}`));
  },
  check(live, path, checking) {
    for (const [key, value] of live as Map<unknown, unknown>) {
      const place = `${path}.${String(key)}`;
      if (isMapKey(key)) checkValue(entryOf(this), value, place, checking);
      else checking.errors.add(place, NOT_A_KEY);
    }
  },
  load(stored, loading) {
    if (!isPlainObject(stored)) return copyValue(stored);
    return mapValues(stored, (value) => toLive(entryOf(this), value, loading));
  },
  store(live, before, storing) {
    const entries = toMap(live);
    if (entries === undefined) return ANYTHING.store(live, before, storing);
    const stored: Document = {};
    for (const [given, value] of entries) {
      // Such a key fails its check. Until then it must not trip up BSON, whose error would not name the path.
      const key = String(given).replace(/\0|^_(?=bsontype$)/g, ".");
      put(stored, key, toStored(entryOf(this), value, childOf(before, key), storing));
    }
    return withKeyOrder(stored, isPlainObject(before) ? keyOrderOf(before) : undefined);
  },
  diff(differ, path, before, after) {
    differ.byKeys(this, path, before, after);
  },
  children(live, before) {
    const [field, now, old] = [entryOf(this), toMap(live), toMap(before)];
    const keys = new Set([...(now?.keys() ?? []), ...(old?.keys() ?? [])]);
    return Array.from(keys, (key) => ({
      field,
      at: now?.has(key) ? (key as string) : undefined,
      value: now?.get(key),
      before: old?.get(key),
    }));
  },
  json(live, tag, inner) {
    const object = unmapped(live);
    if (!isPlainObject(object)) return ANYTHING.json(live, tag, inner);
    return mapValues(object, (value) => inner(entryOf(this), value, tag));
  },
  jsonSchema() {
    const bounds = boundsAs("minProperties", "maxProperties", this);
    return { bsonType: ["object"], additionalProperties: valueSchema(entryOf(this)), ...bounds };
  },
};
