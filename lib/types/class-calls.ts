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
 * The compiler tries the overloads for a class first, and must not take a name of type `any` for a class. The test is
 * on `N`, the type of the class's `name`, since one on `C` would stay undecided where that is a type parameter.
 *
 * @hidden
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

/**
 * The collection of a class that `persist` has mapped, from `db.collection(Class)`. Its rows are objects of that class.
 */
export interface ClassCollection<T>
  extends
    SelectorCalls<T, T, T, Scope<T, T>, T, never>,
    Pick<Scope<T, T>, SharedCall>,
    SoftDeleteCalls<T, Scope<T, T>, T>,
    Declaring<T> {
  /** The collection's name. */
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

  /**
   * Adds a hook that runs before an object's `save`, `create` or `destroy`, or before an event of the collection. It
   * returns a function that removes the hook.
   *
   * @example
   * ```ts
   * db.collection(Invoice).before("save", (invoice) => {
   *   invoice.cents = Math.round(invoice.cents);
   * });
   * ```
   */
  before(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  before<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Adds a hook that runs after an object's `save`, `create` or `destroy`, or after an event of the collection. It
   * returns a function that removes the hook.
   *
   * @example
   * ```ts
   * db.collection(Invoice).after("create", (invoice) => console.log(invoice.customer));
   * ```
   */
  after(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  after<E extends keyof SubjectsAfter<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsAfter<T>[E]>>
  ): () => void;

  /**
   * Adds a `before` hook that stops the operation with a `VetoError` by returning a falsy value. It returns a function
   * that removes the guard.
   *
   * @example
   * ```ts
   * db.collection(Invoice).guard("destroy", (invoice) => invoice.cents === 0);
   * ```
   */
  guard(event: ObjectEvent, ...hook: ObjectHook<T>): () => void;
  guard<E extends keyof SubjectsBefore<T>>(
    event: E,
    ...hook: HookArguments<HookFunction<SubjectsBefore<T>[E]>>
  ): () => void;

  /**
   * Adds a hook that runs for each loaded object, with the object as `this` and its stored row as the argument. Loading
   * runs no constructor, so set here what is not stored. It returns a function that removes the hook.
   *
   * @example
   * ```ts
   * db.collection(Invoice).afterLoad(function (row) {
   *   this.cents = row.cents ?? 0;
   * });
   * ```
   */
  afterLoad(hook: (this: T, row: Document) => unknown): () => void;
}

/**
 * A model's collection on one handle, from `db.collection(Model)`. It uses that handle's database, whatever the model's
 * option `database` says.
 */
export type ModelCollection<C extends AnyModel> = {
  [K in keyof ScopesOf<C>]: (...args: ArgumentsOf<ScopesOf<C>[K]>) => ModelScope<C>;
} & WithSoftDelete<C, SoftDeleteCalls<WrittenOf<C>, ModelScope<C>, Instances>> &
  SelectorCalls<WrittenOf<C>, InstanceType<C>, InputOf<C> | InstanceType<C>, ModelScope<C>, Instances, never> &
  Pick<ModelScope<C>, SharedCall | "include" | "lean" | "whereHas" | "whereHasNo" | "withFields" | "withCount"> &
  Declaring<WrittenOf<C>> &
  Creating<InputOf<C>, InstanceType<C>> & {
    /** The collection's name. */
    readonly name: string;
  };

/**
 * The calls of a handle that take a class, an instance or a collection's name first. The overloads for a name come last,
 * since a class must not be taken for one. The type of a row is then given, never inferred from the arguments.
 */
export interface TargetCalls {
  /**
   * Returns a collection by its name, or the collection of a model or a persisted class. It does no I/O. Give a type
   * argument to have filters, changes and names checked.
   *
   * @example
   * ```ts
   * const films = db.collection<{ title: string; year: number }>("films");
   * const users = db.collection(User);
   * ```
   */
  collection<C extends AnyModel, N>(model: Known<C, N>): ModelCollection<C>;
  collection<C extends Class, N>(type: Known<C, N>): ClassCollection<RowIn<C>>;
  collection<T = Document>(name: string): Collection<T>;

  /**
   * Returns a scope of the rows that match a selector, in the collection that a name or a class stands for. Nothing is
   * sent until you run the scope.
   *
   * With a callback, it loads the rows: one row or `null` for an id, and otherwise an array.
   *
   * @example
   * ```ts
   * const rows = await db.find("posts", { live: true }).all();
   * const ada = await db.find(User, { name: "Ada" }).one();
   * ```
   */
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

  /**
   * Counts the rows that match a selector, in the collection that a name or a class stands for.
   *
   * @example
   * ```ts
   * const published = await db.count("posts", { live: true });
   * ```
   */
  count<C extends Class, N>(type: Known<C, N>, selector: Untyped): Promise<number>;
  count<C extends Class, N>(type: Known<C, N>, ...rest: Selecting<WrittenIn<C>, RowsIn<C>, Callback<number>>): void;
  count<C extends Class, N>(type: Known<C, N>, ...rest: Selected<C>): Promise<number>;
  count(name: string, selector: Untyped): Promise<number>;
  count(name: string, ...rest: Selecting<Document, never, Callback<number>>): void;
  count(name: string, selector?: Selector<Document>, options?: FindOptions<Document>): Promise<number>;

  /**
   * Lists the different values of a field, in the collection that a name or a class stands for.
   *
   * @example
   * ```ts
   * const tags = await db.distinct("posts", "tags", { live: true });
   * ```
   */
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

  /**
   * Inserts one row or several, and resolves to the objects that you passed, each with its `_id`. It takes a
   * collection's name or a class first, or only instances.
   *
   * @example
   * ```ts
   * await db.insert("posts", { title: "Curds" });
   * await db.insert(new User({ name: "Ada" }));
   * ```
   * @throws {DuplicateKeyError} if a unique index refuses a row. A model throws a `ValidationError` instead.
   */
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

  /**
   * Saves an instance of a model or a persisted class, and sends only its changes if it was loaded. Given a
   * collection's name and a document, it inserts the document, or replaces the row with its `_id`.
   *
   * @example
   * ```ts
   * const invoice = await db.save(new Invoice("ada", 1250));
   * await db.save("settings", { _id: "theme", value: "dark" });
   * ```
   */
  save<T extends object>(instance: Itself<T>, ...rest: Then<Write.SaveOptions, T>): void;
  save<T extends object>(instance: Itself<T>, options?: Write.SaveOptions): Promise<T>;
  save<T extends Document>(name: string, document: T, ...rest: Then<WriteOptions, Inserted<T, T>>): void;
  save<T extends Document>(name: string, document: T, options?: WriteOptions): Promise<Inserted<T, T>>;

  /**
   * Updates one row that matches a selector, in the collection that a name or a class stands for, and resolves to the
   * counts. An instance may stand for both the collection and the selector.
   *
   * On a plain collection, a change with no operators **replaces** the row.
   *
   * @example
   * ```ts
   * await db.update("posts", { title: "Curds" }, { $inc: { votes: 1 } });
   * ```
   */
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

  /**
   * Updates one row that matches a selector, or inserts a row made from the change and the filter's equalities. It
   * takes a collection's name or a class first.
   *
   * @example
   * ```ts
   * await db.upsert("visits", { page: "home" }, { $inc: { count: 1 } });
   * ```
   */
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

  /**
   * Removes the rows that match a selector, in the collection that a name or a class stands for, and resolves to their
   * number. Given only instances, it removes their rows.
   *
   * @example
   * ```ts
   * const removed = await db.remove("posts", { live: false });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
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
   * Creates the collections, views and indexes that the models declare, and resolves to the steps that it took. A
   * second run does nothing, so you can call it at each start.
   *
   * On a cluster it also shards the collections that have a shard key. For that it takes plain collections too.
   *
   * @example
   * ```ts
   * const steps = await db.sync([User, Post]);
   * ```
   * @throws {ConfigError} if an index differs from its declaration and `drop: true` is missing.
   */
  sync(models: Synced | readonly Synced[], ...rest: Then<SyncOptions, SyncAction[]>): void;
  sync(models: Synced | readonly Synced[], options?: SyncOptions): Promise<SyncAction[]>;
}

/**
 * A class, or what `db.collection` returns.
 *
 * @hidden
 */
type Synced = Class | { readonly name: string; shardKey(key: never): unknown };
