// What a relation's getter gives.

import type { Callback } from "./callback";
import type { AnyModel, ModelScope } from "./model-scope";

export type HasMany<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasMany";
  /** The rows, if they were included. */
  readonly loaded: InstanceType<C>[] | undefined;
};

type RowOrId<C extends AnyModel> =
  InstanceType<C> | string | number | bigint | Date | Uint8Array | { _bsontype: string };

export type HasManyThrough<C extends AnyModel> = {
  /** Ties a row to the owner, unless it is tied already. */
  add(row: RowOrId<C>, callback: Callback<void>): void;
  add(row: RowOrId<C>): Promise<void>;
  /** Unties it, and says whether it was tied. The row itself stays. */
  drop(row: RowOrId<C>, callback: Callback<boolean>): void;
  drop(row: RowOrId<C>): Promise<boolean>;
} & HasMany<C>;

export type HasOne<C extends AnyModel> = ModelScope<C> & {
  readonly "~relation": "hasOne";
  /** The row or `null`, if it was included. */
  readonly loaded: InstanceType<C> | null | undefined;
};

export type BelongsTo<C extends AnyModel, Many = false> = ModelScope<C> & {
  readonly "~relation": "belongsTo";
  /** The row, or the rows for a key that is an array, if they were included. */
  readonly loaded: (Many extends true ? InstanceType<C>[] : InstanceType<C> | null) | undefined;
  set(row: (Many extends true ? readonly RowOrId<C>[] : RowOrId<C>) | null): void;
};
