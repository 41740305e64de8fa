import { currentFrame, runInFrame, type Frame } from "./ambient";
import { holderOf, type Entry } from "./holders";
import { Lane } from "./lane";
import type { Connection } from "./lender";
import { poolOf } from "./manager";
import { checkJoining, Pin, type PinOptions } from "./pin";
import type { Pool } from "./pool";
import type { Transaction } from "./transaction";

/** Finds the lender for a `Database`'s next operation: what is ambient, else its own pin, else the pool. */
export class Handle {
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

  lane(pool = this.pool): Lane | undefined {
    const frame = currentFrame(pool.name);
    const steppedOut = frame !== undefined && frame.lane === undefined && frame !== this.#begunIn;
    return frame?.lane?.current ?? (steppedOut ? undefined : this.#pin?.lane.current);
  }

  begin(options: PinOptions, entry: Entry): () => Promise<void> {
    const { pool } = this;
    const frame = currentFrame(pool.name);
    const ambient = frame?.lane?.current;
    const joined = ambient ?? this.#pin?.lane.current;
    if (joined) checkJoining(joined, options);
    if (!this.#pin?.lane.current) {
      this.#pin = new Pin(pool, holderOf("a pin", entry), options);
      this.#begunIn = frame;
      if (ambient) this.#pin.succeeds = ambient.pin;
      else this.#pin.register();
    }
    const pin = this.#pin;
    const letGo = pin.hold(options.cache);
    return async () => {
      const released = letGo();
      const here = currentFrame(pool.name)?.lane?.current;
      // Inside one of the pin's own turns, waiting for its queue would be waiting for ourselves.
      if (here?.pin !== pin || here === pin.lane) await released;
      if (here === ambient) await ambient?.drainedOrStalled();
    };
  }

  async pin<T>(work: () => T, options: PinOptions, entry: Entry): Promise<Awaited<T>> {
    const { pool } = this;
    const lane = this.lane(pool) ?? new Pin(pool, holderOf("a pin", entry), options).register().lane;
    checkJoining(lane, options);
    // Within a turn or a transaction, its owner holds the connection until all that was queued there is done.
    const nested = lane !== lane.pin?.lane;
    const letGo = lane.closed ? undefined : lane.pin?.hold(options.cache);
    try {
      return await lane.join(work);
    } finally {
      const released = letGo?.();
      await (nested ? lane.drainedOrStalled() : released);
    }
  }

  /** The surrounding transaction, until it has committed. */
  get uncommitted(): Transaction | undefined {
    const transaction = currentFrame(this.pool.name)?.lane?.transaction;
    return transaction?.committed ? undefined : transaction;
  }

  outside<T>(work: () => T): T {
    return runInFrame({ configuration: this.pool.name, lane: undefined }, work);
  }

  /** Runs several operations as one of a pin's, so that nothing that was issued later gets between them. */
  turn<T>(work: () => Promise<T>): Promise<T> {
    const { pool } = this;
    const lane = this.lane(pool);
    return pool.activity.track(lane ? lane.turn(work) : work());
  }
}

/** For user code that runs while a connection is held: its queries use that one, instead of waiting for a second. */
export function sharing<T>(
  pool: Pool,
  parent: Lane | undefined,
  connection: Connection,
  work: () => T,
): Promise<Awaited<T>> {
  return new Lane(pool, { lend: (nested) => parent?.transaction?.lend(nested) ?? nested(connection) }, { parent }).run(
    work,
  );
}
