import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { connect, ConnectionError, ObjectId, PoolTimeoutError, QueryError } from "../../lib";
import { until, useDatabase } from "../support";
import { assertIdle, commandTrigger, failureOf, gate, isIdle, MONITORED, occupy, range } from "./helpers";

const rows = (options = {}) => connect().collection("rows").options(options);

describe("a pool with nothing to lend", () => {
  const test = useDatabase({ pool: 1, replicaSet: true });

  it("times out with the place where a forgotten pin began, and recovers", async () => {
    test.configure({ acquireTimeout: 50 });
    const db = connect();
    function forgetfulHandler() {
      return db.begin();
    }
    const end = forgetfulHandler();
    await db.count("rows");
    const error = await failureOf(connect().count("rows"));
    assert.ok(error instanceof PoolTimeoutError);
    assert.equal(error.code, "POOL_TIMEOUT");
    assert.match(
      error.message,
      /in 50 ms.*\n {2}- a pin, for \d+ ms, begun at forgetfulHandler \(.*waiting\.spec\.ts:\d+/,
    );
    await end();
    assert.equal(await connect().count("rows"), 0);
    assertIdle(db);
  });

  it("names transactions and operations too, the ten oldest", async () => {
    test.configure({ pool: 12, acquireTimeout: 200 });
    const db = connect();
    const done = gate();
    const holders = [db.transaction(() => done.opened), ...range(11).map(() => db.driver(() => done.opened))];
    const { message } = await failureOf(db.count("rows")).finally(done.open);
    assert.match(
      message,
      /:\n {2}- a transaction, .*waiting\.spec\.ts.*\n( {2}- an operation, for \d+ ms\n){9} {2}- and 2 more/,
    );
    await Promise.all(holders);
  });

  it("lets a pin whose first operation timed out try again with its next", async () => {
    test.configure({ acquireTimeout: 50 });
    const end = await occupy();
    await connect().pin(async (db) => {
      await assert.rejects(db.count("rows"), PoolTimeoutError);
      await end();
      assert.equal(await db.count("rows"), 0);
    });
    assertIdle(connect());
  });

  it("refuses the operation after maxWaiting, batched or not, and serves the others", async () => {
    test.configure({ maxWaiting: 3 });
    const end = await occupy();
    const waits = [
      rows().count(),
      connect().find("rows", new ObjectId()).one(),
      connect().find("rows", new ObjectId()).one(),
    ];
    for (const refused of [rows().count(), connect().find("rows", new ObjectId()).one(), rows().insert({})].map(
      failureOf,
    )) {
      assert.equal((await refused).code, "POOL_QUEUE_FULL");
      assert.match((await refused).message, /3 operations already wait.*maxWaiting/);
    }
    await end();
    assert.deepEqual(await Promise.all(waits), [0, null, null]);
    assertIdle(connect());
  });

  it("counts what is queued in a pin toward maxWaiting", async () => {
    test.configure({ maxWaiting: 3 });
    await connect().pin(async () => {
      for (let round = 0; round < 2; round++) {
        const outcomes = await Promise.allSettled(range(5).map((n) => rows().where({ n }).count()));
        assert.deepEqual(
          outcomes.map((each) => each.reason?.code ?? each.value),
          [0, 0, 0, 0, "POOL_QUEUE_FULL"],
        );
      }
    });
  });
});

describe("signal", () => {
  const test = useDatabase({ pool: 1, ...MONITORED });
  const reason = new Error("never mind");

  it("sends nothing when it is aborted already", async () => {
    assert.equal(await failureOf(rows({ signal: AbortSignal.abort(reason) }).insert({})), reason);
    assert.equal(await rows().count(), 0);
  });

  it("ends a wait for the pool, and the write is never sent", async () => {
    const end = await occupy();
    const controller = new AbortController();
    const waiting = rows({ signal: controller.signal }).upsert({ $set: { n: 1 } });
    assert.equal(connect().stats().waiting, 1);
    controller.abort(reason);
    assert.equal(connect().stats().waiting, 0);
    assert.equal(await failureOf(waiting), reason);
    await end();
    assert.equal(await rows().count(), 0);
    assertIdle(connect());
  });

  it("takes an operation out of a pin's queue, and leaves the rest", async () => {
    const controller = new AbortController();
    await connect().pin(async () => {
      rows().insert({ _id: 1 });
      const cancelled = rows({ signal: controller.signal }).insert({ _id: 2 });
      rows().insert({ _id: 3 });
      controller.abort(reason);
      assert.equal(await failureOf(cancelled), reason);
      assert.deepEqual(await rows().map("_id"), [1, 3]);
    });
  });

  it("ends a read that is on the server", async () => {
    const controller = new AbortController();
    await test.failCommand(["find"], { blockConnection: true, blockTimeMS: 500 });
    (await commandTrigger(connect()))("find", () => controller.abort(reason));
    assert.equal(await failureOf(rows({ signal: controller.signal }).all()), reason);
    assert.equal(await rows().count(), 0);
  });

  it("does not call off a write that was sent", async () => {
    const controller = new AbortController();
    (await commandTrigger(connect()))("insert", () => controller.abort(reason));
    await rows({ signal: controller.signal }).insert({});
    assert.equal(controller.signal.aborted, true);
    assert.equal(await rows().count(), 1);
  });

  it("can serve many operations at once, with no warning and no listener left", async () => {
    const { signal } = new AbortController();
    const warnings = [];
    const note = (warning) => warnings.push(warning);
    process.on("warning", note);
    await Promise.all(range(30).map(() => rows({ signal }).count())).finally(() => process.off("warning", note));
    assert.deepEqual(warnings, []);
    assert.deepEqual(getEventListeners(signal, "abort"), []);
  });
});

describe("timeout", () => {
  const test = useDatabase({ pool: 1 });

  it("ends a wait for the pool, and names the holders", async () => {
    const end = await occupy();
    const error = await failureOf(rows({ timeout: 30 }).insert({}));
    assert.ok(error instanceof PoolTimeoutError);
    assert.match(error.message, /a pin, for \d+ ms, begun at occupy/);
    await end();
    assert.equal(await rows().count(), 0);
  });

  it("frees the pin whose operation gave up waiting, while the pool is still taken", async () => {
    const end = await occupy();
    for (const reserve of [true, false])
      await assert.rejects(
        connect().pin(() => rows({ timeout: 30 }).count(), { reserve }),
        PoolTimeoutError,
      );
    assert.deepEqual(connect().stats(), { size: 1, borrowed: 1, waiting: 0, pinned: 1 });
    await end();
    assert.equal(await rows().count(), 0);
  });

  it("fails a slow read with a QueryError, and stops it on the server", async () => {
    await rows().insert({});
    const error = await failureOf(rows({ timeout: 100 }).where({ $where: "for (;;) {}" }).all());
    assert.ok(error instanceof QueryError);
    assert.equal(error.code, "TIMEOUT");
    await until("the connection is back", () => isIdle(connect()));
  });

  it("says that the outcome of a slow write is unknown", async () => {
    await rows().count();
    await test.failCommand(["insert"], { blockConnection: true, blockTimeMS: 600 });
    const error = await failureOf(rows({ timeout: 100 }).insert({}));
    assert.ok(error instanceof ConnectionError);
    assert.deepEqual([error.code, error.outcome], ["TIMEOUT", "unknown"]);
  });
});
