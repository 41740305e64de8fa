import { Ambient } from "../context";
import { performance } from "../timers";
import { copyOfError } from "./batching";
import type { Deadline } from "./deadline";
import { Group, type Shared } from "./group";
import { Latch } from "./latch";
import { ignore, type Lender, type Sharer, type Work } from "./lender";
import type { Outcome } from "./outcome";
import type { Pool } from "./pool";
import type { Progress } from "./progress";
import { Waiters } from "./waiters";

/** What the work in a queue knows of its pin. */
export interface QueuePin {
  readonly queue: Queue;
  /** How many holders of the pin asked for the request cache. */
  readonly caching: number;
  readonly dedicated: boolean;
  readonly progress: Progress;
  hold(cache?: boolean): () => Promise<void>;
}

/** Takes back what an object made of a write, in a transaction that did not commit or is not known to have. */
export type Rollback = (outcome: Exclude<Outcome, "applied">) => void;

/** What the work in a queue knows of its transaction. */
export interface QueueTransaction extends Lender {
  readonly queue: Queue;
  /** Holds what is issued while the commit is on its way: it goes on outside after a commit, and is refused otherwise. */
  readonly lateQueue: Queue;
  readonly afterCommit: (() => unknown)[];
  readonly onRollback: Rollback[];
  readonly onEnd: Set<() => void>;
  /** Each closes a server cursor. The server keeps those after a transaction, and will not close them in a failed one. */
  readonly cursors: Set<() => Promise<void>>;
  /** True once it has ended without a confirmed commit. */
  readonly aborted: boolean;
  readonly committed: boolean;
  /** True once it is certain not to commit. */
  readonly doomed: boolean;
  check(): void;
}

interface Place {
  readonly parent?: Queue;
  readonly pin?: QueuePin;
  readonly transaction?: QueueTransaction;
  readonly isForReads?: boolean;
}

/** What the running code has joined, for one configuration. No queue means that it stepped outside. */
export interface Frame {
  readonly configuration: string;
  readonly queue: Queue | undefined;
}

const frames = new Ambient<readonly Frame[]>();

export function currentFrame(configuration: string): Frame | undefined {
  return frames.current?.find((frame) => frame.configuration === configuration);
}

export function runInFrame<T>(frame: Frame, work: () => T): T {
  const others = frames.current?.filter((other) => other.configuration !== frame.configuration);
  return frames.run(others?.length ? [frame, ...others] : [frame], work);
}

/**
 * A first-in first-out queue in front of a lender. A pin has one, and so has a transaction. An operation that runs
 * user code takes a turn, with a queue of its own for the queries of that code, which would otherwise wait behind it.
 */
export class Queue implements Lender {
  readonly parent: Queue | undefined;
  readonly pin: QueuePin | undefined;
  readonly transaction: QueueTransaction | undefined;
  /** True for the queue of a `turnForReads`. */
  readonly isForReads: boolean;
  closed = false;
  #pending = 0;
  /** Opens when the last queued task leaves. */
  #tail: Latch | undefined;
  #waiters: Waiters | undefined;
  /** The queue of the user code that has the turn in this queue. */
  #inner: Queue | undefined;
  #idleSince = 0;
  /** The groups of reads behind which nothing else is queued, by their kind. */
  #reads: Map<string, Group> | undefined;
  /** The group of writes behind which nothing else is queued. */
  #lastWrites: { readonly kind: string; readonly group: Group } | undefined;
  readonly #source: Lender;

  constructor(
    readonly pool: Pool,
    source: Lender,
    { parent, pin, transaction, isForReads = false }: Place,
  ) {
    this.isForReads = isForReads;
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

  /** False where each operation needs a command of its own. */
  get shares(): boolean {
    return this.#source.sharer !== undefined;
  }

  /** Queues a read that may share a command. It goes with the other reads of its kind since the last write. */
  shareRead<T>(work: Shared<T>, kind: string): Promise<T> {
    const reads = this.#reads;
    const lenderForAll = this.isForReads ? this.#source.sharer?.sideBySide : undefined;
    const key = lenderForAll ? "" : kind;
    const earlier = reads?.get(key);
    if (earlier?.isOpen) return earlier.add(work);
    return this.#inNewGroup(work, (group) => (this.#reads = (reads ?? new Map()).set(key, group)), lenderForAll);
  }

  /** Queues a write that may share a command. If it names a kind, it goes with the writes of that kind right before it. */
  shareWrite<T>(work: Shared<T>, kind: string | undefined): Promise<T> {
    const last = this.#lastWrites;
    if (last && last.kind === kind && last.group.isOpen) return last.group.add(work);
    return this.#inNewGroup(work, (group) => (this.#lastWrites = kind === undefined ? undefined : { kind, group }));
  }

  #inNewGroup<T>(work: Shared<T>, keep: (group: Group) => void, lenderForAll?: Lender): Promise<T> {
    const group = new Group(this.pool, this.#source.sharer as Sharer, lenderForAll);
    try {
      this.#enter(
        (leave) => group.run(leave),
        (error) => group.refuse(() => copyOfError(error)),
      );
    } catch (error) {
      return Promise.reject(error);
    }
    keep(group);
    return group.add(work);
  }

  turn<T>(work: (queue: Queue) => Promise<T>): Promise<T> {
    return this.#enqueue(() => new Queue(this.pool, this.#source, { parent: this }).run(work));
  }

  /** A turn for the reads that make up one call, such as a page, its total and its includes. They may run side by side. */
  turnForReads<T>(work: (queue: Queue) => Promise<T>): Promise<T> {
    if (this.isForReads) return work(this);
    return this.#enqueue(() => new Queue(this.pool, this.#source, { parent: this, isForReads: true }).run(work));
  }

  /** Runs `work` with this queue as the ambient one, and closes it once all that `work` issued is done. */
  async run<T>(work: (queue: Queue) => T): Promise<Awaited<T>> {
    if (this.parent) this.parent.#inner = this;
    this.#idleSince = performance.now();
    try {
      return await this.join(() => work(this));
    } finally {
      while (this.#pending > 0) await this.drained();
      this.closed = true;
      if (this.parent) this.parent.#inner = undefined;
    }
  }

  join<T>(work: () => T): T {
    return runInFrame({ configuration: this.pool.name, queue: this }, work);
  }

  /** Resolves once the work that is queued now is done. */
  drained(): Promise<void> {
    return this.#tail?.opened ?? Promise.resolve();
  }

  /**
   * Like `drained`, for a caller that releases nothing afterwards, and so need not outwait user code that may be
   * awaiting that caller.
   */
  drainedOrStalled(): Promise<void> {
    return this.ready ? this.drained() : this.#waitFor(this.drained()).catch(ignore);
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
    return new Promise((resolve, reject) => {
      const start = (leave: () => void): void => {
        const succeed = (result: T): void => {
          leave();
          resolve(result);
        };
        const fail = (error: unknown): void => {
          leave();
          reject(error);
        };
        try {
          task().then(succeed, fail);
        } catch (error) {
          fail(error);
        }
      };
      this.#enter(start, reject);
    });
  }

  /**
   * Calls `start` once all earlier tasks have left, or `refuse` if it has to stop waiting. Throws if there is no room
   * to wait.
   */
  #enter(start: (leave: () => void) => void, refuse: (error: unknown) => void): void {
    const previous = this.ready ? undefined : this.drained();
    this.#reads = this.#lastWrites = undefined;
    if (previous) this.pool.checkRoom();
    this.#pending++;
    // The tail moves first: a task that starts at once may queue more work before it returns.
    const left = (this.#tail = new Latch());
    const leave = (): void => {
      if (--this.#pending === 0) this.#reads = this.#lastWrites = undefined;
      if (this.ready && this.parent) this.#idleSince = performance.now();
      left.open();
    };
    if (previous === undefined) return start(leave);
    this.pool.queued++;
    this.#waitFor(previous).then(
      () => {
        this.pool.queued--;
        start(leave);
      },
      (error: unknown) => {
        this.pool.queued--;
        // The task's place stays, so that later tasks still wait for the tasks in front.
        void previous.then(leave);
        refuse(error);
      },
    );
  }
}
