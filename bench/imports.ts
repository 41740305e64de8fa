import { Child } from "./child";
import type { ImportCalls } from "./imports-worker";
import { progress, type Setting } from "./setting";
import { inTurn, median, spreadOf } from "./statistics";
import { figure, spreadCell, type Table } from "./table";

const COLLECTION = "imported";
const TARGET = 0.8;

type Name = "driver" | "poutine";

export async function measureImports(setting: Setting): Promise<Table> {
  const { db, quick } = setting;
  try {
    const rows = await speedRows(setting);
    for (const count of quick ? [1000, 2000] : [100_000, 1_000_000]) rows.push(await memoryRow(setting, count));
    return { title: "Imports", head: ["Measure", "Driver", "Poutine", "Target"], rows };
  } finally {
    await db.collection(COLLECTION).drop();
  }
}

/** In each round, half of the rows are new, and half update those. */
async function speedRows(setting: Setting): Promise<string[][]> {
  const [count, rounds] = setting.quick ? [2000, 1] : [20_000, 5];
  const names: Name[] = ["driver", "poutine"];
  const workers = { driver: await start("driver", setting), poutine: await start("poutine", setting) };
  const speeds: Record<Name, number[]> = { driver: [], poutine: [] };
  const costs: Record<Name, number[]> = { driver: [], poutine: [] };
  try {
    // The first round warms up.
    for (let round = 0; round <= rounds; round++) {
      for (const name of inTurn(names, round)) {
        await empty(setting);
        const { seconds, cpu } = await workers[name].call("run", count, count / 2);
        if (round === 0) continue;
        speeds[name].push(count / seconds);
        costs[name].push((cpu / count) * 1e6);
      }
      progress(".");
    }
  } finally {
    for (const name of names) workers[name].stop();
  }
  const ratios = speeds.poutine.map((speed, round) => speed / speeds.driver[round]);
  return [
    ["Rows a second", ...names.map((name) => figure(median(speeds[name]))), ""],
    ["Speed, in times the driver's", "", spreadCell(spreadOf(ratios)), String(TARGET)],
    ["CPU of the process for a row, µs", ...names.map((name) => figure(median(costs[name]))), ""],
  ];
}

/** In a new process, since its peak never falls. */
async function memoryRow(setting: Setting, count: number): Promise<string[]> {
  await empty(setting);
  const worker = await start("poutine", setting);
  try {
    const { peak } = await worker.call("run", count, count);
    progress(".");
    return [`Peak memory at ${count.toLocaleString("en")} rows, MB`, "", figure(peak / 2 ** 20), "flat"];
  } finally {
    worker.stop();
  }
}

async function start(name: Name, { uri }: Setting): Promise<Child<ImportCalls>> {
  const worker = new Child<ImportCalls>("imports-worker.ts");
  await worker.call("open", name, uri, COLLECTION);
  return worker;
}

async function empty({ db }: Setting): Promise<void> {
  await db.collection(COLLECTION).drop();
  await db.collection(COLLECTION).createIndex({ sku: 1 }, { unique: true });
}
