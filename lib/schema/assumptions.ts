// What an edit takes for granted about the stored row. Each says it twice: as a filter, which is quick and may be too
// strict, and as a test of the row, for when the filter has not matched.
import countBy from "lodash/countBy";
import type { Document } from "mongodb";
import { sameAt } from "../query/precondition";
import { contentKey, isSame } from "../values/equality";
import { isPlainObject, itemsOf, mapValues } from "../values/objects";
import { getPath } from "../values/paths";
import { idKey } from "./items";

/** Above this many, one comparison of the whole array is quicker for the server than one of each item. */
const MAX_ITEMS_COMPARED = 50;

export interface Assumption {
  readonly path: string;
  /** Whether its filter holds stored values, and so can be made only from a row that has all of this path. */
  readonly compares: boolean;
  filterFor(row: Document): Document;
  /** Each is the value at the path, as far as it was loaded. `stored` is all of the present one. */
  holds(was: unknown, now: unknown, stored: unknown): boolean;
  /** The same where nobody else has written it, and so all that differs is the work of hooks and transforms. */
  holdsIfUntouched(was: unknown, stored: unknown): boolean;
}

/** The server refuses to write into a null. The row is then read, and the null written over. */
export function notNull(path: string): Assumption {
  const filter = { [path]: { $not: { $type: "null" } } };
  // To `$type`, an array that holds a null is one.
  const filterFor = (row: Document): Document => {
    const value = getPath(row, path);
    return value === null || itemsOf(value).includes(null) ? sameAt(row, [path]) : filter;
  };
  return { path, compares: false, filterFor, holds: () => true, holdsIfUntouched: () => true };
}

/** For an array that is rewritten. `other` is another state of it that its writer knows of. */
export function sameArray(path: string, other?: unknown): Assumption {
  const holds = (was: unknown, now: unknown): boolean =>
    isSame(was, now) || (other !== undefined && isSame(other, now));
  return { path, compares: true, filterFor: (row) => sameAt(row, [path]), holds, holdsIfUntouched: isAsLong };
}

/** For an array inside an item, whose own filter covers it. */
export function onlyAppended(path: string): Assumption {
  const holds = (was: unknown, now: unknown): boolean =>
    itemsOf(was).every((item, place) => isSame(item, itemsOf(now)[place]));
  return { path, compares: true, filterFor: () => ({}), holds, holdsIfUntouched: isAsLong };
}

/** For items that are edited by position. Those `withArrays` have arrays inside with assumptions of their own. */
export function sameItems(path: string, places: readonly number[], withArrays: ReadonlySet<number>): Assumption {
  return {
    path,
    compares: true,
    filterFor(row) {
      if (places.length > MAX_ITEMS_COMPARED || !Array.isArray(getPath(row, path))) return sameAt(row, [path]);
      const last = `${path}.${itemsOf(getPath(row, path)).length - 1}`;
      return {
        [last]: { $exists: true },
        ...sameAt(
          row,
          places.map((place) => `${path}.${place}`),
        ),
      };
    },
    holdsIfUntouched(was, stored) {
      const marks = itemsOf(stored).map(markOf);
      const all = new Set(marks);
      // One that is stored in another place has been moved by a hook.
      const hasStayed = (mark: string, place: number): boolean => marks[place] === mark || !all.has(mark);
      return isAsLong(was, stored) && itemsOf(was).map(markOf).every(hasStayed);
    },
    holds(was, now, stored) {
      const [old, items] = [itemsOf(was), itemsOf(now)];
      // A projection into the items leaves out those that are not objects, which shifts the rest.
      if (items.length !== itemsOf(stored).length) return false;
      const alike = countBy(old, markOf);
      return places.every((place) => {
        const [item, found] = [old[place], items[place]];
        if (found === undefined) return false;
        // Of several that look alike, it cannot be told which one has gone.
        if (alike[markOf(item)] > 1) return isSame(item, found) && items.length >= old.length;
        return idKey(item) !== undefined || withArrays.has(place)
          ? markOf(item) === markOf(found)
          : isSame(item, found);
      });
    },
  };
}

/** An array that a hook has filtered has items that its writer has never seen. */
function isAsLong(was: unknown, stored: unknown): boolean {
  return itemsOf(was).length === itemsOf(stored).length;
}

/** What tells an item from the others while the arrays in it change: its `_id`, or else all its other values. */
function markOf(item: unknown): string {
  return idKey(item) ?? contentKey(withoutArrays(item));
}

function withoutArrays(value: unknown): unknown {
  if (Array.isArray(value)) return undefined;
  return isPlainObject(value) ? mapValues(value, withoutArrays) : value;
}
