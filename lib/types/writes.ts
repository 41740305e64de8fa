import type { Document } from "mongodb";
import type { WriteOptions } from "../query/options";

export interface InsertOptions extends Omit<WriteOptions, "collation" | "hint"> {
  /** `false` goes on past a row that fails. */
  readonly ordered?: boolean | undefined;
}

export interface ReplaceOptions extends WriteOptions {
  readonly upsert?: boolean | undefined;
}

export interface UpdateAllOptions extends ReplaceOptions {
  readonly arrayFilters?: readonly Document[] | undefined;
}

export interface UpdateOptions extends UpdateAllOptions {
  readonly multi?: boolean | undefined;
}

export type UpsertOptions = Omit<UpdateOptions, "upsert">;

export interface ModifyOptions extends UpdateAllOptions {
  readonly returning?: "before" | "after" | undefined;
}

export interface RemoveOptions extends WriteOptions {
  readonly multi?: boolean | undefined;
  /** Allows an empty filter. */
  readonly all?: boolean | undefined;
}

export interface UpdateResult {
  matched: number;
  modified: number;
  /** The id of the row that an upsert made, or `null`. */
  upsertedId: unknown;
}

export interface BulkResult {
  insertedCount: number;
  matchedCount: number;
  modifiedCount: number;
  deletedCount: number;
  upsertedCount: number;
  /** By the place of the request. */
  insertedIds: Record<number, unknown>;
  upsertedIds: Record<number, unknown>;
}

export interface CreateOptions extends InsertOptions, Pick<SaveOptions, "validate"> {}

export interface SaveOptions extends WriteOptions {
  /** `false` checks the types only, and runs no rule and no `validate` hook. */
  readonly validate?: boolean | undefined;
}
