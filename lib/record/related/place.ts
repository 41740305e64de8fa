// The owners of a relation that are not simply a query's rows: those of some variants, or objects inside the rows.

import type { Document } from "mongodb";
import type { Marked, Place, Step } from "../../operation/related";
import { allOf } from "../../query/filters";
import { childOf, isMap, isPlainObject, itemsOf } from "../../values/objects";

export function isAmong({ values, isExcept }: Marked, mark: unknown): boolean {
  return values.includes(mark as string) !== isExcept;
}

/** How to read a row in one of its forms. */
export interface Reader {
  valueOf(object: Document, step: Step): unknown;
  markOf(object: Document, marked: Marked): unknown;
}

const STORED: Reader = {
  valueOf: (object, { key }) => childOf(object, key),
  markOf: (object, { key }) => childOf(object, key),
};

export function ownersAt(rows: readonly Document[], place: Place, reader = STORED): readonly Document[] {
  const having = (objects: readonly Document[], marked: Marked | undefined): readonly Document[] =>
    marked ? objects.filter((object) => isAmong(marked, reader.markOf(object, marked))) : objects;
  let objects = rows;
  for (const step of place.steps) {
    const values = having(objects, step.marked).map((object) => reader.valueOf(object, step));
    objects = step.layers
      .reduce((outer, layer) => outer.flatMap((one) => inside(one, layer)), values)
      .filter(isPlainObject);
  }
  return having(objects, place.marked);
}

function inside(value: unknown, layer: Step["layers"][number]): readonly unknown[] {
  if (layer === "array") return itemsOf(value);
  return isMap(value) ? [...value.values()] : isPlainObject(value) ? Object.values(value) : [];
}

/** No path reaches into a Map's values, so no filter can ask about them. */
export function isInMap({ steps }: Place): boolean {
  return steps.some(({ layers }) => layers.includes("map"));
}

/** The stored paths in a row that it takes to find the owners, and to read these paths of theirs. */
export function pathsAt(place: Place | undefined, own: readonly string[]): string[] {
  const paths: string[] = [];
  let prefix = "";
  for (const { key, layers, marked } of place?.steps ?? []) {
    if (marked) paths.push(prefix + marked.key);
    if (layers.includes("map")) return [...paths, prefix + key];
    prefix += `${key}.`;
  }
  return [...paths, ...[...(place?.marked ? [place.marked.key] : []), ...own].map((path) => prefix + path)];
}

/** Matches the rows in which one owner meets a condition. That gets what to put before the owner's paths. */
export function filterAt({ steps, marked }: Place, condition: (prefix: string) => Document, prefix = ""): Document {
  if (steps.length === 0) return allOf(markFilter(marked, prefix), condition(prefix));
  const [{ key, layers, marked: outer }, ...rest] = steps;
  const inner = filterAt({ steps: rest, marked }, condition, layers.length > 0 ? "" : `${prefix}${key}.`);
  const filter = layers.length > 0 ? { [prefix + key]: layers.reduce(($elemMatch) => ({ $elemMatch }), inner) } : inner;
  return allOf(markFilter(outer, prefix), filter);
}

function markFilter(marked: Marked | undefined, prefix: string): Document {
  return marked ? { [prefix + marked.key]: { [marked.isExcept ? "$nin" : "$in"]: marked.values } } : {};
}
