import { copyValue } from "../../values/copy";
import { bsonType } from "../../values/objects";
import type { FieldType } from "../field";
import { boundsAs, SCALAR } from "./scalar";

export const NUMERAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const BSON_NUMBERS = ["Int32", "Double", "Long", "Decimal128"];

export const NUMBER: FieldType = {
  ...SCALAR,
  kind: "number",
  expected: "a number",
  numeric: true,
  least: -Infinity,
  sizeOf: (live) => live as number,
  cast: toNumber,
  // Under a client's `useBigInt64`, `promoteLongs` or `promoteValues`, a row has its numbers in other types.
  load(stored) {
    if (typeof stored === "number") return stored;
    if (bsonType(stored) === "Double") return Number(stored);
    return (typeof stored === "string" ? undefined : toNumber(stored)) ?? copyValue(stored);
  },
  // The server compares numbers of all types with each other, so `{ $gt: 1.5 }` is fine for a whole number.
  operand(given) {
    if (typeof given === "bigint" || BSON_NUMBERS.includes(bsonType(given) ?? "")) return given;
    return this.cast(given) ?? toNumber(given);
  },
  jsonSchema() {
    return { bsonType: ["number"], ...boundsAs("minimum", "maximum", this) };
  },
};

/** Only YAML models name this type. */
export const INTEGER: FieldType = {
  ...NUMBER,
  kind: "integer",
  expected: "a whole number",
  cast: (given) => (Number.isSafeInteger(toNumber(given)) ? toNumber(given) : undefined),
  jsonSchema() {
    return { ...NUMBER.jsonSchema.call(this), multipleOf: 1 };
  },
};

function toNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isNaN(value) ? undefined : value;
  const type = bsonType(value);
  if (type === "Int32" || type === "Double") return toNumber(Number(value));
  const text = typeof value === "bigint" || type === "Long" ? String(value) : value;
  if (typeof text !== "string" || !NUMERAL.test(text)) return undefined;
  const number = Number(text);
  // Digits beyond 2^53 would silently become other digits.
  return (/^-?\d+$/.test(text) ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : undefined;
}
