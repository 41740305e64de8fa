import type { Decimal128, Document, Long, ObjectId, UUID } from "mongodb";
import type {
  Accumulated,
  Calculated,
  Computed,
  Evaluated,
  FieldPath,
  InstancesIn,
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
import type { JoiningByKey, NearOptions } from "./joining";
import type { SearchOptions } from "./reading";
import type { Below } from "./relation-paths";
import type { Bucket, FacetChain, Faceted, Windowed, WindowOptions, WindowOutputs } from "./reports";
import type { Failing, OrFail, RowCalls, Scoring } from "./row-calls";

type Key<T> = null | Names<FieldPath<T>> | { readonly [name: string]: `$${string}` | object };

type Accumulators = { readonly [name: string]: { readonly [operator: `$${string}`]: unknown } };

type Facets<T, Casts> = { readonly [name: string]: (rows: Pipeline<T, Casts>) => FacetChain };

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
        : [InstancesIn<V>] extends [never]
          ? { [K in keyof V]: Castable<V[K]> }
          : (V | string | number) & { readonly "~converted"?: "other" };

/** Each single value at a path, in whatever arrays it lies. */
type ValuesAt<T, P> = NonNullable<ItemOf<NonNullable<ValueAt<T, P>>>>;

type NumberPath<T, Casts> =
  IsLoose<T> extends true
    ? string
    : {
        [P in FieldPath<T>]: unknown extends ValueAt<T, P>
          ? P
          : Where<
              ValuesAt<T, P>,
              number | bigint | Decimal128 | Long | (Casts extends true ? InstancesIn<ValuesAt<T, P>> : never),
              P
            >;
      }[FieldPath<T>] &
        string;

/** The calls that go on from a scope's rows `T` on the server. `Casts` says that they are a model's. */
export interface Staging<T, Casts = false> extends JoiningByKey<T, Casts> {
  /**
   * Groups the rows on the server. Each result has the keys under their own names, and the accumulators. `by` is a
   * field, an array of fields, an object of expressions, or `null` for one group.
   *
   * An object's expressions are trusted, as the filter of `where` is. Put request input into an array, which takes only
   * names.
   *
   * @example
   * ```ts
   * const totals = await posts.group("live", { posts: { $count: {} }, votes: { $sum: "$votes" } }).all();
   * const counts = await db.collection("posts").group([body.by], { posts: { $count: {} } }).all();
   * ```
   */
  group<const By extends Key<T>, const A extends Accumulators = Record<never, never>>(
    by: By & NoInfer<WithPaths<T, By>>,
    accumulators?: A & NoInfer<WithPaths<T, A>>,
  ): Pipeline<Grouped<T, By, A>, Casts>;

  /**
   * Turns each row into one row for each item of an array, on the server.
   *
   * @example
   * ```ts
   * const tagCounts = await posts.unwind("tags").group("tags", { posts: { $count: {} } }).all();
   * ```
   */
  unwind<P extends ArrayPath<T>, KeepsEmpty extends boolean = false>(
    path: P,
    options?: {
      /** Keeps a row whose array is empty or missing. */
      readonly keepEmpty?: KeepsEmpty;
    },
  ): Pipeline<Unwound<T, P, KeepsEmpty>, Casts>;

  /**
   * Adds or replaces fields in each row, from aggregation expressions. The expressions are trusted, so wrap request
   * input in `$literal`.
   *
   * @example
   * ```ts
   * const shouted = await posts.compute({ shout: { $toUpper: "$title" } }).all();
   * ```
   */
  compute<const E extends { readonly [name: string]: unknown }>(
    fields: E & NoInfer<WithPaths<T, E>>,
  ): Pipeline<WithComputed<T, E>, Casts>;

  /**
   * Counts the rows in each range between ascending boundaries. A range takes in `from` and stops short of `to`. Every
   * range gets a row, even an empty one. Values outside the boundaries get a row with `null` for its open end.
   *
   * @example
   * ```ts
   * const ranges = await posts.bucket("votes", [0, 10, 100], { titles: { $push: "$title" } }).all();
   * ```
   * @throws {QueryError} unless the boundaries ascend, and are all numbers, dates, strings or `ObjectId`s.
   */
  bucket<P extends FieldPath<T>, const A extends Accumulators = Record<never, never>>(
    path: P,
    boundaries: readonly NoInfer<Casts extends true ? Castable<ValuesAt<T, P>> : ValuesAt<T, P>>[],
    accumulators?: A & NoInfer<WithPaths<T, A>>,
  ): Pipeline<Bucket<T, ValuesAt<T, P>, A>, Casts>;

  /**
   * Adds to each row a value over the rows so far, such as a running `$sum`, or its `$rank`, `$denseRank` or
   * `$documentNumber`. The rows come in the given order. Those that tie share a rank, and are summed one by one.
   *
   * @example
   * ```ts
   * const ranked = await posts.window({ place: { $rank: {} } }, { by: "live", order: { votes: -1 } }).all();
   * ```
   */
  window<const O extends WindowOutputs>(
    fields: O & NoInfer<WithPaths<T, O>>,
    options: WindowOptions<T>,
  ): Pipeline<Windowed<T, O>, Casts>;

  /**
   * Runs several chains over the same rows in one command, and resolves to each chain's rows under its name.
   *
   * @example
   * ```ts
   * const { top, tags } = await posts.facets({
   *   top: (rows) => rows.desc("votes").limit(3),
   *   tags: (rows) => rows.unwind("tags").group("tags", { posts: { $count: {} } }),
   * });
   * ```
   * @throws {QueryError} if the rows of all facets together are over 16 MB.
   */
  facets<F extends Facets<T, Casts>>(chains: F, callback: Callback<Faceted<F>>): void;
  facets<F extends Facets<T, Casts>>(chains: F): Promise<Faceted<F>>;

  /**
   * Adds any aggregation stage that reads. `Row` is the type of the rows that the stage makes.
   *
   * @example
   * ```ts
   * const sample = await posts.stage<{ title: string }>({ $sample: { size: 3 } }).all();
   * ```
   * @throws {QueryError} for `$out` and `$merge`, which need `aggregate`.
   */
  stage<Row = Document>(stage: Document): Pipeline<Row>;
}

/** The calls that give one value for all of a scope's rows. */
export interface Summing<T, Casts = false> {
  /**
   * Adds up a field over the rows, on the server. With no rows it resolves to 0.
   *
   * @example
   * ```ts
   * const votes = await posts.where({ live: true }).sum("votes");
   * ```
   */
  sum<P extends NumberPath<T, Casts>>(path: P, callback: Callback<Summed<ValuesAt<T, P>>>): void;
  sum<P extends NumberPath<T, Casts>>(path: P): Promise<Summed<ValuesAt<T, P>>>;

  /**
   * Averages a field over the rows, on the server. With no rows it resolves to `null`.
   *
   * @example
   * ```ts
   * const average = await posts.where({ live: true }).avg("votes");
   * ```
   */
  avg<P extends NumberPath<T, Casts>>(path: P, callback: Callback<Calculated<ValuesAt<T, P>> | null>): void;
  avg<P extends NumberPath<T, Casts>>(path: P): Promise<Calculated<ValuesAt<T, P>> | null>;

  /**
   * Finds the lowest value of a field, on the server. With no rows it resolves to `null`.
   *
   * @example
   * ```ts
   * const fewest = await posts.where({ live: true }).min("votes");
   * ```
   */
  min<P extends FieldPath<T>>(path: P, callback: Callback<ValuesAt<T, P> | null>): void;
  min<P extends FieldPath<T>>(path: P): Promise<ValuesAt<T, P> | null>;

  /**
   * Finds the highest value of a field, on the server. With no rows it resolves to `null`.
   *
   * @example
   * ```ts
   * const most = await posts.where({ live: true }).max("votes");
   * ```
   */
  max<P extends FieldPath<T>>(path: P, callback: Callback<ValuesAt<T, P> | null>): void;
  max<P extends FieldPath<T>>(path: P): Promise<ValuesAt<T, P> | null>;
}

type Missing<S> = S extends Failing ? never : null;

type OfStoredRows = "scroll" | "watch" | "byId" | "inBatches";

/**
 * An immutable, read-only scope after `group`, `unwind`, `compute` or `stage`. Each further link is another stage, in
 * the order written.
 */
export interface Pipeline<Row = Document, Casts = false>
  extends
    Staging<Row, Casts>,
    Summing<Row, Casts>,
    Omit<RowCalls<Row>, OfStoredRows | "one" | "first" | "last">,
    Pick<
      Iterating<Row, Row>,
      "count" | "exists" | "distinct" | "aggregate" | "explain" | "pipeline" | "stream" | "rewind" | "close" | "toQuery"
    > {
  /**
   * Adds a stage that keeps the rows that match a filter. The filter is trusted, so pass request input to `whereEqual`
   * instead.
   *
   * @example
   * ```ts
   * const common = await tagCounts.where({ posts: { $gt: 1 } }).all();
   * ```
   */
  where(filter: GivenFilter<Casts extends true ? Castable<Row> : Row>): this;

  /**
   * Adds a stage that keeps the rows whose fields equal these values. It is safe for request input, since a value is
   * never read as an operator.
   *
   * @example
   * ```ts
   * const found = await tagCounts.whereEqual({ tags: body.tag }).one();
   * ```
   */
  whereEqual(values: Equalities<Row>): this;

  /**
   * Sorts the rows so far by these fields, in ascending order.
   *
   * @example
   * ```ts
   * const byTag = await tagCounts.asc("tags").all();
   * ```
   */
  asc(...names: Names<Path<Row>>[]): this;

  /**
   * Sorts the rows so far by these fields, in descending order.
   *
   * @example
   * ```ts
   * const commonFirst = await tagCounts.desc("posts").all();
   * ```
   */
  desc(...names: Names<Path<Row>>[]): this;

  /**
   * Sorts the rows so far by an object or by pairs of fields and directions.
   *
   * @example
   * ```ts
   * const commonFirst = await tagCounts.sort({ posts: -1, tags: 1 }).all();
   * ```
   */
  sort(order: Order<Row>): this;

  /**
   * Adds a stage that keeps at most this many of the rows so far.
   *
   * @example
   * ```ts
   * const topTen = await tagCounts.desc("posts").limit(10).all();
   * ```
   */
  limit(count: number | string): this;

  /**
   * Adds a stage that leaves out this many of the rows so far.
   *
   * @example
   * ```ts
   * const others = await tagCounts.desc("posts").skip(10).all();
   * ```
   */
  skip(count: number | string): this;

  /**
   * Adds a stage that keeps only these fields, and `_id` if the rows have one.
   *
   * @example
   * ```ts
   * const tags = await tagCounts.fields("tags").all();
   * ```
   */
  fields<P extends Path<Row> = never>(...names: Names<P>[]): Pipeline<Picked<Row, P | "_id">, Casts>;

  /**
   * Adds a stage that drops these fields.
   *
   * @example
   * ```ts
   * const tags = await tagCounts.omit("posts").all();
   * ```
   */
  omit<P extends Path<Row> = never>(...names: Names<P>[]): Pipeline<Omitted<Row, P>, Casts>;

  /**
   * Sets options such as `timeout` and `allowDiskUse` for the whole pipeline.
   *
   * @example
   * ```ts
   * const counts = await tagCounts.options({ allowDiskUse: true }).all();
   * ```
   */
  options(options: QueryOptions): this;

  /**
   * Runs these named hooks for the whole pipeline, in place of the ones that have `run: "default"`.
   *
   * @example
   * ```ts
   * const unfiltered = await tagCounts.hooks().all();
   * ```
   */
  hooks(...choices: Names<string | HookChoice>[]): this;

  /**
   * Passes values to every hook of the pipeline, as `operation.context`.
   *
   * @example
   * ```ts
   * const counts = await tagCounts.context({ user: "ada" }).all();
   * ```
   */
  context(values: object): this;

  /**
   * Makes a missing row a `NotFoundError`, where `one`, `first` or `last` would resolve to `null`.
   *
   * @example
   * ```ts
   * const { tags } = await tagCounts.desc("posts").orFail().first();
   * ```
   */
  orFail(): OrFail<this>;

  /**
   * Runs the pipeline for one row, or resolves to `null` if it has none.
   *
   * @example
   * ```ts
   * const hot = await tagCounts.where({ tags: "hot" }).one();
   * ```
   */
  one(callback: Callback<Row | Missing<this>>): void;
  one(): Promise<Row | Missing<this>>;

  /**
   * Runs the pipeline for its first row, or resolves to `null`. The rows' own values break ties in the sort.
   *
   * @example
   * ```ts
   * const commonest = await tagCounts.desc("posts").first();
   * ```
   */
  first(callback: Callback<Row | Missing<this>>): void;
  first(): Promise<Row | Missing<this>>;

  /**
   * Runs the pipeline for its last row, or resolves to `null`. The rows' own values break ties in the sort.
   *
   * @example
   * ```ts
   * const rarest = await tagCounts.desc("posts").last();
   * ```
   */
  last(callback: Callback<Row | Missing<this>>): void;
  last(): Promise<Row | Missing<this>>;
}

/** A scope after a search with a score, which the stages that follow may name too. */
export type Scored<S, Row, Score extends string, Casts = false> = Staging<Flat<Row & Record<Score, number>>, Casts> &
  S &
  Summing<Record<Score, number>> &
  Scoring<Score>;

/** The calls that scopes and plain collections have, and that a model's class reaches by `find()`. */
export interface Querying<T, Row, Casts = false> extends Staging<Row, Casts>, Summing<Row, Casts> {
  /**
   * Keeps the rows that have any of the words, best match first unless the chain has a sort. It needs a text index. The
   * text may come straight from a request.
   *
   * @example
   * ```ts
   * await posts.index({ title: "text" });
   * const found = await posts.search("gravy", { score: "score" }).limit(10).all();
   * ```
   */
  search<Score extends string = never>(
    text: string,
    options?: SearchOptions<Score>,
  ): [Score] extends [never] ? this : Scored<this, Row, Score, Casts>;

  /**
   * Keeps the rows that have a point at a path, nearest first. It needs a `2dsphere` index there.
   *
   * @example
   * ```ts
   * const shops = db.collection<{ place: { type: "Point"; coordinates: number[] } }>("shops");
   * const nearest = await shops.near("place", [-73.6, 45.5], { within: 2000, distance: "metres" }).limit(5).all();
   * ```
   */
  near<Distance extends string = never>(
    path: Path<T>,
    point:
      | readonly number[]
      | {
          /** The kind of GeoJSON. */
          readonly type: "Point";
          /** The longitude and the latitude. */
          readonly coordinates: readonly number[];
        },
    options?: NearOptions<Distance>,
  ): [Distance] extends [never] ? this : Scored<this, Row, Distance, Casts>;

  /**
   * Loads only part of an array: its first `count` items, its last items for a negative count, or `count` items after
   * `skip`.
   *
   * @example
   * ```ts
   * const withThreeTags = await posts.slice("tags", 3).all();
   * ```
   */
  slice(path: ArrayPath<T>, count: number | string): this;
  slice(path: ArrayPath<T>, skip: number | string, count: number | string): this;

  /**
   * Loads only the first item of a top-level array that matches a filter. If no item matches, the row comes without the
   * field.
   *
   * @example
   * ```ts
   * const found = await posts.elemMatch("tags", { $in: ["hot", "cheese"] }).all();
   * ```
   */
  elemMatch<P extends ArrayPath<T> & keyof T>(
    path: P,
    filter: IsLoose<T> extends true ? Document : ItemCondition<ItemOf<NonNullable<T[P]>>>,
  ): this;
}

export type QueryingCall = keyof Querying<unknown, unknown> | "estimatedCount";
