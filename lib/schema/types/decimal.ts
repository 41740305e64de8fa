import { Decimal128 } from "mongodb";
import { bsonType } from "../../values/objects";
import type { FieldType } from "../field";
import { NUMBER, NUMERAL } from "./number";

export const DECIMAL: FieldType = {
  ...NUMBER,
  kind: "decimal",
  expected: "a decimal number of at most 34 digits",
  sizeOf: (live) => Number(String(live)),
  cast: toDecimal,
  jsonSchema() {
    return { ...NUMBER.jsonSchema.call(this), bsonType: ["decimal"] };
  },
};

function toDecimal(value: unknown): unknown {
  if (bsonType(value) === "Decimal128") return value;
  const text = typeof value === "number" || typeof value === "bigint" ? String(value) : value;
  try {
    return typeof text === "string" && NUMERAL.test(text) ? Decimal128.fromString(text) : undefined;
  } catch {
    return undefined;
  }
}
