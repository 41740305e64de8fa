// The library waits in real time, as the server does, even where a user's test has replaced the timers with fake ones.
// Only the dates that it stores follow a fake clock.
import * as timers from "node:timers";
import { scheduler } from "node:timers/promises";
import { promisify } from "node:util";

/** What @sinonjs/fake-timers, which Jest and Vitest use, puts on each function that it replaces. */
interface FakeClock {
  readonly _setTimeout?: typeof timers.setTimeout;
  readonly _clearTimeout?: typeof timers.clearTimeout;
  runMicrotasks?(): void;
}

export function fakeClockOf(timer: object): FakeClock | undefined {
  return (timer as { clock?: FakeClock }).clock;
}

type Timers = Pick<typeof timers, "setTimeout" | "clearTimeout">;

/** Nothing while the mocks of node:test are on, which do not lead to what they replaced. */
function findRealTimers(): Timers | undefined {
  const clock = fakeClockOf(timers.setTimeout);
  const found = {
    setTimeout: clock?._setTimeout ?? timers.setTimeout,
    clearTimeout: clock?._clearTimeout ?? timers.clearTimeout,
  };
  return promisify.custom in found.setTimeout ? found : undefined;
}

// Taken now, before a test replaces them. A set-up file may have done so already.
let real = findRealTimers();

export function setTimeout<Args extends unknown[]>(
  work: (...args: Args) => void,
  delay: number,
  ...args: Args
): NodeJS.Timeout {
  return ((real ??= findRealTimers()) ?? timers).setTimeout(work, delay, ...args);
}

export function clearTimeout(timer: NodeJS.Timeout | number | undefined): void {
  (real ?? timers).clearTimeout(timer);
}

let realClock: { now(): number } | undefined;
/** Its module is loaded on first use, to keep start-up short. */
export const performance = {
  now: (): number => (realClock ??= process.getBuiltinModule("node:perf_hooks").performance).now(),
};

export function sleep(duration: number, { ref = true } = {}): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, duration);
    if (!ref) timer.unref();
  });
}

/** Resolves after the I/O that is ready has been handled. Unlike `setImmediate`, no test runner replaces it. */
export function afterIo(): Promise<void> {
  return scheduler.yield();
}

/** Calls `work` outside any promise, so that what it throws is an uncaught exception. */
export function nextTick<Args extends unknown[]>(work: (...args: Args) => void, ...args: Args): void {
  if (fakeClockOf(process.nextTick)) setTimeout(work, 0, ...args);
  else process.nextTick(work, ...args);
}
