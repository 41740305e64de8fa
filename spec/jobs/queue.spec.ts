import assert from "node:assert/strict";
import { configure, connect, Decimal128, Model, ObjectId } from "../../lib";
import { queue } from "../../lib/jobs";
import { rolledBack } from "../../lib/testing";
import { useDatabase } from "../support";
import { fail, gate, NONE, range } from "./helpers";

const mail = queue("mail");

async function drained(from = mail) {
  const payloads = [];
  const { errors } = await from.drain((payload) => payloads.push(payload));
  assert.deepEqual(errors, []);
  return payloads;
}

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`a queue on ${where}`, () => {
    const test = useDatabase(needs);

    it("stores a job with its transaction or not at all, and makes its indexes there with a pool of one", async () => {
      test.configure({ pool: 1 });
      const order = (n: number, then = () => {}) =>
        connect().transaction(async (db) => {
          await db.insert("orders", { n });
          void mail.add(n);
          then();
        });
      await order(1);
      await assert.rejects(order(2, fail), /No gravy/);
      assert.deepEqual(await drained(), [1]);
      const indexes = await test.native.collection("_jobs").indexes();
      assert.deepEqual(indexes.map(({ name }) => name).sort(), ["_id_", "due", "waiting_key"]);
    });

    it("adds one job for a key that many add at once, in transactions and outside", async () => {
      const add = (n: number) => mail.add(n, { key: "k" });
      const inOrder = (n: number) =>
        connect().transaction(async (db) => {
          const added = await Promise.all([add(n), add(n)]);
          await db.insert("orders", { n });
          return added;
        });
      const added = await Promise.all(range(12).map((n) => (n % 3 ? add(n) : inOrder(n))));
      assert.equal(added.flat().filter(Boolean).length, 1);
      assert.equal(await connect().count("orders"), 4);
      assert.deepEqual(await drained(), [added.findIndex((one) => [one].flat().includes(true))]);
    });

    it("does not start a job before the commit of a transaction that added its key again", async () => {
      const db = connect();
      await db.insert("orders", {});
      await mail.add(1, { key: "k" });
      const [added, commit] = [gate(), gate()];
      const ordering = db.transaction(async () => {
        await db.insert("orders", {});
        assert.equal(await mail.add(2, { key: "k" }), false);
        added.open();
        await commit.opened;
      });
      await added.opened;
      const outside = test.native.collection("_jobs").updateOne({}, { $set: { state: "running" } }, { maxTimeMS: 100 });
      await assert.rejects(outside, { code: 50 });
      commit.open();
      await ordering;
      assert.deepEqual(await drained(), [1]);
    });

    it("drains inside rolledBack, and leaves nothing", async () => {
      await test.native.createCollection("sent");
      const result = await rolledBack(async (db) => {
        await db.insert("sent", {});
        await Promise.all([mail.add("good"), mail.add("bad", { key: "k" })]);
        const { done } = await mail.drain((to) => (to === "bad" ? fail() : db.insert("sent", { to })), { attempts: 1 });
        return [done, await db.count("sent"), await mail.counts(), await mail.retry()];
      });
      assert.deepEqual(result, [1, 2, { ...NONE, dead: 1 }, 1]);
      assert.deepEqual([await connect().count("sent"), await mail.counts()], [0, NONE]);
    });
  });
}

describe("a queue", () => {
  const test = useDatabase();
  const rows = () => test.native.collection("_jobs");

  it("runs what is due by its time, and what handlers add, but nothing of another queue", async () => {
    await mail.add("now");
    await mail.add("later", { at: new Date(Date.now() + 3_600_000) });
    await mail.add("overdue", { at: new Date(-1) });
    await queue("other").add("other");
    const seen = [];
    await mail.drain((payload) => seen.push(payload) === 1 && mail.add("added"));
    assert.deepEqual(seen, ["overdue", "now", "added"]);
    assert.deepEqual(await mail.counts(), { ...NONE, waiting: 1 });
  });

  it("keeps payloads, keys, names and errors as data", async () => {
    const odd = queue("$queue");
    const payloads = [
      ...["$state", "$$NOW", 0, false, null, undefined, [], {}, [{ $add: [1, 2] }]],
      { $set: { "a.b": "$key" }, "": 1, $literal: 1 },
      { id: new ObjectId(), at: new Date(5), price: new Decimal128("1.50") },
      JSON.parse('{ "__proto__": { "admin": true } }'),
    ];
    for (const payload of payloads) await odd.add(payload);
    assert.deepEqual(await drained(odd), payloads);
    for (const [n, payload] of payloads.entries()) await odd.add(payload, { key: `$key${n}` });
    for (const n of payloads.keys()) await odd.add("twin", { key: `$key${n}` });
    assert.deepEqual(await drained(odd), payloads);

    await odd.add({ to: "ada", cc: undefined });
    await odd.drain(() => Promise.reject("$payload"), { attempts: 1 });
    const { payload, error } = await rows().findOne();
    assert.deepEqual([payload, error.message], [{ to: "ada" }, "$payload"]);
  });

  it("tries a failure again after its backoff, keeps it as dead with its error, and revives it", async () => {
    await mail.add(1);
    const asked = [];
    const options = { attempts: 3, backoff: (attempt) => (asked.push(attempt) === 1 ? 0 : 60_000) };
    assert.equal((await mail.drain(fail, options)).errors.length, 2);
    const waiting = await rows().findOne();
    assert.deepEqual([asked, waiting.state, waiting.due_at - waiting.error.at], [[1, 2], "waiting", 60_000]);

    await rows().updateOne({}, { $set: { due_at: new Date(0) } });
    await mail.drain(fail, options);
    const { state, attempt, error } = await rows().findOne();
    assert.deepEqual([state, attempt, error.message], ["dead", 3, "No gravy"]);
    assert.match(error.stack, /helpers\.ts/);
    assert.deepEqual(await drained(), []);

    assert.equal(await mail.retry(), 1);
    assert.deepEqual(await mail.drain((_, job) => assert.equal(job.attempt, 1)), { done: 1, errors: [] });
  });

  it("frees a key while its job runs, and keeps both jobs if that one comes back", async () => {
    await mail.add(1, { key: "k" });
    const addAndFail = async (n) => {
      if (n === 1) await mail.add(2, { key: "k" });
      fail();
    };
    await mail.drain(addAndFail, { backoff: () => 60_000 });
    assert.equal(await mail.add(3, { key: "k" }), false);
    await rows().updateMany({}, { $set: { due_at: new Date(0) } });
    await mail.drain(fail, { attempts: 2 });
    assert.equal(await mail.add(4, { key: "k" }), true);
    assert.equal(await mail.retry(), 2);
    assert.deepEqual((await drained()).sort(), [1, 2, 4]);
  });

  it("runs each job in the database that it was added for, with keys apart", async () => {
    const db = connect();
    for (const name of ["shop_a", "shop_b", db.name]) await db.withDatabase(name, () => mail.add(name, { key: "k" }));
    const seen = [];
    const note = (payload) => seen.push([payload, db.name]);
    await db.withDatabase("shop_b", async () => {
      assert.deepEqual(await mail.counts(), { ...NONE, waiting: 1 });
      await mail.drain(note);
    });
    assert.equal(await rows().countDocuments(), 2);
    await mail.drain(note);
    assert.deepEqual(
      seen,
      ["shop_b", "shop_a", test.name].map((name) => [name, name]),
    );
  });

  it("keeps the jobs of a named configuration there", async () => {
    const elsewhere = queue("mail", { database: "other" });
    await assert.rejects(elsewhere.add(1), { code: "CONFIG" });
    configure("other", { uri: test.uri, name: `${test.name}-other` });
    try {
      await connect().withDatabase("shop", () => elsewhere.add(1));
      assert.deepEqual(await mail.counts(), NONE);
      const names = [];
      await elsewhere.drain(() => names.push(connect("other").name, connect().name));
      assert.deepEqual(names, [`${test.name}-other`, test.name]);
    } finally {
      await test.client.db(`${test.name}-other`).dropDatabase();
    }
  });

  it("reads and writes the stored format", async () => {
    const id = (n: number) => new ObjectId(String(n).repeat(24));
    const at = new Date("2026-01-01T00:00:00Z");
    const error = { name: "Error", message: "No gravy", stack: "Error: No gravy", at };
    const job = { queue: "mail", database: null, added_at: at };
    await rows().insertMany([
      { _id: id(1), ...job, state: "waiting", payload: 1, attempt: 0, due_at: at, key: "k", adds: 2 },
      { _id: id(2), ...job, state: "waiting", payload: 2, attempt: 1, due_at: at, returned: id(2), error },
      { _id: id(3), ...job, state: "running", payload: 3, attempt: 2, due_at: at, claim: id(9), database: "shop" },
      { _id: id(4), ...job, state: "dead", payload: 4, attempt: 20, error },
    ]);
    assert.deepEqual(await mail.counts(), { waiting: 2, running: 1, dead: 1 });
    assert.equal(await mail.add(5, { key: "k" }), false);
    await mail.retry();
    const seen = [];
    await mail.drain((payload, { attempt }) => seen.push(`${payload} ${attempt} ${connect().name}`));
    assert.deepEqual(seen, [`1 1 ${test.name}`, `2 2 ${test.name}`, "3 3 shop", `4 1 ${test.name}`]);

    await mail.add({ to: "ada" }, { key: "k", at });
    const { _id, added_at, ...stored } = await rows().findOne();
    assert.ok(_id instanceof ObjectId && added_at instanceof Date);
    const payload = { to: "ada" };
    const expected = { queue: "mail", database: null, state: "waiting", payload, attempt: 0, due_at: at };
    assert.deepEqual(stored, { ...expected, key: "k", adds: 1 });
  });

  it("makes its indexes once for all of the first adds", async () => {
    const inPin = () => connect().pin(() => Promise.all([mail.add(1), mail.add(2)]));
    const commands = await test.commands(() => Promise.all([mail.add(3), mail.add(4), inPin(), inPin()]));
    assert.equal(commands.filter(({ name }) => name === "createIndexes").length, 1);
    assert.equal((await mail.counts()).waiting, 6);
  });

  it("claims and finds a key by an index, however many jobs wait", async () => {
    await mail.add("due");
    const later = { queue: "mail", database: null, state: "waiting", attempt: 0, due_at: new Date(4e12) };
    const dead = { queue: "mail", database: null, state: "dead", attempt: 1 };
    await rows().insertMany(range(2000).map((n) => ({ ...(n % 2 ? later : dead), key: `k${n}` })));
    const commands = await test.commands(async () => {
      assert.equal(await mail.add(1, { key: "k1999" }), false);
      assert.deepEqual(await drained(), ["due"]);
    });
    const planned = commands.filter(({ entry }) => entry.planSummary);
    assert.equal(planned.length, 5);
    for (const { entry } of planned) assert.ok(entry.keysExamined <= 2 && entry.docsExamined <= 1, entry.planSummary);

    const { pipeline } = commands.find(({ name }) => name === "aggregate").command;
    const plan = JSON.stringify(await rows().aggregate(pipeline).explain("queryPlanner"));
    assert.match(plan, /"indexName":"due"/);
    assert.doesNotMatch(plan, /"stage":"(COLLSCAN|SORT)"/);
  });

  it("refuses bad input, and stores nothing", async () => {
    const circle: Record<string, unknown> = {};
    circle.self = circle;
    class Order extends Model.define("orders", {}) {}
    const refused = (message: RegExp) => ({ name: "QueryError", message });
    for (const [call, message] of [
      [() => mail.add({ order: new Order() }), /"payload.order" is .* Pass plain data/],
      [() => mail.add([() => {}]), /"payload.0" is .*Function/],
      [() => mail.add(new Map()), /"payload" is Map/],
      [() => mail.add(circle), /contains itself/],
      [() => mail.add(new Date(NaN)), /invalid Date/],
      [() => mail.add("x".repeat(2 ** 23)), /over 8 MB/],
      [() => mail.add(1, { at: 5 as never }), /"at" of add must be a valid Date/],
      [() => mail.add(1, { key: { $ne: null } as never }), /"key" of add must be/],
      [() => mail.add(1, { delay: 5 } as never), /no option "delay". It has: at, key/],
      [() => mail.retry(...([new ObjectId()] as unknown as [])), /takes no arguments/],
      [() => mail.drain(undefined), /handler of drain must be a function/],
    ] as const)
      await assert.rejects(call, refused(message));
    assert.throws(() => queue(""), refused(/queue's name must be/));
    assert.throws(() => mail.work(fail, { concurrency: 0 }), refused(/"concurrency" of work must be/));
    assert.throws(() => mail.work(fail, { lease: 30 }), refused(/from 100/));
    assert.throws(() => mail.work(fail, 4 as never), refused(/must be a plain object/));
    assert.deepEqual(await mail.counts(), NONE);
  });
});
