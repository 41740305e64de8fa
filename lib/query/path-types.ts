import type { ObjectId } from "mongodb";

/**
 * Values that a path does not go into.
 *
 * @hidden
 */
export type Leaf =
  | string
  | number
  | boolean
  | bigint
  | null
  | undefined
  | Date
  | RegExp
  | Uint8Array
  | ReadonlyMap<unknown, unknown>
  | { _bsontype: string };

/** A nested object of a model fits this, and an instance of a class, which only a `fieldType` holds there, does not. */
export type Literal = Record<string, unknown>;

/** The members of `V` that a `fieldType` takes in filters and updates. `Stored` is "numeric" for those that `$inc` takes. */
export type ConvertedIn<V, Stored = string> = V extends unknown
  ? string extends keyof V
    ? never
    : "~converted" extends keyof V
      ? NonNullable<V["~converted"]> extends Stored
        ? V
        : never
      : never
  : never;

/** True for `Document`, and for other types that take any key. */
export type IsLoose<T> = string extends keyof T ? true : false;

/** A row of the type `T` as it is loaded, with an `_id`. */
export type Stored<T> =
  IsLoose<T> extends true
    ? T
    : T extends { _id: unknown }
      ? T
      : T & {
          /** The row's id. */
          _id: IdOf<T>;
        };
export type IdOf<T> = T extends unknown ? ("_id" extends keyof T ? NonNullable<T["_id"]> : ObjectId) : never;

/** Counts down, so that deep types end. Below the last level any path is accepted. */
type Shallower = [never, 0, 1, 2, 3, 4];

/** Not `${number}`, which would take the "0.1" of "grid.0.1" for one position. */
type Index = `${bigint}`;

type IsAmong<T, Seen> = Seen extends unknown ? ([T, keyof T] extends [Seen, keyof Seen] ? true : never) : never;

/** A type met inside itself gets one more level: ten self-references five deep would be 100,000 paths. */
type DepthFor<T, Seen, Depth extends number> = [IsAmong<T, Seen>] extends [never] ? Shallower[Depth] : 0;

/** `Position` is how an array's item is named, and `Through` is whether a path may go into the items without one. */
type PathsIn<T, Position extends string, Through, Depth extends number, Seen = never> = unknown extends T
  ? string
  : T extends Leaf
    ? never
    : "~converted" extends keyof T
      ? string extends keyof T
        ? string
        : never
      : T extends readonly (infer Item)[]
        ? Depth extends 0
          ? string
          : ItemPaths<Position, Through, PathsIn<Item, Position, Through, ItemDepth<Item, Depth>, Seen>>
        : Depth extends 0
          ? string
          : string extends keyof T
            ? string
            : KeyPaths<T, FieldName<T>, Position, Through, DepthFor<T, Seen, Depth>, Seen | T>;

/** The getters of an embedded instance are no paths, and the type of a relation among them may depend on these paths. */
type FieldName<T> = "~values" extends keyof T ? keyof T["~values"] & keyof T : keyof T;

/** Only an array of arrays spends a level. */
type ItemDepth<Item, Depth extends number> = [Extract<Item, readonly unknown[]>] extends [never]
  ? Depth
  : Shallower[Depth];

type ItemPaths<Position extends string, Through, Below extends string> =
  Position | `${Position}.${Below}` | (Through extends true ? Below : never);

type KeyPaths<T, Key extends keyof T, Position extends string, Through, Depth extends number, Seen> = Key extends
  string | number
  ? `${Key}` | `${Key}.${PathsIn<T[Key], Position, Through, Depth, Seen>}`
  : never;

/** The dotted paths of a row. */
export type Path<T> = PathsIn<T, Index, true, 5> | "_id";

/** The dotted paths that an update may name. To write into an array it needs a position. */
export type UpdatePath<T> = PathsIn<T, Index | "$" | `$[${string}]`, false, 5> | "_id";

type Step<T, Key> = unknown extends T
  ? unknown
  : T extends Leaf
    ? never
    : T extends readonly (infer Item)[]
      ? Key extends Index | `$${string}`
        ? Item
        : Step<Item, Key>
      : Key extends keyof T
        ? T[Key]
        : Key extends `${infer Numeral extends number}`
          ? T[Numeral & keyof T]
          : never;

/** A pattern also matches longer paths, so it can promise a type only where no path goes further. */
type IfLeaf<V> = [V] extends [Leaf] ? V : unknown;
type AnyKey<T> = T extends Leaf ? never : string extends keyof T ? IfLeaf<T[string & keyof T]> : unknown;

type Walk<T, P> = string extends P
  ? unknown extends T
    ? unknown
    : AnyKey<T>
  : P extends `${infer Head}.${infer Rest}`
    ? Walk<Step<T, Head>, Rest>
    : P extends `$[${string}]`
      ? IfLeaf<Step<T, P>>
      : Step<T, P>;

export type ValueAt<T, P> = P extends keyof T ? T[P] : P extends "_id" ? IdOf<T> : Walk<T, P>;

/** `Then` for a field that can hold a `Kind`, and nothing for other fields. */
export type Where<V, Kind, Then> = unknown extends V ? unknown : [Extract<V, Kind>] extends [never] ? never : Then;

export type ItemOf<V> = V extends readonly (infer Item)[] ? Item : V;

export type Head<P> = P extends `${infer First}.${string}` ? First : P;
type Tail<P, Key> = P extends `${Name<Key>}.${infer Rest}` ? Rest : never;
type Name<Key> = `${Key & (string | number)}`;

/** What `fields` leaves of a value. */
export type Picked<T, P> = unknown extends T
  ? T
  : T extends Leaf
    ? T
    : T extends readonly (infer Item)[]
      ? Picked<Item, P>[]
      : string extends keyof T
        ? T
        : {
            [Key in keyof T as Name<Key> extends Head<P> ? Key : never]: Name<Key> extends P
              ? T[Key]
              : Picked<T[Key], Tail<P, Key>>;
          };

/** What `omit` leaves of a value. */
export type Omitted<T, P> = [P] extends [never]
  ? T
  : unknown extends T
    ? T
    : T extends Leaf
      ? T
      : T extends readonly (infer Item)[]
        ? Omitted<Item, P>[]
        : string extends keyof T
          ? T
          : { [Key in keyof T as Name<Key> extends P ? never : Key]: Omitted<T[Key], Tail<P, Key>> };
