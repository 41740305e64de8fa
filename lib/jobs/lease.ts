// The jobs of one claim, from their start until each is recorded or lost.
import { ConflictError, type Database, type ObjectId, QueryError } from "../index";
import type { ClaimedRow, Claims } from "./claims";
import { type Settings, shown, usualBackoff } from "./input";
import { clearTimeout, now, setImmediate, setTimeout } from "./timers";
import type { Job, JobHandler } from "./types";

/** What a worker and `drain` each give to their leases. */
export interface Runner {
  readonly db: Database;
  readonly claims: Claims;
  readonly handler: JobHandler<unknown>;
  readonly settings: Settings;
  /** Whether a query may be sent. */
  isConnected(): boolean;
  /** An attempt failed or was lost. */
  onFailure(error: unknown, job: Job, willReturn: boolean): void;
  /** A renewal or a result could not be written, and is tried again. */
  onTrouble(error: unknown): void;
  /** Whether a result that could not be written is tried again, or its error thrown. */
  readonly persists: boolean;
}

/** In ms. */
const WRITE_AGAIN_AFTER = 250;
const LONGEST_BACKOFF = 1e14;

export class Lease {
  /** The jobs that are not recorded yet, each with the controller of its signal. */
  readonly #open = new Map<ObjectId, AbortController>();
  /** Those of them whose result is on its way, which a renewal may therefore miss. */
  readonly #ended = new Set<ObjectId>();
  #completing: { ids: ObjectId[]; written: Promise<boolean> } | undefined;
  #certainUntil = 0;
  #expiry: NodeJS.Timeout | undefined;
  #renewal: NodeJS.Timeout | undefined;

  /** `since` is from before the claim was sent, so this process gives a job up before the server gives it away. */
  constructor(
    private readonly runner: Runner,
    private readonly claim: ObjectId,
    since: number,
  ) {
    this.#extend(since);
  }

  /** Says whether the job succeeded and was recorded. Calls `onHandled` between its handler and its record. */
  async run({ _id: id, database, payload, attempt }: ClaimedRow, onHandled?: () => void): Promise<boolean> {
    const { db, handler, settings } = this.runner;
    const controller = new AbortController();
    const job: Job = { id, attempt, signal: controller.signal };
    this.#open.set(id, controller);
    let failure: { error: unknown } | undefined;
    try {
      // The process may have been paused since the claim, and the job be another worker's by now.
      if (now() >= this.#certainUntil) controller.abort(lost());
      else await db.withDatabase(database ?? db.name, () => handler(payload, job));
    } catch (error) {
      failure = { error };
    }
    this.#ended.add(id);
    onHandled?.();
    try {
      const isHeld = !job.signal.aborted && (await (failure ? this.#fail(job, failure.error) : this.#complete(id)));
      if (!isHeld) this.runner.onFailure(job.signal.reason ?? lost(), job, false);
      else if (failure) this.runner.onFailure(failure.error, job, attempt < settings.attempts);
      return isHeld && !failure;
    } finally {
      this.#open.delete(id);
    }
  }

  /** Ends the lease's timers, and aborts the jobs that are not recorded yet. */
  end(reason?: Error): void {
    this.#certainUntil = 0;
    clearTimeout(this.#expiry);
    clearTimeout(this.#renewal);
    for (const controller of this.#open.values()) controller.abort(reason ?? lost());
  }

  #extend(since: number): void {
    const { lease } = this.runner.settings;
    this.#certainUntil = since + lease;
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.end(), Math.max(0, this.#certainUntil - now()));
    this.#renewAfter(since + lease / 3 - now());
  }

  #renewAfter(duration: number): void {
    this.#renewal = setTimeout(() => void this.#renew(), Math.max(0, duration));
  }

  async #renew(): Promise<void> {
    if (!this.runner.isConnected()) return;
    const since = now();
    const ids = [...this.#open.keys()];
    try {
      const held = new Set((await this.runner.claims.renew(ids, this.claim)).map(String));
      for (const id of ids) if (!held.has(String(id)) && !this.#ended.has(id)) this.#open.get(id)?.abort(lost());
      if (this.#certainUntil > 0) this.#extend(since);
    } catch (error) {
      if (this.#certainUntil === 0) return;
      this.#renewAfter(this.runner.settings.lease / 10);
      this.runner.onTrouble(error);
    }
  }

  /** Jobs that end together are removed by one command. */
  #complete(id: ObjectId): Promise<boolean> {
    if (this.#completing === undefined) {
      const ids: ObjectId[] = [];
      const written = new Promise((resolve) => setImmediate(resolve)).then(() => {
        this.#completing = undefined;
        return this.#record(() => this.runner.claims.complete(ids, this.claim));
      });
      this.#completing = { ids, written };
    }
    this.#completing.ids.push(id);
    return this.#completing.written;
  }

  #fail({ id, attempt }: Job, error: unknown): Promise<boolean> {
    const pause = attempt < this.runner.settings.attempts ? this.#backoff(attempt) : undefined;
    return this.#record(() => this.runner.claims.fail(id, this.claim, error, pause));
  }

  /** A fault in the user's `backoff` must not cost the job its record. */
  #backoff(attempt: number): number {
    try {
      const pause: unknown = this.runner.settings.backoff(attempt);
      if (typeof pause === "number" && pause >= 0 && pause <= LONGEST_BACKOFF) return Math.ceil(pause);
      throw new QueryError(`backoff(${attempt}) must give a number of ms from 0 to 1e14, but gave ${shown(pause)}.`);
    } catch (error) {
      this.runner.onTrouble(error);
      return Math.ceil(usualBackoff(attempt));
    }
  }

  /** Writes a result, again if need be, for as long as the lease lasts. */
  async #record(write: () => Promise<boolean>): Promise<boolean> {
    for (let isRepeat = false; this.runner.isConnected() && now() < this.#certainUntil; isRepeat = true) {
      try {
        // A repeat matches nothing if the write before it took effect after all.
        return (await write()) || isRepeat;
      } catch (error) {
        if (!this.runner.persists) throw error;
        this.runner.onTrouble(error);
        await new Promise((resolve) => setTimeout(resolve, WRITE_AGAIN_AFTER));
      }
    }
    return false;
  }
}

function lost(): ConflictError {
  return new ConflictError(
    "This worker has lost its lease on the job, and cannot record a result. If a handler blocks the event loop, give work a longer lease.",
  );
}
