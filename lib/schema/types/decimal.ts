import { Decimal128 } from "mongodb";
import { bsonType, mapValues } from "../../values/objects";
import type { FieldType } from "../field";
import { NUMBER, NUMERAL } from "./number";
import { boundsAs, SCALAR } from "./scalar";

export const DECIMAL: FieldType = {
  ...NUMBER,
  kind: "decimal",
  expected: "a decimal number of at most 34 digits",
  sizeOf: (live) => Number(String(live)),
  cast: toDecimal,
  load: SCALAR.load,
  jsonSchema() {
    const bounds = boundsAs("minimum", "maximum", this);
    return {
      bsonType: ["decimal"],
      ...mapValues(bounds, (bound, end) => widened(Number(bound), end === "minimum" ? -1 : 1)),
    };
  },
};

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
