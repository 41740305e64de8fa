import type { BSONRegExp, Document } from "mongodb";
import type { IsLoose, ItemOf, Leaf, Path, ValueAt } from "./path-types";
import type { Direction } from "./sort";

type Pattern<V> = V extends string ? RegExp | BSONRegExp : never;

/** An array field matches by its items too, and `null` matches a missing field. */
type Comparable<V> = Exclude<V, undefined> | Exclude<ItemOf<V>, undefined> | Pattern<ItemOf<V>> | null;

type ItemCondition<Item> = Item extends Leaf ? Operators<Item> : Filter<Item>;

interface Operators<V> {
  $eq?: Comparable<V>;
  $ne?: Comparable<V>;
  $gt?: Comparable<V>;
  $gte?: Comparable<V>;
  $lt?: Comparable<V>;
  $lte?: Comparable<V>;
  $in?: readonly Comparable<V>[];
  $nin?: readonly Comparable<V>[];
  $all?: readonly (Comparable<V> | { $elemMatch: Document })[];
  $not?: Operators<V> | RegExp;
  $exists?: boolean;
  $type?: string | number | readonly (string | number)[];
  $size?: number;
  $elemMatch?: ItemCondition<ItemOf<V>>;
  $regex?: string | RegExp | BSONRegExp;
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
  $and?: readonly Filter<T>[];
  $or?: readonly Filter<T>[];
  $nor?: readonly Filter<T>[];
  $expr?: unknown;
  $text?: { $search: string; $language?: string; $caseSensitive?: boolean; $diacriticSensitive?: boolean };
  $jsonSchema?: Document;
  $where?: string;
  $comment?: string;
}

export type Filter<T> =
  IsLoose<T> extends true ? Document : { [P in Path<T>]?: Condition<ValueAt<T, P>> } & RootOperators<T>;

/** What `whereEqual` takes. The values are request input, so only the names are checked. */
export type Equalities<T> = { [P in Path<T>]?: unknown };

export type Id = string | number | bigint | Date | Uint8Array | { _bsontype: string };
export type Selector<T> = Filter<T> | Id | readonly Id[];

export type Names<P> = P | readonly P[];
export type Order<T> = { readonly [P in Path<T>]?: Direction } | readonly (readonly [Path<T>, Direction])[];
