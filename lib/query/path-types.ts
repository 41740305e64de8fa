import type { ObjectId } from "mongodb";

/** Values that a path does not go into. */
export type Leaf =
  string | number | boolean | bigint | null | undefined | Date | RegExp | Uint8Array | { _bsontype: string };

/** True for `Document`, and for other types that take any key. */
export type IsLoose<T> = string extends keyof T ? true : false;

/** A row as it comes back: with an `_id`. */
export type Stored<T> = IsLoose<T> extends true ? T : T extends { _id: unknown } ? T : T & { _id: IdOf<T> };
export type IdOf<T> = "_id" extends keyof T ? NonNullable<T["_id"]> : ObjectId;

/** Counts down, so that recursive types end. Below the last level any path is accepted. */
type Shallower = [never, 0, 1, 2, 3, 4];

type PathsIn<T, Position extends string, Depth extends number> = unknown extends T
  ? string
  : T extends Leaf
    ? never
    : Depth extends 0
      ? string
      : T extends readonly (infer Item)[]
        ? | Position
          | `${Position}.${PathsIn<Item, Position, Shallower[Depth]>}`
          | PathsIn<Item, Position, Shallower[Depth]>
        : string extends keyof T
          ? string
          : { [Key in keyof T & string]: Key | `${Key}.${PathsIn<T[Key], Position, Shallower[Depth]>}` }[keyof T &
              string];

/** The dotted paths of a row. */
export type Path<T> = PathsIn<T, `${number}`, 5> | "_id";

/** The dotted paths that an update may name: positional ones too. */
export type UpdatePath<T> = PathsIn<T, `${number}` | "$" | `$[${string}]`, 5> | "_id";

type Step<T, Key> = unknown extends T
  ? unknown
  : T extends readonly (infer Item)[]
    ? Key extends `${number}` | `$${string}`
      ? Item
      : Step<Item, Key>
    : Key extends keyof T
      ? T[Key]
      : never;

type Walk<T, P> = string extends P
  ? unknown
  : P extends `${infer Head}.${infer Rest}`
    ? Walk<Step<T, Head>, Rest>
    : Step<T, P>;

export type ValueAt<T, P> = P extends keyof T ? T[P] : P extends "_id" ? ObjectId : Walk<T, P>;

export type ItemOf<V> = V extends readonly (infer Item)[] ? Item : V;

export type Head<P> = P extends `${infer First}.${string}` ? First : P;
type Tail<P, Key> = P extends `${Key & string}.${infer Rest}` ? Rest : never;

/** What `fields` leaves of a value. */
export type Picked<T, P> = T extends Leaf
  ? T
  : T extends readonly (infer Item)[]
    ? Picked<Item, P>[]
    : string extends keyof T
      ? T
      : {
          [Key in keyof T as Key extends Head<P> ? Key : never]: Key extends P ? T[Key] : Picked<T[Key], Tail<P, Key>>;
        };

/** What `omit` leaves of a value. */
export type Omitted<T, P> = [P] extends [never]
  ? T
  : T extends Leaf
    ? T
    : T extends readonly (infer Item)[]
      ? Omitted<Item, P>[]
      : string extends keyof T
        ? T
        : { [Key in keyof T as Key extends P ? never : Key]: Omitted<T[Key], Tail<P, Key>> };
