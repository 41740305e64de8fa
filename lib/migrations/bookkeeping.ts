import type { Document } from "mongodb";
import { DuplicateKeyError } from "../errors";
import { inDatabaseOf } from "../operation/databases";
import type { Source } from "../operation/operation";
import { underPermit } from "../operation/permit";
import { AS_A_WRITE_SEES } from "../operation/upkeep";
import { isConnectionLoss } from "../pool/failover";
import { sharing } from "../pool/handle";
import { isUnknown } from "../pool/outcome";
import { backOff } from "../pool/retry";
import type { Collection } from "../types/collection";

// The library's own reads and writes for one database's migrations.

const RECORDS = "_migrations";
const LOCKS = "_migrations.lock";
const MAX_ATTEMPTS = 5;

/** A record that a failover took back would have its migration run twice. */
export const DURABLY = { writeConcern: { w: "majority" } } as const;

/** A stored format: docs/migrations.md describes it. */
export interface MigrationRecord {
  readonly _id: string;
  readonly state: "applied" | "running" | "failed";
  /** What is running, or has failed. */
  readonly direction: "up" | "down";
  /** Counts up in the order in which they were begun. */
  readonly order: number;
  /** Tells one process's attempt from another's. */
  readonly holder: string;
  /** When it got its state. */
  readonly at: Date;
  readonly error?: string;
}

export class Bookkeeping {
  constructor(private readonly source: Source) {}

  /** For the record of a migration that runs in a transaction. */
  get recordsHere(): Collection {
    return this.source.db.collection(RECORDS);
  }

  async all(): Promise<MigrationRecord[]> {
    const rows = await this.records((records) => records.options(AS_A_WRITE_SEES).asc("order").all());
    return rows.map((row) => ({ ...row, order: Number(row.order) }) as MigrationRecord);
  }

  records<T>(work: (records: Collection) => Promise<T>): Promise<T> {
    return this.#apart(() => work(this.recordsHere));
  }

  lock<T>(work: (locks: Collection) => Promise<T>): Promise<T> {
    return this.#apart(() => work(this.source.db.collection(LOCKS)));
  }

  command(command: Document): Promise<Document> {
    return this.#apart(() => this.source.db.command(command));
  }

  /**
   * Runs work that is safe to repeat, outside the migration's transaction. It borrows no connection, since the
   * migration may hold them all for longer than a lease lasts.
   */
  async #apart<T>(work: () => Promise<T>): Promise<T> {
    const { pool } = this.source.handle;
    const connection = await pool.unmetered();
    for (let attempt = 1; ; attempt++) {
      try {
        return await underPermit(undefined, () =>
          inDatabaseOf(this.source, () => sharing(pool, undefined, connection, work)),
        );
      } catch (error) {
        const mayPass = isConnectionLoss(error) || isUnknown(error) || error instanceof DuplicateKeyError;
        if (!mayPass || pool.closed || attempt === MAX_ATTEMPTS) throw error;
        await backOff(attempt);
      }
    }
  }
}
