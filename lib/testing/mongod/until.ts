import { performance, sleep } from "../../timers";

/** Asks until the answer is truthy, and gives it. For states that announce no event. */
export async function until<T>(what: string, ask: () => T | Promise<T>, timeout = 60_000): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeout;
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    if (performance.now() > deadline) throw new Error(`Gave up after ${timeout} ms of waiting until ${what}.`);
    await sleep(20);
  }
}
