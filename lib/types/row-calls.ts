import type { Document } from "mongodb";
import type { Page, PageOptions, ScrollOptions, ScrollPage } from "../query/paging";
import type { Path, ValueAt } from "../query/path-types";
import type { Callback, Then } from "./callback";
import type { Feed, WatchOptions } from "./feed";

export type Reducer<Sum, Row> = (sum: Sum, row: Row) => Sum | Promise<Sum>;

/** A scope after `orFail()`. */
export type OrFail<S> = S & { readonly "~orFail": true };

export type Failing = OrFail<unknown>;

/** What stands for a row that is not there. If it were exported, users' declaration files could not spell it out. */
type Missing<S> = S extends Failing ? never : null;

/** What `search` notes on a scope whose rows have a score. */
export type Scoring<Score extends string> = { readonly "~score": Record<Score, number> };

type WithScore<Row, S> = S extends { readonly "~score": infer Score } ? Row & Score : Row;

/** The calls of a scope that give its rows. */
export interface RowCalls<Row> {
  /** Any one of the rows, by the sort if there is one. */
  one(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  one(): Promise<WithScore<Row, this> | Missing<this>>;

  /** For request input: the id is never read as a filter. */
  byId(id: unknown, callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  byId(id: unknown): Promise<WithScore<Row, this> | Missing<this>>;

  first(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  first(): Promise<WithScore<Row, this> | Missing<this>>;

  last(callback: Callback<WithScore<Row, this> | Missing<this>>): void;
  last(): Promise<WithScore<Row, this> | Missing<this>>;

  all(callback: Callback<WithScore<Row, this>[]>): void;
  all(): Promise<WithScore<Row, this>[]>;

  paginate(options: PageOptions & { total: false }, callback: Callback<Page<WithScore<Row, this>, null>>): void;
  paginate(...args: Then<PageOptions, Page<WithScore<Row, this>>>): void;
  paginate(options: PageOptions & { total: false }): Promise<Page<WithScore<Row, this>, null>>;
  paginate(options?: PageOptions): Promise<Page<WithScore<Row, this>>>;

  /** Pages by keyset, so that a deep page costs no more than the first. */
  scroll(...args: Then<ScrollOptions, ScrollPage<WithScore<Row, this>>>): void;
  scroll(options?: ScrollOptions): Promise<ScrollPage<WithScore<Row, this>>>;

  /** Resolves once the feed is listening. */
  watch(...args: Then<WatchOptions, Feed<WithScore<Row, this>>>): void;
  watch(options?: WatchOptions): Promise<Feed<WithScore<Row, this>>>;

  /** With one parameter, the function is awaited. With `(error, row)`, it is called for each row and then with `null`. */
  each(visit: (row: WithScore<Row, this>) => unknown): Promise<void>;
  each(callback: Callback<WithScore<Row, this> | null>): void;
  each(visit: (row: WithScore<Row, this>) => unknown, callback: Callback<void>): void;

  map<P extends Path<WithScore<Row, this>>>(field: P, callback: Callback<ValueAt<WithScore<Row, this>, P>[]>): void;
  map<Out>(map: (row: WithScore<Row, this>) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<WithScore<Row, this>>>(field: P): Promise<ValueAt<WithScore<Row, this>, P>[]>;
  map<Out>(map: (row: WithScore<Row, this>) => Out): Promise<Awaited<Out>[]>;

  /** Keeps the rows for which the function, or the field, is truthy. It runs here: `where` runs on the server. */
  filter(
    test: Path<WithScore<Row, this>> | ((row: WithScore<Row, this>) => unknown),
    callback: Callback<WithScore<Row, this>[]>,
  ): void;
  filter(test: Path<WithScore<Row, this>> | ((row: WithScore<Row, this>) => unknown)): Promise<WithScore<Row, this>[]>;

  reduce<Sum>(reducer: Reducer<Sum | null, WithScore<Row, this>>, callback: Callback<Sum | null>): void;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, WithScore<Row, this>>, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum, WithScore<Row, this>>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum | null, WithScore<Row, this>>): Promise<Sum | null>;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, WithScore<Row, this>>): Promise<Sum>;
  reduce<Sum>(reducer: Reducer<Sum, WithScore<Row, this>>, initial: Sum): Promise<Sum>;

  /** The next row from the scope's own position, or `null` at the end. */
  next(callback: Callback<WithScore<Row, this> | null>): void;
  next(): Promise<WithScore<Row, this> | null>;

  /** A position of its own. */
  cursor(): Cursor<WithScore<Row, this>>;

  [Symbol.asyncIterator](): RowIterator<WithScore<Row, this>>;
}

/**
 * The rows of a `for await` loop. After `include`, `Included` holds their type. The compiler sees it only through a
 * condition, and so lets a scope with no includes stand in for one that has some.
 */
export interface RowIterator<Row, Included = unknown> extends AsyncIterableIterator<
  Included extends [infer Loaded] ? Loaded : Row
> {}

/** A position in a query's rows. */
export interface Cursor<Row = Document> {
  /** The next row, or `null` at the end. */
  next(callback: Callback<Row | null>): void;
  next(): Promise<Row | null>;

  /** Starts again from the first row. It need not be awaited. */
  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;

  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /** Goes on from the current position, and closes the cursor on every exit. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Row>;
  [Symbol.asyncDispose](): Promise<void>;
}
