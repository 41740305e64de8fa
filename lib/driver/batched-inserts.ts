import {
  BSON,
  MongoBulkWriteError,
  MongoServerError,
  MongoWriteConcernError,
  type WriteConcernErrorData,
} from "mongodb";
import type { Insert } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { Batcher, MAX_BATCH_BYTES, ownCopy } from "../pool/batching";
import { isConnectionLoss, rootError } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { execute } from "./execute";
import { failureOf, insert, insertRows, ROWS_PER_REPLY, rowsOf } from "./insert";
import type { Row } from "./insert-failures";

/** The least room that a row with its caller's id takes in a batch: after a lost reply, no read can tell whose row that is. */
const BYTES_PER_GIVEN_ID = Math.floor(MAX_BATCH_BYTES / ROWS_PER_REPLY);

const batcher = new Batcher<Insert, Result>(insertTogether);

/** Gives nothing for an insert that has to go alone. */
export function sendBatchedInsert(operation: Insert): Promise<Result> | undefined {
  const { documents, ownIds, pool, target, deadline } = operation;
  if (documents.length !== 1) return undefined;
  let bytes: number;
  try {
    bytes = BSON.calculateObjectSize(documents[0]);
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
  if (documents[0]._id !== ownIds[0]) bytes = Math.max(bytes, BYTES_PER_GIVEN_ID);
  return bytes > MAX_BATCH_BYTES ? undefined : batcher.join(pool, target.collection, operation, bytes, deadline);
}

async function insertTogether(operations: Insert[], connection: Connection): Promise<(Result | Promise<Result>)[]> {
  if (operations.length === 1) return [await execute(operations[0], connection)];
  for (const { deadline } of operations) if (deadline) deadline.writing = true;
  const rows = operations.map((operation) => rowsOf(operation)[0]);
  await insertRows(rows, { ...operations[0], ordered: false, options: {}, deadline: undefined }, connection);
  return rows.map((row, place) =>
    row.error === undefined ? resultOf({ count: 1 }) : settleFailed(row, operations[place], connection),
  );
}

/** A row that was refused is sent again by itself, which gives it the very error that it would have got alone. */
async function settleFailed(row: Row, operation: Insert, connection: Connection): Promise<Result> {
  if (row.outcome !== "unapplied" || isConnectionLoss(row.error))
    throw await failureOf([{ ...row, error: asIfAlone(row.error) }], operation, connection);
  return operation.pool.lend((next) => insert(operation, next, [{ ...row, outcome: undefined, error: undefined }]));
}

function unconfirmed(error: unknown): WriteConcernErrorData | undefined {
  return error instanceof MongoBulkWriteError ? error.result.getWriteConcernError()?.toJSON() : undefined;
}

/** What `insertOne` throws where `insertMany` threw this. */
function asIfAlone(error: unknown): unknown {
  const writeConcernError = unconfirmed(error);
  if (writeConcernError) return new MongoWriteConcernError({ ok: 1, writeConcernError });
  const root = rootError(error);
  return root instanceof MongoBulkWriteError ? new MongoServerError(root.errorResponse) : ownCopy(root);
}
