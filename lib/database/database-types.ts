import type { Document } from "mongodb";
import type { GivenFilter, Id, Selector } from "../query/filter-types";
import type { WriteOptions } from "../query/options";
import type { Stored } from "../query/path-types";
import type { Insertable, Update, Upsert } from "../query/update-types";
import type { Callback, Then } from "./callback";
import type { Collection } from "./collection";
import type { FindOptions, Selecting, Untyped } from "./collection-types";
import type { Scope } from "./scope";
import type * as Write from "./write-types";
import type { Inserted } from "./writing";

/** A collection's calls, with its name first. The types of a row are given, never inferred from the arguments. */
export interface TargetCalls {
  collection<T = Document>(name: string): Collection<T>;

  find<T = Document>(name: string, selector: Untyped): Scope<T>;
  find<T = Document>(name: string, id: Id, ...rest: Then<FindOptions<NoInfer<T>>, Stored<T> | null>): void;
  find<T = Document>(
    name: string,
    selector: GivenFilter<NoInfer<T>> | readonly Id[],
    ...rest: Then<FindOptions<NoInfer<T>>, Stored<T>[]>
  ): void;
  find<T = Document>(name: string, callback: Callback<Stored<T>[]>): void;
  find<T = Document>(name: string, selector?: Selector<NoInfer<T>>, options?: FindOptions<NoInfer<T>>): Scope<T>;

  count(name: string, selector: Untyped): Promise<number>;
  count(name: string, ...rest: Selecting<Document, never, Callback<number>>): void;
  count(name: string, selector?: Selector<Document>, options?: FindOptions<Document>): Promise<number>;

  distinct(name: string, field: string, selector: Untyped): Promise<unknown[]>;
  distinct(name: string, field: string, ...rest: Selecting<Document, never, Callback<unknown[]>>): void;
  distinct(
    name: string,
    field: string,
    selector?: Selector<Document>,
    options?: FindOptions<Document>,
  ): Promise<unknown[]>;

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

  save<T extends Document>(name: string, document: T, ...rest: Then<WriteOptions, Inserted<T, T>>): void;
  save<T extends Document>(name: string, document: T, options?: WriteOptions): Promise<Inserted<T, T>>;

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

  remove(name: string, selector: Selector<Document>, ...rest: Then<Write.RemoveOptions, number>): void;
  remove(name: string, selector: Selector<Document>, options?: Write.RemoveOptions): Promise<number>;
}
