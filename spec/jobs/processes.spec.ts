import assert from "node:assert/strict";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { type Job, queue } from "../../lib/jobs";
import { command } from "../../lib/testing/mongod/command";
import { folderWith, type ReplicaSet, START_TIMEOUT, startFile, startReplicaSet, until, useDatabase } from "../support";
import { QUICK_JOURNAL } from "../support/servers";
import { gate, NONE, range, untilCounts, useWorkers } from "./helpers";

const mail = queue<number>("mail");
const LEASE = 1500;

function useProcesses() {
  const started: ReturnType<typeof startFile>[] = [];
  afterEach(() => Promise.all(started.splice(0).map(({ child, finished }) => (child.kill("SIGKILL"), finished))));
  return (uri: string, options: object, HOLD = "") => {
    const env = { MONGODB_URI: uri, OPTIONS: JSON.stringify({ lease: LEASE, ...options }), HOLD };
    // The checkout's own config/databases.json must not be found.
    started.push(startFile(require.resolve("./worker-process.ts"), { env, cwd: folderWith() }));
    return started.at(-1);
  };
}

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`a worker's process on ${where}`, () => {
    const [work, start] = [useWorkers(), useProcesses()];
    const test = useDatabase(needs);

    it("has its jobs taken over when it is killed, and that start counts", async () => {
      await Promise.all([mail.add(1), mail.add(2)]);
      await test.native.collection("_jobs").updateOne({ payload: 2 }, { $set: { attempt: 1 } });
      const { child, printed } = start(test.uri, { concurrency: 2 }, "hold");
      await Promise.all([printed(/started 1 1/), printed(/started 2 2/)]);
      const seen = [];
      work(mail, (n, { attempt }) => seen.push([n, attempt]), { attempts: 2 });
      child.kill("SIGKILL");
      await untilCounts(mail, { dead: 1 });
      const { payload, attempt, error } = await test.native.collection("_jobs").findOne();
      assert.deepEqual([seen, payload, attempt], [[[1, 2]], 2, 2]);
      assert.match(error.message, /worker died/);
    });

    it("records nothing after a pause in which its job was taken over, and ends at disconnect", async () => {
      await mail.add(1);
      const { child, printed, finished } = start(test.uri, {}, "hold");
      await printed(/started 1 1/);
      child.kill("SIGSTOP");
      const [started, finish] = [gate<Job>(), gate()];
      work(mail, (_, job) => (started.open(job), finish.opened));
      const job = await started.opened;
      child.kill("SIGCONT");
      await printed(/aborted 1 1\nlost This worker has lost its lease/);
      child.kill("SIGTERM");
      assert.equal((await finished).code, 0);
      assert.deepEqual([await mail.counts(), job.attempt, job.signal.aborted], [{ ...NONE, running: 1 }, 2, false]);
      finish.open();
      await untilCounts(mail);
    });
  });
}

describe("workers' processes across an election", function () {
  this.timeout(2 * START_TIMEOUT);
  const start = useProcesses();
  let set: ReplicaSet;

  afterEach(async () => {
    await disconnect();
    forgetConfigurations();
    await set?.stop();
  });

  it("lose no job and share no attempt, while one is killed and one is paused", async () => {
    set = await startReplicaSet({ members: 3, args: [QUICK_JOURNAL] });
    const uri = set.uri.replace(/\/(\?|$)/, "/jobs$1");
    configure("election", { uri });
    configure.default = "election";
    const add = (from: number) => Promise.all(range(60).map((n) => mail.add(from + n)));

    const killed = start(uri, { concurrency: 3 }, "hold");
    const paused = start(uri, { concurrency: 3 }, "hold");
    await add(0);
    await Promise.all([killed, paused].map(({ printed }) => printed(/started/)));
    const others = range(2).map(() => start(uri, { concurrency: 2 }));
    await until("the others are at work", async () => (await mail.counts()).waiting < 50);
    killed.child.kill("SIGKILL");
    paused.child.kill("SIGSTOP");

    const first = await set.primary();
    await add(60);
    await command(first, { replSetStepDown: 30 });
    await until("another member is the primary", async () => (await set.primary()) !== first);
    await add(120);
    await untilCounts(mail);
    paused.child.kill("SIGCONT");
    await paused.printed(/lost This worker has lost its lease/);

    const all = [killed, paused, ...others];
    for (const { child } of all) child.kill("SIGTERM");
    const output = (await Promise.all(all.map(({ finished }) => finished))).map(({ stdout }) => stdout).join("");
    const starts = output.match(/^started .*/gm);
    assert.equal(new Set(starts).size, starts.length);
    assert.equal(new Set(output.match(/^ended \d+/gm)).size, 180);
    assert.equal(await connect().count("_jobs"), 0);
  });
});
