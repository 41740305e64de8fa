import assert from "node:assert/strict";
import { Long, UUID } from "mongodb";
import { ConflictError, connect, DuplicateKeyError, Model, ObjectId } from "../../lib";
import { shardByHand } from "../cluster/helpers";
import { assertUnknown, IMPATIENT, useRelay } from "../outcomes/helpers";
import {
  assertIdle,
  commandTrigger,
  failureOf,
  hasBulkWrite,
  MONITORED,
  namingCommands,
  range,
  watchSessions,
} from "../pool/helpers";
import { useDatabase } from "../support";

const rows = () => connect().collection("rows");
const raise = (id) => rows().update(id, { $inc: { n: 10 } });
/** A router that has not heard of a new database refuses a transaction in it, after which the writes go alone. */
const catchUpRouter = () => rows().count();
const SETTINGS = {
  "a standalone server": {},
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: "one router" },
};

for (const [title, needs] of Object.entries(SETTINGS)) {
  describe(`batched updates, upserts and removals on ${title}`, () => {
    const test = useDatabase({ ...needs, ...MONITORED, pool: 1 });
    const stored = () => test.native.collection("rows");
    const numbers = () =>
      stored()
        .find()
        .sort("_id")
        .map(({ n }) => n)
        .toArray();
    const seed = () => stored().insertMany(range(4).map((n) => ({ _id: n, n, code: `c${n}` })));
    const SHARED = title === "a standalone server" ? "bulkWrite" : "bulkWrite commitTransaction";
    const spread = () => "cluster" in needs && shardByHand(test, "rows", { _id: "hashed" });

    /** Before MongoDB 8, each takes the command that it takes alone. */
    async function assertShared(work: () => Promise<unknown>, expected) {
      await catchUpRouter();
      const [results, commands] = await namingCommands(work);
      assert.deepEqual(results, expected);
      if (hasBulkWrite()) assert.equal(commands, SHARED);
      else assert.equal(commands.split(" ").length, expected.length);
    }
    const counts = (matched, modified = matched, upsertedId = null) => ({ matched, modified, upsertedId });

    it("share a command, and each gets its own counts", async () => {
      await spread();
      await seed();
      const openSessions = await watchSessions(connect());
      const work = () =>
        Promise.all([
          raise(0),
          rows().update(1, { $set: { n: 1 } }),
          rows().update({ _id: 1, n: 5 }, { $set: { n: 6 } }),
          rows().upsert(7, { $set: { n: 7 } }),
          rows().replace(2, { n: 22 }),
          rows().remove(3),
          rows().remove(9),
        ]);
      await assertShared(work, [counts(1), counts(1, 0), counts(0), counts(0, 0, 7), counts(1), 1, 0]);
      assert.deepEqual([await numbers(), openSessions()], [[10, 1, 22, 7], 0]);
      assertIdle(connect());
    });

    it("apply each change of one row once, and let one of its guarded writers win", async () => {
      await seed();
      await assertShared(
        () => Promise.all(range(3).map(() => raise(0))),
        range(3).map(() => counts(1)),
      );
      const claims = await Promise.all(range(3).map((n) => rows().update({ _id: 1, n: 1 }, { $set: { n: 5 + n } })));
      assert.deepEqual([claims.map(({ matched }) => matched).sort(), (await numbers())[0]], [[0, 0, 1], 30]);
    });

    it("share one by a unique field, and go alone by any other", async () => {
      await seed();
      await stored().createIndex({ code: 1 }, { unique: true });
      const upsert = (code, _id) => rows().upsert({ code }, { $inc: { n: 1 }, $setOnInsert: { _id } });
      await assertShared(() => Promise.all([upsert("c0", 8), upsert("new", 9)]), [counts(1), counts(0, 0, 9)]);
      const [, commands] = await namingCommands(() => Promise.all([2, 3].map((n) => raise({ n }))));
      assert.equal(commands, "update update");
    });

    it("report a write that was sent after its caller gave up during the question about indexes", async () => {
      await seed();
      await stored().createIndex({ code: 1 }, { unique: true });
      const controller = new AbortController();
      (await commandTrigger(connect()))("listIndexes", () => controller.abort("gave up"));
      const options = { signal: controller.signal };
      const writes = ["c0", "c1"].map((code) => rows().update({ code }, { $inc: { n: 10 } }, options));
      assert.deepEqual(
        [await Promise.all(writes), await numbers()],
        [
          [counts(1), counts(1)],
          [10, 11, 2, 3],
        ],
      );
    });

    for (const driver of [{ useBigInt64: true }, { promoteBuffers: true }]) {
      it(`decode the id of a new row as they do alone, under ${Object.keys(driver)}`, async () => {
        test.configure({ driver });
        const ids = [Long.fromInt(1), new UUID()];
        const upsert = async (_id) => (await rows().upsert({ _id }, { $set: { n: 1 } })).upsertedId;
        const alone = [await upsert(ids[0]), await upsert(ids[1])];
        await stored().deleteMany();
        await assertShared(() => Promise.all(ids.map(upsert)), alone);
      });
    }

    it("fail only the caller who is refused, with the error that it gets alone", async () => {
      await seed();
      await stored().createIndex({ code: 1 }, { unique: true });
      const account = ({ name, code, message, fields, outcome, cause }) => [
        name,
        code,
        message,
        fields,
        outcome,
        cause?.keyValue,
      ];
      const bad = [() => rows().update(1, { $set: { code: "c2" } }), () => rows().update(2, { $push: { n: 1 } })];
      const alone = [await failureOf(bad[0]()), await failureOf(bad[1]())];
      const [, taken, , wrong] = await Promise.all([raise(0), failureOf(bad[0]()), raise(3), failureOf(bad[1]())]);
      assert.ok(taken instanceof DuplicateKeyError);
      assert.deepEqual([[taken, wrong].map(account), await numbers()], [alone.map(account), [10, 1, 2, 13]]);
    });

    it("carry guarded saves, of which only the stale one fails", async () => {
      const Row = Model.define("rows", { n: Number, tags: [String] });
      const all = await Row.create(range(3).map((n) => ({ n, tags: ["a"] })));
      await assertShared(
        () => Promise.all(all.map((row) => (row.tags.push("b"), row.save().then(() => true)))),
        [true, true, true],
      );
      await stored().updateOne({ n: 1 }, { $set: { tags: ["other"] } });
      const saves = await Promise.allSettled(all.map((row) => ((row.tags[0] = "edited"), row.save())));
      assert.deepEqual(
        saves.map(({ reason }) => reason?.constructor),
        [undefined, ConflictError, undefined],
      );
    });

    it("tell each caller's own hook its own counts, and carry the counts of counters", async () => {
      const Holder = Model.define("holders", {});
      const Row = Model.define("rows", { holder_id: ObjectId });
      Row.counterCache(Holder, { key: "holder_id", field: "rows" });
      const holders = await Holder.create([{}, {}]);
      await catchUpRouter();
      const [, commands] = await namingCommands(() =>
        Promise.all([0, 1, 1].map((n) => Row.create({ holder_id: holders[n]._id }))),
      );
      assert.deepEqual(await Holder.asc("_id").map("rows"), [1, 2]);
      assert.equal(commands, `insert ${hasBulkWrite() ? SHARED : "update update update"}`);

      const heard = {};
      const plain = connect().collection("holders");
      plain.after("update", ({ matched }, { context }) => void (heard[context.who] = matched));
      await Promise.all(
        [holders[0]._id, new ObjectId()].map((id, who) =>
          plain
            .context({ who })
            .where(id)
            .update({ $set: { a: 1 } }),
        ),
      );
      assert.deepEqual(heard, { 0: 1, 1: 0 });
    });

    it("work on a capped collection, which takes no transaction", async () => {
      await test.native.createCollection("rows", { capped: true, size: 10_000 });
      await catchUpRouter();
      await Promise.all(range(2).map((n) => rows().insert({ _id: n, n })));
      const [, commands] = await namingCommands(() => Promise.all([2, 3].map((n) => rows().insert({ _id: n, n }))));
      await Promise.all(range(2).map(raise));
      assert.deepEqual([commands, await numbers()], ["insert", [10, 11, 2, 3]]);
    });

    describe("in a bulk with an after hook", () => {
      const update = (_id, change = { $inc: { n: 1 } }) => ({ updateOne: { filter: { _id }, update: change } });
      function listen() {
        const heard = [];
        rows().after("update", ({ matched }) => void heard.push(matched));
        return heard;
      }

      it("take one command, and the hook hears each request's counts", async () => {
        await spread();
        await seed();
        const heard = listen();
        const others = [{ insertOne: { document: { _id: -1, n: 0 } } }, { deleteOne: { filter: { _id: 3 } } }];
        const [result, commands] = await namingCommands(() =>
          rows().bulk([...range(300).map((n) => update(n)), ...others]),
        );
        assert.deepEqual([result.matchedCount, result.insertedCount, result.deletedCount], [4, 1, 1]);
        assert.deepEqual([heard, await numbers()], [range(300).map((n) => Number(n < 4)), [0, 1, 2, 3]]);
        assert.equal(commands.split(" ").length, hasBulkWrite() ? 1 : 302);
      });

      it("store the others if one request is too large to send", async () => {
        await seed();
        const heard = listen();
        const requests = [update(0), update(1, { $set: { text: "x".repeat(17 * 2 ** 20) } }), update(2)];
        const error = await failureOf(rows().bulk(requests, { ordered: false }));
        assert.deepEqual(
          [error.name, error.stored.length, heard, await numbers()],
          ["QueryError", 2, [1, 1], [1, 1, 3, 3]],
        );
      });

      for (const ordered of [true, false]) {
        it(`say which request was refused, and what was stored, with ordered: ${ordered}`, async () => {
          await seed();
          const heard = listen();
          const requests = [update(0), update(1, { $push: { n: 1 } }), update(2)];
          const error = await failureOf(rows().bulk(requests, { ordered }));
          const done = ordered ? [requests[0]] : [requests[0], requests[2]];
          assert.deepEqual([error.index, error.stored, heard.length], [1, done, done.length]);
          assert.deepEqual(await numbers(), [1, 1, ordered ? 2 : 3, 3]);
        });
      }
    });
  });
}

describe("a batch's own transaction", () => {
  const setup = useRelay({ replicaSet: true });
  const { test } = setup;
  const stored = () => test.native.collection("rows");
  const numbers = () =>
    stored()
      .find()
      .sort("_id")
      .map(({ n }) => n)
      .toArray();
  const settled = async (writes) => (await Promise.allSettled(writes)).map(({ reason }) => reason);
  const FINE = [undefined, undefined, undefined];
  /** Inserts share a transaction on every release. */
  const insertAll = () => settled(range(3).map((n) => rows().insert({ _id: n, n })));
  beforeEach(() => stored().createIndex({ n: 1 }));

  for (const [command, when] of [
    ["insert", "before"],
    ["insert", "after"],
    ["commitTransaction", "before"],
    ["commitTransaction", "after"],
  ]) {
    it(`applies each write once when the connection breaks ${when} its ${command}`, async () => {
      void setup.relay.cut(command, { when });
      assert.deepEqual([await insertAll(), await numbers(), setup.relay.pendingCuts], [FINE, [0, 1, 2], 0]);
      void setup.relay.cut(command === "insert" ? "bulkWrite" : command, { when });
      assert.deepEqual(
        [await settled([0, 1, 2, 2].map(raise)), await numbers()],
        [
          [...FINE, undefined],
          [10, 11, 22],
        ],
      );
      assert.equal(setup.relay.pendingCuts, hasBulkWrite() ? 0 : 1);
    });
  }

  it("is not worth its commit for two updates that can run side by side", async () => {
    await Promise.all(range(2).map(raise));
    assert.deepEqual([setup.countOf("update"), setup.countOf("commitTransaction")], [2, 0]);
  });

  it("reports that nothing was written when the server stays away before the commit", async () => {
    await setup.reconnect(IMPATIENT);
    void setup.relay.cut("insert", { when: "after", stayAway: true });
    const errors = await insertAll();
    assert.deepEqual(
      errors.map(({ name, outcome, stored }) => [name, outcome, stored]),
      FINE.map(() => ["ConnectionError", undefined, []]),
    );
    assert.deepEqual([new Set(errors).size, await numbers()], [3, []]);
    await test.client.db("admin").command({ killAllSessions: [] });
  });

  it("reports an unknown outcome when the server stays away after the commit", async () => {
    await setup.reconnect(IMPATIENT);
    void setup.relay.cut("commitTransaction", { when: "after", stayAway: true });
    const errors = await insertAll();
    errors.forEach(assertUnknown);
    assert.deepEqual([new Set(errors).size, await numbers()], [3, [0, 1, 2]]);
  });

  it("fails each write as it does alone when the write concern is not met, and sends none again", async () => {
    await test.failCommand(["insert", "commitTransaction"], { writeConcernError: { code: 64, errmsg: "timed out" } });
    const alone = await failureOf(rows().insert({ _id: 9, n: 9 }));
    await test.failCommand(["commitTransaction"], { writeConcernError: { code: 64, errmsg: "timed out" } });
    const account = ({ name, code, outcome, stored }) => [name, code, outcome, stored.length];
    assert.deepEqual(
      (await insertAll()).map(account),
      FINE.map(() => account(alone)),
    );
    assert.deepEqual([await numbers(), setup.countOf("insert")], [[0, 1, 2, 9], 2]);
  });

  const refused = {
    "its own": insertAll,
    "a caller's": () => settled([connect().transaction(() => rows().insert({ _id: 0 }))]),
  };
  for (const [whose, write] of Object.entries(refused)) {
    it(`leaves no row locked when ${whose} commit is refused`, async () => {
      await test.failCommand(
        ["commitTransaction"],
        { errorCode: 462, errorLabels: ["SystemOverloadedError"] },
        "alwaysOn",
      );
      for (const error of await write()) assert.deepEqual([error.code, error.outcome], [462, undefined]);
      await stored().insertOne({ _id: 0, n: 7 }, { maxTimeMS: 10_000 });
      assert.deepEqual(await numbers(), [7]);
    });
  }

  it("asks the primary about indexes, and adds no time limit to the write concern", async () => {
    await setup.reconnect({ readPreference: "secondaryPreferred", w: "majority" });
    await stored().createIndex({ code: 1 }, { unique: true });
    await Promise.all(["a", "b"].map((code) => rows().insert({ code })));
    const sent = (name) => setup.relay.commands.findLast((command) => command.name === name).body;
    assert.notEqual(sent("listIndexes").$readPreference?.mode, "secondaryPreferred");
    assert.deepEqual(sent("commitTransaction").writeConcern, { w: "majority", wtimeout: 0 });
  });

  it("lets its members go alone when the server has aborted it", async () => {
    await test.failCommand(["insert"], { errorCode: 112, errorLabels: ["TransientTransactionError"] });
    assert.deepEqual([await insertAll(), await numbers(), setup.countOf("insert")], [FINE, [0, 1, 2], 4]);
  });

  it("moves each pin on, so that it reads its write", async () => {
    const inPin = (n) =>
      connect().pin(
        () =>
          rows()
            .insert({ _id: n, n })
            .then(() => rows().count({ n })),
        { reserve: false },
      );
    assert.deepEqual(await Promise.all(range(3).map(inPin)), [1, 1, 1]);
    const { lastWrite } = await test.native.command({ hello: 1 });
    const waits = setup.relay.commands
      .filter(({ name }) => name === "aggregate")
      .map(({ body }) => body.readConcern.afterClusterTime);
    const [{ ts }] = await test.client
      .db("local")
      .collection("oplog.rs")
      .find({ "o.applyOps.ns": `${test.name}.rows`, ts: { $lte: lastWrite.opTime.ts } })
      .toArray();
    assert.deepEqual(
      waits.map((time) => time.compare(ts) >= 0),
      [true, true, true],
    );
  });
});
