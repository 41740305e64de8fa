import type { Document } from "mongodb";
import type { Callback, Then } from "../../database/callback";
import type { Collection } from "../../database/collection";
import type { FindOptions, SelectorCalls } from "../../database/collection-types";
import type { Scope } from "../../database/scope";
import type * as Write from "../../database/write-types";
import type { Filter, Id, Selector } from "../../query/filter-types";
import type { WriteOptions } from "../../query/options";
import type { Update } from "../../query/update-types";
import type { SyncAction, SyncOptions } from "../sync/plan";
import type { Instances } from "./finders";
import type { AnyModel, ArgumentsOf, InputOf, ModelScope, ScopesOf, WrittenOf } from "./scope";

type Class<T = object> = abstract new (...args: never[]) => T;
/** An instance of a class, as opposed to a name or a class. */
type Itself<T> = T & (T extends string | Class ? never : unknown);

type WrittenIn<C> = C extends AnyModel ? WrittenOf<C> : C extends Class<infer T> ? T : never;
type RowIn<C> = C extends Class<infer T> ? T : never;
type InputIn<C> = C extends AnyModel ? InputOf<C> | RowIn<C> : RowIn<C>;
type ScopeIn<C> = C extends AnyModel ? ModelScope<C> : Scope<RowIn<C>, RowIn<C>>;
type SelectorIn<C> = Selector<WrittenIn<C>> | RowIn<C> | readonly RowIn<C>[];

/** A model's collection, reached through one handle. */
export type ModelCollection<C extends AnyModel> = SelectorCalls<
  WrittenOf<C>,
  InstanceType<C>,
  InputIn<C>,
  ModelScope<C>,
  Instances
> &
  Omit<
    { [K in keyof ModelScope<C>]: ModelScope<C>[K] },
    keyof SelectorCalls<unknown, unknown, unknown, unknown> | keyof NamedIn<C> | "next" | "rewind" | "close"
  > &
  NamedIn<C> &
  Pick<Collection<WrittenOf<C>>, "name" | "before" | "after" | "guard" | "transform" | "listHooks" | "clearHooks"> & {
    create(values: readonly InputOf<C>[], options?: Write.InsertOptions): Promise<InstanceType<C>[]>;
    create(values: InputOf<C>, options?: Write.InsertOptions): Promise<InstanceType<C>>;
  };
type NamedIn<C extends AnyModel> = {
  [K in keyof ScopesOf<C>]: (...args: ArgumentsOf<ScopesOf<C>[K]>) => ModelScope<C>;
};

declare module "../../database/database-types" {
  /** The calls of a handle that take a class, or an instance, where the others take a name. */
  interface TargetCalls {
    collection<C extends AnyModel>(model: C): ModelCollection<C>;
    collection<T extends object>(type: Class<T>): SelectorCalls<T, T, T, Scope<T, T>, T> & Collection<T>;

    find<C extends Class>(type: C, id: Id, ...rest: Then<FindOptions<WrittenIn<C>>, RowIn<C> | null>): void;
    find<C extends Class>(
      type: C,
      selector: Filter<WrittenIn<C>> | readonly Id[],
      ...rest: Then<FindOptions<WrittenIn<C>>, RowIn<C>[]>
    ): void;
    find<C extends Class>(type: C, callback: Callback<RowIn<C>[]>): void;
    find<C extends Class>(type: C, selector?: SelectorIn<C>, options?: FindOptions<WrittenIn<C>>): ScopeIn<C>;

    count<C extends Class>(type: C, selector?: SelectorIn<C>, options?: FindOptions<WrittenIn<C>>): Promise<number>;
    distinct<C extends Class>(type: C, field: string, selector?: SelectorIn<C>): Promise<unknown[]>;

    insert<C extends Class, Given extends InputIn<C> | readonly InputIn<C>[]>(
      type: C,
      given: Given,
      options?: Write.InsertOptions,
    ): Promise<Given>;
    insert<T extends object>(instances: Itself<T>, ...rest: Then<Write.InsertOptions, T>): void;
    insert<T extends object>(instances: Itself<T>, options?: Write.InsertOptions): Promise<T>;

    save<T extends object>(instance: Itself<T>, ...rest: Then<WriteOptions, T>): void;
    save<T extends object>(instance: Itself<T>, options?: WriteOptions): Promise<T>;

    update<C extends Class>(
      type: C,
      selector: SelectorIn<C>,
      change: Update<WrittenIn<C>>,
      options?: Write.UpdateOptions,
    ): Promise<Write.UpdateResult>;
    update<T extends object>(
      instance: Itself<T>,
      change: Update<Document>,
      options?: Write.UpdateOptions,
    ): Promise<Write.UpdateResult>;
    upsert<C extends Class>(
      type: C,
      selector: SelectorIn<C>,
      change: Update<WrittenIn<C>>,
      options?: Write.UpsertOptions,
    ): Promise<Write.UpdateResult>;

    remove<C extends Class>(type: C, selector: SelectorIn<C>, options?: Write.RemoveOptions): Promise<number>;
    remove<T extends object>(instances: Itself<T>, ...rest: Then<Write.RemoveOptions, number>): void;
    remove<T extends object>(instances: Itself<T>, options?: Write.RemoveOptions): Promise<number>;

    /** Makes collections, views and indexes match the models. Gives what it did, or with `dryRun` would do. */
    sync(models: Class | readonly Class[], ...rest: Then<SyncOptions, SyncAction[]>): void;
    sync(models: Class | readonly Class[], options?: SyncOptions): Promise<SyncAction[]>;
  }
}
