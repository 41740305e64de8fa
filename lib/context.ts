// The one ambient context. Each `AsyncLocalStorage` slows every promise of the process, so all that follows the
// running code shares this one.
import { AsyncLocalStorage } from "node:async_hooks";
import { QueryError } from "./errors";

const context = new AsyncLocalStorage<readonly unknown[]>();
let slots = 0;

/** One value of the context, such as the role or the pin. */
export class Ambient<T> {
  protected readonly slot = slots++;

  get current(): T | undefined {
    return context.getStore()?.[this.slot] as T | undefined;
  }

  /** Runs `work`, and all that it starts, with this value. The others stay as they are. */
  run<Result>(value: T, work: () => Result): Result {
    const values = context.getStore()?.slice() ?? [];
    values[this.slot] = value;
    return context.run(values, work);
  }
}

const callerSlots: number[] = [];

/** A value that says on whose behalf the code runs, as the database and the role do. */
export class CallerAmbient<T> extends Ambient<T> {
  constructor() {
    super();
    callerSlots.push(this.slot);
  }
}

/** Has `work` run on behalf of the code that runs now, whoever calls it later. The other values are that later call's. */
export function forThisCaller<Self, Args extends unknown[], Result>(
  work: (this: Self, ...args: Args) => Result,
): (this: Self, ...args: Args) => Result {
  const callers = context.getStore();
  return function (...args) {
    const later = context.getStore();
    if (callerSlots.every((slot) => later?.[slot] === callers?.[slot])) return work.apply(this, args);
    const values = later?.slice() ?? [];
    for (const slot of callerSlots) values[slot] = callers?.[slot];
    return context.run(values, () => work.apply(this, args));
  };
}

/**
 * Runs a function as the program's top level would: in no pin, transaction, request cache, role, `withContext` or
 * `withDatabase`. Use it for work that outlives the request which starts it, such as a timer.
 *
 * @example
 * ```ts
 * await db.transaction(async () => {
 *   await detached(() => db.insert("attempts", { at: new Date() })); // stays, even after a rollback
 * });
 * ```
 */
export function detached<Result>(work: () => Result): Result {
  if (typeof work !== "function") throw new QueryError("detached takes a function, such as detached(() => send()).");
  return context.run([], work);
}
