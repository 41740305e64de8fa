import assert from "node:assert/strict";
import { Double, Long, MongoCryptError } from "mongodb";
import { connect, ConnectionError, Model } from "../../lib";
import { outcomeOfSent } from "../../lib/pool/outcome";
import { poolOf } from "../../lib/pool/manager";
import { failureOf, MONITORED, numbered, range } from "../pool/helpers";
import { useDatabase } from "../support";
import { useRelay } from "./helpers";

const NOT_PRIMARY = { errorCode: 10107, errorLabels: ["RetryableWriteError"] };
/** A code that has the driver retry, and does not make it wait for the server's next heartbeat. */
const UNREACHABLE = { errorCode: 6, errorLabels: ["RetryableWriteError"] };
const OVERLOADED = { errorCode: 462, errorLabels: ["SystemOverloadedError", "RetryableError"] };

const rows = () => connect().collection("rows");

/** Each read, by the command that it sends. */
const READS = {
  all: ["find", () => rows().all()],
  one: ["find", () => rows().one()],
  "a find with options": ["find", () => rows().options({ comment: "x" }).all()],
  "a cursor": ["find", () => rows().map("_id")],
  scroll: ["find", () => rows().scroll()],
  count: ["aggregate", () => rows().count()],
  aggregate: ["aggregate", () => rows().aggregate([{ $match: {} }])],
  distinct: ["distinct", () => rows().distinct("_id")],
  "the read inside a limited write": ["find", () => rows().find({ n: 1 }).limit(1).remove()],
} as const;

describe("the budget of retries", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });

  /** The names of the commands that the driver sends while `work` runs. */
  async function sentDuring(work) {
    const client = await connect().driver((db) => db.client);
    const names = [];
    client.on("commandStarted", ({ commandName }) => names.push(commandName));
    await work();
    return names;
  }

  for (const [read, [command, run]] of Object.entries(READS)) {
    it(`lets ${read} be sent 8 times`, async () => {
      await test.failCommand([command], UNREACHABLE, "alwaysOn");
      assert.deepEqual(await sentDuring(() => assert.rejects(run(), ConnectionError)), Array(8).fill(command));
    });

    it(`has ${read} sent once with retryReads: false`, async () => {
      test.configure({ driver: { retryReads: false } });
      await test.failCommand([command], UNREACHABLE, "alwaysOn");
      assert.deepEqual(await sentDuring(() => assert.rejects(run(), ConnectionError)), [command]);
    });

    it(`carries ${read} over one overload with retryWrites: false`, async () => {
      test.configure({ driver: { retryWrites: false } });
      await test.failCommand([command], OVERLOADED);
      assert.deepEqual(await sentDuring(run), [command, command]);
    });

    it(`adds nothing to the driver's three tries of ${read} under overload`, async () => {
      await test.failCommand([command], { ...OVERLOADED, errorCode: 262 }, "alwaysOn");
      assert.equal((await sentDuring(() => assert.rejects(run(), { code: 262 }))).length, 3);
    });

    it(`carries ${read} over one silent socket, and no more`, async () => {
      test.configure({ driver: { socketTimeoutMS: 400 } });
      const silent = { blockConnection: true, blockTimeMS: 2000 };
      await test.failCommand([command], silent);
      await run();
      if (read !== "all" && read !== "count") return;
      await test.failCommand([command], silent, { times: 2 });
      assert.deepEqual(await sentDuring(() => assert.rejects(run(), ConnectionError)), [command, command]);
    });
  }

  it("lets an insert be sent 8 times, the driver's repeats included", async () => {
    await test.failCommand(["insert"], UNREACHABLE, "alwaysOn");
    const sent = await sentDuring(() => assert.rejects(rows().insert({}), { outcome: "unknown" }));
    assert.equal(sent.filter((name) => name === "insert").length, 8);
  });

  it("lets the archive's insert be sent 8 times", async () => {
    await rows().versioned().insert({ _id: 1 });
    await test.failCommand(["insert"], UNREACHABLE, "alwaysOn");
    const sent = await sentDuring(() => assert.rejects(rows().update(1, { $inc: { n: 1 } }), ConnectionError));
    assert.equal(sent.filter((name) => name === "insert").length, 8);
  });

  it("covers the reads of sync", async () => {
    class Row extends Model.define("rows", { n: { type: Number, index: true } }) {}
    await test.failCommand(["listCollections"], UNREACHABLE);
    assert.equal((await connect().sync([Row])).length, 2);
  });

  it("carries concurrent modify calls on a model over a stepdown", async () => {
    class Row extends Model.define("rows", { _id: Number, n: Number }) {}
    await Row.create(range(4).map((_id) => ({ _id, n: 0 })));
    await test.failCommand(["findAndModify"], NOT_PRIMARY, { times: 1 });
    const modified = await Promise.all(range(4).map((id) => Row.modify(id, { $inc: { n: 1 } })));
    assert.deepEqual(
      modified.map(({ n }) => n),
      [1, 1, 1, 1],
    );
  });

  describe("when a shared command is refused for overload", () => {
    class Row extends Model.define("rows", { n: { type: Number, index: true } }) {}
    const CROWDS = {
      "reads by id": ["find", (row) => Row.byId(row.id)],
      lookups: ["aggregate", (row) => Row.one({ n: row.n })],
      "lookups that first ask for the indexes": ["listIndexes", (row) => Row.one({ n: row.n })],
      inserts: ["insert", () => Row.create({})],
      saves: ["update", (row) => row.update({ n: row.n + 1000 })],
    } as const;

    for (const [crowd, [command, call]] of Object.entries(CROWDS)) {
      it(`fails all of its ${crowd}, sends none alone, and goes on sharing`, async () => {
        test.configure({ driver: { maxAdaptiveRetries: 0 } });
        await connect().sync([Row]);
        const stored = await Row.create(range(30).map((n) => ({ n })));
        await test.failCommand([command], OVERLOADED, "alwaysOn");
        let errors;
        const refused = await sentDuring(
          async () => (errors = await Promise.all(stored.map((row) => failureOf(call(row))))),
        );
        assert.equal(refused.filter((name) => name === command).length, 1);
        assert.ok(refused.length <= 2, refused.join());
        assert.deepEqual([...new Set(errors.map(({ code, outcome }) => `${code} ${outcome}`))], ["462 undefined"]);
        assert.equal(new Set(errors).size, 30);

        await test.stopFailing();
        assert.ok((await sentDuring(() => Promise.all(stored.map(call)))).length <= 2);
      });
    }
  });

  it("takes a failure to encrypt for a command that was not sent, so that the others of its batch go alone", async () => {
    await rows().insert(numbered(1));
    const error = new MongoCryptError("Cannot encrypt element of type: null");
    assert.equal(outcomeOfSent(error, poolOf(undefined).connection, 0), "unapplied");
  });
});

describe("a modify whose reply is lost, and which the server answers from its log", () => {
  const { test, losing } = useRelay({ replicaSet: true });
  const INC = { $inc: { n: 1 } };
  const stored = { _id: 1, n: 0, secret: "s", inner: { a: 1, b: 2 }, items: [{ k: 1 }, { k: 2 }, { k: 3 }] };
  const SHAPES = {
    fields: [(scope) => scope.fields("n", "inner.a"), { _id: 1, n: 1, inner: { a: 1 } }],
    omit: [(scope) => scope.omit("secret", "items", "inner.a"), { _id: 1, n: 1, inner: { b: 2 } }],
    slice: [(scope) => scope.fields("items").slice("items", -2, 1), { _id: 1, items: [{ k: 2 }] }],
    elemMatch: [(scope) => scope.fields("items").elemMatch("items", { k: { $gt: 1 } }), { _id: 1, items: [{ k: 2 }] }],
  } as const;

  for (const [link, [shape, expected]] of Object.entries(SHAPES)) {
    it(`still honours ${link}`, async () => {
      await test.native.collection("rows").insertMany([stored, { ...stored, _id: 2 }]);
      assert.deepEqual(await losing("findAndModify", () => shape(rows().find(1)).modify(INC)), expected);
      assert.deepEqual(await shape(rows().find(2)).modify(INC), { ...expected, _id: 2 });
    });
  }

  it("gives an instance that keeps the BSON types of what it writes back", async () => {
    class Row extends Model.define("rows", { _id: Number, n: Number, list: [Number] }) {}
    await test.native.collection("rows").insertOne({ _id: 1, list: [1, new Double(2), Long.fromInt(3)] });
    const row = await losing("findAndModify", () => Row.modify(1, INC));
    row.list.shift();
    await row.save();
    const { list } = await test.native.collection("rows").findOne({}, { promoteValues: false });
    assert.deepEqual(list, [new Double(2), Long.fromInt(3)]);
  });
});
