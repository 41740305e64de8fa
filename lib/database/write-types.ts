import type { Document } from "mongodb";
import type { WriteOptions } from "../query/options";

export interface InsertOptions extends Omit<WriteOptions, "collation" | "hint"> {
  /** `false` goes on past a row that fails. */
  readonly ordered?: boolean;
}

export interface ReplaceOptions extends WriteOptions {
  readonly upsert?: boolean;
}

export interface UpdateAllOptions extends ReplaceOptions {
  readonly arrayFilters?: readonly Document[];
}

export interface UpdateOptions extends UpdateAllOptions {
  readonly multi?: boolean;
}

export type UpsertOptions = Omit<UpdateOptions, "upsert">;

export interface ModifyOptions extends UpdateAllOptions {
  readonly returning?: "before" | "after";
}

export interface RemoveOptions extends WriteOptions {
  readonly multi?: boolean;
  /** Allows an empty filter. */
  readonly all?: boolean;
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

export interface IndexOptions {
  readonly name?: string;
  readonly unique?: boolean;
  readonly sparse?: boolean;
  readonly hidden?: boolean;
  readonly expireAfterSeconds?: number;
  readonly partialFilterExpression?: Document;
  readonly collation?: WriteOptions["collation"];
  readonly weights?: Document;
  readonly default_language?: string;
  readonly language_override?: string;
  readonly wildcardProjection?: Document;
  readonly bits?: number;
  readonly min?: number;
  readonly max?: number;
}

type IndexKind = 1 | -1 | "text" | "hashed" | "2d" | "2dsphere";
export type IndexKeys = string | Readonly<Record<string, IndexKind>> | readonly (readonly [string, IndexKind])[];
