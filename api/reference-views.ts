// Lists, for the reference, the members of values that are made of several types. A view takes the place of the export of
// its name. With a description it is a page, and otherwise it keeps that export's comment and place.
import type * as Poutine from "poutine";

type Document = Poutine.Document;
type SomeModel = Poutine.ModelClass<Document, Document, Document, unknown>;
type WithOptions = Poutine.ModelClass<
  Document,
  Document,
  Document,
  unknown,
  unknown,
  "softDelete" | "discriminator" | "base"
>;
type Beyond<Type, Base> = Omit<Type, keyof Base>;

/**
 * The base of every model. These calls make classes, which then have the [statics](ModelStatics.md) of a model.
 *
 * @interface
 */
export type Model = Pick<typeof Poutine.Model, "extend"> & Beyond<typeof Poutine.Model, SomeModel>;

/**
 * The members of a model's class, such as `Post`, beside its named scopes. A class has `withDeleted`, `onlyDeleted`,
 * `undelete` and `purge` with the option `softDelete`, `variant` with `discriminator`, and `define` if it is a base with no collection.
 *
 * @interface
 */
export type ModelStatics = WithOptions;

/**
 * The members of a model's instance, such as `post`, beside its fields.
 *
 * @interface
 */
export type Instance = Poutine.Model;

/**
 * What a model's scope has beyond the calls of any [scope](Scope.md), and beside the model's named scopes.
 *
 * @interface
 */
export type ModelScope = Pick<Poutine.ModelScope<SomeModel>, "fields"> &
  Beyond<Poutine.ModelScope<SomeModel>, Poutine.Scope>;

/**
 * What a relation has beyond the calls of a [model's scope](ModelScope.md). `set` belongs to `belongsTo`, and `add` and
 * `drop` to `hasMany` with `through`.
 *
 * @interface
 */
export type Relation = Beyond<Poutine.BelongsTo<SomeModel>, Poutine.ModelScope<SomeModel>> &
  Beyond<Poutine.HasManyThrough<SomeModel>, Poutine.HasMany<SomeModel>>;

/**
 * The members of a class from `Model.embedded`. It has `variant` with the option `discriminator`.
 *
 * @interface
 */
export type EmbeddedClass = Poutine.EmbeddedClass<Document, Document, Document, unknown, "discriminator">;

/**
 * How the collection of a persisted class, from `db.collection(Class)`, differs from any [collection](Collection.md).
 *
 * @interface
 */
export type ClassCollection = Pick<Poutine.ClassCollection<Document>, "before" | "after" | "guard"> &
  Beyond<Poutine.ClassCollection<Document>, Poutine.Collection>;

/** @interface */
export type Archived = Poutine.Archived<unknown>;

/** @interface */
export type FeedEvent = Omit<Poutine.FeedEvent, never>;

/** @interface */
export type ModelOptions = NonNullable<Parameters<typeof Poutine.Model.define>[2]>;
