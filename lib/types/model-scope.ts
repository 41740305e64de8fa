import type { Names } from "../query/filter-types";
import type { Omitted, Path, Picked } from "../query/path-types";
import type { AsMany, Callback, Gives, Instead, OneOrMany } from "./callback";
import type { HiddenOf, Lean, LeanLoaded, LeanOptions } from "./plain";
import type { DistinctValues } from "./reading";
import type { Included, Loaded, RelationAt, RelationName, RelationPath, Spelt } from "./relations";
import type { KeepFailing, RowCalls } from "./row-calls";
import type { SoftDeleting, Writing } from "./scope";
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
export type ModelScope<C extends AnyModel> = NamedScopes<ScopesOf<C>> &
  ModelCalls<C> &
  Writing<WrittenOf<C>, InstanceType<C>, InputOf<C> | InstanceType<C>, never, Instances> &
  WithSoftDelete<C, SoftDeleting>;

export type WithSoftDelete<C, Calls> = C extends { readonly "~softDelete": true } ? Calls : unknown;

/** A scope after `include`, whose rows are known to have these relations. */
export type Including<S, M, P extends string> = RowCalls<Loaded<M, P> & M> &
  S & { readonly "~included": Record<P, true> };

export type IfKnown<S, M, P extends string> = string extends P | keyof M ? S : Including<S, M, P>;

type IncludedIn<S> = S extends { readonly "~included": infer Noted } ? keyof Noted & string : never;

/** A scope after `lean()`. `Named` is what `fields` was given, or any string before that, and `Left` what `omit` was. */
export type LeanScope<C extends AnyModel, Named = string, Left = never, Extra = unknown> = NamedScopes<ScopesOf<C>> &
  LeanCalls<C, Named, Left, Extra> &
  Writing<WrittenOf<C>, LeanRow<InstanceType<C>, Named, Left> & Extra, InputOf<C> | InstanceType<C>, never, Instances> &
  WithSoftDelete<C, SoftDeleting>;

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

/** `create` may leave out what the scope holds equal. */
interface SharedCalls<C extends AnyModel> extends Creating<Partial<InputOf<C>>, InstanceType<C>> {
  /** Keeps the rows that have a related row, or one that the function's scope chooses. */
  whereHas<P extends RelationPath<InstanceType<C>>>(
    relation: P & Spelt<InstanceType<C>, P>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;
  whereHasNo<P extends RelationPath<InstanceType<C>>>(
    relation: P & Spelt<InstanceType<C>, P>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;
  distinct<P extends Path<WrittenOf<C>>>(field: P): Promise<DistinctValues<InstanceType<C>["_"], P>>;
}

export type LeftBy<C extends AnyModel, Options> = Options extends { hidden: false } ? HiddenOf<InstanceType<C>> : never;

export interface ModelCalls<C extends AnyModel> extends SharedCalls<C> {
  /** Preloads relations, with one query for each. */
  include<P extends RelationPath<InstanceType<C>> = never, K extends RelationPath<InstanceType<C>> = never>(
    ...relations: Included<InstanceType<C>, P, K>[]
  ): IfKnown<this, InstanceType<C>, IncludedIn<this> | P | K>;
  /** Loads only these fields, and what these virtuals and relations need. */
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): Projected<this, { "~fields"(): P }>;
  omit<P extends Path<WrittenOf<C>> = never>(...names: Names<P>[]): Projected<this, { "~omit": Record<P, true> }>;
  /** Gives plain objects. `Extra` is for what hooks add to them. */
  lean<Extra = unknown, const Options extends LeanOptions = LeanOptions>(
    options?: Options,
  ): LeanScope<
    C,
    NamedIn<this>,
    LeftIn<this> | LeftBy<C, Options>,
    Extra & LeanLoaded<InstanceType<C>, IncludedIn<this>>
  > &
    KeepFailing<this>;
}

interface LeanCalls<C extends AnyModel, Named, Left, Extra> extends SharedCalls<C> {
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): LeanScope<C, P, Left, Extra> & KeepFailing<this>;
  omit<P extends Path<WrittenOf<C>> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, Named, Left | P, Extra> & KeepFailing<this>;
  include<P extends RelationPath<InstanceType<C>> = never, K extends RelationPath<InstanceType<C>> = never>(
    ...relations: Included<InstanceType<C>, P, K>[]
  ): LeanScope<C, Named, Left, Extra & LeanLoaded<InstanceType<C>, P | K>> & KeepFailing<this>;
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

export type HasMany<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasMany";
  /** The rows, if they were included. */
  readonly loaded: InstanceType<C>[] | undefined;
};

type RowOrId<C extends AnyModel> = InstanceType<C> | string | number | { _bsontype: string };

export type HasManyThrough<C extends AnyModel> = {
  /** Ties a row to the owner, unless it is tied already. */
  add(row: RowOrId<C>, callback: Callback<void>): void;
  add(row: RowOrId<C>): Promise<void>;
  /** Unties it, and says whether it was tied. The row itself stays. */
  drop(row: RowOrId<C>, callback: Callback<boolean>): void;
  drop(row: RowOrId<C>): Promise<boolean>;
} & HasMany<C>;

export type HasOne<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasOne";
  /** The row or `null`, if it was included. */
  readonly loaded: InstanceType<C> | null | undefined;
};

export type BelongsTo<C extends AnyModel, Many = false> = ModelScope<C> & {
  readonly "~relation": "belongsTo";
  /** The row, or the rows for a key that is an array, if they were included. */
  readonly loaded: (Many extends true ? InstanceType<C>[] : InstanceType<C> | null) | undefined;
  set(row: (Many extends true ? readonly RowOrId<C>[] : RowOrId<C>) | null): void;
};
