import { bsonType } from "../../values/objects";
import { boundsAs, type Scalar, type ScalarType, scalarType } from "./scalar";

export const NUMERAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const BSON_NUMBERS = ["Int32", "Double", "Long", "Decimal128"];

/** What every type of number shares. */
export const NUMERIC = {
  numeric: true,
  least: -Infinity,
  sizeOf: (live) => live as number,
  // The server compares numbers of all types with each other, so `{ $gt: 1.5 }` is fine for a whole number.
  operand(given) {
    if (typeof given === "bigint" || BSON_NUMBERS.includes(bsonType(given) ?? "")) return given;
    return this.cast(given) ?? toNumber(given);
  },
  keywords: (field) => boundsAs("minimum", "maximum", field),
} satisfies Partial<Scalar>;

export const NUMBER = scalarType({
  ...NUMERIC,
  kind: "number",
  isNamedBy: (declared) => declared === Number,
  expected: "a number",
  bsonTypes: ["number"],
  cast: toNumber,
  load: loadNumber,
});

/** Only YAML models name this type. */
export const INTEGER: ScalarType = scalarType({
  ...NUMERIC,
  kind: "integer",
  isNamedBy: (declared) => declared === INTEGER,
  expected: "a whole number",
  bsonTypes: ["number"],
  cast: (given) => (Number.isSafeInteger(toNumber(given)) ? toNumber(given) : undefined),
  load: loadNumber,
  keywords: (field) => ({ ...NUMERIC.keywords(field), multipleOf: 1 }),
});

/** Under a client's `useBigInt64`, `promoteLongs` or `promoteValues`, a row has its numbers in other types. */
export function loadNumber(stored: unknown): number | undefined {
  if (typeof stored === "number") return stored;
  if (bsonType(stored) === "Double") return Number(stored);
  return typeof stored === "string" ? undefined : toNumber(stored);
}

export function toNumber(value: unknown): number | undefined {
  if (typeof value === "number") return Number.isNaN(value) ? undefined : value;
  const type = bsonType(value);
  if (type === "Int32" || type === "Double") return toNumber(Number(value));
  const text = typeof value === "bigint" || type === "Long" ? String(value) : value;
  if (typeof text !== "string" || !NUMERAL.test(text)) return undefined;
  const number = Number(text);
  // Digits beyond 2^53 would silently become other digits.
  return (/^-?\d+$/.test(text) ? Number.isSafeInteger(number) : Number.isFinite(number)) ? number : undefined;
}
