import type { Document } from "mongodb";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { bsonType, isPlainObject, mapValues } from "../../values/objects";
import type { Field, FieldType } from "../field";

/** What a type with no parts does, unless it says otherwise. */
export const SCALAR: Omit<FieldType, "kind" | "expected" | "cast" | "jsonSchema"> = {
  operand(given) {
    return this.cast(given);
  },
  check() {},
  load: (stored) => copyValue(stored),
  equal(live, stored) {
    return isSame(live, this.load(stored, {}));
  },
  store: (live) => copyDocument(live),
  diff: (differ, path, _before, after) => differ.whole(path, after),
  children: () => [],
  // A getter may give anything, so this goes by the value.
  json(live, tag, inner) {
    if (Array.isArray(live)) return live.map((item) => inner(this.item, item, tag));
    if (isPlainObject(live)) return mapValues(live, (item) => inner(undefined, item));
    return typeof live === "bigint" || ["Long", "Decimal128"].includes(bsonType(live) ?? "") ? String(live) : live;
  },
};

/** A field's `min` and `max`, under these keywords of `$jsonSchema`. */
export function boundsAs(least: string, most: string, { min, max }: Field): Document {
  return { ...(min !== undefined && { [least]: min }), ...(max !== undefined && { [most]: max }) };
}
