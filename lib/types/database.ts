import type { ClientSession, Db, DBRef, Document, MongoClient } from "mongodb";
import type { PinOptions } from "../pool/pin";
import type { Stats } from "../pool/pool";
import type { TransactionOptions } from "../pool/transaction";
import type { Callback, Then } from "./callback";
import type { TargetCalls } from "./class-calls";

/** The function that `db.begin` returns, which releases the pin. `await using` calls it too. */
export interface End extends AsyncDisposable {
  /**
   * Releases the pin once its queued work is done. It counts once, however often you call it.
   *
   * @example
   * ```ts
   * const end = db.begin();
   * await end();
   * ```
   */
  (callback: Callback<void>): void;
  (): Promise<void>;
}

/**
 * A `ClientSession` by its shape, since the compiler takes the classes of two copies of the driver for different ones.
 *
 * @hidden
 */
interface AnySession {
  /** Whether its owner has ended it. */
  readonly hasEnded: boolean;
  /** Whether it is in a transaction. */
  inTransaction(): boolean;
}

/**
 * A handle on one configuration, from `connect()`. It costs nothing and needs no closing: each operation borrows a
 * connection from the pool.
 */
export interface Database extends TargetCalls {
  /** The database's name. */
  readonly name: string;

  /**
   * Returns a handle on another database of this configuration. It shares the pool, the pin, the transaction and the
   * declared behaviours.
   *
   * @example
   * ```ts
   * const theirPosts = await db.database("tenant_42").collection(Post).all();
   * ```
   * @throws {ConfigError} if the name is illegal in MongoDB, or is `admin`, `local` or `config`.
   */
  database(name: string): Database;

  /**
   * Runs a function with this configuration's handles, collections and models pointed at another database, and returns
   * its result. That holds for all the work that the function starts.
   *
   * @example
   * ```ts
   * await db.withDatabase("tenant_42", () => Post.create({ title: "Curds" }));
   * ```
   * @throws {ConfigError} if the name is illegal in MongoDB, or is `admin`, `local` or `config`.
   */
  withDatabase<T>(name: string, work: (db: Database) => T): T;

  /**
   * Runs a database command as it is, and resolves to the reply. It bypasses hooks, timestamps and history.
   *
   * @example
   * ```ts
   * const { ok } = await db.command({ ping: 1 });
   * ```
   */
  command(command: Document, callback: Callback<Document>): void;
  command(command: Document): Promise<Document>;

  /**
   * Lends the driver's own `Db` until the function settles. Pass the session on, or the work stays outside your pin or
   * transaction. It bypasses hooks, timestamps and history. If the setting `client` is from another copy of the driver,
   * you may give the session that copy's type, as in `(_, session?: mongoose.ClientSession) => …`.
   *
   * @example
   * ```ts
   * const names = await db.driver((native, session) => native.listCollections({}, { session }).toArray());
   * ```
   */
  driver<T, Session extends AnySession = ClientSession>(
    work: (db: Db, session: Session | undefined) => T,
    callback: Callback<Awaited<T>>,
  ): void;
  driver<T, Session extends AnySession = ClientSession>(
    work: (db: Db, session: Session | undefined) => T,
  ): Promise<Awaited<T>>;

  /**
   * Resolves to the configuration's connected `MongoClient`, for session stores, GridFS and other packages. Keep it
   * until `disconnect`, and do not close it. It holds no connection of the pool, and joins no pin or transaction.
   *
   * @example
   * ```ts
   * const native = (await db.client()).db(db.name);
   * ```
   */
  client(callback: Callback<MongoClient>): void;
  client(): Promise<MongoClient>;

  /**
   * Runs the pending migrations in order, and resolves to their names. Each runs once, however many processes call
   * this.
   *
   * @example
   * ```ts
   * const applied = await db.migrate({ folder: "migrations" });
   * ```
   * @throws {ConflictError} if an earlier migration failed outside a transaction and `retry: true` is missing.
   */
  migrate(...args: Then<MigrateOptions, string[]>): void;
  migrate(options?: MigrateOptions): Promise<string[]>;

  /**
   * Pins this handle, so that its operations run in order and read their own writes, and returns the function that ends
   * the pin. Given a function, it passes `end` to that function instead.
   *
   * The pin holds for everyone who uses the handle. On a handle that several requests share, use `pin`.
   *
   * @example
   * ```ts
   * const end = db.begin();
   * try {
   *   void db.insert("posts", { title: "Curds" });
   *   console.log(await db.count("posts"));
   * } finally {
   *   await end();
   * }
   * ```
   */
  begin<T>(work: (end: End) => T, options?: PinOptions): T;
  begin(options?: PinOptions): End;

  /**
   * Ends this handle's latest open `begin`, for code that did not keep the function that `begin` returned.
   *
   * @example
   * ```ts
   * db.begin();
   * await db.end();
   * ```
   * @throws {QueryError} if no `begin` is open.
   */
  end(callback: Callback<void>): void;
  end(): Promise<void>;

  /**
   * Loads the row that a `DBRef` names, or resolves to `null`. If exactly one model or persisted class has that
   * collection, the row is loaded as that class.
   *
   * @example
   * ```ts
   * const row = await db.dereference(new DBRef("posts", id));
   * ```
   * @throws {QueryError} if the reference names another database.
   */
  dereference<T = Document>(reference: DBRef, callback: Callback<T | null>): void;
  dereference<T = Document>(reference: DBRef): Promise<T | null>;

  /**
   * Runs a function in a pin, where operations run in the order issued and read their own writes. Every handle,
   * collection and model of this configuration joins the pin, which is released on every exit. For atomic writes, use
   * `transaction`.
   *
   * @example
   * ```ts
   * const total = await db.pin(() => {
   *   void posts.insert({ title: "Curds" });
   *   return posts.count(); // counts the new row too
   * });
   * ```
   */
  pin<T>(work: (db: Database) => T, ...rest: Then<PinOptions, Awaited<T>>): void;
  pin<T>(work: (db: Database) => T, options?: PinOptions): Promise<Awaited<T>>;

  /**
   * Runs a function in a transaction, commits, and resolves to the function's result. If the function throws, nothing
   * that it wrote is stored. Every handle, collection and model of this configuration joins, with no session to pass.
   *
   * After a transient error the whole function runs again, so put mail and other effects in `afterCommit`.
   *
   * @example
   * ```ts
   * await db.transaction(async () => {
   *   const ada = await User.create({ name: "Ada" });
   *   await ada.posts.create({ title: "Curds" });
   * });
   * ```
   * @throws {TransactionError} with the code `NO_REPLICA_SET` on a standalone server.
   */
  transaction<T>(work: (db: Database) => T, ...rest: Then<TransactionOptions, Awaited<T>>): void;
  transaction<T>(work: (db: Database) => T, options?: TransactionOptions): Promise<Awaited<T>>;

  /**
   * Runs a function in a session that other code has started, and in that session's transaction. Every handle,
   * collection and model of this configuration joins, in the order issued. The session's owner commits and ends it.
   *
   * @example
   * ```ts
   * const client = await db.client();
   * await client.withSession((session) =>
   *   session.withTransaction(() => db.withSession(session, () => User.create({ name: "Ada" }))),
   * );
   * ```
   * @throws {ConfigError} if the session belongs to another client than the configuration's.
   */
  withSession<T>(session: AnySession, work: (db: Database) => T, callback: Callback<Awaited<T>>): void;
  withSession<T>(session: AnySession, work: (db: Database) => T): Promise<Awaited<T>>;

  /**
   * Runs a function once the surrounding transaction has committed, or at once outside a transaction. The functions of
   * an aborted attempt are dropped.
   *
   * @example
   * ```ts
   * await db.transaction(async () => {
   *   await User.create({ name: "Ada" });
   *   await db.afterCommit(() => console.log("Welcome, Ada"));
   * });
   * ```
   */
  afterCommit(work: () => unknown): Promise<void>;

  /**
   * Runs a function outside the surrounding pin and transaction, and returns its result. Its operations borrow other
   * connections from the pool.
   *
   * @example
   * ```ts
   * await db.pin(() => db.outside(() => Promise.all([Post.count(), User.count()])));
   * ```
   */
  outside<T>(work: (db: Database) => T): T;

  /**
   * Returns how many connections of this configuration's pool exist, are in use and are waited for. It does no I/O.
   *
   * @example
   * ```ts
   * const { borrowed, waiting } = db.stats();
   * ```
   */
  stats(): Stats;
}

/** The options of `db.migrate`. */
export interface MigrateOptions {
  /** The folder of the migration files. Default: `migrations` in the working directory. */
  readonly folder?: string | URL | undefined;
  /** Stops after the migration of this name. */
  readonly to?: string | undefined;
  /** Runs a migration again that failed, or was cut off, outside a transaction. */
  readonly retry?: boolean | undefined;
}
