import type { Decimal128, Document, Long } from "mongodb";
import type { Condition, Filter } from "./filter-types";
import type { IdOf, IsLoose, ItemOf, Leaf, UpdatePath, ValueAt } from "./path-types";

/** A row to store: its `_id` is optional. */
export type Insertable<T> = IsLoose<T> extends true ? T : Omit<T, "_id"> & { _id?: IdOf<T> };

type Numeric = number | bigint | Long | Decimal128;

/** `Then` for a field that can hold a `Kind`, and nothing for other fields. */
type Where<V, Kind, Then> = unknown extends V ? unknown : [Extract<V, Kind>] extends [never] ? never : Then;
type Item<V> = ItemOf<NonNullable<V>>;
type Each<V> = { $each: readonly Item<V>[]; $position?: number; $slice?: number; $sort?: 1 | -1 | Document };
type Pulled<I> = I extends Leaf ? Condition<I> : Filter<I>;

type Values<T> = { [P in UpdatePath<T>]?: ValueAt<T, P> };
type Amounts<T> = { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, Numeric, Numeric> };
type Additions<T> = {
  [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Item<ValueAt<T, P>> | Each<ValueAt<T, P>>>;
};

interface Operators<T> {
  $set?: Values<T>;
  $setOnInsert?: Values<T>;
  $min?: Values<T>;
  $max?: Values<T>;
  $inc?: Amounts<T>;
  $mul?: Amounts<T>;
  $push?: Additions<T>;
  $addToSet?: Additions<T>;
  $pull?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Pulled<Item<ValueAt<T, P>>>> };
  $pullAll?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], readonly Item<ValueAt<T, P>>[]> };
  $pop?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], 1 | -1> };
  $unset?: { [P in UpdatePath<T>]?: "" | 1 | true };
  $currentDate?: { [P in UpdatePath<T>]?: true | { $type: "date" | "timestamp" } };
  $bit?: { [P in UpdatePath<T>]?: { and?: Numeric; or?: Numeric; xor?: Numeric } };
  $rename?: Record<string, UpdatePath<T>>;
}

/** Update operators, or a pipeline. */
export type Update<T> = (IsLoose<T> extends true ? Document : Operators<T>) | readonly Document[];

/** An upsert's replacement may leave out what the filter supplies. */
export type Upsert<T> = Update<T> | Partial<Insertable<T>>;

interface Targeted<T> {
  filter: Filter<T>;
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
