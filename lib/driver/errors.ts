import { type Document, MongoServerError } from "mongodb";
import { ConnectionError, DuplicateKeyError, PoutineError, QueryError } from "../errors";
import type { Operation } from "../operation/operation";
import { accessAdvice } from "../pool/connect-advice";
import { timedOut, writeTimedOut } from "../pool/deadline";
import { explainDenial, isDenial } from "../pool/denials";
import { isOf } from "../pool/error-classes";
import { isConnectionLoss } from "../pool/failover";
import { closedClient } from "../pool/given-client";
import type { Connection } from "../pool/lender";
import { isUnknown, type Outcome, withOutcome } from "../pool/outcome";
import { STAND_IN } from "../query/index-keys";
import { isError } from "../values/objects";
import { limitOfCluster, limitOfCollection } from "./collection-limits";
import { limitOfJoin } from "./join-limits";
import { collectionOf } from "./options";
import { limitOfReport } from "./report-limits";

const DUPLICATE_KEY = 11000;
const INDEX_NOT_FOUND = 27;
const MAX_TIME_EXPIRED = 50;
/** A row's language is no string, or is none that a text index knows. */
const LANGUAGE_CODES: unknown[] = [17261, 17262];
const TOO_LARGE_CODES: unknown[] = [10334, 16493, 17419, 17420];
const TOO_LARGE =
  /larger than the maximum size|object to insert too large|"offset" is out of range|outside buffer bounds|offset is out of bounds/;

/**
 * Returns our error for a driver's error, if we have a match. A write command passes its `outcome`; a read changes
 * nothing.
 */
export async function translate(
  error: unknown,
  operation: Operation,
  connection: Connection,
  outcome: Outcome = "unapplied",
): Promise<unknown> {
  if (isUnknown(error) || error === operation.options.signal?.reason) return error;
  const { timeout } = operation.options;
  if (timeout && isOf(error, MongoServerError) && error.code === MAX_TIME_EXPIRED)
    return (outcome === "unapplied" ? timedOut : writeTimedOut)(timeout, error);
  return withOutcome(await ourError(error, operation, connection), outcome);
}

async function ourError(error: unknown, operation: Operation, connection: Connection): Promise<unknown> {
  if (error instanceof PoutineError || !isError(error)) return error;
  const { pool } = operation;
  if (isOf(error, MongoServerError) && error.code === DUPLICATE_KEY) return duplicateKey(error, operation, connection);
  const isDenied = isDenial(explainDenial(error, pool));
  if (pool.closed) return pool.disconnected(error);
  if (isDenied) return error;
  const closed = closedClient(error, pool.name, pool.settings);
  if (closed) return closed;
  if (isConnectionLoss(error)) return connectionLost(error, operation);
  if (isOf(error, MongoServerError) && error.code === INDEX_NOT_FOUND && "search" in operation) {
    return new QueryError(
      `search needs a text index, which "${operation.target.collection}" does not have. Make one with index({ title: "text" }), or list that in the model's indexes and sync.`,
      { cause: error },
    );
  }
  if (isOf(error, MongoServerError) && LANGUAGE_CODES.includes(error.code)) {
    return new QueryError(
      `A text index of "${operation.target.collection}" reads a row's field "language", or the one that its language_override names, as the language of the text, and a row has a value there that MongoDB does not know as one. Store one such as "en" or "none", or make the index with language_override: "text_language", which frees the field.`,
      { cause: error },
    );
  }
  const limited =
    isOf(error, MongoServerError) && (limitOfCluster(error, operation) ?? limitOfCollection(error, operation));
  if (limited) return limited;
  const ofStage = isOf(error, MongoServerError) && (limitOfReport(error, operation) ?? limitOfJoin(error, operation));
  if (ofStage) return ofStage;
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
    isError(error) && (TOO_LARGE_CODES.includes((error as MongoServerError).code) || TOO_LARGE.test(error.message))
  );
}

function connectionLost(cause: Error, { pool }: Operation): ConnectionError {
  const lost = `Lost the connection of "${pool.name}" to ${pool.settings.hosts.join(", ")}: ${cause.message.replace(/\.$/, "")}.`;
  const fix = accessAdvice(cause, pool.settings) ?? "Check that the server is running, and try again.";
  return new ConnectionError(`${lost} ${fix}`, { cause });
}

async function duplicateKey(
  cause: MongoServerError,
  operation: Operation,
  connection: Connection,
): Promise<DuplicateKeyError> {
  const fields = Object.keys(
    (cause.keyPattern as Document | undefined) ?? (await keysOfIndex(cause, operation, connection)),
  ).filter((field) => !field.startsWith(STAND_IN));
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
    .indexes({ readPreference: "primary" })
    .catch(() => []);
  return indexes.find((index) => index.name === name)?.key ?? {};
}
