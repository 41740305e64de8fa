import uniqBy from "lodash/uniqBy";
import { keyOf } from "./equality";
import { bsonType, isObjectId, isPlainObject } from "./objects";

const NUMBER_TYPES = ["Int32", "Double", "Long", "Decimal128"];
const NUMERAL = /^(-?)(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;

/**
 * A string that two values share when the server finds one by the other. Unlike `keyOf`, it takes 1 and 1.00 for equal,
 * at any depth.
 */
export function joinKey(value: unknown): string {
  if (typeof value === "string" || Number.isSafeInteger(value) || isObjectId(value)) return keyOf(value);
  if (Array.isArray(value)) return JSON.stringify(value.map(joinKey));
  if (isPlainObject(value)) return `p${JSON.stringify(Object.entries(value).map(([key, one]) => [key, joinKey(one)]))}`;
  const digits = digitsOf(value);
  if (digits === undefined) return keyOf(value);
  // The decimal 0.5 equals a double, and the decimal 0.1 does not.
  const isInexact = bsonType(value) === "Decimal128" && digits.includes(".") && !isExactly(Number(digits), digits);
  return `${isInexact ? "d" : "n"}${digits}`;
}

export function distinctKeys(values: readonly unknown[]): unknown[] {
  return values.length < 2 ? [...values] : uniqBy(values, joinKey);
}

/** A finite number of any type, written with no exponent and no trailing zeros. */
export function digitsOf(value: unknown): string | undefined {
  const type = bsonType(value);
  if (typeof value !== "number" && typeof value !== "bigint" && !NUMBER_TYPES.includes(type ?? "")) return undefined;
  const number = type === "Double" ? Number(value) : value;
  if (typeof number === "number" && Number.isInteger(number)) return String(BigInt(number));
  const [, sign, whole, fraction = "", exponent = "0"] = NUMERAL.exec(String(number)) ?? [];
  if (whole === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const padded = "0".repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, "0");
  const before = padded.slice(0, Math.max(0, point)).replace(/^0+/, "") || "0";
  const after = padded.slice(Math.max(0, point)).replace(/0+$/, "");
  if (after !== "") return `${sign}${before}.${after}`;
  return before === "0" ? before : sign + before;
}

function isExactly(double: number, digits: string): boolean {
  return double.toFixed(100).replace(/0+$/, "") === digits;
}
