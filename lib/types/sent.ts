// What a value is after `JSON.stringify`, once it has been parsed again.

import type { Decimal128, Document, ObjectId, UUID } from "mongodb";
import type { Flat } from "./infer";
import type { Converted } from "./json";
import type { Shown } from "./plain";
import type { RelationName, RowsOf } from "./relation-paths";

/**
 * The result of `toJson`: a value as a client receives it, with its ids and dates as strings.
 *
 * @example
 * ```ts
 * type SentUser = Sent<User>; // has no password, and its _id is a string
 * ```
 */
export type Sent<V> = SentAs<V, "plain">;

/** An instance writes a decimal as a string. So does a row of `lean({ hidden: false })`, but no other plain row. */
type Within = "instance" | "plain";

/** @hidden */
type SentAs<V, In extends Within> = unknown extends V
  ? V
  : V extends string | number | boolean | null | undefined
    ? V
    : V extends bigint | Date | ObjectId | UUID
      ? string
      : V extends Decimal128
        ? string | (In extends "plain" ? { $numberDecimal: string } : never)
        : V extends { readonly _: unknown; readonly isNew: boolean } | { readonly "~values": unknown }
          ? SentInstance<V>
          : V extends readonly unknown[]
            ? number extends V["length"]
              ? SentItem<V[number], In>[]
              : { -readonly [K in keyof V]: SentItem<V[K], In> }
            : V extends ReadonlyMap<string, infer Entry>
              ? Record<string, In extends "instance" ? SentAs<Entry, In> : never>
              : V extends { toJSON(): infer Own }
                ? SentAs<Own, In>
                : V extends Unsent
                  ? undefined
                  : { -readonly [K in keyof V as DataKey<V, K>]: SentAs<V[K], In> };

type Unsent = symbol | ((...args: never[]) => unknown);

type DataKey<V, K extends keyof V> = K extends symbol
  ? never
  : 0 extends 1 & V[K]
    ? K
    : V[K] extends Unsent
      ? never
      : K;

type SentItem<V, In extends Within> = unknown extends V ? V : V extends Unsent | undefined ? null : SentAs<V, In>;

/**
 * An instance of a model or of an embedded class, as a client receives it. Write `Sent<User>`, which resolves to this.
 */
export type SentInstance<M> = string extends keyof M
  ? Document
  : Joined<M, SentFields<M>, RelationName<M>, Included<M>, Assignable<M>>;

type ValuesIn<M> = M extends { readonly _: infer Values } ? Values : M["~values" & keyof M];

type SentFields<M> = SentAs<Shown<Converted<ValuesIn<M>, M>, M>, "instance">;

type Joined<M, Fields, Related, Sure, Others> = Flat<
  {
    [K in keyof Fields as Exclude<K, Sure>]: K extends Related ? Fields[K] | SentRows<M, K> : Fields[K];
  } & { [K in Sure & string]: SentRows<M, K> } & {
    [K in Related & string as Exclude<K, Sure | keyof Fields>]?: SentRows<M, K>;
  } & { [K in Others & keyof M as M[K] extends number ? K : never]: M[K] } & {
    [K in Others & keyof M as M[K] extends number ? never : K]?: SentAs<M[K], "instance">;
  }
>;

type SentRows<M, K> = Sent<RowsOf<M[K & keyof M]>>;

/** The relations that are known to be loaded. */
type Included<M> = {
  [K in RelationName<M>]: undefined extends M[K]["loaded" & keyof M[K]] ? never : K;
}[RelationName<M>];

/** The properties that are no field, relation, method or bare getter: counts, scores and declared virtuals. */
export type Assignable<M> = keyof M &
  AssignableAmong<M, Exclude<keyof M, keyof ValuesIn<M> | RelationName<M> | `~${string}`>>;

type AssignableAmong<M, K extends keyof M> = K extends unknown
  ? IsWritable<M, K> extends true
    ? DataKey<M, K>
    : never
  : never;

type IsWritable<M, K extends keyof M> =
  (<T>() => T extends { [P in keyof Pick<M, K>]: 0 } ? 1 : 2) extends <T>() => T extends {
    -readonly [P in keyof Pick<M, K>]: 0;
  }
    ? 1
    : 2
    ? true
    : false;
