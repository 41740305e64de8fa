import type { Readable } from "node:stream";
import type { Document } from "mongodb";
import type { Path, ValueAt } from "../query/path-types";
import type { Callback } from "./callback";
import type { Reading } from "./reading";

export type Reducer<Sum, Row> = (sum: Sum, row: Row) => Sum | Promise<Sum>;

/** The calls of a scope that go through its rows a batch at a time. */
export interface Iterating<T, Row, Also = never> extends Reading<T, Row, Also> {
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

  rewind(callback: Callback<void>): void;
  rewind(): Promise<void>;

  close(callback: Callback<void>): void;
  close(): Promise<void>;

  /** A position of its own. */
  cursor(): Cursor<Row>;

  /** A cursor over an aggregation of the scope's rows. */
  pipeline<Out = Document>(stages: readonly Document[]): Cursor<Out>;

  /** A stream in object mode. Destroying it closes the cursor. */
  stream(): Readable;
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
