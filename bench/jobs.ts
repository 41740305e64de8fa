import { Child } from "./child";
import type { JobCalls, Tuning } from "./jobs-worker";
import { progress, type Setting } from "./setting";
import { inTurn, median, spreadOf } from "./statistics";
import { figure, spreadCell, type Table } from "./table";

/** Jobs that take no time end together, which flatters a queue that records them together. Those that wait do not. */
const CASES = [
  { title: "10 at once that take no time", concurrency: 10, waits: false },
  { title: "10 at once that wait 1 to 5 ms", concurrency: 10, waits: true },
  { title: "50 at once that wait 1 to 5 ms", concurrency: 50, waits: true },
];
const TARGET = 3;
/** Agenda's defaults come first. Which is fastest depends on the machine, so each is tried. */
const TUNINGS: Tuning[] = [
  { poll: 5000, locksPerSlot: 0 },
  { poll: 100, locksPerSlot: 0 },
  { poll: 20, locksPerSlot: 5 },
];

async function tuneForSpeed(agenda: Child<JobCalls>, jobs: number): Promise<void> {
  const rates = [];
  for (const tuning of TUNINGS) {
    await agenda.call("tune", tuning);
    rates.push(await agenda.call("perSecond", jobs, CASES[0].concurrency, false));
  }
  const best = TUNINGS[rates.indexOf(Math.max(...rates))];
  progress(`(Agenda polls every ${best.poll} ms) `);
  await agenda.call("tune", best);
}

export async function measureJobs({ uri, quick }: Setting): Promise<Table> {
  const [poutine, agenda] = [new Child<JobCalls>("jobs-worker.ts"), new Child<JobCalls>("jobs-worker.ts")];
  const [jobs, rounds] = quick ? [20, 1] : [300, 3];
  const rows = [];
  try {
    await Promise.all([poutine.call("open", "poutine", uri), agenda.call("open", "agenda", uri)]);
    await agenda.call("tune", TUNINGS[0]);
    for (const child of [poutine, agenda]) await child.call("perSecond", jobs, CASES[0].concurrency, false);
    await tuneForSpeed(agenda, jobs);
    for (const { title, concurrency, waits } of CASES) {
      const [ours, theirs]: number[][] = [[], []];
      for (let round = 0; round < rounds; round++) {
        for (const child of inTurn([poutine, agenda], round))
          (child === poutine ? ours : theirs).push(await child.call("perSecond", jobs, concurrency, waits));
        progress(".");
      }
      const ratio = spreadCell(spreadOf(ours.map((rate, round) => rate / theirs[round])));
      rows.push([`Jobs a second, ${title}`, figure(median(ours)), figure(median(theirs)), ratio, String(TARGET)]);
    }
    for (const waiting of quick ? [10, 1000] : [1000, 100_000]) {
      const ms = await poutine.call("claimTime", waiting, quick ? 5 : 200);
      rows.push([`ms to claim one job of ${waiting.toLocaleString("en")}`, figure(ms), "", "", ""]);
      progress(".");
    }
  } finally {
    poutine.stop();
    agenda.stop();
  }
  return { title: "Jobs", head: ["Measure", "Poutine", "Agenda", "Times Agenda's", "Target"], rows };
}
