import { types } from "node:util";
import { Decimal128, ObjectId, type Binary } from "mongodb";
import { bsonType, isHexId, isObjectId, isPlainObject } from "../../values/objects";
import type { Kind } from "./field";

const NUMERAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;
const DIGITS = /^-?(?:0|[1-9]\d{0,19})$/;
/** A time with no zone would mean something else on each machine. */
const ISO_DATE = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

/** Each gives the value as its kind, or `undefined` where it is not plainly one. */
const CASTS: Record<Kind, (value: unknown) => unknown> = {
  string: (value) => (typeof value === "string" ? value : undefined),
  number: toNumber,
  integer: (value) => (Number.isSafeInteger(toNumber(value)) ? toNumber(value) : undefined),
  boolean: (value) =>
    value === true || value === "true" ? true : value === false || value === "false" ? false : undefined,
  date: toDate,
  objectId: (value) => (isObjectId(value) ? value : isHexId(value) ? new ObjectId(value) : undefined),
  bigint: toBigInt,
  decimal: toDecimal,
  buffer: toBuffer,
  hash: (value) => (isPlainObject(value) ? value : undefined),
  nested: (value) => (isPlainObject(value) ? value : undefined),
  array: (value) => (Array.isArray(value) ? value : undefined),
  any: (value) => value,
};

export const EXPECTED: Record<Kind, string> = {
  string: "a string",
  number: "a number",
  integer: "a whole number",
  boolean: "true or false",
  date: "a Date, or an ISO date such as 2024-05-01 or 2024-05-01T12:00:00Z",
  objectId: "an ObjectId, or its 24 hex digits",
  bigint: "a whole number that fits in 64 bits",
  decimal: "a decimal number of at most 34 digits",
  buffer: "a Buffer",
  hash: "an object",
  nested: "an object",
  array: "an array",
  any: "a value",
};

export function castTo(kind: Kind, value: unknown): unknown {
  return CASTS[kind](value);
}

export function isNumeric(kind: Kind): boolean {
  return kind === "number" || kind === "integer" || kind === "bigint" || kind === "decimal";
}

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

function toBigInt(value: unknown): bigint | undefined {
  const whole =
    typeof value === "bigint" || Number.isSafeInteger(value) || ["Long", "Int32"].includes(bsonType(value) ?? "");
  const text = whole ? String(value) : value;
  if (typeof text !== "string" || !DIGITS.test(text)) return undefined;
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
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

function toDate(value: unknown): Date | undefined {
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value;
  const day = typeof value === "string" ? ISO_DATE.exec(value)?.[1] : undefined;
  // JavaScript takes 30 February for a day in March.
  return day && toDate(new Date(day))?.toISOString().startsWith(day) ? toDate(new Date(value as string)) : undefined;
}

function toBuffer(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (bsonType(value) !== "Binary") return undefined;
  return Buffer.from((value as Binary).buffer.subarray(0, (value as Binary).position));
}
