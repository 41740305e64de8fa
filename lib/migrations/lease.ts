// The lock on one database's migrations. Each process times it by its own steady clock: the holder from before it sends
// a renewal, and a waiter from after it has seen that renewal. No date decides anything, so no clocks have to agree.

import { randomUUID } from "node:crypto";
import isEqual from "lodash/isEqual";
import type { Document } from "mongodb";
import { ConflictError } from "../errors";
import type { HeldLease } from "../operation/lease";
import { ignore } from "../pool/lender";
import { clearTimeout, performance, setTimeout, sleep } from "../timers";
import type { Bookkeeping } from "./bookkeeping";

/** In ms. */
const LASTS = 10_000;
const RENEW_AFTER = 2000;
const ASK_AGAIN_AFTER = 250;

const LOCK = { _id: "lock" };
/** Earlier releases go by this date, and their renewals change nothing else. */
const EXPIRY = { $add: ["$$NOW", LASTS] };
/** Every renewal changes at least one of these. */
const SIGNS_OF_LIFE = ["holder", "expires_at", "renewal"];

export class Lease implements HeldLease {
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
    let seen: { signs: unknown[]; since: number } | undefined;
    for (;;) {
      const lock = await this.#takeIfFree(seen && performance.now() - seen.since >= LASTS ? seen.signs : undefined);
      if (lock?.holder === this.holder && (await this.#renew())) {
        // The server would keep a dead holder's transaction, and its locks on rows, for another minute.
        if (lock.session) await this.store.command({ killSessions: [lock.session] }).catch(ignore);
        return this.#keepRenewing();
      }
      if (seen === undefined) onWait();
      const signs = SIGNS_OF_LIFE.map((name): unknown => lock?.[name] ?? null);
      if (!isEqual(signs, seen?.signs)) seen = { signs, since: performance.now() };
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

  /** If this fails, or a failover takes it back, the lease runs out by itself. So it waits for no majority. */
  async release(): Promise<void> {
    this.#isOver = true;
    this.#certainUntil = 0;
    clearTimeout(this.#timer);
    const options = { timeout: LASTS, writeConcern: { w: 1 } };
    await this.store.lock((locks) => locks.remove({ ...LOCK, holder: this.holder }, options)).catch(ignore);
  }

  /** The lock is free if nobody has it, or if it still shows the signs that have run out. Gives it as it is then. */
  #takeIfFree(runOut: unknown[] | undefined): Promise<Document | null> {
    const signs = SIGNS_OF_LIFE.map((name) => ({ $ifNull: [`$${name}`, null] }));
    const isFree = { $or: [{ $not: ["$holder"] }, { $eq: [signs, { $literal: runOut ?? null }] }] };
    const ifFree = (value: unknown, otherwise: string): Document => ({ $cond: [isFree, value, otherwise] });
    const taking = [{ $set: { holder: ifFree(this.holder, "$holder"), expires_at: ifFree(EXPIRY, "$expires_at") } }];
    return this.store.lock((locks, durably) => locks.modify(LOCK, taking, { ...durably, upsert: true }));
  }

  async #renew(also: Document = {}): Promise<boolean> {
    const since = performance.now();
    const change = [{ $set: { ...also, expires_at: EXPIRY, renewal: randomUUID() } }];
    const { matched } = await this.store.lock((locks, durably) =>
      locks.update({ ...LOCK, holder: this.holder }, change, durably),
    );
    this.#certainUntil = matched > 0 && !this.#isOver ? since + LASTS : 0;
    return matched > 0;
  }

  #keepRenewing(): void {
    const again = (isHeld: boolean): void => void (isHeld && !this.#isOver && this.#keepRenewing());
    this.#timer = setTimeout(() => void this.#renew().then(again, () => again(true)), RENEW_AFTER);
  }
}
