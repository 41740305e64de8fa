// A row is known by its `_id` and its shard key together. Two shards may each hold a row with one `_id`, and a router
// sends a command to one shard only if its filter has the key. Every filter for rows that were read is made here.
import chunk from "lodash/chunk";
import groupBy from "lodash/groupBy";
import type { Document } from "mongodb";
import { allOf } from "../query/filters";
import { exactly, filtersFor, onlyRow, sameText } from "../query/id-filters";
import { literal } from "../query/selector";
import { keyOf } from "../values/equality";
import { getPath, isWithin } from "../values/paths";
import type { Issued, Source } from "./operation";

/** The server plans each value of the key as a branch of its own. */
const KEYED_ROWS_PER_COMMAND = 1000;
const NO_PATHS: readonly string[] = [];

/** Where the rows are, and the collation under which a filter for them will run. */
export type RowsAt = Source & Partial<Pick<Issued, "options">>;

/** The stored paths that a row is known by, beside its `_id`. */
export function keyPathsOf(source: Source): readonly string[] {
  const key = source.wiring.shardKeyOf(source);
  return key ? key.map(([path]) => path).filter((path) => !isWithin(path, "_id")) : NO_PATHS;
}

/** To a cluster, a missing field of the key is null. */
export function keyValuesOf(source: Source, row: Document): unknown[] {
  return keyPathsOf(source).map((path) => getPath(row, path) ?? null);
}

/** A string that two rows share only if they are the same row. */
export function identityOf(source: Source, row: Document): string {
  return [row._id, ...keyValuesOf(source, row)].map(keyOf).join("\0");
}

/** Matches the rows that have this row's shard key. It is empty where none is declared. */
export function keyFilter(at: RowsAt, row: Document): Document {
  const values = keyValuesOf(at, row);
  const clauses = keyPathsOf(at).map((path, place) => sameText(path, values[place], at.options?.collation));
  return allOf(...clauses);
}

/** Matches one row. */
export function rowFilter(at: RowsAt, row: Document): Document {
  return { _id: literal(row._id), ...keyFilter(at, row) };
}

/** Matches one row, as long as it still meets `filter`. */
export function rowStillMatching(at: RowsAt, row: Document, filter: Document): Document {
  return onlyRow(allOf(keyFilter(at, row), filter), row._id, at.options?.collation);
}

/** Matches these rows. */
export function rowsFilter(at: RowsAt, rows: readonly Document[]): Document {
  const withIds = (some: readonly Document[]): Document => exactly(idsOf(some), at.options?.collation);
  if (rows.length === 0 || keyPathsOf(at).length === 0) return withIds(rows);
  const groups = Object.values(groupBy(rows, (row) => keyOf(keyValuesOf(at, row))));
  const filters = groups.map((some) => allOf(keyFilter(at, some[0]), withIds(some)));
  return filters.length === 1 ? filters[0] : { $or: filters };
}

/** Filters, each small enough for a command, that together match these rows as long as they still meet `filter`. */
export function filtersForRows(at: RowsAt, rows: readonly Document[], filter: Document = {}): Document[] {
  if (keyPathsOf(at).length === 0) return filtersFor(idsOf(rows), filter, at.options?.collation);
  return chunk(rows, KEYED_ROWS_PER_COMMAND).map((some) => allOf(filter, rowsFilter(at, some)));
}

export function idsOf(rows: readonly Document[]): unknown[] {
  return rows.map(({ _id }) => _id);
}
