import type { Names } from "../query/filter-types";
import type { Path } from "../query/path-types";
import type { AsMany, Callback, Gives, Instead, OneOrMany } from "./callback";
import type { IncludedCalls } from "./included-calls";
import type { IfKnown, Included, SurePaths } from "./including";
import type { SomeOf } from "./infer";
import type { Querying } from "./pipeline";
import type { AsData, HidesAll, LeanLoaded, LeanOptions, LeanRow, NoHidden } from "./plain";
import type { DistinctValues } from "./reading";
import type { RelationAt, RelationName, RelationPath, WellSpelt } from "./relation-paths";
import type { Failing } from "./row-calls";
import type { SoftDeleting, Writing } from "./scope";
import type { CreateOptions } from "./writes";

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

/**
 * A scope after `lean()`. `Named` is what `fields` was given, or any string before that, and `Left` what `omit` was.
 * `Known` is the paths that were included, and `Notes` the marks of `orFail` and of a score.
 */
export type LeanScope<
  C extends AnyModel,
  Named = string,
  Left = never,
  Extra = unknown,
  Known = never,
  Notes = unknown,
> = NamedScopes<ScopesOf<C>> &
  LeanIncluding<InstanceType<C>, Named, Left, Extra, Known> &
  LeanCalls<C, Named, Left, Extra> &
  Writing<WrittenOf<C>, LeanRow<InstanceType<C>, Named, Left> & Extra, InputOf<C> | InstanceType<C>, never, Instances> &
  WithSoftDelete<C, SoftDeleting> &
  Notes;

/** These calls go before the plain ones, which stay so that the scope still fits where one with no includes is wanted. */
type LeanIncluding<M, Named, Left, Extra, Known> = [Known] extends [never]
  ? unknown
  : IncludedCalls<LeanLoaded<M, Known, HidesAll<Left>> & LeanRow<M, Named, Left> & Extra> & {
      readonly "~included"?: Partial<Record<Known & string, true>> & object;
    };

/** A scope of instances after `fields` or `omit`. Its rows keep their class, so it only notes the names for `lean()`. */
export type Projected<S, Note> = S & Note;

// These four are not exported, so that a user's declaration file may spell them out for a scope that is generic.

/** Of several signatures the compiler infers from the last, just as a later `fields` replaces an earlier one. */
type NamedIn<S> = S extends { "~fields"(): infer Named } ? Named : string;
type LeftIn<S> = S extends { "~omit": infer Left } ? keyof Left : never;
type IncludedIn<S> = S extends { readonly "~included"?: infer Noted } ? keyof NonNullable<Noted> & string : never;
type NotesOf<S> = (S extends Failing ? Failing : unknown) &
  (S extends { readonly "~score": infer Score } ? { readonly "~score": Score } : unknown);

/** `Scopes` maps each name to its arguments. */
export type ArgumentsOf<Scope> = Scope extends unknown[] ? Scope : never;

/** An instance serves as a selector. */
export type Instances = { readonly isNew: boolean } | readonly { readonly isNew: boolean }[];

type NamedScopes<Scopes> = { [K in keyof Scopes]: <Self>(this: Self, ...args: ArgumentsOf<Scopes[K]>) => Self };

/** A stored path, or a virtual or relation of the instance. */
export type Selectable<C extends AnyModel> =
  Path<WrittenOf<C>> | (keyof InstanceType<C> & string) | `${RelationName<InstanceType<C>>}.${string}`;

/** `create` may leave out what the scope holds equal. */
interface SharedCalls<C extends AnyModel> extends Creating<SomeOf<InputOf<C>>, InstanceType<C>> {
  /** Keeps the rows that have a related row, or one that the function's scope chooses. */
  whereHas<P extends RelationPath<InstanceType<C>>>(
    relation: P & NoInfer<WellSpelt<InstanceType<C>, P>>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;
  whereHasNo<P extends RelationPath<InstanceType<C>>>(
    relation: P & NoInfer<WellSpelt<InstanceType<C>, P>>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;
  distinct<P extends Path<WrittenOf<C>>>(field: P): Promise<DistinctValues<InstanceType<C>["_"], P>>;
}

export interface ModelCalls<C extends AnyModel>
  extends SharedCalls<C>, Querying<WrittenOf<C>, AsData<InstanceType<C>["_"], false>, true> {
  /** Preloads relations, with one query for each. */
  include<const Args extends readonly Included<InstanceType<C>>[]>(
    ...relations: Args & NoInfer<WellSpelt<InstanceType<C>, Args>>
  ): IfKnown<this, InstanceType<C>, IncludedIn<this> | SurePaths<Args>>;
  /** Loads only these fields, and what these virtuals and relations need. */
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): Projected<this, { "~fields"(): P }>;
  omit<P extends Path<WrittenOf<C>> = never>(...names: Names<P>[]): Projected<this, { "~omit": Record<P, true> }>;
  /** Gives plain objects. `Extra` is for what hooks add to them. Whoever gives it gives `Hidden` too, if that is `false`. */
  lean<Extra = unknown, Hidden extends boolean = boolean>(options?: {
    readonly hidden?: Hidden | undefined;
  }): LeanScope<
    C,
    NamedIn<this>,
    LeftIn<this> | ([Hidden] extends [false] ? NoHidden : never),
    Extra,
    IncludedIn<this>,
    NotesOf<this>
  >;
}

interface LeanCalls<C extends AnyModel, Named, Left, Extra>
  extends SharedCalls<C>, Querying<WrittenOf<C>, AsData<InstanceType<C>["_"], false>, true> {
  fields<P extends Selectable<C> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, P, Left, Extra, IncludedIn<this>, NotesOf<this>>;
  omit<P extends Path<WrittenOf<C>> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, Named, Left | P, Extra, IncludedIn<this>, NotesOf<this>>;
  include<const Args extends readonly Included<InstanceType<C>>[]>(
    ...relations: Args & NoInfer<WellSpelt<InstanceType<C>, Args>>
  ): LeanScope<C, Named, Left, Extra, IncludedIn<this> | SurePaths<Args>, NotesOf<this>>;
  lean(options: {
    readonly hidden: false;
  }): LeanScope<C, Named, Left | NoHidden, Extra, IncludedIn<this>, NotesOf<this>>;
  lean(options?: LeanOptions): this;
}

export interface Creating<Input, Row> {
  /** Makes instances of the values, and inserts them. */
  create<Many = unknown>(
    values: OneOrMany<Input, Many>,
    options: CreateOptions | undefined,
    callback: Callback<AsMany<Row, Many>>,
  ): void;
  create<Many = unknown, Seen = unknown>(
    values?: OneOrMany<Input, Many>,
    options?: CreateOptions | Instead<AsMany<Row, Many>, Seen>,
  ): Gives<Promise<AsMany<Row, Many>>, Seen>;
}
