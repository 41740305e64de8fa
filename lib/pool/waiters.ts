import { PoolTimeoutError } from "../errors";
import { clearTimeout, setTimeout } from "../timers";
import type { Closable, Pool } from "./pool";

export type GiveUp = (error: Error) => void;

/**
 * The tasks that wait in one queue. A long queue is no fault, so they time out only behind user code that has sent
 * nothing for `acquireTimeout`: that code may be awaiting one of them, and then neither would ever go on.
 */
export class Waiters implements Closable {
  readonly #waiting = new Set<GiveUp>();
  readonly #pool: Pool;
  readonly #stalledFor: () => number;
  #timer: NodeJS.Timeout | undefined;

  constructor(pool: Pool, stalledFor: () => number) {
    this.#pool = pool;
    this.#stalledFor = stalledFor;
  }

  add(giveUp: GiveUp): void {
    this.#waiting.add(giveUp);
    this.#pool.waiters.add(this);
    this.#timer ??= setTimeout(this.#check, this.#pool.settings.acquireTimeout);
  }

  /** Returns whether the task was still waiting. */
  remove(giveUp: GiveUp): boolean {
    const waited = this.#waiting.delete(giveUp);
    if (this.#waiting.size === 0) this.#clear();
    return waited;
  }

  async shutDown(): Promise<void> {
    for (const giveUp of this.#waiting) giveUp(this.#pool.disconnected());
    this.#clear();
  }

  #clear(): void {
    this.#waiting.clear();
    this.#pool.waiters.delete(this);
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  readonly #check = (): void => {
    const stalled = Math.ceil(this.#stalledFor());
    const left = this.#pool.settings.acquireTimeout - stalled;
    this.#timer = left > 0 ? setTimeout(this.#check, left) : undefined;
    if (left > 0) return;
    const message =
      `This operation waits in a pin of "${this.#pool.name}" behind a transaction, hook or driver function that has made no query for ${stalled} ms. ` +
      `If that awaits a promise that was made outside it, they wait for each other: await the promise first. If it is just slow, raise "acquireTimeout".`;
    for (const giveUp of this.#waiting) giveUp(new PoolTimeoutError(message));
    this.#clear();
  };
}
