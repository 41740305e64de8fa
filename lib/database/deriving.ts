import { inspect } from "node:util";
import type { Document } from "mongodb";
import type { Source } from "../operation/operation";
import { orderOf } from "../operation/perform";
import type { Equalities, Names, Order, Selector } from "../query/filter-types";
import { checkOptions, QUERY_RULES, wholeNumber, type QueryOptions } from "../query/options";
import type { Path } from "../query/path-types";
import { serverProjection } from "../query/projection";
import { derive, narrowed, type Query } from "../query/query";
import { equalityFilter } from "../query/selector";
import { addSort, parseSort, type Direction, type Sort } from "../query/sort";
import { filterFor, storedPath } from "../record/casting";
import { copyDocument } from "../values/checked-copy";
import { fieldPaths } from "../values/paths";
import { atMost } from "./callback";

/** Symbols, so that no named scope can clash with them. */
export const SOURCE = Symbol("source");
export const QUERY = Symbol("query");

export interface QueryDescription {
  collection: string;
  filter: Document;
  sort: [field: string, direction: Direction][];
  projection: Document | undefined;
  skip: number;
  limit: number | undefined;
  options: QueryOptions;
}

export interface Chain {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;
}

/** A scope of the same class, over another query. */
export function over<S extends Chain>(scope: S, query: Query): S {
  return new (scope.constructor as new (source: Source, query: Query) => S)(scope[SOURCE], query);
}

export function derived<S extends Chain, Q extends Query = Query>(scope: S, changes: Partial<Q>): S {
  return over(scope, derive(scope[QUERY], changes));
}

/** The calls of a scope that give another scope. They do no I/O, and throw at once on a bad argument. */
export class Deriving<T> implements Chain {
  readonly [SOURCE]: Source;
  readonly [QUERY]: Query;

  constructor(source: Source, query: Query) {
    this[SOURCE] = source;
    this[QUERY] = query;
  }

  /** Keeps the rows that also match a filter, an id or an array of ids. */
  where(selector: Selector<T>): this;
  where(...args: unknown[]): this {
    atMost(args, 1, "where({ field: value })");
    return over(this, narrowed(this[QUERY], filterFor(this[SOURCE], args[0])));
  }

  /** For request input: each value is compared as it is, and is never read as an operator. */
  whereEqual(values: Equalities<T>): this;
  whereEqual(values: unknown, ...more: unknown[]): this {
    atMost(more, 0, "whereEqual({ field: value })");
    return over(this, narrowed(this[QUERY], filterFor(this[SOURCE], equalityFilter(values))));
  }

  asc(...names: Names<Path<T>>[]): this {
    return sorted(
      this,
      fieldPaths(names, "asc").map((name) => [name, 1]),
    );
  }

  desc(...names: Names<Path<T>>[]): this {
    return sorted(
      this,
      fieldPaths(names, "desc").map((name) => [name, -1]),
    );
  }

  sort(order: Order<T>): this;
  sort(order: unknown, ...more: unknown[]): this {
    atMost(more, 0, "sort({ field: 1 or -1 })");
    return sorted(this, parseSort(order));
  }

  /** `limit(0)` is no rows. */
  limit(count: number | string): this;
  limit(count: unknown, ...more: unknown[]): this {
    atMost(more, 0, "skip(count).limit(count)");
    return derived(this, { limit: wholeNumber(count, "limit") });
  }

  skip(count: number | string): this;
  skip(count: unknown, ...more: unknown[]): this {
    atMost(more, 0, "skip(count).limit(count)");
    return derived(this, { skip: wholeNumber(count, "skip") });
  }

  options(options: QueryOptions): this;
  options(options: unknown, ...more: unknown[]): this {
    atMost(more, 0, "options({ … })");
    return derived(this, {
      options: { ...this[QUERY].options, ...checkOptions<QueryOptions>(options, QUERY_RULES, "options") },
    });
  }

  /** What the scope asks for, before any hook has had its say. */
  toQuery(): QueryDescription {
    const query = this[QUERY];
    const { signal, readPreference, ...options } = query.options;
    return {
      collection: this[SOURCE].target.collection,
      filter: copyDocument(query.filter),
      sort: orderOf(this[SOURCE].target, query).map(([field, direction]) => [field, direction]),
      projection: serverProjection(query).server,
      skip: query.skip,
      limit: query.limit,
      options: { ...copyDocument(options), ...(signal && { signal }), ...(readPreference && { readPreference }) },
    };
  }

  [inspect.custom](_depth: number, options: object): string {
    return `Scope ${inspect(this.toQuery(), options)}`;
  }
}

function sorted<S extends Chain>(scope: S, more: Sort): S {
  const stored: Sort = more.map(([path, direction]) => [storedPath(scope[SOURCE], path), direction]);
  return derived(scope, { sort: addSort(scope[QUERY].sort, stored) });
}
