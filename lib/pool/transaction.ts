import { MongoServerError, type ClientSession, type WriteConcernSettings } from "mongodb";
import { ConfigError, TransactionError } from "../errors";
import type { Deadline } from "./deadline";
import { isOf } from "./error-classes";
import { endsTransaction, givenUpOn, hasLabel, isFailover, isSocketError, rootError } from "./failover";
import type { Connection, Sharer, Work } from "./lender";
import { isUnknown, type Outcome } from "./outcome";
import type { Pool } from "./pool";
import { Queue, type QueueTransaction, type Rollback } from "./queue";

type ReadLevel = "local" | "majority" | "snapshot";

/** The options of `db.transaction`. */
export interface TransactionOptions {
  /** The level of the transaction's reads. Default: the client's. */
  readonly readConcern?:
    | ReadLevel
    | {
        /** The level, in the driver's form. */
        readonly level: ReadLevel;
      }
    | undefined;
  /** The write concern of the commit, such as `{ w: "majority" }`. Default: the client's. */
  readonly writeConcern?: WriteConcernSettings | undefined;
  /** The server's time limit for the commit, in ms. */
  readonly maxCommitTimeMS?: number | undefined;

  /**
   * For how many ms new attempts may start after transient errors. It does not interrupt the function. Default: 120000.
   */
  readonly timeout?: number | undefined;
}

const NO_SUCH_TRANSACTION = 251;

export interface Failure {
  readonly error: unknown;
  /** Another attempt may succeed. */
  readonly isTransient: boolean;
}

let attempts = 0;

/** One attempt at a transaction: its queue, what went wrong in it, and what is to happen after it. */
export class Transaction implements QueueTransaction, Sharer {
  readonly sharingKey = `transaction ${++attempts}`;
  readonly ready = true;
  readonly queue: Queue;
  readonly lateQueue: Queue;
  readonly afterCommit: (() => unknown)[] = [];
  readonly onRollback: Rollback[] = [];
  readonly onEnd = new Set<() => void>();
  readonly cursors = new Set<() => Promise<void>>();
  /** Settles, and never rejects, when the nested transactions that have joined so far are over. */
  nested: Promise<unknown> | undefined;
  /** What is known of a commit that has not succeeded. */
  outcome: Outcome = "unapplied";
  #state: "open" | "committed" | "aborted" | "left unconfirmed" = "open";
  #failure: Failure | undefined;
  /** The moment of the connection's traffic at which the attempt began. */
  readonly #since: number;
  readonly connection: Connection & { readonly session: ClientSession };

  constructor(
    pool: Pool,
    parent: Queue | undefined,
    connection: Connection,
    session: ClientSession,
    readonly options: TransactionOptions,
  ) {
    this.connection = { ...connection, session };
    this.#since = connection.traffic.now;
    this.queue = new Queue(pool, this, { parent, transaction: this });
    this.lateQueue = new Queue(pool, { lend: (work, deadline) => this.#lendAfterEnd(work, deadline) }, { parent });
  }

  get sharer(): Sharer {
    return this;
  }

  takePart(): void {}

  get aborted(): boolean {
    return this.#state !== "open" && !this.committed;
  }

  get committed(): boolean {
    return this.#state === "committed";
  }

  get doomed(): boolean {
    return !this.committed && (this.aborted || this.#failure !== undefined || this.queue.pool.closed);
  }

  /** The first error that the transaction cannot go on after, caught or not. */
  get failure(): Failure | undefined {
    return this.#failure;
  }

  /** For what the function throws. Its `cause` says nothing about this transaction, whose own errors `lend` has seen. */
  fail(error: unknown): void {
    this.#failure ??= { error, isTransient: this.#isLabelledTransient(error) };
  }

  /** Call it before any other work. */
  start(): void {
    const { timeout: _timeout, ...options } = this.options;
    if (!options.readConcern && this.connection.client.readConcern?.level === "linearizable") {
      throw new ConfigError(
        `A transaction cannot have the readConcern "linearizable" of "${this.queue.pool.name}". Give it its own, as in db.transaction(fn, { readConcern: "snapshot" }).`,
      );
    }
    this.connection.session.startTransaction({ ...options, readPreference: "primary" });
  }

  async lend<T>(work: Work<T>): Promise<T> {
    this.check();
    const { session, traffic } = this.connection;
    // The driver increments this number as it builds the first command.
    const { txnNumber } = session.serverSession;
    try {
      return await work(this.connection);
    } catch (error) {
      // The function of `db.driver` may throw another client's error, so a break must have shown on this client.
      const hasBroken = traffic.hasBroken(this.#since);
      // The server has aborted the transaction, and would answer what follows with an error that looks transient.
      if (isSocketError(error) ? hasBroken : endsTransaction(error)) {
        const isTransient = this.#isLabelledTransient(rootError(error)) || (isFailover(error) && hasBroken);
        this.#failure ??= { error, isTransient: isTransient && !isUnknown(error) };
      } else if (!session.hasEnded && session.serverSession.txnNumber !== txnNumber) {
        await this.#startAgainIfUnsent(error);
      }
      throw error;
    }
  }

  /** A nested transaction that nobody awaits must not be committed half way. */
  async nestedDone(): Promise<void> {
    for (let awaited; awaited !== this.nested && !this.doomed;) await (awaited = this.nested);
  }

  check(): void {
    if (this.#state !== "open") {
      const message = `This was issued inside a transaction that has since been ${this.#state}. Await all work inside the transaction, or move it to db.afterCommit or db.outside.`;
      throw new TransactionError(message, { cause: this.#failure?.error });
    }
    if (this.#failure) throw this.#failure.error;
    if (this.queue.pool.closed) throw this.queue.pool.disconnected();
  }

  /** `isConfirmed` says that the commit succeeded. */
  end(isConfirmed: boolean): void {
    const { outcome } = this;
    const failed = outcome === "unapplied" ? "aborted" : "left unconfirmed";
    this.#state = isConfirmed ? "committed" : failed;
    for (const end of this.onEnd) end();
    if (!isConfirmed && outcome !== "applied") for (const undo of this.onRollback.toReversed()) undo(outcome);
  }

  #isLabelledTransient(error: unknown): boolean {
    if (!hasLabel(error, "TransientTransactionError") || givenUpOn.has(error as Error)) return false;
    return isOf(error, MongoServerError) || this.connection.traffic.hasBroken(this.#since);
  }

  /** The driver takes a transaction for begun even if it could not encode the first command, of which no server knows. */
  async #startAgainIfUnsent(failure: unknown): Promise<void> {
    const { db, session } = this.connection;
    try {
      await db.command({ aggregate: 1, pipeline: [{ $documents: [] }], cursor: {} }, { session });
    } catch (error) {
      if (!isOf(error, MongoServerError) || error.code !== NO_SUCH_TRANSACTION) return this.fail(failure);
      await this.startAgain(failure);
    }
  }

  protected async startAgain(_failure: unknown): Promise<void> {
    await this.connection.session.abortTransaction();
    this.start();
  }

  protected untilEnd(): Promise<void> {
    return new Promise((resolve) => this.onEnd.add(resolve));
  }

  async #lendAfterEnd<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    if (this.#state === "open") await this.untilEnd();
    if (this.aborted) this.check();
    return (this.queue.parent?.current ?? this.queue.pool).lend(work, deadline);
  }
}
