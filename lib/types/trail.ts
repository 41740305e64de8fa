import type { Document } from "mongodb";

/** Returns the author of a write, such as a user's id, from the context of `withContext` and `scope.context`. */
export type AuthorOf = (context: Document) => unknown;

/** The options of `versioned`. */
export interface VersionedOptions {
  /** Returns the author of a write from its context. Each version then records its author and its time, for `trail`. */
  readonly by?: AuthorOf | undefined;
}

/** One write of a row, as `trail` lists it. `By` is the type of the author. */
export interface TrailEntry<By = unknown> {
  /** The version that the write made. A removal for good has the number of the version that it removed. */
  version: number;
  /** What the write was. A soft delete is a `"remove"`, and an undelete an `"update"`. */
  kind: "insert" | "update" | "remove";
  /** The author, or `null` if none was recorded. */
  by: By | null;
  /** When the write was made, by the writer's clock, or `null` if the writer kept no audit. */
  at: Date | null;
  /**
   * The old and the new value of each path that changed, with `undefined` for no value. A hidden field has `undefined`
   * on both sides.
   */
  changes: Record<string, [old: unknown, now: unknown]>;
}
