// A process that works through a backlog of jobs, with Poutine or with Agenda. Both have the same pool and concurrency,
// write to a majority, and remove a job that is done.
import { createRequire } from "node:module";
import { setTimeout } from "node:timers/promises";
import { type Collection, MongoClient } from "mongodb";
import type * as Jobs from "../lib/jobs";
import { answerParent } from "./child";
import { poutine } from "./contenders/poutine";
import { DATABASE, POOL } from "./rows";
import { expect } from "./tasks";

interface Payload {
  n: number;
  to: string;
}

/** How Agenda looks for jobs: every `poll` ms, locking this many for each that it can run, or with 0 all of them. */
export interface Tuning {
  readonly poll: number;
  readonly locksPerSlot: number;
}

interface Contender {
  readonly collection: string;
  add(payload: Payload): Promise<unknown>;
  /** Starts a worker, and gives the function that stops it. */
  work(handler: (payload: Payload) => Promise<void>, concurrency: number): Promise<() => Promise<unknown>>;
}

const { queue } = createRequire(__filename)("../dist/jobs") as typeof Jobs;
const payloadOf = (n: number): Payload => ({ n, to: `user${n}@example.com` });

async function openPoutine(uri: string): Promise<Contender> {
  poutine.configure("bench", { uri, name: DATABASE, pool: POOL });
  const mail = queue<Payload>("mail");
  return {
    collection: "_jobs",
    add: (payload) => mail.add(payload),
    async work(handler, concurrency) {
      const worker = mail.work(handler, { concurrency });
      return () => worker.stop();
    },
  };
}

async function openAgenda(uri: string): Promise<Contender> {
  const [{ Agenda }, { MongoBackend }] = await Promise.all([import("agenda"), import("@agendajs/mongo-backend")]);
  const client = await MongoClient.connect(uri, { maxPoolSize: POOL });
  const open = async (options = {}) => {
    const backend = new MongoBackend({ mongo: client.db(DATABASE) as never, ensureIndex: true });
    const agenda = new Agenda({ backend, removeOnComplete: true, ...options });
    await agenda.ready;
    return agenda;
  };
  const adder = await open();
  // A poll that is under way when its worker stops would lock the next round's jobs, so each round has its own name.
  let round = 0;
  return {
    collection: "agendaJobs",
    add: (payload) => adder.now(`mail-${round}`, payload),
    async work(handler, concurrency) {
      const agenda = await open({ processEvery: tuning.poll, maxConcurrency: concurrency });
      const lockLimit = tuning.locksPerSlot * concurrency;
      agenda.define<Payload>(`mail-${round++}`, async (job) => handler(job.attrs.data), { concurrency, lockLimit });
      await agenda.start();
      return () => agenda.stop();
    },
  };
}

let tuning: Tuning;
let contender: Contender;
let rows: Collection;

const calls = {
  async open(name: "poutine" | "agenda", uri: string): Promise<void> {
    contender = await (name === "poutine" ? openPoutine(uri) : openAgenda(uri));
    rows = (await MongoClient.connect(uri)).db(DATABASE).collection(contender.collection);
  },

  tune(chosen: Tuning): void {
    tuning = chosen;
  },

  /** From the worker's start until the last job is recorded. Each job must run once, with its own payload. */
  async perSecond(count: number, concurrency: number, waits: boolean): Promise<number> {
    await Promise.all(Array.from({ length: count }, (_, n) => contender.add(payloadOf(n))));
    const { starts, ms } = await run(count, concurrency, waits);
    expect(starts.length, count);
    return (count / ms) * 1000;
  },

  /** The mean time between two starts of a worker that runs one job at a time, while `waiting` jobs are due. */
  async claimTime(waiting: number, claims: number): Promise<number> {
    await rows.deleteMany({});
    await contender.add(payloadOf(0));
    const { _id, ...job } = (await rows.findOne()) ?? {};
    await rows.insertMany(Array.from({ length: waiting - 1 }, (_, n) => ({ ...job, payload: payloadOf(n + 1) })));
    const { starts } = await run(claims, 1, false);
    expect(await rows.countDocuments(), waiting - starts.length);
    return (starts[starts.length - 1] - starts[0]) / (starts.length - 1);
  },
};

async function run(count: number, concurrency: number, waits: boolean): Promise<{ starts: number[]; ms: number }> {
  const backlog = await rows.countDocuments();
  const starts: number[] = [];
  const seen = new Set<number>();
  let onLast: () => void;
  const last = new Promise<void>((resolve) => (onLast = resolve));
  const since = performance.now();
  const stop = await contender.work(async ({ n, to }) => {
    if (to === payloadOf(n).to) seen.add(n);
    if (starts.push(performance.now()) === count) onLast();
    if (waits) await setTimeout(1 + (n % 5));
  }, concurrency);
  await last;
  while (count === backlog && (await rows.findOne())) await setTimeout(1);
  const ms = performance.now() - since;
  await stop();
  expect(seen.size, starts.length);
  return { starts, ms };
}

export type JobCalls = typeof calls;

answerParent(calls);
