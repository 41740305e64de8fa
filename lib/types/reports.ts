// What `bucket`, `window` and `facets` take and give.

import type { Accumulated, Evaluated, FieldPath, OrNull } from "../query/expression-types";
import type { Names } from "../query/filter-types";
import type { IsLoose } from "../query/path-types";
import type { Direction } from "../query/sort";
import type { Flat } from "./infer";

/** What an accumulator gives where it may get no rows. */
type OfAnyRows<T, A> = Accumulated<T, A> | (keyof A extends "$sum" | "$count" | "$push" | "$addToSet" ? never : null);

/** A row of `bucket`, for values of the type `V`. */
export type Bucket<T, V, A> = Flat<
  {
    /** The range's lowest value. It is `null` for the values below the first boundary, and for those with no range. */
    from: V | null;
    /** The lowest value above the range. It is `null` for the values from the last boundary up, and for those with no range. */
    to: V | null;
    /** The number of rows in the range. */
    count: number;
  } & { -readonly [K in keyof A]: OfAnyRows<T, A[K]> }
>;

type FrameEnd = number | "unbounded" | "current";

/** The fields that `window` adds, each with one operator. */
export type WindowOutputs = {
  readonly [name: string]: {
    readonly [operator: `$${string}`]: unknown;
    /** The rows to take in, counted from the present one. Default: those so far. */
    readonly window?: {
      /** The first and the last row, such as `[-6, 0]` for the latest seven. */
      readonly documents: readonly [FrameEnd, FrameEnd];
    };
  };
};

/** The options of `window`. */
export interface WindowOptions<T> {
  /** Starts anew for each value of these fields. */
  readonly by?: Names<FieldPath<T>> | undefined;
  /** The order in which the rows are taken: a field, or what `sort` takes. */
  readonly order:
    FieldPath<T> | { readonly [P in FieldPath<T>]?: Direction } | readonly (readonly [FieldPath<T>, Direction])[];
}

type OverWindow<T, A> = keyof A extends "$rank" | "$denseRank" | "$documentNumber"
  ? number
  : A extends { $shift: { output: infer Output } }
    ? OrNull<Evaluated<T, Output>> | (A extends { $shift: { default: infer Else } } ? Evaluated<T, Else> : null)
    : "window" extends keyof A
      ? OfAnyRows<T, Omit<A, "window">>
      : Accumulated<T, A>;

type Outputs<T, O> = { -readonly [K in keyof O]: OverWindow<T, O[K]> };

/** A row after `window`. */
export type Windowed<T, O> = IsLoose<T> extends true ? Outputs<T, O> & T : Flat<Omit<T, keyof O> & Outputs<T, O>>;

/**
 * A chain that has not run.
 *
 * @hidden
 */
export interface FacetChain<Row = unknown> {
  [Symbol.asyncIterator](): AsyncIterator<Row>;
}

/** The result of `facets`: each chain's rows, under its name. */
export type Faceted<F> = {
  -readonly [K in keyof F]: F[K] extends (rows: never) => FacetChain<infer Row> ? Row[] : never;
};
