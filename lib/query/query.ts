import type { Document } from "mongodb";
import { allOf } from "./filters";
import type { WriteOptions } from "./options";
import type { Sort } from "./sort";

/** A named hook with arguments, for `hooks()`. */
export interface HookChoice {
  /** The hook's name. */
  readonly name: string;
  /** The value that the hook gets as `operation.args`. */
  readonly args?: unknown;
}

export type ArraySlice = { readonly path: string } & (
  { readonly $slice: number | readonly [skip: number, count: number] } | { readonly $elemMatch: Document }
);

/** What a chain asks for. It does no I/O, and is never changed. */
export interface Query {
  readonly filter: Document;
  readonly sort: Sort;
  /** The fields to load, where not all are wanted. */
  readonly fields: readonly string[] | undefined;
  readonly omit: readonly string[];
  /** The fields with `select: false` to load all the same. */
  readonly withFields?: readonly string[];
  /** The arrays of which only some items are loaded. */
  readonly slices?: readonly ArraySlice[];
  /** There after `search`, whose text is in the filter. `score` names the field for each row's relevance. */
  readonly search?: { readonly score?: string | undefined };
  /** There after `near`, whose point is in the filter. `distance` names the field for each row's distance. */
  readonly near?: { readonly distance?: string | undefined };
  /** For the rows of a join: a hidden field is left out unless it is named, like a field with `select: false`. */
  readonly isJoined?: boolean;
  readonly skip: number;
  readonly limit: number | undefined;
  readonly options: WriteOptions;
  /** The named hooks to run in place of the default ones. */
  readonly hooks: readonly HookChoice[] | undefined;
  /** Named hooks to run beside those. */
  readonly alsoHooks?: readonly HookChoice[];
  readonly context: Document | undefined;
  /** Under soft delete: whether the deleted rows count too, or alone. */
  readonly deleted?: "with" | "only";
  /** From `lean()`: a model's rows stay plain. */
  readonly lean?: { readonly hidden?: boolean | undefined };
  /** From `validate: false`: a write checks the types of its values, and no rule. */
  readonly typesOnly?: boolean;
  /** From a write's `timestamps: false`. */
  readonly keepsTimes?: boolean;
  /** Makes it an error when no row matches. */
  readonly orFail?: boolean;
}

export const EVERYTHING: Query = Object.freeze({
  filter: Object.freeze({}),
  sort: [],
  fields: undefined,
  omit: [],
  skip: 0,
  limit: undefined,
  options: Object.freeze({}),
  hooks: undefined,
  context: undefined,
});

export function derive(query: Query, changes: Partial<Query>): Query {
  return Object.freeze({ ...query, ...changes });
}

export function hasWindow(query: Query): boolean {
  return query.skip > 0 || query.limit !== undefined;
}

/** The skip and limit that pick rows out of those that the query's own window leaves. */
export function within(query: Query, skip: number, limit: number): { skip: number; limit: number } {
  return { skip: query.skip + skip, limit: Math.max(0, Math.min(limit, (query.limit ?? Infinity) - skip)) };
}

export const NO_ROWS: Document = Object.freeze({ _id: Object.freeze({ $in: [] }) });

export function narrowed(query: Query, filter: Document): Query {
  return derive(query, { filter: Object.keys(query.filter).length === 0 ? filter : allOf(query.filter, filter) });
}
