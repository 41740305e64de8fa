import type { Document } from "mongodb";
import type { Then } from "../../database/callback";
import type { Untyped } from "../../database/collection-types";
import type { Distinct } from "../../database/reading";
import type { InsertOptions } from "../../database/write-types";
import type { Writing } from "../../database/writing";
import type { Names } from "../../query/filter-types";
import type { Path } from "../../query/path-types";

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
export type ModelScope<C extends AnyModel, Row = InstanceType<C>> = ModelCalls<C, Row> &
  Writing<WrittenOf<C>, Row, InputOf<C> | InstanceType<C>, never> &
  NamedScopes<ScopesOf<C>>;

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

export interface ModelCalls<C extends AnyModel, Row> {
  where(instances: Instances): this;
  /** Loads only these fields, and what these virtuals and relations need. */
  fields(...names: Names<Selectable<C>>[]): this;
  omit(...names: Names<Path<WrittenOf<C>>>[]): this;
  /** Preloads relations, with one query for each. */
  include(...relations: Included<InstanceType<C>>[]): this;
  /** Gives plain objects. `Extra` is for the virtuals that `fields` names. */
  lean<Extra = unknown>(): ModelScope<C, Lean<Row> & Extra>;
  distinct<P extends Path<WrittenOf<C>>>(field: P): Promise<Distinct<InstanceType<C>["_"], P>>;
}

export interface Creating<Input, Row> {
  /** Makes instances of the values, and inserts them. */
  create(values: Untyped): Promise<Row>;
  create(values: readonly Input[], ...rest: Then<InsertOptions, Row[]>): void;
  create(values: Input, ...rest: Then<InsertOptions, Row>): void;
  create(values: readonly Input[], options?: InsertOptions): Promise<Row[]>;
  create(values?: Input, options?: InsertOptions): Promise<Row>;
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
