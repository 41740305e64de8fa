// The links that reach into related models on the server.

import type { FieldPath } from "../query/expression-types";
import type { Names } from "../query/filter-types";
import type { IsLoose, Omitted, Path, Picked } from "../query/path-types";
import type { Direction } from "../query/sort";
import type { Flat } from "./infer";
import type { AnyModel, ModelScope, WrittenOf } from "./model-scope";
import type { Pipeline, Scored } from "./pipeline";
import type { AlsoLoaded, AsData, HiddenIn, NamedWith, NoHidden, Unnamed, Unselected } from "./plain";
import type { AnyRelationName, RelationAt, RowsOf } from "./relation-paths";

/** The options of `near`. */
export interface NearOptions<Distance extends string = string> {
  /** The greatest distance, in metres. */
  readonly within?: number | undefined;
  /** A name under which each row gets its distance, in metres. */
  readonly distance?: Distance | undefined;
}

// Users' declaration files can spell these out only if they are not exported, so each file has its own.
type NamedIn<S> = S extends { "~fields"(): infer Named } ? Named : string;
type LeftIn<S> = S extends { "~omit": infer Left } ? keyof Left : never;
type AddedIn<S> = S extends { readonly "~score": infer Added } ? Added : unknown;

/** A row of the chain `S` as it is joined: plain, and with only those hidden fields that the chain names. */
type JoinedRow<S> = S extends { all(): Promise<(infer Row)[]> }
  ? Row extends { readonly _: infer Values; readonly isNew: boolean }
    ? Flat<
        Omitted<
          string extends NamedIn<S>
            ? AsData<Values, true>
            : Picked<AsData<Values, true>, NamedIn<S> | NamedWith<LeftIn<S>> | "_id">,
          Exclude<LeftIn<S>, NoHidden | AlsoLoaded<string>> | Unnamed<HiddenIn<Row>, NamedIn<S>, LeftIn<S>>
        > &
          AddedIn<S>
      >
    : Row
  : never;

// `Whole` is not the default of `S`, since the compiler would infer from all of it in a callback that ends in a generic call.
type NarrowedRow<S, Whole> = JoinedRow<unknown extends S ? Whole : S>;

type With<Row, Name extends string, IsList, Related> =
  IsLoose<Row> extends true
    ? Record<Name, IsList extends true ? Related[] : Related | null> & Row
    : Flat<Omit<Row, Name> & Record<Name, IsList extends true ? Related[] : Related | null>>;

type LeadsToMany<Relation> = RowsOf<Relation> extends readonly unknown[] ? true : false;

/** True where there is an array at the path, or on the way to it. */
type HoldsMany<T, P> = 0 extends 1 & T
  ? false
  : NonNullable<T> extends readonly unknown[]
    ? true
    : [P] extends [never]
      ? false
      : P extends `${infer Head}.${infer Rest}`
        ? HoldsMany<NonNullable<T>[Head & keyof NonNullable<T>], Rest>
        : IsLoose<NonNullable<T>> extends true
          ? false
          : HoldsMany<NonNullable<T>[P & keyof NonNullable<T>], never>;

export interface JoiningByKey<T, Casts> {
  /**
   * Adds the row of a model whose `_id` is at a path, or `null`, under a name. For a path that holds several ids it adds an
   * array. The related rows are those that the model's own `all` would return, without hidden fields that `narrow` does not name.
   *
   * @example
   * ```ts
   * const busiest = await Post.find().group("author_id", { posts: { $count: {} } }).join("author", User, "author_id").all();
   * ```
   */
  join<Name extends string, C extends AnyModel, P extends FieldPath<T>, S = unknown>(
    name: Name,
    model: C,
    key: P,
    narrow?: (rows: ModelScope<C>) => S,
  ): Pipeline<With<T, Name, HoldsMany<T, P>, NarrowedRow<S, ModelScope<C>>>, Casts>;
}

/** A pipeline after `join` by a relation, whose rows are still those of the model `M`, and so can join its other relations. */
export type JoinedPipeline<M, Row> = JoiningMore<M, Row> & Pipeline<Row, true>;

interface JoiningMore<M, Row> {
  /**
   * Adds the related row or `null`, or the related rows, under the name of another relation.
   *
   * @example
   * ```ts
   * const rows = await Post.find().join("author").join("comments").all();
   * ```
   */
  join<Name extends AnyRelationName<M>, S = unknown>(
    relation: Name,
    narrow?: (rows: RelationAt<M, Name>) => S,
  ): JoinedPipeline<M, With<Row, Name, LeadsToMany<RelationAt<M, Name>>, NarrowedRow<S, RelationAt<M, Name>>>>;
}

/** Follows a path through relations to one row. It looks at no other relation, whose getter may be the one that sorts. */
type IsRelatedPath<M, P> = P extends `${infer Name extends keyof M & string}.${infer Rest}`
  ? M[Name] extends { readonly "~relation": unknown }
    ? LeadsToMany<M[Name]> extends true
      ? false
      : IsPathIn<NonNullable<RowsOf<M[Name]>>, Rest>
    : false
  : false;

type IsPathIn<M, P> = M extends { readonly _: infer Values }
  ? P extends Exclude<FieldPath<AsData<Values, true>>, HiddenIn<M>>
    ? true
    : IsRelatedPath<M, P>
  : false;

type NoSortKey<C extends AnyModel, S, P> = P extends Path<WrittenOf<C>> | keyof AddedIn<S>
  ? never
  : true extends IsRelatedPath<InstanceType<C>, P>
    ? never
    : P;

/** @hidden */
type Sortable<C extends AnyModel, S, P> = [NoSortKey<C, S, P>] extends [never]
  ? unknown
  : { readonly "no such path": NoSortKey<C, S, P> };

/** The rows of a model's scope `S` as a pipeline gets them. */
type Started<M, S> = M extends { readonly _: infer Values }
  ? Omitted<AsData<Values, false>, Unnamed<Unselected<M>, NamedIn<S>, LeftIn<S>>> & AddedIn<S>
  : never;

/** These come last in a scope's type, so that the compiler looks at the relations only where a plain path does not fit. */
export interface JoinCalls<C extends AnyModel> {
  /**
   * Starts a pipeline whose plain rows have the related row or `null`, or the related rows, under the relation's name. Later
   * links can use their paths. They are the rows that the related model's own `all` would return, without hidden fields that
   * `narrow` does not name.
   *
   * @example
   * ```ts
   * const rows = await Post.find().join("author", (user) => user.fields("name")).where({ "author.name": "Ada" }).all();
   * ```
   */
  join<Name extends AnyRelationName<InstanceType<C>>, S = unknown>(
    relation: Name,
    narrow?: (rows: RelationAt<InstanceType<C>, Name>) => S,
  ): JoinedPipeline<
    InstanceType<C>,
    With<
      Started<InstanceType<C>, this>,
      Name,
      LeadsToMany<RelationAt<InstanceType<C>, Name>>,
      NarrowedRow<S, RelationAt<InstanceType<C>, Name>>
    >
  >;

  /**
   * Gives each row the number of its related rows under a name, by which it can be sorted. No related row is loaded.
   *
   * @example
   * ```ts
   * const [busiest] = await Post.find().withCount("comments", "replies").desc("replies").limit(1).all();
   * ```
   */
  withCount<Name extends AnyRelationName<InstanceType<C>>, Count extends string>(
    relation: Name,
    name: Count,
    narrow?: (rows: RelationAt<InstanceType<C>, Name>) => unknown,
  ): Scored<this, Started<InstanceType<C>, this>, Count, true>;

  /**
   * Sorts in ascending order, also by a count, a distance, or the field of a relation to one row.
   *
   * @example
   * ```ts
   * const page = await Post.find().asc("author.name").paginate();
   * ```
   */
  asc<P extends string>(...names: Names<P>[] & NoInfer<Sortable<C, this, P>>): this;

  /**
   * Sorts in descending order, also by the field of a relation to one row.
   *
   * @example
   * ```ts
   * const page = await Post.find().desc("author.name").paginate();
   * ```
   */
  desc<P extends string>(...names: Names<P>[] & NoInfer<Sortable<C, this, P>>): this;

  /**
   * Sorts by several keys, among them counts, distances, and the fields of relations to one row.
   *
   * @example
   * ```ts
   * const page = await Post.find().sort({ "author.name": 1, votes: -1 }).paginate();
   * ```
   */
  sort<P extends string>(
    order: (readonly (readonly [P, Direction])[] | { readonly [K in P]?: Direction }) & NoInfer<Sortable<C, this, P>>,
  ): this;
}
