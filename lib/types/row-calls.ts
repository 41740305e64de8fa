import type { Document } from "mongodb";
import type { Page, PageOptions, ScrollOptions, ScrollPage, UncountedPageOptions } from "../query/paging";
import type { Path, ValueAt } from "../query/path-types";
import type { Callback, Then } from "./callback";
import type { Feed, WatchOptions } from "./feed";

export type Reducer<Sum, Row> = (sum: Sum, row: Row) => Sum | Promise<Sum>;

/** A scope after `orFail()`, whose calls for one row never resolve to `null`. */
export type OrFail<S> = S & { readonly "~orFail": true };

export type Failing = OrFail<unknown>;

/** What stands for a row that is not there. If it were exported, users' declaration files could not spell it out. */
type Missing<S> = S extends Failing ? never : null;

/** What `search` notes on a scope whose rows have a score. */
export type Scoring<Score extends string> = { readonly "~score": Record<Score, number> };

type WithScore<Row, S> = S extends { readonly "~score": infer Score } ? Row & Score : Row;

/** The calls of a scope that give its rows. */
export interface RowCalls<Row> {
  /**
   * Loads one row, by the sort if there is one. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const curds = await posts.where({ title: "Curds" }).one();
   * ```
   */
  one(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  one(): Promise<WithScore<Row, this> | Missing<this>>;

  /**
   * Loads the row with this `_id`, or resolves to `null`. It is safe for request input, since the id is never read as a
   * filter.
   *
   * @example
   * ```ts
   * const found = await posts.byId(id);
   * ```
   */
  byId(id: unknown, callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  byId(id: unknown): Promise<WithScore<Row, this> | Missing<this>>;

  /**
   * Loads the first row by the sort, or by `_id` if there is no sort. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const best = await posts.desc("votes").first();
   * ```
   */
  first(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  first(): Promise<WithScore<Row, this> | Missing<this>>;

  /**
   * Loads the last row by the sort, or by `_id` if there is no sort. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const worst = await posts.desc("votes").last();
   * ```
   */
  last(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  last(): Promise<WithScore<Row, this> | Missing<this>>;

  /**
   * Loads all the rows into an array. For a large result, use `for await` or `each`.
   *
   * @example
   * ```ts
   * const published = await posts.where({ live: true }).all();
   * ```
   */
  all(callback: Callback<WithScore<Row, this>[]>): void;
  all(): Promise<WithScore<Row, this>[]>;

  /**
   * Loads one numbered page, and counts the rows and pages. The options may come straight from a query string.
   *
   * @example
   * ```ts
   * const { items, total, pages } = await posts.desc("votes").paginate({ page: 2, perPage: 20 });
   * ```
   */
  paginate(options: UncountedPageOptions, callback: Callback<Page<WithScore<Row, this>, null>>): void;
  paginate(...args: Then<PageOptions, Page<WithScore<Row, this>>>): void;
  paginate(options: UncountedPageOptions): Promise<Page<WithScore<Row, this>, null>>;
  paginate(options?: PageOptions): Promise<Page<WithScore<Row, this>>>;

  /**
   * Loads the page after a token, and resolves to its rows and the next token. Given an index, a deep page costs no
   * more than the first.
   *
   * @example
   * ```ts
   * const page = await posts.desc("votes").scroll({ size: 20 });
   * if (page.next) await posts.desc("votes").scroll({ size: 20, after: page.next });
   * ```
   * @throws {QueryError} if the token is damaged or was made for another sort.
   */
  scroll(...args: Then<ScrollOptions, ScrollPage<WithScore<Row, this>>>): void;
  scroll(options?: ScrollOptions): Promise<ScrollPage<WithScore<Row, this>>>;

  /**
   * Opens a feed of the inserts, updates and removals of these rows. It resolves once the server is listening, so no
   * later write is missed.
   *
   * @example
   * ```ts
   * const feed = await posts.where({ live: true }).watch();
   * for await (const { type, id } of feed) console.log(type, id);
   * ```
   * @throws {ConfigError} with the code `NO_REPLICA_SET` on a standalone server.
   */
  watch(...args: Then<WatchOptions, Feed<WithScore<Row, this>>>): void;
  watch(options?: WatchOptions): Promise<Feed<WithScore<Row, this>>>;

  /**
   * Calls a function for each row, and awaits it before the next. Rows are loaded a batch at a time. A function with
   * the two parameters `(error, row)` is called for each row and then with `null`.
   *
   * @example
   * ```ts
   * await posts.where({ live: true }).each((post) => console.log(post.title));
   * ```
   */
  each(visit: (row: WithScore<Row, this>) => unknown): Promise<void>;
  each(callback: Callback<WithScore<Row, this> | null>): void;
  each(visit: (row: WithScore<Row, this>) => unknown, callback: Callback<void>): void;

  /**
   * Resolves to an array of one field of each row, or of a function's result for each row. The function may be async.
   *
   * @example
   * ```ts
   * const titles = await posts.map("title");
   * const lengths = await posts.map((post) => post.title.length);
   * ```
   */
  map<P extends Path<WithScore<Row, this>>>(field: P, callback: Callback<ValueAt<WithScore<Row, this>, P>[]>): void;
  map<Out>(map: (row: WithScore<Row, this>) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<WithScore<Row, this>>>(field: P): Promise<ValueAt<WithScore<Row, this>, P>[]>;
  map<Out>(map: (row: WithScore<Row, this>) => Out): Promise<Awaited<Out>[]>;

  /**
   * Resolves to the rows for which a function or a field is truthy. It runs in your process, so prefer `where`, which
   * runs on the server.
   *
   * @example
   * ```ts
   * const short = await posts.filter((post) => post.title.length < 10);
   * ```
   */
  filter(
    test: Path<WithScore<Row, this>> | ((row: WithScore<Row, this>) => unknown),
    callback: Callback<WithScore<Row, this>[]>,
  ): void;
  filter(test: Path<WithScore<Row, this>> | ((row: WithScore<Row, this>) => unknown)): Promise<WithScore<Row, this>[]>;

  /**
   * Folds the rows into one value, a batch at a time. The initial value may come first or last, and is `null` if you
   * leave it out.
   *
   * @example
   * ```ts
   * const letters = await posts.reduce(0, (sum, post) => sum + post.title.length);
   * ```
   */
  reduce<Sum>(reducer: Reducer<Sum | null, WithScore<Row, this>>, callback: Callback<Sum | null>): void;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, WithScore<Row, this>>, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum, WithScore<Row, this>>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum | null, WithScore<Row, this>>): Promise<Sum | null>;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, WithScore<Row, this>>): Promise<Sum>;
  reduce<Sum>(reducer: Reducer<Sum, WithScore<Row, this>>, initial: Sum): Promise<Sum>;

  /**
   * Loads the next row from this scope object's own position, or resolves to `null` at the end. On a scope that several
   * requests share, use `cursor()`.
   *
   * @example
   * ```ts
   * const best = posts.desc("votes");
   * const winner = await best.next();
   * await best.close();
   * ```
   */
  next(callback: Callback<WithScore<Row, this> | null>): void;
  next(): Promise<WithScore<Row, this> | null>;

  /**
   * Returns a cursor with a position of its own. Close a cursor that you leave early, or declare it with `await using`.
   *
   * @example
   * ```ts
   * await using cursor = posts.desc("votes").cursor();
   * const winner = await cursor.next();
   * ```
   */
  cursor(): Cursor<WithScore<Row, this>>;

  /**
   * Loops over the rows in arrays of `size`, in the order of `_id`. Each array is a read of its own, with no open cursor,
   * so the loop may take any time, and may change the rows that the scope filters on.
   *
   * @example
   * ```ts
   * for await (const drafts of posts.where({ live: false }).inBatches(500))
   *   await posts.updateAll({ _id: { $in: drafts.map(({ _id }) => _id) } }, { $set: { live: true } });
   * ```
   * @throws {QueryError} if the scope is sorted by another field than `_id`.
   */
  inBatches(size: number): AsyncIterableIterator<WithScore<Row, this>[]>;

  /**
   * Loops over the rows, a batch at a time. The loop holds no connection while your code runs, and closes the server's
   * cursor on every exit.
   *
   * @example
   * ```ts
   * for await (const post of posts.where({ live: true })) console.log(post.title);
   * ```
   */
  [Symbol.asyncIterator](): RowIterator<WithScore<Row, this>>;
}

/**
 * The rows of a `for await` loop. After `include`, `Included` holds their type. The compiler sees it only through a
 * condition, and so lets a scope with no includes stand in for one that has some.
 */
export interface RowIterator<Row, Included = unknown> extends AsyncIterableIterator<
  Included extends [infer Loaded] ? Loaded : Row
> {}

/** A position in a query's rows, from `cursor()` or `pipeline()`. */
export interface Cursor<Row = Document> {
  /**
   * Loads the next row, or resolves to `null` at the end.
   *
   * @example
   * ```ts
   * await using cursor = posts.cursor();
   * const row = await cursor.next();
   * ```
   */
  next(callback: Callback<Row | null>): void;
  next(): Promise<Row | null>;

  /**
   * Starts again from the first row. You need not await it.
   *
   * @example
   * ```ts
   * await using cursor = posts.cursor();
   * await cursor.next();
   * await cursor.rewind();
   * ```
   */
  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;

  /**
   * Closes the server's cursor. Call it if you stop before the last row.
   *
   * @example
   * ```ts
   * const cursor = posts.cursor();
   * await cursor.next();
   * await cursor.close();
   * ```
   */
  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /**
   * Loops from the current position, and closes the cursor on every exit.
   *
   * @example
   * ```ts
   * for await (const post of posts.cursor()) console.log(post.title);
   * ```
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<Row>;

  /**
   * Closes the cursor at the end of an `await using` block.
   *
   * @example
   * ```ts
   * await using cursor = posts.cursor();
   * ```
   */
  [Symbol.asyncDispose](): Promise<void>;
}
