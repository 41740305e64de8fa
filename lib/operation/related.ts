// What `whereHas`, and a relation through a third model, add to a query.
import type { Document } from "mongodb";
import type { Query } from "../query/query";
import type { Marks, Target } from "./target";

/** A field, which only the layers above know. */
type KeyField = object;

/** Ties a query's rows to the rows of another class. */
export interface Join {
  /** Where the owners are not all the rows. `key` and `type` are then paths in an owner. */
  readonly place?: Place;
  /** For a deep relation. */
  readonly walk?: Walk;
  /** The stored path of the key in the query's own rows. */
  readonly key: string;
  /** For a relation to one of several models: the field that names this model, and its value. */
  readonly type?: readonly [key: string, name: string];
  readonly target: Target;
  /** The related rows that count. */
  readonly query: RelatedQuery;
  readonly farKey: string;
  /** The fields of the two keys, and the number of arrays that the first lies in or is. */
  readonly from: KeyField;
  readonly to: KeyField;
  readonly depth: number;
  /** Set where a row has one related row at most, or has its related rows in the order of its keys. */
  readonly takes?: "first" | "inKeyOrder";
  /** Maps keys of the query's rows to the stored keys of the related rows. */
  toFar(keys: unknown): unknown[];
  /**
   * Maps related rows' keys to all the keys of the query's rows that lead to them. Returns nothing if those are
   * countless.
   */
  toNear(keys: readonly unknown[]): unknown[] | undefined;
}

/** How a deep relation goes from one row to the next, in stored paths. */
export interface Walk {
  /** The key that leads on from a row. */
  readonly from: string;
  /** Where the next rows have that key. */
  readonly to: string;
  /** Whether a row may have several keys at `to`. */
  readonly holdsMany: boolean;
}

/** The rows that a walk reaches from one owner's keys. */
export interface Reached {
  readonly walk: Walk;
  readonly start: readonly unknown[];
  readonly isNearestFirst: boolean;
}

/** The way from a row to the owners of a relation. With no steps, those are the rows of some variants. */
export interface Place {
  readonly steps: readonly Step[];
  readonly marked: Marked | undefined;
}

/** Into one field of an object. */
export interface Step {
  readonly name: string;
  readonly key: string;
  /** What lies between the field and the objects in it, outermost first. */
  readonly layers: readonly ("array" | "map")[];
  /** The variants that have the field. */
  readonly marked: Marked | undefined;
}

/** The objects that have one of these marks, or with `isExcept` all the others. */
export interface Marked extends Marks {
  readonly isExcept: boolean;
}

/** A row passes if it has a related row by one of the joins, or with `isWanted: false` by none. */
export interface Related {
  readonly isWanted: boolean;
  readonly joins: readonly Join[];
  /** In place of joins: a row passes if it is among these. */
  readonly reached?: Reached;
}

export interface RelatedQuery extends Query {
  readonly related?: readonly Related[];
  /**
   * Once the related rows have been looked up: the conditions whose related rows were too many to list in the filter.
   */
  readonly tests?: readonly RelatedTest[];
}

/** A `Related` that is tested on the query's own rows, a batch at a time. */
export interface RelatedTest {
  readonly isWanted: boolean;
  readonly ends: readonly {
    readonly join: Join;
    /** Returns the rows that have a related row. */
    among(rows: readonly Document[]): Promise<Document[]>;
  }[];
}
