// A transaction that someone else began, and will commit or abort. The driver has no event for either, so the session's
// public methods are wrapped for as long as the transaction lasts. `withTransaction` and `endSession` call them too.
import { type ClientSession, MongoError } from "mongodb";
import { warn } from "../config/warning";
import { TransactionError } from "../errors";
import { closedInTime } from "./close-timeout";
import { isOf } from "./error-classes";
import { hasLabel, rootError } from "./failover";
import { type Connection, ignore } from "./lender";
import { type Outcome, outcomeOfSent } from "./outcome";
import type { Pool } from "./pool";
import { catchUp } from "./progress";
import { currentFrame, type Queue, runInFrame } from "./queue";
import { holdsSession, sessionIdle } from "./session-turns";
import { runAfterCommit } from "./transact";
import { type Failure, Transaction } from "./transaction";

const TRANSIENT = "TransientTransactionError";
const WRAPPED = ["startTransaction", "commitTransaction", "abortTransaction"] as const;

/** What one call of `withSession` does in its owner's transaction. */
class Part extends Transaction {
  /** The queue of the running code, if that code is inside this part. */
  get queueHere(): Queue | undefined {
    const here = currentFrame(this.queue.pool.name)?.queue;
    return here?.transaction === this ? here : undefined;
  }

  /** Only the owner knows the options to begin again with. */
  protected override async startAgain(failure: unknown): Promise<void> {
    this.fail(failure);
  }

  /** The owner may be awaiting the late work, and would then never commit. */
  protected override async untilEnd(): Promise<void> {
    throw new TransactionError(
      "This was issued after its withSession had ended, in a transaction that is still open. Await all work inside withSession, or move it to db.afterCommit or db.outside.",
    );
  }
}

const followed = new WeakMap<ClientSession, OwnersTransaction>();

/** One attempt at the owner's transaction, over all the calls of `withSession` in it. */
export class OwnersTransaction {
  readonly #session: ClientSession;
  readonly #parts: Part[] = [];
  /** The sessions of the pins around the parts, which have to read what the commit stores. */
  readonly #readers = new Set<ClientSession | undefined>();
  /** Puts the session's methods back. */
  readonly #unwrap: () => void;
  /** What is known of a commit that has not succeeded. */
  #outcome: Outcome = "unapplied";
  #isEndSeen = false;
  #isAborting = false;
  #isOver = false;

  /** The transaction that the session is in now. */
  static of(session: ClientSession): OwnersTransaction {
    return followed.get(session) ?? new OwnersTransaction(session);
  }

  private constructor(session: ClientSession) {
    this.#session = session;
    const { startTransaction, commitTransaction, abortTransaction } = session;
    const before = WRAPPED.map((name) => [name, Object.getOwnPropertyDescriptor(session, name)] as const);
    const abort: ClientSession["abortTransaction"] = (...args) =>
      this.#abort(() => abortTransaction.apply(session, args));
    session.abortTransaction = abort;
    session.commitTransaction = (...args) => this.#commit(() => commitTransaction.apply(session, args), abort);
    session.startTransaction = (...args) => {
      if (!session.inTransaction()) this.#leftBehind();
      startTransaction.apply(session, args);
    };
    session.once("ended", this.#leftBehind);
    followed.set(session, this);
    this.#unwrap = () => {
      followed.delete(session);
      session.off("ended", this.#leftBehind);
      for (const [name, own] of before) {
        if (own) Object.defineProperty(session, name, own);
        else Reflect.deleteProperty(session, name);
      }
    };
  }

  /** `connection` has the session of the pin around the call, if there is one. */
  async run<T>(pool: Pool, parent: Queue | undefined, connection: Connection, work: () => T): Promise<Awaited<T>> {
    if (this.#isOver || this.#isAborting || !this.#session.inTransaction()) throw endedMeanwhile();
    if (this.#failure) throw forOwner(this.#failure);
    const part = new Part(pool, parent, connection, this.#session, {});
    this.#parts.push(part);
    this.#readers.add(connection.session);
    let result: Awaited<T>;
    try {
      // What `work` throws is the owner's to judge, who may catch it and go on.
      result = await part.queue.run(async () => {
        try {
          return await work();
        } finally {
          await part.nestedDone();
        }
      });
    } catch (error) {
      throw part.failure?.isTransient ? forOwner(part.failure) : error;
    } finally {
      if (pool.closed) part.fail(pool.disconnected());
    }
    if (part.failure) throw forOwner(part.failure);
    return result;
  }

  get #failure(): Failure | undefined {
    return this.#parts.find((part) => part.failure)?.failure;
  }

  /** Waits for the operations that were issued, unless the caller is itself a hook or the like of one of them. */
  async #drained(): Promise<void> {
    const others = this.#parts.filter(({ queue, queueHere = queue }) => queueHere === queue);
    await Promise.all(others.map(({ queue }) => queue.drainedOrStalled()));
  }

  async #commit(commit: () => Promise<void>, abort: () => Promise<void>): Promise<void> {
    const running = holdsSession(this.#session) ? undefined : sessionIdle(this.#session);
    await (running ?? this.#drained());
    const failure = this.#failure;
    if (failure && this.#session.inTransaction()) {
      await abort();
      if (failure.isTransient) throw forCommit(forOwner(failure));
      const message =
        "The transaction was aborted, since work inside withSession had failed and MongoDB has no savepoints. See the cause, and let that error through.";
      throw forCommit(new TransactionError(message, { cause: failure.error }));
    }
    const connection = this.#parts.at(0)?.connection;
    const since = connection?.traffic.now ?? 0;
    this.#isEndSeen = true;
    try {
      await commit();
    } catch (error) {
      const isTransient = hasLabel(error, TRANSIENT);
      const outcome = isTransient || !connection ? "unapplied" : outcomeOfSent(error, connection, since);
      // That a repeat was refused says nothing about the commit before it.
      if (isTransient || outcome !== "unapplied") this.#outcome = outcome;
      // The owner may repeat a commit that is in doubt.
      if (this.#outcome === "unapplied" && !hasLabel(error, "UnknownTransactionCommitResult")) await this.#end(false);
      throw error;
    }
    await this.#end(true);
    await this.#afterCommit().catch((error: unknown) => {
      throw forCommit(error);
    });
  }

  /** An owner that commits inside `withSession` is in a queue that takes no more work. */
  #afterCommit(): Promise<void> {
    const run = (): Promise<void> => runAfterCommit(this.#parts.flatMap((part) => part.afterCommit));
    const inside = this.#parts.find((part) => part.queueHere);
    return inside ? runInFrame({ configuration: inside.queue.pool.name, queue: undefined }, run) : run();
  }

  async #abort(abort: () => Promise<void>): Promise<void> {
    if (!this.#session.inTransaction()) return abort();
    this.#isAborting = this.#isEndSeen = true;
    // A command that left after the abort would be outside the transaction, and would stand.
    for (const part of this.#parts) if (!part.queue.closed && !part.queueHere) part.fail(endedMeanwhile());
    await this.#drained();
    try {
      await abort();
    } finally {
      await this.#end(false);
    }
  }

  /** The owner has given up on a commit that is in doubt, or has ended the transaction past the wrapped methods. */
  readonly #leftBehind = (): void => {
    if (!this.#isEndSeen) {
      this.#outcome = "unknown";
      warn(
        "POUTINE_UNSEEN_COMMIT",
        "A transaction that withSession had joined ended unseen, so its afterCommit functions have not run. End it by session.commitTransaction(), abortTransaction() or withTransaction(), looked up at the time of the call.",
      );
    }
    this.#end(false).catch(ignore);
  };

  async #end(isConfirmed: boolean): Promise<void> {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#unwrap();
    for (const reader of this.#readers) catchUp(reader, this.#session);
    // Of several saves of one instance, the last is the first to be taken back.
    for (const part of this.#parts.toReversed()) {
      part.outcome = this.#outcome;
      part.end(isConfirmed);
    }
    const cursors = this.#parts.flatMap((part) => [...part.cursors]);
    if (cursors.length > 0) await closedInTime(cursors.map((close) => close()));
  }
}

function endedMeanwhile(): TransactionError {
  return new TransactionError(
    "The session's owner ended its transaction before this was done. Await withSession inside the transaction.",
  );
}

/** `withTransaction` tries again only after the driver's own error with the label, and never looks at a `cause`. */
function forOwner({ error, isTransient }: Failure): unknown {
  const root = rootError(error);
  if (!isTransient || !isOf(root, MongoError)) return error;
  root.addErrorLabel(TRANSIENT);
  return root;
}

/** `withTransaction` asks whatever a commit throws for its labels. */
function forCommit(error: unknown): unknown {
  return isOf(error, MongoError)
    ? error
    : Object.defineProperty(error, "hasErrorLabel", { value: () => false, configurable: true });
}
