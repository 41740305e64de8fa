import { MongoServerError, type ClientSession } from "mongodb";
import { TransactionError } from "../errors";
import { isConnectionLoss, rootError } from "./failover";
import { Lane } from "./lane";
import type { Connection, Lender, Work } from "./lender";
import type { Pool } from "./pool";

/** One attempt at a transaction: its queue, what went wrong in it, and what is to happen after it. */
export class Transaction implements Lender {
  readonly lane: Lane;
  readonly afterCommit: (() => unknown)[] = [];
  readonly onRollback: (() => void)[] = [];
  /** Cursors, which end with it. */
  readonly onEnd = new Set<() => void>();
  #state: "open" | "committed" | "aborted" = "open";
  #failure: { error: unknown } | undefined;
  readonly #connection: Connection;

  constructor(pool: Pool, parent: Lane | undefined, connection: Connection, session: ClientSession) {
    this.#connection = { ...connection, session };
    this.lane = new Lane(pool, this, { parent, transaction: this });
  }

  get aborted(): boolean {
    return this.#state === "aborted";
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
  }

  end(state: "committed" | "aborted"): void {
    this.#state = state;
    for (const end of this.onEnd) end();
    if (state === "aborted") for (const undo of this.onRollback.toReversed()) undo();
  }
}
