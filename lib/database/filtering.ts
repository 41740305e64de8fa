import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { allOf } from "../query/filters";
import { derive, type Query } from "../query/query";
import { idFilter, selectorFilter } from "../query/selector";
import { copyStrictly } from "../values/checked-copy";
import type { Target } from "./target";

export const NO_ROWS: Document = Object.freeze({ _id: Object.freeze({ $in: [] }) });

export function narrowed(query: Query, filter: Document): Query {
  return derive(query, { filter: Object.keys(query.filter).length === 0 ? filter : allOf(query.filter, filter) });
}

/** A checked, private filter for a selector. */
export function filterFor({ mapper }: Target, selector: unknown): Document {
  if (mapper === undefined) return copyStrictly(selectorFilter(selector));
  const ids = Array.isArray(selector) ? selector.map((item) => mapper.identify(item)) : mapper.identify(selector);
  return copyStrictly(mapper.castFilter(selectorFilter(ids)));
}

/** An id from a request that a class's `_id` cannot hold is the id of no row. */
export function filterForId({ mapper }: Target, id: unknown): Document {
  const filter = copyStrictly(idFilter(mapper ? mapper.identify(id) : id));
  try {
    return mapper ? mapper.castFilter(filter) : filter;
  } catch (error) {
    if (error instanceof QueryError) return NO_ROWS;
    throw error;
  }
}
