import type { Names } from "../query/filter-types";
import type { Omitted, Path } from "../query/path-types";
import type { AsMany, Callback, Gives, Instead, OneOrMany } from "./callback";
import type { IncludedCalls } from "./included-calls";
import type { IfKnown, Included, SurePaths } from "./including";
import type { SomeOf } from "./infer";
import type { JoinCalls } from "./joining";
import type { Querying, Staging } from "./pipeline";
import type {
  AlsoLoaded,
  AsData,
  HidesAll,
  KeysAmong,
  LeanLoaded,
  LeanOptions,
  LeanRow,
  NoHidden,
  Unselected,
} from "./plain";
import type { DistinctValues } from "./reading";
import type { RelationAt, RelationName, RelationPath, WellSpelt } from "./relation-paths";
import type { Failing } from "./row-calls";
import type { SoftDeleting, Writing } from "./scope";
import type { CreateOptions } from "./writes";

/** What a model's class knows of its types. It is not there at run time. */
export interface Typed<Written = unknown, Input = unknown, Scopes = unknown> {
  readonly "~types": { readonly written: Written; readonly input: Input; readonly scopes: Scopes };
}

/**
 * Any model's class, for code that takes a model as an argument.
 *
 * @example
 * ```ts
 * function firstTen<M extends AnyModel>(model: M) {
 *   return db.find(model).limit(10).all();
 * }
 * ```
 */
export type AnyModel = Typed &
  (new (...args: never[]) => {
    /** The fields' values. */
    readonly _: unknown;
  });

export type WrittenOf<C extends Typed> = C["~types"]["written"];
export type InputOf<C extends Typed> = C["~types"]["input"];
export type ScopesOf<C extends Typed> = C["~types"]["scopes"];

/**
 * A scope whose rows are a model's instances. It has the calls of any scope, and the model's named scopes.
 *
 * @example
 * ```ts
 * const published: ModelScope<typeof Post> = Post.where({ live: true });
 * ```
 */
export type ModelScope<C extends AnyModel> = NamedScopes<ScopesOf<C>> &
  ModelCalls<C> &
  Writing<WrittenOf<C>, InstanceType<C>, InputOf<C> | InstanceType<C>, never, Instances> &
  JoinCalls<C> &
  WithSoftDelete<C, SoftDeleting>;

export type WithSoftDelete<C, Calls> = C extends { readonly "~softDelete": true } ? Calls : unknown;

/**
 * A model's scope after `lean()`, whose rows are plain objects.
 *
 * `Named` is what `fields` was given, or any string before that, and `Left` what `omit` was. `Known` is the paths that
 * were included, and `Notes` the marks of `orFail` and of a score.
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
  JoinCalls<C> &
  WithSoftDelete<C, SoftDeleting> &
  Notes;

/** These calls go before the plain ones, which stay so that the scope still fits where one with no includes is wanted. */
type LeanIncluding<M, Named, Left, Extra, Known> = [Known] extends [never]
  ? unknown
  : IncludedCalls<LeanLoaded<M, Known, HidesAll<Left>> & LeanRow<M, Named, Left | KeysAmong<M, Known>> & Extra> & {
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

/**
 * An instance serves as a selector.
 *
 * @hidden
 */
export type Instances = { readonly isNew: boolean } | readonly { readonly isNew: boolean }[];

type NamedScopes<Scopes> = { [K in keyof Scopes]: <Self>(this: Self, ...args: ArgumentsOf<Scopes[K]>) => Self };

/** A stored path, or a virtual or relation of the instance. */
export type Selectable<C extends AnyModel> =
  Path<WrittenOf<C>> | (keyof InstanceType<C> & string) | `${RelationName<InstanceType<C>>}.${string}`;

/** `create` may leave out what the scope holds equal. */
interface SharedCalls<C extends AnyModel> extends Creating<SomeOf<InputOf<C>>, InstanceType<C>> {
  /**
   * Keeps the rows that have a related row. The function narrows which related rows count, and a dotted name goes on
   * through several relations.
   *
   * @example
   * ```ts
   * const praised = await Post.find()
   *   .whereHas("comments", (comments) => comments.where({ stars: 5 }))
   *   .all();
   * ```
   */
  whereHas<P extends RelationPath<InstanceType<C>>>(
    relation: P & NoInfer<WellSpelt<InstanceType<C>, P>>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;

  /**
   * Keeps the rows that have no related row. The function narrows which related rows count.
   *
   * @example
   * ```ts
   * const ignored = await Post.find().whereHasNo("comments").all();
   * ```
   */
  whereHasNo<P extends RelationPath<InstanceType<C>>>(
    relation: P & NoInfer<WellSpelt<InstanceType<C>, P>>,
    narrow?: (rows: RelationAt<InstanceType<C>, P>) => unknown,
  ): this;

  /**
   * Lists the different values of a field, with arrays unwound.
   *
   * @example
   * ```ts
   * const tags = await Post.where({ live: true }).distinct("tags");
   * ```
   */
  distinct<P extends Path<WrittenOf<C>>>(field: P): Promise<DistinctValues<InstanceType<C>["_"], P>>;
}

export interface ModelCalls<C extends AnyModel>
  extends
    SharedCalls<C>,
    Querying<WrittenOf<C>, Omitted<AsData<InstanceType<C>["_"], false>, Unselected<InstanceType<C>>>, true> {
  /**
   * Loads relations along with the rows, in one query for each relation. It takes names, dotted names, and objects of
   * functions that narrow a relation.
   *
   * @example
   * ```ts
   * const published = await Post.where({ live: true }).include("author", "comments").all();
   * console.log(published[0].author.loaded?.name);
   * ```
   * @throws {QueryError} if a name is no relation of the model.
   */
  include<const Args extends readonly Included<InstanceType<C>>[]>(
    ...relations: Args & NoInfer<WellSpelt<InstanceType<C>, Args>>
  ): IfKnown<this, InstanceType<C>, IncludedIn<this> | SurePaths<Args>>;

  /**
   * Loads only these fields and `_id`, and what these virtuals and relations need. A later call replaces the list. A
   * save leaves alone what was not loaded.
   *
   * @example
   * ```ts
   * const headlines = await Post.find().fields("title", "author.name").all();
   * ```
   */
  fields<P extends Selectable<C> = never>(...names: Names<P>[]): Projected<this, { "~fields"(): P }>;

  /**
   * Leaves these fields out of the rows, whatever `fields` says. A later call adds to the list.
   *
   * @example
   * ```ts
   * const untagged = await Post.where({ live: true }).omit("tags").all();
   * ```
   */
  omit<P extends Path<WrittenOf<C>> = never>(...names: Names<P>[]): Projected<this, { "~omit": Record<P, true> }>;

  /**
   * Also loads these fields, which `select: false` would leave out. A later call adds to the list.
   *
   * @example
   * ```ts
   * const user = await User.where({ name: "Ada" }).withFields("password").one();
   * ```
   */
  withFields<P extends Path<WrittenOf<C>> = never>(
    ...names: Names<P>[]
  ): Staging<Omitted<AsData<InstanceType<C>["_"], false>, Exclude<Unselected<InstanceType<C>>, P>>, true> &
    Projected<this, { "~omit": Record<AlsoLoaded<P>, true> }>;

  /**
   * Loads plain objects in place of instances, with no getters and no `afterLoad`. The objects have the hidden fields,
   * so use `{ hidden: false }` for rows that you send to a client.
   *
   * The type argument `Extra` describes what hooks add to the rows. If you give it along with `hidden: false`, give
   * `false` as the second.
   *
   * @example
   * ```ts
   * const cards = await User.find().fields("name").lean({ hidden: false }).all();
   * ```
   */
  lean<Extra = unknown, Hidden extends boolean = boolean>(options?: {
    /** With `false`, leaves out the hidden fields, in included rows too. */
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
  extends
    SharedCalls<C>,
    Querying<WrittenOf<C>, Omitted<AsData<InstanceType<C>["_"], false>, Unselected<InstanceType<C>>>, true> {
  /**
   * Loads only these fields and `_id`, and what these virtuals and relations need. A later call replaces the list.
   *
   * @example
   * ```ts
   * const headlines = await Post.lean().fields("title").all();
   * ```
   */
  fields<P extends Selectable<C> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, P, Left, Extra, IncludedIn<this>, NotesOf<this>>;

  /**
   * Leaves these fields out of the rows, whatever `fields` says. A later call adds to the list.
   *
   * @example
   * ```ts
   * const untagged = await Post.lean().omit("tags").all();
   * ```
   */
  omit<P extends Path<WrittenOf<C>> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, Named, Left | P, Extra, IncludedIn<this>, NotesOf<this>>;

  /**
   * Loads relations along with the rows, in one query for each relation. The related rows are plain objects under the
   * relation's name.
   *
   * @example
   * ```ts
   * const [row] = await Post.lean().include("author").all();
   * console.log(row.author?.name);
   * ```
   */
  include<const Args extends readonly Included<InstanceType<C>>[]>(
    ...relations: Args & NoInfer<WellSpelt<InstanceType<C>, Args>>
  ): LeanScope<C, Named, Left, Extra, IncludedIn<this> | SurePaths<Args>, NotesOf<this>>;

  /**
   * Also loads these fields, which `select: false` would leave out. A later call adds to the list.
   *
   * @example
   * ```ts
   * const user = await User.where({ name: "Ada" }).lean().withFields("password").one();
   * ```
   */
  withFields<P extends Path<WrittenOf<C>> = never>(
    ...names: Names<P>[]
  ): LeanScope<C, Named, Left | AlsoLoaded<P>, Extra, IncludedIn<this>, NotesOf<this>>;

  /**
   * Keeps loading plain objects. With `{ hidden: false }` it leaves out the hidden fields.
   *
   * @example
   * ```ts
   * const users = User.lean();
   * const safe = await users.lean({ hidden: false }).all();
   * ```
   */
  lean(options: {
    /** With `false`, leaves out the hidden fields, in included rows too. */
    readonly hidden: false;
  }): LeanScope<C, Named, Left | NoHidden, Extra, IncludedIn<this>, NotesOf<this>>;
  lean(options?: LeanOptions): this;
}

export interface Creating<Input, Row> {
  /**
   * Makes an instance of the values, validates it and inserts it. It fills in what the scope's filter holds equal, such
   * as a relation's key. Given an array, it resolves to an array of instances.
   *
   * @example
   * ```ts
   * const curds = await user.posts.create({ title: "Curds" }); // has the user's id in author_id
   * ```
   * @throws {ValidationError} if a row is invalid, or a unique index refuses it.
   */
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
