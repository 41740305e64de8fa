import { copyValue } from "../../values/copy";
import { bsonType } from "../../values/objects";
import type { FieldType } from "../field";
import { NUMBER } from "./number";

const DIGITS = /^-?(?:0|[1-9]\d{0,19})$/;

export const BIGINT: FieldType = {
  ...NUMBER,
  kind: "bigint",
  expected: "a whole number that fits in 64 bits",
  cast: toBigInt,
  load: (stored) => toBigInt(stored) ?? copyValue(stored),
  jsonSchema() {
    return { ...NUMBER.jsonSchema.call(this), bsonType: ["long", "int"] };
  },
};

function toBigInt(value: unknown): bigint | undefined {
  const whole =
    typeof value === "bigint" || Number.isSafeInteger(value) || ["Long", "Int32"].includes(bsonType(value) ?? "");
  const text = whole ? String(value) : value;
  if (typeof text !== "string" || !DIGITS.test(text)) return undefined;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}
