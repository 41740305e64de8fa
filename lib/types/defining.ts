// The calls that make a model's class, and how its types are inferred from their arguments.

import type { Document } from "mongodb";
import type { Path } from "../query/path-types";
import type { AndFields } from "./extending";
import type { SoftDeleteOptions, TimestampOptions } from "./hooks";
import type { FieldSpecs, Hiding, Misspelt, ValuesOf, WithAutomatic, WithOptional } from "./infer";
import type { ModelClass, ModelOptions, OptionalStatics } from "./model";
import type { AnyModel, InputOf, ModelScope, ScopesOf, Typed, WithSoftDelete, WrittenOf } from "./model-scope";
import type { AsInMongoose, MongooseOptions, MongooseStamps, VersionKeyOf } from "./mongoose";
import type { NoCall, NoMore, OrOwn } from "./own-statics";
import type { OfPlugins, Plugin } from "./plugin";
import type { SoftDeleteStatics } from "./statics";
import type { ShardKeyOf } from "./sync";
import type { TenantOptions } from "./tenant";

/** On `Model` itself. */
export interface Defining {
  /**
   * Returns a class to extend, whose instances are the rows of a collection. The types of instances, filters and inputs
   * are inferred from the fields.
   *
   * @example
   * ```ts
   * class Film extends Model.define(
   *   "films",
   *   { title: { type: String, required: true }, year: Number, genres: [String] },
   *   { timestamps: true, scopes: { since: (films, year: number) => films.where({ year: { $gte: year } }) } },
   * ) {}
   * const recent = await Film.since(2020).all();
   * ```
   * @throws {ConfigError} if a field or an option is wrong.
   */
  define<
    const F extends FieldSpecs,
    // With `{}` as its default, the first parameter of a scope would be `any`.
    Scopes extends ScopeSpecs<
      ScopeFor<
        AllFields<F, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose>,
        Turned<SoftDelete, Discriminator, Mongoose>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
    const Mongoose extends boolean | MongooseOptions = false,
    Tenant extends keyof F & string = never,
    Author = never,
  >(
    collection: string,
    fields: F & NoInfer<Misspelt<F>>,
    options?: Omit<ModelOptions, "shardKey"> &
      Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant, Author> &
      Sharded<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins>,
  ): Defined<
    AllFields<
      Given<F, Tenant>,
      Stamps,
      Versioned | Audited<Author>,
      Lock,
      SoftDelete,
      Discriminator,
      Plugins,
      Mongoose
    >,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator, Mongoose>
  >;

  /**
   * Returns a base class with no collection. The models that its `define` makes share its fields, options, scopes and
   * methods.
   *
   * @example
   * ```ts
   * class Owned extends Model.extend({ owner_id: ObjectId }, { timestamps: true }) {}
   * class Note extends Owned.define("notes", { text: String }) {}
   * ```
   */
  extend<
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeFor<
        AllFields<F, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose>,
        Turned<SoftDelete, Discriminator, Mongoose>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
    Own = never,
    const Mongoose extends boolean | MongooseOptions = false,
    Tenant extends keyof F & string = never,
    Author = never,
  >(
    fields: F & NoInfer<Misspelt<F>>,
    options?: OrOwn<
      ModelOptions &
        Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant, Author>,
      Own
    >,
    ...none: NoMore<Own>
  ):
    | NoInfer<Own>
    | Defined<
        AllFields<
          Given<F, Tenant>,
          Stamps,
          Versioned | Audited<Author>,
          Lock,
          SoftDelete,
          Discriminator,
          Plugins,
          Mongoose
        >,
        Scopes,
        Plugins,
        Turned<SoftDelete, Discriminator, Mongoose> | "base"
      >;
  extend<Own = never>(...none: NoCall<Own>): Own;
}

/** On a class that was defined. */
export interface Extending {
  /**
   * Returns a subclass with more fields and scopes, in the same collection. There it takes only the options `name`,
   * `scopes`, `plugins`, `indexes`, `sort` and `perPage`.
   *
   * @example
   * ```ts
   * class LinkPost extends Post.extend({ url: { type: String, required: true } }) {}
   * ```
   */
  extend<
    C extends AnyModel,
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeBelow<
        C,
        Added<C, F, AllFields<F, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Inherited<C, Mongoose>>>,
        Turned<SoftDelete, Discriminator, Mongoose>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
    Own = never,
    const Mongoose extends boolean | MongooseOptions = false,
    Tenant extends keyof F & string = never,
    Author = never,
  >(
    this: C,
    fields: F & NoInfer<Misspelt<F>>,
    options?: OrOwn<
      ModelOptions &
        Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant, Author>,
      Own
    >,
    ...none: NoMore<Own>
  ):
    | NoInfer<Own>
    | Derived<
        C,
        AddedFields<
          C,
          F,
          Stamps,
          Versioned | Audited<Author>,
          Lock,
          SoftDelete,
          Discriminator,
          Plugins,
          Mongoose,
          Tenant
        >,
        Scopes,
        Plugins,
        Turned<SoftDelete, Discriminator, Mongoose>
      >;
  extend<Own = never>(...none: NoCall<Own>): Own;
}

/** On a base with no collection. */
export interface BaseStatics {
  /**
   * Returns a class to extend, which has a collection and this base's fields, options, scopes and methods.
   *
   * @example
   * ```ts
   * class Owned extends Model.extend({ owner_id: ObjectId }) {}
   * class Note extends Owned.define("notes", { text: String }) {}
   * ```
   */
  define<
    C extends AnyModel,
    const F extends FieldSpecs,
    Scopes extends ScopeSpecs<
      ScopeBelow<
        C,
        Added<C, F, AllFields<F, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Inherited<C, Mongoose>>>,
        Turned<SoftDelete, Discriminator, Mongoose>
      >
    >,
    const Stamps extends boolean | TimestampOptions = false,
    Versioned extends boolean = false,
    Lock extends boolean = false,
    const SoftDelete extends boolean | SoftDeleteOptions = false,
    const Discriminator extends string = never,
    const Plugins extends readonly Plugin[] = [],
    const Mongoose extends boolean | MongooseOptions = false,
    Tenant extends keyof F & string = never,
    Author = never,
  >(
    this: C,
    collection: string,
    fields: F & NoInfer<Misspelt<F>>,
    options?: Omit<ModelOptions, "shardKey"> &
      Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant, Author> &
      Sharded<F, Stamps, Versioned | Lock, SoftDelete, Discriminator, Plugins, Path<WrittenOf<C>>>,
  ): Derived<
    C,
    AddedFields<C, F, Stamps, Versioned | Audited<Author>, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant>,
    Scopes,
    Plugins,
    Turned<SoftDelete, Discriminator, Mongoose>
  >;
}

export type ScopeSpecs<S> = Record<string, (rows: S, ...args: never[]) => unknown>;

/** The scope that a named scope is given. The class is not there yet, so its rows are bare values. */
export type ScopeFor<F, Options = never> = BareScope<
  ValuesOf<F, "read">,
  ValuesOf<F, "write">,
  ValuesOf<F, "create">,
  unknown,
  OptionalStatics<Options>
>;

type ScopeBelow<C extends AnyModel, F, Options> = BareScope<
  AndFields<InstanceType<C>["_"], F, "read">,
  AndFields<WrittenOf<C>, F, "write">,
  AndFields<InputOf<C>, F, "create">,
  ScopesOf<C>,
  OptionalStatics<Options> & WithSoftDelete<C, SoftDeleteStatics>
>;

/**
 * A scope whose rows are bare values.
 *
 * @hidden
 */
type BareScope<Values, Written, Input, Scopes, More> = ModelScope<
  Typed<Written, Input, Scopes> & (new () => Values & { _: Values }) & More
>;

/** Only the arguments are kept, so that a user's declaration file does not spell out each scope's chain. */
export type ScopeArguments<Scopes> = string extends keyof Scopes
  ? unknown
  : { [K in keyof Scopes]: Scopes[K] extends (rows: never, ...args: infer Args) => unknown ? Args : never };

/** The options that types are inferred from. */
interface Inferred<Scopes, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Mongoose, Tenant, Author> {
  /**
   * Named scopes, which chain on the class, its scopes and its relations. Each gets a scope and its own arguments, and
   * returns a narrower scope.
   */
  readonly scopes?: Scopes;
  /** Declares and keeps `created_at` and `updated_at`. An object renames those fields. */
  readonly timestamps?: Stamps;
  /** Keeps each row's old states for `history` and `restore`, and declares `_version`. */
  readonly versioned?: Versioned;

  /**
   * Returns the author of a write from its context. Each version then records its author and its time, for `trail`. It
   * turns on `versioned`.
   */
  readonly audit?: (context: Document) => Author;

  /**
   * Makes a save throw a `ConflictError` if the row was updated after the instance was loaded. It declares `_version`.
   */
  readonly lock?: Lock;

  /**
   * Makes `remove` mark rows with a `deleted_at` date, and hides those rows. It adds `withDeleted`, `onlyDeleted`,
   * `undelete` and `purge`.
   */
  readonly softDelete?: SoftDelete;
  /**
   * Stores rows as Mongoose does, so that both libraries can write them: with `__v`, an `_id` for each object in an
   * array, and `[]` for an array with no value. An object describes a schema that differs from Mongoose's defaults.
   */
  readonly mongoose?: Mongoose;
  /**
   * Has tenants share the collection. Every read and write sees only the rows of the context's tenant, and new rows get
   * that tenant.
   */
  readonly tenant?: TenantOptions<Tenant & string>;
  /** Names the field that says which variant a row is. Each subclass claims a value with `variant`. */
  readonly discriminator?: Discriminator;

  /**
   * Adds the fields, scopes, methods and set-up of these plugins. Write an array literal, so that their types are
   * inferred.
   */
  readonly plugins?: Plugins;
}

/** An interface, so that the fields' paths are worked out only for a model that has a shard key. */
interface Sharded<
  F,
  Stamps,
  Versioned,
  SoftDelete,
  Discriminator extends string,
  Plugins,
  OfBase extends PropertyKey = never,
> {
  /**
   * The fields by which a cluster spreads the rows over its shards. A row is then known by these and its `_id`
   * together.
   */
  readonly shardKey?: NoInfer<
    ShardKeyOf<
      | OfBase
      | Path<ValuesOf<AllFields<F, Stamps, Versioned, false, SoftDelete, Discriminator, Plugins, false>, "write">>
    >
  >;
}

type AllFields<
  F,
  Stamps,
  Versioned,
  Lock,
  SoftDelete,
  Discriminator extends string,
  Plugins,
  Mongoose,
> = Mongoose extends false
  ? WithAutomatic<WithOptional<F & OfPlugins<Plugins, "fields">, SoftDelete, Discriminator>, Stamps, Versioned | Lock>
  : WithAutomatic<
      WithOptional<
        AsInMongoose<F & OfPlugins<Plugins, "fields">> & Omit<VersionKeyOf<Mongoose>, keyof F>,
        SoftDelete,
        Discriminator
      >,
      MongooseStamps<Stamps>,
      Versioned | ([Mongoose] extends [{ versionKey: false }] ? Lock : never)
    >;

/**
 * A class whose base has the option `mongoose` has its version key already.
 *
 * @hidden
 */
type Inherited<C, Mongoose> = C extends { readonly "~mongoose": true } ? { versionKey: never } : Mongoose;

/**
 * The tenant is given to every row, as a default is.
 *
 * @hidden
 */
type Given<F, Tenant> = [Tenant] extends [never]
  ? F
  : {
      [K in keyof F]: K extends Tenant
        ? (F[K] extends { type: unknown } ? F[K] : { type: F[K] }) & { default: 0 }
        : F[K];
    };

/** An audit turns on `versioned`. */
type Audited<Author> = [Author] extends [never] ? false : true;

/**
 * What a base has already, such as its `_id`, is replaced only by a field that was declared again. It is conditional, or
 * the compiler would spend many seconds on the keys of fields that it does not know yet.
 */
type Added<C extends AnyModel, F, All> = All extends unknown ? Omit<All, Exclude<keyof WrittenOf<C>, keyof F>> : never;

type Turned<SoftDelete, Discriminator, Mongoose> =
  | (Mongoose extends false ? never : "mongoose")
  | (SoftDelete extends false ? never : "softDelete")
  | (Discriminator extends string ? "discriminator" : never);

/** It is conditional so that the result goes by the name `ModelClass`, which users' declaration files can import. */
type Defined<F, Scopes, Plugins = [], Options = never> = F extends unknown
  ? ModelClass<
      ValuesOf<F, "read">,
      ValuesOf<F, "write">,
      ValuesOf<F, "create">,
      ScopeArguments<Scopes> & OfPlugins<Plugins, "scopes">,
      Hiding<F> & OfPlugins<Plugins, "methods">,
      Options
    >
  : never;

/** The fields that a class adds to its base `C`: those declared, and those that its options bring. */
type AddedFields<
  C extends AnyModel,
  F,
  Stamps,
  Versioned,
  Lock,
  SoftDelete,
  Discriminator extends string,
  Plugins,
  Mongoose,
  Tenant,
> = Given<
  Added<C, F, AllFields<F, Stamps, Versioned, Lock, SoftDelete, Discriminator, Plugins, Inherited<C, Mongoose>>>,
  Tenant
>;

type Derived<C extends AnyModel, F, Scopes, Plugins, Options> = F extends unknown
  ? ModelClass<
      AndFields<InstanceType<C>["_"], F, "read">,
      AndFields<WrittenOf<C>, F, "write">,
      AndFields<InputOf<C>, F, "create">,
      ScopeArguments<Scopes> & OfPlugins<Plugins, "scopes"> & ScopesOf<C>,
      Hiding<F> & OfPlugins<Plugins, "methods">,
      Options,
      C
    >
  : never;
