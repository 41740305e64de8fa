import { types } from "node:util";
import type { Document } from "mongodb";
import { isSameKey, keyOf } from "../values/equality";
import { getOwn, isObjectId, isOperators, isPattern, isPlainObject, setOwn } from "../values/objects";
import { hexPair, literal, spellingPair } from "./selector";

export type Clause = readonly [key: string, condition: unknown];

export const LOGICAL_OPERATORS: readonly string[] = ["$and", "$or", "$nor"];

/** One filter that holds where all of the given ones do. */
export function allOf(...filters: readonly Document[]): Document {
  if (filters.length === 1) return filters[0];
  const clauses: Clause[] = [];
  for (const filter of filters) addClauses(filter, clauses);
  return filterOf(clauses);
}

/** The conditions that must all hold, with `$and` flattened. */
export function clausesOf(filter: Document): Clause[] {
  return addClauses(filter, []);
}

/** A loop, since every query comes here and `flatMap` is slow. */
function addClauses(filter: Document, clauses: Clause[]): Clause[] {
  for (const key of Object.keys(filter)) {
    const condition: unknown = filter[key];
    if (key === "$and" && isFilterList(condition)) for (const part of condition) addClauses(part, clauses);
    else clauses.push([key, condition]);
  }
  return clauses;
}

/** Repeats are dropped, since an upsert fails on the same equality twice. */
export function filterOf(clauses: readonly Clause[]): Document {
  const filter: Document = {};
  const clashing = new Map<string, Document>();
  for (const [key, condition] of clauses) {
    if (key !== "$and" && !Object.hasOwn(filter, key)) setOwn(filter, key, condition);
    else if (!isSameKey(getOwn(filter, key), condition))
      clashing.set(`${key}\0${keyOf(condition)}`, { [key]: condition });
  }
  if (clashing.size > 0) filter.$and = [...clashing.values()];
  return filter;
}

export function isFilterList(value: unknown): value is Document[] {
  return Array.isArray(value) && value.length > 0 && value.every(isPlainObject);
}

/** The one value that a clause allows, in its usual spelling, or `undefined`. */
export function equalityOf([key, condition]: Clause): unknown {
  if (key.startsWith("$") || isPattern(condition)) return undefined;
  if (!isOperators(condition)) return condition;
  const pair = key === "_id" && hexPair(condition) ? undefined : spellingPair([key, condition]);
  if (pair) return pair[0];
  const only: unknown = Array.isArray(condition.$in) && condition.$in.length === 1 ? condition.$in[0] : undefined;
  return "$eq" in condition ? condition.$eq : isPattern(only) ? undefined : only;
}

export function matchesEverything(filter: Document): boolean {
  return clausesOf(filter).every(
    ([key, condition]) =>
      key === "$comment" || (key === "$or" && isFilterList(condition) && condition.some(matchesEverything)),
  );
}

/** True when one of the operators is a key at any depth of a filter or pipeline. */
export function uses(value: unknown, operators: readonly string[]): boolean {
  if (typeof value !== "object" || value === null || isObjectId(value)) return false;
  if (Array.isArray(value)) return value.some((item) => uses(item, operators));
  if (types.isMap(value)) return uses(Object.fromEntries(value), operators);
  return (
    isPlainObject(value) && Object.keys(value).some((key) => operators.includes(key) || uses(value[key], operators))
  );
}

/** True for a filter that gives its rows nearest first. */
export function isByDistance(filter: Document): boolean {
  return uses(filter, ["$near", "$nearSphere"]);
}

/** True for a filter that a pipeline's `$match` refuses. */
export function needsFind(filter: Document): boolean {
  return uses(filter, ["$near", "$nearSphere", "$where"]);
}

/** The same filter, with one of the spellings in each pair: 0 for a new row's, and 1 for the other. */
export function inSpelling(filter: Document, which: 0 | 1): Document {
  return filterOf(
    clausesOf(filter).map((clause) => {
      const pair = spellingPair(clause);
      return pair ? [clause[0], literal(pair[which])] : clause;
    }),
  );
}
