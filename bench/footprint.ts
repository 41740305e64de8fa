import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { CONTENDERS } from "./contenders/contender";
import { progress, type Setting } from "./setting";
import { inTurn, median } from "./statistics";
import { figure, type Table } from "./table";

const PACKAGES = { driver: "mongodb", poutine: "./dist", mongoose: "mongoose", papr: "papr" } as const;

export async function measureHeap(setting: Setting): Promise<Table> {
  const rows = [];
  for (const name of ["driver", "models", "mongoose"] as const) {
    const worker = await setting.worker(name);
    rows.push([
      CONTENDERS[name],
      figure(await worker.call("heapPerRow", "small")),
      figure(await worker.call("heapPerRow", "nested")),
    ]);
    progress(".");
  }
  return { title: "Heap for each loaded row", head: ["Loaded by", "Small, bytes", "Nested, bytes"], rows };
}

export async function measureRequire({ quick }: Setting): Promise<Table> {
  const packages = Object.entries(PACKAGES).map(([name, path]) => ({
    name: name as keyof typeof PACKAGES,
    path,
    times: [] as number[],
  }));
  for (let round = 0; round < (quick ? 1 : 11); round++) {
    for (const { path, times } of inTurn(packages, round)) {
      const script = `const start = performance.now(); require(${JSON.stringify(path)}); console.log(String(performance.now() - start))`;
      times.push(
        Number(execFileSync(process.execPath, ["-e", script], { cwd: join(__dirname, ".."), encoding: "utf8" })),
      );
    }
    progress(".");
  }
  const driver = packages[0].times;
  return {
    title: "Time to `require`, in a new process",
    head: ["Package", "ms", "Times the driver"],
    rows: packages.map(({ name, times }) => [
      CONTENDERS[name],
      figure(median(times)),
      figure(median(times.map((time, round) => time / driver[round]))),
    ]),
  };
}
