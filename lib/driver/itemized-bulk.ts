// The reply to an `update` command has only totals. MongoDB 8's `bulkWrite` command reports each statement.
import sum from "lodash/sum";
import {
  type AnyClientBulkWriteModel,
  BSON,
  type ClientBulkWriteOptions,
  type ClientBulkWriteResult,
  type Document,
  MongoClientBulkWriteError,
  MongoServerError,
  MongoWriteConcernError,
} from "mongodb";
import { withIndex } from "../operation/failure";
import { isUnacknowledged } from "../operation/internal";
import { type Bulk, type RowWrite } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { isOf } from "../pool/error-classes";
import { isOverload } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { outcomeOfRefusal } from "../pool/outcome";
import { isReplacement } from "../query/change";
import { clausesOf, equalityOf } from "../query/filters";
import { spellingPair } from "../query/selector";
import { translate } from "./errors";
import { writeOptions } from "./options";
import { hexIdOf, statementOf } from "./statement";
import { needsChoosing } from "./update";
import { outcomeOf } from "./write";

/** CommandNotFound and CommandNotSupported, as from a server of 8.0 that still keeps to the features of 7.0. */
const UNSUPPORTED_CODES: unknown[] = [59, 115];
/** A little under the server's limits. */
const [MAX_STATEMENTS, MAX_STATEMENT_BYTES, MAX_COMMAND_BYTES] = [100_000, 16_000_000, 45_000_000];
const USUAL_DECODING = { raw: false, promoteValues: true, promoteBuffers: false };

/** True for a write that is one statement as it stands, needs no read first, and returns no row. */
export function isOneStatement(write: RowWrite): boolean {
  if (write.kind === "insert") return true;
  if (write.returning || needsChoosing(write) || hexIdOf(write)) return false;
  return write.kind === "remove" || !(write.upsert && clausesOf(write.filter).some(spellingPair));
}

/** A request that was refused is sent again, for its exact error, so it must not have written some of its rows. */
function isAllOrNothing(write: RowWrite): boolean {
  return (
    isOneStatement(write) &&
    !(write.kind === "update" && write.multi && equalityOf(["_id", write.filter._id]) === undefined)
  );
}

/** The driver finds a request that it cannot send only after it has sent the commands before it, and then drops their results. */
function fitOneCommand(writes: readonly RowWrite[]): boolean {
  try {
    const sizes = writes.map((write) => BSON.serialize(modelOf(write, "")).length);
    return (
      sizes.length <= MAX_STATEMENTS &&
      sizes.every((size) => size <= MAX_STATEMENT_BYTES) &&
      sum(sizes) <= MAX_COMMAND_BYTES
    );
  } catch {
    return false;
  }
}

/** The `value` has each request's result, or nothing for a request that was refused or not tried. */
export async function itemizedBulk(operation: Bulk, connection: Connection): Promise<Result> {
  const { requests, ordered } = operation;
  const canItemize = connection.servers.hasBulkWrite && !isUnacknowledged(operation) && requests.every(isAllOrNothing);
  if (!canItemize || !fitOneCommand(requests)) return resultOf({ value: requests.map(() => undefined) });
  const options = { ...writeOptions(operation, connection), ordered };
  const since = connection.traffic.now;
  const reply = await send(requests, connection, options).catch((error: unknown) =>
    replyDespite(error, operation, connection, since),
  );
  return resultOf({ value: requests.map((_, place) => resultIn(reply, place)) });
}

/** Stops at the first refusal, and throws the driver's own error. */
export async function sendItemized(writes: readonly RowWrite[], connection: Connection): Promise<Result[]> {
  try {
    const reply = await send(writes, connection, { session: connection.session, ordered: true });
    return writes.map((_, place) => resultIn(reply, place) as Result);
  } catch (error) {
    if (isUnsupported((error as Error).cause)) connection.servers.hasBulkWrite = false;
    throw error;
  }
}

function send(
  writes: readonly RowWrite[],
  { client, db }: Connection,
  options: ClientBulkWriteOptions,
): Promise<ClientBulkWriteResult> {
  const namespace = `${db.databaseName}.${writes[0].target.collection}`;
  const models = writes.map((write) => modelOf(write, namespace));
  return client.bulkWrite(models, { ...options, ...USUAL_DECODING, verboseResults: true });
}

function modelOf(write: RowWrite, namespace: string): AnyClientBulkWriteModel<Document> {
  if (write.kind === "insert") return { name: "insertOne", namespace, document: write.documents[0] };
  const { collation, hint } = write.options;
  if (write.kind === "remove")
    return { name: write.multi ? "deleteMany" : "deleteOne", namespace, filter: write.filter, collation, hint };
  const { filter, change } = statementOf(write);
  const { arrayFilters, multi, upsert } = write;
  if (isReplacement(change))
    return { name: "replaceOne", namespace, filter, replacement: change, upsert, collation, hint };
  const name = multi ? "updateMany" : "updateOne";
  return { name, namespace, filter, update: change, upsert, arrayFilters, collation, hint };
}

function resultIn(reply: ClientBulkWriteResult | undefined, place: number): Result | undefined {
  const [updated, deleted] = [reply?.updateResults?.get(place), reply?.deleteResults?.get(place)];
  if (deleted) return resultOf({ count: Number(deleted.deletedCount) });
  if (updated === undefined) return reply?.insertResults?.has(place) ? resultOf({ count: 1 }) : undefined;
  // The command counts the row that an upsert made as matched, and `update` does not.
  if (updated.didUpsert) return resultOf({ upsertedId: updated.upsertedId });
  return resultOf({ count: Number(updated.matchedCount), modified: Number(updated.modifiedCount) });
}

function isUnsupported(error: unknown): boolean {
  return isOf(error, MongoServerError) && UNSUPPORTED_CODES.includes(error.code);
}

/** Throws, unless each statement is known to be either applied or refused. */
async function replyDespite(
  error: unknown,
  operation: Bulk,
  connection: Connection,
  since: number,
): Promise<ClientBulkWriteResult | undefined> {
  const report = isOf(error, MongoClientBulkWriteError) ? error : undefined;
  const failure = report ? failureIn(report, operation, connection) : error;
  if (failure === undefined) return report?.partialResult;
  if (isUnsupported(failure)) {
    connection.servers.hasBulkWrite = false;
    if (!operation.queue?.transaction) return undefined;
  }
  const { matchedCount, insertedCount, upsertedCount, deletedCount } = report?.partialResult ?? {};
  const hasWritten =
    !!(matchedCount || insertedCount || upsertedCount || deletedCount) && !operation.queue?.transaction;
  const outcome = hasWritten ? "unknown" : outcomeOf(failure, operation, connection, since);
  const refused = operation.queue?.transaction && report ? [...report.writeErrors.keys()][0] : undefined;
  throw withIndex(await translate(failure, operation, connection, outcome), refused);
}

/** The error that keeps the caller from going on, as a single update would have thrown it. */
function failureIn(report: MongoClientBulkWriteError, { queue }: Bulk, { servers }: Connection): unknown {
  if (report.cause) return report.cause;
  const [unmet] = report.writeConcernErrors;
  if (unmet)
    return new MongoWriteConcernError({ ok: 1, writeConcernError: { code: unmet.code, errmsg: unmet.message } });
  const refusals = [...report.writeErrors.values()].map((refusal) => new MongoServerError(refusal));
  const inDoubt = refusals.find((refusal) => outcomeOfRefusal(refusal, servers) !== "unapplied");
  return inDoubt ?? (queue?.transaction ? refusals[0] : refusals.find(isOverload));
}
