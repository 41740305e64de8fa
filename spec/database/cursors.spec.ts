import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, TransactionError } from "../../lib";
import { runScript, until, useDatabase } from "../support";
import { range, seed } from "./helpers";

const thousandRows = async (test) =>
  (
    await seed(
      test,
      range(1000).map((_id) => ({ _id })),
    )
  )
    .asc("_id")
    .options({ batchSize: 10 });

describe("the server's cursor", () => {
  const test = useDatabase();
  const stop = new Error("stop");
  const isStop = (error) => error === stop;

  /** Each exit calls `check` while the cursor is open, so that it cannot pass for lack of one. */
  const EXITS = {
    async "break after the first row"(rows, check) {
      for await (const row of rows) if (row && (await check())) break;
    },
    async "break out of a pipeline"(rows, check) {
      for await (const row of rows.pipeline([])) if (row && (await check())) break;
    },
    async "a throw in a loop"(rows, check) {
      await assert.rejects(async () => {
        for await (const row of rows) if (row && (await check())) throw stop;
      }, isStop);
    },
    async "a rejection in each, map, filter or reduce"(rows, check) {
      for (const call of ["each", "map", "filter", "reduce"])
        await assert.rejects(
          rows[call](() => check().then(() => Promise.reject(stop))),
          isStop,
        );
    },
    async "an abort"(rows, check) {
      const controller = new AbortController();
      const reading = rows
        .options({ signal: controller.signal })
        .each(() => check().then(() => controller.abort(stop)));
      await assert.rejects(reading, isStop);
    },
    async close(rows, check) {
      await rows.next().then(check);
      await rows.close();
    },
    async rewind(rows, check) {
      await rows.next().then(check);
      await rows.rewind();
    },
    async "the end of await using"(rows, check) {
      await using cursor = rows.cursor();
      await cursor.next().then(check);
    },
    async "destroying a stream"(rows, check) {
      const stream = rows.stream();
      await once(stream, "readable").then(check);
      await once(stream.destroy(), "close");
    },
    async "a batch that fails"(rows, check) {
      await test.failCommand(["getMore"], { errorCode: 8 }, { skip: 1 });
      await assert.rejects(
        rows.each(({ _id }) => _id === 1 && check()),
        { code: 8 },
      );
    },
  };

  for (const [exit, leave] of Object.entries(EXITS)) {
    it(`is closed by ${exit}`, async () => {
      const check = () => until("a cursor is open", async () => (await test.openCursors()) > 0);
      await leave(await thousandRows(test), check);
      assert.equal(await test.openCursors(), 0);
      assert.equal(connect().stats().borrowed, 0);
    });
  }

  it("is closed by a close that overtakes the first read", async () => {
    const cursor = (await thousandRows(test)).cursor();
    await Promise.all([cursor.next(), cursor.close()]);
    assert.equal(await test.openCursors(), 0);
  });

  it("is closed when a dropped cursor is collected", async () => {
    await thousandRows(test);
    const source = `
      import { connect, disconnect } from "poutine";
      const open = async () => (await connect().command({ serverStatus: 1 })).metrics.cursor.open.total;
      const before = await open();
      await connect().find("posts").options({ batchSize: 10 }).next();
      console.log((await open()) > before);
      while ((await open()) > before) gc();
      await disconnect();`;
    const run = await runScript(source, { env: { MONGODB_URI: test.uri }, nodeArgs: ["--expose-gc"] });
    assert.deepEqual([run.code, run.stdout], [0, "true\n"], run.stderr);
  });

  it("is read one batch ahead, and no further", async () => {
    const rows = await thousandRows(test);
    const batches = () => test.native.collection("system.profile").countDocuments({ op: "getmore" });
    const commands = await test.commands(async () => {
      for await (const { _id } of rows) {
        if (_id % 10 !== 1) continue;
        const ahead = Math.ceil(_id / 10);
        await until("the next batch was asked for", async () => (await batches()) >= ahead);
        await until("the connection is back", () => connect().stats().borrowed === 0);
        assert.equal(await batches(), ahead);
        if (ahead === 3) break;
      }
    });
    assert.deepEqual(
      commands.map(({ name }) => name),
      ["find", "getMore", "getMore", "getMore", "killCursors"],
    );
  });

  it("keeps reporting a failure, where an end would pass for all of the rows", async () => {
    const cursor = (await thousandRows(test)).cursor();
    await test.failCommand(["getMore"], { errorCode: 8 });
    for (const _id of range(10)) assert.deepEqual(await cursor.next(), { _id });
    await assert.rejects(cursor.next(), { code: 8 });
    await assert.rejects(cursor.next(), { code: 8 });
  });

  it("streams 500,000 rows of 300 bytes through a heap of 64 MB", async function () {
    this.timeout(300_000);
    await test.native.collection("seeds").insertMany(range(500, 0).map((_id) => ({ _id })));
    const row = { _id: { $add: [{ $multiply: ["$_id", 1000] }, "$n"] }, text: "x".repeat(275) };
    const stages = [{ $set: { n: { $range: [0, 1000] } } }, { $unwind: "$n" }, { $project: row }, { $out: "rows" }];
    await test.native.collection("seeds").aggregate(stages).toArray();
    assert.equal((await test.native.command({ collStats: "rows" })).avgObjSize, 300);
    const source = `
      import { connect, disconnect } from "poutine";
      let rows = 0, letters = 0;
      await connect().collection("rows").each((row) => { rows++; letters += row.text.length; });
      console.log(rows + " " + letters);
      await disconnect();`;
    const options = { env: { MONGODB_URI: test.uri }, nodeArgs: ["--max-old-space-size=64"], timeout: 280_000 };
    const run = await runScript(source, options);
    assert.deepEqual([run.code, run.stdout], [0, `500000 ${500_000 * 275}\n`], run.stderr);
  });
});

describe("a cursor that leaves its pin or transaction", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });

  it("outlives a pin", async () => {
    const cursor = (await thousandRows(test)).limit(35).cursor();
    const seen = [(await connect().pin(() => cursor.next()))._id];
    for await (const { _id } of cursor) seen.push(_id);
    assert.deepEqual(seen, range(35));
  });

  for (const [rows, limit] of [
    ["some", 1000],
    ["all", 5],
  ]) {
    it(`says that it ended with a transaction, when ${rows} of its rows had arrived`, async () => {
      const cursor = (await thousandRows(test)).limit(limit).cursor();
      await connect().transaction(() => cursor.next());
      await assert.rejects(
        cursor.next(),
        (error) => error instanceof TransactionError && /ended with/.test(error.message),
      );
      await until("the server has closed it", async () => (await test.openCursors()) === 0);
    });
  }
});
