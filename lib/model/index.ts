// Gives the model layer's public names their types.
import type { Document } from "mongodb";
import type { Path, ValueAt } from "../query/path-types";
import { classesInUse } from "../record/definition/registry";
import type { ScopeArguments } from "../types/defining";
import type { FieldSpecs } from "../types/infer";
import type * as Types from "../types/model";
import type { ModelOptions } from "../types/model";
import type { AnyModel, WrittenOf } from "../types/model-scope";
import type { Declared, Plugin, PluginSpec } from "../types/plugin";
import type { BelongsTo, HasMany, HasManyThrough, HasOne, RelationByKey } from "../types/relations";
import { holderOfEmbedded } from "./embedded/instance";
import { Model as Implementation } from "./model";
import { PluginDefinition } from "./plugin";
import { relationOf } from "./relations/relation";
import { objectOfRow, rowOfObject } from "./rows";
import { loadModels as load } from "./yaml/load-models";

/**
 * The base of every model. `Model.define` makes a class with typed fields, validation, and saves that send only what
 * has changed.
 *
 * @example
 * ```ts
 * class Film extends Model.define("films", { title: { type: String, required: true }, year: Number }) {}
 * const film = await Film.create({ title: "Mon oncle Antoine" });
 * await film.update({ year: 1971 });
 * ```
 */
export const Model = Implementation as unknown as Types.ModelBase;
export type Model = Types.Model;

type Owner<Values> = {
  /** The owner's values. */
  readonly _: Values;
};

/**
 * Returns a scope of the rows of `model` whose `key` holds the owner's id. Return it from a getter, and `include` and
 * `whereHas` can use it by that getter's name.
 *
 * @example
 * ```ts
 * class Team extends Model.define("teams", { name: String }) {
 *   get players() {
 *     return hasMany(this, Player, "team_id");
 *   }
 * }
 * class Player extends Model.define("players", { team_id: { type: ObjectId, index: true } }) {}
 * ```
 */
export function hasMany<C extends AnyModel, Values = unknown>(
  owner: Owner<Values>,
  model: C,
  key: Path<WrittenOf<C>>,
  options?: {
    /** The owner's field that the key points at. Default: `_id`. */
    by?: Path<Values>;
    /** For a model's relation to itself: all descendants, and not only the children. */
    deep?: boolean;
  },
): HasMany<C>;

/**
 * Returns a scope of the rows of `model` that the rows of a third model tie to the owner. Return it from a getter. It
 * has `add` and `drop` for the ties.
 *
 * @example
 * ```ts
 * class Tag extends Model.define("tags", { label: String }) {}
 * class Tagging extends Model.define("taggings", { recipe_id: ObjectId, tag_id: ObjectId }) {}
 * class Recipe extends Model.define("recipes", { name: String }) {
 *   get tags() {
 *     return hasMany(this, Tag, { through: Tagging, from: "recipe_id", to: "tag_id" });
 *   }
 * }
 * ```
 */
export function hasMany<C extends AnyModel, Third extends AnyModel>(
  owner: Owner<unknown>,
  model: C,
  options: {
    /** The model whose rows are the ties. */
    through: Third;
    /** The tie's field that holds the owner's id. */
    from: Path<WrittenOf<Third>>;
    /** The tie's field that holds the related row's id. */
    to: Path<WrittenOf<Third>>;
  },
): HasManyThrough<C>;
export function hasMany(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("hasMany", owner, model, key, options);
}

/**
 * Returns a scope of the one row of `model` whose `key` holds the owner's id. Return it from a getter. Only a unique
 * index keeps a second row out.
 *
 * @example
 * ```ts
 * class Account extends Model.define("accounts", { login: String }) {
 *   get profile() {
 *     return hasOne(this, Profile, "account_id");
 *   }
 * }
 * class Profile extends Model.define("profiles", { account_id: { type: ObjectId, unique: true } }) {}
 * ```
 */
export function hasOne<C extends AnyModel, Values = unknown>(
  owner: Owner<Values>,
  model: C,
  key: Path<WrittenOf<C>>,
  options?: {
    /** The owner's field that the key points at. Default: `_id`. */
    by?: Path<Values>;
  },
): HasOne<C>;
export function hasOne(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("hasOne", owner, model, key, options);
}

type EmbeddedOwner<Values> = {
  /** The embedded object's values. */
  readonly "~values": Values;
};

/** True where there is an array at the key, or on the way to it. */
type HoldsMany<Values, Key> = string extends keyof Values
  ? false
  : Key extends `${infer Head}.${infer Rest}`
    ? IsArray<ValueAt<Values, Head>> extends true
      ? true
      : HoldsMany<NonNullable<ValueAt<Values, Head>>, Rest>
    : IsArray<ValueAt<Values, Key>>;

/** The paths into a row's Maps. */
type EntryPath<Values> = {
  [Name in keyof Values & string]: NonNullable<Values[Name]> extends ReadonlyMap<string, unknown>
    ? `${Name}.${string}`
    : never;
}[keyof Values & string];

type IsArray<Value> = [Value] extends [never] ? false : NonNullable<Value> extends unknown[] ? true : false;

/**
 * Returns a scope of the row of `model` whose id is in the owner's `key`, or of the rows if that key is an array.
 * Return it from a getter, of a model or of an embedded class.
 *
 * @example
 * ```ts
 * class Review extends Model.define("reviews", { author_id: ObjectId }) {
 *   get author() {
 *     return belongsTo(this, User, "author_id");
 *   }
 * }
 * ```
 */
export function belongsTo<Values, C extends AnyModel, Key extends Path<Values> | EntryPath<Values>, M = unknown>(
  owner: (Owner<Values> | EmbeddedOwner<Values>) & M,
  model: C,
  key: Key,
  options?: {
    /** The field of `model` that the key points at. Default: `_id`. */
    by?: Path<WrittenOf<C>>;
  },
): RelationByKey<BelongsTo<C, HoldsMany<Values, Key>>, M, Key, Values[Key & keyof Values]>;

/**
 * Returns a scope of the owner's ancestors, the nearest first: the row that its `key` points at, the row that this
 * one's points at, and so on. Return it from a getter.
 *
 * @example
 * ```ts
 * class Category extends Model.define("categories", { name: String, parent_id: ObjectId }) {
 *   get ancestors() {
 *     return belongsTo(this, Category, "parent_id", { deep: true });
 *   }
 * }
 * ```
 */
export function belongsTo<Values, C extends AnyModel>(
  owner: Owner<Values>,
  model: C,
  key: Path<Values>,
  options: {
    /** Follows the key from row to row, until it ends. */
    deep: true;
    /** The field of `model` that the key points at. Default: `_id`. */
    by?: Path<WrittenOf<C>>;
  },
): HasMany<C>;

/**
 * Returns a scope of the row that the owner's `key` points at, in the model that the owner's field `type` names. Return
 * it from a getter.
 *
 * @example
 * ```ts
 * class Report extends Model.define("reports", { target_id: ObjectId, target_type: String }) {
 *   get target() {
 *     return belongsTo(this, { post: Post, comment: Comment }, "target_id", { type: "target_type" });
 *   }
 * }
 * ```
 */
export function belongsTo<
  Values,
  Models extends Record<string, AnyModel>,
  Key extends Path<Values> = Path<Values>,
  M = unknown,
>(
  owner: (Owner<Values> | EmbeddedOwner<Values>) & M,
  models: Models,
  key: Key,
  options: {
    /** The owner's field that holds the name of one of the models. */
    type: Path<Values>;
    /** The field of each model that the key points at. Default: `_id`. */
    by?: string;
  },
): RelationByKey<
  BelongsTo<Models[keyof Models], Path<Values> extends Key ? false : HoldsMany<Values, Key>>,
  M,
  Key,
  Values[Key & keyof Values]
>;
export function belongsTo(owner: unknown, model: unknown, key: unknown, options?: unknown): unknown {
  return relationOf("belongsTo", owner, model, key, options);
}

/**
 * Bundles fields, scopes, methods and set-up that several models share, for their option `plugins`.
 *
 * @example
 * ```ts
 * const publishable = plugin({
 *   fields: { live: { type: Boolean, default: false } },
 *   scopes: { published: (rows) => rows.where({ live: true }) },
 * });
 * class Page extends Model.define("pages", { title: String }, { plugins: [publishable] }) {}
 * ```
 */
export function plugin<const F extends FieldSpecs, Scopes = unknown, Methods = unknown>(
  spec: PluginSpec<F, Scopes, Methods>,
): Plugin<Declared<F>, ScopeArguments<Scopes>, Methods>;
export function plugin(spec: unknown): unknown {
  return new PluginDefinition(spec);
}

/**
 * Returns the model's instance or the embedded object that holds an embedded object, or `undefined` if nothing holds
 * it.
 *
 * @example
 * ```ts
 * const owner = user.address && parentOf<User>(user.address);
 * ```
 */
export function parentOf<Parent = Document>(embedded: { readonly "~values": unknown }): Parent | undefined {
  return holderOfEmbedded(embedded) as Parent | undefined;
}

/**
 * Lists the models that have a collection. A subclass is among them once it has been used.
 *
 * @example
 * ```ts
 * await db.sync(models());
 * ```
 */
export function models(): Types.LoadedModel[] {
  return classesInUse().flatMap(({ isModel, type }) => (isModel ? [type as Types.LoadedModel] : []));
}

/**
 * Returns the object that loading this stored row would make, such as a row from a cache or a queue. It does no I/O, so
 * it runs no hook and follows no reference.
 *
 * @example
 * ```ts
 * const cached = fromRow(Post, { _id: id, title: "Curds" });
 * ```
 */
export function fromRow<T extends object>(type: abstract new (...args: never[]) => T, row: Document): T {
  return objectOfRow(type, row) as T;
}

/**
 * Returns the row that saving this object would store, before any hook. It does no I/O.
 *
 * @example
 * ```ts
 * const row = toRow(post);
 * ```
 */
export function toRow(object: object): Document {
  return rowOfObject(object);
}

/**
 * Makes a model of each YAML file in a folder, and returns the models by class name. The options apply to every model.
 *
 * @example
 * ```ts
 * const { Author, Book } = loadModels("config/models", { timestamps: true });
 * ```
 * @throws {ConfigError} with the file and line, if a file has a mistake.
 */
export function loadModels(folder: string, options?: Omit<ModelOptions, "name">): Record<string, Types.LoadedModel> {
  return load(folder, options) as unknown as Record<string, Types.LoadedModel>;
}
