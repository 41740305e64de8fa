import { BSON, MongoBulkWriteError, MongoServerError, type Document } from "mongodb";
import type { Insert } from "../operation/operation";
import { resultOf, withStored, type Result } from "../operation/result";
import { acrossFailover, isConnectionLoss, shouldResend } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { filtersFor } from "../query/id-filters";
import { keyOf } from "../values/equality";
import { DUPLICATE_KEY, isTooLarge, translate } from "./errors";
import { collectionOf, writeOptions } from "./options";

const MAX_DOCUMENT_BYTES = 16 * 1024 * 1024;

/** One document on its way, and what became of it. With neither `stored` nor `error`, it was not tried. */
export interface Row {
  readonly document: Document;
  /** Its id is one that we made, so a row with that id can only be this one. */
  readonly own: boolean;
  resent?: boolean;
  stored?: boolean;
  error?: unknown;
}

export function rowsOf({ documents, ownIds }: Insert): Row[] {
  return documents.map((document, place) => ({ document, own: document._id === ownIds[place] }));
}

export async function insert(operation: Insert, connection: Connection, rows = rowsOf(operation)): Promise<Result> {
  await insertRows(rows, operation, connection);
  const failed = rows.find((row) => row.error !== undefined);
  if (failed === undefined) return resultOf({ count: rows.length });
  const stored = operation.given.filter((_, place) => rows[place].stored);
  throw withStored(await translate(failed.error, operation, connection), stored);
}

/** Sends the rows until each is stored, has failed, or lies behind a failure in an ordered insert. */
export async function insertRows(rows: Row[], operation: Insert, connection: Connection): Promise<void> {
  let pending = rows;
  for (let attempt = 1; pending.length > 0; attempt++) {
    try {
      await sendRows(pending, operation, connection);
      for (const row of pending) row.stored = true;
      return;
    } catch (error) {
      if (isConnectionLoss(error)) await noteLoss(error, pending, operation, attempt);
      else await noteRefusal(error, pending, operation, connection);
    }
    const firstFailure = operation.ordered ? rows.findIndex((row) => row.error !== undefined) : -1;
    pending = (firstFailure < 0 ? rows : rows.slice(0, firstFailure)).filter(
      (row) => !row.stored && row.error === undefined,
    );
  }
}

function sendRows(rows: Row[], operation: Insert, connection: Connection): Promise<unknown> {
  const collection = collectionOf(operation, connection);
  const options = writeOptions(operation, connection);
  if (rows.length === 1) return collection.insertOne(rows[0].document, options);
  return collection.insertMany(
    rows.map((row) => row.document),
    { ...options, ordered: operation.ordered },
  );
}

async function noteLoss(error: unknown, rows: Row[], { queue, ordered }: Insert, attempt: number): Promise<void> {
  const repeatable = ordered ? rows.every((row) => row.own) : rows.some((row) => row.own);
  const resend = repeatable && !queue?.transaction && (await shouldResend(error, attempt));
  for (const row of rows) {
    if (resend && row.own) row.resent = true;
    else row.error = error;
  }
}

async function noteRefusal(error: unknown, rows: Row[], operation: Insert, connection: Connection): Promise<void> {
  const refusals = error instanceof MongoBulkWriteError ? [error.writeErrors].flat() : [];
  if (refusals.length > 0) {
    for (const { index, code, errmsg, errInfo } of refusals)
      rows[index].error = new MongoServerError({ message: errmsg, code, errInfo });
    const tried = operation.ordered ? rows.slice(0, refusals[0].index) : rows;
    // A refusal aborts a transaction, and with it the rows that came before.
    for (const row of tried) if (operation.queue?.transaction) row.error ??= rows[refusals[0].index].error;
    for (const row of tried) row.stored = row.error === undefined;
  } else {
    // The driver refuses all of the rows for one that is too large, before it sends any.
    const oversized = isTooLarge(error)
      ? rows.filter((row) => BSON.calculateObjectSize(row.document) >= MAX_DOCUMENT_BYTES)
      : [];
    for (const row of oversized.length > 0 ? oversized : rows) row.error = error;
  }
  if (rows.some((row) => row.resent && (row.error as MongoServerError | undefined)?.code === DUPLICATE_KEY)) {
    const doubtful = rows.filter((row) => row.resent && !row.stored);
    await findEarlierCopies(doubtful, operation, connection).catch((failure: unknown) => {
      for (const row of doubtful) row.error = failure;
    });
  }
}

/** The duplicate may be the row itself, from the first sending, whichever unique index was the one to notice. */
async function findEarlierCopies(rows: Row[], operation: Insert, connection: Connection): Promise<void> {
  const found = new Set<string>();
  for (const filter of filtersFor(rows.map((row) => row.document._id))) {
    const read = (): Promise<unknown[]> =>
      collectionOf(operation, connection).distinct("_id", filter, { readPreference: "primary" });
    for (const id of await acrossFailover(read)) found.add(keyOf(id));
  }
  for (const row of rows)
    if (found.has(keyOf(row.document._id))) Object.assign(row, { stored: true, error: undefined });
}
