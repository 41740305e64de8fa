// Arrays that were loaded in part, by `slice` or `elemMatch`. An item's place among those is not its place in the row.

import type { Document } from "mongodb";
import { performInternal } from "../../operation/internal";
import { givesRows, type Handler, immediate, type Operation, type Source } from "../../operation/operation";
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
  if (!givesRows(operation) || operation.parts === undefined) return undefined;
  const fields = definitionIn(operation)?.rowFields;
  const parts = operation.parts.map((part) => ({
    path: fields ? declaredPath(fields, part.path) : part.path,
    isMatched: "$elemMatch" in part,
  }));
  const noted = (rows: Document[]): Document[] => {
    for (const row of rows.filter(isPlainObject)) {
      for (const { path, isMatched } of parts) {
        const items = getPath(row, path);
        if (items === undefined && isMatched) noteLacking(row, path);
        else notePartial(items);
      }
    }
    return rows;
  };
  return immediate(async (next) => mapRows(await next(operation), noted));
}

/** The row that a save starts from, the one that it is to leave, and how much of both is known. */
export interface Edited {
  readonly snapshot: Document;
  readonly wanted: Document;
  readonly origin: Origin;
}

/** The partial arrays in which a change names an item. An append needs no position. */
export function slicesEditedBy(change: Document, { parts = [] }: Projection): ArraySlice[] {
  const paths = parts.length > 0 ? (writtenPaths(change) ?? []) : [];
  return parts.filter((part) => paths.some((path) => path.startsWith(`${part.path}.`)));
}

/** Reads the rest of these arrays, and puts the loaded items, before and after their edits, in their places there. */
export async function amongAllItems(
  record: Tracked,
  edited: Edited,
  parts: readonly ArraySlice[],
  source: Source,
): Promise<Edited | undefined> {
  const { identities, definition } = record;
  const left = edited.origin.parts?.filter((part) => !parts.includes(part));
  const origin = { ...edited.origin, parts: left?.length ? left : undefined };
  const query = {
    filter: storedRowFilter(record),
    fields: parts.flatMap(({ path }) => loadedOf(origin, path)),
    limit: 1,
  };
  const [row] = (await performInternal(source, query, { kind: "find" })).rows;
  if (row === undefined) return undefined;
  restoreExact(row);
  for (const path of origin.omit) dropPath(row, path);

  let { snapshot, wanted } = edited;
  for (const part of parts) {
    const [all, loaded, now] = [row, snapshot, wanted].map((one) => itemsOf(getPath(one, part.path)));
    const before = all.map((item) => identities.link(item, item));
    const after = identities.link([...before, ...now.slice(loaded.length)], before);
    for (const [place, item] of loaded.entries()) {
      if (isSame(item, now[place])) continue;
      const found = placeOf(part, place, loaded, all);
      if (found === undefined)
        throw conflict(definition, "has an array that someone else has changed since it was loaded");
      [before[found], after[found]] = [item, now[place]];
    }
    [snapshot, wanted] = [withValueAt(snapshot, part.path, before), withValueAt(wanted, part.path, after)];
  }
  return { snapshot, wanted, origin };
}

/** An item is known by its `_id`, or else by all its values. Of several that look alike, only the same load can tell which. */
function placeOf(
  part: ArraySlice,
  place: number,
  loaded: readonly unknown[],
  all: readonly unknown[],
): number | undefined {
  const markOf = (item: unknown): string => idKey(item) ?? contentKey(item);
  const mark = markOf(loaded[place]);
  const alike = [...all.keys()].filter((other) => markOf(all[other]) === mark);
  if (alike.length < 2) return alike[0];
  if (!("$slice" in part)) return undefined;
  const skip = typeof part.$slice === "number" ? Math.min(part.$slice, 0) : part.$slice[0];
  const start = skip < 0 ? Math.max(0, all.length + skip) : skip;
  return loaded.every((item, one) => isSame(item, all[start + one])) ? start + place : undefined;
}

function withValueAt(row: Document, path: string, value: unknown): Document {
  const key = headOf(path);
  return { ...row, [key]: key === path ? value : withValueAt(row[key], path.slice(key.length + 1), value) };
}
