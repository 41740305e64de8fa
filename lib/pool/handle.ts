import { type Entry, type Holder, holderOf } from "./holders";
import type { Connection } from "./lender";
import { poolOf } from "./manager";
import { checkJoining, Pin, type PinOptions } from "./pin";
import type { Pool } from "./pool";
import { currentFrame, type Frame, Queue, type QueueTransaction, runInFrame } from "./queue";

/** Finds the lender for a `Database`'s next operation: what is ambient, else its own pin, else the pool. */
export class Handle {
  /** The releases of the `begin`s that have not ended, the latest last. */
  begun: readonly (() => Promise<void>)[] = [];
  #pin: Pin | undefined;
  #begunIn: Frame | undefined;

  /** With no name, it follows the default configuration. */
  constructor(
    readonly configuration: string | undefined,
    pin?: Pin,
  ) {
    this.#pin = pin;
  }

  get pool(): Pool {
    return poolOf(this.configuration);
  }

  queue(pool = this.pool): Queue | undefined {
    const frame = currentFrame(pool.name);
    const steppedOut = frame !== undefined && frame.queue === undefined && frame !== this.#begunIn;
    return frame?.queue?.current ?? (steppedOut ? undefined : this.#pin?.queue.current);
  }

  begin(options: PinOptions, entry: Entry): () => Promise<void> {
    const { pool } = this;
    const frame = currentFrame(pool.name);
    const ambient = frame?.queue?.current;
    const joined = ambient ?? this.#pin?.queue.current;
    if (joined) checkJoining(joined, options);
    if (!this.#pin?.queue.current) {
      this.#pin = newPin(pool, options, entry);
      this.#begunIn = frame;
      if (ambient) this.#pin.succeeds = ambient.pin;
      else this.#pin.register();
    }
    const pin = this.#pin;
    const letGo = pin.hold(options.cache);
    const release = async (): Promise<void> => {
      this.begun = this.begun.filter((other) => other !== release);
      const released = letGo();
      const here = currentFrame(pool.name)?.queue?.current;
      // Inside one of the pin's own turns, waiting for its queue would be waiting for ourselves.
      if (here?.pin !== pin || here === pin.queue) await released;
      if (here === ambient) await ambient?.drainedOrStalled();
    };
    this.begun = [...this.begun, release];
    return release;
  }

  async pin<T>(work: () => T, options: PinOptions, entry: Entry): Promise<Awaited<T>> {
    const { pool } = this;
    const queue = this.queue(pool) ?? newPin(pool, options, entry).register().queue;
    checkJoining(queue, options);
    // Within a turn or a transaction, its owner holds the connection until all that was queued there is done.
    const nested = queue !== queue.pin?.queue;
    const letGo = queue.closed ? undefined : queue.pin?.hold(options.cache);
    try {
      return await queue.join(work);
    } finally {
      const released = letGo?.();
      await (nested ? queue.drainedOrStalled() : released);
    }
  }

  /** The surrounding transaction, until it has committed. */
  get uncommitted(): QueueTransaction | undefined {
    const transaction = currentFrame(this.pool.name)?.queue?.transaction;
    return transaction?.committed ? undefined : transaction;
  }

  outside<T>(work: () => T): T {
    return runInFrame({ configuration: this.pool.name, queue: undefined }, work);
  }

  /** Runs several operations as one of a pin's, so that nothing that was issued later gets between them. */
  turn<T>(work: () => Promise<T>): Promise<T> {
    const { pool } = this;
    const queue = this.queue(pool);
    return pool.activity.track(queue ? queue.turn(work) : work());
  }

  /** Like `turn`, for reads that do not depend on each other's order. */
  turnForReads<T>(work: () => Promise<T>): Promise<T> {
    const { pool } = this;
    const queue = this.queue(pool);
    return queue?.isForReads ? work() : pool.activity.track(queue ? queue.turnForReads(work) : work());
  }
}

const UNRESERVED: Holder = { what: "an operation in a pin" };

/**
 * Noting where a pin began costs a twentieth of a read, and a pin that reserves no connection cannot leak a connection.
 */
function newPin(pool: Pool, options: PinOptions, entry: Entry): Pin {
  return new Pin(pool, options.reserve === false ? UNRESERVED : holderOf("a pin", entry), options);
}

/**
 * For user code that runs while a connection is held: its queries use that connection, instead of waiting for another.
 */
export function sharing<T>(
  pool: Pool,
  parent: Queue | undefined,
  connection: Connection,
  work: () => T,
): Promise<Awaited<T>> {
  return new Queue(pool, { lend: (nested) => parent?.transaction?.lend(nested) ?? nested(connection) }, { parent }).run(
    work,
  );
}
