import { MongoServerError, type ClientSession, type WriteConcernSettings } from "mongodb";
import { ConfigError, TransactionError } from "../errors";
import type { Deadline } from "./deadline";
import { isConnectionLoss, rootError } from "./failover";
import type { Connection, Work } from "./lender";
import type { Pool } from "./pool";
import { Queue, type QueueTransaction } from "./queue";

type ReadLevel = "local" | "majority" | "snapshot";

export interface TransactionOptions {
  readonly readConcern?: ReadLevel | { readonly level: ReadLevel } | undefined;
  readonly writeConcern?: WriteConcernSettings | undefined;
  readonly maxCommitTimeMS?: number | undefined;
  /** For how long transient errors are retried, in ms. */
  readonly timeout?: number | undefined;
}

/** One attempt at a transaction: its queue, what went wrong in it, and what is to happen after it. */
export class Transaction implements QueueTransaction {
  readonly queue: Queue;
  readonly lateQueue: Queue;
  readonly afterCommit: (() => unknown)[] = [];
  readonly onRollback: (() => void)[] = [];
  readonly onEnd = new Set<() => void>();
  readonly cursors = new Set<() => Promise<void>>();
  /** Settles, and never rejects, when the nested transactions that have joined so far are over. */
  nested: Promise<unknown> | undefined;
  #state: "open" | "committed" | "aborted" = "open";
  #failure: { error: unknown } | undefined;
  readonly #connection: Connection;

  constructor(
    pool: Pool,
    parent: Queue | undefined,
    connection: Connection,
    session: ClientSession,
    readonly options: TransactionOptions,
  ) {
    if (!options.readConcern && connection.client.readConcern?.level === "linearizable") {
      throw new ConfigError(
        `A transaction cannot have the readConcern "linearizable" of "${pool.name}". Give it its own, as in db.transaction(fn, { readConcern: "snapshot" }).`,
      );
    }
    this.#connection = { ...connection, session };
    this.queue = new Queue(pool, this, { parent, transaction: this });
    this.lateQueue = new Queue(pool, { lend: (work, deadline) => this.#lendAfterEnd(work, deadline) }, { parent });
  }

  get aborted(): boolean {
    return this.#state === "aborted";
  }

  get committed(): boolean {
    return this.#state === "committed";
  }

  get doomed(): boolean {
    return !this.committed && (this.aborted || this.#failure !== undefined || this.queue.pool.closed);
  }

  /** The first error that the transaction cannot go on after, caught or not. */
  get failure(): { error: unknown } | undefined {
    return this.#failure;
  }

  fail(error: unknown): void {
    this.#failure ??= { error };
  }

  async lend<T>(work: Work<T>): Promise<T> {
    this.check();
    try {
      return await work(this.#connection);
    } catch (error) {
      // The server has aborted it already, and would answer what follows with an error that looks transient.
      if (rootError(error) instanceof MongoServerError || isConnectionLoss(error)) this.fail(error);
      throw error;
    }
  }

  check(): void {
    if (this.#state !== "open") {
      const message = `This was issued inside a transaction that has since been ${this.#state}. Await all work inside the transaction, or move it to db.afterCommit or db.outside.`;
      throw new TransactionError(message, { cause: this.#failure?.error });
    }
    if (this.#failure) throw this.#failure.error;
    if (this.queue.pool.closed) throw this.queue.pool.disconnected();
  }

  end(state: "committed" | "aborted"): void {
    this.#state = state;
    for (const end of this.onEnd) end();
    if (state === "aborted") for (const undo of this.onRollback.toReversed()) undo();
  }

  async #lendAfterEnd<T>(work: Work<T>, deadline: Deadline | undefined): Promise<T> {
    if (this.#state === "open") await new Promise<void>((resolve) => this.onEnd.add(resolve));
    if (this.aborted) this.check();
    return (this.queue.parent?.current ?? this.queue.pool).lend(work, deadline);
  }
}
