import {
  BSON,
  MongoBulkWriteError,
  MongoOperationTimeoutError,
  MongoServerError,
  MongoWriteConcernError,
  type WriteConcernErrorData,
} from "mongodb";
import type { Insert } from "../operation/operation";
import { resultOf, withStored, type Result } from "../operation/result";
import { Batcher, MAX_BATCH_BYTES, ownCopy } from "../pool/batching";
import { isConnectionLoss, rootError } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { translate } from "./errors";
import { execute } from "./execute";
import { insert, insertRows, rowsOf, type Row } from "./insert";

/** A time limit on the server, and `killOp`. */
const INTERRUPTED_CODES: unknown[] = [50, 11601];

const batcher = new Batcher<Insert, Result>(insertTogether);

/** Gives nothing for an insert that has to go alone. */
export function sendBatchedInsert(operation: Insert): Promise<Result> | undefined {
  const { documents, pool, target, deadline } = operation;
  if (documents.length !== 1) return undefined;
  let bytes: number;
  try {
    bytes = BSON.calculateObjectSize(documents[0]);
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
  return bytes > MAX_BATCH_BYTES ? undefined : batcher.join(pool, target.collection, operation, bytes, deadline);
}

async function insertTogether(operations: Insert[], connection: Connection): Promise<(Result | Promise<Result>)[]> {
  if (operations.length === 1) return [await execute(operations[0], connection)];
  for (const { deadline } of operations) if (deadline) deadline.writing = true;
  const rows = operations.map((operation) => rowsOf(operation)[0]);
  await insertRows(rows, { ...operations[0], ordered: false, options: {}, deadline: undefined }, connection);
  return rows.map((row, place) =>
    row.stored ? resultOf({ count: 1 }) : settleFailed(row, operations[place], connection),
  );
}

/** A row that was refused is sent again by itself, which gives it the very error that it would have got alone. */
async function settleFailed(row: Row, operation: Insert, connection: Connection): Promise<Result> {
  if (mayBeStored(row.error)) throw withStored(await translate(asIfAlone(row.error), operation, connection), []);
  return operation.pool.lend((next) => insert(operation, next, [{ ...row, error: undefined }]));
}

/** A command that broke off, or was not confirmed, does not say which of its rows it stored. */
function mayBeStored(error: unknown): boolean {
  const root = rootError(error);
  if (isConnectionLoss(root) || root instanceof MongoOperationTimeoutError || unconfirmed(root)) return true;
  return root instanceof MongoServerError && INTERRUPTED_CODES.includes(root.code);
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
