import assert from "node:assert/strict";
import { MongoServerError } from "mongodb";
import * as poutine from "../../lib";
import { connect, ConnectionError, DuplicateKeyError, PoutineError, QueryError } from "../../lib";
import { until, useDatabase } from "../support";
import { failure, seed, stored } from "./helpers";

const CODES = {
  ConfigError: "CONFIG",
  ConnectionError: "CONNECTION",
  QueryError: "QUERY",
  PoolTimeoutError: "POOL_TIMEOUT",
  TransactionError: "TRANSACTION",
  DuplicateKeyError: "DUPLICATE_KEY",
  ValidationError: "VALIDATION",
  ConflictError: "CONFLICT",
  NotFoundError: "NOT_FOUND",
  AccessError: "ACCESS",
  VetoError: "VETO",
};
const MARK = { $set: { marked: true } };

describe("errors", () => {
  const test = useDatabase();

  it("extend PoutineError, with a name, a code and the cause", () => {
    const cause = new Error("why");
    for (const [name, code] of Object.entries(CODES)) {
      const error = new poutine[name]("what", { cause });
      assert.ok(error instanceof PoutineError && error.stack.startsWith(`${name}: what`));
      assert.deepEqual([error.name, error.code, error.cause], [name, code, cause]);
    }
  });

  it("name the fields of a duplicate key, and not its values, on every route", async () => {
    const users = await seed(test, [{ _id: 1, org: 1, mail: { to: "secret" } }, { _id: 2 }]);
    await users.index({ org: 1, "mail.to": 1 }, { unique: true, name: "by org", collation: { locale: "en" } });
    const twin = () => ({ org: 1, mail: { to: "secret" } });
    const routes = [
      () => users.insert(twin()),
      () => users.insert([twin(), twin()]),
      () => users.save({ _id: 2, ...twin() }),
      () => users.update(2, { $set: twin() }),
      () => users.updateAll({}, { $set: twin() }),
      () => users.upsert(3, twin()),
      () => users.modify(2, { $set: twin() }),
      () => users.bulk([{ insertOne: { document: twin() } }]),
    ];
    for (const route of routes) {
      const error = await failure(route());
      assert.ok(error instanceof DuplicateKeyError, error);
      assert.deepEqual([error.fields, error.cause.code], [["org", "mail.to"], 11000], String(route));
      assert.match(error.message, /^"posts" already has a row with this org and mail\.to\./);
      assert.doesNotMatch(error.message, /secret/);
    }
  });

  it("say why an index cannot be unique", async () => {
    const error = await failure((await seed(test)).index("author", { unique: true }));
    assert.deepEqual([error.code, error.fields], ["DUPLICATE_KEY", ["author"]]);
    assert.match(error.message, /rows that share their author/);
  });

  it("of the server that have no class of ours pass through", async () => {
    const posts = await seed(test);
    await assert.rejects(posts.all({ rank: { $gtt: 1 } }), MongoServerError);
    await assert.rejects(posts.update(1, { $inc: { author: 1 } }), { name: "MongoServerError", code: 14 });
  });

  it("tell a read that timed out from a write, whose outcome is unknown", async () => {
    const posts = (await seed(test)).options({ timeout: 300 });
    await connect().command({ ping: 1 });
    await test.failCommand(["find", "update"], { blockConnection: true, blockTimeMS: 900 }, { times: 2 });
    const [read, write] = await Promise.all([failure(posts.all()), failure(posts.update(MARK))]);
    assert.ok(read instanceof QueryError && write instanceof ConnectionError);
    assert.deepEqual([read.code, write.code, write.outcome], ["TIMEOUT", "TIMEOUT", "unknown"]);
  });

  it("are the same when the server is the first to notice the timeout", async () => {
    const posts = (await seed(test)).options({ timeout: 15_000 });
    await test.failCommand(["find", "update"], { errorCode: 50 }, { times: 2 });
    await assert.rejects(posts.all(), { name: "QueryError", code: "TIMEOUT" });
    await assert.rejects(posts.update(MARK), { name: "ConnectionError", code: "TIMEOUT", outcome: "unknown" });
  });

  it("give a signal's reason, unless the write has been sent", async () => {
    const posts = await seed(test, [{ _id: 1 }]);
    const reason = new Error("gone");
    const aborted = posts.options({ signal: AbortSignal.abort(reason) });
    for (const call of [aborted.all(), aborted.insert({}), aborted.update(MARK)])
      assert.equal(await failure(call), reason);
    assert.deepEqual(await stored(test), [{ _id: 1 }]);

    const controller = new AbortController();
    const admin = test.client.db("admin");
    await admin.command({ fsync: 1, lock: true });
    const writing = posts.update(1, MARK, { signal: controller.signal });
    try {
      const waiting = async () =>
        (await admin.command({ currentOp: 1, appName: test.name, active: true, op: "update" })).inprog;
      await until("the write has arrived", async () => (await waiting()).length > 0);
      controller.abort(reason);
    } finally {
      await admin.command({ fsyncUnlock: 1 });
    }
    assert.equal((await writing).modified, 1);
  });

  it("say that a write's outcome is unknown when its connection breaks", async () => {
    const posts = await seed(test);
    await test.failCommand(["update"], { closeConnection: true });
    await assert.rejects(posts.updateAll({}, MARK), {
      name: "ConnectionError",
      code: "CONNECTION",
      outcome: "unknown",
    });
  });
});
