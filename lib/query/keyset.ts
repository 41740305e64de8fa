import { types } from "node:util";
import compact from "lodash/compact";
import { MinKey, type Document } from "mongodb";
import { QueryError } from "../errors";
import { bsonType, isContainer, isPattern } from "../values/objects";
import { clausesOf, filterOf, uses } from "./filters";
import { type Direction, mayBeReordered, pathOfSortKey, type Sort } from "./sort";

/** BSON's sort order. A comparison only matches within one of these, so the others are ruled out by type. */
const BRACKETS = [
  ["minKey"],
  ["null"],
  ["double", "int", "long", "decimal"],
  ["string", "symbol"],
  ["object"],
  ["binData"],
  ["objectId"],
  ["bool"],
  ["date"],
  ["timestamp"],
  ["regex"],
  ["javascript"],
  ["maxKey"],
];

const TYPE_OF_TAG: Record<string, string> = {
  MinKey: "minKey",
  Long: "long",
  Int32: "int",
  Double: "double",
  Decimal128: "decimal",
  BSONSymbol: "symbol",
  Binary: "binData",
  ObjectId: "objectId",
  Timestamp: "timestamp",
  Code: "javascript",
  MaxKey: "maxKey",
};

/** Refuses a row's keys if no filter could go on from them, since rows would then be missed, or repeated for ever. */
export function checkKeys(sort: Sort, keys: readonly unknown[]): void {
  for (const [place, key] of keys.entries()) {
    const problem = Array.isArray(key) ? "arrays" : lostInLoading(key);
    if (problem)
      throw new QueryError(
        `scroll cannot go by "${pathOfSortKey(sort[place][0])}", which holds ${problem}. Sort by another field, or use paginate.`,
      );
  }
}

function lostInLoading(value: unknown): string | undefined {
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? "dates beyond JavaScript's range" : undefined;
  if (!isContainer(value)) return undefined;
  if (!Array.isArray(value) && mayBeReordered(value)) return "objects with a number among their keys";
  return Object.values(value).map(lostInLoading).find(Boolean);
}

/**
 * Filters that, read one after another, give the rows that sort after the row with these keys. There is one branch for
 * each key: given more, the planner gives up on merging their index scans, and reads from the top for every page.
 */
export function afterFilters(sort: Sort, keys: readonly unknown[]): Document[] {
  const ties = sort.map(([field], place) => [field, { $eq: keys[place] }]);
  const branches = sort.map(([field, direction], place) => {
    const step = beyond(field, keys[place], direction);
    return step && { ...Object.fromEntries(ties.slice(0, place)), ...step };
  });
  // When the server merges branches it puts a missing field before null, so no two that tie on a null go together.
  const together = keys.includes(null) ? keys.indexOf(null) + 2 : keys.length;
  const merged = compact(branches.slice(0, together));
  const alone = compact(branches.slice(together)).reverse();
  return merged.length > 0 ? [...alone, { $or: merged }] : alone;
}

/** The same filter with no `$or` whose branches the server could merge, or `undefined` if it has none. */
export function unmergeable(filter: Document): Document | undefined {
  const clauses = clausesOf(filter);
  // A text search is always sorted afresh, and may not be negated.
  if (!clauses.some(([key]) => key === "$or") || uses(filter, ["$text"])) return undefined;
  return filterOf(
    clauses.map(([key, condition]) => (key === "$or" ? ["$nor", [{ $nor: condition }]] : [key, condition])),
  );
}

/** Says what lies behind and negates it, which takes in the later types with no branch for each. */
function beyond(field: string, key: unknown, direction: Direction): Document | undefined {
  const type = typeOf(key);
  const bracket = BRACKETS.findIndex((names) => names.includes(type));
  const isNaN = BRACKETS[bracket].includes("double") && String(key) === "NaN";
  if (type === (direction === 1 ? "maxKey" : "minKey")) return undefined;
  // $ne alone lets the key itself through (MongoDB 6.0), where an index has an unconstrained field before this one.
  if (type === "minKey" || type === "maxKey") return { [field]: { $ne: key }, $nor: [{ [field]: { $type: type } }] };
  if (type === "null" || isNaN) {
    // The few values at the low end, where no comparison works. A missing field equals null.
    if (direction === 1) return { [field]: { $nin: [new MinKey(), null, ...(isNaN ? [NaN] : [])] } };
    return { [field]: { $in: [new MinKey(), [], ...(isNaN ? [null] : [])] } };
  }
  const passed = (direction === 1 ? BRACKETS.slice(0, bracket) : BRACKETS.slice(bracket + 1)).flat();
  const behind: Document[] = [{ [field]: { $type: passed } }];
  const upTo = direction === 1 ? "$lte" : "$gte";
  const condition: Document = direction === 1 ? { $nin: [null, NaN] } : {};
  if (type !== "regex") condition.$not = { [upTo]: key };
  else behind.push({ [field]: { $type: type }, $expr: { [upTo]: [`$${field}`, { $literal: key }] } });
  return { ...(Object.keys(condition).length > 0 && { [field]: condition }), $nor: behind };
}

function typeOf(key: unknown): string {
  if (key === null) return "null";
  if (typeof key === "number" || typeof key === "bigint") return "double";
  if (typeof key === "string") return "string";
  if (typeof key === "boolean") return "bool";
  if (types.isDate(key)) return "date";
  if (types.isUint8Array(key)) return "binData";
  return isPattern(key) ? "regex" : (TYPE_OF_TAG[bsonType(key) ?? ""] ?? "object");
}
