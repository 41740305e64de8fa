// A save that rewrites an array whose items have fields with `select: false` reads those fields first, and keeps them.

import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import type { Source } from "../../operation/operation";
import { coverage, project } from "../../query/projection";
import { earlierItems } from "../../schema/items";
import { isSame } from "../../values/equality";
import { restoreExact } from "../../values/exact";
import type { Identities } from "../../values/identities";
import { getOwn, isPlainObject, put } from "../../values/objects";
import { headOf, isWithin } from "../../values/paths";
import { conflict } from "../saving/conflicts";
import type { Edited } from "../tracking/slices";
import { storedRowFilter } from "../tracking/stored-row";
import type { Origin, Tracked } from "../tracking/tracked";

/** Whether the top-level field of a path would be whole, but for what `select: false` left out. */
export function lacksOnlyUnselected({ definition }: Tracked, origin: Origin, path: string): boolean {
  const isUnselected = (omitted: string): boolean =>
    definition.rowFields.unselected.some((one) => isWithin(omitted, one));
  return coverage({ ...origin, omit: origin.omit.filter((omitted) => !isUnselected(omitted)) }, headOf(path)) === "all";
}

/** The same edit, of rows that have all of the fields in which `paths` lie. Returns nothing if the row is gone. */
export async function withUnselected(
  record: Tracked,
  { snapshot, wanted, origin }: Edited,
  paths: readonly string[],
  source: Source,
): Promise<Edited | undefined> {
  const keys = [...new Set(paths.map(headOf))];
  const query = { filter: storedRowFilter(record), fields: keys, limit: 1 };
  const [row] = (await performInternal(source, query, { kind: "find" })).rows;
  if (row === undefined) return undefined;
  const shown = project(row, origin);
  restoreExact(row);
  const [before, after] = [{ ...snapshot }, { ...wanted }];
  for (const key of keys) {
    if (!isSame(getOwn(shown, key), getOwn(project(snapshot, origin), key)))
      throw conflict(record.definition, "has an array that someone else has changed since it was loaded");
    put(before, key, getOwn(row, key));
    put(after, key, withRest(getOwn(wanted, key), getOwn(snapshot, key), getOwn(row, key), record.identities));
  }
  const omit = origin.omit.filter((path) => !keys.includes(headOf(path)));
  return { snapshot: before, wanted: after, origin: { ...origin, omit } };
}

/** `wanted`, with all that `stored` has beyond the value that was `loaded`. */
function withRest(wanted: unknown, loaded: unknown, stored: unknown, identities: Identities): unknown {
  if (Array.isArray(wanted) && Array.isArray(loaded) && Array.isArray(stored)) {
    const storedAs = new Map(loaded.map((item, place) => [item, stored[place]]));
    const earlier = earlierItems(wanted, loaded, identities);
    const items = wanted.map((item, place) => withRest(item, earlier[place], storedAs.get(earlier[place]), identities));
    // The link makes the write depend on the array as it was read, whose values it now holds.
    return identities.link(items, stored);
  }
  if (!isPlainObject(wanted) || !isPlainObject(loaded) || !isPlainObject(stored)) return wanted;
  const whole: Document = {};
  for (const key of new Set([...Object.keys(stored), ...Object.keys(wanted)])) {
    const isUnseen = !Object.hasOwn(loaded, key) && !Object.hasOwn(wanted, key);
    const [edited, seen, all] = [wanted, loaded, stored].map((object) => getOwn(object, key));
    put(whole, key, isUnseen ? all : withRest(edited, seen, all, identities));
  }
  return whole;
}
