// Finds the line of the application that an operation comes from.
import { createHook, executionAsyncResource } from "node:async_hooks";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** The library's own frames come first. */
const FRAMES = 60;
/** It leaves out the frames that start with "async", which only wait for what runs now. */
const FRAME = /^\s*at (?!async )(?:.*? \()?(.+):(\d+):(\d+)\)?$/;

/** The built kit lies beside the main entry, and its source two folders below. */
const LIBRARY = (basename(__dirname) === "queries" ? dirname(dirname(__dirname)) : __dirname) + sep;

export interface Caller {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** Where a promise was made, and the promise whose continuation made it. */
interface Origin {
  readonly trace: Error;
  readonly earlier: Origin | undefined;
}

/** A save waits before it issues its operation, and by then its caller has left the stack. So promises are traced. */
export class Origins {
  readonly #origins = new WeakMap<object, Origin>();
  readonly #hook;

  /** Nothing is traced while `isKnown` says that the running code has a caller already. */
  constructor(isKnown: () => boolean) {
    this.#hook = createHook({
      init: (_id, type, _trigger, promise) => {
        if (type === "PROMISE" && !isKnown()) this.#origins.set(promise, { trace: trace(), earlier: this.#current });
      },
    }).enable();
  }

  get #current(): Origin | undefined {
    return this.#origins.get(executionAsyncResource());
  }

  /** The line that started what runs now. */
  get caller(): Caller | undefined {
    for (let origin = this.#current; origin; origin = origin.earlier) {
      const caller = callerIn(origin.trace);
      if (caller) return caller;
    }
    return undefined;
  }

  stop(): void {
    this.#hook.disable();
  }
}

export function callerOnStack(): Caller | undefined {
  return callerIn(trace());
}

function trace(): Error {
  const { stackTraceLimit } = Error;
  // Not an assignment, which throws where the built-in objects are frozen.
  Reflect.set(Error, "stackTraceLimit", FRAMES);
  const error = new Error();
  Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  return error;
}

/** Reads the stack's text, to which a runner applies source maps. */
function callerIn({ stack = "" }: Error): Caller | undefined {
  for (const frame of stack.split("\n")) {
    const [, place = "", line, column] = FRAME.exec(frame) ?? [];
    const file = place.startsWith("file:") ? fileURLToPath(place) : place;
    if (isAbsolute(file) && !file.startsWith(LIBRARY) && !/[\\/]node_modules[\\/]/.test(file))
      return { file, line: Number(line), column: Number(column) };
  }
  return undefined;
}
