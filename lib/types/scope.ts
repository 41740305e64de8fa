import type { Document } from "mongodb";
import type { GivenFilter, Id, Names, Selector } from "../query/filter-types";
import type { Omitted, Path, Picked, Stored } from "../query/path-types";
import type { BulkRequest, Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Gives, Instead, Then } from "./callback";
import type { FindOptions } from "./collection";
import type { Iterating } from "./iterating";
import type { Querying } from "./pipeline";
import type { Failing } from "./row-calls";
import type * as Write from "./writes";

/** What was given to `insert`, which now has an `_id`. */
export type Inserted<Given, T> = Given & Pick<Stored<T>, "_id" & keyof Stored<T>>;

// Users' declaration files can spell these out only if they are not exported, so each file has its own.
type Missing<S> = S extends Failing ? never : null;
type NotesOf<S> = (S extends Failing ? Failing : unknown) &
  (S extends { readonly "~score": infer Score } ? { readonly "~score": Score } : unknown);

/** The calls of a scope that write. They honour its sort, skip and limit. `Whole` is what `update` may replace a row with. */
export interface Writing<T, Row, Input, Whole = Input, Also = never> extends Iterating<T, Row, Also> {
  /** Narrows the scope, as a collection's `find` does. With a callback, it also reads. */
  find(id: Id, ...rest: Then<FindOptions<T>, Row | null>): void;
  find(selector: GivenFilter<T> | readonly Id[], ...rest: Then<FindOptions<T>, Row[]>): void;
  find(callback: Callback<Row[]>): void;
  find(selector?: Selector<T> | Also, options?: FindOptions<T>): this;
  /** Sets each `_id` at once, and gives what it was given. */
  insert(documents: readonly Input[], ...rest: Then<Write.InsertOptions, Inserted<Input, T>[]>): void;
  insert(document: Input, ...rest: Then<Write.InsertOptions, Inserted<Input, T>>): void;
  insert(documents: readonly Input[], options?: Write.InsertOptions): Promise<Inserted<Input, T>[]>;
  insert(document: Input, options?: Write.InsertOptions): Promise<Inserted<Input, T>>;

  /** Inserts the document, or replaces the row with its `_id`. */
  save(document: Input, options: Write.SaveOptions | undefined, callback: Callback<Inserted<Input, T>>): void;
  save<Seen = unknown>(
    document: Input,
    options?: Write.SaveOptions | Instead<Inserted<Input, T>, Seen>,
  ): Gives<Promise<Inserted<Input, T>>, Seen>;

  /** Operators or a pipeline update one row, unless `multi`. A plain document replaces it. */
  update(
    change: Update<T> | Whole,
    options: Write.UpdateOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  update<Seen = unknown>(
    change: Update<T> | Whole,
    options?: Write.UpdateOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  updateAll(
    change: Update<T>,
    options: Write.UpdateAllOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  updateAll<Seen = unknown>(
    change: Update<T>,
    options?: Write.UpdateAllOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  update_all(
    change: Update<T>,
    options: Write.UpdateAllOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  update_all<Seen = unknown>(
    change: Update<T>,
    options?: Write.UpdateAllOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  replace(document: Input, options: Write.ReplaceOptions | undefined, callback: Callback<Write.UpdateResult>): void;
  replace<Seen = unknown>(
    document: Input,
    options?: Write.ReplaceOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /** Updates the row, or makes one from the change and the scope's equalities. */
  upsert(
    change: Upsert<T, Whole>,
    options: Write.UpsertOptions | undefined,
    callback: Callback<Write.UpdateResult>,
  ): void;
  upsert<Seen = unknown>(
    change: Upsert<T, Whole>,
    options?: Write.UpsertOptions | Instead<Write.UpdateResult, Seen>,
  ): Gives<Promise<Write.UpdateResult>, Seen>;

  /** Finds and changes one row in one atomic step, and gives it. */
  modify(
    change: Update<T> | Whole,
    options: Write.ModifyOptions | undefined,
    callback: Callback<Row | Missing<this>>,
  ): void;
  modify<Seen = unknown>(
    change: Update<T> | Whole,
    options?: Write.ModifyOptions | Instead<Row | Missing<this>, Seen>,
  ): Gives<Promise<Row | Missing<this>>, Seen>;

  /** Gives the number of rows removed. */
  remove(...args: Then<Write.RemoveOptions, number>): void;
  remove(options?: Write.RemoveOptions): Promise<number>;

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
  withDeleted(): this;
  onlyDeleted(): this;
  /** Brings the scope's marked rows back, and gives their number. */
  undelete(...args: Then<Write.RemoveOptions, number>): void;
  undelete(options?: Write.RemoveOptions): Promise<number>;
  /** Removes the scope's marked rows for good, and after `withDeleted()` its live ones too. Gives their number. */
  purge(...args: Then<Write.RemoveOptions, number>): void;
  purge(options?: Write.RemoveOptions): Promise<number>;
}

/**
 * An immutable, reusable query. `Loaded` is what `fields` leaves of a row, and `Left` is the paths that `omit` takes
 * from that, kept apart so that the two calls may come in any order.
 */
export interface Scope<T = Document, Loaded = Stored<T>, Left = never>
  extends Writing<T, Omitted<Loaded, Left>, Insertable<T>>, Querying<T, Omitted<Loaded, Left>>, SoftDeleting {
  /** Loads only these fields, and `_id`. A later call replaces an earlier one. */
  fields<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Picked<Stored<T>, P | "_id">, Left> & NotesOf<this>;
  omit<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Loaded, Left | P> & NotesOf<this>;
}
