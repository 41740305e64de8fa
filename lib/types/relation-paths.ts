// The names and dotted paths of an instance's relations.

import type { Document } from "mongodb";
import type { Leaf } from "../query/path-types";

export type RelationName<M> = {
  [K in keyof M]-?: 0 extends 1 & M[K] ? never : M[K] extends { readonly "~relation": unknown } ? K : never;
}[keyof M] &
  string;

/** A class, and the variants below it that its base lists in `"~variants"`. */
type WithVariants<M> = M extends unknown ? ("~variants" extends keyof M ? M | Extract<M["~variants"], M> : M) : never;

/** The names of the relations of a class and of its listed variants. */
export type AnyRelationName<M> = NamesOf<WithVariants<M>>;

type NamesOf<M> = M extends unknown ? RelationName<M> : never;

/** A relation's name, or a path that starts with a relation or with a field. */
export type PathStart<M> = StartsOf<WithVariants<M>>;

type StartsOf<M> = M extends unknown
  ? RelationName<M> | `${RelationName<M> | (keyof M["_" & keyof M] & string)}.${string}`
  : never;

/** A model that was not inferred takes any name. */
export type RelationPath<M> = string extends keyof M ? string : PathStart<M>;

/** The relations of a class and of its listed variants, by name. */
export type Narrowings<M> = NarrowingsOf<WithVariants<M>>;

type NarrowingsOf<M> = M extends unknown ? { [K in RelationName<M>]?: true | ((scope: M[K]) => unknown) } : never;

export type RowsOf<Relation> = Relation extends { readonly loaded: infer Rows } ? Exclude<Rows, undefined> : never;

/** The related rows of a relation, or the objects in a field. */
type TargetAt<M, Name> = Name extends keyof M
  ? WithVariants<ObjectsIn<M[Name] extends { readonly "~relation": unknown } ? RowsOf<M[Name]> : M[Name]>>
  : never;

type ObjectsIn<V> = unknown extends V
  ? never
  : V extends readonly (infer Item)[] | ReadonlyMap<string, infer Item>
    ? ObjectsIn<Item>
    : Exclude<V, Leaf>;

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

type Wrong<M, P> = P extends unknown ? (true extends Leads<WithVariants<M>, P> ? never : P) : never;

/** Of a relation to several models, one that has the next step is enough. */
type Leads<M, P> = M extends unknown
  ? string extends keyof M | P
    ? true
    : P extends `${infer Name}.${infer Rest}`
      ? string extends Rest
        ? true
        : Leads<TargetAt<M, Name>, Rest>
      : P extends RelationName<M>
        ? true
        : false
  : never;

export type RelationAt<M, P> = RelationIn<WithVariants<M>, P>;

type RelationIn<M, P> = M extends unknown
  ? string extends keyof M | P
    ? Document
    : P extends `${infer Name}.${infer Rest}`
      ? RelationIn<TargetAt<M, Name>, Rest>
      : M[P & keyof M]
  : never;

export type Below<P, Name> = P extends `${Name & string}.${infer Rest}` ? Rest : never;
