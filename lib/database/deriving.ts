// The calls of a scope that return another scope. They do no I/O, and throw at once on a bad argument.
import { parseChoices } from "../behaviors/hooks/list";
import { acrossTenants } from "../behaviors/tenants/tenant";
import { QueryError } from "../errors";
import { addedFields, type JoiningQuery } from "../operation/joining";
import { orderOf } from "../operation/perform";
import { checkOptions, QUERY_RULES, type QueryOptions, wholeNumber } from "../query/options";
import { serverProjection } from "../query/projection";
import { derive } from "../query/query";
import { equalityFilter } from "../query/selector";
import { addSort, parseSort, RELEVANCE, type Sort } from "../query/sort";
import { comparedPath, narrowedTo, projectedPaths } from "../record/casting";
import { definitionIn } from "../record/definition/definition";
import { warnOfUnknownSort } from "../record/sort-warning";
import { holdsCustomAt } from "../schema/paths";
import type { QueryDescription } from "../types/reading";
import { copyDocument } from "../values/checked-copy";
import { describe, isPlainObject } from "../values/objects";
import { fieldPaths } from "../values/paths";
import { atMost } from "./callback";
import { type Chain, derived, over, QUERY, SOURCE } from "./chain";
import { leadsIntoRelation, withSortKey } from "./joins/computed";

export function where<S extends Chain>(scope: S, args: unknown[]): S {
  if (args.length === 0) return scope;
  atMost(args, 1, "where({ field: value })");
  return over(scope, narrowedTo(scope[SOURCE], scope[QUERY], args[0]));
}

export function whereEqual<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 1, "whereEqual({ field: value })");
  const fields = definitionIn(scope[SOURCE])?.rowFields;
  return where(scope, [equalityFilter(args[0], (path) => holdsCustomAt(fields, path))]);
}

export function omit<S extends Chain>(scope: S, names: unknown[]): S {
  return derived(scope, { omit: [...scope[QUERY].omit, ...projectedPaths(scope[SOURCE], names, "omit")] });
}

export function sortBy<S extends Chain>(scope: S, call: "asc" | "desc", names: unknown[]): S {
  return sorted(
    scope,
    fieldPaths(names, call).map((name) => [name, call === "asc" ? 1 : -1]),
  );
}

export function sort<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 1, "sort({ field: 1 or -1 })");
  return sorted(scope, parseSort(args[0]));
}

export function windowed<S extends Chain>(scope: S, call: "limit" | "skip", args: unknown[]): S {
  atMost(args, 1, "skip(count).limit(count)");
  return derived(scope, { [call]: wholeNumber(args[0], call) });
}

export function options<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 1, "options({ … })");
  return derived(scope, {
    options: { ...scope[QUERY].options, ...checkOptions<QueryOptions>(args[0], QUERY_RULES, "options") },
  });
}

export function context<S extends Chain>(scope: S, values: unknown): S {
  if (isPlainObject(values)) return derived(scope, { context: { ...scope[QUERY].context, ...values } });
  throw new QueryError(`context takes a plain object, such as { user }, but got ${describe(values)}.`);
}

export function allTenants<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 0, "allTenants()");
  return derived(scope, { context: acrossTenants(scope[QUERY].context) });
}

export function hooks<S extends Chain>(scope: S, choices: unknown[]): S {
  return derived(scope, { hooks: [...(scope[QUERY].hooks ?? []), ...parseChoices(choices)] });
}

export function orFail<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 0, "orFail()");
  return derived(scope, { orFail: true });
}

export function toQuery({ [SOURCE]: { target }, [QUERY]: query }: Chain): QueryDescription {
  const { signal, readPreference, ...options } = query.options;
  return {
    collection: target.collection,
    filter: copyDocument(query.filter),
    sort: orderOf(target, query).map(([field, direction]) => [field, direction]),
    projection: serverProjection(query).server,
    skip: query.skip,
    limit: query.limit,
    options: { ...copyDocument(options), ...(signal && { signal }), ...(readPreference && { readPreference }) },
  };
}

function sorted<S extends Chain>(scope: S, more: Sort): S {
  const source = scope[SOURCE];
  let query: JoiningQuery = scope[QUERY];
  const stored = more.map(([path, direction]): Sort[number] => {
    if (path === query.search?.score) {
      if (direction === -1) return [RELEVANCE, direction];
      throw new QueryError(
        `A search gives its best match first, so "${path}" sorts only in descending order. Use desc.`,
      );
    }
    if ((query.computed ?? query.near) && addedFields(query).includes(path)) return [path, direction];
    if (leadsIntoRelation(source, path)) {
      const [joining, field] = withSortKey(source, query, path);
      query = joining;
      return [field, direction];
    }
    warnOfUnknownSort(definitionIn(source), path);
    return [comparedPath(source, path, "a sort", query.filter), direction];
  });
  return over(scope, derive(query, { sort: addSort(query.sort, stored) }));
}
