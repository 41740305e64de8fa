import { QueryError } from "../errors";
import { nextTick } from "../timers";
import type { Callback } from "../types/callback";
import type { Database } from "../types/database";

/**
 * Takes the callback off the arguments. The first `positional` arguments are never the callback, even if they are
 * functions.
 */
export function takeCallback(args: unknown[], positional = 0): Callback<unknown> | undefined {
  return args.length > positional && typeof args[args.length - 1] === "function"
    ? (args.pop() as Callback<unknown>)
    : undefined;
}

/** Gives a call its two forms: it returns a promise, or calls the last of `args` back. It never throws. */
export function answer(
  db: Database,
  args: unknown[],
  run: () => Promise<unknown>,
  positional = 0,
): Promise<unknown> | undefined {
  const callback = takeCallback(args, positional);
  let outcome: Promise<unknown>;
  try {
    outcome = run();
  } catch (error) {
    outcome = Promise.reject(error);
  }
  if (callback === undefined) return outcome;
  // Called outside the promise, so that an error from the callback is an uncaught exception, and is not passed back to
  // the callback.
  outcome.then(
    (result) => nextTick(callback, null, result, db),
    (error: unknown) => nextTick(callback, error as Error, undefined, db),
  );
  return undefined;
}

/** An argument that would be ignored may have been meant to narrow the call. */
export function atMost(args: readonly unknown[], most: number, usage: string): void {
  for (let place = most; place < args.length; place++) {
    if (args[place] !== undefined) throw new QueryError(`Too many arguments. The call is ${usage}.`);
  }
}
