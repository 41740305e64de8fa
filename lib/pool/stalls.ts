// Behind a router, one command waits for every shard that it touches. So a shard that has stalled would hold up the
// members of a batch whose rows are elsewhere. Sharing pauses when a shared command takes far longer than is usual.
import { performance } from "../timers";

/** `LEAST_PATIENCE` and `PAUSE` are in ms. */
const LEAST_PATIENCE = 500;
const PAUSE = 10_000;
const TIMES_THE_USUAL = 8;
/** The weight of the latest command in the usual time. It is small, so that a stall does not soon count as usual. */
const LATEST_WEIGHT = 1 / 64;

export class Stalls {
  #usualTime = 0;
  #pausedUntil = 0;
  /** The commands that are unanswered, oldest first. */
  readonly #sent = new Set<{ readonly since: number }>();

  /** How long a shared command may take before it counts as stalled, in ms. */
  get patience(): number {
    return Math.ceil(Math.max(LEAST_PATIENCE, TIMES_THE_USUAL * this.#usualTime));
  }

  get isSharingPaused(): boolean {
    const [now, [oldest]] = [performance.now(), this.#sent];
    return now < this.#pausedUntil || (oldest !== undefined && now - oldest.since >= this.patience);
  }

  async watch<T>(send: () => Promise<T>): Promise<T> {
    const [command, patience] = [{ since: performance.now() }, this.patience];
    this.#sent.add(command);
    try {
      return await send();
    } finally {
      this.#sent.delete(command);
      const took = performance.now() - command.since;
      if (took >= patience) this.#pausedUntil = performance.now() + PAUSE;
      this.#usualTime += (Math.min(took, patience) - this.#usualTime) * LATEST_WEIGHT;
    }
  }
}
