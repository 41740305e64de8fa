import type { Database } from "./database";

/**
 * The function that a call takes last in place of returning a promise. `error` is `null` on success. On failure there
 * is no result.
 *
 * @example
 * ```ts
 * posts.count({ live: true }, (error, published) => console.log(error ?? published));
 * ```
 */
export type Callback<Result> = (error: Error | null, result: Result, db: Database) => void;

/** The end of a call's arguments: a callback, with or without one optional argument before it. */
export type Then<Optional, Result> =
  [callback: Callback<Result>] | [optional: Optional | undefined, callback: Callback<Result>];

// Where two overloads take the same number of arguments, the compiler reports a misspelt field as "No overload matches
// this call". So a call that takes fields has one signature for each number, which finds out what it was given.

/**
 * A callback in the place of an optional argument. `Seen` is inferred from a function, and stays unknown otherwise.
 *
 * @hidden
 */
export type Instead<Result, Seen> = Callback<Result> & { readonly [Symbol.hasInstance]?: Seen };

/** What a call gives, unless it was `Seen` to have a callback. */
export type Gives<Result, Seen> = unknown extends Seen ? Result : void;

/**
 * One row, or an array of them. `Many` is inferred from an array, and stays unknown otherwise. A loose row may be
 * either.
 *
 * @hidden
 */
export type OneOrMany<Row, Many> = unknown extends Many
  ? Row
  : (readonly Row[] & { readonly [Symbol.unscopables]: Many }) | (string extends keyof Row ? Row : never);

export type AsMany<Row, Many> = unknown extends Many ? Row : Row[];
