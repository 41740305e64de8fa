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
export type BelongsTo<C extends AnyModel, Many = false> = ModelScope<C> & {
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
};

/**
 * What `belongsTo` returns: the relation `R`, which is also the key if the owner `M` has a getter of the key's name. Only a
 * getter makes a field read-only, and asking for the getter's type instead would be circular.
 *
 * @hidden
 */
export type RelationByKey<R, M, Key, Value> = M extends unknown
  ? (<T>() => T extends { [K in keyof Pick<M, Key & keyof M>]: 0 } ? 1 : 2) extends <T>() => T extends {
      -readonly [K in keyof Pick<M, Key & keyof M>]: 0;
    }
      ? 1
      : 2
    ? R
    : R & NonNullable<Value>
  : R;
