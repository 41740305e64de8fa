import { MongoServerError, MongoServerSelectionError, type Document } from "mongodb";
import { ConnectionError, DuplicateKeyError, PoutineError, QueryError } from "../errors";
import { isRead, type Operation } from "../operation/operation";
import { timedOut, writeTimedOut } from "../pool/deadline";
import { isConnectionLoss, rootError } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { collectionOf } from "./options";

export const DUPLICATE_KEY = 11000;
const MAX_TIME_EXPIRED = 50;
const TOO_LARGE_CODES: unknown[] = [10334, 16493, 17419, 17420];
const TOO_LARGE =
  /larger than the maximum size|object to insert too large|"offset" is out of range|outside buffer bounds|offset is out of bounds/;

/** Gives our error for a driver's error, where we have one. */
export async function translate(error: unknown, operation: Operation, connection: Connection): Promise<unknown> {
  if (error instanceof PoutineError || !(error instanceof Error) || error === operation.options.signal?.reason)
    return error;
  const { pool, options } = operation;
  const code = error instanceof MongoServerError ? error.code : undefined;
  // What a transaction wrote is undone, whatever became of this one write.
  const sure = isRead(operation) || operation.queue?.transaction !== undefined;
  if (code === DUPLICATE_KEY) return duplicateKey(error as MongoServerError, operation, connection);
  if (code === MAX_TIME_EXPIRED && options.timeout) return (sure ? timedOut : writeTimedOut)(options.timeout, error);
  if (pool.closed) return pool.disconnected(error, sure ? undefined : "unknown");
  if (isConnectionLoss(error)) return connectionLost(error, operation, sure);
  if (isTooLarge(error)) {
    return new QueryError(
      "A document or command is over MongoDB's limit of 16 MB. Split it, or keep large content in GridFS.",
      { cause: error },
    );
  }
  return error;
}

export function isTooLarge(error: unknown): boolean {
  return (
    error instanceof Error &&
    (TOO_LARGE_CODES.includes((error as MongoServerError).code) || TOO_LARGE.test(error.message))
  );
}

function connectionLost(cause: Error, operation: Operation, sure: boolean): ConnectionError {
  const { pool, kind } = operation;
  const lost = `Lost the connection of "${pool.name}" to ${pool.settings.hosts.join(", ")}: ${cause.message.replace(/\.$/, "")}.`;
  // With no server to choose, a write of one command was not sent. One of several commands may have got part of the way.
  const unsent =
    rootError(cause) instanceof MongoServerSelectionError &&
    kind !== "bulk" &&
    kind !== "insert" &&
    !("multi" in operation && operation.multi);
  if (sure || unsent) return new ConnectionError(`${lost} Check that the server is running, and try again.`, { cause });
  return new ConnectionError(
    `${lost} The write may or may not have taken effect: read its rows before you repeat it.`,
    { cause, outcome: "unknown" },
  );
}

async function duplicateKey(
  cause: MongoServerError,
  operation: Operation,
  connection: Connection,
): Promise<DuplicateKeyError> {
  const fields = Object.keys(
    (cause.keyPattern as Document | undefined) ?? (await keysOfIndex(cause, operation, connection)),
  );
  const what = fields.length > 0 ? fields.join(" and ") : "unique key";
  const where = operation.target.collection ? `"${operation.target.collection}"` : "The collection";
  const message =
    operation.kind === "index"
      ? `${where} has rows that share their ${what}, so the index cannot be unique. Change or remove them first.`
      : `${where} already has a row with this ${what}. Use another value, or update that row.`;
  return new DuplicateKeyError(message, { fields, cause });
}

/** The error of a write of many rows names only the index. */
async function keysOfIndex({ message }: Error, operation: Operation, connection: Connection): Promise<Document> {
  const name = /index: (.+?) (?:collation: |dup key)/.exec(message)?.[1];
  if (name === "_id_") return { _id: 1 };
  const indexes = await collectionOf(operation, connection)
    .indexes()
    .catch(() => []);
  return indexes.find((index) => index.name === name)?.key ?? {};
}
