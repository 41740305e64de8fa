import { runInFrame } from "./ambient";
import { ignore, type Lender, type Work } from "./lender";
import type { Deadline } from "./deadline";
import type { Pin } from "./pin";
import type { Pool } from "./pool";
import type { Transaction } from "./transaction";
import { Waiters } from "./waiters";

interface Place {
  readonly parent?: Queue;
  readonly pin?: Pin;
  readonly transaction?: Transaction;
}

/**
 * A first-in first-out queue in front of a lender. A pin has one, and so has a transaction. An operation that runs
 * user code takes a turn, with a queue of its own for the queries of that code, which would otherwise wait behind it.
 */
export class Queue implements Lender {
  readonly parent: Queue | undefined;
  readonly pin: Pin | undefined;
  readonly transaction: Transaction | undefined;
  closed = false;
  #pending = 0;
  #tail: Promise<void> = Promise.resolve();
  #waiters: Waiters | undefined;
  /** The queue of the user code that has this one's turn. */
  #inner: Queue | undefined;
  #idleSince = 0;
  readonly #source: Lender;

  constructor(
    readonly pool: Pool,
    source: Lender,
    { parent, pin, transaction }: Place,
  ) {
    this.#source = source;
    this.parent = parent;
    this.pin = pin ?? parent?.pin;
    this.transaction = transaction ?? parent?.transaction;
  }

  /** True when a borrower would not have to wait behind others. */
  get ready(): boolean {
    return this.#pending === 0;
  }

  /** Where work that is issued here goes now. A transaction that cannot commit keeps its late work, to refuse it. */
  get current(): Queue | undefined {
    const { transaction } = this;
    if (transaction?.doomed || !(this.closed || this.pool.closed)) return this;
    return this === transaction?.queue && !transaction.committed ? transaction.lateQueue : this.parent?.current;
  }

  lend<T>(work: Work<T>, deadline?: Deadline): Promise<T> {
    return this.#enqueue(() => {
      deadline?.check();
      return this.#source.lend(work, deadline);
    });
  }

  turn<T>(work: (queue: Queue) => Promise<T>): Promise<T> {
    return this.#enqueue(() => new Queue(this.pool, this.#source, { parent: this }).run(work));
  }

  /** Runs `work` with this queue as the ambient one, and closes it once all that `work` issued is done. */
  async run<T>(work: (queue: Queue) => T): Promise<Awaited<T>> {
    if (this.parent) this.parent.#inner = this;
    this.#idleSince = performance.now();
    try {
      return await this.join(() => work(this));
    } finally {
      while (this.#pending > 0) await this.#tail;
      this.closed = true;
      if (this.parent) this.parent.#inner = undefined;
    }
  }

  join<T>(work: () => T): T {
    return runInFrame({ configuration: this.pool.name, queue: this }, work);
  }

  /** Resolves once the work that is queued now is done. */
  drained(): Promise<void> {
    return this.#tail;
  }

  /** The same, for one who releases nothing afterwards, and so need not outwait user code that may be awaiting it. */
  drainedOrStalled(): Promise<void> {
    return this.ready ? this.#tail : this.#waitFor(this.#tail).catch(ignore);
  }

  #waitFor(previous: Promise<void>): Promise<void> {
    const waiters = (this.#waiters ??= new Waiters(this.pool, () => this.#stalledFor()));
    return new Promise((resolve, reject) => {
      waiters.add(reject);
      void previous.then(() => waiters.remove(reject) && resolve());
    });
  }

  /** For how long the user code at the front has made no query, in ms. */
  #stalledFor(): number {
    const inner = this.#inner;
    if (inner === undefined) return 0;
    return inner.ready ? performance.now() - inner.#idleSince : inner.#stalledFor();
  }

  #enqueue<T>(task: () => Promise<T>): Promise<T> {
    const previous = this.ready ? undefined : this.#tail;
    if (previous) {
      try {
        this.pool.checkRoom();
      } catch (error) {
        return Promise.reject(error);
      }
      this.pool.queued++;
    }
    this.#pending++;
    // The tail moves first: a task that starts at once may queue more work before it returns.
    let done = ignore;
    this.#tail = new Promise((resolve) => (done = resolve));
    const leave = (): void => {
      if (--this.#pending === 0 && this.parent) this.#idleSince = performance.now();
      done();
    };
    const start = async (): Promise<T> => {
      if (previous) this.pool.queued--;
      try {
        return await task();
      } finally {
        leave();
      }
    };
    if (previous === undefined) return start();
    return this.#waitFor(previous).then(start, (error: unknown) => {
      this.pool.queued--;
      // Its place stays, so that those who come later still wait for the ones in front.
      void previous.then(leave);
      throw error;
    });
  }
}
