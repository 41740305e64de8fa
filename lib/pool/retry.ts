// The one place that decides whether a command is sent again. The driver repeats some commands unseen, and the budget
// here counts those repeats too. Transactions are run again as a whole, in transact.ts.
import { sleep } from "../timers";
import type { Deadline } from "./deadline";
import { isFailover, isOverload, isSocketTimeout, overloadBackoff } from "./failover";
import type { Connection } from "./lender";

const MAX_SENDS = 8;
/** The driver's own limit on a pause after an overload, in ms. */
const MAX_OVERLOAD_PAUSE = 10_000;

/**
 * How a command reaches the driver. "read" and "write" go through its helpers, which it repeats once.
 * A "rawRead" goes through `db.command`, which it does not know to be safe to repeat.
 * A "feed" goes on from its token whatever `retryReads` says, as the driver's change streams do.
 */
type Sending = "read" | "rawRead" | "write" | "feed";

/** The budget of one command that is harmless twice. */
export class Retries {
  #tries = 0;

  constructor(
    private readonly connection: Connection,
    private readonly sending: Sending,
  ) {}

  /** Pauses, and says whether to try again. The long wait for a new primary is the driver's, inside each try. */
  async allow(error: unknown): Promise<boolean> {
    const { client, session, servers } = this.connection;
    const { retryReads, retryWrites } = client.options;
    const tries = ++this.#tries;
    const isAllowed = { read: retryReads, rawRead: retryReads, write: retryWrites, feed: true }[this.sending];
    if (!isAllowed || session?.inTransaction()) return false;
    if (isOverload(error)) return this.#allowAfterOverload(error);
    // A server that was silent for a whole `socketTimeoutMS` gets the one repeat that the driver gives its helpers.
    if (isSocketTimeout(error)) return this.sending === "rawRead" && tries === 1;
    const driverRepeats = { read: true, rawRead: false, write: !servers.isStandalone, feed: retryReads }[this.sending];
    if (!isFailover(error) || tries * (driverRepeats ? 2 : 1) >= MAX_SENDS) return false;
    await backOff(tries);
    return true;
  }

  /** Overloads are the driver's to repeat. It leaves out only raw commands, and only where writes are not retried. */
  async #allowAfterOverload(error: unknown): Promise<boolean> {
    // A user's client may be from a release of the driver that lacks the option.
    const { retryWrites, maxAdaptiveRetries = 0 } = this.connection.client.options;
    const base = overloadBackoff(error);
    if (this.sending !== "rawRead" || retryWrites || base === undefined || this.#tries > maxAdaptiveRetries)
      return false;
    await sleep(Math.random() * Math.min(MAX_OVERLOAD_PAUSE, base * 2 ** this.#tries));
    return true;
  }
}

/** For one read through a helper of the driver's. */
export function retryRead<T>(connection: Connection, read: () => Promise<T>, deadline?: Deadline): Promise<T> {
  return retry(connection, "read", read, deadline);
}

/** For one read through `db.command`. */
export function retryRawRead<T>(connection: Connection, read: () => Promise<T>, deadline?: Deadline): Promise<T> {
  return retry(connection, "rawRead", read, deadline);
}

export async function retry<T>(
  connection: Connection,
  sending: Sending,
  work: () => Promise<T>,
  deadline?: Deadline,
): Promise<T> {
  let retries: Retries | undefined;
  for (;;) {
    deadline?.check();
    try {
      return await work();
    } catch (error) {
      if (!(await (retries ??= new Retries(connection, sending)).allow(error))) throw error;
    }
  }
}

export function backOff(attempt: number): Promise<void> {
  return sleep(Math.random() * Math.min(500, 5 * 2 ** attempt));
}
