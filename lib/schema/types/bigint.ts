import { bsonType } from "../../values/objects";
import { NUMERIC } from "./number";
import { scalarType } from "./scalar";

export const DIGITS = /^-?(?:0|[1-9]\d{0,19})$/;

export const BIGINT = scalarType({
  ...NUMERIC,
  kind: "bigint",
  isNamedBy: (declared) => declared === BigInt,
  expected: "a whole number that fits in 64 bits",
  bsonTypes: ["long", "int"],
  cast: toBigInt,
  load: toBigInt,
});

function toBigInt(value: unknown): bigint | undefined {
  const whole =
    typeof value === "bigint" || Number.isSafeInteger(value) || ["Long", "Int32"].includes(bsonType(value) ?? "");
  const text = whole ? String(value) : value;
  if (typeof text !== "string" || !DIGITS.test(text)) return undefined;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
}
