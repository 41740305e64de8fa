import assert from "node:assert/strict";
import { once } from "node:events";
import { configure, connect, disconnect, Model, ObjectId, withContext, withRole } from "../../lib";
import { type Job, queue } from "../../lib/jobs";
import { freePort, runScript, startRelay, until, useDatabase } from "../support";
import { fail, gate, NONE, range, untilCounts, useWorkers } from "./helpers";

const mail = queue("mail");
/** Longer than any spec may take, so whatever wakes the worker, it is not one of these. */
const NEVER_LOOKS = { poll: 3_600_000, lease: 3_600_000 };

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`workers on ${where}`, () => {
    const work = useWorkers();
    const test = useDatabase(needs);

    it("share the jobs, run each once, and keep to their concurrency", async () => {
      await Promise.all(range(150).map((n) => mail.add(n)));
      const seen = [];
      const peaks = [0, 0, 0];
      for (const worker of peaks.keys()) {
        let running = 0;
        const handler = async (n) => {
          peaks[worker] = Math.max(peaks[worker], ++running);
          await connect().count("orders");
          seen.push(n);
          running--;
        };
        work(mail, handler, { concurrency: 4 });
      }
      await untilCounts(mail);
      assert.deepEqual(
        seen.sort((one, other) => one - other),
        range(150),
      );
      assert.equal(Math.max(...peaks), 4);
    });

    it("wake by a feed for a new job, a job's time, a backoff and a revived job", async () => {
      const seen = [];
      const handler = (payload, { attempt }: Job) => seen.push(`${payload} ${attempt}`) && payload === "bad" && fail();
      work(mail, handler, { ...NEVER_LOOKS, attempts: 2, backoff: () => 50, onError: () => {} });
      await mail.add("first");
      await untilCounts(mail);
      const at = new Date(Date.now() + 300);
      await mail.add("timed", { at });
      await until("the timed job has run", () => seen.length === 2);
      assert.ok(Date.now() >= at.getTime());
      await mail.add("bad");
      await untilCounts(mail, { dead: 1 });
      await mail.retry();
      await untilCounts(mail, { dead: 1 });
      assert.deepEqual(seen, ["first 1", "timed 1", "bad 1", "bad 2", "bad 1", "bad 2"]);
    });

    it("give a handler its job's database, and nothing of the code that started them", async () => {
      class Note extends Model.define("notes", { secret: { type: String, write: "admin" } }) {}
      const db = connect();
      const seen = gate<unknown[]>();
      let context;
      Note.before("save", (_, operation) => void (context = operation.context));
      const handler = async () => {
        await Note.create({ secret: "curds" });
        seen.open([db.name, context?.user, await db.driver((_, session) => session?.inTransaction() ?? false)]);
      };
      const shop = `${test.name}-shop`;
      await db.withDatabase(shop, () => mail.add(1));
      const start = async () => {
        work(mail, handler, { onError: (error) => seen.open([error]) });
        assert.deepEqual(await seen.opened, [shop, undefined, false]);
      };
      await db
        .withDatabase("starter", () =>
          withRole("user", () => withContext({ user: "ada" }, () => db.transaction(start))),
        )
        .finally(() => test.client.db(shop).dropDatabase());
    });
  });
}

describe("a worker", () => {
  const work = useWorkers();
  const test = useDatabase();
  const rows = () => test.native.collection("_jobs");

  /** Starts one job, which runs until the spec ends it. */
  async function held(options = {}, end = () => {}) {
    const [started, finish] = [gate<Job>(), gate()];
    const errors = [];
    await mail.add(1);
    const handler = (_, job: Job) => (started.open(job), finish.opened.then(end));
    const worker = work(mail, handler, { onError: (error) => errors.push(error), ...options });
    return { worker, errors, job: await started.opened, finish: finish.open };
  }

  it("polls on a standalone server, with no error", async () => {
    const errors = [];
    work(mail, () => {}, { poll: 20, lease: 3_600_000, onError: (error) => errors.push(error) });
    for (const n of range(3)) await mail.add(n).then(() => untilCounts(mail));
    assert.deepEqual(errors, []);
  });

  it("renews the lease of a long job", async () => {
    const { job, finish, errors } = await held({ lease: 1500 });
    const { due_at } = await rows().findOne();
    await until("the first lease is over", async () => (await rows().findOne()).due_at - due_at > 1500);
    assert.deepEqual([await mail.drain(fail), job.signal.aborted], [{ done: 0, errors: [] }, false]);
    finish();
    await untilCounts(mail);
    assert.deepEqual(errors, []);
  });

  it("aborts the signal of a job that was taken over", async () => {
    const { job, finish } = await held({ lease: 900 });
    await rows().updateOne({}, { $set: { claim: new ObjectId(), due_at: new Date(4e12) } });
    await until("the signal aborts", () => job.signal.aborted);
    assert.equal(job.signal.reason.code, "CONFLICT");
    finish();
  });

  for (const [result, end] of Object.entries({ success: () => {}, failure: fail })) {
    it(`cannot record a ${result} after a takeover that it has not noticed`, async () => {
      const { worker, finish, errors } = await held({}, end);
      const taken = await rows().findOneAndUpdate({}, { $set: { claim: new ObjectId() } }, { returnDocument: "after" });
      finish();
      await worker.stop();
      assert.deepEqual([await rows().findOne(), errors.map(({ code }) => code)], [taken, ["CONFLICT"]]);
    });
  }

  it("aborts the signal by its own clock when no renewal gets through", async () => {
    const { job, finish } = await held({ lease: 600 });
    await test.failCommand(["update"], { errorCode: 8 }, "alwaysOn");
    await until("the signal aborts", () => job.signal.aborted);
    assert.match(job.signal.reason.message, /lost its lease/);
    finish();
  });

  for (const command of ["createIndexes", "aggregate", "update", "find", "delete"]) {
    it(`reports a failed ${command}, and carries on with no attempt lost`, async () => {
      // Only a large job is read after its claim.
      await mail.add(command === "find" ? "x".repeat(5000) : 1);
      await test.failCommand([command], { errorCode: 8 }, { times: 2 });
      const [attempts, errors] = [[], []];
      const onError = (error, job) => errors.push([error.code, job]);
      const worker = work(mail, (_, { attempt }) => attempts.push(attempt), { ...NEVER_LOOKS, attempts: 1, onError });
      await until("the job is gone", async () => (await rows().countDocuments()) === 0);
      await worker.stop();
      assert.deepEqual([attempts, errors], [[1], range(2).map(() => [8, undefined])]);
    });
  }

  it("works through a backlog in order, with large jobs and retries among the small ones", async () => {
    const payloads = range(40).map((n) => ({ n, text: "x".repeat(n % 7 ? 1 : 5000) }));
    for (const payload of payloads) await mail.add(payload);
    await rows().updateMany({ "payload.n": { $mod: [5, 0] } }, { $set: { attempt: 3 } });
    const seen = [];
    work(mail, (payload, { attempt }) => seen.push([payload, attempt]), { concurrency: 2 });
    await untilCounts(mail);
    assert.deepEqual(
      seen,
      payloads.map((payload) => [payload, payload.n % 5 ? 1 : 4]),
    );
  });

  for (const [rival, change, expected] of [
    ["has tried", { $set: { attempt: 1 } }, ["kept 1", "met 2"]],
    ["holds", { $set: { attempt: 1, state: "running", claim: new ObjectId(), due_at: new Date(4e12) } }, ["kept 1"]],
  ] as const) {
    it(`notices a job that another worker ${rival} between the look and the claim`, async () => {
      for (const payload of ["met", "kept"]) await mail.add(payload);
      let rivalry: Promise<unknown>;
      const relay = await startRelay(test.uri, {
        hold: async ({ name }) => {
          if (name === "update") await (rivalry ??= rows().updateOne({ payload: "met" }, change));
        },
      });
      configure("relayed", { uri: relay.uri, name: test.name });
      const seen = [];
      const handler = (payload, { attempt }: Job) => seen.push(`${payload} ${attempt}`);
      const worker = work(queue("mail", { database: "relayed" }), handler, { concurrency: 2 });
      await untilCounts(mail, { running: 2 - expected.length });
      await worker.stop();
      await disconnect("relayed");
      await relay.stop();
      assert.deepEqual(seen, expected);
    });
  }

  it("keeps trying a server that it has never reached", async () => {
    configure("away", { uri: `mongodb://127.0.0.1:${await freePort()}/away`, connectTimeout: 30 });
    const codes = [];
    const onError = (error: { code: string }) => codes.push(error.code);
    work(queue("mail", { database: "away" }), fail, { onError });
    await until("it has tried twice", () => codes.length >= 2);
    assert.deepEqual(codes.slice(0, 2), ["CONNECTION", "CONNECTION"]);
  });

  it("records a failure although backoff and onError are at fault, and warns", async () => {
    await mail.add(1);
    const warned = once(process, "warning");
    const worker = work(mail, fail, { backoff: () => NaN, onError: (error) => Promise.reject(error) });
    assert.match((await warned)[0].message, /onError of the queue "mail" failed: backoff\(1\) must give a number/);
    await worker.stop();
    assert.equal((await rows().findOne()).state, "waiting");
  });

  it("warns of a dead job by default", async () => {
    await mail.add(1);
    const warned = once(process, "warning");
    work(mail, fail, { attempts: 2, backoff: () => 0 });
    const [{ code, message }] = await warned;
    assert.equal(code, "POUTINE_JOBS");
    assert.match(message, /^Attempt 2 at the job \w{24} of the queue "mail" failed: No gravy/);
  });

  it("finishes what is running when it stops, and starts no more", async () => {
    const { worker, job, finish } = await held();
    await mail.add(2);
    const stopping = Promise.all([worker.stop(), worker[Symbol.asyncDispose]()]);
    assert.deepEqual(await mail.counts(), { ...NONE, waiting: 1, running: 1 });
    finish();
    await stopping;
    assert.deepEqual([await mail.counts(), job.signal.aborted], [{ ...NONE, waiting: 1 }, false]);
  });

  it("leaves a job to others after stop's timeout", async () => {
    const { worker, job } = await held();
    await worker.stop({ timeout: 10 });
    assert.match(job.signal.reason.message, /outlasted stop's timeout/);
    assert.deepEqual(await mail.counts(), { ...NONE, running: 1 });
  });

  it("ends at disconnect, and does not open the pool again", async () => {
    const { worker, job, finish, errors } = await held({ concurrency: 2, poll: 5 });
    await disconnect();
    assert.equal(job.signal.reason.code, "DISCONNECTED");
    finish();
    await worker.stop();
    await until("the job is reported", () => errors.length > 0);
    assert.deepEqual([connect().stats().size, (await rows().findOne()).state], [0, "running"]);
  });

  it("ends at disconnect on a client that stays open, and makes its indexes again afterwards", async () => {
    configure(test.name, { client: test.client, name: test.name });
    const { job, finish } = await held(NEVER_LOOKS);
    await disconnect();
    assert.equal(job.signal.reason.code, "DISCONNECTED");
    finish();
    await rows().drop();
    await mail.add(2);
    assert.equal((await rows().indexes()).length, 3);
  });

  it("lets its process end at disconnect, although it has never reached its server", async () => {
    const { code, stdout } = await runScript(`
      const { configure, disconnect } = require("poutine");
      const { queue } = require(${JSON.stringify(require.resolve("../../lib/jobs"))});
      configure("away", { uri: "mongodb://127.0.0.1:${await freePort()}/away", connectTimeout: 30 });
      let failures = 0;
      const onError = () => ++failures === 1 && disconnect().then(() => console.log("disconnected"));
      queue("mail", { database: "away" }).work(() => {}, { onError });`);
    assert.deepEqual([code, stdout.trim()], [0, "disconnected"]);
  });
});
