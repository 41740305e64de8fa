// The whole application in examples/forum, on Poutine's models and on lean Mongoose.
import { deepStrictEqual } from "node:assert";
import type { Db } from "mongodb";
import { COLLECTIONS, fillForum } from "../examples/forum/rows";
import { type Visit, visits } from "../examples/forum/traffic";
import { Child } from "./child";
import { HttpClient, load, type Reply } from "./client";
import type { ForumCalls, Version } from "./forum-worker";
import { sumOf } from "./rows";
import { progress, type Setting } from "./setting";
import { inTurn, median, quantile, spreadOf } from "./statistics";
import { figure, spreadCell, type Table } from "./table";
import { expect } from "./tasks";

const TARGETS = new Map([
  [64, 2],
  [8, 1.2],
  [1, 1],
]);
const PACE = { compared: 1000, warmUp: 15, rounds: 11, duration: 1000 };
const QUICK = { compared: 150, warmUp: 0, rounds: 1, duration: 20 };

interface Forum {
  readonly child: Child<ForumCalls>;
  readonly db: Db;
  readonly port: number;
  readonly nextVisit: () => Visit;
}

interface Sample {
  readonly waits: number[];
  readonly perSecond: number;
  /** For each request. */
  readonly cpuTime: number;
  readonly commands: number;
}

export async function measureForum(setting: Setting): Promise<Table> {
  const { compared, warmUp, rounds, duration } = setting.quick ? QUICK : PACE;
  const children = [0, 1].map(() => new Child<ForumCalls>("forum-worker.ts"));
  try {
    const forums = [await start("poutine", children[0], setting), await start("mongoose", children[1], setting)];
    deepStrictEqual(await indexesOf(forums[0]), await indexesOf(forums[1]));
    deepStrictEqual(await answersOf(forums[0], compared), await answersOf(forums[1], compared));
    for (let round = 0; round < warmUp; round++) for (const forum of forums) await sample(forum, 64, duration);

    const rows: string[][] = [];
    for (const [clients, target] of TARGETS) {
      const samples = new Map(forums.map((forum) => [forum, [] as Sample[]]));
      for (let round = 0; round < rounds; round++) {
        for (const forum of inTurn(forums, round)) samples.get(forum)?.push(await sample(forum, clients, duration));
        progress(".");
      }
      const [ours, twins] = samples.values();
      rows.push([String(clients), String(target), ...cellsOf(ours, twins)]);
    }
    for (const forum of forums) await checkCounters(forum);
    return {
      title: "A whole application: Poutine models / lean Mongoose",
      head: ["Clients", "Target", "Times Mongoose", "Requests a second", "p99, ms", "CPU ms each", "Commands each"],
      rows,
    };
  } finally {
    for (const child of children) child.stop();
  }
}

async function start(version: Version, child: Child<ForumCalls>, setting: Setting): Promise<Forum> {
  const db = setting.db.client.db(`forum-${version}`);
  await fillForum(db);
  return { child, db, port: await child.call("serve", version, setting.uri, db.databaseName), nextVisit: visits(7) };
}

async function visit(client: HttpClient, { method, path, token, body }: Visit): Promise<Reply> {
  const reply = await client.ask(method, path, `Bearer ${token}`, body);
  expect(reply.status, method === "POST" ? 201 : 200);
  return reply;
}

async function indexesOf({ db }: Forum): Promise<string[][]> {
  const lists = await Promise.all(COLLECTIONS.map((name) => db.collection(name).indexes()));
  return lists.map((indexes) => indexes.map(({ key, unique }) => JSON.stringify([key, !!unique])).sort());
}

/** The replies to the same requests, writes included, without the ids and times of the rows that those made. */
async function answersOf({ port, nextVisit }: Forum, count: number): Promise<string[]> {
  const client = await HttpClient.open(port);
  const answers: string[] = [];
  while (answers.length < count) answers.push((await visit(client, nextVisit())).body);
  client.close();
  return answers.map((body) => body.replace(/"(?!\d0{7})[0-9a-f]{24}"|"(?!2024)\d{4}-[\d:.T-]+Z"/g, "new"));
}

async function sample({ child, db, port, nextVisit }: Forum, clients: number, duration: number): Promise<Sample> {
  const used = async (): Promise<number[]> => [
    await child.call("cpuTime"),
    (await db.command({ serverStatus: 1 })).network.numRequests,
  ];
  const before = await used();
  const start = performance.now();
  const waits = await load(port, clients, duration, (client) => visit(client, nextVisit()));
  const perSecond = (waits.length * 1000) / (performance.now() - start);
  const [cpuTime, commands] = (await used()).map((total, place) => (total - before[place]) / waits.length);
  return { waits, perSecond, cpuTime, commands };
}

function cellsOf(ours: Sample[], twins: Sample[]): string[] {
  const pair = (of: (samples: Sample[]) => number): string => `${figure(of(ours))} / ${figure(of(twins))}`;
  const medianOf = (key: Exclude<keyof Sample, "waits">): string => pair((some) => median(some.map((one) => one[key])));
  const allWaits = (samples: Sample[]): number[] => samples.flatMap(({ waits }) => waits);
  return [
    spreadCell(spreadOf(ours.map(({ perSecond }, round) => perSecond / twins[round].perSecond))),
    medianOf("perSecond"),
    pair((samples) => quantile(allWaits(samples), 0.99)),
    medianOf("cpuTime"),
    medianOf("commands"),
  ];
}

/** Under load the answers depend on who came first, but every reply and vote must have been counted once. */
async function checkCounters({ db }: Forum): Promise<void> {
  const counters = [
    ["threads", "reply_count", "replies"],
    ["replies", "score", "votes"],
  ];
  for (const [holders, field, counted] of counters) {
    const rows = await db
      .collection(holders)
      .find({}, { projection: { [field]: 1 } })
      .toArray();
    expect(
      sumOf(rows, (row) => row[field]),
      await db.collection(counted).countDocuments(),
    );
  }
}
