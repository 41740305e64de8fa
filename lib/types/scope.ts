import type { Document } from "mongodb";
import type { GivenFilter, Id, Names, Selector } from "../query/filter-types";
import type { WriteOptions } from "../query/options";
import type { Omitted, Path, Picked, Stored } from "../query/path-types";
import type { BulkRequest, Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Gives, Instead, Then } from "./callback";
import type { FindOptions } from "./collection";
import type { SomeOf } from "./infer";
import type { Iterating } from "./iterating";
import type { Querying } from "./pipeline";
import type { Failing } from "./row-calls";
import type * as Write from "./writes";

/** An object that was passed to `insert` or `save`, and now has an `_id`. */
export type Inserted<Given, T> = Given & Pick<Stored<T>, "_id" & keyof Stored<T>>;

// Users' declaration files can spell these out only if they are not exported, so each file has its own.
type Missing<S> = S extends Failing ? never : null;
type NotesOf<S> = (S extends Failing ? Failing : unknown) &
  (S extends { readonly "~score": infer Score } ? { readonly "~score": Score } : unknown);

/** The calls of a scope that write. They honour its sort, skip and limit. `Whole` is what `update` may replace a row with. */
export interface Writing<T, Row, Input, Whole = Input, Also = never> extends Iterating<T, Row, Also> {
  /**
   * Narrows the scope by a selector and by options such as `sort` and `limit`. With a callback, it also loads the rows.
   *
   * @example
   * ```ts
   * const published = posts.where({ live: true });
   * const hottest = await published.find({ tags: "hot" }, { sort: { votes: -1 }, limit: 3 }).all();
   * ```
   */
  find(id: Id, ...rest: Then<FindOptions<T>, Row | null>): void;
  find(selector: GivenFilter<T> | readonly Id[], ...rest: Then<FindOptions<T>, Row[]>): void;
  find(callback: Callback<Row[]>): void;
  find(selector?: Selector<T> | Also, options?: FindOptions<T>): this;

  /**
   * Inserts one row or several, and resolves to the objects that you passed, each with its `_id`. The scope's filter is
   * not copied into the rows.
   *
   * If part of a list fails, the error's `index` is the place of the failed row, and `stored` lists the rows that were
   * inserted.
   *
   * @example
   * ```ts
   * const post = await posts.insert({ title: "Curds" });
   * await posts.insert([{ title: "Gravy" }, { title: "Fries" }]);
   * ```
   * @throws {DuplicateKeyError} if a unique index refuses a row. A model throws a `ValidationError` instead.
   */
  insert(documents: readonly Input[], ...rest: Then<Write.InsertOptions, Inserted<Input, T>[]>): void;
  insert(document: Input, ...rest: Then<Write.InsertOptions, Inserted<Input, T>>): void;
  insert(documents: readonly Input[], options?: Write.InsertOptions): Promise<Inserted<Input, T>[]>;
  insert(document: Input, options?: Write.InsertOptions): Promise<Inserted<Input, T>>;

  /**
   * Inserts a document that has no `_id`, and otherwise replaces or creates the whole row with that `_id`. Do not save
   * a plain row that was loaded with `fields` or `omit`, since the other fields would be lost.
   *
   * Given an instance of a model or of a persisted class, it sends only the changes.
   *
   * @example
   * ```ts
   * const curds = await posts.orFail().byId(id);
   * await posts.save({ ...curds, title: "Cheese curds" });
   * ```
   */
  save(document: Input, options: Write.SaveOptions | undefined, callback: Callback<Inserted<Input, T>>): void;
  save<Seen = unknown>(
    document: Input,
    options?: Write.SaveOptions | Instead<Inserted<Input, T>, Seen>,
  ): Gives<Promise<Inserted<Input, T>>, Seen>;

  /**
   * Updates one row of the scope by operators or a pipeline, or every row with `multi: true`. It resolves to the
   * counts.
   *
   * A plain document **replaces** the row. A model refuses one, so use `$set` or `replace` there.
   *
   * @example
   * ```ts
   * const { matched } = await posts.where({ title: "Curds" }).update({ $inc: { votes: 1 } });
   * ```
   */
  update(
    change: Update<T> | Whole,
    options: Write.UpdateOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  update<Seen = unknown>(
    change: Update<T> | Whole,
    options?: Write.UpdateOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates every row of the scope by operators or a pipeline, within its sort, `skip` and `limit`. It resolves to the
   * counts.
   *
   * @example
   * ```ts
   * const { modified } = await posts.where({ live: false }).updateAll({ $set: { votes: 0 } });
   * ```
   */
  updateAll(
    change: Update<T>,
    options: Write.UpdateAllOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  updateAll<Seen = unknown>(
    change: Update<T>,
    options?: Write.UpdateAllOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates every row of the scope. It is another name for `updateAll`.
   *
   * @example
   * ```ts
   * await posts.where({ live: false }).update_all({ $set: { votes: 0 } });
   * ```
   */
  update_all(
    change: Update<T>,
    options: Write.UpdateAllOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  update_all<Seen = unknown>(
    change: Update<T>,
    options?: Write.UpdateAllOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Replaces one row of the scope with a document, and keeps the row's `_id`. It resolves to the counts.
   *
   * @example
   * ```ts
   * await posts.where({ title: "Curds" }).replace({ title: "Cheese curds", live: true });
   * ```
   */
  replace(document: Input, options: Write.ReplaceOptions | undefined, callback: Callback<Write.UpdateResult>): void;
  replace<Seen = unknown>(
    document: Input,
    options?: Write.ReplaceOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates one row of the scope, or inserts a row made from the change and the filter's equalities. Give the filter a
   * unique index, so that two upserts at once make one row.
   *
   * @example
   * ```ts
   * const { upsertedId } = await posts.where({ title: "Curds" }).upsert({ $inc: { votes: 1 } });
   * ```
   * @throws {QueryError} after `skip` or `limit(0)`.
   */
  upsert(
    change: Upsert<T, Whole>,
    options: Write.UpsertOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  upsert<Seen = unknown>(
    change: Upsert<T, Whole>,
    options?: Write.UpsertOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /**
   * Updates or inserts many rows, each matched by its fields `by`, from an array or an async iterable in flat memory. A
   * row that exists keeps the fields that you leave out. A bad row fails alone, and is listed in `failed`. Give `by` a
   * unique index.
   *
   * @example
   * ```ts
   * const { inserted, updated, failed } = await posts.upsertAll([{ title: "Curds", votes: 3 }], { by: "title" });
   * ```
   * @throws {QueryError} if the scope has a sort, `skip` or `limit`.
   */
  upsertAll(
    rows: Iterable<SomeOf<Input>> | AsyncIterable<SomeOf<Input>>,
    options: Write.UpsertAllOptions<Path<T>>,
    callback: Callback<Write.UpsertAllResult>,
  ): void;
  upsertAll(
    rows: Iterable<SomeOf<Input>> | AsyncIterable<SomeOf<Input>>,
    options: Write.UpsertAllOptions<Path<T>>,
  ): Promise<Write.UpsertAllResult>;

  /**
   * Finds the first row by the sort and changes it in one atomic step. It resolves to the row after the change, or to
   * `null` if no row matches.
   *
   * @example
   * ```ts
   * const published = await posts.where({ live: false }).desc("votes").modify({ $set: { live: true } });
   * ```
   */
  modify(
    change: Update<T> | Whole,
    options: Write.ModifyOptions | undefined,
    callback: Callback<Row | Missing<this>>,
  ): void;
  modify<Seen = unknown>(
    change: Update<T> | Whole,
    options?: Write.ModifyOptions | Instead<Row | Missing<this>, Seen>,
  ): Gives<Promise<Row | Missing<this>>, Seen>;

  /**
   * Removes every row of the scope, within its sort, `skip` and `limit`, and resolves to their number. Under soft
   * delete it marks them instead.
   *
   * @example
   * ```ts
   * const removed = await posts.where({ live: false }).remove();
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  remove(...args: Then<Write.RemoveOptions, number>): void;
  remove(options?: Write.RemoveOptions): Promise<number>;

  /**
   * Removes the first row in one atomic step, and resolves to that row as it was, or to `null`. Callers that race each get
   * a different row.
   *
   * @example
   * ```ts
   * const oldest = await posts.where({ live: false }).asc("_id").removeOne();
   * ```
   */
  removeOne(...args: Then<WriteOptions, Row | Missing<this>>): void;
  removeOne(options?: WriteOptions): Promise<Row | Missing<this>>;

  /**
   * Resolves to the first row, or creates a row of the values and of what the filter holds equal. Under a unique index,
   * callers that race get the same row.
   *
   * @example
   * ```ts
   * const { row, created } = await posts.where({ title: "Curds" }).findOrCreate({ votes: 0 });
   * ```
   */
  findOrCreate(...args: Then<SomeOf<Input>, Write.FoundOrCreated<Row>>): void;
  findOrCreate(values?: SomeOf<Input>): Promise<Write.FoundOrCreated<Row>>;

  /**
   * Sends a list of inserts, updates, replacements and removals in the form of the driver's `bulkWrite`, and resolves
   * to the counts. A scope's filter is added to each request's.
   *
   * @example
   * ```ts
   * const { insertedCount, deletedCount } = await posts.bulk([
   *   { insertOne: { document: { title: "Curds" } } },
   *   { deleteMany: { filter: { live: false } } },
   * ]);
   * ```
   * @throws {QueryError} if the scope has a sort, `skip` or `limit`.
   */
  bulk(
    requests: readonly BulkRequest<T, Input>[],
    options: Write.InsertOptions | undefined,
    callback: Callback<Write.BulkResult>,
  ): void;
  bulk<Seen = unknown>(
    requests: readonly BulkRequest<T, Input>[],
    options?: Write.InsertOptions | Instead<Write.BulkResult, Seen>,
  ): Gives<Promise<Write.BulkResult>, Seen>;
}

/** The calls of a scope whose collection has soft delete. */
export interface SoftDeleting {
  /**
   * Returns a scope that has soft-deleted rows as well as live ones.
   *
   * @example
   * ```ts
   * const everything = await posts.where({ title: "Curds" }).withDeleted().all();
   * ```
   */
  withDeleted(): this;

  /**
   * Returns a scope that has only soft-deleted rows.
   *
   * @example
   * ```ts
   * const trash = await posts.where({ title: "Curds" }).onlyDeleted().all();
   * ```
   */
  onlyDeleted(): this;

  /**
   * Brings back the scope's soft-deleted rows, and resolves to their number.
   *
   * @example
   * ```ts
   * const restored = await posts.where({ title: "Curds" }).undelete();
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  undelete(...args: Then<Write.RemoveOptions, number>): void;
  undelete(options?: Write.RemoveOptions): Promise<number>;

  /**
   * Removes the scope's soft-deleted rows for good, and resolves to their number. After `withDeleted()` it removes live
   * rows too.
   *
   * @example
   * ```ts
   * const purged = await posts.onlyDeleted().purge({ all: true });
   * ```
   * @throws {QueryError} if the filter is empty and `all: true` is missing.
   */
  purge(...args: Then<Write.RemoveOptions, number>): void;
  purge(options?: Write.RemoveOptions): Promise<number>;
}

/**
 * An immutable, reusable query. Each link returns a new scope, and nothing is sent until a call such as `all`, `count`
 * or `update`.
 *
 * `T` is the type of the rows. `Loaded` is what `fields` leaves of a row, and `Left` is the paths that `omit` takes
 * from that.
 *
 * @example
 * ```ts
 * const published = posts.where({ live: true });
 * const topTen = await published.desc("votes").limit(10).all();
 * ```
 */
export interface Scope<T = Document, Loaded = Stored<T>, Left = never>
  extends Writing<T, Omitted<Loaded, Left>, Insertable<T>>, Querying<T, Omitted<Loaded, Left>>, SoftDeleting {
  /**
   * Loads only these fields and `_id`. A later call replaces the list.
   *
   * @example
   * ```ts
   * const headlines = await posts.fields("title", "votes").all();
   * ```
   */
  fields<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Picked<Stored<T>, P | "_id">, Left> & NotesOf<this>;

  /**
   * Leaves these fields out of the rows, whatever `fields` says. A later call adds to the list.
   *
   * @example
   * ```ts
   * const untagged = await posts.omit("tags").all();
   * ```
   */
  omit<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Loaded, Left | P> & NotesOf<this>;
}
