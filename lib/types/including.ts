// What `include` takes, and what it makes known of the rows.

import type { Document } from "mongodb";
import type { Names } from "../query/filter-types";
import type { Head } from "../query/path-types";
import type { IncludedCalls } from "./included-calls";
import type { Below, Narrowings, PathStart, RelationName, RowsOf } from "./relation-paths";

/** One argument. Only a path's first step is checked here, and a model that was not inferred takes any name. */
export type Included<M> = string extends keyof M
  ? string | Record<string, true | ((scope: Document) => unknown)>
  : | Names<PathStart<M>>
    | (Narrowings<M> & {
        [path: `${string}.${string}`]: true | ((scope: Document) => unknown);
      });

/** The paths that are sure to be included: not those of a union, of a list of unknown length or of an optional key. */
export type SurePaths<Args> = Args extends readonly [infer First, ...infer Rest]
  ? SureIn<First> | SurePaths<Rest>
  : never;

type SureIn<Given, Whole = Given> = Given extends unknown
  ? [Whole] extends [Given]
    ? Given extends string
      ? Given
      : Given extends readonly unknown[]
        ? SurePaths<Given>
        : { [K in keyof Given]-?: undefined extends Given[K] ? never : K }[keyof Given] & string
    : never
  : never;

/** A scope after `include`, whose rows `M` have the relations `P` loaded. */
export type Including<S, M, P extends string> = IncludedCalls<Loaded<M, P> & M> &
  S & { readonly "~included"?: Partial<Record<P, true>> & object };

export type IfKnown<S, M, P extends string> = [P] extends [never]
  ? S
  : string extends P | keyof M
    ? S
    : Including<S, M, P>;

type Loaded<M, P> = {
  readonly [Name in Head<P> & RelationName<M>]: {
    /** The related rows, which `include` has loaded. */
    readonly loaded: WithLoaded<RowsOf<M[Name]>, Below<P, Name>>;
  };
};

type WithLoaded<Rows, P> = [P] extends [never]
  ? Rows
  : string extends P
    ? Rows
    : Rows extends (infer Row)[]
      ? (Loaded<Row, P> & Row)[]
      : Rows extends null
        ? null
        : Loaded<Rows, P> & Rows;
