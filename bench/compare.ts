import type { ContenderName } from "./contenders/contender";
import { smallRow } from "./rows";
import { progress, type Setting } from "./setting";
import { inTurn, median, spreadOf, type Spread } from "./statistics";
import { expect, TASKS, type Pace, type Task, type TaskName } from "./tasks";

const WARM_UP_TURN = 200;
const QUICK: Pace = { warmUp: 1, rounds: 1, sample: 1 };

export interface Comparison {
  readonly task: Task;
  readonly driverPerSecond: number;
  /** Each round's speed, over the driver's in the same round. */
  readonly ratios: Partial<Record<ContenderName, Spread>>;
}

export async function compare(name: TaskName, setting: Setting, changes: Partial<Task> = {}): Promise<Comparison> {
  const task: Task = { ...TASKS[name], ...changes };
  const { warmUp, rounds, sample } = setting.quick ? QUICK : task.pace;
  const written = setting.db.collection("written");
  await written.drop();
  let rows = task.callers;
  await setting.fillWith("written", rows, smallRow);
  const run = async (contender: ContenderName, duration: number): Promise<number> => {
    if (task.leaves === "views") await written.updateMany({}, { $set: { views: -1 } });
    const viewsBefore = await totalViews(task, setting);
    const { jobs, perSecond, lastTurns } = await (await setting.worker(contender)).call("sample", name, duration);
    if (task.leaves === "rows") expect(await written.estimatedDocumentCount(), (rows += jobs * (task.rowsPerJob ?? 1)));
    if (typeof task.leaves === "object") expect(await totalViews(task, setting), viewsBefore + jobs);
    if (task.leaves === "views")
      expect(
        String(
          await written
            .find({}, { sort: { _id: 1 } })
            .map(({ views }) => views)
            .toArray(),
        ),
        String(lastTurns),
      );
    return perSecond;
  };

  // In turns as well: whoever warmed up first would otherwise have sat idle for longest.
  for (let round = 0; round < warmUp / WARM_UP_TURN; round++)
    for (const contender of inTurn(task.contenders, round)) await run(contender, Math.min(warmUp, WARM_UP_TURN));
  const speeds = new Map(task.contenders.map((contender) => [contender, [] as number[]]));
  for (let round = 0; round < rounds; round++) {
    for (const contender of inTurn(task.contenders, round)) speeds.get(contender)?.push(await run(contender, sample));
    progress(".");
  }
  const driver = speeds.get("driver") as number[];
  const ratios = [...speeds].map(([contender, own]) => [
    contender,
    spreadOf(own.map((speed, round) => speed / driver[round])),
  ]);
  return { task, driverPerSecond: median(driver), ratios: Object.fromEntries(ratios) };
}

async function totalViews({ leaves }: Task, { db }: Setting): Promise<number> {
  if (typeof leaves !== "object") return 0;
  const sum = { $group: { _id: null, views: { $sum: "$views" } } };
  return (await db.collection(leaves.viewsIn).aggregate([sum]).next())?.views ?? 0;
}
