import type { Document } from "mongodb";
import type { WriteOptions } from "../query/options";

/** The options of `insert` and `bulk`. */
export interface InsertOptions extends Omit<WriteOptions, "collation" | "hint"> {
  /** With `false`, goes on past a row or request that fails. Default: `true`. */
  readonly ordered?: boolean | undefined;
}

/** The options of `replace`. */
export interface ReplaceOptions extends WriteOptions {
  /** Inserts a row if none matches. */
  readonly upsert?: boolean | undefined;
}

/** The options of `updateAll`. */
export interface UpdateAllOptions extends ReplaceOptions {
  /** Chooses the items that a path such as `"lines.$[line].qty"` updates. */
  readonly arrayFilters?: readonly Document[] | undefined;
}

/** The options of `update`. `upsert` takes the same, without the option `upsert`. */
export interface UpdateOptions extends UpdateAllOptions {
  /** Updates every row that matches, and not only one. */
  readonly multi?: boolean | undefined;
}

export type UpsertOptions = Omit<UpdateOptions, "upsert">;

/** The options of `upsertAll`. `Key` is the paths of the rows. */
export interface UpsertAllOptions<Key = string> extends Omit<WriteOptions, "collation" | "hint"> {
  /** The field or fields that identify a row. */
  readonly by: Key | readonly Key[];
  /** Is called after each batch with the result so far, and is awaited. */
  readonly onProgress?: ((progress: UpsertAllProgress) => unknown) | undefined;
}

/** The result of `upsertAll`. */
export interface UpsertAllResult {
  /** How many rows were made. */
  inserted: number;
  /** How many rows matched a stored row, whether or not they changed it. */
  updated: number;
  /** The rows that were not stored, in the order of the source. */
  failed: {
    /** The row's position in the source, from 0. */
    index: number;
    /** The messages for each path, as in a `ValidationError`. Those about the whole row are under `""`. */
    errors: Record<string, string[]>;
  }[];
}

/** What `onProgress` of `upsertAll` gets. */
export interface UpsertAllProgress extends Readonly<UpsertAllResult> {
  /** How many rows from the start of the source are stored or have failed. An import can resume from here. */
  readonly done: number;
}

/** The options of `modify`. */
export interface ModifyOptions extends UpdateAllOptions {
  /** Whether to resolve to the row as it was before or after the change. Default: `"after"`. */
  readonly returning?: "before" | "after" | undefined;
}

/** The options of `remove`, `undelete` and `purge`. */
export interface RemoveOptions extends WriteOptions {
  /** With `false`, takes only one of the rows that match. Default: `true`. */
  readonly multi?: boolean | undefined;
  /** Allows an empty filter, which matches every row. */
  readonly all?: boolean | undefined;
}

/** The result of `update`, `updateAll`, `replace` and `upsert`. */
export interface UpdateResult {
  /** How many rows matched the filter. */
  matched: number;
  /** How many rows were changed. */
  modified: number;
  /** The id of the row that an upsert inserted, or `null`. */
  upsertedId: unknown;
}

/** The result of `bulk`. */
export interface BulkResult {
  /** How many rows `insertOne` requests inserted. */
  insertedCount: number;
  /** How many rows the updates and replacements matched. */
  matchedCount: number;
  /** How many rows the updates and replacements changed. */
  modifiedCount: number;
  /** How many rows were removed. */
  deletedCount: number;
  /** How many rows the upserts inserted. */
  upsertedCount: number;
  /** The ids of the inserted rows, by the place of their request. */
  insertedIds: Record<number, unknown>;
  /** The ids of the rows that upserts inserted, by the place of their request. */
  upsertedIds: Record<number, unknown>;
}

/** The options of `create`. */
export interface CreateOptions extends InsertOptions, Pick<SaveOptions, "validate"> {}

/** The options of `save`, and of an instance's `update`. */
export interface SaveOptions extends WriteOptions {
  /** With `false`, checks only types, access levels and `immutable`, and runs no rule and no `validate` hook. */
  readonly validate?: boolean | undefined;
}

/** The result of `findOrCreate`. */
export interface FoundOrCreated<Row> {
  /** The row that was there, or the new row. */
  row: Row;
  /** Whether this call has made the row. */
  created: boolean;
}
