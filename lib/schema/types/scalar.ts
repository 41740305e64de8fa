import type { Document } from "mongodb";
import { copyDocument } from "../../values/checked-copy";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { bsonType, isPlainObject, mapValues } from "../../values/objects";
import type { Field, FieldType, Loading } from "../field";

/** The default methods of every type. */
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

/**
 * The contract of a type with no children. The built-in types fulfil it, and `fieldType` turns a user's options into it.
 * Each conversion returns `undefined` for a value that is not of the type, which is then kept as it is.
 */
export interface Scalar extends Pick<FieldType, "kind" | "expected" | "cast">, Overrides {
  /** The names by which `$jsonSchema` knows the stored type. */
  readonly bsonTypes: readonly string[];
  /** Whether a declaration's type, such as `String`, names this type. */
  isNamedBy?(declared: unknown): boolean;
  store?(live: unknown): unknown;
  load?(stored: unknown, field: Field, loading: Loading): unknown;
  json?(live: unknown): unknown;
  /** The other keywords of `$jsonSchema`, such as those for the field's `min` and `max`. */
  keywords?(field: Field): Document;
}

type Overrides = Partial<
  Pick<FieldType, "least" | "numeric" | "unit" | "sizeOf" | "operand" | "equal" | "check" | "custom" | "typeName">
>;

export type ScalarType = FieldType & Pick<Scalar, "isNamedBy">;

export function scalarType({ bsonTypes, keywords, store, load, json, ...rest }: Scalar): ScalarType {
  const type: ScalarType = {
    ...SCALAR,
    jsonSchema() {
      return { bsonType: [...bsonTypes], ...keywords?.(this) };
    },
    ...rest,
  };
  if (store) {
    type.store = (live) => store(live) ?? copyDocument(live);
    // A filter compares stored values, and an upsert stores its filter's values.
    type.operand = rest.operand ?? ((given) => ifCast(rest.cast(given), store));
  }
  if (load) {
    type.load = function (stored, loading) {
      return load(stored, this, loading) ?? copyValue(stored);
    };
  }
  if (json) {
    type.json = function (live, tag, inner) {
      const shown = json(live);
      return SCALAR.json.call(this, shown === undefined ? live : shown, tag, inner);
    };
  }
  return type;
}

function ifCast(live: unknown, store: (live: unknown) => unknown): unknown {
  return live === undefined ? undefined : store(live);
}

/** Knows a BSON class by its tag, so that the class of another copy of the driver counts too. */
export function isBsonClass(declared: unknown, tag: string): declared is { prototype: object } {
  return typeof declared === "function" && declared.prototype?._bsontype === tag;
}

/** A field's `min` and `max`, under these keywords of `$jsonSchema`. */
export function boundsAs(least: string, most: string, { min, max }: Field): Document {
  return { ...(min !== undefined && { [least]: min }), ...(max !== undefined && { [most]: max }) };
}
