import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, Model } from "../../lib";
import { failureOf } from "../pool/helpers";
import { useDatabase } from "../support";
import { assertUnknown } from "./helpers";

describe("a transaction's errors", () => {
  const test = useDatabase({ replicaSet: true });
  const stored = () => test.native.collection("rows").distinct("_id");
  let runs: number;
  beforeEach(() => {
    runs = 0;
    return test.native.createCollection("rows");
  });

  /** A second run ends it, so that one which would go round fails at once. */
  const once = (work, options?) =>
    connect().transaction((db) => (++runs > 1 ? assert.fail("It ran again.") : work(db)), options);

  it("say that a commit with too high a write concern is unknown, and leave the instances stored", async () => {
    const row = new (Model.define("rows", { _id: Number }))({ _id: 1 });
    let hasRun = false;
    const work = (db) => row.save().then(() => db.afterCommit(() => (hasRun = true)));
    const error = await failureOf(once(work, { writeConcern: { w: 5 } }));
    assertUnknown(error);
    assert.deepEqual([error.code, error.cause.code, row.isNew, hasRun], ["CONNECTION", 100, false, false]);
    assert.deepEqual(await stored(), [1]);
  });

  it("are not transient where they are another client's", async () => {
    const other = await MongoClient.connect(test.uri, { appName: test.name, retryReads: false });
    await test.failCommand(["find"], { closeConnection: true });
    const cause = await failureOf(other.db().collection("rows").findOne()).finally(() => other.close());
    assert.equal(cause.name, "MongoNetworkError");
    for (const error of [cause, new Error("The other store failed.", { cause })]) {
      for (const work of [() => Promise.reject(error), (db) => db.driver(() => Promise.reject(error))]) {
        runs = 0;
        assert.equal(await failureOf(once(work)), error);
      }
    }
  });

  it("are not transient where another configuration's transaction gave up on them", async () => {
    configure("other", { uri: test.uri, driver: { appName: test.name } });
    await test.failCommand(["insert"], { errorCode: 112 }, "alwaysOn");
    const inner = () => connect("other").transaction((db) => db.insert("rows", {}), { timeout: 1 });
    assert.equal((await failureOf(once(inner))).code, 112);
  });

  const text = "x".repeat(18 * 1024 * 1024);
  for (const [what, tooLarge, expected] of [
    ["insert", (db) => db.insert("rows", { text }), [2]],
    ["update", (db) => db.update("rows", {}, { $set: { text } }), [2]],
    ["read", (db) => db.count("rows", { text }), [2]],
    ["list", (db) => db.insert("rows", [{ _id: 1 }, { text }]), [1, 2]],
  ] as const) {
    it(`let it go on, after a first ${what} that is too large to send`, async () => {
      await once(async (db) => {
        assert.match((await failureOf(tooLarge(db))).message, /16 MB/);
        await db.insert("rows", { _id: 2 });
      });
      assert.deepEqual(await stored(), expected);
    });
  }

  it("let it commit nothing, after an only write that is too large to send", async () => {
    await once((db) => failureOf(db.insert("rows", { text })));
    assert.deepEqual(await stored(), []);
  });
});
