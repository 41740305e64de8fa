import {
  MongoError,
  MongoServerError,
  type ClientSession,
  type ReadConcernLike,
  type WriteConcernSettings,
} from "mongodb";
import { ConnectionError, TransactionError } from "../errors";
import { backOff, isConnectionLoss, isFailover, rootError } from "./failover";
import type { Handle } from "./handle";
import { holderHere } from "./holders";
import type { Lane } from "./lane";
import { branchSession, catchUp, ignore, type Connection } from "./lender";
import type { Pool } from "./pool";
import { requireReplicaSet } from "./replica-set";
import { Transaction } from "./transaction";

export interface TransactionOptions {
  readonly readConcern?: ReadConcernLike;
  readonly writeConcern?: WriteConcernSettings;
  readonly maxCommitTimeMS?: number;
  /** For how long transient errors are retried, in ms. */
  readonly timeout?: number;
}

const RETRY_FOR = 120_000;
const MAX_TIME_EXPIRED = 50;

export async function transact<T>(handle: Handle, work: () => T, options: TransactionOptions): Promise<Awaited<T>> {
  const { pool } = handle;
  const lane = handle.lane(pool);
  if (lane?.transaction) return joinTransaction(lane, lane.transaction, work);
  const attempts = (connection: Connection): Promise<[Awaited<T>, Transaction]> =>
    retry(pool, lane, connection, work, options);
  // The whole transaction is one turn of a pin: a write from outside could otherwise wait on a lock that is queued behind it.
  const committing = lane ? lane.lend(attempts) : pool.lend(attempts, undefined, holderHere("a transaction"));
  return await pool.activity.track(
    committing.then(async ([result, transaction]): Promise<Awaited<T>> => {
      await runAfterCommit(transaction);
      return result;
    }),
  );
}

async function joinTransaction<T>(lane: Lane, transaction: Transaction, work: () => T): Promise<Awaited<T>> {
  transaction.check();
  try {
    return await lane.join(work);
  } catch (error) {
    transaction.fail(error);
    throw error;
  }
}

async function retry<T>(
  pool: Pool,
  parent: Lane | undefined,
  connection: Connection,
  work: () => T,
  { timeout = RETRY_FOR, ...options }: TransactionOptions,
): Promise<[Awaited<T>, Transaction]> {
  await requireReplicaSet(connection, "A transaction");
  const deadline = performance.now() + timeout;
  const inTime = (): boolean => performance.now() < deadline && !pool.closed;
  const session = branchSession(connection);
  try {
    for (let attempt = 1; ; attempt++) {
      const transaction = new Transaction(pool, parent, connection, session);
      session.startTransaction({ ...options, readPreference: "primary" });
      try {
        const result = await attemptOnce(transaction, work);
        if (pool.closed) throw pool.disconnected();
        await commit(session, inTime);
        transaction.end("committed");
        return [result, transaction];
      } catch (error) {
        transaction.end("aborted");
        if (session.inTransaction()) await session.abortTransaction().catch(ignore);
        if (!isTransient(transaction.failure?.error ?? error) || !inTime()) throw error;
      }
      await backOff(attempt);
    }
  } finally {
    catchUp(connection.session, session);
    await session.endSession();
  }
}

async function attemptOnce<T>(transaction: Transaction, work: () => T): Promise<Awaited<T>> {
  const result = await transaction.lane.run(async () => {
    try {
      return await work();
    } catch (error) {
      // What is still queued need not be sent.
      transaction.fail(error);
      throw error;
    }
  });
  transaction.check();
  return result;
}

/** A commit is safe to repeat, and repeating it is the only way to learn whether it took effect. */
async function commit(session: ClientSession, inTime: () => boolean): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      await session.commitTransaction();
      return;
    } catch (cause) {
      if (
        hasLabel(cause, "TransientTransactionError") ||
        !(hasLabel(cause, "UnknownTransactionCommitResult") || isConnectionLoss(cause))
      )
        throw cause;
      if (!inTime() || (cause instanceof MongoServerError && cause.code === MAX_TIME_EXPIRED)) {
        const message =
          "The commit was not confirmed, so the transaction may or may not have taken effect. Read its rows before you repeat it.";
        throw new ConnectionError(message, { cause, outcome: "unknown" });
      }
    }
    await backOff(attempt);
  }
}

function isTransient(error: unknown): boolean {
  if (error instanceof ConnectionError && error.outcome === "unknown") return false;
  return hasLabel(rootError(error), "TransientTransactionError") || isFailover(error);
}

function hasLabel(error: unknown, label: string): boolean {
  return error instanceof MongoError && error.hasErrorLabel(label);
}

async function runAfterCommit({ afterCommit }: Transaction): Promise<void> {
  const errors: unknown[] = [];
  for (const callback of afterCommit) {
    try {
      await callback();
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length === 0) return;
  const message = `The transaction is committed, but ${errors.length} of its afterCommit functions failed. Do not repeat it; see the cause.`;
  throw new TransactionError(message, {
    code: "AFTER_COMMIT",
    cause: errors.length === 1 ? errors[0] : new AggregateError(errors),
  });
}
