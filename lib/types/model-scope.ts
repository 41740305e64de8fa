import type { Document } from "mongodb";
import type { Names } from "../query/filter-types";
import type { Omitted, Path, Picked } from "../query/path-types";
import type { AsMany, Callback, Gives, Instead, OneOrMany } from "./callback";
import type { DistinctValues } from "./reading";
import type { Writing } from "./scope";
import type { InsertOptions } from "./writes";

/** What a model's class knows of its types. It is not there at run time. */
export interface Typed<Written = unknown, Input = unknown, Scopes = unknown> {
  readonly "~types": { readonly written: Written; readonly input: Input; readonly scopes: Scopes };
}

/** Any model's class. It asks for little, so that classes can name each other in their getters. */
export type AnyModel = Typed & (new (...args: never[]) => { readonly _: unknown });

export type WrittenOf<C extends Typed> = C["~types"]["written"];
export type InputOf<C extends Typed> = C["~types"]["input"];
export type ScopesOf<C extends Typed> = C["~types"]["scopes"];

/** A scope of a model's class, with its named scopes. */
export type ModelScope<C extends AnyModel> = ModelCalls<C> &
  Writing<WrittenOf<C>, InstanceType<C>, InputOf<C> | InstanceType<C>, never, Instances> &
  NamedScopes<ScopesOf<C>>;

/** A scope after `lean()`. `Named` is what `fields` was given, or any string before that, and `Left` what `omit` was. */
export type LeanScope<C extends AnyModel, Named = string, Left = never, Extra = unknown> = LeanCalls<
  C,
  Named,
  Left,
  Extra
> &
  Writing<WrittenOf<C>, LeanRow<InstanceType<C>, Named, Left> & Extra, InputOf<C> | InstanceType<C>, never, Instances> &
  NamedScopes<ScopesOf<C>>;

/** A scope of instances after `fields` or `omit`. Its rows keep their class, so it only notes the names for `lean()`. */
export type Projected<S, Note> = S & Note;

/** Of several signatures the compiler infers from the last, just as a later `fields` replaces an earlier one. */
type NamedIn<S> = S extends { "~fields"(): infer Named } ? Named : string;
type LeftIn<S> = S extends { "~omit": infer Left } ? keyof Left : never;

/** `Scopes` maps each name to its arguments. */
export type ArgumentsOf<Scope> = Scope extends unknown[] ? Scope : never;

/** An instance serves as a selector. */
export type Instances = { readonly isNew: boolean } | readonly { readonly isNew: boolean }[];

type NamedScopes<Scopes> = { [K in keyof Scopes]: <Self>(this: Self, ...args: ArgumentsOf<Scopes[K]>) => Self };

type RelationName<M> = {
  [K in keyof M]-?: 0 extends 1 & M[K] ? never : M[K] extends { readonly "~relation": unknown } ? K : never;
}[keyof M] &
  string;

/** What `include` takes. A model that was not inferred takes any name. */
export type Included<M> = string extends keyof M
  ? string | Record<string, true | ((scope: Document) => unknown)>
  : | Names<RelationName<M> | `${RelationName<M>}.${string}`>
    | ({ [K in RelationName<M>]?: true | ((scope: M[K]) => unknown) } & {
        [path: `${string}.${string}`]: true | ((scope: Document) => unknown);
      });

/** A row as `lean()` gives it. */
export type Lean<M> = M extends { readonly _: infer Values }
  ? Values & { [K in RelationName<M>]?: M[K] extends { readonly loaded: infer Rows } ? LeanRows<Rows> : never }
  : M;
type LeanRows<Rows> = Rows extends (infer Row)[] ? Lean<Row>[] : Lean<Rows>;

/** A stored path, or a virtual or relation of the instance. */
export type Selectable<C extends AnyModel> =
  Path<WrittenOf<C>> | (keyof InstanceType<C> & string) | `${RelationName<InstanceType<C>>}.${string}`;

type LeanRow<M, Named, Left> = Omitted<string extends Named ? Lean<M> : LeanPart<M, Named>, Left>;

/** The relations stay, since `include` may load them whatever `fields` says. */
type LeanPart<M, Named> = M extends { readonly _: infer Values }
  ? Picked<Lean<M>, Named | "_id" | RelationName<M>> & {
      [K in Exclude<Named, keyof Values | RelationName<M> | "id"> & keyof M]: M[K];
    }
  : M;

interface SharedCalls<C extends AnyModel> {
  /** Preloads relations, with one query for each. */
  include(...relations: Included<InstanceType<C>>[]): this;
  distinct<P extends Path<WrittenOf<C>>>(field: P): Promise<DistinctValues<InstanceType<C>["_"], P>>;
}

export interface ModelCalls<C extends AnyModel> extends SharedCalls<C> {
  /** Loads only these fields, and what these virtuals and relations need. */
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): Projected<this, { "~fields"(): P }>;
  omit<P extends Path<WrittenOf<C>> = never>(...names: Names<P>[]): Projected<this, { "~omit": Record<P, true> }>;
  /** Gives plain objects. `Extra` is for what hooks add to them. */
  lean<Extra = unknown>(): LeanScope<C, NamedIn<this>, LeftIn<this>, Extra>;
}

interface LeanCalls<C extends AnyModel, Named, Left, Extra> extends SharedCalls<C> {
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): LeanScope<C, P, Left, Extra>;
  omit<P extends Path<WrittenOf<C>> = never>(...names: Names<P>[]): LeanScope<C, Named, Left | P, Extra>;
  lean(): this;
}

export interface Creating<Input, Row> {
  /** Makes instances of the values, and inserts them. */
  create<Many = unknown>(
    values: OneOrMany<Input, Many>,
    options: InsertOptions | undefined,
    callback: Callback<AsMany<Row, Many>>,
  ): void;
  create<Many = unknown, Seen = unknown>(
    values?: OneOrMany<Input, Many>,
    options?: InsertOptions | Instead<AsMany<Row, Many>, Seen>,
  ): Gives<Promise<AsMany<Row, Many>>, Seen>;
}

export type HasMany<C extends AnyModel> = ModelScope<C> &
  Creating<Partial<InputOf<C>>, InstanceType<C>> & {
    readonly "~relation": "hasMany";
    /** The rows, if they were included. */
    readonly loaded: InstanceType<C>[] | undefined;
  };

type RowOrId<C extends AnyModel> = InstanceType<C> | string | number | { _bsontype: string };

export type BelongsTo<C extends AnyModel, Many = false> = ModelScope<C> & {
  readonly "~relation": "belongsTo";
  /** The row, or the rows for a key that is an array, if they were included. */
  readonly loaded: (Many extends true ? InstanceType<C>[] : InstanceType<C> | null) | undefined;
  set(row: (Many extends true ? readonly RowOrId<C>[] : RowOrId<C>) | null): void;
};
