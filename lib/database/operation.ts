import type { ClientSession, Db, Document } from "mongodb";
import type { Queue } from "../pool/queue";
import type { Deadline } from "../pool/deadline";
import type { Pool } from "../pool/pool";
import type { Change } from "../query/change";
import type { Query } from "../query/query";
import type { Source } from "./target";

export type ReadKind = "find" | "count" | "distinct" | "aggregate" | "mapReduce" | "explain" | "watch";
export type WriteKind = "insert" | "update" | "remove";
export type Kind = ReadKind | WriteKind | "bulk" | "index" | "command" | "driver";

/** What a call asks for beyond its query. Each kind reads the properties listed under it. */
export interface Request {
  readonly kind: Kind;
  /** The library's own bookkeeping, such as a counter's update. Models, hooks and timestamps leave it alone. */
  readonly derived?: boolean;

  // find, aggregate
  readonly streamed?: boolean;
  /** One row, from this end of the order. */
  readonly edge?: "first" | "last";
  /** Reads the rows of each of these filters in turn. The result's `value` is the last row's sort keys, if more follow. */
  readonly keyset?: readonly Document[];
  /** Makes skip and limit count for each of these values of the key. More rows than that may come back. */
  readonly per?: { readonly key: string; readonly values: readonly unknown[] };
  /** Keeps each number's BSON type, for rows that are to be stored again. */
  readonly exact?: boolean;
  readonly pipeline?: Document[];

  // distinct
  readonly field?: string;

  // insert, bulk
  readonly documents?: Document[];
  /** The ids that we made, at their documents' places. Only those rows are safe to send twice. */
  readonly ownIds?: readonly unknown[];
  readonly requests?: readonly Operation[];
  /** The caller's own items, for `error.stored`. */
  readonly given?: readonly unknown[];
  readonly ordered?: boolean;

  // update, remove
  readonly change?: Change;
  readonly multi?: boolean;
  readonly upsert?: boolean;
  readonly arrayFilters?: Document[];
  /** Makes it a find-and-modify. */
  readonly returning?: "before" | "after";
  /** Paths whose stored values a replacement keeps, each with the value to use where there is none. */
  readonly carry?: Document;
  /** A step needs this write's own counts, which a bulk command would not give. */
  readonly observed?: boolean;

  // command, index, mapReduce, explain
  readonly command?: Document;

  // driver
  readonly work?: (db: Db, session: ClientSession | undefined) => unknown;
}

/** Every read and write becomes one of these. Steps pass on changed copies. */
export interface Operation extends Query, Request, Source {
  readonly pool: Pool;
  /** The pin's or transaction's queue, as it was when the operation was issued. */
  readonly queue: Queue | undefined;
  readonly deadline: Deadline | undefined;
}

/** Rows that arrive a batch at a time. */
export interface RowStream {
  /** Gives `null` at the end. */
  next(): Promise<Document[] | null>;
  close(): Promise<void>;
}

export interface Result {
  readonly rows: Document[];
  /** In place of `rows`, for a streamed read. */
  readonly stream?: RowStream;
  /** The rows that were counted, inserted, matched or removed. */
  readonly count: number;
  readonly modified: number;
  readonly upsertedId: unknown;
  /** The answer of the kinds that give neither rows nor counts. */
  readonly value?: unknown;
  /** What was written, where a step changed it. A model brings its instance up to date from these. */
  readonly written?: Pick<Request, "documents" | "change">;
  readonly versions?: readonly number[];
}

export function resultOf({
  rows = [],
  count = 0,
  modified = 0,
  upsertedId = null,
  stream,
  value,
}: Partial<Result>): Result {
  return { rows, stream, count, modified, upsertedId, value };
}

/** Passes a result's rows through `map`: now, or each batch as it arrives. */
export async function mapRows(
  result: Result,
  map: (rows: Document[]) => Document[] | Promise<Document[]>,
): Promise<Result> {
  const { stream } = result;
  if (stream === undefined) return { ...result, rows: await map(result.rows) };
  const next = async (): Promise<Document[] | null> => {
    const rows = await stream.next();
    return rows && map(rows);
  };
  return { ...result, stream: { next, close: () => stream.close() } };
}

export function isRowWrite({ kind }: Request): boolean {
  return kind === "insert" || kind === "update" || kind === "remove";
}

export function isRead({ kind, pipeline }: Request): boolean {
  if (kind === "aggregate") return !pipeline?.some((stage) => "$out" in stage || "$merge" in stage);
  return (
    kind === "find" ||
    kind === "count" ||
    kind === "distinct" ||
    kind === "mapReduce" ||
    kind === "explain" ||
    kind === "watch"
  );
}

export function hasFilter({ kind }: Request): boolean {
  return kind !== "insert" && kind !== "bulk" && kind !== "index" && kind !== "command" && kind !== "driver";
}

/** The places of the documents that a failed insert stored all the same. */
export function storedPlaces({ given = [] }: Request, error: unknown): number[] {
  const stored = new Set((error as { stored?: unknown[] } | undefined)?.stored);
  // An item that was given twice was stored once.
  return given.flatMap((item, place) => (stored.delete(item) ? [place] : []));
}

export function withStored(error: unknown, stored: unknown[]): unknown {
  if (error instanceof Error)
    Object.defineProperty(error, "stored", { value: stored, configurable: true, writable: true });
  return error;
}
