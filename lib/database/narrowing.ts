// The links that search a scope's rows, or load only part of their arrays.

import { QueryError } from "../errors";
import { addedFields } from "../operation/joining";
import { isByDistance, uses } from "../query/filters";
import { anything, checkOptions, count, rule, type Rules, text } from "../query/options";
import { type ArraySlice, derive, narrowed } from "../query/query";
import { filterFor, projectedPaths } from "../record/casting";
import { definitionIn } from "../record/definition/definition";
import { FIELD_RULES, NAME } from "../schema/descriptor";
import { resolvePath } from "../schema/paths";
import { POINT } from "../schema/types/point";
import type { NearOptions } from "../types/joining";
import type { SearchOptions } from "../types/reading";
import { copyValue } from "../values/copy";
import { describe, isPlainObject } from "../values/objects";
import { fieldPath, withoutPositions } from "../values/paths";
import { atMost } from "./callback";
import { type Chain, derived, over, QUERY, SOURCE } from "./chain";

const SEARCH_RULES: Rules = { score: FIELD_RULES.as, language: text };

export function search<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 2, "search(text, options)");
  const [words] = args;
  const { score, language } = checkOptions<SearchOptions>(args[1], SEARCH_RULES, "search");
  if (typeof words !== "string") throw new QueryError(`search takes the text to look for, but got ${describe(words)}.`);
  if (scope[QUERY].near) throw new QueryError("A search cannot go along with near. Filter with $geoWithin.");
  if (uses(scope[QUERY].filter, ["$text"]))
    throw new QueryError("A scope can have only one search. Put all the words in one text.");
  if (score !== undefined) addedName(scope, score, "score");
  // The server would take a NUL for the end of the text.
  const $text = { $search: words.replaceAll("\0", " "), ...(language && { $language: language }) };
  return over(scope, derive(narrowed(scope[QUERY], { $text }), { search: { score } }));
}

/** Checks the name under which a scope's rows are to get a value that is not stored. */
export function addedName({ [SOURCE]: source, [QUERY]: query }: Chain, name: unknown, what: string): string {
  if (typeof name !== "string" || !NAME.test(name))
    throw new QueryError(`The ${what} needs a name with no dot and no leading $, but got ${describe(name)}.`);
  const definition = definitionIn(source);
  const isOfClass = definition && (resolvePath(definition.rowFields, name).field ?? name in definition.type.prototype);
  if (name !== "_id" && !isOfClass && !addedFields(query).includes(name)) return name;
  throw new QueryError(
    `The ${what} cannot be called "${name}", since the rows have a field or member of that name. Give it another.`,
  );
}

const NEAR_RULES: Rules = {
  within: rule("a distance in metres", (value) => Number.isFinite(value) && (value as number) >= 0),
  distance: anything,
};

export function near<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 3, "near(path, [longitude, latitude], options)");
  const { [SOURCE]: source, [QUERY]: query } = scope;
  const [path] = projectedPaths(source, [fieldPath(args[0], "near")], "near");
  const { within, distance } = checkOptions<NearOptions>(args[2], NEAR_RULES, "near");
  if (isByDistance(query.filter) || uses(query.filter, ["$text"]))
    throw new QueryError(
      "A scope can go by the distance from one point only, and not along with a search. Filter with $geoWithin.",
    );
  const $geometry = copyValue(POINT.cast(args[1]));
  if ($geometry === undefined) throw new QueryError(`The second argument of near must be ${POINT.expected}.`);
  const $nearSphere = { $geometry, ...(within !== undefined && { $maxDistance: within }) };
  const name = distance === undefined ? undefined : addedName(scope, distance, "distance");
  return over(scope, derive(narrowed(query, { [path]: { $nearSphere } }), { near: { distance: name } }));
}

export function slice<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 3, "slice(path, count) or slice(path, skip, count)");
  const [path, first, second] = args;
  const $slice =
    second === undefined
      ? signed(first, "count")
      : ([signed(first, "skip"), count(1)(second, "count") as number] as const);
  return withSlice(scope, { path: arrayPath(scope, path, "slice"), $slice });
}

export function elemMatch<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 2, "elemMatch(path, filter)");
  const path = arrayPath(scope, args[0], "elemMatch");
  if (path.includes("."))
    throw new QueryError(`elemMatch takes a top-level array, but "${path}" is nested. Use compute, with $filter.`);
  if (!isPlainObject(args[1]))
    throw new QueryError(`elemMatch takes a filter for the items second, but got ${describe(args[1])}.`);
  const { $elemMatch } = filterFor(scope[SOURCE], { [args[0] as string]: { $elemMatch: args[1] } })[path];
  return withSlice(scope, { path, $elemMatch });
}

/** A negative number counts from the end. */
function signed(given: unknown, name: string): number {
  const number = typeof given === "string" && /^-?\d+$/.test(given) ? Number(given) : given;
  if (typeof number === "number" && (number | 0) === number) return number;
  throw new QueryError(`The ${name} of slice must be a whole number, but is ${describe(given)}.`);
}

function arrayPath({ [SOURCE]: source }: Chain, given: unknown, call: string): string {
  const [path] = projectedPaths(source, [[fieldPath(given, call)]], call);
  const definition = definitionIn(source);
  const { field, spreads } = definition
    ? resolvePath(definition.rowFields, path, "key")
    : { field: undefined, spreads: false };
  if (spreads || withoutPositions(path) !== path || (field && !field.item && field.kind !== "any"))
    throw new QueryError(`${call} takes an array that lies in no other array, but "${given}" is not one.`);
  return path;
}

/** A later call for the same array replaces the earlier one. */
function withSlice<S extends Chain>(scope: S, slice: ArraySlice): S {
  const others = scope[QUERY].slices?.filter(({ path }) => path !== slice.path) ?? [];
  return derived(scope, { slices: [...others, slice] });
}
