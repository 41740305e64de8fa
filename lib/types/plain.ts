import type { Decimal128, UUID } from "mongodb";
import type { Head, Leaf, Omitted } from "../query/path-types";
import type { Flat } from "./infer";
import type { Below, RelationName, RowsOf } from "./relations";

// What an instance is as plain data: from `lean()`, and from `toJSON()`.

export interface LeanOptions {
  /** `false` leaves out the hidden fields, in included rows too. */
  readonly hidden?: boolean | undefined;
}

/** A row as `lean()` gives it. */
export type Lean<M> = M extends { readonly _: infer Values }
  ? AsData<Values> & { [K in RelationName<M>]?: M[K] extends { readonly loaded: infer Rows } ? LeanRows<Rows> : never }
  : M;

type LeanRows<Rows> = Rows extends (infer Row)[] ? Lean<Row>[] : Lean<Rows>;

/** What the paths that were included add to a lean row. */
export type LeanLoaded<M, P> = [P] extends [never]
  ? unknown
  : string extends P | keyof M
    ? unknown
    : { [Name in Head<P> & keyof M]: LeanLoadedRows<RowsOf<M[Name]>, Below<P, Name>> };

type LeanLoadedRows<Rows, P> = Rows extends (infer Row)[]
  ? LeanLoadedRows<Row, P>[]
  : Rows extends null
    ? null
    : Lean<Rows> & LeanLoaded<Rows, P>;

/** Values with no Map and no embedded instance stay the very type that they are. */
type AsData<Values> = string extends keyof Values ? Values : Data<Values> extends Values ? Values : Data<Values>;

type Data<V> = unknown extends V
  ? V
  : V extends ReadonlyMap<string, infer Entry>
    ? Record<string, Data<Entry>>
    : V extends Leaf
      ? V
      : V extends readonly (infer Item)[]
        ? Data<Item>[]
        : V extends { readonly "~values": infer Inner }
          ? Data<Inner>
          : { [K in keyof V]: Data<V[K]> };

export type HiddenOf<M> = M extends { readonly "~hidden"?: infer Paths } ? keyof NonNullable<Paths> : never;

/** What `toJSON()` gives for an instance, of a model or of an embedded class. */
export type Json<M> = M extends { readonly _: infer Values }
  ? JsonValue<Omitted<Values, HiddenOf<M>>> extends infer Fields
    ? Flat<Fields & { [K in RelationName<M>]?: JsonRows<RowsOf<M[K]>> }>
    : never
  : M extends { readonly "~values": infer Values }
    ? JsonValue<Omitted<Values, HiddenOf<M>>>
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
