import type { Decimal128, Document, Long, ObjectId, UUID } from "mongodb";
import type {
  Accumulated,
  Calculated,
  Computed,
  Evaluated,
  FieldPath,
  OrNull,
  Reached,
  Summed,
  WithPaths,
} from "../query/expression-types";
import type { Equalities, GivenFilter, ItemCondition, Names, Order } from "../query/filter-types";
import type { QueryOptions } from "../query/options";
import type { Head, IsLoose, ItemOf, Leaf, Omitted, Path, Picked, ValueAt, Where } from "../query/path-types";
import type { HookChoice } from "../query/query";
import type { Callback } from "./callback";
import type { Flat } from "./infer";
import type { Iterating } from "./iterating";
import type { SearchOptions } from "./reading";
import type { Below } from "./relation-paths";
import type { Failing, OrFail, RowCalls, Scoring } from "./row-calls";

type Key<T> = null | Names<FieldPath<T>> | { readonly [name: string]: `$${string}` | object };

type Accumulators = { readonly [name: string]: { readonly [operator: `$${string}`]: unknown } };

/** A key such as "address.city" keeps its place in the row. */
type Keys<T, P extends string> = {
  [K in Head<P>]: K extends P ? OrNull<Reached<T, K>> : Keys<Reached<T, K>, Below<P, K>>;
};

type KeysOf<T, By> = [By] extends [null]
  ? unknown
  : [By] extends [Names<infer P extends string>]
    ? string extends P
      ? Document
      : Keys<T, P>
    : { -readonly [K in keyof By]: OrNull<Evaluated<T, By[K]>> };

type Grouped<T, By, A> = Flat<KeysOf<T, By> & { -readonly [K in keyof A]: Accumulated<T, A[K]> }>;

/** The paths of the arrays that lie in no other. */
type ArrayPath<T> =
  IsLoose<T> extends true
    ? string
    : { [P in FieldPath<T>]: Where<ValueAt<T, P>, readonly unknown[], P> }[FieldPath<T>] & string;

type Unwound<T, P, KeepsEmpty> =
  IsLoose<T> extends true
    ? T
    : Flat<
        Omit<T, Head<P> & keyof T> &
          (KeepsEmpty extends true
            ? { [K in Head<P> & keyof T]?: UnwoundAt<T[K], K, P, KeepsEmpty> | Extract<T[K], null> }
            : { [K in Head<P> & keyof T]: UnwoundAt<T[K], K, P, KeepsEmpty> })
      >;

type UnwoundAt<V, K, P, KeepsEmpty> = K extends P
  ? ItemOf<NonNullable<V>>
  : Unwound<NonNullable<V>, Below<P, K>, KeepsEmpty>;

type WithComputed<T, E> = IsLoose<T> extends true ? Computed<T, E> & T : Flat<Omit<T, keyof E> & Computed<T, E>>;

/** What a filter may compare with on a model, which casts it. */
type Castable<V> = unknown extends V
  ? V
  : V extends Date | ObjectId | UUID
    ? V | string
    : V extends bigint | Decimal128
      ? V | number | string
      : V extends Leaf
        ? V
        : { [K in keyof V]: Castable<V[K]> };

/** Each single value at a path, in whatever arrays it lies. */
type ValuesAt<T, P> = NonNullable<ItemOf<NonNullable<ValueAt<T, P>>>>;

type NumberPath<T> =
  IsLoose<T> extends true
    ? string
    : {
        [P in FieldPath<T>]: unknown extends ValueAt<T, P>
          ? P
          : Where<ValuesAt<T, P>, number | bigint | Decimal128 | Long, P>;
      }[FieldPath<T>] &
        string;

/** The calls that go on from a scope's rows `T` on the server. `Casts` says that they are a model's. */
export interface Staging<T, Casts = false> {
  /**
   * A row for each value of the keys, with the keys under their own names and the accumulators. An object holds
   * expressions, which are trusted as the filter of `where` is. Put request input into an array, which takes only names.
   *
   * @example
   * posts.group([request.body.by], { posts: { $count: {} } });
   */
  group<const By extends Key<T>, const A extends Accumulators = Record<never, never>>(
    by: By & NoInfer<WithPaths<T, By>>,
    accumulators?: A & NoInfer<WithPaths<T, A>>,
  ): Pipeline<Grouped<T, By, A>, Casts>;
  /** A row for each item of an array. */
  unwind<P extends ArrayPath<T>, KeepsEmpty extends boolean = false>(
    path: P,
    options?: { readonly keepEmpty?: KeepsEmpty },
  ): Pipeline<Unwound<T, P, KeepsEmpty>, Casts>;
  /** Each row with these fields added. */
  compute<const E extends { readonly [name: string]: unknown }>(
    fields: E & NoInfer<WithPaths<T, E>>,
  ): Pipeline<WithComputed<T, E>, Casts>;
  /** Any other stage that reads. */
  stage<Row = Document>(stage: Document): Pipeline<Row>;
}

/** The calls that give one value for all of a scope's rows. */
export interface Summing<T> {
  /** With no rows it is 0. */
  sum<P extends NumberPath<T>>(path: P, callback: Callback<Summed<ValuesAt<T, P>>>): void;
  sum<P extends NumberPath<T>>(path: P): Promise<Summed<ValuesAt<T, P>>>;
  avg<P extends NumberPath<T>>(path: P, callback: Callback<Calculated<ValuesAt<T, P>> | null>): void;
  avg<P extends NumberPath<T>>(path: P): Promise<Calculated<ValuesAt<T, P>> | null>;
  min<P extends FieldPath<T>>(path: P, callback: Callback<ValuesAt<T, P> | null>): void;
  min<P extends FieldPath<T>>(path: P): Promise<ValuesAt<T, P> | null>;
  max<P extends FieldPath<T>>(path: P, callback: Callback<ValuesAt<T, P> | null>): void;
  max<P extends FieldPath<T>>(path: P): Promise<ValuesAt<T, P> | null>;
}

type Missing<S> = S extends Failing ? never : null;

type OfStoredRows = "scroll" | "watch" | "byId";

/** An immutable, read-only scope on the rows that some stages give. Its links work on those, in the order written. */
export interface Pipeline<Row = Document, Casts = false>
  extends
    Staging<Row, Casts>,
    Summing<Row>,
    Omit<RowCalls<Row>, OfStoredRows | "one" | "first" | "last">,
    Pick<
      Iterating<Row, Row>,
      "count" | "exists" | "distinct" | "aggregate" | "explain" | "pipeline" | "stream" | "rewind" | "close" | "toQuery"
    > {
  where(filter: GivenFilter<Casts extends true ? Castable<Row> : Row>): this;
  whereEqual(values: Equalities<Row>): this;
  asc(...names: Names<Path<Row>>[]): this;
  desc(...names: Names<Path<Row>>[]): this;
  sort(order: Order<Row>): this;
  limit(count: number | string): this;
  skip(count: number | string): this;
  fields<P extends Path<Row> = never>(...names: Names<P>[]): Pipeline<Picked<Row, P | "_id">, Casts>;
  omit<P extends Path<Row> = never>(...names: Names<P>[]): Pipeline<Omitted<Row, P>, Casts>;
  options(options: QueryOptions): this;
  hooks(...choices: Names<string | HookChoice>[]): this;
  context(values: object): this;
  orFail(): OrFail<this>;

  one(callback: Callback<Row | Missing<this>>): void;
  one(): Promise<Row | Missing<this>>;
  first(callback: Callback<Row | Missing<this>>): void;
  first(): Promise<Row | Missing<this>>;
  last(callback: Callback<Row | Missing<this>>): void;
  last(): Promise<Row | Missing<this>>;
}

/** A scope after a search with a score, which the stages that follow may name too. */
export type Scored<S, Row, Score extends string, Casts = false> = Staging<Flat<Row & Record<Score, number>>, Casts> &
  S &
  Scoring<Score>;

/** The calls that scopes and plain collections have, and that a model's class reaches by `find()`. */
export interface Querying<T, Row, Casts = false> extends Staging<Row, Casts>, Summing<Row> {
  /** Text search, best match first unless the chain has a sort. */
  search<Score extends string = never>(
    text: string,
    options?: SearchOptions<Score>,
  ): [Score] extends [never] ? this : Scored<this, Row, Score, Casts>;
  /** Loads only the first items of an array, or with a negative count the last. */
  slice(path: ArrayPath<T>, count: number | string): this;
  slice(path: ArrayPath<T>, skip: number | string, count: number | string): this;
  /** Loads only the first item that matches. With none, the field is missing. */
  elemMatch<P extends ArrayPath<T> & keyof T>(
    path: P,
    filter: IsLoose<T> extends true ? Document : ItemCondition<ItemOf<NonNullable<T[P]>>>,
  ): this;
}

export type QueryingCall = keyof Querying<unknown, unknown> | "estimatedCount";
