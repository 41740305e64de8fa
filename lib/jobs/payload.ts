import { types } from "node:util";
import isPlainObject from "lodash/isPlainObject";
import { BSON } from "mongodb";
import { QueryError } from "../index";
import { shown } from "./input";

const MAX_DEPTH = 50;
/** Well under a row's limit, so that a claim and an error always fit beside the payload. */
const MAX_MB = 8;

/** A copy to store. It refuses what a handler would not get back as it was given. */
export function storedPayload(given: unknown): unknown {
  const payload = given === undefined ? undefined : copy(given, ["payload"]);
  if (BSON.calculateObjectSize({ payload }) > MAX_MB * 2 ** 20)
    throw new QueryError(`The payload is over ${MAX_MB} MB. Store the data in a row, and pass that row's id.`);
  return payload;
}

function copy(value: unknown, path: (string | number)[]): unknown {
  if (path.length > MAX_DEPTH)
    throw new QueryError(`The payload contains itself, or is over ${MAX_DEPTH} levels deep. Pass ids instead.`);
  if (Array.isArray(value)) return Array.from(value, (item, index) => copy(item ?? null, [...path, index]));
  if (isPlainObject(value)) {
    const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, copy(item, [...path, key])]));
  }
  if (types.isDate(value)) return new Date(value);
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (isScalar(value)) return value;
  throw new QueryError(
    `"${path.join(".")}" is ${shown(value)}, which a job cannot carry. Pass plain data, such as a row's id.`,
  );
}

function isScalar(value: unknown): boolean {
  if (typeof value !== "object") return typeof value !== "function" && typeof value !== "symbol";
  return value === null || types.isRegExp(value) || "_bsontype" in value;
}
