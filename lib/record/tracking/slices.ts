// Arrays that were loaded in part, by `slice` or `elemMatch`. An item's place among the loaded items is not its place
// in the row.

import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import { returnsRows, type Handler, immediate, type Operation, type Source } from "../../operation/operation";
import { mapRows } from "../../operation/result";
import { writtenPaths } from "../../query/change";
import { loadedOf, type Projection } from "../../query/projection";
import type { ArraySlice } from "../../query/query";
import { idKey } from "../../schema/items";
import { declaredPath } from "../../schema/paths";
import { contentKey, isSame } from "../../values/equality";
import { restoreExact } from "../../values/exact";
import { isPlainObject, itemsOf } from "../../values/objects";
import { noteLacking, notePartial } from "../../values/partial-arrays";
import { dropPath, getPath, headOf } from "../../values/paths";
import { definitionIn } from "../definition/definition";
import { conflict } from "../saving/conflicts";
import { storedRowFilter } from "./stored-row";
import { type Origin, Tracked } from "./tracked";

/** Has a plain row's partial arrays refused in a later replacement. */
export function partialArraysStep(operation: Operation): Handler | undefined {
  if (!returnsRows(operation) || operation.slices === undefined) return undefined;
  const fields = definitionIn(operation)?.rowFields;
  const slices = operation.slices.map((slice) => ({
    path: fields ? declaredPath(fields, slice.path) : slice.path,
    isMatched: "$elemMatch" in slice,
  }));
  const noted = (rows: Document[]): Document[] => {
    for (const row of rows.filter(isPlainObject)) {
      for (const { path, isMatched } of slices) {
        const items = getPath(row, path);
        if (items === undefined && isMatched) noteLacking(row, path);
        else notePartial(items);
      }
    }
    return rows;
  };
  return immediate(async (next) => mapRows(await next(operation), noted));
}

/** The row that a save starts from, the row that it is to leave, and how much of both is known. */
export interface Edited {
  readonly snapshot: Document;
  readonly wanted: Document;
  readonly origin: Origin;
}

/** The partial arrays in which a change names an item. An append needs no position. */
export function slicesEditedBy(change: Document, { slices = [] }: Projection): ArraySlice[] {
  const paths = slices.length > 0 ? (writtenPaths(change) ?? []) : [];
  return slices.filter((slice) => paths.some((path) => path.startsWith(`${slice.path}.`)));
}

/** Reads the rest of these arrays, and puts the loaded items, before and after their edits, in their places there. */
export async function amongAllItems(
  record: Tracked,
  edited: Edited,
  slices: readonly ArraySlice[],
  source: Source,
): Promise<Edited | undefined> {
  const { identities, definition } = record;
  const left = edited.origin.slices?.filter((slice) => !slices.includes(slice));
  const origin = { ...edited.origin, slices: left?.length ? left : undefined };
  const query = {
    filter: storedRowFilter(record),
    fields: slices.flatMap(({ path }) => loadedOf(origin, path)),
    limit: 1,
  };
  const [row] = (await performInternal(source, query, { kind: "find" })).rows;
  if (row === undefined) return undefined;
  restoreExact(row);
  for (const path of origin.omit) dropPath(row, path);

  let { snapshot, wanted } = edited;
  for (const slice of slices) {
    const [all, loaded, now] = [row, snapshot, wanted].map((one) => itemsOf(getPath(one, slice.path)));
    const before = all.map((item) => identities.link(item, item));
    const after = identities.link([...before, ...now.slice(loaded.length)], before);
    for (const [place, item] of loaded.entries()) {
      if (isSame(item, now[place])) continue;
      const found = placeOf(slice, place, loaded, all);
      if (found === undefined)
        throw conflict(definition, "has an array that someone else has changed since it was loaded");
      [before[found], after[found]] = [item, now[place]];
    }
    [snapshot, wanted] = [withValueAt(snapshot, slice.path, before), withValueAt(wanted, slice.path, after)];
  }
  return { snapshot, wanted, origin };
}

/**
 * An item is known by its `_id`, or else by all its values. Items that look alike can be told apart only by repeating
 * the same load.
 */
function placeOf(
  slice: ArraySlice,
  place: number,
  loaded: readonly unknown[],
  all: readonly unknown[],
): number | undefined {
  const markOf = (item: unknown): string => idKey(item) ?? contentKey(item);
  const mark = markOf(loaded[place]);
  const alike = [...all.keys()].filter((other) => markOf(all[other]) === mark);
  if (alike.length < 2) return alike[0];
  if (!("$slice" in slice)) return undefined;
  const skip = typeof slice.$slice === "number" ? Math.min(slice.$slice, 0) : slice.$slice[0];
  const start = skip < 0 ? Math.max(0, all.length + skip) : skip;
  return loaded.every((item, one) => isSame(item, all[start + one])) ? start + place : undefined;
}

function withValueAt(row: Document, path: string, value: unknown): Document {
  const key = headOf(path);
  return { ...row, [key]: key === path ? value : withValueAt(row[key], path.slice(key.length + 1), value) };
}
