// The calls that return rows, on a scope that has an `include`. They repeat `RowCalls`, for the sake of one assignment:
//
//   let posts = Post.include("author");
//   posts = Post.find();
//
// The compiler compares overloads with `any` for each type parameter. So each signature here has a parameter `Call`, which
// is `true` in a call, where rows have their relations, and `any` in that comparison, where rows are those of any scope.

import type { Page, PageOptions, ScrollOptions, ScrollPage } from "../query/paging";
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
  one<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  one<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  byId<Call = true>(id: unknown, callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  byId<Call = true>(id: unknown): Promise<RowOf<Call, Row, this> | Missing<this>>;

  first<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  first<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  last<Call = true>(callback: Callback<RowOf<Call, Row, this> | Missing<this>>): void;
  last<Call = true>(): Promise<RowOf<Call, Row, this> | Missing<this>>;

  all<Call = true>(callback: Callback<RowOf<Call, Row, this>[]>): void;
  all<Call = true>(): Promise<RowOf<Call, Row, this>[]>;

  paginate<Call = true>(
    options: PageOptions & { total: false },
    callback: Callback<Page<RowOf<Call, Row, this>, null>>,
  ): void;
  paginate<Call = true>(...args: Then<PageOptions, Page<RowOf<Call, Row, this>>>): void;
  paginate<Call = true>(options: PageOptions & { total: false }): Promise<Page<RowOf<Call, Row, this>, null>>;
  paginate<Call = true>(options?: PageOptions): Promise<Page<RowOf<Call, Row, this>>>;

  scroll<Call = true>(...args: Then<ScrollOptions, ScrollPage<RowOf<Call, Row, this>>>): void;
  scroll<Call = true>(options?: ScrollOptions): Promise<ScrollPage<RowOf<Call, Row, this>>>;

  watch<Call = true>(...args: Then<WatchOptions, Feed<RowOf<Call, Row, this>>>): void;
  watch<Call = true>(options?: WatchOptions): Promise<Feed<RowOf<Call, Row, this>>>;

  each<Call = true>(visit: (row: RowOf<Call, Row, this>) => unknown): Promise<void>;
  each<Call = true>(callback: Callback<RowOf<Call, Row, this> | null>): void;
  each<Call = true>(visit: (row: RowOf<Call, Row, this>) => unknown, callback: Callback<void>): void;

  map<P extends Path<WithScore<Row, this>>, Call = true>(
    field: P,
    callback: Callback<ValueAt<RowOf<Call, Row, this>, P>[]>,
  ): void;
  map<Out, Call = true>(map: (row: RowOf<Call, Row, this>) => Out, callback: Callback<Awaited<Out>[]>): void;
  map<P extends Path<WithScore<Row, this>>, Call = true>(field: P): Promise<ValueAt<RowOf<Call, Row, this>, P>[]>;
  map<Out, Call = true>(map: (row: RowOf<Call, Row, this>) => Out): Promise<Awaited<Out>[]>;

  filter<Call = true>(
    test: Path<RowOf<Call, Row, this>> | ((row: RowOf<Call, Row, this>) => unknown),
    callback: Callback<RowOf<Call, Row, this>[]>,
  ): void;
  filter<Call = true>(
    test: Path<RowOf<Call, Row, this>> | ((row: RowOf<Call, Row, this>) => unknown),
  ): Promise<RowOf<Call, Row, this>[]>;

  reduce<Sum, Call = true>(reducer: Reducer<Sum | null, RowOf<Call, Row, this>>, callback: Callback<Sum | null>): void;
  reduce<Sum, Call = true>(initial: Sum, reducer: Reducer<Sum, RowOf<Call, Row, this>>, callback: Callback<Sum>): void;
  reduce<Sum, Call = true>(reducer: Reducer<Sum, RowOf<Call, Row, this>>, initial: Sum, callback: Callback<Sum>): void;
  reduce<Sum, Call = true>(reducer: Reducer<Sum | null, RowOf<Call, Row, this>>): Promise<Sum | null>;
  reduce<Sum, Call = true>(initial: Sum, reducer: Reducer<Sum, RowOf<Call, Row, this>>): Promise<Sum>;
  reduce<Sum, Call = true>(reducer: Reducer<Sum, RowOf<Call, Row, this>>, initial: Sum): Promise<Sum>;

  next<Call = true>(callback: Callback<RowOf<Call, Row, this> | null>): void;
  next<Call = true>(): Promise<RowOf<Call, Row, this> | null>;

  cursor<Call = true>(): Cursor<RowOf<Call, Row, this>>;
  // A lone signature is compared with its type parameters as they are.
  cursor(): unknown;

  [Symbol.asyncIterator](): RowIterator<unknown, [WithScore<Row, this>]>;
}
