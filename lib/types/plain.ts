// What an instance is as plain data, from `lean()`.

import type { Head, Leaf, Literal, Omitted, Picked } from "../query/path-types";
import type { Below, RelationName, RowsOf } from "./relation-paths";

/** The options of `lean`. */
export interface LeanOptions {
  /** With `false`, leaves out the hidden fields, in included rows too. */
  readonly hidden?: boolean | undefined;
}

/** Among the paths that are left out, it stands for every hidden field. */
export type NoHidden = "~hidden";
export type HidesAll<Left> = NoHidden extends Left ? true : false;

/** A row of the model `M` as `lean()` loads it. With `Hides`, it has no hidden field at any depth. */
export type Lean<M, Hides = false> = Omitted<LeanWhole<M, Hides>, Unselected<M>>;

/** The paths that `select: false` keeps from loading. */
export type Unselected<M> = M extends { readonly "~unselected"?: infer Paths } ? keyof NonNullable<Paths> : never;

/** Among the names that a scope has left out, stands for a name that `withFields` was given. */
export type AlsoLoaded<P> = `~with.${P & string}`;

/** The unselected paths that neither `fields` nor `withFields` has named. */
export type Unnamed<Paths, Named, Left> = Paths extends string
  ? [
      Extract<(string extends Named ? never : AlsoLoaded<Named>) | Left, AlsoLoaded<Paths | `${Paths}.${string}`>>,
    ] extends [never]
    ? Paths
    : never
  : never;

export type NamedWith<Left> = Left extends `~with.${infer Path}` ? Path : never;

type LeanWhole<M, Hides> = M extends { readonly _: infer Values }
  ? AsData<Hides extends true ? Shown<Values, M> : Values, Hides> & {
      [K in Exclude<RelationName<M>, keyof Values>]?: M[K] extends { readonly loaded: infer Rows }
        ? LeanRows<Rows, Hides>
        : never;
    }
  : M;

type LeanRows<Rows, Hides> = Rows extends (infer Row)[] ? Lean<Row, Hides>[] : Lean<Rows, Hides>;

/** A lean scope's row, after `fields` and `omit`. */
export type LeanRow<M, Named, Left> = Omitted<
  string extends Named ? LeanWhole<M, HidesAll<Left>> : LeanPart<M, Named | NamedWith<Left>, HidesAll<Left>>,
  Exclude<Left, NoHidden | AlsoLoaded<string>> | Unnamed<Unselected<M>, Named, Left>
>;

/** The relations stay, since `include` may load them whatever `fields` says. */
type LeanPart<M, Named, Hides> = M extends { readonly _: infer Values }
  ? Picked<LeanWhole<M, Hides>, Named | "_id" | RelationName<M>> & {
      [K in Exclude<Named, keyof Values | RelationName<M> | "id"> & keyof M]: M[K];
    }
  : M;

/** What the paths that were included add to a lean row. */
export type LeanLoaded<M, P, Hides> = [P] extends [never]
  ? unknown
  : string extends P | keyof M
    ? unknown
    : { [Name in Head<P> & RelationName<M>]: LeanLoadedRows<RowsOf<M[Name]>, Below<P, Name>, Hides> };

type LeanLoadedRows<Rows, P, Hides> = Rows extends (infer Row)[]
  ? LeanLoadedRows<Row, P, Hides>[]
  : Rows extends null
    ? null
    : Omitted<Lean<Rows, Hides>, KeysAmong<Rows, P>> & LeanLoaded<Rows, P, Hides>;

/** The included relations that have their keys' names, and so take those keys' places. */
export type KeysAmong<M, P> = M extends { readonly _: infer Values }
  ? string extends P | keyof Values
    ? never
    : Head<P> & keyof Values & RelationName<M>
  : never;

/** Values with no Map and no embedded instance stay the very type that they are. */
export type AsData<Values, Hides> = string extends keyof Values
  ? Values
  : EachAsData<Values, Hides> extends Values
    ? Values
    : EachAsData<Values, Hides>;

type EachAsData<V, Hides> = { [K in keyof V]: Data<V[K], Hides> };

type Data<V, Hides> = unknown extends V
  ? V
  : V extends ReadonlyMap<string, infer Entry>
    ? Record<string, Data<Entry, Hides>>
    : V extends Leaf
      ? V
      : V extends readonly (infer Item)[]
        ? Data<Item, Hides>[]
        : V extends { readonly "~values": infer Inner }
          ? [RelationName<V>] extends [never]
            ? Data<Hides extends true ? Shown<Inner, V> : Inner, Hides>
            : Data<Hides extends true ? Shown<Inner, V> : Inner, Hides> & {
                [K in RelationName<V>]?: LeanRows<RowsOf<V[K]>, Hides>;
              }
          : V extends Literal
            ? { [K in keyof V]: Data<V[K], Hides> }
            : V;

/** The values of the instance `M`, less those that its own class hides. */
export type Shown<Values, M> = Omitted<Values, HiddenIn<M>>;

export type HiddenIn<M> = M extends { readonly "~hidden"?: { readonly paths: infer Paths } } ? keyof Paths : never;
