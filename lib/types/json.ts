// What an instance is after `toJSON()`.

import type { Decimal128, UUID } from "mongodb";
import type { ItemOf, Leaf, Literal } from "../query/path-types";
import type { Flat } from "./infer";
import type { Shown } from "./plain";
import type { RelationName, RowsOf } from "./relation-paths";

/**
 * The result of `toJSON()` for an instance of a model or of an embedded class.
 *
 * @example
 * ```ts
 * type PublicUser = Json<User>; // has no password
 * ```
 */
export type Json<M> = M extends { readonly _: infer Values }
  ? JsonValue<Shown<Converted<Values, M>, M>> extends infer Fields
    ? Flat<
        { [K in keyof Fields]: K extends RelationName<M> ? Fields[K] | JsonRows<RowsOf<M[K]>> : Fields[K] } & {
          [K in Exclude<RelationName<M>, keyof Fields>]?: JsonRows<RowsOf<M[K]>>;
        }
      >
    : never
  : M extends { readonly "~values": infer Values }
    ? [RelationName<M>] extends [never]
      ? JsonValue<Shown<Converted<Values, M>, M>>
      : JsonValue<Shown<Converted<Values, M>, M>> & { [K in RelationName<M>]?: JsonRows<RowsOf<M[K]>> }
    : never;

/** The values of the instance `M`, with each `fieldType` as its `json` returns it. */
export type Converted<Values, M> = M extends { readonly "~json"?: { readonly fields: infer Types } }
  ? [keyof Types] extends [never]
    ? Values
    : Replaced<Values, Types>
  : Values;

type Replaced<V, Types> = V extends null | undefined
  ? V
  : Types extends { "~as": infer As }
    ? As
    : Types extends { "~each": infer Each }
      ? V extends ReadonlyMap<string, infer Entry>
        ? Map<string, Replaced<Entry, Each>>
        : Replaced<ItemOf<V>, Each>[]
      : { [K in keyof V]: K extends keyof Types ? Replaced<V[K], Types[K]> : V[K] };

type JsonRows<Rows> = Rows extends (infer Row)[] ? Json<Row>[] : Rows extends null ? null : Json<Rows>;

type JsonValue<V> = unknown extends V
  ? V
  : V extends bigint | Decimal128 | UUID
    ? string
    : V extends ReadonlyMap<string, infer Entry>
      ? Record<string, JsonValue<Entry>>
      : V extends Leaf
        ? V
        : V extends readonly (infer Item)[]
          ? JsonValue<Item>[]
          : V extends { readonly "~values": unknown }
            ? Json<V>
            : V extends Literal
              ? { [K in keyof V]: JsonValue<V[K]> }
              : V;
