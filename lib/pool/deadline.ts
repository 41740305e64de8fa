import { setMaxListeners } from "node:events";
import { ConnectionError, QueryError } from "../errors";
import { clearTimeout, performance, setTimeout } from "../timers";

export interface Limits {
  readonly signal?: AbortSignal;
  readonly timeout?: number;
}

/** An operation's place in the queue for the pool. */
export interface Waiter {
  leave(): void;
  timeoutError(): Error;
}

/** Carries one call's `signal` and `timeout` through every wait on its way. */
export class Deadline {
  waiter: Waiter | undefined;
  /** Once a write is on its way it is not called off: a signal is ignored, and its remaining chunks are sent. */
  writing = false;
  gaveUp = false;
  #reason: unknown;
  readonly #waits: ((reason: unknown) => void)[] = [];
  readonly #expires: number | undefined;

  private constructor(timeout: number | undefined) {
    this.#expires = timeout === undefined ? undefined : performance.now() + timeout;
  }

  /** A limit that only the server keeps, so that the command has ended when it fails. */
  static onServer(timeout: number): Deadline {
    return new Deadline(timeout);
  }

  /** Runs `work`, and rejects as soon as a limit is reached. Without limits it costs nothing. */
  static within<T>({ signal, timeout }: Limits, work: (deadline?: Deadline) => Promise<T>): Promise<T> {
    if (signal === undefined && timeout === undefined) return work();
    return new Promise<T>((resolve, reject) => {
      signal?.throwIfAborted();
      const deadline = new Deadline(timeout);
      const giveUp = (reason: unknown): void => {
        if (deadline.writing) return;
        deadline.gaveUp = true;
        deadline.#reason = reason;
        deadline.waiter?.leave();
        for (const endWait of deadline.#waits) endWait(reason);
        stopWatching();
        reject(reason);
      };
      const onAbort = (): void => giveUp(signal?.reason);
      const onTimeout = (waited: number): void => {
        if (deadline.writing) reject(writeTimedOut(waited));
        else giveUp(deadline.waiter?.timeoutError() ?? timedOut(waited));
      };
      const timer = timeout && setTimeout(onTimeout, timeout, timeout);
      const stopWatching = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener("abort", onAbort);
      };
      // One signal often serves all the queries of a request, which Node would take for a leak.
      if (signal) setMaxListeners(0, signal);
      signal?.addEventListener("abort", onAbort);
      (async () => work(deadline))().finally(stopWatching).then(resolve, reject);
    });
  }

  /** Waits for something that cannot itself be called off, but no longer than the caller does. */
  waitFor<T>(awaited: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      awaited.then(resolve, reject);
      if (this.gaveUp) reject(this.#reason);
      else this.#waits.push(reject);
    });
  }

  check(): void {
    if (this.gaveUp) throw this.#reason;
  }

  /** The time left for the server, in ms. */
  get remaining(): number | undefined {
    if (this.#expires === undefined || this.writing) return undefined;
    return Math.max(1, Math.ceil(this.#expires - performance.now()));
  }
}

export function timedOut(timeout: number, cause?: unknown): QueryError {
  return new QueryError(
    `The operation took longer than its timeout of ${timeout} ms. Raise the timeout, or add an index.`,
    { code: "TIMEOUT", cause },
  );
}

export function writeTimedOut(timeout: number, cause?: unknown): ConnectionError {
  const message = `The write took longer than its timeout of ${timeout} ms, and may or may not take effect. Read its rows before you repeat it.`;
  return new ConnectionError(message, { code: "TIMEOUT", cause, outcome: "unknown" });
}
