import type { Document, MongoError, WriteConcernSettings } from "mongodb";
import { ConnectionError, DuplicateKeyError } from "../errors";
import { inDatabaseOf } from "../operation/databases";
import { AS_A_WRITE_SEES } from "../operation/internal";
import { underLease } from "../operation/lease";
import type { Source } from "../operation/operation";
import { isConnectionLoss, rootError } from "../pool/failover";
import { sharing } from "../pool/handle";
import { isUnconfirmed, isUnknown } from "../pool/outcome";
import { backOff } from "../pool/retry";
import type { Collection } from "../types/collection";

// The library's own reads and writes for one database's migrations.

const RECORDS = "_migrations";
const LOCKS = "_migrations.lock";
const MAX_ATTEMPTS = 5;
const WRITE_CONCERN_TIMEOUT = 64;

export interface Durably {
  readonly writeConcern: WriteConcernSettings;
}

/** It gets the options for a write that has to outlast a failover. */
type Work<T> = (collection: Collection, durably: Durably) => Promise<T>;

/** A stored format: docs/stored-formats.md describes it. */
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

  /** A record that a failover took back would have its migration run twice. The configuration's time limit still holds. */
  async durably(): Promise<Durably> {
    const { wtimeoutMS, journal } = (await this.source.handle.pool.unmetered()).client.writeConcern ?? {};
    return { writeConcern: { w: "majority", ...(wtimeoutMS && { wtimeoutMS }), ...(journal && { journal }) } };
  }

  records<T>(work: Work<T>): Promise<T> {
    return this.#apart(async () => work(this.recordsHere, await this.durably()));
  }

  lock<T>(work: Work<T>): Promise<T> {
    return this.#apart(async () => work(this.source.db.collection(LOCKS), await this.durably()));
  }

  /** Under some read concerns a transaction cannot make a collection. */
  async makeRecords(): Promise<void> {
    const { wtimeoutMS: wtimeout = 0 } = (await this.durably()).writeConcern;
    await this.command({ create: RECORDS, writeConcern: { w: "majority", wtimeout } });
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
        return await underLease(undefined, () =>
          inDatabaseOf(this.source, () => sharing(pool, undefined, connection, work)),
        );
      } catch (error) {
        if (lacksMajority(error)) throw noMajority(error);
        const mayPass = isConnectionLoss(error) || isUnknown(error) || error instanceof DuplicateKeyError;
        if (!mayPass || pool.closed || attempt === MAX_ATTEMPTS) throw error;
        await backOff(attempt);
      }
    }
  }
}

function lacksMajority(error: unknown): boolean {
  const root = rootError(error);
  return isUnconfirmed(root) && (root as MongoError).code === WRITE_CONCERN_TIMEOUT;
}

function noMajority(cause: unknown): ConnectionError {
  return new ConnectionError(
    "Migrations need a majority of the replica set to confirm their lock and records, and none did within wtimeoutMS. Bring back the members that are down or behind, and see what is left with: poutine migrate status",
    { cause, outcome: "unknown" },
  );
}
