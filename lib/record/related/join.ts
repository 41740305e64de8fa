// What `whereHas`, and a relation through a third model, add to a query.

import { forFilter } from "../../operation/internal";
import { type Filtered, isRead, type Target } from "../../operation/operation";
import type { Query } from "../../query/query";

/** Ties a query's rows to those of another class. */
export interface Join {
  /** The stored path of the key in the query's own rows. */
  readonly key: string;
  /** For a relation to one of several models: the field that names this one, and its value. */
  readonly type?: readonly [key: string, name: string];
  readonly target: Target;
  /** The related rows that count. */
  readonly query: RelatedQuery;
  readonly farKey: string;
  /** The related rows' stored keys that these of the query's own rows lead to. */
  toFar(keys: unknown): unknown[];
  /** All the keys that lead to these, unless they are countless. */
  toNear(keys: readonly unknown[]): unknown[] | undefined;
}

/** A row passes if it has a related row by one of the joins, or with `isWanted: false` by none. */
export interface Related {
  readonly isWanted: boolean;
  readonly joins: readonly Join[];
}

export interface RelatedQuery extends Query {
  readonly related?: readonly Related[];
}

export function withRelated<Q extends RelatedQuery>(query: Q, related: Related): Q {
  return Object.freeze({ ...query, related: [...(query.related ?? []), related] });
}

/** For a read that serves a caller's. A write's own reads see what the write would. */
export function optionsFor(operation: Filtered): Query["options"] {
  const { signal, timeout, comment, readPreference, readConcern } = operation.options;
  const limits = Object.entries({ signal, timeout, comment }).filter(([, value]) => value !== undefined);
  return {
    ...Object.fromEntries(limits),
    ...forFilter(operation.options),
    ...(isRead(operation) && { readPreference, readConcern }),
  };
}
