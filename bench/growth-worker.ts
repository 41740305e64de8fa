// One measurement of growth, in a new process so that its peak is its own.
import { ObjectId } from "mongodb";
import type { Collection, HasMany } from "../lib";
import { answerParent } from "./child";
import { poutine } from "./contenders/poutine";
import { DATABASE, idOf, POOL, REPLIES } from "./rows";
import { expect, sumBelow } from "./tasks";

const many = (): Collection => poutine.connect().collection("many");

const Sheet = poutine.Model.define("sheets", { cells: [{ n: Number, formula: { type: String, read: "admin" } }] });

/** Makes a row of `count` items, sets each to its place, and gives their sum as it was stored. */
async function editItems(count: number, as: (work: () => Promise<unknown>) => Promise<unknown>): Promise<number> {
  const { _id } = await Sheet.create({ cells: Array.from({ length: count }, (_, n) => ({ n: -1, formula: `=${n}` })) });
  await as(async () => {
    const sheet = await Sheet.byId(_id);
    for (let place = 0; sheet?.cells && place < count; place++) sheet.cells[place].n = place;
    await sheet?.save();
  });
  const stored = await Sheet.lean().byId(_id);
  return (stored?.cells ?? []).reduce((sum, { n = 0 }) => sum + n, 0);
}

const JOBS = {
  items: (count: number) => editItems(count, (work) => work()),
  guardedItems: (count: number) => editItems(count, (work) => poutine.withRole("user", work)),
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

class Thread extends poutine.Model.define("threads", {}) {
  get replies(): HasMany<typeof Reply> {
    return poutine.hasMany(this, Reply, "thread_id");
  }
}
class Reply extends poutine.Model.define("replies", { thread_id: ObjectId }) {}
Reply.dependsOn(Thread, { key: "thread_id", onRemove: "cascade" });

/** Each takes all the replies that are stored, and gives their number. */
const THREAD_JOBS = {
  whereHas: async (): Promise<number> => REPLIES * (await Thread.find().whereHas("replies").count()),
  join: (): Promise<number> =>
    Reply.find()
      .join("thread", Thread, "thread_id")
      .group("thread._id", { replies: { $count: {} } })
      .sum("replies"),
  async withCount(): Promise<number> {
    const { items, total } = await Thread.find().withCount("replies", "answers").desc("answers").paginate();
    return (items[0].answers * total) / 2;
  },
  async cascade(): Promise<number> {
    const threads = await Thread.remove({}, { all: true });
    return (await Reply.exists()) ? 0 : (threads / 2) * REPLIES;
  },
};

const isThreadJob = (job: string): job is keyof typeof THREAD_JOBS => job in THREAD_JOBS;

const calls = {
  async measure(
    job: keyof typeof JOBS | keyof typeof THREAD_JOBS,
    count: number,
    uri: string,
    batch: boolean,
  ): Promise<{ ms: number; peakMB: number }> {
    poutine.configure("bench", { uri, name: DATABASE, pool: POOL, batch });
    const isOnThreads = isThreadJob(job);
    await (isOnThreads ? Thread.find().whereHas("replies").limit(2000).count() : JOBS[job](Math.min(count, 2000)));
    const start = performance.now();
    if (isOnThreads) expect(await THREAD_JOBS[job](), count);
    else expect(await JOBS[job](count), sumBelow(count));
    return { ms: performance.now() - start, peakMB: process.resourceUsage().maxRSS / 1024 };
  },
};

export type GrowthCalls = typeof calls;

answerParent(calls);
