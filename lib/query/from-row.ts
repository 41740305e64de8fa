// Writes that hold values which only the server can put in place. See values/unwritable.ts.
import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { fingerprint } from "../values/equality";
import { keyOrderOf, withKeyOrder } from "../values/hidden-form";
import { isPlainObject, mapValues } from "../values/objects";
import { withoutPositions } from "../values/paths";
import { expressionFor, hasUnwritable, Unwritable } from "../values/unwritable";

export function needsRow(value: unknown): boolean {
  return hasUnwritable(value, (found) => found.needsRow);
}

/** The same value, in which each that needs a row says where this row has it. One that the row lacks is left as it is. */
export function takenFrom<T>(row: Document, value: T): T {
  if (!needsRow(value)) return value;
  const places = new Map(placesIn(row, "$$ROOT"));
  const placed = (part: unknown): unknown => {
    if (!needsRow(part)) return part;
    if (part instanceof Unwritable) return new Unwritable(part.type, part.nearest, places.get(markOf(part)));
    return isPlainObject(part) ? withKeyOrder(mapValues(part, placed), keyOrderOf(part)) : (part as []).map(placed);
  };
  return placed(value) as T;
}

function markOf({ type, nearest }: Unwritable): string {
  return type + fingerprint(nearest);
}

function placesIn(value: unknown, at: unknown): [mark: string, expression: unknown][] {
  if (!needsRow(value)) return [];
  if (value instanceof Unwritable)
    return [[markOf(value), { $cond: [{ $eq: [{ $type: at }, value.type] }, at, null] }]];
  if (!Array.isArray(value))
    return Object.entries(value as Document).flatMap(([key, part]) =>
      placesIn(part, { $getField: { field: { $literal: key }, input: at } }),
    );
  const items = { $let: { vars: { items: at }, in: { $cond: [{ $isArray: "$$items" }, "$$items", []] } } };
  return value.flatMap((item, place) => placesIn(item, { $arrayElemAt: [items, place] }));
}

/** Matches a row for as long as these top-level fields stay as they are, where a plain filter could not name their values. */
export function sameUnwritables(row: Document, keys: readonly string[]): Document {
  const $and = keys
    .filter((key) => hasUnwritable(row[key]))
    .map((key) => ({ $eq: [`$${key}`, expressionFor(takenFrom(row, row[key]))] }));
  return $and.length > 0 ? { $expr: { $and } } : {};
}

/** Operators as a pipeline. Where there is none for them, a date is sent to the nearest second or so, and the rest is refused. */
export function asPipeline(change: Document, upsert = false): Document | Document[] {
  const { $set = {}, $unset = {}, $inc = {}, $setOnInsert = {}, ...others } = change;
  const paths = Object.keys({ ...$set, ...$unset, ...$inc });
  if (
    Object.keys({ ...others, ...(upsert && $setOnInsert) }).length > 0 ||
    paths.some((path) => withoutPositions(path) !== path)
  ) {
    if (!hasUnwritable(change, ({ type, expression }) => type !== "date" && expression !== undefined)) return change;
    throw new QueryError(
      "This save rewrites an array with a DBPointer or a BSON undefined, which cannot be kept beside the operators that a hook has added. Take that value out of the array, or save without the hook.",
    );
  }
  const fields = {
    ...mapValues($set, expressionFor),
    ...mapValues($unset, () => "$$REMOVE"),
    ...mapValues($inc, (by, path) => ({ $add: [{ $ifNull: [`$${path}`, 0] }, { $literal: by }] })),
  };
  return [{ $set: fields }];
}
