import type { BSONRegExp, Decimal128, Document, Long } from "mongodb";
import type { IsLoose, ItemOf, Leaf, Path, ValueAt, Where } from "./path-types";
import type { Direction } from "./sort";

/** What else the server compares with a value: a pattern with a string, and any number with a wide one. */
type Alike<V> = V extends string ? RegExp | BSONRegExp : V extends bigint | Long | Decimal128 ? number : never;

/** An array field matches by its items too, and `null` matches a missing field. */
type Comparable<V> = Whole<V> | Exclude<ItemOf<V>, undefined> | Alike<ItemOf<V>> | null;
type Whole<V> = V extends readonly (infer Item)[] ? readonly Item[] : never;

/** One test for all of a union's members, so that `$in` may list several. */
export type ItemCondition<Item> = [Item] extends [Leaf | readonly unknown[]] ? Operators<Item> : GivenFilter<Item>;

interface Operators<V> {
  $eq?: Comparable<V>;
  $ne?: Comparable<V>;
  $gt?: Comparable<V>;
  $gte?: Comparable<V>;
  $lt?: Comparable<V>;
  $lte?: Comparable<V>;
  $in?: readonly Comparable<V>[];
  $nin?: readonly Comparable<V>[];
  $all?: readonly (Comparable<V> | Pick<Operators<V>, "$elemMatch">)[];
  $not?: Operators<V> | RegExp;
  $exists?: boolean;
  $type?: string | number | readonly (string | number)[];
  $size?: number;
  $elemMatch?: Where<V, readonly unknown[], ItemCondition<ItemOf<Extract<V, readonly unknown[]>>>>;
  $regex?: Where<ItemOf<V>, string, string | RegExp | BSONRegExp>;
  $options?: string;
  $mod?: readonly [number, number];
  $geoWithin?: Document;
  $geoIntersects?: Document;
  $near?: Document;
  $nearSphere?: Document;
  $minDistance?: number;
  $maxDistance?: number;
  $bitsAllSet?: unknown;
  $bitsAllClear?: unknown;
  $bitsAnySet?: unknown;
  $bitsAnyClear?: unknown;
}

export type Condition<V> = Comparable<V> | Operators<V>;

interface RootOperators<T> {
  $and?: readonly GivenFilter<T>[];
  $or?: readonly GivenFilter<T>[];
  $nor?: readonly GivenFilter<T>[];
  $expr?: unknown;
  $text?: { $search: string; $language?: string; $caseSensitive?: boolean; $diacriticSensitive?: boolean };
  $jsonSchema?: Document;
  $where?: string;
  $comment?: string;
}

/**
 * A value typed by an interface fits no type with pattern keys, such as "tags.${bigint}". So each type that has them
 * is offered beside this one, which has the top-level fields alone.
 */
export type TopLevel<T> = { [Key in keyof T]?: T[Key] };

export type Filter<T> =
  IsLoose<T> extends true ? Document : { [P in Path<T>]?: Condition<ValueAt<T, P>> } & RootOperators<T>;

/** What a call takes as a filter. */
export type GivenFilter<T> = Filter<T> | TopLevel<T>;

/** What `whereEqual` takes. The values are request input, so only the names are checked. */
export type Equalities<T> = { [P in Path<T>]?: unknown } | TopLevel<T>;

export type Id = string | number | bigint | Date | Uint8Array | { _bsontype: string };
export type Selector<T> = GivenFilter<T> | Id | readonly Id[];

export type Names<P> = P | readonly P[];
export type Order<T> = { readonly [P in Path<T>]?: Direction } | readonly (readonly [Path<T>, Direction])[];
