import type { ClientSession, Db, DBRef, Document } from "mongodb";
import type { PinOptions } from "../pool/pin";
import type { Stats } from "../pool/pool";
import type { TransactionOptions } from "../pool/transaction";
import type { Callback, Then } from "./callback";
import type { TargetCalls } from "./class-calls";

/** Releases a pin, after the work that is queued in it. It counts once, however often it is called. */
export interface End extends AsyncDisposable {
  (callback: Callback<void>): void;
  (): Promise<void>;
}

/** A lazy handle on one configuration. It is cheap, and holds a connection only between `begin` and `end`. */
export interface Database extends TargetCalls {
  /** The name of the database. */
  readonly name: string;

  /** A handle on another database of this configuration. It shares the pool, the pin, the transaction and the behaviours. */
  database(name: string): Database;

  /** Runs `work`, and all that it starts, with this configuration's handles and models on another database. */
  withDatabase<T>(name: string, work: (db: Database) => T): T;

  /** Runs a database command as it is, past every hook. */
  command(command: Document, callback: Callback<Document>): void;
  command(command: Document): Promise<Document>;

  /** Lends the driver's own `Db`. Pass the session on, so that the work joins the pin or transaction. */
  driver<T>(work: (db: Db, session: ClientSession | undefined) => T, callback: Callback<Awaited<T>>): void;
  driver<T>(work: (db: Db, session: ClientSession | undefined) => T): Promise<Awaited<T>>;

  /** Runs the migrations that have not run, each once however many processes call this. Gives their names. */
  migrate(...args: Then<MigrateOptions, string[]>): void;
  migrate(options?: MigrateOptions): Promise<string[]>;

  /** Pins this handle, for all who use it, until every `end` was called. */
  begin<T>(work: (end: End) => T, options?: PinOptions): T;
  begin(options?: PinOptions): End;

  /** Ends this handle's latest `begin`. */
  end(callback: Callback<void>): void;
  end(): Promise<void>;

  /** The row that a reference names: as an object of its class, where exactly one has that collection. */
  dereference<T = Document>(reference: DBRef, callback: Callback<T | null>): void;
  dereference<T = Document>(reference: DBRef): Promise<T | null>;

  /** Runs `work` in a pin, which every handle of this configuration joins. It is released on every exit. */
  pin<T>(work: (db: Database) => T, ...rest: Then<PinOptions, Awaited<T>>): void;
  pin<T>(work: (db: Database) => T, options?: PinOptions): Promise<Awaited<T>>;

  /** Runs `work` in a transaction. After a transient error it is run again, so it must be safe to repeat. */
  transaction<T>(work: (db: Database) => T, ...rest: Then<TransactionOptions, Awaited<T>>): void;
  transaction<T>(work: (db: Database) => T, options?: TransactionOptions): Promise<Awaited<T>>;

  /** Runs `work` once the surrounding transaction has committed, or at once where there is none. */
  afterCommit(work: () => unknown): Promise<void>;
  /** Runs `work` outside the surrounding pin and transaction. */
  outside<T>(work: (db: Database) => T): T;
  stats(): Stats;
}

export interface MigrateOptions {
  /** Default: `migrations` in the working directory. */
  readonly folder?: string | URL | undefined;
  /** The name of the last one to run. */
  readonly to?: string | undefined;
  /** Runs one again that failed, or was cut off, outside a transaction. */
  readonly retry?: boolean | undefined;
}
