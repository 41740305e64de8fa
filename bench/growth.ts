import { Child } from "./child";
import type { GrowthCalls } from "./growth-worker";
import { idOf, REPLIES, smallRow } from "./rows";
import { progress, type Setting } from "./setting";
import { figure, type Table } from "./table";

const CASES = [
  { title: "Stream rows with `each`", job: "each", count: 50_000, batch: true },
  { title: "Load rows with `all`", job: "all", count: 10_000, batch: true },
  { title: "Reads by id, all issued at once", job: "waiting", count: 9_000, batch: true },
  { title: "The same with `batch: false`", job: "waiting", count: 2_000, batch: false },
  { title: "Edit every item of an array, and save", job: "items", count: 3_000, batch: true },
  { title: "The same by index, under a role", job: "guardedItems", count: 3_000, batch: true },
  { title: "Count by `whereHas`, over this many related rows", job: "whereHas", count: 100_000, batch: true },
  { title: "Join this many rows to their parents, and group", job: "join", count: 10_000, batch: true },
  { title: "Sort by `withCount`, over this many related rows", job: "withCount", count: 20_000, batch: true },
  { title: "Cascade a removal to this many dependants", job: "cascade", count: 20_000, batch: true },
] as const;

const ON_THREADS: readonly string[] = ["whereHas", "join", "withCount", "cascade"];

/** `count` replies, which belong to every second thread. */
async function fillThreads(setting: Setting, count: number): Promise<void> {
  const answered = count / REPLIES;
  for (const name of ["threads", "replies"]) await setting.db.collection(name).drop();
  await setting.fillWith("threads", 2 * answered, () => ({}));
  await setting.fillWith("replies", count, (n) => ({ thread_id: idOf(2 * (n % answered)) }));
  await setting.db.collection("replies").createIndex({ thread_id: 1 });
}

export async function measureGrowth(setting: Setting): Promise<Table> {
  const share = setting.quick ? 100 : 1;
  await setting.fillWith("many", 500_000 / share, smallRow);
  const rows = [];
  for (const { title, job, count, batch } of CASES) {
    const results = [];
    for (const size of [count / share, (count * 10) / share]) {
      if (ON_THREADS.includes(job)) await fillThreads(setting, size);
      const child = new Child<GrowthCalls>("growth-worker.ts");
      results.push(await child.call("measure", job, size, setting.uri, batch).finally(() => child.stop()));
      progress(".");
    }
    const [one, ten] = results;
    const both = (left: number, right: number): string => `${figure(left)} → ${figure(right)}`;
    rows.push([
      title,
      both(count / share, (count * 10) / share),
      both(one.ms, ten.ms),
      figure(ten.ms / one.ms),
      both(one.peakMB, ten.peakMB),
    ]);
  }
  return {
    title: "Poutine at ten times the size",
    head: ["Work", "Size", "ms", "Times as long", "Peak memory of the process, MB"],
    rows,
  };
}
