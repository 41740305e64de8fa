import isEqual from "lodash/isEqual";
import { MongoError, MongoServerError, type ClientSession } from "mongodb";
import { ConnectionError, TransactionError } from "../errors";
import { performance } from "../timers";
import { closedInTime } from "./close-timeout";
import { explainDenial } from "./denials";
import { isOf } from "./error-classes";
import { givenUpOn, hasLabel, isConnectionLoss, rootError } from "./failover";
import { closedClient } from "./given-client";
import type { Handle } from "./handle";
import { holderOf, type Entry } from "./holders";
import { abortAfterRefusedCommit, branchSession, type Connection, ignore } from "./lender";
import { outcomeOfSent, withOutcome } from "./outcome";
import type { Pool } from "./pool";
import { catchUp } from "./progress";
import type { Queue } from "./queue";
import { missingCollection } from "./refusals";
import { requireReplicaSet } from "./replica-set";
import { backOff } from "./retry";
import { Transaction, type TransactionOptions } from "./transaction";

const RETRY_FOR = 120_000;
const MAX_TIME_EXPIRED = 50;

export async function transact<T>(
  handle: Handle,
  work: () => T,
  options: TransactionOptions,
  entry: Entry,
): Promise<Awaited<T>> {
  const { pool } = handle;
  const queue = handle.queue(pool);
  if (queue?.transaction instanceof Transaction) return joinTransaction(queue, queue.transaction, work, options);
  const attempts = (connection: Connection): Promise<[Awaited<T>, Transaction]> =>
    retry(pool, queue, connection, work, options);
  // The whole transaction is one turn of a pin: a write from outside could otherwise wait on a lock that is queued behind it.
  const committing = queue ? queue.lend(attempts) : pool.lend(attempts, undefined, holderOf("a transaction", entry));
  return await pool.activity.track(
    committing.then(async ([result, transaction]): Promise<Awaited<T>> => {
      await runAfterCommit(transaction.afterCommit);
      return result;
    }),
  );
}

function joinTransaction<T>(
  queue: Queue,
  transaction: Transaction,
  work: () => T,
  options: TransactionOptions,
): Promise<Awaited<T>> {
  transaction.check();
  const running = failingWith(transaction, () => {
    checkSameOptions(options, transaction.options);
    return queue.join(work);
  });
  transaction.nested = Promise.all([transaction.nested, running.then(ignore, ignore)]).then(ignore);
  return running;
}

function checkSameOptions(inner: TransactionOptions, outer: TransactionOptions): void {
  for (const name of Object.keys(inner) as (keyof TransactionOptions)[]) {
    if (isEqual(inner[name], outer[name])) continue;
    throw new TransactionError(
      `A nested transaction joins the outer one, so it cannot have another "${name}". Give the option to the outermost transaction.`,
    );
  }
}

/** Once `work` has failed, what is still queued need not be sent. */
async function failingWith<T>(transaction: Transaction, work: () => T): Promise<Awaited<T>> {
  try {
    return await work();
  } catch (error) {
    transaction.fail(error);
    throw error;
  }
}

async function retry<T>(
  pool: Pool,
  parent: Queue | undefined,
  connection: Connection,
  work: () => T,
  options: TransactionOptions,
): Promise<[Awaited<T>, Transaction]> {
  const { timeout = RETRY_FOR } = options;
  await requireReplicaSet(connection, "A transaction").catch((cause: unknown) => {
    if (!isConnectionLoss(cause)) throw closedClient(cause, pool.name, pool.settings) ?? explainDenial(cause, pool);
    const message = `Lost the connection of "${pool.name}" to ${pool.settings.hosts.join(", ")} before the transaction began. Check that the server is running, and try again.`;
    throw new ConnectionError(message, { cause });
  });
  const expires = performance.now() + timeout;
  const inTime = (): boolean => performance.now() < expires && !pool.closed;
  let session = branchSession(connection);
  // Closing a client aborts its transactions, but a user's client stays open.
  const open = { shutDown: () => session.endSession().catch(ignore) };
  if (pool.settings.client) pool.streams.add(open);
  try {
    for (let attempt = 1; ; attempt++) {
      const transaction = new Transaction(pool, parent, connection, session, options);
      transaction.start();
      try {
        const result = await attemptOnce(transaction, work);
        await commit(transaction, inTime);
        transaction.end(true);
        return [result, transaction];
      } catch (error) {
        transaction.end(false);
        if (session.inTransaction()) await session.abortTransaction().catch(ignore);
        if (!transaction.failure?.isTransient || !inTime()) {
          const root = rootError(error);
          if (isOf(root, MongoError)) givenUpOn.add(root);
          throw error;
        }
      } finally {
        if (!(await closedInTime([...transaction.cursors].map((close) => close())))) {
          // A command that still waits for its server must not become a part of the next attempt.
          await handBack(session, connection);
          session = branchSession(connection);
        }
      }
      await backOff(attempt);
    }
  } finally {
    pool.streams.delete(open);
    await handBack(session, connection);
  }
}

function handBack(session: ClientSession, connection: Connection): Promise<void> {
  catchUp(connection.session, session);
  return session.endSession();
}

async function attemptOnce<T>(transaction: Transaction, work: () => T): Promise<Awaited<T>> {
  const result = await transaction.queue.run(async () => {
    const outcome = await failingWith(transaction, work);
    if (transaction.nested) await transaction.nestedDone();
    return outcome;
  });
  transaction.check();
  return result;
}

/** A commit is safe to repeat, and repeating it is the only way to learn whether it took effect. */
async function commit(transaction: Transaction, inTime: () => boolean): Promise<void> {
  const { session, traffic } = transaction.connection;
  const { pool } = transaction.queue;
  for (let attempt = 1; ; attempt++) {
    const since = traffic.now;
    try {
      await session.commitTransaction();
      return;
    } catch (cause) {
      explainDenial(cause, pool);
      if (hasLabel(cause, "TransientTransactionError")) {
        transaction.outcome = "unapplied";
        transaction.fail(cause);
        throw cause;
      }
      const outcome = outcomeOfSent(cause, transaction.connection, since);
      // That a repeat was refused says nothing about the commit before it.
      if (outcome !== "unapplied") transaction.outcome = outcome;
      if (pool.closed) throw withOutcome(pool.disconnected(cause), transaction.outcome);
      const isRepeatable = hasLabel(cause, "UnknownTransactionCommitResult") || isConnectionLoss(cause);
      if (!isRepeatable || !inTime() || (isOf(cause, MongoServerError) && cause.code === MAX_TIME_EXPIRED)) {
        if (outcome === "unapplied") await abortAfterRefusedCommit(transaction.connection);
        if (transaction.outcome === "unapplied") throw missingCollection(cause) ?? cause;
        const message =
          "The commit was not confirmed, so the transaction may or may not have taken effect. Read its rows before you repeat it.";
        throw new ConnectionError(message, { cause, outcome: "unknown" });
      }
    }
    await backOff(attempt);
  }
}

export async function runAfterCommit(afterCommit: readonly (() => unknown)[]): Promise<void> {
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
