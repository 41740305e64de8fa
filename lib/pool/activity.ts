import { afterIo, clearTimeout, setTimeout } from "../timers";

/** Counts the work that was issued and is not done, so that `disconnect` can wait for it. */
export class Activity {
  #running = 0;
  #onIdle: (() => void) | undefined;

  get busy(): boolean {
    return this.#running > 0;
  }

  /** The caller must pass a rejection on: watching the promise here marks it as handled. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#running++;
    work.then(this.#done, this.#done);
    return work;
  }

  /** Resolves when nothing runs any more, or after `timeout` ms. */
  async settle(timeout: number): Promise<void> {
    let expired = false;
    const timer = setTimeout(() => {
      expired = true;
      this.#onIdle?.();
    }, timeout);
    do {
      if (this.busy) await new Promise<void>((resolve) => (this.#onIdle = resolve));
      // One operation's continuation may issue the next.
      await afterIo();
    } while (this.busy && !expired);
    clearTimeout(timer);
  }

  readonly #done = (): void => {
    if (--this.#running === 0) this.#onIdle?.();
  };
}
