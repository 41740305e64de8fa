import { types } from "node:util";
import type { Document } from "mongodb";
import type { Direction, Sort } from "./sort";
import { bsonType, isPattern } from "./values";

/** BSON's sort order. A comparison only matches within one of these, so the others are selected by type. */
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

/** Matches the rows that sort after the row with these keys. */
export function afterFilter(sort: Sort, keys: readonly unknown[]): Document {
  const ways = sort.flatMap(([field, direction], place) => {
    const ties = sort.slice(0, place).map(([earlier], index) => ({ [earlier]: { $eq: keys[index] } }));
    return beyond(field, keys[place], direction).map((step) => Object.assign({}, ...ties, step) as Document);
  });
  return ways.length > 0 ? { $or: ways } : { _id: { $in: [] } };
}

function beyond(field: string, key: unknown, direction: Direction): Document[] {
  const type = typeOf(key);
  const bracket = BRACKETS.findIndex((names) => names.includes(type));
  const later = (direction === 1 ? BRACKETS.slice(bracket + 1) : BRACKETS.slice(0, bracket)).flat();
  const steps = withinBracket(field, key, type, direction);
  const typed = later.filter((name) => name !== "null");
  if (typed.length > 0) steps.push({ [field]: { $type: typed } });
  // A missing field sorts as null, but has no type.
  if (later.includes("null")) steps.push({ [field]: null });
  return steps;
}

function withinBracket(field: string, key: unknown, type: string, direction: Direction): Document[] {
  const operator = direction === 1 ? "$gt" : "$lt";
  if (type === "null" || type === "minKey" || type === "maxKey") return [];
  if (type === "regex") return [{ [field]: { $type: type }, $expr: { [operator]: [`$${field}`, { $literal: key }] } }];
  const step = { [field]: { [operator]: key } };
  if (!BRACKETS[2].includes(type)) return [step];
  // NaN sorts before every other number, but no comparison matches it.
  if (String(key) === "NaN") return direction === 1 ? [{ [field]: { $gte: -Infinity } }] : [];
  return direction === 1 ? [step] : [step, { [field]: NaN }];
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
