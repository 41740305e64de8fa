// The one ambient context. Each `AsyncLocalStorage` slows every promise of the process, so all that follows the
// running code shares this one.
import { AsyncLocalStorage } from "node:async_hooks";

const context = new AsyncLocalStorage<readonly unknown[]>();
let slots = 0;

/** One value of the context, such as the role or the pin. */
export class Ambient<T> {
  readonly #slot = slots++;

  get current(): T | undefined {
    return context.getStore()?.[this.#slot] as T | undefined;
  }

  /** Runs `work`, and all that it starts, with this value. The others stay as they are. */
  run<Result>(value: T, work: () => Result): Result {
    const values = context.getStore()?.slice() ?? [];
    values[this.#slot] = value;
    return context.run(values, work);
  }
}
