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
import type * as Write from "./writes";

export interface FindOptions<T> extends QueryOptions {
  readonly fields?: Names<Path<T>> | undefined;
  readonly order?: Order<T> | undefined;
  readonly sort?: Order<T> | undefined;
  readonly limit?: number | string | undefined;
  readonly skip?: number | string | undefined;
}

declare const UNTYPED: unique symbol;

/** Only `any` fits this. An overload that takes it comes first, or a request body's id would pass for a callback. */
export type Untyped = { readonly [UNTYPED]: never };

/** A call's arguments: `selector?, options?`, and then `Last`. */
export type Selecting<T, Also, Last> =
  | [last: Last]
  | [selector: Selector<T> | Also, last: Last]
  | [selector: Selector<T> | Also, options: FindOptions<T> | undefined, last: Last];

/** The calls that take a selector first. `Also` is what else may serve as one: a class's instances. */
export interface SelectorCalls<T, Row, Input, Found, Also = never, Whole = Input> {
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

  one(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<Row | null>): void;
  one<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<Row | null, First>,
    options?: FindOptions<T> | Instead<Row | null, Second>,
  ): Gives<Gives<Promise<Row | null>, First>, Second>;

  all(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<Row[]>): void;
  all<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<Row[], First>,
    options?: FindOptions<T> | Instead<Row[], Second>,
  ): Gives<Gives<Promise<Row[]>, First>, Second>;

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

  count(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<number>): void;
  count<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<number, First>,
    options?: FindOptions<T> | Instead<number, Second>,
  ): Gives<Gives<Promise<number>, First>, Second>;

  exists(selector: Selector<T> | Also, options: FindOptions<T> | undefined, callback: Callback<boolean>): void;
  exists<First = unknown, Second = unknown>(
    selector?: Selector<T> | Also | Instead<boolean, First>,
    options?: FindOptions<T> | Instead<boolean, Second>,
  ): Gives<Gives<Promise<boolean>, First>, Second>;

  distinct<P extends Path<T>>(field: P, selector: Untyped): Promise<DistinctValues<T, P>>;
  distinct<P extends Path<T>>(field: P, ...rest: Selecting<T, Also, Callback<DistinctValues<T, P>>>): void;
  distinct<P extends Path<T>>(
    field: P,
    selector?: Selector<T> | Also,
    options?: FindOptions<T>,
  ): Promise<DistinctValues<T, P>>;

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
  update_all: this["updateAll"];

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

  remove(selector: Selector<T> | Also, options: Write.RemoveOptions | undefined, callback: Callback<number>): void;
  remove<Seen = unknown>(
    selector: Selector<T> | Also,
    options?: Write.RemoveOptions | Instead<number, Seen>,
  ): Gives<Promise<number>, Seen>;

  /** Creates an index, and gives its name. */
  index(keys: IndexKeys, ...rest: Then<IndexOptions, string>): void;
  index(keys: IndexKeys, options?: IndexOptions): Promise<string>;
}

/** The scope's calls that a collection has unchanged. */
export type SharedCall =
  | ("where" | "whereEqual" | "fields" | "omit" | "asc" | "desc" | "sort" | "limit" | "skip" | "options" | "toQuery")
  | "orFail"
  | QueryingCall
  | ("hooks" | "context" | "byId" | "first" | "last" | "map" | "filter" | "reduce" | "paginate" | "scroll")
  | ("aggregate" | "mapReduce" | "explain" | "cursor" | "pipeline" | "stream" | "watch" | "history")
  | ("insert" | "save" | "bulk" | "restore" | typeof Symbol.asyncIterator);

export interface Declaring<T> extends HookCalls<T> {
  /** Keeps the times at which each row was made and last changed. */
  timestamps(options?: TimestampOptions): this;
  /** Numbers each row's states, and keeps the old ones in `<name>.vermongo`. */
  versioned(): this;
  /** Keeps removed rows under a date, and hides them. */
  softDelete(options?: SoftDeleteOptions): this;
}

/** The calls of soft delete at the start of a chain, where they take a selector as `remove` does. */
export interface SoftDeleteCalls<T, Found, Also = never> {
  withDeleted(): Found;
  onlyDeleted(): Found;
  undelete(selector: Selector<T> | Also, ...rest: Then<Write.RemoveOptions, number>): void;
  undelete(selector: Selector<T> | Also, options?: Write.RemoveOptions): Promise<number>;
  purge(selector: Selector<T> | Also, ...rest: Then<Write.RemoveOptions, number>): void;
  purge(selector: Selector<T> | Also, options?: Write.RemoveOptions): Promise<number>;
}

/** The start of a chain. It holds no connection, so it may be kept in a module and used from anywhere. */
export interface Collection<T = Document>
  extends
    Pick<Scope<T>, SharedCall>,
    SelectorCalls<T, Stored<T>, Insertable<T>, Scope<T>>,
    SoftDeleteCalls<T, Scope<T>>,
    Declaring<T> {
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
}
