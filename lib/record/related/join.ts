import { forFilter } from "../../operation/internal";
import { type Filtered, isRead } from "../../operation/operation";
import type { Related, RelatedQuery } from "../../operation/related";
import type { Query } from "../../query/query";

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
