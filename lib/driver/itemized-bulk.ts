// The reply to an `update` command has only totals. MongoDB 8's `bulkWrite` command reports each statement.
import {
  type AnyClientBulkWriteModel,
  type ClientBulkWriteResult,
  type Document,
  MongoClientBulkWriteError,
  MongoServerError,
  MongoWriteConcernError,
} from "mongodb";
import type { Bulk, Update } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { isOverload } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { outcomeOfRefusal } from "../pool/outcome";
import { isReplacement } from "../query/change";
import { translate } from "./errors";
import { writeOptions } from "./options";
import { statementOf } from "./statement";
import { outcomeOf } from "./write";

/** CommandNotFound and CommandNotSupported, as from a server of 8.0 that still keeps to the features of 7.0. */
const UNSUPPORTED_CODES: unknown[] = [59, 115];
const USUAL_DECODING = { raw: false, promoteValues: true, useBigInt64: false };

/** For updates of one row each. The `value` has each request's result, or nothing for a request that was refused. */
export async function itemizedBulk(operation: Bulk, connection: Connection): Promise<Result> {
  const updates = operation.requests as readonly Update[];
  const namespace = `${connection.db.databaseName}.${operation.target.collection}`;
  const models = updates.map((update) => modelOf(update, namespace));
  const options = { ...writeOptions(operation, connection), ...USUAL_DECODING, ordered: false, verboseResults: true };
  const since = connection.traffic.now;
  const reply = await connection.client
    .bulkWrite(models, options)
    .catch((error: unknown) => replyDespite(error, operation, connection, since));
  const results = updates.map((_, place) => {
    const counts = reply?.updateResults?.get(place);
    return counts && resultOf({ count: Number(counts.matchedCount), modified: Number(counts.modifiedCount) });
  });
  return resultOf({ value: results });
}

function modelOf(update: Update, namespace: string): AnyClientBulkWriteModel<Document> {
  const { filter, change } = statementOf(update);
  const { arrayFilters, options } = update;
  const { collation } = options;
  const rows = { namespace, filter, ...(collation && { collation }) };
  if (isReplacement(change)) return { name: "replaceOne", ...rows, replacement: change };
  return { name: "updateOne", ...rows, update: change, ...(arrayFilters && { arrayFilters }) };
}

/** Throws, unless each statement is known to be either applied or refused. */
async function replyDespite(
  error: unknown,
  operation: Bulk,
  connection: Connection,
  since: number,
): Promise<ClientBulkWriteResult | undefined> {
  const report = error instanceof MongoClientBulkWriteError ? error : undefined;
  const failure = report ? failureIn(report, operation, connection) : error;
  if (failure === undefined) return report?.partialResult;
  if (failure instanceof MongoServerError && UNSUPPORTED_CODES.includes(failure.code)) {
    connection.servers.hasBulkWrite = false;
    if (!operation.queue?.transaction) return undefined;
  }
  const hasWritten = !!report?.partialResult?.matchedCount && !operation.queue?.transaction;
  const outcome = hasWritten ? "unknown" : outcomeOf(failure, operation, connection, since);
  throw await translate(failure, operation, connection, outcome);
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
