import type { Document } from "mongodb";
import type { GivenFilter, Id, Selector } from "../query/filter-types";
import type { WriteOptions } from "../query/options";
import type { Path, Stored } from "../query/path-types";
import type { Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Then } from "./callback";
import type {
  Collection,
  Declaring,
  FindOptions,
  Selecting,
  SelectorCalls,
  SharedCall,
  SoftDeleteCalls,
  Untyped,
} from "./collection";
import type { HookArguments, HookFunction, HookOperation, SubjectsAfter, SubjectsBefore } from "./hooks";
import type {
  AnyModel,
  ArgumentsOf,
  Creating,
  InputOf,
  Instances,
  ModelScope,
  ScopesOf,
  WithSoftDelete,
  WrittenOf,
} from "./model-scope";
import type { Inserted, Scope } from "./scope";
import type { ShardKeyOf, SyncAction, SyncOptions } from "./sync";
import type * as Write from "./writes";

type Class<T = object> = abstract new (...args: never[]) => T;
/**
 * The compiler tries the overloads below first, and must not take a name of type `any` for a class. The test is on `N`,
 * the type of the class's `name`, since one on `C` would stay undecided where that is a type parameter.
 */
type Known<C, N> = C & { readonly name: N } & (unknown extends N ? never : unknown);
/** An instance of a class, as opposed to a name or a class. */
type Itself<T> = T & (T extends string | Class ? never : unknown);

type WrittenIn<C> = C extends AnyModel ? WrittenOf<C> : RowIn<C>;
type RowIn<C> = C extends Class<infer T> ? T : never;
type RowsIn<C> = RowIn<C> | readonly RowIn<C>[];
type InputIn<C> = C extends AnyModel ? InputOf<C> : never;
type ScopeIn<C> = C extends AnyModel ? ModelScope<C> : Scope<RowIn<C>, RowIn<C>>;
type SelectorIn<C> = Selector<WrittenIn<C>> | RowsIn<C>;
type OptionsIn<C> = FindOptions<WrittenIn<C>>;
type Selected<C> = [selector?: SelectorIn<C>, options?: OptionsIn<C>];
type ChangeIn<C> = Update<WrittenIn<C>>;

type ObjectEvent = "save" | "create" | "destroy";
type ObjectHook<T> = HookArguments<(this: T, object: T, operation: HookOperation) => unknown>;

/** The collection of one of the user's own classes. */
export interface ClassCollection<T>
  extends
    SelectorCalls<T, T, T, Scope<T, T>, T, never>,
    Pick<Scope<T, T>, SharedCall>,
    SoftDeleteCalls<T, Scope<T, T>, T>,
    Declaring<T> {
  readonly name: string;
  /**
   * Declares the fields by which a cluster spreads the objects' rows over its shards.
   *
   * @example
   * ```ts
   * db.collection(Invoice).shardKey({ customer: 1 });
   * ```
   */
  shardKey(key: ShardKeyOf<Path<T>>): this;
  before(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  after(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;
  guard(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;
  /** Runs for each object that is loaded, with its stored row. Gives a function that removes the hook. */
  afterLoad(hook: (this: T, row: Document) => unknown): () => void;
}

/** A model's collection, reached through one handle. */
export type ModelCollection<C extends AnyModel> = {
  [K in keyof ScopesOf<C>]: (...args: ArgumentsOf<ScopesOf<C>[K]>) => ModelScope<C>;
} & WithSoftDelete<C, SoftDeleteCalls<WrittenOf<C>, ModelScope<C>, Instances>> &
  SelectorCalls<WrittenOf<C>, InstanceType<C>, InputOf<C> | InstanceType<C>, ModelScope<C>, Instances, never> &
  Pick<ModelScope<C>, SharedCall | "include" | "lean" | "whereHas" | "whereHasNo"> &
  Declaring<WrittenOf<C>> &
  Creating<InputOf<C>, InstanceType<C>> & { readonly name: string };

/**
 * The calls of a handle that take a class, an instance or a collection's name first. The overloads for a name come last,
 * since a class must not be taken for one. The type of a row is then given, never inferred from the arguments.
 */
export interface TargetCalls {
  collection<C extends AnyModel, N>(model: Known<C, N>): ModelCollection<C>;
  collection<C extends Class, N>(type: Known<C, N>): ClassCollection<RowIn<C>>;
  collection<T = Document>(name: string): Collection<T>;

  find<C extends AnyModel, N>(model: Known<C, N>): ModelScope<C>;
  find<C extends Class, N>(type: Known<C, N>, selector: Untyped): ScopeIn<C>;
  find<C extends Class, N>(type: Known<C, N>, id: Id | RowIn<C>, ...rest: Then<OptionsIn<C>, RowIn<C> | null>): void;
  find<C extends Class, N>(
    type: Known<C, N>,
    selector: GivenFilter<WrittenIn<C>> | readonly (Id | RowIn<C>)[],
    ...rest: Then<OptionsIn<C>, RowIn<C>[]>
  ): void;
  find<C extends Class, N>(type: Known<C, N>, callback: Callback<RowIn<C>[]>): void;
  find<C extends Class, N>(type: Known<C, N>, ...rest: Selected<C>): ScopeIn<C>;
  find<T = Document>(name: string, selector: Untyped): Scope<T>;
  find<T = Document>(name: string, id: Id, ...rest: Then<FindOptions<NoInfer<T>>, Stored<T> | null>): void;
  find<T = Document>(
    name: string,
    selector: GivenFilter<NoInfer<T>> | readonly Id[],
    ...rest: Then<FindOptions<NoInfer<T>>, Stored<T>[]>
  ): void;
  find<T = Document>(name: string, callback: Callback<Stored<T>[]>): void;
  find<T = Document>(name: string, selector?: Selector<NoInfer<T>>, options?: FindOptions<NoInfer<T>>): Scope<T>;

  count<C extends Class, N>(type: Known<C, N>, selector: Untyped): Promise<number>;
  count<C extends Class, N>(type: Known<C, N>, ...rest: Selecting<WrittenIn<C>, RowsIn<C>, Callback<number>>): void;
  count<C extends Class, N>(type: Known<C, N>, ...rest: Selected<C>): Promise<number>;
  count(name: string, selector: Untyped): Promise<number>;
  count(name: string, ...rest: Selecting<Document, never, Callback<number>>): void;
  count(name: string, selector?: Selector<Document>, options?: FindOptions<Document>): Promise<number>;

  distinct<C extends Class, N>(type: Known<C, N>, field: Path<WrittenIn<C>>, selector: Untyped): Promise<unknown[]>;
  distinct<C extends Class, N>(
    type: Known<C, N>,
    field: Path<WrittenIn<C>>,
    ...rest: Selecting<WrittenIn<C>, RowsIn<C>, Callback<unknown[]>>
  ): void;
  distinct<C extends Class, N>(type: Known<C, N>, field: Path<WrittenIn<C>>, ...rest: Selected<C>): Promise<unknown[]>;
  distinct(name: string, field: string, selector: Untyped): Promise<unknown[]>;
  distinct(name: string, field: string, ...rest: Selecting<Document, never, Callback<unknown[]>>): void;
  distinct(
    name: string,
    field: string,
    selector?: Selector<Document>,
    options?: FindOptions<Document>,
  ): Promise<unknown[]>;

  insert<C extends Class, N, G extends RowsIn<C>>(
    type: Known<C, N>,
    given: G,
    ...rest: Then<Write.InsertOptions, G>
  ): void;
  insert<C extends Class, N, G extends RowsIn<C>>(
    type: Known<C, N>,
    given: G,
    options?: Write.InsertOptions,
  ): Promise<G>;
  insert<C extends Class, N>(
    type: Known<C, N>,
    values: readonly InputIn<C>[],
    ...rest: Then<Write.InsertOptions, InputIn<C>[]>
  ): void;
  insert<C extends Class, N>(
    type: Known<C, N>,
    values: InputIn<C>,
    ...rest: Then<Write.InsertOptions, InputIn<C>>
  ): void;
  insert<C extends Class, N>(
    type: Known<C, N>,
    values: readonly InputIn<C>[],
    options?: Write.InsertOptions,
  ): Promise<InputIn<C>[]>;
  insert<C extends Class, N>(type: Known<C, N>, values: InputIn<C>, options?: Write.InsertOptions): Promise<InputIn<C>>;
  insert<T extends object>(instances: Itself<T>, ...rest: Then<Write.InsertOptions, T>): void;
  insert<T extends object>(instances: Itself<T>, options?: Write.InsertOptions): Promise<T>;
  insert<T extends Document>(
    name: string,
    documents: readonly T[],
    ...rest: Then<Write.InsertOptions, Inserted<T, T>[]>
  ): void;
  insert<T extends Document>(name: string, document: T, ...rest: Then<Write.InsertOptions, Inserted<T, T>>): void;
  insert<T extends Document>(
    name: string,
    documents: readonly T[],
    options?: Write.InsertOptions,
  ): Promise<Inserted<T, T>[]>;
  insert<T extends Document>(name: string, document: T, options?: Write.InsertOptions): Promise<Inserted<T, T>>;

  save<T extends object>(instance: Itself<T>, ...rest: Then<Write.SaveOptions, T>): void;
  save<T extends object>(instance: Itself<T>, options?: Write.SaveOptions): Promise<T>;
  save<T extends Document>(name: string, document: T, ...rest: Then<WriteOptions, Inserted<T, T>>): void;
  save<T extends Document>(name: string, document: T, options?: WriteOptions): Promise<Inserted<T, T>>;

  update<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    change: ChangeIn<C>,
    ...rest: Then<Write.UpdateOptions, Write.UpdateResult>
  ): void;
  update<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    change: ChangeIn<C>,
    options?: Write.UpdateOptions,
  ): Promise<Write.UpdateResult>;
  update<T extends object>(
    instance: Itself<T>,
    change: Update<Document>,
    options?: Write.UpdateOptions,
  ): Promise<Write.UpdateResult>;
  update(
    name: string,
    selector: Selector<Document>,
    change: Update<Document> | Insertable<Document>,
    ...rest: Then<Write.UpdateOptions, Write.UpdateResult>
  ): void;
  update(
    name: string,
    selector: Selector<Document>,
    change: Update<Document>,
    options?: Write.UpdateOptions,
  ): Promise<Write.UpdateResult>;

  upsert<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    change: ChangeIn<C>,
    ...rest: Then<Write.UpsertOptions, Write.UpdateResult>
  ): void;
  upsert<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    change: ChangeIn<C>,
    options?: Write.UpsertOptions,
  ): Promise<Write.UpdateResult>;
  upsert(
    name: string,
    selector: Selector<Document>,
    change: Upsert<Document>,
    ...rest: Then<Write.UpsertOptions, Write.UpdateResult>
  ): void;
  upsert(
    name: string,
    selector: Selector<Document>,
    change: Upsert<Document>,
    options?: Write.UpsertOptions,
  ): Promise<Write.UpdateResult>;

  remove<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    ...rest: Then<Write.RemoveOptions, number>
  ): void;
  remove<C extends Class, N>(
    type: Known<C, N>,
    selector: SelectorIn<C>,
    options?: Write.RemoveOptions,
  ): Promise<number>;
  remove<T extends object>(instances: Itself<T>, ...rest: Then<Write.RemoveOptions, number>): void;
  remove<T extends object>(instances: Itself<T>, options?: Write.RemoveOptions): Promise<number>;
  remove(name: string, selector: Selector<Document>, ...rest: Then<Write.RemoveOptions, number>): void;
  remove(name: string, selector: Selector<Document>, options?: Write.RemoveOptions): Promise<number>;

  /**
   * Makes collections, views and indexes match the models, and on a cluster shards those that have a shard key. Of a
   * plain collection it looks only at the shard key and the archive. Returns what it did, or with `dryRun` would do.
   *
   * @example
   * ```ts
   * await db.sync([User, Post, db.collection("events").shardKey({ device: "hashed" })]);
   * ```
   */
  sync(models: Synced | readonly Synced[], ...rest: Then<SyncOptions, SyncAction[]>): void;
  sync(models: Synced | readonly Synced[], options?: SyncOptions): Promise<SyncAction[]>;
}

/** A class, or what `db.collection` returns. */
type Synced = Class | { readonly name: string; shardKey(key: never): unknown };
