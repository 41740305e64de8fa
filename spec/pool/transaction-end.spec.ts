import assert from "node:assert/strict";
import { MongoServerError } from "mongodb";
import { connect, ConnectionError, disconnect, TransactionError } from "../../lib";
import { startRelay, useDatabase } from "../support";
import { assertIdle, commandTrigger, failureOf, gate, MONITORED, numbered, range, sessionOf } from "./helpers";

const WRITE_CONFLICT = { errorCode: 112 };
const UNCONFIRMED = { writeConcernError: { code: 64, errmsg: "timed out", errInfo: { wtimeout: true } } };
const NOT_RETRIED = { errorCode: 8 };

describe("the end of a transaction", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const mine = new Error("mine");
  const stored = () => test.native.collection("rows").distinct("_id");
  let attempts: number;
  beforeEach(async () => {
    attempts = 0;
    await test.native.createCollection("rows");
  });

  const insertOne = (options?) => connect().transaction((db) => db.insert("rows", { _id: ++attempts }), options);

  describe("after a transient error", () => {
    for (const [what, command, failure] of [
      ["a write conflict", "insert", WRITE_CONFLICT],
      ["a lost connection", "insert", { closeConnection: true }],
      ["a commit that found no transaction", "commitTransaction", { errorCode: 251 }],
    ] as const) {
      it(`is another attempt, for ${what}`, async () => {
        await test.failCommand([command], failure, { times: 2 });
        await insertOne();
        assert.deepEqual(await stored(), [3]);
      });
    }

    it("is another attempt also where the function caught the error, or threw its own", async () => {
      await test.failCommand(["insert"], WRITE_CONFLICT, { times: 2 });
      await connect().transaction((db) =>
        db.insert("rows", { _id: ++attempts }).catch(() => attempts > 1 && Promise.reject(mine)),
      );
      assert.deepEqual(await stored(), [3]);
    });

    it("is that error, once its timeout is over", async () => {
      await test.failCommand(["insert"], WRITE_CONFLICT, "alwaysOn");
      assert.equal((await failureOf(insertOne({ timeout: 100 }))).code, 112);
      assertIdle(connect());
    });
  });

  describe("when the commit is not confirmed", () => {
    it("repeats the commit, and not the function", async () => {
      await test.failCommand(["commitTransaction"], { closeConnection: true }, { times: 3 });
      await insertOne();
      assert.deepEqual([await stored(), attempts], [[1], 1]);
    });

    it("says that the outcome is unknown, where a repeat of the commit is refused", async () => {
      // A fail point is off for a moment while it is changed, so a relay loses the replies to the driver's two tries.
      const relay = await startRelay(test.uri);
      try {
        test.configure({ uri: relay.uri });
        range(2).forEach(() => void relay.cut("commitTransaction", { when: "after" }));
        await test.failCommand(["commitTransaction"], NOT_RETRIED, { skip: 2 });
        const error = await failureOf(insertOne());
        assert.deepEqual([error.outcome, error.cause.code, attempts], ["unknown", NOT_RETRIED.errorCode, 1]);
        assert.deepEqual([await stored(), relay.pendingCuts], [[1], 0]);
      } finally {
        await disconnect();
        await relay.stop();
      }
    });

    it("says that the outcome is unknown, once its timeout is over", async () => {
      await test.failCommand(["commitTransaction"], UNCONFIRMED, "alwaysOn");
      const error = await failureOf(insertOne({ timeout: 100 }));
      assert.ok(error instanceof ConnectionError);
      assert.deepEqual([error.outcome, await stored(), attempts], ["unknown", [1], 1]);
    });
  });

  describe("with a cursor that was not read to its end", () => {
    const inPairs = () => connect().find("many").options({ batchSize: 2 });
    const duplicate = () => connect().insert("many", { _id: 0 });
    beforeEach(() => connect().insert("many", numbered(20)));

    for (const [what, work] of Object.entries({
      "a commit": () => inPairs().next(),
      "a throw": () =>
        inPairs()
          .next()
          .then(() => Promise.reject(new Error("mine"))),
      "a server error in the loop": () => inPairs().each(duplicate),
    })) {
      it(`leaves none on the server after ${what}`, async () => {
        const outcome = await connect()
          .transaction(work)
          .then(
            () => "a commit",
            () => "an abort",
          );
        assert.equal(outcome === "a commit", what === "a commit");
        assert.equal(await test.openCursors(), 0);
      });
    }

    it("goes on to its next attempt while closing the cursor hangs", async () => {
      await test.failCommand(["killCursors"], { blockConnection: true, blockTimeMS: 3000 });
      const sessions = [];
      await connect().transaction(async (db) => {
        await db.insert("rows", { _id: 1 });
        if (sessions.push(await sessionOf(db)) > 1) return;
        await inPairs().next();
        throw new MongoServerError({ message: "again", errorLabels: ["TransientTransactionError"] });
      });
      assert.equal(new Set(sessions).size, 2);
      assert.equal(await connect().count("rows"), 1);
    });
  });

  describe("late work", () => {
    it("is refused after an abort", async () => {
      const db = connect();
      const over = gate();
      const calls = [() => db.insert("rows", {}), () => db.pin(() => db.count("rows")), () => db.transaction(() => {})];
      let late;
      const failing = db.transaction(() => {
        late = calls.map((call) => failureOf(over.opened.then(call)));
        throw mine;
      });
      await failureOf(failing);
      over.open();
      for (const error of await Promise.all(late)) {
        assert.ok(error instanceof TransactionError);
        assert.match(error.message, /since been aborted.*db\.afterCommit or db\.outside/);
        assert.equal(error.cause, mine);
      }
      assert.deepEqual(await stored(), []);
    });

    it("is refused at every moment between the failure and the abort", async () => {
      const db = connect();
      for (const microtasks of range(40)) {
        let late;
        const failing = db.transaction(() => {
          const moment = range(microtasks).reduce((before) => before.then(), Promise.resolve());
          late = Promise.allSettled([moment.then(() => db.insert("rows", {}))]);
          throw mine;
        });
        await failureOf(failing);
        await late;
      }
      assert.deepEqual(await stored(), []);
    });

    it("uses the pool after a commit", async () => {
      const db = connect();
      const over = gate();
      let late;
      await db.transaction(() => void (late = over.opened.then(() => sessionOf(db))));
      over.open();
      assert.equal(await late, undefined);
    });

    async function issueDuringCommit() {
      const db = connect();
      const committing = gate();
      (await commandTrigger(db))("commitTransaction", committing.open);
      let late, session;
      const calls = [];
      const transaction = db.transaction(async () => {
        await db.insert("rows", { _id: 1 });
        session = await sessionOf(db);
        late = committing.opened.then(() => {
          db.afterCommit(() => calls.push("after"));
          return Promise.allSettled([db.count("rows"), db.insert("rows", { _id: 2 })]);
        });
      });
      await Promise.allSettled([transaction]);
      const outcomes = await late;
      // The fail point refuses the commit without ending the transaction, as a real refusal would.
      await test.client.db("admin").command({ killSessions: [session.id] });
      return { late: outcomes, calls };
    }

    it("waits for a commit that is on its way, and then goes on outside", async () => {
      await test.failCommand(["commitTransaction"], { blockConnection: true, blockTimeMS: 100 });
      const { late, calls } = await issueDuringCommit();
      assert.deepEqual([late[0].value, calls, await stored()], [1, ["after"], [1, 2]]);
    });

    it("is refused if that commit fails", async () => {
      await test.failCommand(["commitTransaction"], NOT_RETRIED);
      const { late, calls } = await issueDuringCommit();
      assert.ok(late.every(({ reason }) => reason instanceof TransactionError));
      assert.deepEqual([calls, await stored()], [[], []]);
    });
  });

  describe("afterCommit", () => {
    it("runs once, in order, outside the transaction, before that resolves", async () => {
      test.configure({ pool: 1 });
      await test.failCommand(["insert"], WRITE_CONFLICT);
      const db = connect();
      const calls = [];
      await db.transaction(async () => {
        attempts++;
        await db.afterCommit(async () => calls.push([await db.count("rows"), await sessionOf(db)]));
        await db.transaction(() => connect().afterCommit(() => calls.push("nested")));
        await db.insert("rows", {});
        assert.deepEqual(calls, []);
      });
      assert.deepEqual([attempts, calls], [2, [[1, undefined], "nested"]]);
    });

    it("never runs after an abort", async () => {
      const db = connect();
      const failing = db.transaction(async () => {
        await db.afterCommit(() => attempts++);
        throw mine;
      });
      assert.equal(await failureOf(failing), mine);
      assert.equal(attempts, 0);
    });

    it("runs at once outside a transaction", async () => {
      const db = connect();
      db.afterCommit(() => attempts++);
      assert.equal(attempts, 1);
      await assert.rejects(
        db.afterCommit(() => Promise.reject(mine)),
        mine,
      );
      assert.throws(() => db.afterCommit(undefined), /afterCommit takes a function/);
    });

    it("runs the rest after one that fails, and says that the commit stands", async () => {
      const db = connect();
      const failingTimes = (times: number) =>
        db.transaction(async () => {
          for (let n = 0; n < times; n++) db.afterCommit(() => Promise.reject(mine));
          db.afterCommit(() => attempts++);
          await db.insert("rows", { _id: times });
        });
      await assert.rejects(failingTimes(1), { code: "AFTER_COMMIT", message: /is committed/, cause: mine });
      assert.deepEqual((await failureOf(failingTimes(2))).cause.errors, [mine, mine]);
      assert.deepEqual([attempts, await stored()], [2, [1, 2]]);
    });
  });
});
