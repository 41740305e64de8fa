import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, NotFoundError, ValidationError } from "../../lib";
import { useRelay } from "../outcomes/helpers";
import { range, withoutBulkWrite } from "../pool/helpers";

describe("batched saves", () => {
  const setup = useRelay({ replicaSet: false });
  const { test } = setup;
  const stored = () => test.native.collection("rows");
  const numbers = async () => (await stored().find().sort("_id").toArray()).map(({ n }) => n);
  const define = (options = {}) => Model.define("rows", { n: Number, note: String, tags: [String] }, options);
  const seed = (Row = define()) => Row.create(range(3).map((n) => ({ n, note: "x", tags: [] })));
  const raise = (row) => (row.n += 10);

  /** Edits and saves all at once. Gives each one's error, and the commands on the rows. */
  async function saveAll(rows, edit = raise) {
    rows.forEach(edit);
    setup.relay.commands.length = 0;
    const errors = (await Promise.allSettled(rows.map((row) => row.save()))).map(({ reason }) => reason);
    const commands = setup.relay.commands.filter(({ collection }) => collection === "rows");
    return { errors, commands: commands.map(({ name }) => name).join(" ") };
  }
  const FINE = [undefined, undefined, undefined];

  it("share a command for sets and unsets, with timestamps too", async () => {
    const rows = await seed(define({ timestamps: true }));
    const edit = (row) => ((row.note = undefined), raise(row));
    assert.deepEqual(await saveAll(rows, edit), { errors: FINE, commands: "update" });
    assert.deepEqual(await numbers(), [10, 11, 12]);
    assert.equal(await stored().countDocuments({ note: "x" }), 0);
    assert.deepEqual(await saveAll(rows, () => {}), { errors: FINE, commands: "" });
  });

  it("share one between pins", async () => {
    const rows = await seed();
    setup.relay.commands.length = 0;
    await Promise.all(rows.map((row) => connect().pin(() => (raise(row), row.save()), { reserve: false })));
    assert.deepEqual([setup.relay.commands.length, await numbers()], [1, [10, 11, 12]]);
  });

  const guarded = {
    "a lock": () => define({ lock: true }),
    history: () => (connect().collection("rows").versioned(), define()),
    'an after("update") hook': () => (
      connect()
        .collection("rows")
        .after("update", () => {}),
      define()
    ),
    "a filter from a hook": () => (
      connect()
        .collection("rows")
        .before("filter", (filter) => void (filter.note = "x")),
      define()
    ),
  };
  for (const [title, model] of Object.entries(guarded)) {
    it(`go alone with ${title}, where the server has no bulkWrite`, async () => {
      const rows = await seed(model());
      withoutBulkWrite();
      const { errors, commands } = await saveAll(rows);
      assert.deepEqual([errors, commands.match(/update/g).length], [FINE, 3]);
    });
  }

  it("go alone there for an append, and anywhere for a row that is in the batch already", async () => {
    const Row = define();
    const rows = await seed(Row);
    withoutBulkWrite();
    assert.equal((await saveAll(rows, (row) => row.tags.push("a"))).commands, "update update update");
    assert.equal((await saveAll([...rows, await Row.byId(rows[0]._id)])).commands, "update update");
  });

  it("tell only the one whose row is gone, and send nothing again", async () => {
    const rows = await seed();
    await stored().deleteOne({ n: 1 });
    const { errors, commands } = await saveAll(rows);
    assert.deepEqual(
      errors.map((error) => error?.constructor),
      [undefined, NotFoundError, undefined],
    );
    assert.deepEqual([commands, await numbers()], ["update find", [10, 12]]);
  });

  it("call no save a success if the missing row has come back meanwhile", async () => {
    const rows = await seed();
    await stored().deleteOne({ n: 1 });
    void setup.relay.cut("find", { when: "before", meanwhile: () => stored().insertOne({ _id: rows[1]._id, n: 1 }) });
    const { errors } = await saveAll(rows);
    assert.deepEqual(
      errors.map(({ outcome }) => outcome),
      ["unknown", "unknown", "unknown"],
    );
  });

  it("give a refused save the error that it gets alone, beside one whose row is gone", async () => {
    await stored().createIndex({ n: 1 }, { unique: true });
    const rows = await seed();
    await stored().insertOne({ n: 10 });
    await stored().deleteOne({ n: 1 });
    const { errors } = await saveAll(rows);
    assert.deepEqual(
      errors.map((error) => error?.constructor),
      [ValidationError, NotFoundError, undefined],
    );
    assert.ok(errors[0].cause instanceof DuplicateKeyError);
    assert.deepEqual([errors[0].errors, errors[0].outcome], [{ n: ["is already taken"] }, undefined]);
    assert.deepEqual(await numbers(), [0, 12, 10]);
  });

  const doubts = {
    "the reply is lost": () => void setup.relay.cut("update", { when: "after" }),
    "the write concern is not met": () =>
      test.failCommand(["update"], { writeConcernError: { code: 64, errmsg: "timed out" } }),
  };
  for (const [title, arrange] of Object.entries(doubts)) {
    it(`give each its own error with an unknown outcome when ${title}`, async () => {
      const rows = await seed();
      await arrange();
      const { errors, commands } = await saveAll(rows);
      assert.deepEqual(
        errors.map(({ outcome }) => outcome),
        ["unknown", "unknown", "unknown"],
      );
      assert.deepEqual([new Set(errors).size, commands, await numbers()], [3, "update", [10, 11, 12]]);
      await saveAll(rows, (row) => (row.n -= 10));
      assert.deepEqual(await numbers(), [0, 1, 2]);
    });
  }
});
