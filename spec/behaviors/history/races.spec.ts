import assert from "node:assert/strict";
import { connect } from "../../../lib";
import { MONITORED, sentCommands } from "../../pool/helpers";
import { runScript, useDatabase } from "../../support";
import { range, storedIn } from "../helpers";

describe("history on a standalone server", () => {
  const test = useDatabase();
  const rows = () => connect().collection("rows").versioned();
  const versions = async (id) => (await rows().history(id)).map(({ _version }) => _version);

  describe("with racing writers", () => {
    it("has every version once after 100 updates of many rows", async () => {
      await rows().insert(range(5).map((_id) => ({ _id, by: [] })));
      const results = await Promise.all(range(100).map((writer) => rows().updateAll({}, { $push: { by: writer } })));
      for (const result of results) assert.deepEqual(result, { matched: 5, modified: 5, upsertedId: null });
      for (const { _id, by, _version } of await storedIn(test, "rows")) {
        assert.deepEqual([_version, by.toSorted((a, b) => a - b)], [101, range(100)]);
        const entries = range(100, 1).map((n) => ({ _id: { _id, _version: n }, by: by.slice(0, n - 1), _version: n }));
        assert.deepEqual(await rows().history(_id), entries);
      }
      assert.equal(await test.native.collection("rows.vermongo").countDocuments(), 500);
    });

    it("finishes when pinned writers hold the whole pool", async () => {
      test.configure({ pool: 2 });
      await rows().insert({ _id: 1, n: 0 });
      const add = () => rows().update(1, { $inc: { n: 1 } });
      await Promise.all(range(12).map((n) => (n % 2 ? connect().pin(add) : add())));
      assert.deepEqual(
        (await rows().history(1)).map(({ n }) => n),
        range(12),
      );
    });

    it("hands each job to one worker", async () => {
      await rows().insert(range(10).map((_id) => ({ _id, free: true })));
      const claim = () =>
        rows()
          .where({ free: true })
          .asc("_id")
          .modify({ $set: { free: false } });
      const jobs = (await Promise.all(range(12).map(claim))).filter(Boolean);
      assert.deepEqual(jobs.map(({ _id }) => _id).sort(), range(10));
    });

    it("makes one row of upserts of one id, and of one unique key", async () => {
      await rows().index({ key: 1 }, { unique: true, sparse: true });
      for (const filter of [{ _id: 1 }, { key: "a" }]) {
        await Promise.all(range(10).map(() => rows().upsert(filter, { $inc: { n: 1 } })));
        const [row, ...others] = await rows().all(filter);
        assert.deepEqual([row.n, others, await versions(row._id)], [10, [], range(9, 1)]);
      }
    });

    it("counts a removal once, and marks only the last version as removed", async () => {
      for (const _id of range(10)) {
        await rows().insert({ _id });
        const [update, remove] = [() => rows().update(_id, { $inc: { n: 1 } }), () => rows().remove(_id)];
        const results = await Promise.all(range(6, _id).map((n) => (n % 3 ? update() : remove())));
        const updates = results.filter((result) => typeof result === "object" && result.matched).length;
        assert.equal(results.filter((result) => result === 1).length, 1);
        assert.deepEqual(await versions(_id), [...range(updates, 1), `deleted:${updates + 1}`]);
      }
    });
  });

  describe("with a failure between the two writes", () => {
    const FAILURES = {
      "an error": [{ errorCode: 8 }, { code: 8 }],
      "a broken connection": [{ closeConnection: true }, { name: "ConnectionError", outcome: "unknown" }],
    } as const;
    const WRITES = {
      "an update": ["update", () => rows().update(1, { $set: { text: "lost" } })],
      "an update of many": ["update", () => rows().updateAll({}, { $set: { text: "lost" } })],
      "a modify": ["findAndModify", () => rows().modify(1, { $set: { text: "lost" } })],
      "a removal": ["delete", () => rows().remove(1)],
      "a removal of many": ["delete", () => rows().remove([1, 2])],
    } as const;

    for (const [how, [failure, error]] of Object.entries(FAILURES)) {
      for (const [what, [command, write]] of Object.entries(WRITES)) {
        it(`loses, blocks and invents nothing after ${how} in ${what}`, async () => {
          const seeds = [1, 2].map((_id) => ({ _id, text: "a", _version: 1 }));
          await rows().insert(seeds);
          // From MongoDB 8, versioned updates of many rows go by `bulkWrite`.
          await test.failCommand([command, "bulkWrite"], failure);
          await assert.rejects(write(), error);
          assert.deepEqual((await storedIn(test, "rows.vermongo"))[0]._id, { _id: 1, _version: 1 });
          assert.deepEqual(await storedIn(test, "rows"), seeds);
          assert.deepEqual([await versions(1), await versions(2)], [[], []]);

          assert.equal((await rows().updateAll({}, { $set: { text: "b" } })).modified, 2);
          const entries = seeds.map((row) => ({ ...row, _id: { _id: row._id, _version: 1 } }));
          assert.deepEqual(await storedIn(test, "rows.vermongo"), entries);
        });
      }
    }

    it("writes no row that the archive refused", async () => {
      await test.native.createCollection("rows.vermongo", { validator: { text: { $ne: "unfit" } } });
      const seeds = ["a", "unfit"].map((text, _id) => ({ _id, text, _version: 1 }));
      await rows().insert(seeds);
      for (const attempt of ["first", "with the other row's entry left over"]) {
        await assert.rejects(rows().updateAll({}, { $set: { text: "b" } }), /validation/, attempt);
        assert.deepEqual(await storedIn(test, "rows"), seeds);
      }
    });
  });

  it("updates 100,000 rows in batches, with a heap that could not hold them", async function () {
    this.timeout(520_000);
    for (const start of range(10))
      await test.native
        .collection("rows")
        .insertMany(range(10_000, start * 10_000).map((_id) => ({ _id, text: "x".repeat(700) })) as never[]);
    const { code, stdout, stderr } = await runScript(
      `import { connect, disconnect } from "poutine";
      const { modified } = await connect().collection("rows").versioned().updateAll({}, { $set: { seen: true } });
      console.log(String(modified));
      await disconnect();`,
      { env: { MONGODB_URI: test.uri }, nodeArgs: ["--max-old-space-size=64"], timeout: 500_000 },
    );
    assert.deepEqual([code, stdout.trim()], [0, "100000"], stderr);
    assert.equal(await test.native.collection("rows").countDocuments({ seen: true, _version: 2 }), 100_000);
    assert.equal(await test.native.collection("rows.vermongo").countDocuments({ seen: null, _version: 1 }), 100_000);
  });

  it("takes three round trips for a batch of rows, and looks for the history of a caller's id only", async () => {
    test.configure(MONITORED);
    const sent = await sentCommands(connect());
    const trips = async (work) => (await work(), sent.splice(0).length);
    assert.equal(await trips(() => rows().insert({})), 1);
    assert.equal(await trips(() => rows().insert(range(50).map((_id) => ({ _id })))), 2);
    assert.equal(await trips(() => rows().updateAll({}, { $set: { n: 1 } })), 3);
    assert.equal(await trips(() => rows().remove({ n: 1 })), 3);
  });

  it("takes a round trip for each row's read, archive entry and write, and no more", async () => {
    await rows().insert({ _id: 1 });
    const commands = await test.commands(() => rows().update(1, { $set: { n: 1 } }));
    assert.deepEqual(
      commands.map(({ name, collection }) => `${name} ${collection}`),
      ["find rows", "insert rows.vermongo", "update rows"],
    );
  });
});

describe("history on a replica set", () => {
  const test = useDatabase({ replicaSet: true });

  it("has every version once when transactions race with plain writers", async () => {
    const rows = connect().collection("rows").versioned();
    await test.native.createCollection("rows.vermongo");
    await rows.insert(range(3).map((_id) => ({ _id, n: 0 })));
    const add = () => rows.updateAll({}, { $inc: { n: 1 } });
    await Promise.all(range(16).map((n) => (n % 2 ? connect().transaction(add) : add())));
    for (const id of range(3)) {
      assert.deepEqual(
        (await rows.history(id)).map(({ n, _version }) => [n, _version]),
        range(16).map((n) => [n, n + 1]),
      );
    }
  });
});
