// The lock on one database's migrations. It runs out by the server's clock, so no two machines' clocks have to agree.

import { randomUUID } from "node:crypto";
import type { Document } from "mongodb";
import { ConflictError } from "../errors";
import type { Permit } from "../operation/permit";
import { ignore } from "../pool/lender";
import { clearTimeout, performance, setTimeout, sleep } from "../timers";
import { Bookkeeping, DURABLY } from "./bookkeeping";

/** In ms. */
const LASTS = 10_000;
const RENEW_AFTER = 2000;
const ASK_AGAIN_AFTER = 250;

const LOCK = { _id: "lock" };
const EXPIRY = { $add: ["$$NOW", LASTS] };

export class Lease implements Permit {
  readonly holder = randomUUID();
  /** By this process's clock, counted from before the request was sent. */
  #certainUntil = 0;
  #isOver = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly store: Bookkeeping) {}

  get isCertain(): boolean {
    return performance.now() < this.#certainUntil;
  }

  async acquire(onWait: () => void): Promise<void> {
    const isFree = { $lt: [{ $ifNull: ["$expires_at", null] }, "$$NOW"] };
    const ifFree = (value: unknown, otherwise: string): Document => ({ $cond: [isFree, value, otherwise] });
    const taking = [{ $set: { holder: ifFree(this.holder, "$holder"), expires_at: ifFree(EXPIRY, "$expires_at") } }];
    for (let attempt = 1; ; attempt++) {
      const lock = await this.store.lock((locks) => locks.modify(LOCK, taking, { ...DURABLY, upsert: true }));
      if (lock?.holder === this.holder && (await this.#renew())) {
        // The server would keep a dead holder's transaction, and its locks on rows, for another minute.
        if (lock.session) await this.store.command({ killSessions: [lock.session] }).catch(ignore);
        return this.#keepRenewing();
      }
      if (attempt === 1) onWait();
      await sleep(ASK_AGAIN_AFTER);
    }
  }

  /** A lease that has run out is still good if nobody has taken it since. */
  async confirm(also?: Document): Promise<void> {
    if (!this.#isOver && (await this.#renew(also))) return;
    throw new ConflictError(
      "This process no longer has the lock on the migrations, so it has stopped. See what is left with: poutine migrate status",
    );
  }

  /** If this fails, the lease runs out by itself. */
  async release(): Promise<void> {
    this.#isOver = true;
    this.#certainUntil = 0;
    clearTimeout(this.#timer);
    await this.store.lock((locks) => locks.remove({ ...LOCK, holder: this.holder }, { timeout: LASTS })).catch(ignore);
  }

  async #renew(also: Document = {}): Promise<boolean> {
    const since = performance.now();
    const change = [{ $set: { ...also, expires_at: EXPIRY } }];
    const { matched } = await this.store.lock((locks) =>
      locks.update({ ...LOCK, holder: this.holder }, change, DURABLY),
    );
    this.#certainUntil = matched > 0 && !this.#isOver ? since + LASTS : 0;
    return matched > 0;
  }

  #keepRenewing(): void {
    const again = (isHeld: boolean): void => void (isHeld && !this.#isOver && this.#keepRenewing());
    this.#timer = setTimeout(() => void this.#renew().then(again, () => again(true)), RENEW_AFTER);
  }
}
