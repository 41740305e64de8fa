// What a relation's getter gives.

import type { ConvertedIn, ValueAt } from "../query/path-types";
import type { Callback } from "./callback";
import type { AnyModel, ModelScope, WrittenOf } from "./model-scope";

/** The relation that `hasMany` returns: a scope of the related rows. */
export type HasMany<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasMany";
  /** The related rows if `include` has loaded them, and otherwise `undefined`. */
  readonly loaded: InstanceType<C>[] | undefined;
};

/**
 * An instance, or its id.
 *
 * @hidden
 */
type RowOrId<C extends AnyModel> =
  | InstanceType<C>
  | string
  | number
  | bigint
  | Date
  | Uint8Array
  | ConvertedIn<ValueAt<WrittenOf<C>, "_id">>
  | { _bsontype: string };

/** The relation that `hasMany` returns for `through`: a scope of the rows that a third model ties to the owner. */
export type HasManyThrough<C extends AnyModel> = {
  /**
   * Ties a row or an id to the owner by creating a row of the third model, unless the two are tied already.
   *
   * @example
   * ```ts
   * await user.likes.add(post);
   * ```
   */
  add(row: RowOrId<C>, callback: Callback<void>): void;
  add(row: RowOrId<C>): Promise<void>;

  /**
   * Removes the tie to a row or an id, and resolves to whether there was one. The related row itself stays.
   *
   * @example
   * ```ts
   * const wasLiked = await user.likes.drop(post);
   * ```
   */
  drop(row: RowOrId<C>, callback: Callback<boolean>): void;
  drop(row: RowOrId<C>): Promise<boolean>;
} & HasMany<C>;

/** The relation that `hasOne` returns: a scope of the related row. */
export type HasOne<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasOne";
  /** The related row or `null` if `include` has loaded it, and otherwise `undefined`. */
  readonly loaded: InstanceType<C> | null | undefined;
};

/** The relation that `belongsTo` returns: a scope of the row that the owner's key points at. */
export type BelongsTo<C extends AnyModel, Many = false, Owner = unknown, Key = never> = ModelScope<C> & {
  readonly "~relation": "belongsTo";

  /**
   * The related row or `null` if `include` has loaded it, and otherwise `undefined`. For a key that is an array, it is
   * an array.
   */
  readonly loaded: (Many extends true ? InstanceType<C>[] : InstanceType<C> | null) | undefined;

  /**
   * Sets the owner's key from a saved row, an id or `null`, or from an array of them for a key that is an array. Call
   * `save` to store it.
   *
   * @example
   * ```ts
   * post.author.set(user);
   * await post.save();
   * ```
   */
  set(row: (Many extends true ? readonly RowOrId<C>[] : RowOrId<C>) | null): void;
} & AlsoKey<Owner, Key>;

/**
 * A getter that has its key's name overrides that field, and so has to have the field's type too. Only a getter makes a
 * field read-only. Asking for the getter's type instead would be circular.
 */
type AlsoKey<M, Key> = M extends { readonly _: infer Values }
  ? (<T>() => T extends { [K in keyof Pick<M, Key & keyof M>]: 0 } ? 1 : 2) extends <T>() => T extends {
      -readonly [K in keyof Pick<M, Key & keyof M>]: 0;
    }
      ? 1
      : 2
    ? unknown
    : NonNullable<Values[Key & keyof Values]>
  : unknown;
