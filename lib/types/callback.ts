import type { Database } from "./database";

/** `error` is `null` on success. On failure there is no result. */
export type Callback<Result> = (error: Error | null, result: Result, db: Database) => void;

/** The end of a call's arguments: a callback, with or without one optional argument before it. */
export type Then<Optional, Result> =
  [callback: Callback<Result>] | [optional: Optional | undefined, callback: Callback<Result>];
