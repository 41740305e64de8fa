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

/** The calls of a scope that give its rows. */
export interface RowCalls<Row> {
  /** Any one of the rows, by the sort if there is one. */
  one(callback: Callback<Row | Missing<this>>): void;
  one(): Promise<Row | Missing<this>>;

  /** For request input: the id is never read as a filter. */
  byId(id: unknown, callback: Callback<Row | Missing<this>>): void;
  byId(id: unknown): Promise<Row | Missing<this>>;

  first(callback: Callback<Row | Missing<this>>): void;
  first(): Promise<Row | Missing<this>>;

  last(callback: Callback<Row | Missing<this>>): void;
  last(): Promise<Row | Missing<this>>;

  all(callback: Callback<Row[]>): void;
  all(): Promise<Row[]>;

  paginate(options: PageOptions & { total: false }, callback: Callback<Page<Row, null>>): void;
  paginate(...args: Then<PageOptions, Page<Row>>): void;
  paginate(options: PageOptions & { total: false }): Promise<Page<Row, null>>;
  paginate(options?: PageOptions): Promise<Page<Row>>;

  /** Pages by keyset, so that a deep page costs no more than the first. */
  scroll(...args: Then<ScrollOptions, ScrollPage<Row>>): void;
  scroll(options?: ScrollOptions): Promise<ScrollPage<Row>>;

  /** Resolves once the feed is listening. */
  watch(...args: Then<WatchOptions, Feed<Row>>): void;
  watch(options?: WatchOptions): Promise<Feed<Row>>;

  /** With one parameter, the function is awaited. With `(error, row)`, it is called for each row and then with `null`. */
  each(visit: (row: Row) => unknown): Promise<void>;
  each(callback: Callback<Row | null>): void;
  each(visit: (row: Row) => unknown, callback: Callback<void>): void;

  map<P extends Path<Row>>(field: P, callback: Callback<ValueAt<Row, P>[]>): void;
  map<Out>(map: (row: Row) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<Row>>(field: P): Promise<ValueAt<Row, P>[]>;
  map<Out>(map: (row: Row) => Out): Promise<Awaited<Out>[]>;

  /** Keeps the rows for which the function, or the field, is truthy. It runs here: `where` runs on the server. */
  filter(test: Path<Row> | ((row: Row) => unknown), callback: Callback<Row[]>): void;
  filter(test: Path<Row> | ((row: Row) => unknown)): Promise<Row[]>;

  reduce<Sum>(reducer: Reducer<Sum | null, Row>, callback: Callback<Sum | null>): void;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, Row>, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum, Row>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum>(reducer: Reducer<Sum | null, Row>): Promise<Sum | null>;
  reduce<Sum>(initial: Sum, reducer: Reducer<Sum, Row>): Promise<Sum>;
  reduce<Sum>(reducer: Reducer<Sum, Row>, initial: Sum): Promise<Sum>;

  /** The next row from the scope's own position, or `null` at the end. */
  next(callback: Callback<Row | null>): void;
  next(): Promise<Row | null>;

  /** A position of its own. */
  cursor(): Cursor<Row>;

  [Symbol.asyncIterator](): AsyncIterableIterator<Row>;
}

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
