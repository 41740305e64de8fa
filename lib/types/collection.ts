import type { Document } from "mongodb";
import type { GivenFilter, Id, Names, Order, Selector } from "../query/filter-types";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { QueryOptions } from "../query/options";
import type { Path, Stored } from "../query/path-types";
import type { Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Then } from "./callback";
import type { HookCalls, TimestampOptions } from "./hooks";
import type { DistinctValues } from "./reading";
import type { Scope } from "./scope";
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
  find(selector: Untyped): Found;
  find(id: Id | Also, ...rest: Then<FindOptions<T>, Row | null>): void;
  find(selector: GivenFilter<T> | readonly (Id | Also)[], ...rest: Then<FindOptions<T>, Row[]>): void;
  find(callback: Callback<Row[]>): void;
  find(selector?: Selector<T> | Also, options?: FindOptions<T>): Found;

  one(selector: Untyped): Promise<Row | null>;
  one(...args: Selecting<T, Also, Callback<Row | null>>): void;
  one(selector?: Selector<T> | Also, options?: FindOptions<T>): Promise<Row | null>;

  all(selector: Untyped): Promise<Row[]>;
  all(...args: Selecting<T, Also, Callback<Row[]>>): void;
  all(selector?: Selector<T> | Also, options?: FindOptions<T>): Promise<Row[]>;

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

  count(selector: Untyped): Promise<number>;
  count(...args: Selecting<T, Also, Callback<number>>): void;
  count(selector?: Selector<T> | Also, options?: FindOptions<T>): Promise<number>;

  exists(selector: Untyped): Promise<boolean>;
  exists(...args: Selecting<T, Also, Callback<boolean>>): void;
  exists(selector?: Selector<T> | Also, options?: FindOptions<T>): Promise<boolean>;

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
    ...rest: Then<Write.UpdateOptions, Write.UpdateResult>
  ): void;
  update(
    selector: Selector<T> | Also,
    change: Update<T> | Whole,
    options?: Write.UpdateOptions,
  ): Promise<Write.UpdateResult>;

  updateAll(
    selector: Selector<T> | Also,
    change: Update<T>,
    ...rest: Then<Write.UpdateAllOptions, Write.UpdateResult>
  ): void;
  updateAll(
    selector: Selector<T> | Also,
    change: Update<T>,
    options?: Write.UpdateAllOptions,
  ): Promise<Write.UpdateResult>;
  update_all: this["updateAll"];

  replace(selector: Selector<T> | Also, document: Input, ...rest: Then<Write.ReplaceOptions, Write.UpdateResult>): void;
  replace(selector: Selector<T> | Also, document: Input, options?: Write.ReplaceOptions): Promise<Write.UpdateResult>;

  upsert(
    selector: Selector<T> | Also,
    change: Upsert<T, Whole>,
    ...rest: Then<Write.UpsertOptions, Write.UpdateResult>
  ): void;
  upsert(
    selector: Selector<T> | Also,
    change: Upsert<T, Whole>,
    options?: Write.UpsertOptions,
  ): Promise<Write.UpdateResult>;

  modify(selector: Selector<T> | Also, change: Update<T> | Whole, ...rest: Then<Write.ModifyOptions, Row | null>): void;
  modify(selector: Selector<T> | Also, change: Update<T> | Whole, options?: Write.ModifyOptions): Promise<Row | null>;

  remove(selector: Selector<T> | Also, ...rest: Then<Write.RemoveOptions, number>): void;
  remove(selector: Selector<T> | Also, options?: Write.RemoveOptions): Promise<number>;

  /** Creates an index, and gives its name. */
  index(keys: IndexKeys, ...rest: Then<IndexOptions, string>): void;
  index(keys: IndexKeys, options?: IndexOptions): Promise<string>;
}

/** The scope's calls that a collection has unchanged. */
export type SharedCall =
  | ("where" | "whereEqual" | "fields" | "omit" | "asc" | "desc" | "sort" | "limit" | "skip" | "options" | "toQuery")
  | ("hooks" | "context" | "byId" | "first" | "last" | "map" | "filter" | "reduce" | "paginate" | "scroll")
  | ("aggregate" | "mapReduce" | "explain" | "cursor" | "pipeline" | "stream" | "watch" | "history")
  | ("insert" | "save" | "bulk" | "restore" | typeof Symbol.asyncIterator);

export interface Declaring<T> extends HookCalls<T> {
  /** Keeps the times at which each row was made and last changed. */
  timestamps(options?: TimestampOptions): this;
  /** Numbers each row's states, and keeps the old ones in `<name>.vermongo`. */
  versioned(): this;
}

/** The start of a chain. It holds no connection, so it may be kept in a module and used from anywhere. */
export interface Collection<T = Document>
  extends Pick<Scope<T>, SharedCall>, SelectorCalls<T, Stored<T>, Insertable<T>, Scope<T>>, Declaring<T> {
  readonly name: string;
}
