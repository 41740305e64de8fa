import type { CollationOptions, Document, ObjectId } from "mongodb";
import type { IndexKeys, IndexOptions } from "../query/index-keys";
import type { Direction } from "../query/sort";
import type { BaseStatics, Defining, Extending } from "./defining";
import type { Embedding } from "./embedded";
import type { InstanceOf, StaticsOf } from "./extending";
import type { SoftDeleteOptions, TimestampOptions } from "./hooks";
import type { Instance } from "./instance";
import type { AnyModel, ArgumentsOf, ModelScope, Typed } from "./model-scope";
import type { MongooseOptions } from "./mongoose";
import type { OwnStatics } from "./own-statics";
import type { Plugin } from "./plugin";
import type { SoftDeleteStatics, Statics, VariantStatics } from "./statics";
import type { CappedOptions, TimeSeriesOptions } from "./sync";
import type { TenantOptions } from "./tenant";
import type { AuthorOf } from "./trail";

export type WithId<Values> = "id" extends keyof Values
  ? Values
  : Values & {
      /** The `_id` as a string. */
      readonly id: string;
    };

/** The statics that a class has only with an option, or as a base with no collection. */
export type OptionalStatics<Options> = [Options] extends [never]
  ? unknown
  : ("softDelete" extends Options ? SoftDeleteStatics : unknown) &
      ("discriminator" extends Options ? VariantStatics : unknown) &
      ("mongoose" extends Options ? { readonly "~mongoose": true } : unknown) &
      ("base" extends Options ? BaseStatics : unknown);

/**
 * The class that `Model.define` or `extend` returns. `Members` is what else its instances have, and `Base` the class
 * that it extends.
 */
export type ModelClass<Values, Written, Input, Scopes, Members = unknown, Options = never, Base = unknown> = (new (
  values?: Input,
) => WithId<Values> & Instance<Values, Input> & Members & InstanceOf<Base>) &
  Typed<Written, Input, Scopes> & {
    [K in keyof Scopes]: <C extends AnyModel>(this: C, ...args: ArgumentsOf<Scopes[K]>) => ModelScope<C>;
  } & Statics<Written, Input, WithId<Values> & Instance<Values, Input>> &
  Extending &
  Pick<OwnStatics, "extend" | "dependsOn"> &
  OptionalStatics<Options> &
  StaticsOf<Base, keyof Statics<unknown, unknown, unknown> | keyof Scopes | "extend" | "~types">;

export interface Model extends Instance {
  /** The row's id. A new instance gets it when it is stored. */
  _id: ObjectId;
  /** The `_id` as a string. */
  readonly id: string;
}

export type ModelBase = ModelConstructor &
  Typed<Document, Document, unknown> &
  Statics<Document, Document, Model> &
  Defining &
  Embedding &
  Pick<OwnStatics, keyof OwnStatics>;

interface ModelConstructor {
  /**
   * Makes an instance of the values, with its defaults. Nothing is stored until you call `save`.
   *
   * @example
   * ```ts
   * const draft = new Post({ title: "Curds" });
   * await draft.save();
   * ```
   */
  new (values?: Document): Model;
  /** The prototype of every model's instances. */
  readonly prototype: Model;
}

/** A model from `loadModels` or `models()`, whose fields, scopes and relations the compiler cannot know. */
export type LoadedModel = (new (values?: Document) => Model & Document) &
  Typed<Document, Document, Record<string, unknown[]>> &
  Statics<Document, Document, Model> &
  Pick<OwnStatics, "dependsOn"> &
  Document;

/** The options of `Model.define`. */
export interface ModelOptions {
  /** Identifies the model in place of its class's name. Give it if the class is nameless or minified. */
  readonly name?: string;
  /** Names the configuration to use. Default: the default configuration. */
  readonly database?: string;
  /** Declares and keeps `created_at` and `updated_at`. An object renames those fields. */
  readonly timestamps?: boolean | TimestampOptions;
  /** Keeps each row's old states for `history` and `restore`, and declares `_version`. */
  readonly versioned?: boolean;

  /**
   * Returns the author of a write from its context. Each version then records its author and its time, for `trail`. It
   * turns on `versioned`.
   */
  readonly audit?: AuthorOf;

  /**
   * Makes a save throw a `ConflictError` if the row was updated after the instance was loaded. It declares `_version`.
   */
  readonly lock?: boolean;

  /**
   * Makes `remove` mark rows with a `deleted_at` date, and hides those rows. It adds `withDeleted`, `onlyDeleted`,
   * `undelete` and `purge`.
   */
  readonly softDelete?: boolean | SoftDeleteOptions;
  /**
   * Stores rows as Mongoose does, so that both libraries can write them: with `__v`, an `_id` for each object in an
   * array, and `[]` for an array with no value. An object describes a schema that differs from Mongoose's defaults.
   */
  readonly mongoose?: boolean | MongooseOptions;
  /** With `"drop"`, keys that are not declared are left out of the values of a write. Default: `"refuse"`, which throws. */
  readonly undeclared?: "drop" | "refuse";
  /**
   * Has tenants share the collection. Every read and write sees only the rows of the context's tenant, and new rows get
   * that tenant.
   */
  readonly tenant?: TenantOptions;
  /** Names the field that says which variant a row is. Each subclass claims a value with `variant`. */
  readonly discriminator?: string;

  /**
   * Adds the fields, scopes, methods and set-up of these plugins. Write an array literal, so that their types are
   * inferred.
   */
  readonly plugins?: readonly Plugin[];
  /**
   * The fields by which a cluster spreads the rows over its shards. A row is then known by these and its `_id` together.
   *
   * @example
   * ```ts
   * class Order extends Model.define("orders", { shop: String, total: Number }, { shardKey: { shop: 1 } }) {}
   * ```
   */
  readonly shardKey?: Readonly<Record<string, 1 | "hashed">>;
  /** Makes the collection a time series. Call `db.sync` before its first write. */
  readonly timeseries?: TimeSeriesOptions;
  /** Makes the collection keep only its newest rows. Call `db.sync` before its first write. */
  readonly capped?: CappedOptions;
  /** Sets how the collection's queries and indexes compare text. Call `db.sync` before its first write. */
  readonly collation?: CollationOptions;
  /** The order of a query that has no sort of its own. */
  readonly sort?: Readonly<Record<string, Direction>> | readonly (readonly [string, Direction])[];
  /** The default size of a page of `paginate` and `scroll`. Default: 20. */
  readonly perPage?: number;
  /** The indexes that `db.sync` creates. Each is its keys, `[keys, options]` or `{ keys, ...options }`. */
  readonly indexes?: readonly (
    | IndexKeys
    | readonly [IndexKeys, IndexOptions]
    | ({
        /** The index's fields, each with a direction or a kind such as `"text"`. */
        keys: IndexKeys;
      } & IndexOptions)
  )[];
  /** Makes the model a read-only view on this model, or on the collection of this name. `db.sync` creates the view. */
  readonly viewOn?: string | object;
  /** The stages of the view. They are sent as written, so they need stored names and real types. */
  readonly pipeline?: readonly Document[];
}
