// One measurement of growth, in a new process so that its peak is its own.
import type { Collection } from "../lib";
import { answerParent } from "./child";
import { poutine } from "./contenders/poutine";
import { DATABASE, idOf, POOL } from "./rows";
import { expect, sumBelow } from "./tasks";

const many = (): Collection => poutine.connect().collection("many");

const JOBS = {
  async each(count: number): Promise<number> {
    let sum = 0;
    await many()
      .limit(count)
      .each((row) => void (sum += row.n));
    return sum;
  },
  async all(count: number): Promise<number> {
    return (await many().limit(count).all()).reduce((sum, row) => sum + row.n, 0);
  },
  async waiting(count: number): Promise<number> {
    const rows = many();
    const numbers = await Promise.all(Array.from({ length: count }, async (_, n) => (await rows.byId(idOf(n)))?.n));
    return numbers.reduce((sum, n) => sum + n, 0);
  },
};

const calls = {
  async measure(
    job: keyof typeof JOBS,
    count: number,
    uri: string,
    batch: boolean,
  ): Promise<{ ms: number; peakMB: number }> {
    poutine.configure("bench", { uri, name: DATABASE, pool: POOL, batch });
    await JOBS[job](Math.min(count, 2000));
    const start = performance.now();
    expect(await JOBS[job](count), sumBelow(count));
    return { ms: performance.now() - start, peakMB: process.resourceUsage().maxRSS / 1024 };
  },
};

export type GrowthCalls = typeof calls;

answerParent(calls);
