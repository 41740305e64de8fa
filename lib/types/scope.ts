import type { Document } from "mongodb";
import type { Names } from "../query/filter-types";
import type { WriteOptions } from "../query/options";
import type { Omitted, Path, Picked, Stored } from "../query/path-types";
import type { BulkRequest, Insertable, Update, Upsert } from "../query/update-types";
import type { Then } from "./callback";
import type { Iterating } from "./iterating";
import type * as Write from "./writes";

/** What was given to `insert`, which now has an `_id`. */
export type Inserted<Given, T> = Given & Pick<Stored<T>, "_id" & keyof Stored<T>>;

/** The calls of a scope that write. They honour its sort, skip and limit. `Whole` is what `update` may replace a row with. */
export interface Writing<T, Row, Input, Whole = Input> extends Iterating<T, Row> {
  /** Sets each `_id` at once, and gives what it was given. */
  insert(documents: readonly Input[], ...rest: Then<Write.InsertOptions, Inserted<Input, T>[]>): void;
  insert(document: Input, ...rest: Then<Write.InsertOptions, Inserted<Input, T>>): void;
  insert(documents: readonly Input[], options?: Write.InsertOptions): Promise<Inserted<Input, T>[]>;
  insert(document: Input, options?: Write.InsertOptions): Promise<Inserted<Input, T>>;

  /** Inserts the document, or replaces the row with its `_id`. */
  save(document: Input, ...rest: Then<WriteOptions, Inserted<Input, T>>): void;
  save(document: Input, options?: WriteOptions): Promise<Inserted<Input, T>>;

  /** Operators or a pipeline update one row, unless `multi`. A plain document replaces it. */
  update(change: Update<T> | Whole, ...rest: Then<Write.UpdateOptions, Write.UpdateResult>): void;
  update(change: Update<T> | Whole, options?: Write.UpdateOptions): Promise<Write.UpdateResult>;

  updateAll(change: Update<T>, ...rest: Then<Write.UpdateAllOptions, Write.UpdateResult>): void;
  updateAll(change: Update<T>, options?: Write.UpdateAllOptions): Promise<Write.UpdateResult>;

  update_all(change: Update<T>, ...rest: Then<Write.UpdateAllOptions, Write.UpdateResult>): void;
  update_all(change: Update<T>, options?: Write.UpdateAllOptions): Promise<Write.UpdateResult>;

  replace(document: Input, ...rest: Then<Write.ReplaceOptions, Write.UpdateResult>): void;
  replace(document: Input, options?: Write.ReplaceOptions): Promise<Write.UpdateResult>;

  /** Updates the row, or makes one from the change and the scope's equalities. */
  upsert(change: Upsert<T, Whole>, ...rest: Then<Write.UpsertOptions, Write.UpdateResult>): void;
  upsert(change: Upsert<T, Whole>, options?: Write.UpsertOptions): Promise<Write.UpdateResult>;

  /** Finds and changes one row in one atomic step, and gives it. */
  modify(change: Update<T> | Whole, ...rest: Then<Write.ModifyOptions, Row | null>): void;
  modify(change: Update<T> | Whole, options?: Write.ModifyOptions): Promise<Row | null>;

  /** Gives the number of rows removed. */
  remove(...args: Then<Write.RemoveOptions, number>): void;
  remove(options?: Write.RemoveOptions): Promise<number>;

  bulk(requests: readonly BulkRequest<T, Input>[], ...rest: Then<Write.InsertOptions, Write.BulkResult>): void;
  bulk(requests: readonly BulkRequest<T, Input>[], options?: Write.InsertOptions): Promise<Write.BulkResult>;
}

/**
 * An immutable, reusable query. `Loaded` is what `fields` leaves of a row, and `Left` is the paths that `omit` takes
 * from that, kept apart so that the two calls may come in any order.
 */
export interface Scope<T = Document, Loaded = Stored<T>, Left = never> extends Writing<
  T,
  Omitted<Loaded, Left>,
  Insertable<T>
> {
  /** Loads only these fields, and `_id`. A later call replaces an earlier one. */
  fields<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Picked<Stored<T>, P | "_id">, Left>;
  omit<P extends Path<T> = never>(...names: Names<P>[]): Scope<T, Loaded, Left | P>;
}
