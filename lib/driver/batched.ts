// What the kinds of shared command have in common.
import { BSON, type Document, MongoBulkWriteError, MongoServerError, MongoWriteConcernError } from "mongodb";
import { ConnectionError } from "../errors";
import { type Aggregate, type Find, isRead, type Operation } from "../operation/operation";
import type { Result } from "../operation/result";
import { Batcher, MAX_BATCH_BYTES, copyOfError, type Send, type Sharing } from "../pool/batching";
import { Deadline } from "../pool/deadline";
import { classIn, isOf } from "../pool/error-classes";
import { isConnectionLoss, isHandshakeFailure, isOverload, rootError } from "../pool/failover";
import type { Shared } from "../pool/group";
import { type Connection, connectionFor, type Lender } from "../pool/lender";
import { uses } from "../query/filters";
import { loadsAll } from "../query/projection";
import type { Sort } from "../query/sort";
import { fingerprint } from "../values/equality";
import { isObjectId } from "../values/objects";
import { execute } from "./execute";
import { ROWS_PER_REPLY } from "./insert";

/** How an operation can share a command. */
export interface Batched {
  readonly join: Shared<Result>;
  /** Equal for reads that can share a command. Missing for a write. */
  readonly kindOfRead?: string;
  /** Equal for inserts that can share a command. */
  readonly kindOfInsert?: string;
}

export type Answers = Promise<(Result | Promise<Result>)[]>;

/** The least room that a write takes in a batch, where the reply has to report each write. */
export const LEAST_BYTES = Math.floor(MAX_BATCH_BYTES / ROWS_PER_REPLY);
/** On average, for reads with no limit. With more, the rows cost far more than the round trips. */
export const ROWS_PER_VALUE = 100;

/**
 * `sendTogether` gets two or more members. A lone member is sent alone, and so is every member while a shard has
 * stalled.
 */
export function batcherFor<O extends Operation>(sendTogether: Send<O, Result>): Batcher<O, Result> {
  return new Batcher<O, Result>(async (members, connection) => {
    const { item } = members[0];
    if (members.length === 1) return [await executeForBatch(item, connection)];
    // From here on a write may be sent at any moment, so its caller can no longer call it off.
    if (!isRead(item))
      for (const {
        item: { deadline },
      } of members)
        if (deadline) deadline.writing = true;
    if (!mayStall(item, connection)) return sendTogether(members, connection);
    const { stalls } = item.pool;
    return stalls.isSharingPaused ? members.map(alone) : stalls.watch(() => sendTogether(members, connection));
  });
}

/** The members of a transaction's batch all belong to that transaction, and a time limit would end it. */
function mayStall({ queue }: Operation, { servers }: Connection): boolean {
  return servers.hasRouters && !queue?.transaction;
}

/** A transaction has to see each failure of its commands, even a failure that the batch does not pass on. */
export function executeForBatch(operation: Operation, connection: Connection): Promise<Result> {
  const transaction = connection.session?.inTransaction() ? operation.queue?.transaction : undefined;
  return transaction?.lend(() => execute(operation, connection)) ?? execute(operation, connection);
}

/** Returns nothing after a failure that may be the fault of one row, or of one shard. */
export function sendSharedRead(
  read: Find | Aggregate,
  members: readonly Sharing<Operation>[],
  connection: Connection,
): Promise<Document[] | undefined> {
  const deadline = mayStall(read, connection) ? Deadline.onServer(read.pool.stalls.patience) : undefined;
  return whileAwaited(members, async (options) => {
    try {
      return (await executeForBatch({ ...read, options, deadline }, connection)).rows;
    } catch (error) {
      if (isOfWholeBatch(error) || options.signal?.aborted) throw error;
      return undefined;
    }
  });
}

/** Runs a shared read with options that abort it once all of its members have given up. */
export function whileAwaited<T>(
  members: readonly Sharing<Operation>[],
  read: (options: Operation["options"]) => Promise<T>,
): Promise<T> {
  if (members.some(({ item }) => item.options.signal === undefined)) return read({});
  const awaiting = new Set(members.map(({ item }) => item.options.signal as AbortSignal));
  const all = new AbortController();
  const check = (): void => {
    for (const signal of awaiting) if (signal.aborted) awaiting.delete(signal);
    if (awaiting.size === 0) all.abort();
  };
  check();
  for (const signal of awaiting) signal.addEventListener("abort", check, { once: true });
  return read({ signal: all.signal }).finally(() => {
    for (const signal of awaiting) signal.removeEventListener("abort", check);
  });
}

export function sendAlone(operation: Operation, lender: Lender): Promise<Result> {
  return lender.lend((connection) => execute(operation, connectionFor(operation, connection)), operation.deadline);
}

/** For a member that the shared command could not answer. */
export function alone({ item, sharer }: Sharing<Operation>): Promise<Result> {
  return sendAlone(item, sharer);
}

/** True for a failure that no member has caused. Sent alone, each would only meet it again, and add to the load. */
export function isOfWholeBatch(error: unknown): boolean {
  return error instanceof ConnectionError || isConnectionLoss(error) || isOverload(error) || isHandshakeFailure(error);
}

export function isOrdinaryFind({ streamed, edge, keyset, per, exact, skip, slices, search, computing }: Find): boolean {
  return !(computing || streamed || edge || keyset || per || exact || skip > 0 || slices || search);
}

/** Reads share a command only if they differ in nothing but the values of `keys`. `sort` is the order, where it matters. */
export function kindOfRead(operation: Find, keys: readonly string[], sort: Sort = []): string | undefined {
  const { target, filter, fields, omit } = operation;
  const start = `${target.collection}\0${keys.length === 1 ? keys[0] : keys.join("\0")}`;
  // The usual read needs no fingerprint, which would take a tenth of its time.
  if (Object.keys(filter).length === keys.length && sort.length === 0 && loadsAll(operation)) return start;
  // A text index takes only one value of its prefix. An expression may fail on a neighbour's row, which would end a transaction.
  if (uses(filter, operation.queue?.transaction ? ["$text", "$expr"] : ["$text"])) return undefined;
  const rest = Object.entries(filter).filter(([key]) => !keys.includes(key));
  const print = rest.length === 0 ? "" : fingerprintOfRead(Object.fromEntries(rest));
  return print === undefined ? undefined : `${start}\0${JSON.stringify([sort, fields, omit])}${print}`;
}

/** Returns nothing for a read that has to go alone. */
export function fingerprintOfRead(read: unknown): string | undefined {
  try {
    return drawsLotsOrRunsCode(read) ? undefined : fingerprint(read);
  } catch {
    // Sent alone, the read gets the driver's own error about what cannot be sent.
    return undefined;
  }
}

/** Two runs of such a filter or change may differ, or take any time. */
export function drawsLotsOrRunsCode(value: unknown): boolean {
  return uses(value, ["$rand", "$sampleRate", "$where", "$function"]);
}

export function isKey(value: unknown): boolean {
  return typeof value === "string" || Number.isFinite(value) || isObjectId(value);
}

/** The most that a key adds to a shared read, which may hold it twice. */
export function bytesOfKey(key: unknown): number {
  return 64 + (typeof key === "string" ? 6 * key.length : 0);
}

/** A member's answer that fails. The error may take a command to make. */
export async function failure(errorOf: () => unknown): Promise<never> {
  throw await errorOf();
}

/** Turns a bulk's error into the error that a write of one row would have thrown. */
export function asIfAlone(error: unknown): unknown {
  const writeConcernError = isOf(error, MongoBulkWriteError) && error.result.getWriteConcernError()?.toJSON();
  if (writeConcernError) return new MongoWriteConcernError({ ok: 1, writeConcernError });
  const root = rootError(error);
  if (!isOf(root, MongoBulkWriteError)) return copyOfError(root);
  // Of the client's own copy of the driver, whose `withTransaction` heeds no other copy's labels.
  const ServerError = classIn(root, MongoServerError) ?? MongoServerError;
  return new ServerError({ ...root.errorResponse, errorLabels: root.errorLabels });
}

/** A document that cannot be measured fits in no batch. Sent alone, it gets the driver's own error. */
export function sizeOf(document: Document): number {
  try {
    return BSON.calculateObjectSize(document);
  } catch {
    return Infinity;
  }
}
