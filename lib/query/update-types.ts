import type { Decimal128, Document, Long, Timestamp } from "mongodb";
import type { GivenFilter, ItemCondition, TopLevel } from "./filter-types";
import type { IdOf, IsLoose, ItemOf, UpdatePath, ValueAt, Where } from "./path-types";

/** A row to store: its `_id` is optional. */
export type Insertable<T> =
  IsLoose<T> extends true ? T : T extends unknown ? Omit<T, "_id"> & { _id?: IdOf<T> } : never;

type Numeric = number | bigint | Long | Decimal128;

type Item<V> = ItemOf<NonNullable<V>>;
type Placing = { $position?: number; $slice?: number; $sort?: 1 | -1 | Document };
type Added<I, Modifiers> = I | ({ $each: readonly I[] } & Modifiers);
type Pulled<I> = I | ItemCondition<I> | (I extends string ? RegExp : never);

/**
 * The same values as `V`. The compiler's message for a wrong value names only the type that was expected, and keeps
 * the name and the arguments of a union.
 */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- the name is there to be shown
export type FieldValue<_Name, V> = V | (V & Tagged);
type Tagged = { readonly "~field"?: never };

export type FieldValues<T> = { [K in keyof T]: FieldValue<K, T[K]> };

/** A value that is `undefined` is not sent. */
type Values<T> = { [P in UpdatePath<T>]?: FieldValue<P, ValueAt<T, P> | undefined> } | TopLevel<T>;
type Amounts<T> = { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, Numeric, Numeric> };
type Additions<T, Modifiers> = {
  [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Added<Item<ValueAt<T, P>>, Modifiers>>;
};

interface Operators<T> {
  $set?: Values<T>;
  $setOnInsert?: Values<T>;
  $min?: Values<T>;
  $max?: Values<T>;
  $inc?: Amounts<T>;
  $mul?: Amounts<T>;
  $push?: Additions<T, Placing>;
  $addToSet?: Additions<T, unknown>;
  $pull?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Pulled<Item<ValueAt<T, P>>>> };
  $pullAll?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], readonly Item<ValueAt<T, P>>[]> };
  $pop?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], 1 | -1> };
  $unset?: { [P in UpdatePath<T>]?: "" | 1 | true };
  $currentDate?: {
    [P in UpdatePath<T>]?: Where<ValueAt<T, P>, Date | Timestamp, true | { $type: "date" | "timestamp" }>;
  };
  $bit?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, Numeric, { and?: Numeric; or?: Numeric; xor?: Numeric }> };
  $rename?: Record<string, UpdatePath<T>>;
}

/** Update operators, or a pipeline. */
export type Update<T> = (IsLoose<T> extends true ? Document : Operators<T>) | readonly Document[];

/** An upsert's replacement may leave out what the filter supplies. */
export type Upsert<T, Whole = Insertable<T>> = Update<T> | Partial<Whole>;

interface Targeted<T> {
  filter: GivenFilter<T>;
  collation?: Document;
  hint?: string | Document;
}

interface UpdateRequest<T> extends Targeted<T> {
  update: Update<T>;
  upsert?: boolean;
  arrayFilters?: readonly Document[];
}

export type BulkRequest<T, Input = Insertable<T>> =
  | { insertOne: { document: Input } }
  | { updateOne: UpdateRequest<T> }
  | { updateMany: UpdateRequest<T> }
  | { replaceOne: Targeted<T> & { replacement: Input; upsert?: boolean } }
  | { deleteOne: Targeted<T> }
  | { deleteMany: Targeted<T> };
