import type { Document } from "mongodb";
import { ConflictError, PoutineError } from "../errors";
import { ignore } from "../pool/lender";
import { isUnknown } from "../pool/outcome";
import type { WriteOptions } from "../query/options";
import type { Collection } from "../types/collection";
import type { Database } from "../types/database";
import { Bookkeeping, type MigrationRecord } from "./bookkeeping";
import { messageOf } from "./files";
import { Lease } from "./lease";

type Begun = Omit<MigrationRecord, "state" | "at">;

/** One run of one migration, and its record. That is written only if it is still as it was read, whoever has the lock. */
export class Attempt {
  constructor(
    private readonly store: Bookkeeping,
    private readonly begun: Begun,
    private readonly earlier: MigrationRecord | undefined,
  ) {}

  /** The record says that it is running, so that a run which is cut off is neither repeated nor passed over. */
  async alone(work: () => Promise<unknown>): Promise<void> {
    const { store } = this;
    await store.records((records, durably) => this.#begin(records, durably));
    try {
      await work();
    } catch (cause) {
      const failed = { $set: { state: "failed", at: new Date(), error: messageOf(cause).slice(0, 1000) } };
      // If this fails too, the record still says that it was begun, which stops later runs all the same.
      await store.records((records, durably) => records.update(this.#own, failed, durably)).catch(ignore);
      throw this.#failure(
        cause,
        `It may have done part of its work. Mend it, and run: poutine migrate ${this.begun.direction} --retry`,
      );
    }
    await store.records((records, durably) => this.#finish(records, durably));
  }

  async inTransaction(db: Database, lease: Lease, work: () => Promise<unknown>): Promise<void> {
    const { store } = this;
    await store.makeRecords().catch(ignore);
    const whole = async (): Promise<void> => {
      await lease.confirm({ session: { $literal: await db.driver((_, session) => session?.id) } });
      await this.#begin(store.recordsHere);
      await work();
      await this.#finish(store.recordsHere);
    };
    try {
      await db.transaction(whole, await store.durably());
    } catch (cause) {
      const isOver = isUnknown(cause) || (cause as PoutineError | undefined)?.code === "AFTER_COMMIT";
      throw this.#failure(
        cause,
        isOver
          ? "See whether it was applied with: poutine migrate status"
          : "Its transaction was taken back. Mend it, and run it again.",
      );
    }
  }

  get #own(): Document {
    return { _id: this.begun._id, holder: this.begun.holder };
  }

  async #begin(records: Collection, options?: WriteOptions): Promise<void> {
    const { _id, ...rest } = this.begun;
    const running = { ...rest, state: "running", at: new Date() };
    const record = await (this.earlier
      ? records.modify(
          { _id, holder: { $in: [this.earlier.holder, rest.holder] } },
          { $set: running, $unset: { error: "" } },
          options,
        )
      : records.modify({ _id }, { $setOnInsert: running }, { ...options, upsert: true }));
    if (record?.holder !== rest.holder)
      throw new ConflictError(
        `Another process has taken over the migration "${_id}". See what is left with: poutine migrate status`,
      );
  }

  async #finish(records: Collection, options?: WriteOptions): Promise<void> {
    if (this.begun.direction === "down") await records.remove(this.#own, options);
    else await records.update(this.#own, { $set: { state: "applied", at: new Date() } }, options);
  }

  #failure(cause: unknown, advice: string): PoutineError {
    const { _id, direction } = this.begun;
    const what = `${direction === "up" ? "The migration" : "Undoing the migration"} "${_id}"`;
    return new PoutineError(`${what} failed: ${messageOf(cause).replace(/\.$/, "")}. ${advice}`, { cause });
  }
}
