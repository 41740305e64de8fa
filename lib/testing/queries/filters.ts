// What an index can do for a filter.
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";

const EQUALITIES = ["$eq", "$in", "$all"];
const RANGES = ["$gt", "$gte", "$lt", "$lte", "$ne", "$nin", "$regex", "$exists", "$type", "$mod"];

type Clause = [key: string, condition: unknown];

/** The conditions that every matching row meets. */
export function clausesOf(filter: Document): Clause[] {
  return Object.entries(filter).flatMap(([key, value]): Clause[] => {
    const isAll = Array.isArray(value) && (key === "$and" || (key === "$or" && value.length === 1));
    return isAll ? value.flatMap(clausesOf) : [[key, value]];
  });
}

export interface Conditions {
  readonly equal: string[];
  readonly ranges: string[];
}

/** The paths by which an index could narrow the rows. */
export function conditionsOf(filter: Document, prefix = ""): Conditions {
  const found: Conditions = { equal: [], ranges: [] };
  const note = (path: string, condition: unknown): void => {
    const operators = operatorsOf(condition);
    const { $elemMatch, $lte } = operators.length > 0 ? (condition as Document) : ({} as Document);
    // Soft delete adds this to every query, and nearly every row meets it.
    if ($lte === null) return;
    if (operators.length === 0) (isPattern(condition) ? found.ranges : found.equal).push(path);
    else if (operators.some((name) => EQUALITIES.includes(name))) found.equal.push(path);
    else if (operators.some((name) => RANGES.includes(name))) found.ranges.push(path);
    else if (isPlainObject($elemMatch)) {
      const inner = conditionsOf($elemMatch, `${path}.`);
      found.equal.push(...inner.equal);
      found.ranges.push(...inner.ranges);
      if (operatorsOf($elemMatch).length > 0) note(path, $elemMatch);
    }
  };
  for (const [key, condition] of clausesOf(filter)) if (!key.startsWith("$")) note(prefix + key, condition);
  return found;
}

/** The server refuses these without their own kind of index. */
export function isSearch(filter: Document): boolean {
  return clausesOf(filter).some(
    ([key, condition]) => key === "$text" || operatorsOf(condition).some((name) => name.startsWith("$near")),
  );
}

/** The server gives up sorting by an index for a long `$in`. A finding must not depend on the test's number of rows. */
export function withShortLists(filter: Document): Document {
  const shortened = ([key, value]: Clause): Clause => {
    if (!Array.isArray(value)) return [key, isPlainObject(value) ? withShortLists(value) : value];
    if (key === "$in") return [key, value.slice(0, 2)];
    return [key, key === "$and" || key === "$or" ? value.map(withShortLists) : value];
  };
  return Object.fromEntries(Object.entries(filter).map(shortened));
}

/** A text that two filters or pipelines share if only their values differ. */
export function shapeOf(value: unknown): string {
  if (Array.isArray(value)) return `[${[...new Set(value.map(shapeOf))].join()}]`;
  if (!isPlainObject(value)) return "?";
  const keys = Object.keys(value);
  // A key is one value or a list, as its spellings have it.
  if (keys.length === 1 && (keys[0] === "$in" || keys[0] === "$eq")) return "?";
  return `{${keys.map((key) => `${key}:${shapeOf(value[key])}`).join()}}`;
}

function operatorsOf(condition: unknown): string[] {
  return isPlainObject(condition) ? Object.keys(condition).filter((key) => key.startsWith("$")) : [];
}

function isPattern(value: unknown): boolean {
  return typeof value === "object" && ["RegExp", "BSONRegExp"].includes(value?.constructor?.name ?? "");
}
