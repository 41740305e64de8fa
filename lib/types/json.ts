// What an instance is after `toJSON()`.

import type { Decimal128, UUID } from "mongodb";
import type { Leaf } from "../query/path-types";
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
  ? JsonValue<Shown<Values, M>> extends infer Fields
    ? Flat<Fields & { [K in RelationName<M>]?: JsonRows<RowsOf<M[K]>> }>
    : never
  : M extends { readonly "~values": infer Values }
    ? JsonValue<Shown<Values, M>>
    : never;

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
            : { [K in keyof V]: JsonValue<V[K]> };
