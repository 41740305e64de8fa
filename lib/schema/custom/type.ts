import { MinKey } from "mongodb";
import { QueryError } from "../../errors";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import type { Field, FieldType, Loading, Refusal } from "../field";
import { scalarType } from "../types/scalar";
import { type Conversions, Converter, unlessThrown } from "./converter";

/**
 * A write is converted before it is checked. A value that fails its check travels as a placeholder until then: as it
 * is, it might pass for a stored value, or show a secret in `toRow`. This leads back from each placeholder to its value.
 */
const refusedValues = new WeakMap<object, unknown>();

/** Puts a user's conversions on the contract of the built-in types. `base` is the type that the values are stored as. */
export function customType(conversions: Conversions, base: Field): FieldType {
  const { name, comparable = true } = conversions;
  const converter = new Converter(conversions, base);
  const cast = (given: unknown): unknown => converter.cast(given);
  const unstorable: Refusal = { message: `must have a stored form that is ${base.expected}` };

  const storedForm = (given: unknown): unknown => {
    const live = cast(given);
    const stored = live === undefined ? undefined : converter.store(live);
    return stored === undefined ? undefined : base.store(stored, undefined, {});
  };

  const load = (stored: unknown, field: Field, { lenient }: Loading): unknown => {
    if (refusedValues.has(stored as object)) return refusedValues.get(stored as object);
    return lenient ? unlessThrown(() => converter.load(stored)) : converter.load(stored, field.name);
  };

  const json = (given: unknown): unknown => {
    const live = cast(given);
    if (live !== undefined) return conversions.json?.(live);
    // `json` may be a mask, so it also gets a value that `cast` refuses, such as a stored value of another type.
    return unlessThrown(() => conversions.json?.(given)) ?? given;
  };

  return scalarType({
    kind: base.kind,
    typeName: name,
    expected: `a valid ${name}`,
    bsonTypes: base.jsonSchema().bsonType,
    keywords: ({ min, max }) => base.jsonSchema.call({ ...base, min, max }),
    least: base.least,
    numeric: comparable && base.numeric,
    custom: {
      comparable,
      stored: base,
      refusalOf: (given) => converter.refusalOf(given),
      textOf(live) {
        const shown = json(live) ?? live;
        // An object with no text of its own would be "[object Object]".
        return String(Object(shown).toString === Object.prototype.toString ? converter.store(live) : shown);
      },
    },
    cast,
    store: (live) => storedForm(live) ?? placeholderFor(live),
    load,
    json: conversions.json && ((live) => json(live) ?? null),
    sizeOf(live) {
      const stored = converter.store(live);
      return (stored === undefined ? undefined : base.sizeOf?.(stored)) ?? NaN;
    },
    check(live, path, { errors }) {
      if (converter.store(live) === undefined) errors.add(path, unstorable.message);
    },
    equal(live, stored) {
      return isSame(live, load(stored, this, { lenient: true }) ?? copyValue(stored));
    },
    operand(given, path) {
      const stored = storedForm(given);
      if (stored !== undefined) return stored;
      const { message, cause } = cast(given) === undefined ? converter.refusalOf(given) : unstorable;
      throw new QueryError(`"${path}" is compared with a value that is not a valid ${name}: ${message}`, { cause });
    },
  });
}

function placeholderFor(value: unknown): MinKey {
  const placeholder = new MinKey();
  refusedValues.set(placeholder, value);
  return placeholder;
}
