import type { Document } from "mongodb";
import type { RowWrite } from "../../operation/operation";
import type { Result } from "../../operation/result";
import { mayWrite } from "../../query/change";

/** What one write did to some rows that were alike in every field that an observer needs to see. */
export interface Move {
  /**
   * The rows that the write was sent to, with at least their `_id` and shard key. Rivals may have got to some of them
   * first, so only `count` is exact.
   */
  readonly rows: readonly Document[];
  readonly count: number;
  /** Missing for rows that were made. */
  readonly before?: Document;
  /** Missing for rows that were removed. */
  readonly after?: Document;
}

/** Keeps something elsewhere in step with the rows that one write changes. */
export interface RowObserver {
  /** The top-level fields whose values it needs, from before and after. With none, it only hears which rows were written. */
  readonly fields: readonly string[];
  moved(moves: readonly Move[]): Promise<void>;
}

/** Sends the write of one row, with what has to be done around it. */
export type WriteAround = (write: () => Promise<Result>) => Promise<Result>;

/** Has each row written on the condition of its `_version`, which goes up by one. */
export interface Numbering {
  /** What to read of each row, where not all of it is needed. */
  readonly fields: readonly string[] | undefined;
  /** What a write sets in a row to give it this version. */
  valuesFor(version: number, isNew: boolean): Document;
  /** Matches a row for as long as it is at the version that was read. */
  unchanged(row: Document): Document;
  /** Sees the rows before they are written. The rows that it returns are written alone, each in its own way. */
  beforeWriting(rows: Document[]): Promise<Map<Document, WriteAround>>;
  firstVersion(row: Document): Promise<number>;
}

/** True for inserts, removals and upserts too. */
export function writesTo(write: RowWrite, fields: readonly string[]): boolean {
  return write.kind !== "update" || !!write.upsert || mayWrite(write.change, fields);
}
