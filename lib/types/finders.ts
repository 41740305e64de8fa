// The calls of a model's class that give its rows. Each takes `this`, so that a subclass gets its own instances.
import type { Readable } from "node:stream";
import type { Document } from "mongodb";
import type { Equalities, GivenFilter, Id, Names, Order, Selector } from "../query/filter-types";
import type { QueryOptions } from "../query/options";
import type { Page, PageOptions, ScrollOptions, ScrollPage } from "../query/paging";
import type { Path, ValueAt } from "../query/path-types";
import type { HookChoice } from "../query/query";
import type { FieldValues, Update } from "../query/update-types";
import type { AsMany, Callback, Gives, Instead, OneOrMany, Then } from "./callback";
import type { FindOptions, Selecting, Untyped } from "./collection";
import type { Feed, WatchOptions } from "./feed";
import type { IfKnown, Included, SurePaths } from "./including";
import type { Instance } from "./instance";
import type { AnyModel, Instances, LeanScope, ModelScope, Projected } from "./model-scope";
import type { LeanOptions, NoHidden } from "./plain";
import type { DistinctValues } from "./reading";
import type { WellSpelt } from "./relation-paths";
import type { Cursor, Reducer } from "./row-calls";
import type { Inserted } from "./scope";
import type { CreateOptions, InsertOptions, ModifyOptions, SaveOptions } from "./writes";

type Row<C extends AnyModel> = InstanceType<C>;
type Values<C extends AnyModel> = Row<C>["_"];

export interface ChainStarters<T> {
  where<C extends AnyModel>(this: C, selector: Selector<T> | Instances): ModelScope<C>;
  where<C extends AnyModel>(this: C): ModelScope<C>;
  whereEqual<C extends AnyModel>(this: C, values: Equalities<T>): ModelScope<C>;
  omit<C extends AnyModel, P extends Path<T> = never>(
    this: C,
    ...names: Names<P>[]
  ): Projected<ModelScope<C>, { "~omit": Record<P, true> }>;
  asc<C extends AnyModel>(this: C, ...names: Names<Path<T>>[]): ModelScope<C>;
  desc<C extends AnyModel>(this: C, ...names: Names<Path<T>>[]): ModelScope<C>;
  sort<C extends AnyModel>(this: C, order: Order<T>): ModelScope<C>;
  limit<C extends AnyModel>(this: C, count: number | string): ModelScope<C>;
  skip<C extends AnyModel>(this: C, count: number | string): ModelScope<C>;
  options<C extends AnyModel>(this: C, options: QueryOptions): ModelScope<C>;
  hooks<C extends AnyModel>(this: C, ...choices: Names<string | HookChoice>[]): ModelScope<C>;
  context<C extends AnyModel>(this: C, values: object): ModelScope<C>;
  include<C extends AnyModel, const Args extends readonly Included<Row<C>>[]>(
    this: C,
    ...relations: Args & NoInfer<WellSpelt<Row<C>, Args>>
  ): IfKnown<ModelScope<C>, Row<C>, SurePaths<Args>>;
  lean<C extends AnyModel>(this: C, options: { readonly hidden: false }): LeanScope<C, string, NoHidden>;
  lean<C extends AnyModel>(this: C, options?: LeanOptions): LeanScope<C>;
}

export interface Finders<T, Input> {
  find<C extends AnyModel>(this: C, id: Id | Row<C>, callback: Callback<Row<C> | null>): void;
  find<C extends AnyModel>(
    this: C,
    id: Id | Row<C>,
    options: FindOptions<T> | undefined,
    callback: Callback<Row<C> | null>,
  ): void;
  find<C extends AnyModel>(
    this: C,
    selector: GivenFilter<T> | readonly (Id | Row<C>)[],
    callback: Callback<Row<C>[]>,
  ): void;
  find<C extends AnyModel>(
    this: C,
    selector: GivenFilter<T> | readonly (Id | Row<C>)[],
    options: FindOptions<T> | undefined,
    callback: Callback<Row<C>[]>,
  ): void;
  find<C extends AnyModel, Seen = unknown>(
    this: C,
    selector?: Selector<T> | Instances | Instead<Row<C>[], Seen>,
    options?: FindOptions<T>,
  ): Gives<ModelScope<C>, Seen>;

  one<C extends AnyModel>(
    this: C,
    selector: Selector<T> | Instances,
    options: FindOptions<T> | undefined,
    callback: Callback<Row<C> | null>,
  ): void;
  one<C extends AnyModel, First = unknown, Second = unknown>(
    this: C,
    selector?: Selector<T> | Instances | Instead<Row<C> | null, First>,
    options?: FindOptions<T> | Instead<Row<C> | null, Second>,
  ): Gives<Gives<Promise<Row<C> | null>, First>, Second>;

  all<C extends AnyModel>(
    this: C,
    selector: Selector<T> | Instances,
    options: FindOptions<T> | undefined,
    callback: Callback<Row<C>[]>,
  ): void;
  all<C extends AnyModel, First = unknown, Second = unknown>(
    this: C,
    selector?: Selector<T> | Instances | Instead<Row<C>[], First>,
    options?: FindOptions<T> | Instead<Row<C>[], Second>,
  ): Gives<Gives<Promise<Row<C>[]>, First>, Second>;

  each<C extends AnyModel>(this: C, ...args: Selecting<T, Instances, (row: Row<C>) => unknown>): Promise<void>;
  each<C extends AnyModel>(this: C, ...args: Selecting<T, Instances, Callback<Row<C> | null>>): void;

  distinct<C extends AnyModel, P extends Path<T>>(
    this: C,
    field: P,
    selector: Untyped,
  ): Promise<DistinctValues<Values<C>, P>>;
  distinct<C extends AnyModel, P extends Path<T>>(
    this: C,
    field: P,
    ...rest: Selecting<T, Instances, Callback<DistinctValues<Values<C>, P>>>
  ): void;
  distinct<C extends AnyModel, P extends Path<T>>(
    this: C,
    field: P,
    selector?: Selector<T> | Instances,
    options?: FindOptions<T>,
  ): Promise<DistinctValues<Values<C>, P>>;

  byId<C extends AnyModel>(this: C, id: unknown, callback: Callback<Row<C> | null>): void;
  byId<C extends AnyModel>(this: C, id: unknown): Promise<Row<C> | null>;

  first<C extends AnyModel>(this: C, callback: Callback<Row<C> | null>): void;
  first<C extends AnyModel>(this: C): Promise<Row<C> | null>;

  last<C extends AnyModel>(this: C, callback: Callback<Row<C> | null>): void;
  last<C extends AnyModel>(this: C): Promise<Row<C> | null>;

  map<C extends AnyModel, P extends Path<T>>(this: C, field: P): Promise<ValueAt<Values<C>, P>[]>;
  map<C extends AnyModel, Out>(this: C, map: (row: Row<C>) => Out): Promise<Awaited<Out>[]>;
  filter<C extends AnyModel>(this: C, test: Path<T> | ((row: Row<C>) => unknown)): Promise<Row<C>[]>;
  reduce<C extends AnyModel, Sum>(this: C, initial: Sum, reducer: Reducer<Sum, Row<C>>): Promise<Sum>;
  reduce<C extends AnyModel, Sum>(this: C, reducer: Reducer<Sum, Row<C>>, initial: Sum): Promise<Sum>;

  paginate<C extends AnyModel>(this: C, ...args: Then<PageOptions, Page<Row<C>>>): void;
  paginate<C extends AnyModel>(this: C, options: PageOptions & { total: false }): Promise<Page<Row<C>, null>>;
  paginate<C extends AnyModel>(this: C, options?: PageOptions): Promise<Page<Row<C>>>;
  scroll<C extends AnyModel>(this: C, ...args: Then<ScrollOptions, ScrollPage<Row<C>>>): void;
  scroll<C extends AnyModel>(this: C, options?: ScrollOptions): Promise<ScrollPage<Row<C>>>;

  cursor<C extends AnyModel>(this: C): Cursor<Row<C>>;
  stream(): Readable;
  [Symbol.asyncIterator]<C extends AnyModel>(this: C): AsyncIterableIterator<Row<C>>;
  watch<C extends AnyModel>(this: C, options?: WatchOptions): Promise<Feed<Row<C>>>;
  restore<C extends AnyModel>(this: C, id: unknown, version?: number): Promise<Row<C>>;

  /** Gives what it was given: instances, or plain values that now have an `_id`. */
  insert<C extends AnyModel, G extends Row<C> | readonly Row<C>[]>(
    this: C,
    given: G,
    ...rest: Then<InsertOptions, G>
  ): void;
  insert<C extends AnyModel, G extends Row<C> | readonly Row<C>[]>(
    this: C,
    given: G,
    options?: InsertOptions,
  ): Promise<G>;
  insert<C extends AnyModel>(
    this: C,
    values: readonly Input[],
    ...rest: Then<InsertOptions, Inserted<Input, Values<C>>[]>
  ): void;
  insert<C extends AnyModel>(this: C, values: Input, ...rest: Then<InsertOptions, Inserted<Input, Values<C>>>): void;
  insert<C extends AnyModel>(
    this: C,
    values: readonly Input[],
    options?: InsertOptions,
  ): Promise<Inserted<Input, Values<C>>[]>;
  insert<C extends AnyModel>(this: C, values: Input, options?: InsertOptions): Promise<Inserted<Input, Values<C>>>;

  save<C extends AnyModel>(this: C, instance: Row<C>, ...rest: Then<SaveOptions, Row<C>>): void;
  save<C extends AnyModel>(this: C, instance: Row<C>, options?: SaveOptions): Promise<Row<C>>;
  save<C extends AnyModel>(this: C, values: Input, ...rest: Then<SaveOptions, Inserted<Input, Values<C>>>): void;
  save<C extends AnyModel>(this: C, values: Input, options?: SaveOptions): Promise<Inserted<Input, Values<C>>>;

  /** Makes instances of the values, and inserts them. */
  create<C extends AnyModel, Many = unknown>(
    this: C,
    values: OneOrMany<Given<C, Input>, Many>,
    options: CreateOptions | undefined,
    callback: Callback<AsMany<Row<C>, Many>>,
  ): void;
  create<C extends AnyModel, Many = unknown, Seen = unknown>(
    this: C,
    values?: OneOrMany<Given<C, Input>, Many>,
    options?: CreateOptions | Instead<AsMany<Row<C>, Many>, Seen>,
  ): Gives<Promise<AsMany<Row<C>, Many>>, Seen>;

  modify<C extends AnyModel>(
    this: C,
    selector: Selector<T> | Instances,
    change: Update<T>,
    options: ModifyOptions | undefined,
    callback: Callback<Row<C> | null>,
  ): void;
  modify<C extends AnyModel, Seen = unknown>(
    this: C,
    selector: Selector<T> | Instances,
    change: Update<T>,
    options?: ModifyOptions | Instead<Row<C> | null, Seen>,
  ): Gives<Promise<Row<C> | null>, Seen>;
}

/** The fields, and the setters that a subclass adds. */
type Given<C extends AnyModel, Input> = string extends keyof Input
  ? Document
  : FieldValues<Input> & Partial<Omit<Row<C>, keyof Input | keyof Instance>>;
