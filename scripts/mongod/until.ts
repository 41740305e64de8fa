import { setTimeout } from "node:timers/promises";

/** Asks until the answer is truthy, and gives it. For states that announce no event. */
export async function until<T>(what: string, ask: () => T | Promise<T>, timeout = 10_000): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeout;
  for (;;) {
    const answer = await ask();
    if (answer) return answer;
    if (Date.now() > deadline) throw new Error(`Gave up after ${timeout} ms of waiting until ${what}.`);
    await setTimeout(20);
  }
}
