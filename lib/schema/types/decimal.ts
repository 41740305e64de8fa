import { Decimal128 } from "mongodb";
import { bsonType, mapValues } from "../../values/objects";
import { NUMERAL, NUMERIC } from "./number";
import { isBsonClass, scalarType } from "./scalar";

export const DECIMAL = scalarType({
  ...NUMERIC,
  kind: "decimal",
  isNamedBy: (declared) => isBsonClass(declared, "Decimal128"),
  expected: "a decimal number of at most 34 digits",
  bsonTypes: ["decimal"],
  sizeOf: (live) => Number(String(live)),
  cast: toDecimal,
  keywords: (field) =>
    mapValues(NUMERIC.keywords(field), (bound, end) => widened(Number(bound), end === "minimum" ? -1 : 1)),
});

/** A model rounds a decimal to compare it. The server does not, and to it the decimal 0.1 is less than the double. */
function widened(bound: number, direction: 1 | -1): number {
  return bound + direction * Math.max(Math.abs(bound) * Number.EPSILON, Number.MIN_VALUE);
}

function toDecimal(value: unknown): unknown {
  if (bsonType(value) === "Decimal128") return value;
  const text = typeof value === "number" || typeof value === "bigint" ? String(value) : value;
  try {
    return typeof text === "string" && NUMERAL.test(text) ? Decimal128.fromString(text) : undefined;
  } catch {
    return undefined;
  }
}
