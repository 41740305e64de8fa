// The calls of a model's class that give its rows. Each takes `this`, so that a subclass gets its own instances.
import type { Readable } from "node:stream";
import type { Document } from "mongodb";
import type { Equalities, GivenFilter, Id, Names, Order, Selector } from "../query/filter-types";
import type { QueryOptions } from "../query/options";
import type { Page, PageOptions, ScrollOptions, ScrollPage, UncountedPageOptions } from "../query/paging";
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
  /**
   * Returns a scope of the rows that match a filter, an id, an instance or an array of them. Values are cast to their
   * fields' types.
   *
   * The filter is trusted, so pass request input to `whereEqual` or `byId` instead.
   *
   * @example
   * ```ts
   * const popular = await Post.where({ live: true, votes: { $gte: 10 } }).all();
   * ```
   * @throws {QueryError} if the selector holds `undefined`, or a value that cannot be cast.
   */
  where<C extends AnyModel>(this: C, selector: Selector<T> | Instances): ModelScope<C>;
  where<C extends AnyModel>(this: C): ModelScope<C>;

  /**
   * Returns a scope of the rows whose fields equal these values. It is safe for request input, since a value is never
   * read as an operator.
   *
   * `null` also matches a missing field, so check that a secret is a string before you look it up.
   *
   * @example
   * ```ts
   * const found = await User.whereEqual({ email: body.email }).one();
   * ```
   * @throws {QueryError} if a key at any depth starts with `$`, or a value cannot be cast.
   */
  whereEqual<C extends AnyModel>(this: C, values: Equalities<T>): ModelScope<C>;

  /**
   * Returns a scope that leaves these fields out of its rows. To load only some fields, use `find().fields(…)`.
   *
   * @example
   * ```ts
   * const untagged = await Post.omit("tags").all();
   * ```
   */
  omit<C extends AnyModel, P extends Path<T> = never>(
    this: C,
    ...names: Names<P>[]
  ): Projected<ModelScope<C>, { "~omit": Record<P, true> }>;

  /**
   * Returns a scope of all rows, sorted by these fields in ascending order.
   *
   * @example
   * ```ts
   * const byTitle = await Post.asc("title").all();
   * ```
   */
  asc<C extends AnyModel>(this: C, ...names: Names<Path<T>>[]): ModelScope<C>;

  /**
   * Returns a scope of all rows, sorted by these fields in descending order.
   *
   * @example
   * ```ts
   * const best = await Post.desc("votes").all();
   * ```
   */
  desc<C extends AnyModel>(this: C, ...names: Names<Path<T>>[]): ModelScope<C>;

  /**
   * Returns a scope of all rows, sorted by an object or by pairs of fields and directions.
   *
   * @example
   * ```ts
   * const best = await Post.sort({ votes: -1, title: 1 }).all();
   * ```
   */
  sort<C extends AnyModel>(this: C, order: Order<T>): ModelScope<C>;

  /**
   * Returns a scope of at most this many rows. `limit(0)` has none. The count may be a string of digits.
   *
   * @example
   * ```ts
   * const topTen = await Post.limit(10).desc("votes").all();
   * ```
   */
  limit<C extends AnyModel>(this: C, count: number | string): ModelScope<C>;

  /**
   * Returns a scope that leaves out this many rows from the start. The count may be a string of digits.
   *
   * @example
   * ```ts
   * const others = await Post.skip(10).desc("votes").all();
   * ```
   */
  skip<C extends AnyModel>(this: C, count: number | string): ModelScope<C>;

  /**
   * Returns a scope with options such as `timeout`, `signal` and `collation`.
   *
   * @example
   * ```ts
   * const found = await Post.options({ timeout: 2000 }).all();
   * ```
   */
  options<C extends AnyModel>(this: C, options: QueryOptions): ModelScope<C>;

  /**
   * Returns a scope that runs these named hooks in place of the ones that have `run: "default"`. Hooks that have
   * `run: "always"` still run.
   *
   * @example
   * ```ts
   * Post.before("filter", (filter) => (filter.live ??= true), { name: "live", run: "default" });
   * const withDrafts = await Post.hooks().all();
   * ```
   */
  hooks<C extends AnyModel>(this: C, ...choices: Names<string | HookChoice>[]): ModelScope<C>;

  /**
   * Returns a scope that passes these values to every hook, as `operation.context`.
   *
   * @example
   * ```ts
   * await Post.context({ user: "ada" }).save(post);
   * ```
   */
  context<C extends AnyModel>(this: C, values: object): ModelScope<C>;

  /**
   * Loads relations along with the rows, in one query for each relation. It takes names, dotted names, and objects of
   * functions that narrow a relation.
   *
   * @example
   * ```ts
   * for (const post of await Post.include("author", { comments: (comments) => comments.limit(3) }).all())
   *   console.log(post.author.loaded?.name, post.comments.loaded.length);
   * ```
   * @throws {QueryError} if a name is no relation of the model.
   */
  include<C extends AnyModel, const Args extends readonly Included<Row<C>>[]>(
    this: C,
    ...relations: Args & NoInfer<WellSpelt<Row<C>, Args>>
  ): IfKnown<ModelScope<C>, Row<C>, SurePaths<Args>>;

  /**
   * Returns a scope that loads plain objects in place of instances, with no getters and no `afterLoad`. The objects
   * have the hidden fields, so use `{ hidden: false }` for rows that you send to a client.
   *
   * @example
   * ```ts
   * const users = await User.lean({ hidden: false }).all();
   * ```
   */
  lean<C extends AnyModel>(
    this: C,
    options: {
      /** With `false`, leaves out the hidden fields, in included rows too. */
      readonly hidden: false;
    },
  ): LeanScope<C, string, NoHidden>;
  lean<C extends AnyModel>(this: C, options?: LeanOptions): LeanScope<C>;
}

export interface Finders<T, Input> {
  /**
   * Returns a scope of the rows that match a selector, or of all rows. Nothing is sent until you run the scope. Start
   * from `find()` to reach `fields`, `orFail`, `whereHas`, `search` and `group`.
   *
   * With a callback, it loads the rows: one instance or `null` for an id, and otherwise an array.
   *
   * @example
   * ```ts
   * const published = await Post.find({ live: true }).all();
   * const headlines = await Post.find().fields("title").all();
   * ```
   */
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

  /**
   * Loads one instance that matches a selector, or resolves to `null`. An object is read as a filter, so pass an id
   * from a request to `byId` instead.
   *
   * @example
   * ```ts
   * const ada = await User.one({ name: "Ada" });
   * ```
   */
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

  /**
   * Loads all the instances that match a selector into an array.
   *
   * @example
   * ```ts
   * const published = await Post.all({ live: true }, { sort: { title: 1 } });
   * ```
   */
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

  /**
   * Calls a function for each instance that matches a selector, and awaits it before the next. Rows are loaded a batch
   * at a time.
   *
   * @example
   * ```ts
   * await Post.each({ live: false }, (post) => post.update({ live: true }));
   * ```
   */
  each<C extends AnyModel>(this: C, ...args: Selecting<T, Instances, (row: Row<C>) => unknown>): Promise<void>;
  each<C extends AnyModel>(this: C, ...args: Selecting<T, Instances, Callback<Row<C> | null>>): void;

  /**
   * Lists the different values of a field among the rows that match a selector, with arrays unwound.
   *
   * @example
   * ```ts
   * const tags = await Post.distinct("tags", { live: true });
   * ```
   */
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

  /**
   * Loads the instance with this `_id`, or resolves to `null`. It is safe for request input: the id is never read as a
   * filter, and an id that cannot be cast finds nothing.
   *
   * @example
   * ```ts
   * const found = await Post.byId(body.id);
   * ```
   */
  byId<C extends AnyModel>(this: C, id: unknown, callback: Callback<Row<C> | null>): void;
  byId<C extends AnyModel>(this: C, id: unknown): Promise<Row<C> | null>;

  /**
   * Loads the first instance by the model's `sort`, or else by `_id`. It resolves to `null` if there are no rows.
   *
   * @example
   * ```ts
   * const oldest = await Post.first();
   * ```
   */
  first<C extends AnyModel>(this: C, callback: Callback<Row<C> | null>): void;
  first<C extends AnyModel>(this: C): Promise<Row<C> | null>;

  /**
   * Loads the last instance by the model's `sort`, or else by `_id`. It resolves to `null` if there are no rows.
   *
   * @example
   * ```ts
   * const newest = await Post.last();
   * ```
   */
  last<C extends AnyModel>(this: C, callback: Callback<Row<C> | null>): void;
  last<C extends AnyModel>(this: C): Promise<Row<C> | null>;

  /**
   * Resolves to an array of one field of each row, or of a function's result for each row. The function may be async.
   *
   * @example
   * ```ts
   * const titles = await Post.map("title");
   * ```
   */
  map<C extends AnyModel, P extends Path<T>>(this: C, field: P): Promise<ValueAt<Values<C>, P>[]>;
  map<C extends AnyModel, Out>(this: C, map: (row: Row<C>) => Out): Promise<Awaited<Out>[]>;

  /**
   * Resolves to the rows for which a function or a field is truthy. It runs in your process, so prefer `where`, which
   * runs on the server.
   *
   * @example
   * ```ts
   * const short = await Post.filter((post) => post.title.length < 10);
   * ```
   */
  filter<C extends AnyModel>(this: C, test: Path<T> | ((row: Row<C>) => unknown)): Promise<Row<C>[]>;

  /**
   * Folds all instances into one value, a batch at a time. The initial value may come first or last.
   *
   * @example
   * ```ts
   * const letters = await Post.reduce(0, (sum, post) => sum + post.title.length);
   * ```
   */
  reduce<C extends AnyModel, Sum>(this: C, initial: Sum, reducer: Reducer<Sum, Row<C>>): Promise<Sum>;
  reduce<C extends AnyModel, Sum>(this: C, reducer: Reducer<Sum, Row<C>>, initial: Sum): Promise<Sum>;

  /**
   * Loads one numbered page, and counts the rows and pages. The options may come straight from a query string.
   *
   * @example
   * ```ts
   * const { items, total, pages } = await Post.paginate({ page: 2, perPage: 20 });
   * ```
   */
  paginate<C extends AnyModel>(this: C, ...args: Then<PageOptions, Page<Row<C>>>): void;
  paginate<C extends AnyModel>(this: C, options: UncountedPageOptions): Promise<Page<Row<C>, null>>;
  paginate<C extends AnyModel>(this: C, options?: PageOptions): Promise<Page<Row<C>>>;

  /**
   * Loads the page after a token, and resolves to its rows and the next token. Given an index, a deep page costs no
   * more than the first.
   *
   * @example
   * ```ts
   * const page = await Post.scroll({ size: 20 });
   * if (page.next) await Post.scroll({ size: 20, after: page.next });
   * ```
   * @throws {QueryError} if the token is damaged or was made for another sort.
   */
  scroll<C extends AnyModel>(this: C, ...args: Then<ScrollOptions, ScrollPage<Row<C>>>): void;
  scroll<C extends AnyModel>(this: C, options?: ScrollOptions): Promise<ScrollPage<Row<C>>>;

  /**
   * Returns a cursor with a position of its own. Close a cursor that you leave early, or declare it with `await using`.
   *
   * @example
   * ```ts
   * await using cursor = Post.cursor();
   * const oldest = await cursor.next();
   * ```
   */
  cursor<C extends AnyModel>(this: C): Cursor<Row<C>>;

  /**
   * Returns the rows as a `Readable` in object mode. Destroying the stream closes the server's cursor.
   *
   * @example
   * ```ts
   * Post.stream().on("data", (post) => console.log(post.title));
   * ```
   */
  stream(): Readable;

  /**
   * Loops over the rows, a batch at a time. The loop holds no connection while your code runs, and closes the server's
   * cursor on every exit.
   *
   * @example
   * ```ts
   * for await (const post of Post) console.log(post.title);
   * ```
   */
  [Symbol.asyncIterator]<C extends AnyModel>(this: C): AsyncIterableIterator<Row<C>>;

  /**
   * Opens a feed of the inserts, updates and removals of these rows. It resolves once the server is listening, so no
   * later write is missed.
   *
   * @example
   * ```ts
   * for await (const { type, document } of await Post.watch()) console.log(type, document?.title);
   * ```
   * @throws {ConfigError} with the code `NO_REPLICA_SET` on a standalone server.
   */
  watch<C extends AnyModel>(this: C, options?: WatchOptions): Promise<Feed<Row<C>>>;

  /**
   * Writes an archived state as the row's next version, and resolves to the row. `version` is a state's number, 0 for
   * the newest archived state (the default), or -1 for the state before that.
   *
   * @example
   * ```ts
   * const undone = await Post.restore(id);
   * ```
   * @throws {NotFoundError} if there is no such version.
   */
  restore<C extends AnyModel>(this: C, id: unknown, version?: number): Promise<Row<C>>;

  /**
   * Validates and inserts one row or several, and resolves to what you passed: instances, or plain values that now have
   * an `_id`. To get instances from values, use `create`.
   *
   * @example
   * ```ts
   * await Post.insert([{ title: "Curds" }, { title: "Gravy" }]);
   * ```
   * @throws {ValidationError} if a row is invalid, or a unique index refuses it.
   */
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

  /**
   * Saves an instance, or a whole row of plain values. Values with an `_id` replace that row, and only its hidden
   * fields are kept if the values lack them.
   *
   * @example
   * ```ts
   * await Post.save({ _id: id, title: "Cheese curds", live: true });
   * ```
   * @throws {ValidationError} if the row is invalid, or a unique index refuses it.
   */
  save<C extends AnyModel>(this: C, instance: Row<C>, ...rest: Then<SaveOptions, Row<C>>): void;
  save<C extends AnyModel>(this: C, instance: Row<C>, options?: SaveOptions): Promise<Row<C>>;
  save<C extends AnyModel>(this: C, values: Input, ...rest: Then<SaveOptions, Inserted<Input, Values<C>>>): void;
  save<C extends AnyModel>(this: C, values: Input, options?: SaveOptions): Promise<Inserted<Input, Values<C>>>;

  /**
   * Makes an instance of the values, validates it and inserts it. Given an array, it resolves to an array of instances.
   *
   * @example
   * ```ts
   * const ada = await User.create({ name: "Ada", email: "ada@example.com" });
   * ```
   * @throws {ValidationError} if a row is invalid, or a unique index refuses it.
   */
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

  /**
   * Finds one row that matches a selector and changes it in one atomic step. It resolves to an instance of the row
   * after the change, or to `null` if no row matches.
   *
   * @example
   * ```ts
   * const voted = await Post.modify(id, { $inc: { votes: 1 } });
   * ```
   */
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
