import type { Document } from "mongodb";
import type { Equalities, Names, Order, Selector } from "../query/filter-types";
import type { QueryOptions } from "../query/options";
import type { ItemOf, Path, ValueAt } from "../query/path-types";
import type { HookChoice } from "../query/query";
import type { Direction } from "../query/sort";
import type { Callback, Then } from "./callback";
import type { OrFail, RowCalls } from "./row-calls";

export interface QueryDescription {
  collection: string;
  filter: Document;
  sort: [field: string, direction: Direction][];
  projection: Document | undefined;
  skip: number;
  limit: number | undefined;
  options: QueryOptions;
  /** After `group`, `unwind`, `compute` or `stage`: all the stages, from the scope's own filter on. */
  pipeline?: Document[];
}

export interface SearchOptions<Score extends string = string> {
  /** The name of a field for each row's relevance. */
  readonly score?: Score | undefined;
  readonly language?: string | undefined;
}

export type DistinctValues<T, P> = Exclude<ItemOf<ValueAt<T, P>>, undefined>[];

export type Verbosity = "queryPlanner" | "executionStats" | "allPlansExecution";

/** An old state of a row. A removal's `_version` is "deleted:N". */
export type Archived<T> = Omit<T, "_id" | "_version"> & {
  _id: { _id: unknown; _version: number };
  _version: number | string;
};

type ScoreOf<S> = S extends { readonly "~score": infer Score } ? keyof Score : never;

/** The calls of a scope that give another scope. They do no I/O, and throw at once on a bad argument. `Also` is what else selects rows. */
export interface Deriving<T, Also = never> {
  /** Keeps the rows that also match a filter, an id or an array of ids. */
  where(selector: Selector<T> | Also): this;

  where(): this;
  /** For request input: each value is compared as it is, and is never read as an operator. */
  whereEqual(values: Equalities<T>): this;

  asc(...names: Names<Path<T>>[]): this;
  desc(...names: Names<Path<T> | ScoreOf<this>>[]): this;
  sort(order: Order<T>): this;

  /** `limit(0)` is no rows. */
  limit(count: number | string): this;

  skip(count: number | string): this;

  options(options: QueryOptions): this;

  /** Runs these named hooks in place of the default ones. */
  hooks(...choices: (string | HookChoice | readonly (string | HookChoice)[])[]): this;
  /** Hands values to every hook, as `operation.context`. */
  context(values: object): this;
  /** Makes it a `NotFoundError` when a call for one row, an update or a removal matches nothing. */
  orFail(): OrFail<this>;
  /** What the scope asks for, before any hook has had its say. */
  toQuery(): QueryDescription;
}

/** The calls of a scope that read, and give their answer whole. */
export interface Reading<T, Row, Also = never> extends Deriving<T, Also>, RowCalls<Row> {
  count(callback: Callback<number>): void;
  count(): Promise<number>;

  /** The collection's size from its metadata. Where anything narrows the scope, it counts. */
  estimatedCount(callback: Callback<number>): void;
  estimatedCount(): Promise<number>;

  exists(callback: Callback<boolean>): void;
  exists(): Promise<boolean>;

  distinct<P extends Path<T>>(field: P, callback: Callback<DistinctValues<T, P>>): void;
  distinct<P extends Path<T>>(field: P): Promise<DistinctValues<T, P>>;

  /** Runs the stages on the scope's rows. */
  aggregate<Out = Document>(stages: readonly Document[], callback: Callback<Out[]>): void;
  aggregate<Out = Document>(stages: readonly Document[]): Promise<Out[]>;

  /** The functions run on the server. MongoDB has deprecated this in favour of `aggregate`. */
  mapReduce<V>(
    map: (this: T) => void,
    reduce: (key: never, values: V[]) => V,
    callback: Callback<{ _id: unknown; value: V }[]>,
  ): void;
  mapReduce<V>(map: (this: T) => void, reduce: (key: never, values: V[]) => V): Promise<{ _id: unknown; value: V }[]>;

  explain(...args: Then<Verbosity, Document>): void;
  explain(verbosity?: Verbosity): Promise<Document>;

  /** A row's old states, oldest first. */
  history(id: unknown, callback: Callback<Archived<T>[]>): void;
  history(id: unknown): Promise<Archived<T>[]>;

  /** Writes an old state as a new version: 0 is the newest archived one, and -1 the one before. Gives the row. */
  restore(id: unknown, ...rest: Then<number | string, Row>): void;
  restore(id: unknown, version?: number | string): Promise<Row>;
}
