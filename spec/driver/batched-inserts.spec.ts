import assert from "node:assert/strict";
import { connect, DuplicateKeyError } from "../../lib";
import { assertIdle, commandTrigger, failureOf, MONITORED, occupy, range, sentCommands } from "../pool/helpers";
import { useDatabase } from "../support";

const MB = 1024 * 1024;
const account = (error) => [
  error.name,
  error.code,
  error.message,
  error.fields,
  error.stored,
  error.errInfo,
  error.cause?.keyValue,
];

describe("batched inserts", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const insert = (row, options?) => connect().insert("rows", row, options);
  const stored = () => test.native.collection("rows").distinct("n");

  /** How many rows each insert command held. */
  async function sizesOf(work: () => Promise<unknown>) {
    const sent = await sentCommands(connect());
    await work();
    return sent.filter(({ commandName }) => commandName === "insert").map(({ command }) => command.documents.length);
  }

  it("share one command for each collection, and give each caller its own row", async () => {
    const rows = range(5).map((n) => ({ n }));
    const work = async () => {
      const given = await Promise.all(rows.map((row) => connect().insert(row.n < 3 ? "rows" : "others", row)));
      assert.ok(given.every((row, n) => row === rows[n]));
    };
    assert.deepEqual((await sizesOf(work)).sort(), [2, 3]);
    assertIdle(connect());
    assert.deepEqual(await test.native.collection("rows").find().toArray(), rows.slice(0, 3));
  });

  for (const [what, bad] of Object.entries({
    "a duplicate key": () => ({ _id: "bad", n: -1 }),
    "a duplicate id": () => ({ _id: "taken", n: -2 }),
    "a row that the validator refuses": () => ({ _id: "bad", n: "text" }),
    "an id that is an array": () => ({ _id: [1], n: -2 }),
    "an oversized row": () => ({ n: -2, text: "x".repeat(17 * MB) }),
    "a row that cannot be serialised": () => ({ n: -2, map: new Map([["a\0b", 1]]) }),
  })) {
    it(`fail only the caller with ${what}, with the error that it gets alone`, async () => {
      await test.native.createCollection("rows", { validator: { n: { $type: "number" } } });
      await connect().collection("rows").index({ n: 1 }, { unique: true });
      await insert({ _id: "taken", n: -1 });
      const alone = await failureOf(insert(bad()));
      const [, error] = await Promise.all([insert({ n: 1 }), failureOf(insert(bad())), insert({ _id: 2, n: 2 })]);
      assert.deepEqual(account(error), account(alone));
      assert.deepEqual(await stored(), [-1, 1, 2]);
      assertIdle(connect());
    });
  }

  it("run each caller's own hooks, and no after hook for the one that fails", async () => {
    await insert({ _id: "taken" });
    const rows = connect().collection("rows");
    const done = [];
    rows.before("insert", (row, { context }) => void (row.n = context.n));
    rows.after("insert", (row, { context }) => void done.push([row.n, context.n]));
    const work = () => Promise.allSettled(["a", "taken", "b"].map((_id, n) => rows.context({ n }).insert({ _id })));
    assert.equal((await sizesOf(work))[0], 3);
    assert.deepEqual(done, [
      [0, 0],
      [2, 2],
    ]);
    assert.deepEqual(await stored(), [0, 2]);
  });

  it("let the first of two rows with one key win", async () => {
    await connect().collection("rows").index({ key: 1 }, { unique: true });
    const [, error] = await Promise.all([insert({ key: 1, n: 1 }), failureOf(insert({ key: 1, n: 2 }))]);
    assert.ok(error instanceof DuplicateKeyError);
    assert.deepEqual([error.fields, await stored()], [["key"], [1]]);
  });

  for (const [what, failure] of Object.entries({
    "is not confirmed": { writeConcernError: { code: 64, errmsg: "timed out", errInfo: { wtimeout: true } } },
    "is killed": { errorCode: 11601 },
  })) {
    it(`are not sent again when their command ${what}, and each fails as it does alone`, async () => {
      await test.failCommand(["insert"], failure, { times: 2 });
      const alone = await failureOf(insert({}));
      let errors;
      const work = async () => (errors = await Promise.all(range(3).map(() => failureOf(insert({})))));
      // Each lists its own row, if that was stored.
      const told = (error) => [account({ ...error, message: error.message }), error.name, error.stored.length];
      assert.deepEqual(await sizesOf(work), [3]);
      assert.equal(new Set(errors).size, 3);
      for (const error of errors) assert.deepEqual(told(error), told(alone));
    });
  }

  it("leave out a caller who gave up waiting, and finish for one who gives up later", async () => {
    test.configure({ pool: 1 });
    const [early, late] = [new AbortController(), new AbortController()];
    (await commandTrigger(connect()))("insert", () => late.abort());
    const end = await occupy();
    const inserts = [
      insert({ n: 1 }),
      failureOf(insert({ n: 2 }, { signal: early.signal })),
      insert({ n: 3 }, { signal: late.signal }),
    ];
    early.abort("gave up");
    assert.equal(connect().stats().waiting, 2);
    await end();
    assert.equal((await Promise.all(inserts))[1], "gave up");
    assert.deepEqual([late.signal.aborted, await stored()], [true, [1, 3]]);
  });

  it("time out together, each with an error of its own", async () => {
    test.configure({ pool: 1, acquireTimeout: 200 });
    const end = await occupy();
    const errors = await Promise.all(range(3).map((n) => failureOf(insert({ n }))));
    assert.deepEqual(
      [...new Set(errors)].map(({ code }) => code),
      range(3).map(() => "POOL_TIMEOUT"),
    );
    await end();
    assertIdle(connect());
  });

  it("go alone with a write concern of their own, or as a list", async () => {
    const work = () =>
      Promise.all([
        insert({}, { writeConcern: { w: 1 } }),
        insert([{}, {}]),
        insert({}),
        insert({}, { safe: true }),
        insert({}),
      ]);
    assert.deepEqual((await sizesOf(work)).sort(), [1, 2, 3]);
  });

  it("are never made within one pin", async () => {
    const work = () => Promise.all(range(3).map((n) => insert({ n })));
    assert.deepEqual(await sizesOf(() => connect().pin(work)), [1, 1, 1]);
  });

  it("are not made with batch: false", async () => {
    test.configure({ batch: false });
    assert.deepEqual(await sizesOf(() => Promise.all([insert({}), insert({})])), [1, 1]);
  });

  it("hold at most 1,000 rows and 4 MB", async () => {
    const many = (count, row) => () => Promise.all(range(count).map(() => insert({ ...row })));
    assert.deepEqual((await sizesOf(many(2500, {}))).sort(), [1000, 1000, 500]);
    assert.deepEqual((await sizesOf(many(7, { text: "x".repeat(MB) }))).sort(), [1, 3, 3]);
    assert.equal(await connect().count("rows"), 2507);
  });
});
