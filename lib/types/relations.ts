// The names and paths of an instance's relations, and what `include` makes known of them.

import type { Document } from "mongodb";
import type { Names } from "../query/filter-types";
import type { Head, ItemOf } from "../query/path-types";

export type RelationName<M> = {
  [K in keyof M]-?: 0 extends 1 & M[K] ? never : M[K] extends { readonly "~relation": unknown } ? K : never;
}[keyof M] &
  string;

/** A model that was not inferred takes any name. */
export type RelationPath<M> = string extends keyof M ? string : RelationName<M> | `${RelationName<M>}.${string}`;

export type RowsOf<Relation> = Relation extends { readonly loaded: infer Rows } ? Exclude<Rows, undefined> : never;

type TargetAt<M, Name> = NonNullable<ItemOf<RowsOf<M[Name & keyof M]>>>;

/** The path itself, if each of its steps is a relation. Otherwise, the paths that may have been meant. */
export type Spelt<M, P> = M extends unknown
  ? string extends keyof M | P
    ? P
    : P extends `${infer Name}.${infer Rest}`
      ? `${Name}.${Spelt<TargetAt<M, Name>, Rest> & string}`
      : P extends RelationName<M>
        ? P
        : RelationName<M>
  : never;

export type RelationAt<M, P> = M extends unknown
  ? string extends keyof M | P
    ? Document
    : P extends `${infer Name}.${infer Rest}`
      ? RelationAt<TargetAt<M, Name>, Rest>
      : M[P & keyof M]
  : never;

/** What `include` takes: the names `P`, and objects with the keys `K`. */
export type Included<M, P extends string, K extends string> =
  | Names<P & Spelt<M, P>>
  | { [Path in K]?: Path extends Spelt<M, Path> ? true | ((scope: ScopeToNarrow<M, Path>) => unknown) : never };

type ScopeToNarrow<M, P> = P extends `${string}.${string}` ? Document : RelationAt<M, P>;

export type Below<P, Name> = P extends `${Name & string}.${infer Rest}` ? Rest : never;

export type Loaded<M, P> = {
  readonly [Name in Head<P> & keyof M]: { readonly loaded: WithLoaded<RowsOf<M[Name]>, Below<P, Name>> };
};

type WithLoaded<Rows, P> = [P] extends [never]
  ? Rows
  : Rows extends (infer Row)[]
    ? (Loaded<Row, P> & Row)[]
    : Rows extends null
      ? null
      : Loaded<Rows, P> & Rows;
