// The calls that return rows, on a scope that has an `include`. They repeat `RowCalls`, for the sake of one assignment:
//
//   let posts = Post.include("author");
//   posts = Post.find();
//
// The compiler compares overloads with `any` for each type parameter. So each signature here has a parameter `Call`, which
// is `true` in a call, where rows have their relations, and `any` in that comparison, where rows are those of any scope.

import type { Page, PageOptions, ScrollOptions, ScrollPage, UncountedPageOptions } from "../query/paging";
import type { Path, ValueAt } from "../query/path-types";
import type { Callback, Then } from "./callback";
import type { Feed, WatchOptions } from "./feed";
import type { Cursor, Failing, Reducer, RowIterator } from "./row-calls";

// Users' declaration files can spell these out only if they are not exported, so each file has its own.
type Missing<S> = S extends Failing ? never : null;
type WithScore<Row, S> = S extends { readonly "~score": infer Score } ? Row & Score : Row;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- it fits the rows of the other scope, whatever that included
type RowOf<Call, Row, S> = 0 extends 1 & Call ? any : WithScore<Row, S>;

export interface IncludedCalls<Row> {
  /**
   * Loads one row, by the sort if there is one. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const found = await Post.include("author").one();
   * ```
   */
  one<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  one<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  /**
   * Loads the row with this `_id`, or resolves to `null`. It is safe for request input, since the id is never read as a
   * filter.
   *
   * @example
   * ```ts
   * const found = await Post.include("author").byId(id);
   * ```
   */
  byId<Call = true>(id: unknown, callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  byId<Call = true>(id: unknown): Promise<RowOf<Call, Row, this> | Missing<this>>;

  /**
   * Loads the first row by the sort, or by `_id` if there is no sort. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const oldest = await Post.include("author").first();
   * ```
   */
  first<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  first<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  /**
   * Loads the last row by the sort, or by `_id` if there is no sort. It resolves to `null` if no row matches.
   *
   * @example
   * ```ts
   * const newest = await Post.include("author").last();
   * ```
   */
  last<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  last<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  /**
   * Loads all the rows into an array. For a large result, use `for await` or `each`.
   *
   * @example
   * ```ts
   * const found = await Post.include("author").all();
   * ```
   */
  all<Call = true>(callback: Callback<RowOf<Call, Row, this>[]>): void;
  all<Call = true>(): Promise<RowOf<Call, Row, this>[]>;

  /**
   * Loads one numbered page, and counts the rows and pages. The options may come straight from a query string.
   *
   * @example
   * ```ts
   * const { items, total } = await Post.include("author").paginate({ page: 2 });
   * ```
   */
  paginate<Call = true>(options: UncountedPageOptions, callback: Callback<Page<RowOf<Call, Row, this>, null>>): void;
  paginate<Call = true>(...args: Then<PageOptions, Page<RowOf<Call, Row, this>>>): void;
  paginate<Call = true>(options: UncountedPageOptions): Promise<Page<RowOf<Call, Row, this>, null>>;
  paginate<Call = true>(options?: PageOptions): Promise<Page<RowOf<Call, Row, this>>>;

  /**
   * Loads the page after a token, and resolves to its rows and the next token. Given an index, a deep page costs no
   * more than the first.
   *
   * @example
   * ```ts
   * const { items, next } = await Post.include("author").scroll({ size: 20 });
   * ```
   * @throws {QueryError} if the token is damaged or was made for another sort.
   */
  scroll<Call = true>(...args: Then<ScrollOptions, ScrollPage<RowOf<Call, Row, this>>>): void;
  scroll<Call = true>(options?: ScrollOptions): Promise<ScrollPage<RowOf<Call, Row, this>>>;

  /**
   * Opens a feed of the inserts, updates and removals of these rows. It resolves once the server is listening, so no
   * later write is missed.
   *
   * @example
   * ```ts
   * const feed = await Post.include("author").watch();
   * ```
   * @throws {ConfigError} with the code `NO_REPLICA_SET` on a standalone server.
   */
  watch<Call = true>(...args: Then<WatchOptions, Feed<RowOf<Call, Row, this>>>): void;
  watch<Call = true>(options?: WatchOptions): Promise<Feed<RowOf<Call, Row, this>>>;

  /**
   * Calls a function for each row, and awaits it before the next. Rows are loaded a batch at a time. A function with
   * the two parameters `(error, row)` is called for each row and then with `null`.
   *
   * @example
   * ```ts
   * await Post.include("author").each((post) => console.log(post.author.loaded?.name));
   * ```
   */
  each<Call = true>(visit: (row: RowOf<Call, Row, this>) => unknown): Promise<void>;
  each<Call = true>(callback: Callback<RowOf<Call, Row, this> | null>): void;
  each<Call = true>(visit: (row: RowOf<Call, Row, this>) => unknown, callback: Callback<void>): void;

  /**
   * Resolves to an array of one field of each row, or of a function's result for each row. The function may be async.
   *
   * @example
   * ```ts
   * const names = await Post.include("author").map((post) => post.author.loaded?.name);
   * ```
   */
  map<P extends Path<WithScore<Row, this>>, Call = true>(
    field: P,
    callback: Callback<ValueAt<RowOf<Call, Row, this>, P>[]>,
  ): void;
  map<Out, Call = true>(map: (row: RowOf<Call, Row, this>) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<WithScore<Row, this>>, Call = true>(field: P): Promise<ValueAt<RowOf<Call, Row, this>, P>[]>;
  map<Out, Call = true>(map: (row: RowOf<Call, Row, this>) => Out): Promise<Awaited<Out>[]>;

  /**
   * Resolves to the rows for which a function or a field is truthy. It runs in your process, so prefer `where`, which
   * runs on the server.
   *
   * @example
   * ```ts
   * const discussed = await Post.include("comments").filter((post) => post.comments.loaded.length > 0);
   * ```
   */
  filter<Call = true>(
    test: Path<RowOf<Call, Row, this>> | ((row: RowOf<Call, Row, this>) => unknown),
    callback: Callback<RowOf<Call, Row, this>[]>,
  ): void;
  filter<Call = true>(
    test: Path<RowOf<Call, Row, this>> | ((row: RowOf<Call, Row, this>) => unknown),
  ): Promise<RowOf<Call, Row, this>[]>;

  /**
   * Folds the rows into one value, a batch at a time. The initial value may come first or last, and is `null` if you
   * leave it out.
   *
   * @example
   * ```ts
   * const comments = await Post.include("comments").reduce(0, (sum, post) => sum + post.comments.loaded.length);
   * ```
   */
  reduce<Sum, Call = true>(reducer: Reducer<Sum | null, RowOf<Call, Row, this>>, callback: Callback<Sum | null>): void;
  reduce<Sum, Call = true>(initial: Sum, reducer: Reducer<Sum, RowOf<Call, Row, this>>, callback: Callback<Sum>): void;
  reduce<Sum, Call = true>(reducer: Reducer<Sum, RowOf<Call, Row, this>>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum, Call = true>(reducer: Reducer<Sum | null, RowOf<Call, Row, this>>): Promise<Sum | null>;
  reduce<Sum, Call = true>(initial: Sum, reducer: Reducer<Sum, RowOf<Call, Row, this>>): Promise<Sum>;
  reduce<Sum, Call = true>(reducer: Reducer<Sum, RowOf<Call, Row, this>>, initial: Sum): Promise<Sum>;

  /**
   * Loads the next row from this scope object's own position, or resolves to `null` at the end. On a scope that several
   * requests share, use `cursor()`.
   *
   * @example
   * ```ts
   * const withAuthors = Post.include("author");
   * const row = await withAuthors.next();
   * await withAuthors.close();
   * ```
   */
  next<Call = true>(callback: Callback<RowOf<Call, Row, this> | null>): void;
  next<Call = true>(): Promise<RowOf<Call, Row, this> | null>;

  /**
   * Returns a cursor with a position of its own. Close a cursor that you leave early, or declare it with `await using`.
   *
   * @example
   * ```ts
   * await using cursor = Post.include("author").cursor();
   * ```
   */
  cursor<Call = true>(): Cursor<RowOf<Call, Row, this>>;
  // A lone signature is compared with its type parameters as they are.
  cursor(): unknown;

  /**
   * Loops over the rows in arrays of `size`, in the order of `_id`. Each array is a read of its own, with no open cursor,
   * so the loop may take any time, and may change the rows that the scope filters on.
   *
   * @example
   * ```ts
   * for await (const some of Post.include("author").inBatches(500)) console.log(some[0].author.loaded?.name);
   * ```
   * @throws {QueryError} if the scope is sorted by another field than `_id`.
   */
  inBatches<Call = true>(size: number): AsyncIterableIterator<RowOf<Call, Row, this>[]>;
  // A lone signature is compared with its type parameters as they are.
  inBatches(size: number): unknown;

  /**
   * Loops over the rows, a batch at a time. The loop holds no connection while your code runs, and closes the server's
   * cursor on every exit.
   *
   * @example
   * ```ts
   * for await (const post of Post.include("author")) console.log(post.author.loaded?.name);
   * ```
   */
  [Symbol.asyncIterator](): RowIterator<unknown, [WithScore<Row, this>]>;
}
