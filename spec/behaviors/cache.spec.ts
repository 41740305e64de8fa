import assert from "node:assert/strict";
import { Binary, BSONRegExp, connect, Decimal128, Double, Long, ObjectId } from "../../lib";
import { withRole } from "../../lib/behaviors/role";
import { useDatabase } from "../support";
import { range } from "./helpers";

describe("the request cache", () => {
  const test = useDatabase({ replicaSet: true });
  const rows = () => connect().collection("rows");
  const cached = <T>(work: () => T) => connect().pin(work, { cache: true });
  /** By the server's own profiler. */
  const trips = async (work: () => unknown) => (await test.commands(work)).length;
  const behindOurBack = () => test.native.collection("rows").insertOne({ n: 9 });

  beforeEach(() => test.native.collection("rows").insertMany(range(3).map((n) => ({ _id: n, n })) as never[]));

  it("makes no round trip for a repeated read", async () => {
    const READS = {
      all: () => rows().all(),
      "by id": () => rows().byId(1),
      "of no row": () => rows().byId(7),
      last: () => rows().last(),
      count: () => rows().count(),
      exists: () => rows().exists(),
      distinct: () => rows().distinct("n"),
      aggregate: () => rows().aggregate([{ $count: "all" }]),
      paginate: () => rows().paginate({ perPage: 2 }),
      scroll: () => rows().scroll({ size: 2 }),
    };
    await cached(async () => {
      for (const [name, read] of Object.entries(READS)) {
        let first, second;
        assert.ok((await trips(async () => (first = await read()))) > 0, name);
        assert.equal(await trips(async () => (second = await read())), 0, name);
        assert.deepEqual(second, first);
      }
    });
  });

  it("sends one of several reads that were issued together", async () => {
    assert.equal(await trips(() => cached(() => Promise.all(range(5).map(() => rows().all())))), 1);
  });

  it("is off unless asked for, and shares nothing between pins or roles", async () => {
    const twice = async () => [await rows().all(), await rows().all()];
    assert.equal(await trips(() => connect().pin(twice)), 2);
    assert.equal(await trips(() => Promise.all([cached(twice), cached(twice)])), 2);
    assert.equal(
      await trips(() => cached(() => Promise.all([twice(), withRole("user", twice), withRole("admin", twice)]))),
      3,
    );
    assert.equal(await trips(() => cached(() => connect().outside(twice))), 2);
  });

  it("keeps apart reads that differ in any way", async () => {
    const id = new ObjectId();
    const values = [
      /a/,
      /b/,
      /a/i,
      /a/s,
      new BSONRegExp("a", "x"),
      "/a/",
      1,
      "1",
      new Double(1),
      Long.fromInt(1),
      new Decimal128("1"),
      true,
      null,
      id,
      id.toHexString(),
      new Date(1),
      new Date(1).toISOString(),
      Buffer.from("a"),
      new Binary(Buffer.from("a"), 128),
      { a: 1, b: 2 },
      { b: 2, a: 1 },
    ];
    const scopes = [
      ...values.map((n) => rows().where({ n })),
      ...[
        rows(),
        rows().asc("n"),
        rows().desc("n"),
        rows().skip(1),
        rows().limit(1),
        rows().fields("n"),
        rows().omit("n"),
      ],
      rows().options({ collation: { locale: "fr" } }),
      connect().collection("others"),
    ];
    const readAll = () => Promise.all(scopes.map((scope) => scope.all()));
    await cached(async () => assert.deepEqual([await trips(readAll), await trips(readAll)], [scopes.length, 0]));
  });

  it("gives each caller a copy, and runs hooks for each", async () => {
    const row = () => ({ _id: 7, list: [{ a: 1 }], at: new Date(1), bytes: new Binary(Buffer.from("a")) });
    await rows().insert(row());
    rows().after("find", ([found]) => found.list.push("hooked"));
    await cached(async () => {
      for (let round = 0; round < 3; round++) {
        const found = await rows().byId(7);
        assert.deepEqual(found, { ...row(), list: [{ a: 1 }, "hooked"] });
        found.list[0].a++;
        found.at.setTime(2);
        found.bytes.buffer[0] = 0;
      }
    });
  });

  it("counts a new row in an aggregate that was asked before", async () => {
    const total = async () => (await rows().aggregate([{ $count: "all" }]))[0].all;
    await cached(async () => {
      const answers = await Promise.all([total(), rows().insert({}), total()]);
      assert.deepEqual([answers[0], answers[2]], [3, 4]);
    });
  });

  it("drops its answers at any write, even one that fails", async () => {
    const WRITES = {
      update: () => rows().update(1, { $inc: { n: 1 } }),
      modify: () => rows().modify(1, { $inc: { n: 1 } }),
      remove: () => rows().remove(2),
      bulk: () => rows().bulk([{ insertOne: { document: {} } }]),
      "a bulk with history": () =>
        connect()
          .collection("kept")
          .versioned()
          .bulk([{ insertOne: { document: {} } }]),
      "another collection": () => connect().insert("others", {}),
      "a duplicate": () => assert.rejects(rows().insert([{}, { _id: 1 }]), { code: "DUPLICATE_KEY" }),
      $merge: () => rows().aggregate([{ $merge: "others" }]),
      driver: () => connect().driver(() => {}),
      command: () => connect().command({ ping: 1 }),
      transaction: () => connect().transaction(() => rows().update(1, { $inc: { n: 1 } })),
    };
    await cached(async () => {
      for (const [name, write] of Object.entries(WRITES)) {
        await rows().all();
        await write();
        assert.equal(await trips(() => rows().all()), 1, name);
      }
    });
  });

  it("keeps a transaction's answers to itself, so that an abort leaves none", async () => {
    await cached(async () => {
      await rows().count();
      await behindOurBack();
      const aborting = connect().transaction(async () => {
        assert.equal(await rows().count(), 4);
        await rows().insert({});
        assert.deepEqual([await rows().count(), await rows().count()], [5, 5]);
        throw new Error("undone");
      });
      await assert.rejects(aborting, /undone/);
      assert.equal(await rows().count(), 4);
    });
  });

  it("holds only inside a nested pin that asked for it, and hears of the writes between two", async () => {
    await connect().pin(async () => {
      await cached(() => rows().count());
      await behindOurBack();
      assert.equal(await rows().count(), 4);
      await rows().insert({});
      assert.equal(await cached(() => rows().count()), 5);
    });
  });

  it("does not keep failures, cursors or random samples", async () => {
    await cached(async () => {
      await test.failCommand(["find"], { errorCode: 8 });
      await assert.rejects(rows().all(), { name: "MongoServerError", code: 8 });
      assert.equal((await rows().all()).length, 3);
      for (const read of [() => rows().map("n"), () => rows().aggregate([{ $sample: { size: 1 } }])])
        assert.equal(await trips(() => read().then(read)), 2);
    });
  });

  it("keeps 1,000 answers, and lets go of the one used longest ago", async () => {
    await cached(async () => {
      for (const id of [...range(1000), 0, 1000]) await rows().byId(id);
      assert.equal(await trips(() => Promise.all([0, 2, 1000].map((id) => rows().byId(id)))), 0);
      assert.equal(await trips(() => rows().byId(1)), 1);
    });
  });

  it("keeps 8 MB of answers", async () => {
    await rows().insert(range(3, 10).map((_id) => ({ _id, text: "x".repeat(3_000_000) })));
    await cached(async () => {
      for (const id of range(3, 10)) await rows().byId(id);
      assert.equal(
        await trips(() =>
          rows()
            .all()
            .then(() => rows().all()),
        ),
        2,
      );
      assert.equal(await trips(() => Promise.all([rows().byId(11), rows().byId(12)])), 0);
      assert.equal(await trips(() => rows().byId(10)), 1);
      await assert.rejects(rows().all({ text: "x".repeat(18_000_000), n: 1 }), /16 MB/);
    });
  });
});
