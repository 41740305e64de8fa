// What a change does to some top-level fields of a row, and the conditions that hold those fields still.
import type { Document } from "mongodb";
import type { RowChange, Update } from "../../operation/operation";
import { isReplacement, writtenPaths, type Change } from "../../query/change";
import { clausesOf, equalityOf, filterOf, uses } from "../../query/filters";
import { bsonSize } from "../../values/batches";
import { getOwn } from "../../values/objects";
import { headOf } from "../../values/paths";

const MAX_REPEATED_BYTES = 1024;
const NOT_REPEATED = ["$text", "$near", "$nearSphere", "$where", "$function", "$rand", "$sampleRate"];

/** True where a change sets the fields plainly, if at all. */
export function isPredictable({ change, carry = {} }: Update, fields: readonly string[]): boolean {
  if (isReplacement(change)) return !fields.some((field) => Object.hasOwn(carry, field));
  const { $set, $unset } = Array.isArray(change) ? ({} as Document) : change;
  const plain = Object.keys({ ...$set, ...$unset }).filter((path) => !path.includes("."));
  const isPlain = (path: string): boolean => plain.includes(path) || !fields.includes(headOf(path));
  return fields.length === 0 || !!writtenPaths(change)?.every(isPlain);
}

export function writtenFields(change: Change): string[] | undefined {
  return writtenPaths(change)?.map((path) => headOf(path));
}

/** Right only for the top-level fields that a change sets plainly, or leaves alone. */
export function predicted(row: Document, change: Change): Document {
  if (Array.isArray(change)) return row;
  if (isReplacement(change)) return { _id: row._id, ...change };
  const after = { ...row, ...change.$set };
  for (const path of Object.keys(change.$unset ?? {})) delete after[path];
  return after;
}

/**
 * A row whose version has not moved still matches, but a router needs the shard key, and `$` its position. A filter
 * that is costly to repeat for each row, or that would make a new random choice, is reduced to its equalities.
 */
export function filterWithVersion(write: RowChange): Document {
  const { filter } = write;
  const isPositional = write.kind === "update" && writtenPaths(write.change)?.some((path) => /\.\$(\.|$)/.test(path));
  if (isPositional || (bsonSize(filter) <= MAX_REPEATED_BYTES && !uses(filter, NOT_REPEATED))) return filter;
  return filterOf(clausesOf(filter).filter((clause) => equalityOf(clause) !== undefined));
}

/** In `$expr`, since a plain filter for a value also matches an array that holds the value. */
export function sameFields(row: Document, fields: readonly string[]): Document {
  return fields.length > 0 ? { $expr: { $and: fields.map((field) => isAsIn(row, field)) } } : {};
}

function isAsIn(row: Document, field: string): Document {
  const value = getOwn(row, field);
  return { $eq: value === undefined ? [{ $type: `$${field}` }, "missing"] : [`$${field}`, { $literal: value }] };
}
