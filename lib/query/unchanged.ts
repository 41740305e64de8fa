// Conditions for a write to rows that were read a moment before.
import { types } from "node:util";
import type { Document } from "mongodb";
import { bsonType, isPlainObject } from "../values/objects";
import { getPath, parentsOf } from "../values/paths";
import { clausesOf, filterOf, uses } from "./filters";
import { literal } from "./selector";
import type { Sort } from "./sort";

const PLAIN_TYPES = ["string", "number", "boolean", "ObjectId", "Int32", "Long", "Double", "Decimal128"];

/** The part of a filter that a chosen row must still meet. A random choice is not made twice. */
export function withoutLots(filter: Document): Document {
  if (!uses(filter, ["$rand", "$sampleRate"])) return filter;
  return filterOf(
    clausesOf(filter).filter(([key, condition]) => !uses({ [key]: condition }, ["$rand", "$sampleRate"])),
  );
}

/** Matches a row that still has this row's place in the order. */
export function sameSortKeys(row: Document, sort: Sort): Document {
  const paths = sortedPaths(sort).filter((path) =>
    parentsOf(path).every((outer) => isPlainObject(getPath(row, outer))),
  );
  return holding(paths.map((path) => [path, getPath(row, path)]));
}

/** The paths of a sort that a write can change. */
export function sortedPaths(sort: Sort): string[] {
  return sort.map(([path]) => path).filter((path) => path !== "_id" && !path.startsWith("$"));
}

/** Matches a row that has these values. It leaves out a value that a filter might not find again, such as an object or a pattern. */
export function holding(values: readonly (readonly [path: string, value: unknown])[]): Document {
  return Object.fromEntries(
    values.filter(([, value]) => isPlain(value)).map(([path, value]) => [path, literal(value ?? null)]),
  );
}

function isPlain(value: unknown): boolean {
  if (types.isDate(value)) return !Number.isNaN(value.getTime());
  return value === undefined || value === null || PLAIN_TYPES.includes(bsonType(value) ?? typeof value);
}
