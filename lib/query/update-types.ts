import type { Decimal128, Document, Long, Timestamp } from "mongodb";
import type { GivenFilter, ItemCondition, TopLevel } from "./filter-types";
import type { ConvertedIn, IdOf, IsLoose, ItemOf, UpdatePath, ValueAt, Where } from "./path-types";

/** A row to store: its `_id` is optional. */
export type Insertable<T> =
  IsLoose<T> extends true
    ? T
    : T extends unknown
      ? Omit<T, "_id"> & {
          /** The row's id. Without it, the row gets an `ObjectId`. */
          _id?: IdOf<T>;
        }
      : never;

type Numeric = number | bigint | Long | Decimal128;

type Item<V> = ItemOf<NonNullable<V>>;
type Placing = {
  /** The place at which to insert the items of `$each`. Default: the end. */
  $position?: number;
  /** Then keeps only this many items: the first, or for a negative number the last. */
  $slice?: number;
  /** Sorts the array after adding the items, and before `$slice`. */
  $sort?: 1 | -1 | Document;
};
type Added<I, Modifiers> =
  | I
  | ({
      /** Adds each of these items. */
      $each: readonly I[];
    } & Modifiers);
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
type Amounts<T> = { [P in UpdatePath<T>]?: Amount<ValueAt<T, P>, ConvertedIn<ValueAt<T, P>, "numeric">> };
type Factors<T> = { [P in UpdatePath<T>]?: Amount<ValueAt<T, P>, Numeric> };
/** `OfConverted` is the operand for a `fieldType` that is stored as a number. */
type Amount<V, OfConverted> = [ConvertedIn<V>] extends [never]
  ? Where<V, Numeric, Numeric>
  : [ConvertedIn<V, "numeric">] extends [never]
    ? never
    : OfConverted;
type Additions<T, Modifiers> = {
  [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Added<Item<ValueAt<T, P>>, Modifiers>>;
};

/** The operators of a change, as in `{ $inc: { votes: 1 } }`. Each takes an object of paths. */
interface UpdateOperators<T> {
  /** Sets fields. A value that is `undefined` is left out. */
  $set?: Values<T>;
  /** Sets fields only in a row that an upsert inserts. */
  $setOnInsert?: Values<T>;
  /** Sets each field to the value if that is less than the stored one. */
  $min?: Values<T>;
  /** Sets each field to the value if that is greater than the stored one. */
  $max?: Values<T>;
  /** Adds an amount to each field. A missing field counts as 0. */
  $inc?: Amounts<T>;
  /** Multiplies each field by an amount. */
  $mul?: Factors<T>;
  /** Appends an item to each array, or several with `$each`. */
  $push?: Additions<T, Placing>;
  /** Appends an item to each array, unless the array holds it already. */
  $addToSet?: Additions<T, unknown>;
  /** Removes the items that equal a value or meet a condition. */
  $pull?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], Pulled<Item<ValueAt<T, P>>>> };
  /** Removes the items that equal any of these values. */
  $pullAll?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], readonly Item<ValueAt<T, P>>[]> };
  /** Removes an array's last item (1) or first item (-1). */
  $pop?: { [P in UpdatePath<T>]?: Where<ValueAt<T, P>, readonly unknown[], 1 | -1> };
  /** Removes fields. */
  $unset?: { [P in UpdatePath<T>]?: "" | 1 | true };
  /** Sets each field to the server's time. */
  $currentDate?: {
    [P in UpdatePath<T>]?: Where<
      ValueAt<T, P>,
      Date | Timestamp,
      | true
      | {
          /** Whether to store a date or a BSON timestamp. */
          $type: "date" | "timestamp";
        }
    >;
  };
  /** Changes the bits of whole numbers. */
  $bit?: {
    [P in UpdatePath<T>]?: Where<
      ValueAt<T, P>,
      Numeric,
      {
        /** The operand of a bitwise AND. */
        and?: Numeric;
        /** The operand of a bitwise OR. */
        or?: Numeric;
        /** The operand of a bitwise XOR. */
        xor?: Numeric;
      }
    >;
  };
  /** Moves each field's value to another path. */
  $rename?: Record<string, UpdatePath<T>>;
}

/**
 * A change to rows of the type `T`: update operators, or the stages of a pipeline.
 *
 * @example
 * ```ts
 * const vote: Update<{ votes: number }> = { $inc: { votes: 1 } };
 * ```
 */
export type Update<T> = (IsLoose<T> extends true ? Document : UpdateOperators<T>) | readonly Document[];

/** An upsert's replacement may leave out what the filter supplies. */
export type Upsert<T, Whole = Insertable<T>> = Update<T> | Partial<Whole>;

interface Targeted<T> {
  /** Chooses the rows. `{}` matches every row, and needs no `all`. */
  filter: GivenFilter<T>;
  /** Sets how the filter compares text. */
  collation?: Document;
  /** Makes the server use the index with this name or these keys. */
  hint?: string | Document;
}

interface UpdateRequest<T> extends Targeted<T> {
  /** The change: operators or a pipeline. */
  update: Update<T>;
  /** Inserts a row if none matches. */
  upsert?: boolean;
  /** Chooses the items that a path such as `"lines.$[line].qty"` updates. */
  arrayFilters?: readonly Document[];
}

/**
 * One request of `bulk`, in the form that the driver's `bulkWrite` takes.
 *
 * @example
 * ```ts
 * const requests: BulkRequest<{ title: string; votes?: number }>[] = [
 *   { insertOne: { document: { title: "Curds" } } },
 *   { updateOne: { filter: { title: "Gravy" }, update: { $inc: { votes: 1 } }, upsert: true } },
 *   { updateMany: { filter: { votes: null }, update: { $set: { votes: 0 } } } },
 *   { replaceOne: { filter: { title: "Curds" }, replacement: { title: "Cheese curds" } } },
 *   { deleteOne: { filter: { title: "Salad" } } },
 *   { deleteMany: { filter: { votes: 0 } } },
 * ];
 * ```
 */
export type BulkRequest<T, Input = Insertable<T>> =
  | {
      /** Inserts one row. */
      insertOne: {
        /** The row to insert. */
        document: Input;
      };
    }
  | {
      /** Updates one row that matches. */
      updateOne: UpdateRequest<T>;
    }
  | {
      /** Updates every row that matches. */
      updateMany: UpdateRequest<T>;
    }
  | {
      /** Replaces one row that matches. */
      replaceOne: Targeted<T> & {
        /** The document that takes the row's place. */
        replacement: Input;
        /** Inserts the document if no row matches. */
        upsert?: boolean;
      };
    }
  | {
      /** Removes one row that matches. */
      deleteOne: Targeted<T>;
    }
  | {
      /** Removes every row that matches. */
      deleteMany: Targeted<T>;
    };
