import assert from "node:assert/strict";
import { connect, DuplicateKeyError, ObjectId } from "../../lib";
import { until, useDatabase } from "../support";
import { assertIdle, failureOf, gate, isIdle, occupy, range, sessionOf } from "./helpers";

describe("begin and end", () => {
  const test = useDatabase({ pool: 1 });

  it("is not needed: an unpinned operation borrows a connection and returns it", async () => {
    const db = connect();
    assert.deepEqual(db.stats(), { size: 0, borrowed: 0, waiting: 0, pinned: 0 });
    assert.deepEqual(await db.driver(() => db.stats()), { size: 1, borrowed: 1, waiting: 0, pinned: 0 });
    assert.deepEqual(db.stats(), { size: 1, borrowed: 0, waiting: 0, pinned: 0 });
  });

  it("takes its connection at the first operation, and keeps it until the end", async () => {
    const db = connect();
    const end = db.begin();
    assert.deepEqual(db.stats(), { size: 0, borrowed: 0, waiting: 0, pinned: 1 });
    const session = await sessionOf(db);
    assert.deepEqual(db.stats(), { size: 1, borrowed: 1, waiting: 0, pinned: 1 });
    await end();
    assertIdle(db);
    assert.equal(session.hasEnded, true);
    assert.equal(await sessionOf(db), undefined);
  });

  it("runs operations in the order issued, awaited or not", async () => {
    test.configure({ pool: 10 });
    const db = connect();
    const end = db.begin();
    const post = { _id: new ObjectId(), log: [] };
    db.insert("posts", post);
    for (const n of range(30)) db.update("posts", post._id, { $push: { log: n } });
    assert.deepEqual((await db.find("posts", post._id).one()).log, range(30));
    await end();
  });

  it("goes on after a failure", async () => {
    const db = connect();
    const end = db.begin();
    db.insert("rows", { _id: 1 });
    const duplicate = failureOf(db.insert("rows", { _id: 1 }));
    db.insert("rows", { _id: 2 });
    assert.equal(await db.count("rows"), 2);
    assert.ok((await duplicate) instanceof DuplicateKeyError);
    await end();
  });

  it("releases at the last end, after the queued work", async () => {
    const db = connect();
    const [first, second] = [db.begin(), db.begin()];
    const session = await sessionOf(db);
    await first();
    await first();
    assert.equal(await sessionOf(db), session);
    for (const _id of range(5)) db.insert("rows", { _id });
    await second();
    assert.equal(await test.native.collection("rows").countDocuments(), 5);
    assertIdle(db);
  });

  it("lets only the next waiter proceed when end is called twice", async () => {
    const endA = await occupy();
    const [b, c] = [connect(), connect()];
    const [endB, endC] = [b.begin(), c.begin()];
    const done: string[] = [];
    const waits = [b.count("rows").then(() => done.push("B")), c.count("rows").then(() => done.push("C"))];
    await Promise.all([endA(), endA(), waits[0]]);
    await b.count("rows");
    assert.deepEqual(done, ["B"]);
    assert.deepEqual(b.stats(), { size: 1, borrowed: 1, waiting: 1, pinned: 2 });
    await Promise.all([endB(), endC()]);
    assert.deepEqual(done, ["B", "C"]);
  });

  it("does not let a stale end release a later pin of the same handle", async () => {
    const db = connect();
    const stale = db.begin();
    await stale();
    const end = db.begin();
    const session = await sessionOf(db);
    await stale();
    assert.equal(await sessionOf(db), session);
    await end();
  });

  it("pins the handle and its collections, and no other handle", async () => {
    test.configure({ pool: 2 });
    const db = connect();
    const rows = db.collection("rows");
    await db.begin(async (end) => {
      await rows.count();
      assert.equal(db.stats().borrowed, 1);
      assert.equal(await sessionOf(connect()), undefined);
      await end();
    });
  });

  it("gives what its function returns, and stays until that calls end", async () => {
    const db = connect();
    const end = db.begin((end) => end);
    assert.equal(await db.begin(async (end) => end().then(() => 7)), 7);
    assert.equal(db.stats().pinned, 1);
    const calledBack = await new Promise((resolve) => end((...args) => resolve(args)));
    assert.deepEqual(calledBack, [null, undefined, db]);
    assertIdle(db);
  });

  it("ends when its function throws or rejects, and passes the error on", async () => {
    const db = connect();
    const error = new Error("mine");
    const throwing = () => {
      db.insert("rows", {});
      throw error;
    };
    assert.throws(() => db.begin(throwing), error);
    await until("the pin is released", () => isIdle(db));
    assert.equal(await failureOf(db.begin(async () => throwing())), error);
    assertIdle(db);
    assert.equal(await db.count("rows"), 2);
  });

  it("ends with the block of an await using", async () => {
    const db = connect();
    {
      await using end = db.begin();
      assert.equal(typeof end, "function");
      db.insert("rows", {});
    }
    assertIdle(db);
    assert.equal(await test.native.collection("rows").countDocuments(), 1);
  });

  it("can be ended from inside one of its own operations", async () => {
    const db = connect();
    const end = db.begin();
    await db.driver(() => end());
    await until("the pin is released", () => isIdle(db));
  });

  it("keeps its order when the ambient pin that it joined ends first", async () => {
    test.configure({ pool: 2 });
    const db = connect();
    const slow = gate();
    let end;
    const around = db.pin(() => {
      end = db.begin();
      db.driver(() => slow.opened);
      db.insert("rows", {});
    });
    await until("the outer pin is at work", () => db.stats().borrowed === 1);
    const counting = db.count("rows");
    await connect().count("rows");
    slow.open();
    assert.equal(await counting, 1);
    await Promise.all([around, end()]);
    assertIdle(db);
  });

  it("refuses bad options at once, and begins nothing", () => {
    const db = connect();
    assert.throws(() => db.begin({ reserved: false }), /no option "reserved"\. Did you mean "reserve"/);
    assert.throws(() => db.begin({ reserve: false, dedicated: true }), /Leave out reserve: false/);
    assertIdle(db);
  });
});
