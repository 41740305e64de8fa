import type { Document } from "mongodb";
import type { Equalities, Names, Order, Selector } from "../query/filter-types";
import type { QueryOptions } from "../query/options";
import type { ItemOf, Path, ValueAt } from "../query/path-types";
import type { HookChoice } from "../query/query";
import type { Direction } from "../query/sort";
import type { Callback, Then } from "./callback";
import type { OrFail, RowCalls } from "./row-calls";
import type { TrailEntry } from "./trail";

/** The result of `toQuery()`: what a scope asks for, before any hook has run. */
export interface QueryDescription {
  /** The collection's name. */
  collection: string;
  /** All of the scope's conditions, as one filter. */
  filter: Document;
  /** The sort keys, in order. */
  sort: [field: string, direction: Direction][];
  /** The projection that `fields` and `omit` make, or `undefined` for whole rows. */
  projection: Document | undefined;
  /** How many rows are skipped. */
  skip: number;
  /** The most rows to load, or `undefined` for no limit. */
  limit: number | undefined;
  /** The options that `options()` has set. */
  options: QueryOptions;
  /** All the stages, from the scope's filter on. It is there after `group`, `unwind`, `compute` or `stage`. */
  pipeline?: Document[];
}

/** The options of `search`. */
export interface SearchOptions<Score extends string = string> {
  /** Names a field that holds each row's relevance. */
  readonly score?: Score | undefined;
  /** Chooses the stemming and the stop words, such as `"french"` or `"none"`. Default: the index's language. */
  readonly language?: string | undefined;
}

/** The result of `distinct`: the values at the path `P` of the rows `T`, with arrays unwound. */
export type DistinctValues<T, P> = Exclude<ItemOf<ValueAt<T, P>>, undefined>[];

export type Verbosity = "queryPlanner" | "executionStats" | "allPlansExecution";

/** An old state of a row, as `history` returns it. */
export type Archived<T> = Omit<T, "_id" | "_version"> & {
  /** Identifies the archive entry. */
  _id: {
    /** The id of the live row. */
    _id: unknown;
    /** The number of this state, from 1. */
    _version: number;
  };
  /** The number of this state, or `"deleted:N"` if a removal archived it. */
  _version: number | string;
};

type Reduced<V> = {
  /** The key that the map function emitted. */
  _id: unknown;
  /** The key's reduced value. */
  value: V;
};

type ScoreOf<S> = S extends { readonly "~score": infer Score } ? keyof Score : never;

/** The calls of a scope that give another scope. They do no I/O, and throw at once on a bad argument. `Also` is what else selects rows. */
export interface Deriving<T, Also = never> {
  /**
   * Returns a scope of the rows that also match a filter, an id or an array of ids. With no argument, it returns the
   * same scope.
   *
   * The filter is trusted, so pass request input to `whereEqual` or `byId` instead.
   *
   * @example
   * ```ts
   * const popular = await posts.where({ live: true, votes: { $gte: 10 } }).all();
   * ```
   * @throws {QueryError} if the selector holds `undefined`.
   */
  where(selector: Selector<T> | Also): this;

  where(): this;

  /**
   * Returns a scope of the rows whose fields equal these values. It is safe for request input, since a value is never
   * read as an operator.
   *
   * `null` also matches a missing field, so check that a secret is a string before you look it up.
   *
   * @example
   * ```ts
   * const found = await posts.whereEqual({ title: body.title }).all();
   * ```
   * @throws {QueryError} if a key at any depth starts with `$`.
   */
  whereEqual(values: Equalities<T>): this;

  /**
   * Sorts by these fields in ascending order, after any earlier sort keys.
   *
   * @example
   * ```ts
   * const byTitle = await posts.asc("title").all();
   * ```
   */
  asc(...names: Names<Path<T>>[]): this;

  /**
   * Sorts by these fields in descending order, after any earlier sort keys.
   *
   * @example
   * ```ts
   * const best = await posts.desc("votes").asc("title").all();
   * ```
   */
  desc(...names: Names<Path<T> | ScoreOf<this>>[]): this;

  /**
   * Sorts by an object or by pairs of fields and directions, after any earlier sort keys.
   *
   * @example
   * ```ts
   * const best = await posts.sort({ votes: -1, title: 1 }).all();
   * ```
   */
  sort(order: Order<T>): this;

  /**
   * Keeps at most this many rows, after every filter and sort. `limit(0)` keeps none. The count may be a string of
   * digits.
   *
   * @example
   * ```ts
   * const topTen = await posts.desc("votes").limit(10).all();
   * ```
   */
  limit(count: number | string): this;

  /**
   * Leaves out this many rows from the start, after every filter and sort. The count may be a string of digits.
   *
   * @example
   * ```ts
   * const runnersUp = await posts.desc("votes").skip(1).limit(2).all();
   * ```
   */
  skip(count: number | string): this;

  /**
   * Sets options such as `timeout`, `signal` and `collation` for the query, and merges them with earlier ones.
   *
   * @example
   * ```ts
   * const found = await posts.options({ timeout: 2000, readPreference: "secondaryPreferred" }).all();
   * ```
   */
  options(options: QueryOptions): this;

  /**
   * Runs these named hooks in place of the ones that have `run: "default"`. Hooks that have `run: "always"` still run.
   *
   * @example
   * ```ts
   * posts.before("filter", (filter) => (filter.live ??= true), { name: "live", run: "default" });
   * const withDrafts = await posts.hooks().all();
   * ```
   */
  hooks(...choices: (string | HookChoice | readonly (string | HookChoice)[])[]): this;

  /**
   * Passes values to every hook of the query, as `operation.context`.
   *
   * @example
   * ```ts
   * await posts.context({ user: "ada" }).insert({ title: "Curds" });
   * ```
   */
  context(values: object): this;

  /**
   * Works on the rows of every tenant, in a collection that tenants share. It reaches the query's includes and joins too.
   *
   * @example
   * ```ts
   * const everyones = await Post.find().allTenants().count();
   * ```
   */
  allTenants(): this;

  /**
   * Makes a missing row a `NotFoundError`, where `one`, `byId`, `first`, `last` or `modify` would resolve to `null`. An
   * update or a removal that matches no row rejects too.
   *
   * @example
   * ```ts
   * const { title } = await posts.orFail().byId(id);
   * ```
   */
  orFail(): OrFail<this>;

  /**
   * Returns the filter, sort, window and options that the query asks for, before any hook has run. It does no I/O.
   *
   * @example
   * ```ts
   * const { filter, limit } = posts.where({ live: true }).limit(5).toQuery();
   * ```
   */
  toQuery(): QueryDescription;
}

/** The calls of a scope that read, and give their answer whole. */
export interface Reading<T, Row, Also = never> extends Deriving<T, Also>, RowCalls<Row> {
  /**
   * Counts the rows, within `skip` and `limit`.
   *
   * @example
   * ```ts
   * const published = await posts.where({ live: true }).count();
   * ```
   */
  count(callback: Callback<number>): void;
  count(): Promise<number>;

  /**
   * Reads the collection's size from its metadata, with no scan. It counts the rows instead if anything narrows the
   * scope, or in a transaction.
   *
   * @example
   * ```ts
   * const size = await posts.estimatedCount();
   * ```
   */
  estimatedCount(callback: Callback<number>): void;
  estimatedCount(): Promise<number>;

  /**
   * Resolves to whether the scope has any row.
   *
   * @example
   * ```ts
   * const isTaken = await posts.where({ title: "Curds" }).exists();
   * ```
   */
  exists(callback: Callback<boolean>): void;
  exists(): Promise<boolean>;

  /**
   * Lists the different values of a field, with arrays unwound.
   *
   * @example
   * ```ts
   * const tags = await posts.where({ live: true }).distinct("tags");
   * ```
   */
  distinct<P extends Path<T>>(field: P, callback: Callback<DistinctValues<T, P>>): void;
  distinct<P extends Path<T>>(field: P): Promise<DistinctValues<T, P>>;

  /**
   * Runs aggregation stages after the query's filter, sort, window and fields, and resolves to an array. The stages are
   * trusted, and on a model they use stored names. For typed results, use `group`.
   *
   * @example
   * ```ts
   * const totals = await posts.aggregate<{ _id: boolean; votes: number }>([
   *   { $group: { _id: "$live", votes: { $sum: "$votes" } } },
   * ]);
   * ```
   */
  aggregate<Out = Document>(stages: readonly Document[], callback: Callback<Out[]>): void;
  aggregate<Out = Document>(stages: readonly Document[]): Promise<Out[]>;

  /**
   * Runs a map and a reduce function on the server, where they cannot use your variables. MongoDB has deprecated the
   * command, so prefer `group`.
   *
   * @example
   * ```ts
   * declare function emit(key: unknown, value: number): void;
   * const counts = await posts.mapReduce<number>(
   *   function () {
   *     emit(this.title, 1);
   *   },
   *   (_title, ones) => ones.reduce((sum, one) => sum + one),
   * );
   * ```
   * @throws {QueryError} after `skip`, `fields` or `omit`.
   * @throws {TransactionError} in a transaction.
   */
  mapReduce<V>(map: (this: T) => void, reduce: (key: never, values: V[]) => V, callback: Callback<Reduced<V>[]>): void;
  mapReduce<V>(map: (this: T) => void, reduce: (key: never, values: V[]) => V): Promise<Reduced<V>[]>;

  /**
   * Resolves to the server's plan for the query. The default verbosity, `"executionStats"`, runs the query.
   *
   * @example
   * ```ts
   * const { executionStats } = await posts.where({ live: true }).explain();
   * ```
   */
  explain(...args: Then<Verbosity, Document>): void;
  explain(verbosity?: Verbosity): Promise<Document>;

  /**
   * Loads the archived states of a row in a versioned collection, oldest first and without the live state.
   *
   * @example
   * ```ts
   * const states = await posts.history(id);
   * ```
   */
  history(id: unknown, callback: Callback<Archived<T>[]>): void;
  history(id: unknown): Promise<Archived<T>[]>;

  /**
   * Lists who changed what in a row of a versioned collection: each insert, update and removal, oldest first. Authors
   * and times are there for the versions that were written under `audit` or `versioned({ by })`. `By` is the type of
   * your authors.
   *
   * @example
   * ```ts
   * for (const { kind, by, at, changes } of await posts.trail(id)) console.log(kind, by, at, changes.title);
   * ```
   * @throws {QueryError} if the collection keeps no history, or the scope has a sort, `skip` or `limit`.
   */
  trail<By = unknown>(id: unknown, callback: Callback<TrailEntry<By>[]>): void;
  trail<By = unknown>(id: unknown): Promise<TrailEntry<By>[]>;

  /**
   * Writes an archived state as the row's next version, and resolves to the row. `version` is a state's number, 0 for
   * the newest archived state (the default), or -1 for the state before that.
   *
   * @example
   * ```ts
   * const undone = await posts.restore(id);
   * const original = await posts.restore(id, 1);
   * ```
   * @throws {NotFoundError} if there is no such version.
   */
  restore(id: unknown, ...rest: Then<number | string, Row>): void;
  restore(id: unknown, version?: number | string): Promise<Row>;
}
