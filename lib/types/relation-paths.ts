// The names and dotted paths of an instance's relations.

import type { Document } from "mongodb";
import type { ItemOf } from "../query/path-types";

export type RelationName<M> = {
  [K in keyof M]-?: 0 extends 1 & M[K] ? never : M[K] extends { readonly "~relation": unknown } ? K : never;
}[keyof M] &
  string;

/** A model that was not inferred takes any name. */
export type RelationPath<M> = string extends keyof M ? string : RelationName<M> | `${RelationName<M>}.${string}`;

export type RowsOf<Relation> = Relation extends { readonly loaded: infer Rows } ? Exclude<Rows, undefined> : never;

type TargetAt<M, Name> = NonNullable<ItemOf<RowsOf<M[Name & keyof M]>>>;

/**
 * Refuses names, lists of them or objects with them as keys, if a step of some path is no relation.
 *
 * @hidden
 */
export type WellSpelt<M, Given> = [Wrong<M, PathsIn<Given>>] extends [never]
  ? unknown
  : { readonly "no such relation": Wrong<M, PathsIn<Given>> };

type PathsIn<Given> = Given extends string
  ? Given
  : Given extends readonly (infer Item)[]
    ? PathsIn<Item>
    : `${string}.${string}` extends keyof Given
      ? never
      : keyof Given;

type Wrong<M, P> = P extends unknown ? (true extends Leads<M, P> ? never : P) : never;

/** Of a relation to several models, one that has the next step is enough. */
type Leads<M, P> = M extends unknown
  ? string extends keyof M | P
    ? true
    : P extends `${infer Name}.${infer Rest}`
      ? Leads<TargetAt<M, Name>, Rest>
      : P extends RelationName<M>
        ? true
        : false
  : never;

export type RelationAt<M, P> = M extends unknown
  ? string extends keyof M | P
    ? Document
    : P extends `${infer Name}.${infer Rest}`
      ? RelationAt<TargetAt<M, Name>, Rest>
      : M[P & keyof M]
  : never;

export type Below<P, Name> = P extends `${Name & string}.${infer Rest}` ? Rest : never;
