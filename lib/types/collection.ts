import type { Document } from "mongodb";
import type { GivenFilter, Id, Names, Order, Selector } from "../query/filter-types";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { QueryOptions } from "../query/options";
import type { Path, Stored } from "../query/path-types";
import type { Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Gives, Instead, Then } from "./callback";
import type { HookCalls, SoftDeleteOptions, TimestampOptions } from "./hooks";
import type { QueryingCall } from "./pipeline";
import type { DistinctValues } from "./reading";
import type { Scope } from "./scope";
import type { ShardKeyOf } from "./sync";
import type { TenantOptions } from "./tenant";
import type { VersionedOptions } from "./trail";
import type * as Write from "./writes";

/** The options of `find`, `one`, `all` and the other reads that take a selector first. */
export interface FindOptions<T> extends QueryOptions {
  /** Loads only these fields and `_id`. */
  readonly fields?: Names<Path<T>> | undefined;
  /** Another name for `sort`. */
  readonly order?: Order<T> | undefined;
  /** The order of the rows, as `{ votes: -1 }` or `[["votes", -1]]`. */
  readonly sort?: Order<T> | undefined;
  /** The most rows to load. 0 loads none. */
  readonly limit?: number | string | undefined;
  /** How many rows to leave out from the start. */
  readonly skip?: number | string | undefined;
}

declare const UNTYPED: unique symbol;

/**
 * Only `any` fits this. An overload that takes it comes first, or a request body's id would pass for a callback.
 *
 * @hidden
 */
export type Untyped = { readonly [UNTYPED]: never };

/** A call's arguments: `selector?, options?`, and then `Last`. */
export type Selecting<T, Also, Last> =
  | [fn: Last]
  | [selector: Selector<T> | Also, fn: Last]
  | [selector: Selector<T> | Also, options: FindOptions<T> | undefined, fn: Last];

/** The calls that take a selector first. `Also` is what else may serve as one: a class's instances. */
export interface SelectorCalls<T, Row, Input, Found, Also = never, Whole = Input> {
  /**
   * Returns a scope of the rows that match a filter, an id or an array of ids, or of all rows. Nothing is sent until
   * you run the scope.
   *
   * With a callback, it loads the rows: one row or `null` for an id, and otherwise an array.
   *
   * @example
   * ```ts
   * const topTen = await posts.find({ live: true }, { sort: { votes: -1 }, limit: 10 }).all();
   * ```
   */
  find(id: Id | Also, callback: Callback<Row | null>): void;
  find(id: Id | Also, options: FindOptions<T> | undefined, callback: Callback<Row | null>): void;
  find(selector: GivenFilter<T> | readonly (Id | Also)[], callback: Callback<Row[]>): void;
  find(
    selector: GivenFilter<T> | readonly (Id | Also)[],
    options: FindOptions<T> | undefined,
    callback: Callback<Row[]>,
  ): void;
  find<Seen = unknown>(
    selector?: Selector<T> | Also | Instead<Row[], Seen>,
    options?: FindOptions<T>,
  ): Gives<Found, Seen>;

  /**
   * Loads one row that matches a selector, or resolves to `null`. An object is read as a filter, so pass an id from a
   * request to `byId` instead.
   *
   * @example
   * ```ts
   * const curds = await posts.one({ title: "Curds" });
   * ```
   */
  one(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<Row | null>): void;
  one<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<Row | null, First>,
    options?: FindOptions<T> | Instead<Row | null, Second>,
  ): Gives<Gives<Promise<Row | null>, First>, Second>;

  /**
   * Loads all the rows that match a selector into an array.
   *
   * @example
   * ```ts
   * const published = await posts.all({ live: true }, { sort: { title: 1 } });
   * ```
   */
  all(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<Row[]>): void;
  all<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<Row[], First>,
    options?: FindOptions<T> | Instead<Row[], Second>,
  ): Gives<Gives<Promise<Row[]>, First>, Second>;

  /**
   * Calls a function for each row that matches a selector, and awaits it before the next. Rows are loaded a batch at a
   * time.
   *
   * @example
   * ```ts
   * await posts.each({ live: true }, (post) => console.log(post.title));
   * ```
   */
  each(visit: (row: Row) => unknown, callback: Callback<void>): void;
  each(selector: Selector<T> | Also, visit: (row: Row) => unknown, callback: Callback<void>): void;
  each(
    selector: Selector<T> | Also,
    options: FindOptions<T> | undefined,
    visit: (row: Row) => unknown,
    callback: Callback<void>,
  ): void;
  each(...args: Selecting<T, Also, (row: Row) => unknown>): Promise<void>;
  each(...args: Selecting<T, Also, Callback<Row | null>>): void;

  /**
   * Counts the rows that match a selector, or all rows.
   *
   * @example
   * ```ts
   * const published = await posts.count({ live: true });
   * ```
   */
  count(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<number>): void;
  count<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<number, First>,
    options?: FindOptions<T> | Instead<number, Second>,
  ): Gives<Gives<Promise<number>, First>, Second>;

  /**
   * Resolves to whether any row matches a selector.
   *
   * @example
   * ```ts
   * const isTaken = await posts.exists({ title: "Curds" });
   * ```
   */
  exists(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<boolean>): void;
  exists<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<boolean, First>,
    options?: FindOptions<T> | Instead<boolean, Second>,
  ): Gives<Gives<Promise<boolean>, First>, Second>;

  /**
   * Lists the different values of a field among the rows that match a selector, with arrays unwound.
   *
   * @example
   * ```ts
   * const tags = await posts.distinct("tags", { live: true });
   * ```
   */
  distinct<P extends Path<T>>(field: P, selector: Untyped): Promise<DistinctValues<T, P>>;
  distinct<P extends Path<T>>(field: P, ...rest: Selecting<T, Also, Callback<DistinctValues<T, P>>>): void;
  distinct<P extends Path<T>>(
    field: P,
    selector?: Selector<T> | Also,
    options?: FindOptions<T>,
  ): Promise<DistinctValues<T, P>>;

  /**
   * Updates one row that matches a selector by operators or a pipeline, or every such row with `multi: true`. It
   * resolves to the counts.
   *
   * A plain document **replaces** the row. A model refuses one, so use `$set` or `replace` there.
   *
   * @example
   * ```ts
   * const { matched } = await posts.update({ title: "Curds" }, { $inc: { votes: 1 } });
   * ```
   */
  update(
    selector: Selector<T> | Also,
    change: Update<T> | Whole,
    options: Write.UpdateOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  update<Seen = unknown>(
    selector: Selector<T> | Also,
    change: Update<T> | Whole,
    options?: Write.UpdateOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates every row that matches a selector by operators or a pipeline, and resolves to the counts.
   *
   * @example
   * ```ts
   * const { modified } = await posts.updateAll({ live: false }, { $set: { votes: 0 } });
   * ```
   */
  updateAll(
    selector: Selector<T> | Also,
    change: Update<T>,
    options: Write.UpdateAllOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  updateAll<Seen = unknown>(
    selector: Selector<T> | Also,
    change: Update<T>,
    options?: Write.UpdateAllOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates every row that matches a selector. It is another name for `updateAll`.
   *
   * @example
   * ```ts
   * await posts.update_all({ live: false }, { $set: { votes: 0 } });
   * ```
   */
  update_all: this["updateAll"];

  /**
   * Replaces one row that matches a selector with a document, and keeps the row's `_id`. It resolves to the counts.
   *
   * @example
   * ```ts
   * await posts.replace(id, { title: "Cheese curds", live: true });
   * ```
   */
  replace(
    selector: Selector<T> | Also,
    document: Input,
    options: Write.ReplaceOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  replace<Seen = unknown>(
    selector: Selector<T> | Also,
    document: Input,
    options?: Write.ReplaceOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates one row that matches a selector, or inserts a row made from the change and the filter's equalities. Give
   * the filter a unique index, so that two upserts at once make one row.
   *
   * @example
   * ```ts
   * const { upsertedId } = await posts.upsert({ title: "Curds" }, { $inc: { votes: 1 } });
   * ```
   */
  upsert(
    selector: Selector<T> | Also,
    change: Upsert<T, Whole>,
    options: Write.UpsertOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  upsert<Seen = unknown>(
    selector: Selector<T> | Also,
    change: Upsert<T, Whole>,
    options?: Write.UpsertOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Finds one row that matches a selector and changes it in one atomic step. It resolves to the row after the change,
   * or to `null` if no row matches.
   *
   * @example
   * ```ts
   * const voted = await posts.modify(id, { $inc: { votes: 1 } });
   * ```
   */
  modify(
    selector: Selector<T> | Also,
    change: Update<T> | Whole,
    options: Write.ModifyOptions | undefined,
    callback: Callback<Row | null>,
  ): void;
  modify<Seen = unknown>(
    selector: Selector<T> | Also,
    change: Update<T> | Whole,
    options?: Write.ModifyOptions | Instead<Row | null, Seen>,
  ): Gives<Promise<Row | null>, Seen>;

  /**
   * Removes every row that matches a selector, and resolves to their number. Under soft delete it marks them instead.
   *
   * @example
   * ```ts
   * const removed = await posts.remove({ live: false });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  remove(selector: Selector<T> | Also, options: Write.RemoveOptions | undefined, callback: Callback<number>): void;
  remove<Seen = unknown>(
    selector: Selector<T> | Also,
    options?: Write.RemoveOptions | Instead<number, Seen>,
  ): Gives<Promise<number>, Seen>;

  /**
   * Creates an index unless it exists, and resolves to its name. The keys are a field's name, an object or pairs.
   *
   * @example
   * ```ts
   * await posts.index("title", { unique: true });
   * await posts.index({ live: 1, votes: -1 });
   * ```
   * @throws {DuplicateKeyError} if the stored rows rule out a unique index.
   */
  index(keys: IndexKeys, ...rest: Then<IndexOptions, string>): void;
  index(keys: IndexKeys, options?: IndexOptions): Promise<string>;
}

/** The scope's calls that a collection has unchanged. */
export type SharedCall =
  | ("where" | "whereEqual" | "fields" | "omit" | "asc" | "desc" | "sort" | "limit" | "skip" | "options" | "toQuery")
  | "orFail"
  | ("allTenants" | "trail" | "upsertAll" | "inBatches")
  | QueryingCall
  | ("hooks" | "context" | "byId" | "first" | "last" | "map" | "filter" | "reduce" | "paginate" | "scroll")
  | ("aggregate" | "mapReduce" | "explain" | "cursor" | "pipeline" | "stream" | "watch" | "history")
  | ("insert" | "save" | "bulk" | "restore" | typeof Symbol.asyncIterator);

export interface Declaring<T> extends HookCalls<T> {
  /**
   * Makes the collection record when each row was created and last changed, in `created_at` and `updated_at`. Declare
   * it once in each process, at start-up.
   *
   * @example
   * ```ts
   * const events = db.collection("events").timestamps();
   * ```
   */
  timestamps(options?: TimestampOptions): this;

  /**
   * Makes the collection number each row's states in `_version`, and archive the old ones in `<name>.vermongo` for
   * `history` and `restore`. With `by`, each version also records its author and its time, for `trail`. Declare it in
   * every process that writes.
   *
   * @example
   * ```ts
   * const pages = db.collection("pages").versioned();
   * const prices = db.collection("prices").versioned({ by: (context) => context.user });
   * ```
   */
  versioned(options?: VersionedOptions): this;

  /**
   * Makes `remove` mark rows with a `deleted_at` date, and hides those rows from reads and writes. Declare it in every
   * process, before the first query.
   *
   * @example
   * ```ts
   * const notes = db.collection("notes").softDelete();
   * ```
   */
  softDelete(options?: SoftDeleteOptions): this;
}

/** The calls of soft delete at the start of a chain, where they take a selector as `remove` does. */
export interface SoftDeleteCalls<T, Found, Also = never> {
  /**
   * Returns a scope that has soft-deleted rows as well as live ones.
   *
   * @example
   * ```ts
   * const everything = await posts.withDeleted().all();
   * ```
   */
  withDeleted(): Found;

  /**
   * Returns a scope that has only soft-deleted rows.
   *
   * @example
   * ```ts
   * const trash = await posts.onlyDeleted().all();
   * ```
   */
  onlyDeleted(): Found;

  /**
   * Brings back the soft-deleted rows that match a selector, and resolves to their number.
   *
   * @example
   * ```ts
   * const restored = await posts.undelete({ title: "Curds" });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  undelete(selector: Selector<T> | Also, ...rest: Then<Write.RemoveOptions, number>): void;
  undelete(selector: Selector<T> | Also, options?: Write.RemoveOptions): Promise<number>;

  /**
   * Removes the soft-deleted rows that match a selector for good, and resolves to their number.
   *
   * @example
   * ```ts
   * const purged = await posts.purge({ title: "Curds" });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  purge(selector: Selector<T> | Also, ...rest: Then<Write.RemoveOptions, number>): void;
  purge(selector: Selector<T> | Also, options?: Write.RemoveOptions): Promise<number>;
}

/**
 * A collection of plain rows, from `db.collection(name)`. It holds no connection, so you can keep it in a module and
 * use it from anywhere. `T` is the type of its rows.
 */
export interface Collection<T = Document>
  extends
    Pick<Scope<T>, SharedCall>,
    SelectorCalls<T, Stored<T>, Insertable<T>, Scope<T>>,
    SoftDeleteCalls<T, Scope<T>>,
    Declaring<T> {
  /** The collection's name. */
  readonly name: string;
  /**
   * Declares the fields by which a cluster spreads the rows over its shards. Commands for a row that was read then go
   * to that row's shard alone, and `sync` shards the collection.
   *
   * @example
   * ```ts
   * const events = db.collection("events").shardKey({ device: "hashed" });
   * await db.sync([events]);
   * ```
   */
  shardKey(key: ShardKeyOf<Path<T>>): this;

  /**
   * Has tenants share the collection. Every read and write then sees only the rows of the context's tenant, and new rows
   * get that tenant. Declare it in every process, before the first query.
   *
   * @example
   * ```ts
   * db.collection("notes").tenant({ field: "shop_id", from: (context) => context.shop });
   * ```
   */
  tenant(options: TenantOptions<keyof T & string>): this;
}
