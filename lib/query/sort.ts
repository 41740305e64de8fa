import { QueryError } from "../errors";
import { describe, isPlainObject } from "../values/objects";
import { fieldPath } from "../values/paths";

export type Direction = 1 | -1;
export type Sort = readonly (readonly [field: string, direction: Direction])[];

/** Stands in a sort for a search's relevance, which is no field. */
export const RELEVANCE = "$relevance";

export function isByRelevance(sort: Sort): boolean {
  return sort.some(([field]) => field === RELEVANCE);
}

export function parseSort(order: unknown): Sort {
  return pairsOf(order).map((pair) => {
    if (!Array.isArray(pair) || pair.length !== 2)
      throw new QueryError(`sort takes pairs such as [["created_at", -1]], but one item is ${describe(pair)}.`);
    const field = fieldPath(pair[0], "sort");
    if (pair[1] !== 1 && pair[1] !== -1)
      throw new QueryError(`The sort direction of "${field}" must be 1 or -1, but is ${describe(pair[1])}.`);
    return [field, pair[1] as Direction];
  });
}

function pairsOf(order: unknown): unknown[] {
  if (Array.isArray(order)) return order;
  if (!isPlainObject(order))
    throw new QueryError(`sort takes { field: 1 or -1 } or an array of pairs, but got ${describe(order)}.`);
  return orderedEntries(order, "sort");
}

/** JavaScript keeps keys such as "2024" first, wherever they were written. */
export function mayBeReordered(object: object): boolean {
  const keys = Object.keys(object);
  return keys.length > 1 && /^(?:0|[1-9]\d*)$/.test(keys[0]);
}

/** The entries of an object whose order matters, unless JavaScript has already changed it. */
export function orderedEntries(object: object, call: string): [string, unknown][] {
  const entries = Object.entries(object);
  if (mayBeReordered(object)) {
    throw new QueryError(
      `JavaScript moves the key "${entries[0][0]}" to the front of an object, so the order is lost. Give ${call} an array of pairs.`,
    );
  }
  return entries;
}

/** A field that is named again keeps its place and takes the new direction. */
export function addSort(sort: Sort, more: Sort): Sort {
  return [...new Map([...sort, ...more])];
}

export function reversed(sort: Sort): Sort {
  return sort.map(([field, direction]) => [field, -direction as Direction]);
}

/** Ends in `_id`, in the last key's direction, so that no two rows tie and one compound index serves it. */
export function totalOrder(sort: Sort): Sort {
  const id = sort.findIndex(([field]) => field === "_id");
  return id >= 0 ? sort.slice(0, id + 1) : [...sort, ["_id", sort.at(-1)?.[1] ?? 1]];
}

const RELATED = "__poutine_by_";

/** The field in which rows get a related row's value. It is the same in every process, since a scroll token holds it. */
export function relatedSortKey(path: string): string {
  return RELATED + path.replaceAll(".", ":");
}

/** The path that a caller gave for a key of a sort. */
export function pathOfSortKey(key: string): string {
  return key.startsWith(RELATED) ? key.slice(RELATED.length).replaceAll(":", ".") : key;
}
