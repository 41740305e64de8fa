import type { Document } from "mongodb";
import type { Change } from "../query/change";
import type { UpdateResult } from "../types/writes";

/** Rows that arrive a batch at a time. */
export interface RowStream {
  /** Returns `null` at the end. */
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
  /** The answer of the kinds that return neither rows nor counts. */
  readonly value?: unknown;
  /** The `_version` that each written row was given. */
  readonly versions?: readonly number[];
  /** True if the request cache answered the read. */
  readonly cached?: boolean;
}

/** Tells a tracked object what became of its write, even if something fails once the row is stored. */
export interface Receipt {
  /** What was written, after hooks and timestamps have had their say. */
  documents?: Document[];
  change?: Change;
  /** The same documents, after the transforms too. */
  transformed?: Document[];
  /** For a change that was made anew for the row as it then was. */
  sent?: { readonly change: Change; readonly over: Document };
  /** Set once the server has answered. */
  result?: Result;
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

/** Adds one more chunk's result to the total of a write that is sent in chunks. */
export function added(total: Result, part: Result): Result {
  const rows = part.rows.length > 0 ? part.rows : total.rows;
  return { ...part, rows, count: total.count + part.count, modified: total.modified + part.modified };
}

export function updateResultOf({ count, modified, upsertedId }: Result): UpdateResult {
  return { matched: count, modified, upsertedId };
}

/** Passes a result's rows through `map`: now, or each batch as it arrives. */
export function mapRows(
  result: Result,
  map: (rows: Document[]) => Document[] | Promise<Document[]>,
): Result | Promise<Result> {
  const { stream } = result;
  if (stream === undefined) {
    const mapped = map(result.rows);
    return Array.isArray(mapped) ? { ...result, rows: mapped } : mapped.then((rows) => ({ ...result, rows }));
  }
  const next = async (): Promise<Document[] | null> => {
    const rows = await stream.next();
    return rows && map(rows);
  };
  return { ...result, stream: { next, close: () => stream.close() } };
}

/** The batches of a streamed read, which is closed on every exit. */
export async function* batchesIn({ stream }: Result): AsyncGenerator<Document[]> {
  try {
    for (let rows = await stream?.next(); rows; rows = await stream?.next()) yield rows;
  } finally {
    await stream?.close();
  }
}
