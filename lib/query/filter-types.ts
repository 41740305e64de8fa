import type { BSONRegExp, Decimal128, Document, Long } from "mongodb";
import type { ConvertedIn, IsLoose, ItemOf, Leaf, Path, ValueAt, Where } from "./path-types";
import type { Direction } from "./sort";

/** What else the server compares with a value: a pattern with a string, and any number with a wide one. */
type Alike<V> = V extends string ? RegExp | BSONRegExp : V extends bigint | Long | Decimal128 ? number : never;

/** An array field matches by its items too, and `null` matches a missing field. */
type Comparable<V> = Whole<V> | Exclude<ItemOf<V>, undefined> | Alike<ItemOf<V>> | null;
type Whole<V> = V extends readonly (infer Item)[] ? readonly Item[] : never;

/** One test for all of a union's members, so that `$in` may list several. */
export type ItemCondition<Item> = [Item] extends [Leaf | readonly unknown[] | ConvertedIn<Item>]
  ? FilterOperators<Item>
  : GivenFilter<Item>;

/** The operators that a filter may give a field, as in `{ votes: { $gte: 10 } }`. */
interface FilterOperators<V> {
  /** Matches a value that equals this. */
  $eq?: Comparable<V>;
  /** Matches a value that differs from this, and a missing field. */
  $ne?: Comparable<V>;
  /** Matches a value that is greater than this. */
  $gt?: Comparable<V>;
  /** Matches a value that is at least this. */
  $gte?: Comparable<V>;
  /** Matches a value that is less than this. */
  $lt?: Comparable<V>;
  /** Matches a value that is at most this. */
  $lte?: Comparable<V>;
  /** Matches a value that equals any of these. */
  $in?: readonly Comparable<V>[];
  /** Matches a value that equals none of these, and a missing field. */
  $nin?: readonly Comparable<V>[];
  /** Matches an array that holds all of these. */
  $all?: readonly (Comparable<V> | Pick<FilterOperators<V>, "$elemMatch">)[];
  /** Matches where these operators, or this pattern, do not. */
  $not?: FilterOperators<V> | RegExp;
  /** Matches where the field is present, or with `false` where it is missing. */
  $exists?: boolean;
  /** Matches a value of this BSON type, or of any of these. */
  $type?: string | number | readonly (string | number)[];
  /** Matches an array of exactly this length. */
  $size?: number;
  /** Matches an array in which one item meets all of these conditions. */
  $elemMatch?: Where<V, readonly unknown[], ItemCondition<ItemOf<Extract<V, readonly unknown[]>>>>;
  /** Matches a string by this pattern. */
  $regex?: Where<ItemOf<V>, string, string | RegExp | BSONRegExp>;
  /** The flags of `$regex`, such as `"i"`. */
  $options?: string;
  /** Matches a number by `[divisor, remainder]`. */
  $mod?: readonly [number, number];
  /** Matches a location that lies inside this shape. */
  $geoWithin?: Document;
  /** Matches a location that touches this shape. */
  $geoIntersects?: Document;
  /** Matches locations near this point, nearest first. It needs a geospatial index. */
  $near?: Document;
  /** Matches as `$near` does, and always measures on a sphere. */
  $nearSphere?: Document;
  /** The least distance for `$near` or `$nearSphere`. */
  $minDistance?: number;
  /** The greatest distance for `$near` or `$nearSphere`. */
  $maxDistance?: number;
  /** Matches a value in which all of these bits are 1. */
  $bitsAllSet?: unknown;
  /** Matches a value in which all of these bits are 0. */
  $bitsAllClear?: unknown;
  /** Matches a value in which any of these bits is 1. */
  $bitsAnySet?: unknown;
  /** Matches a value in which any of these bits is 0. */
  $bitsAnyClear?: unknown;
}

export type Condition<V> = Comparable<V> | FilterOperators<V>;

/** The operators that stand at the top of a filter, beside its fields. */
interface RootOperators<T> {
  /** Matches a row that meets all of these filters. */
  $and?: readonly GivenFilter<T>[];
  /** Matches a row that meets any of these filters. */
  $or?: readonly GivenFilter<T>[];
  /** Matches a row that meets none of these filters. */
  $nor?: readonly GivenFilter<T>[];
  /** Matches a row for which this aggregation expression is true. A model does not cast it. */
  $expr?: unknown;
  /** Matches by the text index. `search` does the same, and sorts by relevance. */
  $text?: {
    /** The words and quoted phrases to look for. */
    $search: string;
    /** Chooses the stemming and the stop words. Default: the index's language. */
    $language?: string;
    /** Tells upper case from lower case. */
    $caseSensitive?: boolean;
    /** Tells letters with accents from letters without. */
    $diacriticSensitive?: boolean;
  };
  /** Matches a row that suits this JSON Schema. */
  $jsonSchema?: Document;
  /** Matches a row for which this JavaScript, which runs on the server, is true. */
  $where?: string;
  /** A note that shows in the server's log and profiler. */
  $comment?: string;
}

/**
 * A value typed by an interface fits no type with pattern keys, such as "tags.${bigint}". So each type that has them
 * is offered beside this one, which has the top-level fields alone.
 */
export type TopLevel<T> = { [Key in keyof T]?: T[Key] };

/**
 * A MongoDB filter for rows of the type `T`, with its paths and values checked.
 *
 * @example
 * ```ts
 * const popular: Filter<{ votes: number }> = { votes: { $gte: 10 } };
 * ```
 */
export type Filter<T> =
  IsLoose<T> extends true ? Document : { [P in Path<T>]?: Condition<ValueAt<T, P>> } & RootOperators<T>;

/** What a call takes as a filter. */
export type GivenFilter<T> = Filter<T> | TopLevel<T>;

/** What `whereEqual` takes. The values are request input, so only the names are checked. */
export type Equalities<T> = { [P in Path<T>]?: unknown } | TopLevel<T>;

export type Id =
  | string
  | number
  | bigint
  | Date
  | Uint8Array
  | {
      /** Marks a BSON value, such as an `ObjectId`, from any copy of the driver. */
      _bsontype: string;
    };
export type Selector<T> = GivenFilter<T> | Id | readonly Id[] | ConvertedIds<T>;

/** The ids of a model whose `_id` is a `fieldType`. */
type ConvertedIds<T> = "_id" extends keyof T
  ? [ConvertedIn<T["_id"]>] extends [never]
    ? never
    : Names<ConvertedIn<T["_id"]>>
  : never;

export type Names<P> = P | readonly P[];
export type Order<T> = { readonly [P in Path<T>]?: Direction } | readonly (readonly [Path<T>, Direction])[];
