// What the expressions of a pipeline may name, and what they give. An operator that is not listed gives `unknown`.

import type { Decimal128, Long } from "mongodb";
import type { IsLoose, ItemOf, Leaf, Literal, Path } from "./path-types";

/** A path as an expression has it, which takes no positions. */
export type FieldPath<T> =
  IsLoose<T> extends true ? string : Exclude<Path<T>, `${string}.${bigint}` | `${string}.${bigint}.${string}`>;

/** The expression itself, but with the valid paths in the place of each "$path" that is none. */
export type WithPaths<T, E> = E extends string
  ? E extends `$$${string}`
    ? E
    : E extends `$${infer P}`
      ? P extends FieldPath<T>
        ? E
        : `$${FieldPath<T>}`
      : E
  : E extends Leaf | { $literal: unknown }
    ? E
    : { [K in keyof E]: WithPaths<T, E[K]> };

/** The value at a path. Through an array, it is a list. */
export type Reached<T, P> = unknown extends T
  ? T
  : T extends null | undefined
    ? undefined
    : T extends readonly (infer Item)[]
      ? Exclude<Reached<Item, P>, undefined>[]
      : P extends keyof T
        ? T[P]
        : P extends `${infer Key}.${infer Rest}`
          ? Reached<T[Key & keyof T], Rest>
          : undefined;

/** An operator gives null where a field is missing. */
export type OrNull<V> = undefined extends V ? (unknown extends V ? V : Exclude<V, undefined> | null) : V;

/** `null`, if any of the operands may be missing or null. */
type NullIn<V> = unknown extends V ? null : V extends null | undefined ? null : never;

/** What the server's arithmetic makes of these numbers. */
export type Calculated<V> = 0 extends 1 & V
  ? number
  : V extends Decimal128
    ? Decimal128
    : V extends Long
      ? Long | number
      : number;

export type Evaluated<T, E> = E extends string
  ? string extends E
    ? unknown
    : E extends "$$ROOT" | "$$CURRENT"
      ? T
      : E extends "$$NOW"
        ? Date
        : E extends `$$${string}`
          ? unknown
          : E extends `$${infer P}`
            ? Reached<T, P>
            : E
  : E extends Leaf
    ? E
    : E extends readonly (infer Item)[]
      ? OrNull<Evaluated<T, Item>>[]
      : keyof E extends `$${string}`
        ? Applied<T, keyof E, E[keyof E]>
        : Computed<T, E>;

/** A field whose value is missing is left out. */
export type Computed<T, E> = { -readonly [K in keyof E]: Evaluated<T, E[K]> };

/** All that a list of operands, or the values of an operator's options, may be. */
type Operands<T, A> = A extends readonly (infer One)[]
  ? Evaluated<T, One>
  : A extends Leaf
    ? Evaluated<T, A>
    : keyof A extends `$${string}`
      ? Evaluated<T, A>
      : Evaluated<T, A[keyof A]>;

type Arithmetic =
  | "$multiply"
  | "$divide"
  | "$mod"
  | "$abs"
  | "$ceil"
  | "$floor"
  | "$round"
  | "$trunc"
  | "$pow"
  | "$sqrt"
  | "$ln"
  | "$log"
  | "$log10"
  | "$exp";

type DatePart =
  | "$year"
  | "$month"
  | "$week"
  | "$dayOfYear"
  | "$dayOfMonth"
  | "$dayOfWeek"
  | "$hour"
  | "$minute"
  | "$second"
  | "$millisecond"
  | "$isoWeek"
  | "$isoWeekYear"
  | "$isoDayOfWeek"
  | "$dateDiff";

/**
 * The result of each operator that returns null for null.
 *
 * @hidden
 */
type Nullable = Record<DatePart | "$toInt" | "$toDouble" | "$indexOfCP" | "$indexOfArray", number> &
  Record<
    "$concat" | "$toString" | "$trim" | "$ltrim" | "$rtrim" | "$replaceOne" | "$replaceAll" | "$dateToString",
    string
  > &
  Record<"$toDate" | "$dateAdd" | "$dateSubtract" | "$dateTrunc" | "$dateFromString" | "$dateFromParts", Date> & {
    $split: string[];
    $toBool: boolean;
    $toDecimal: Decimal128;
  };

type Certain = Record<"$size" | "$strLenCP" | "$strLenBytes" | "$cmp" | "$strcasecmp" | "$count", number> &
  Record<"$toLower" | "$toUpper" | "$substr" | "$substrCP" | "$substrBytes" | "$type", string> &
  Record<
    "$eq" | "$ne" | "$gt" | "$gte" | "$lt" | "$lte" | "$and" | "$or" | "$not" | "$in" | "$isArray" | "$regexMatch",
    boolean
  >;

type Applied<T, Operator, A> = Operator extends keyof Certain
  ? Certain[Operator]
  : Operator extends keyof Nullable
    ? Nullable[Operator] | NullIn<Operands<T, A>>
    : Operator extends "$literal"
      ? A
      : Operator extends "$cond"
        ? Evaluated<
            T,
            A extends readonly [unknown, infer Then, infer Else] ? Then | Else : A[keyof A & ("then" | "else")]
          >
        : Operator extends "$ifNull"
          ? NonNullable<Operands<T, A>> | (A extends readonly [...unknown[], infer Last] ? Evaluated<T, Last> : never)
          : Operator extends "$subtract"
            ? Difference<T, A> | NullIn<Operands<T, A>>
            : OfValues<Operator, Operands<T, A>>;

type OfValues<Operator, V> = Operator extends "$add"
  ? (Date extends V ? (unknown extends V ? number : Date) : Calculated<V>) | NullIn<V>
  : Operator extends Arithmetic
    ? Calculated<V> | NullIn<V>
    : Operator extends "$sum"
      ? Calculated<ItemOf<V>>
      : Operator extends "$avg"
        ? Calculated<ItemOf<V>> | null
        : Operator extends "$min" | "$max"
          ? NonNullable<ItemOf<V>> | null
          : Operator extends "$first" | "$last"
            ? ItemOf<V> | undefined
            : unknown;

/** A date less a number is a date, and less a date a number. */
type Difference<T, A> = A extends readonly [infer Left, infer Right]
  ? [NonNullable<Evaluated<T, Left>>, NonNullable<Evaluated<T, Right>>] extends [Date, number]
    ? unknown extends Evaluated<T, Left>
      ? number
      : Date
    : Calculated<Operands<T, A>>
  : unknown;

/** What an accumulator of `group` gives. */
export type Accumulated<T, A> = keyof A extends "$count" ? number : Gathered<keyof A, Evaluated<T, A[keyof A]>>;

type Gathered<Operator, V> = Operator extends "$sum"
  ? Summed<V>
  : Operator extends "$avg"
    ? Calculated<V> | NullIn<V>
    : Operator extends "$min" | "$max" | "$first" | "$last"
      ? OrNull<V>
      : Operator extends "$push" | "$addToSet"
        ? Exclude<V, undefined>[]
        : unknown;

export type Summed<V> = 0 extends 1 & V
  ? number
  : [NonNullable<V>] extends [bigint]
    ? bigint
    : [InstancesIn<V>] extends [never]
      ? Calculated<V> | number
      : InstancesIn<V>;

/** The instances of classes among `V`. In a model's plain row, only a `fieldType` holds those. */
export type InstancesIn<V> = V extends Leaf | Literal | readonly unknown[] ? never : V extends object ? V : never;
