import assert from "node:assert/strict";
import { connect, DuplicateKeyError, TransactionError } from "../../lib";
import { useDatabase } from "../support";
import {
  assertIdle,
  failureOf,
  gate,
  MONITORED,
  numbered,
  range,
  sentCommands,
  sessionOf,
  watchSessions,
} from "./helpers";

describe("transaction", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const mine = new Error("mine");
  const stored = () => test.native.collection("rows").distinct("_id");
  beforeEach(() => test.native.createCollection("rows"));

  it("gives its function's result, and shows its writes to others only after the commit", async () => {
    const db = connect();
    const openSessions = await watchSessions(db);
    const result = await db.transaction(async (given) => {
      await given.insert("rows", { _id: 1 });
      return [await db.count("rows"), await db.outside(() => db.count("rows"))];
    });
    assert.deepEqual(result, [1, 0]);
    assert.deepEqual(await stored(), [1]);
    assertIdle(db);
    assert.equal(openSessions(), 0);
  });

  it("calls back, and commits with nothing in it", async () => {
    const db = connect();
    assert.deepEqual(
      await new Promise((resolve) =>
        db.transaction(
          () => 7,
          (...args) => resolve(args),
        ),
      ),
      [null, 7, db],
    );
  });

  it("stores nothing of a helper that was passed no handle, when it throws", async () => {
    const helper = () => connect().insert("rows", numbered(3));
    const failing = connect().transaction(async () => {
      await helper();
      throw mine;
    });
    assert.equal(await failureOf(failing), mine);
    assert.deepEqual(await stored(), []);
    assertIdle(connect());
  });

  it("commits a Promise.all of three writes that is its first statement, every time", async () => {
    const db = connect();
    let attempts = 0;
    for (const round of range(20))
      await db.transaction(
        () => (attempts++, Promise.all(range(3).map((n) => db.insert("rows", { _id: round * 3 + n })))),
      );
    assert.deepEqual(await stored(), range(60));
    assert.equal(attempts, 20);
  });

  it("drains its queue before it commits", async () => {
    const db = connect();
    await db.transaction(() => numbered(5).forEach((row) => db.insert("rows", row)));
    assert.deepEqual(await stored(), range(5));
  });

  for (const [then, goOn] of Object.entries({
    returns: () => {},
    "goes on writing": () => connect().insert("rows", { _id: 2 }),
  })) {
    it(`fails at once with a duplicate key that it caught, when it then ${then}`, async () => {
      const db = connect();
      const caught = [];
      const failing = db.transaction(async () => {
        await db.insert("rows", { _id: 1 });
        await db.insert("rows", { _id: 1 }).catch((error) => caught.push(error));
        await goOn();
      });
      assert.equal(await failureOf(failing), caught[0]);
      assert.ok(caught[0] instanceof DuplicateKeyError);
      assert.equal(caught.length, 1);
      assert.deepEqual(await stored(), []);
    });
  }

  it("goes on after a caught mistake that never reached the server", async () => {
    await connect().transaction(async (db) => {
      await assert.rejects(db.insert("rows", {}, { writeConcern: { w: 1 } }), /Give it to db\.transaction/);
      await db.insert("rows", { _id: 1 });
    });
    assert.deepEqual(await stored(), [1]);
  });

  it("does not keep a collection that was first used inside it", async () => {
    const rows = connect().collection("rows");
    await failureOf(connect().transaction(() => rows.insert({ _id: 1 }).then(() => Promise.reject(mine))));
    await rows.insert({ _id: 2 });
    assert.deepEqual(await stored(), [2]);
  });

  for (const [where, around] of Object.entries({
    "on the same handle": (_db, work) => work(),
    "on the same begun handle": (db, work) => db.begin((end) => work().finally(end)),
    "in the same pin": (db, work) => db.pin(work),
  })) {
    it(`is not joined by work outside its function, ${where}`, async () => {
      const db = connect();
      const [inside, issued] = [gate(), gate()];
      await around(db, async () => {
        const failing = db.transaction(async () => {
          await db.insert("rows", { _id: 1 });
          inside.open();
          await issued.opened;
          throw mine;
        });
        await inside.opened;
        const beside = db.insert("rows", { _id: 2 });
        issued.open();
        await Promise.all([failureOf(failing), beside]);
      });
      assert.deepEqual(await stored(), [2]);
    });
  }

  it("is joined by a nested one, and by the driver's session", async () => {
    const db = connect();
    const failing = db.transaction(async () => {
      assert.equal(await connect().transaction(sessionOf), await sessionOf(db));
      await connect().transaction((db) => db.insert("rows", { _id: 1 }));
      await db.driver((native, session) => native.collection("rows").insertOne({}, { session }));
      assert.equal(await db.count("rows"), 2);
      throw mine;
    });
    assert.equal(await failureOf(failing), mine);
    assert.deepEqual(await stored(), []);
  });

  it("is aborted by a nested one that fails, even if that is caught", async () => {
    const db = connect();
    const failing = db.transaction(async () => {
      await db.insert("rows", { _id: 1 });
      await failureOf(db.transaction(() => Promise.reject(mine)));
    });
    assert.equal(await failureOf(failing), mine);
    assert.deepEqual(await stored(), []);
  });

  it("does not commit half of a nested one that it did not await", async () => {
    const db = connect();
    const nested = async () => {
      await db.insert("rows", { _id: 1 });
      await db.outside(() => db.count("rows"));
      await db.insert("rows", { _id: 2 });
      throw mine;
    };
    assert.equal(await failureOf(db.transaction(() => void failureOf(db.transaction(nested)))), mine);
    assert.deepEqual(await stored(), []);
  });

  it("sends its options, and refuses other ones for a nested transaction", async () => {
    const db = connect();
    const sent = await sentCommands(db);
    const options = { readConcern: "snapshot", writeConcern: { w: 1 }, maxCommitTimeMS: 9000 } as const;
    await db.transaction(() => db.transaction(() => db.insert("rows", {}), { writeConcern: { w: 1 } }), options);
    const [insert, commit] = sent.slice(-2).map(({ command }) => command);
    assert.deepEqual([insert.readConcern.level, commit.writeConcern.w, commit.maxTimeMS], ["snapshot", 1, 9000]);
    await assert.rejects(
      db.transaction(() => db.transaction(() => {}, options)),
      /another "readConcern".*outermost/,
    );
    await assert.rejects(
      db.transaction(() => {}, { retries: 1 }),
      /no option "retries"/,
    );
  });

  it("refuses a read concern that the driver would pass over", async () => {
    for (const readConcern of [1, {}, "snapshoot", { levle: "snapshot" }])
      await assert.rejects(connect().transaction(assert.fail, { readConcern }), {
        code: "QUERY",
        message: /readConcern/,
      });
  });

  it("reads from the primary, whatever the query prefers", async () => {
    const rows = connect().collection("rows");
    const read = () => Promise.all([rows.count(), rows.options({ readPreference: "secondary" }).all()]);
    assert.deepEqual(await connect().transaction(read), [0, []]);
  });

  it("keeps the total over 200 concurrent transfers, of which some throw", async () => {
    const db = connect();
    const accounts = db.collection("rows");
    const expected = range(20).map(() => 100);
    await accounts.insert(expected.map((balance, _id) => ({ _id, balance })));
    const move = async (id, amount) =>
      accounts.update(id, { $set: { balance: (await accounts.one(id)).balance + amount } });
    const transfer = async (n: number) => {
      const [from, to, amount] = [n % 20, (n * 7 + 3) % 20, 1 + (n % 9)];
      await db.transaction(async () => {
        await move(from, -amount);
        if (n % 7 === 0) throw mine;
        await move(to, amount);
      });
      expected[from] -= amount;
      expected[to] += amount;
    };
    const outcomes = await Promise.allSettled(range(200).map(transfer));
    assert.deepEqual(
      outcomes.map((each) => each.reason),
      range(200).map((n) => (n % 7 === 0 ? mine : undefined)),
    );
    assert.deepEqual(await accounts.asc("_id").map("balance"), expected);
    assert.equal(await accounts.reduce(0, (sum, row) => sum + row.balance), 2000);
    assertIdle(db);
  });
});

describe("a transaction on a standalone server", () => {
  useDatabase();

  it("says that a replica set is needed, and does not run its function", async () => {
    const error = await failureOf(connect().transaction(() => assert.fail("It ran.")));
    assert.ok(error instanceof TransactionError);
    assert.equal(error.code, "NO_REPLICA_SET");
    assert.match(error.message, /needs a replica set.*--replSet/);
    assertIdle(connect());
  });
});
