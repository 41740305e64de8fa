// npm run bench [-- part … --quick --write]. docs/performance.md has the method.
import { readFileSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { MongoClient, type Db } from "mongodb";
import { startReplicaSet } from "../lib/testing/mongod";
import { chartOf } from "./chart";
import { compare, type Comparison } from "./compare";
import { measureHeap, measureRequire } from "./footprint";
import { measureForum } from "./forum";
import { measureGrowth } from "./growth";
import { measureHttp } from "./http";
import { measureImports } from "./imports";
import { measureJobs } from "./jobs";
import { measureNetwork } from "./network";
import { DATABASE } from "./rows";
import { progress, Setting } from "./setting";
import { comparisonTable, markdownOf, type Table } from "./table";
import { TASKS, type Task, type TaskName } from "./tasks";
import { measureTenants } from "./tenants";

const ROOT = join(__dirname, "..");
const REPORTS: Record<string, (setting: Setting) => Promise<Table>> = {
  forum: measureForum,
  http: measureHttp,
  network: measureNetwork,
  heap: measureHeap,
  require: measureRequire,
  growth: measureGrowth,
  tenants: measureTenants,
  imports: measureImports,
  jobs: measureJobs,
};
const tasksThat = (pin: boolean): string[] =>
  Object.entries<Task>(TASKS).flatMap(([name, { pins = false }]) => (pins === pin ? [name] : []));
// The first pin turns on Node's async hooks, which slow every promise in that process from then on. So pins come last.
const PARTS = [
  "forum",
  ...tasksThat(false),
  "heap",
  "require",
  "growth",
  ...tasksThat(true),
  "http",
  "network",
  "tenants",
  "imports",
  "jobs",
];

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { quick: { type: "boolean" }, write: { type: "boolean" } },
  });
  const unknown = positionals.find((name) => !PARTS.includes(name));
  if (unknown) throw new Error(`The benchmark has no part "${unknown}". Its parts are: ${PARTS.join(", ")}.`);
  if (values.write && (values.quick || positionals.length > 0))
    throw new Error("--write needs a whole run. Give it alone.");
  const parts = PARTS.filter((name) => positionals.length === 0 || positionals.includes(name));

  progress("Starting a replica set of one, and filling it\n");
  const server = await startReplicaSet({ cacheGB: 1 });
  const client = await MongoClient.connect(server.uri);
  const setting = new Setting(server.uri, client.db(DATABASE), values.quick ?? false);
  try {
    await setting.fill();
    const comparisons: Comparison[] = [];
    const tables: Table[] = [];
    for (const [place, name] of parts.entries()) {
      progress(`[${place + 1}/${parts.length}] ${name} `);
      if (name in REPORTS) tables.push(await REPORTS[name](setting));
      else comparisons.push(await compare(name as TaskName, setting));
      progress("\n");
    }
    if (comparisons.length > 0) tables.splice(parts.includes("forum") ? 1 : 0, 0, comparisonTable(comparisons));
    const report = [await machine(setting.db), ...tables.map(markdownOf)].join("\n\n");
    console.log(`\n${report}`);
    if (values.write) writeDocs(report, chartOf(comparisons));
  } finally {
    setting.stopWorkers();
    await client.close();
    await server.stop();
  }
}

async function machine(db: Db): Promise<string> {
  const versionOf = (name: string): string =>
    JSON.parse(readFileSync(join(ROOT, "node_modules", name, "package.json"), "utf8")).version;
  const { version } = await db.command({ buildInfo: 1 });
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model.trim()} with ${Math.round(totalmem() / 2 ** 30)} GB, on ${process.platform}`;
  const software = `Node ${process.versions.node}, MongoDB ${version}, driver ${versionOf("mongodb")}, Mongoose ${versionOf("mongoose")}, Papr ${versionOf("papr")}, Agenda ${versionOf("agenda")}`;
  return `Measured on ${hardware}.\n${software}. The run took ${Math.round(process.uptime())} s.`;
}

function writeDocs(report: string, chart: string): void {
  const page = join(ROOT, "docs", "performance.md");
  const figures = /(?<=<!-- npm run bench -- --write: from here -->\n)[^]*(?=<!-- to here -->)/;
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(figures, () => `\n${report}\n\n`),
  );
  writeFileSync(join(ROOT, "docs", "performance.svg"), chart);
}

main().catch((error: Error) => {
  console.error(`\n${error.message}`);
  process.exitCode = 1;
});
