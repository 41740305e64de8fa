import assert from "node:assert/strict";
import { configure, connect } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, connectionIdOf, failureOf, gate, numbered, occupy, range, sessionOf } from "./helpers";

describe("pin", () => {
  const test = useDatabase({ pool: 2 });

  it("gives its function's result or error, after the queued work, and is released either way", async () => {
    const db = connect();
    const error = new Error("mine");
    assert.equal(await db.pin((given) => (given.insert("rows", {}), given)), db);
    const failing = db.pin(() => {
      db.insert("rows", {});
      throw error;
    });
    assert.equal(await failureOf(failing), error);
    assertIdle(db);
    assert.equal(await test.native.collection("rows").countDocuments(), 2);
  });

  it("calls back", async () => {
    const db = connect();
    const calledBack = await new Promise((resolve) =>
      db.pin(
        () => db.count("rows"),
        { reserve: false },
        (...args) => resolve(args),
      ),
    );
    assert.deepEqual(calledBack, [null, 0, db]);
  });

  it("rejects what is not a function, and unknown options", async () => {
    await assert.rejects(connect().pin(undefined), /pin takes a function/);
    await assert.rejects(
      connect().pin(() => {}, { cached: true }),
      /no option "cached"/,
    );
    assertIdle(connect());
  });

  it("is joined by every handle and collection of its configuration, whenever they were made", async () => {
    configure("other", { uri: test.uri });
    const earlier = connect();
    const rows = earlier.collection("rows");
    await connect().pin(async (db) => {
      const session = await sessionOf(db);
      assert.equal(session.hasEnded, false);
      assert.equal(await sessionOf(earlier), session);
      assert.equal(await sessionOf(connect()), session);
      assert.equal(await sessionOf(connect("other")), undefined);
      assert.equal(await connect("other").pin(() => sessionOf(db)), session);
      rows.insert({});
      assert.equal(await connect().count("rows"), 1);
      assert.equal(await new Promise((resolve) => rows.count(() => resolve(sessionOf(connect())))), session);
    });
  });

  it("lets two handlers on a pool of 2 each call a helper that connects", async () => {
    const arrived = [gate(), gate()];
    const handler = (place: number) =>
      connect().pin(async (db) => {
        await db.insert("rows", {});
        arrived[place].open();
        await arrived[1 - place].opened;
        return connect().count("rows");
      });
    assert.deepEqual(await Promise.all([handler(0), handler(1)]), [2, 2]);
  });

  it("takes no second connection for a nested begin or pin, whose end leaves it open", async () => {
    await connect().pin(async (db) => {
      const session = await sessionOf(db);
      const other = connect();
      const end = other.begin();
      assert.equal(await sessionOf(other), session);
      assert.equal(await connect().pin(sessionOf), session);
      assert.deepEqual(db.stats(), { size: 1, borrowed: 1, waiting: 0, pinned: 1 });
      other.insert("rows", {});
      await end();
      assert.equal(await test.native.collection("rows").countDocuments(), 1);
      assert.equal(await sessionOf(db), session);
    });
  });

  it("is never shared between concurrent callers of one handle", async () => {
    const db = connect();
    const pairs = await Promise.all(
      range(20).map(() => db.pin(async () => [await sessionOf(db), await sessionOf(db)])),
    );
    for (const [first, second] of pairs) assert.equal(first, second);
    assert.equal(new Set(pairs.flat()).size, 20);
  });

  it("can be stepped out of, by begun handles too", async () => {
    const db = connect();
    await db.pin(async () => {
      const session = await sessionOf(db);
      assert.equal(await db.outside(sessionOf), undefined);
      const own = await db.outside(() => db.pin(sessionOf));
      const begun = await db.outside(() => db.begin((end) => sessionOf(db).finally(end)));
      assert.equal(new Set([undefined, session, own, begun]).size, 4);
      assert.equal(await sessionOf(db), session);
    });
    const end = db.begin();
    assert.equal(await db.outside(sessionOf), undefined);
    await end();
  });

  it("sends late work to the pool", async () => {
    const db = connect();
    const over = gate();
    let late;
    await db.pin(async () => {
      await db.count("rows");
      late = over.opened.then(() => sessionOf(db));
    });
    over.open();
    assert.equal(await late, undefined);
    assertIdle(db);
  });

  it("keeps its order and its session with reserve: false, and holds nothing in between", async () => {
    test.configure({ pool: 1 });
    const db = connect();
    const work = async () => {
      const session = await sessionOf(db);
      assert.deepEqual(db.stats(), { size: 1, borrowed: 0, waiting: 0, pinned: 1 });
      await db.outside(() => db.insert("rows", { _id: 1, log: [] }));
      for (const n of range(10)) db.update("rows", 1, { $push: { log: n } });
      assert.deepEqual((await db.find("rows", 1).one()).log, range(10));
      assert.equal(await sessionOf(db), session);
    };
    await db.pin(work, { reserve: false });
  });

  it("runs the queries of a driver function on the connection that it holds", async () => {
    test.configure({ pool: 1 });
    const db = connect();
    const nested = () => db.driver(() => connect().pin(() => connect().count("rows")));
    assert.deepEqual([await nested(), await db.pin(nested)], [0, 0]);
    assertIdle(db);
  });
});

describe("a dedicated pin", () => {
  const test = useDatabase({ pool: 5 });

  async function assertOwnConnections(options) {
    const db = connect();
    const arrived = range(4).map(gate);
    const shared = [];
    const work = async (place: number) => {
      const ids = [await connectionIdOf(db)];
      arrived[place].open();
      await Promise.all(arrived.map(({ opened }) => opened));
      shared.push(await db.outside(connectionIdOf));
      return new Set([...ids, ...(await Promise.all(range(20).map(() => connectionIdOf(connect()))))]);
    };
    const seen = await Promise.all(range(4).map((place) => db.pin(() => work(place), options)));
    assert.deepEqual(
      seen.map((ids) => ids.size),
      [1, 1, 1, 1],
    );
    const own = new Set(seen.flatMap((ids) => [...ids]));
    assert.equal(own.size, 4);
    assert.ok(shared.every((id) => !own.has(id)));
  }

  it("sees one TCP connection, its own", () => assertOwnConnections({ dedicated: true }));

  it("can be the configuration's default", () => {
    test.configure({ dedicated: true });
    return assertOwnConnections(undefined);
  });

  it("leaves its connection to the next one", async () => {
    const next = () => connect().pin(connectionIdOf, { dedicated: true });
    assert.equal(await next(), await next());
  });

  it("joins another dedicated pin, and refuses to join one that is not", async () => {
    const db = connect();
    const dedicated = { dedicated: true };
    await db.pin(
      async () => assert.equal(await db.pin(connectionIdOf, dedicated), await connectionIdOf(db)),
      dedicated,
    );
    await db.pin(async () => {
      await assert.rejects(db.pin(connectionIdOf, dedicated), /cannot join.*db\.outside/);
      assert.throws(() => db.begin(dedicated), /cannot join/);
    });
    assertIdle(db);
  });
});

describe("a pool of one", () => {
  const test = useDatabase({ pool: 1, replicaSet: true });

  async function loop() {
    const db = connect();
    for await (const { _id } of db.collection("rows").find().options({ batchSize: 2 })) {
      const end = db.begin();
      await db.insert("copies", { from: _id });
      await db.pin(() => connect().transaction(() => connect().pin(() => connect().insert("copies", { from: _id }))));
      await end();
      await connect().transaction((db) =>
        db
          .collection("rows")
          .find()
          .options({ batchSize: 4 })
          .each(() => db.count("rows")),
      );
    }
  }

  for (const [where, run] of Object.entries({
    "on the pool": loop,
    "in a pin": () => connect().pin(loop),
    "in a dedicated pin": () => connect().pin(loop, { dedicated: true }),
    "in a transaction": () => connect().transaction(loop),
  })) {
    it(`finishes a cursor loop that nests begin, pin and transaction, ${where}`, async () => {
      await test.native.collection("rows").insertMany(numbered(7));
      await run();
      assert.equal(await test.native.collection("copies").countDocuments(), 14);
      assertIdle(connect());
      assert.equal(await test.openCursors(), 0);
    });
  }

  it("serves those who wait in the order that they came", async () => {
    const end = await occupy();
    const order = [];
    const waits = range(20).map((n) => connect().driver(() => order.push(n)));
    assert.equal(connect().stats().waiting, 20);
    await Promise.all([end(), ...waits]);
    assert.deepEqual(order, range(20));
  });
});
