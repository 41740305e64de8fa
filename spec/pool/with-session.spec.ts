import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { useWarnings } from "../support/warnings";
import { useMongoose } from "./other-clients";

const UNDO = new Error("undo");

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: "one router" as const },
})) {
  describe(`one transaction with Mongoose, on ${where}`, () => {
    const { test, shared } = useMongoose(needs);
    const stored = (name = "orders") => test.native.collection(name).countDocuments();
    const inMongoose = (work) =>
      shared.connection.transaction((session) => connect().withSession(session, () => work(session)));
    const defineOrder = () => class Order extends Model.define("orders", { n: Number }) {};

    it("joins Mongoose's transaction, and goes with its rollback", async () => {
      const Order = defineOrder();
      const both = (isUndone: boolean) =>
        shared.connection.transaction(async (session) => {
          await shared.Legacy.create([{}], { session });
          const seen = await connect().withSession(session, async (db) => (await Order.create({}), db.count("legacy")));
          assert.deepEqual([seen, await stored()], [1, 0]);
          if (isUndone) throw UNDO;
        });
      await assert.rejects(both(true), UNDO);
      assert.deepEqual([await stored(), await stored("legacy")], [0, 0]);
      await both(false);
      assert.deepEqual([await stored(), await stored("legacy")], [1, 1]);
    });

    it("takes Mongoose into its own, and tries again after Mongoose's conflict", async () => {
      const db = connect();
      await test.native.collection("legacy").insertOne({ note: "first" });
      let attempts = 0;
      await db.transaction(async () => {
        await db.insert("orders", {});
        await db.count("legacy");
        if (++attempts === 1) await test.native.collection("legacy").updateOne({}, { $set: { note: "rival" } });
        await db.driver(async (_, session) => {
          await shared.Legacy.updateOne({}, { note: "ours" }, { session } as object);
          await db.withSession(session, () => db.insert("orders", {}));
        });
      });
      assert.deepEqual([attempts, await stored(), (await shared.Legacy.findOne()).note], [2, 2, "ours"]);
    });

    it("has Mongoose try again after a rival's write, with instances and afterCommit as at first", async () => {
      const Order = defineOrder();
      const [edited, contested, fresh] = [
        await Order.create({ n: 0 }),
        await Order.create({ n: 0 }),
        new Order({ n: 7 }),
      ];
      edited.n = 1;
      const done = [];
      let attempts = 0;
      await inMongoose(async () => {
        const attempt = ++attempts;
        await Promise.all([edited.save(), fresh.save()]);
        await connect().afterCommit(async () => done.push([attempt, await Order.count()]));
        if (attempt === 1)
          await test.native.collection("orders").updateOne({ _id: contested._id }, { $inc: { n: 10 } });
        await Order.where({ _id: contested._id })
          .update({ $inc: { n: 1 } })
          .catch(() => {});
      });
      assert.deepEqual(done, [[2, 3]]);
      assert.deepEqual(
        (await Order.find().asc("n").all()).map(({ n }) => n),
        [1, 7, 11],
      );
    });

    for (const [what, command, failure] of [
      ["a lost connection", "insert", { closeConnection: true }],
      ["a conflict of a batch", "insert", { errorCode: 112 }],
      ["a refused commit", "commitTransaction", { errorCode: 251 }],
    ] as const) {
      it(`has Mongoose try again after ${what}`, async () => {
        const Order = defineOrder();
        const orders = [new Order({}), new Order({})];
        let [attempts, commits] = [0, 0];
        await test.failCommand([command], failure);
        await inMongoose(async () => {
          attempts++;
          await connect().count("orders");
          await Promise.all([...orders.map((order) => order.save()), connect().afterCommit(() => commits++)]);
        });
        assert.deepEqual([attempts, commits, await stored()], [2, 1, 2]);
      });
    }

    it("runs operations and calls in order, and waits for those that nobody awaits", async () => {
      const db = connect();
      const counts = await shared.connection.transaction((session) =>
        Promise.all(
          [1, 2, 3].map(() =>
            db.withSession(session, () => {
              const counting = db.count("orders");
              void db.pin(() => db.insert("orders", {}));
              void db.transaction(async () => (await db.count("orders"), db.insert("orders", {})));
              return counting;
            }),
          ),
        ),
      );
      assert.deepEqual([counts, await stored(), db.stats().borrowed], [[0, 2, 4], 6, 0]);
    });

    it("rolls back a cascade and a history, but not what went outside", async () => {
      class Line extends Model.define("lines", { order_id: ObjectId }) {}
      class Order extends Model.define("orders", { n: Number }, { versioned: true }) {}
      Line.dependsOn(Order, { key: "order_id", onRemove: "cascade" });
      const db = connect();
      await db.sync([Order, Line]);
      const order = await Order.create({ n: 1 });
      await Line.create({ order_id: order._id });
      const everything = async () =>
        Promise.all(
          (await test.native.collections())
            .map((one) => one.collectionName)
            .sort()
            .filter((name) => name !== "legacy")
            .map((name) => test.native.collection(name).find().toArray()),
        );
      const before = await everything();
      const removing = inMongoose(async () => {
        await Order.find().update({ $inc: { n: 1 } });
        await order.remove();
        assert.equal(await Line.count(), 0);
        await db.outside(() => db.insert("legacy", {}));
        throw UNDO;
      });
      await assert.rejects(removing, UNDO);
      assert.deepEqual([await everything(), await stored("legacy")], [before, 1]);
    });

    it("stores nothing of a call that is still running at the abort", async () => {
      const db = connect();
      let running;
      const failing = shared.connection.transaction(async (session) => {
        await new Promise<void>((begun) => {
          running = db.withSession(session, async () => {
            for (;;) await db.insert("orders", {}).then(() => begun());
          });
          running.catch(() => {});
        });
        throw UNDO;
      });
      await assert.rejects(failing, UNDO);
      await assert.rejects(running, { code: "TRANSACTION" });
      assert.equal(await stored(), 0);
    });

    it("goes on after an error that the owner catches, unless the transaction has failed", async () => {
      const db = connect();
      const catching = (work) =>
        shared.connection.transaction(async (session) => {
          await db.withSession(session, () => db.insert("orders", {}));
          await db.withSession(session, work).catch(() => {});
        });
      await catching(() => Promise.reject(UNDO));
      await assert.rejects(
        catching(() => db.transaction(() => Promise.reject(UNDO))),
        { code: "TRANSACTION", cause: UNDO },
      );
      await assert.rejects(
        catching(() => db.insert("orders", [{ _id: 1 }, { _id: 1 }])),
        { code: "TRANSACTION" },
      );
      await assert.rejects(
        inMongoose(() => db.insert("orders", [{ _id: 1 }, { _id: 1 }])),
        { code: "DUPLICATE_KEY" },
      );
      assert.equal(await stored(), 1);
    });

    it("lets the owner commit inside the function, after what was issued", async () => {
      const db = connect();
      let seen;
      await inMongoose(async (session) => {
        void db.insert("orders", {});
        await db.afterCommit(async () => (seen = await db.count("orders")));
        await session.commitTransaction();
      });
      assert.deepEqual([seen, await stored()], [1, 1]);
    });

    it("reports a failed afterCommit, and the commit stands", async () => {
      const db = connect();
      const committing = inMongoose(() =>
        Promise.all([db.insert("orders", {}), db.afterCommit(() => Promise.reject(UNDO))]),
      );
      await assert.rejects(committing, { code: "AFTER_COMMIT", cause: UNDO });
      assert.equal(await stored(), 1);
    });
  });
}

describe("db.withSession", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  const warnings = useWarnings();
  const start = async (options?) => (await connect().client()).startSession(options);
  beforeEach(() => test.native.createCollection("orders"));

  it("sends everything in a session that has no transaction, and leaves it open", async () => {
    const db = connect();
    await db.insert("orders", [{}, {}]);
    const session = await start({ snapshot: true });
    await db.withSession(session, async () => {
      assert.equal(await db.driver((_, given) => given), session);
      assert.equal((await db.find("orders").all()).length, 2);
      await test.native.collection("orders").insertOne({});
      const rows = [];
      for await (const row of db.find("orders").options({ batchSize: 1 })) rows.push(row);
      assert.deepEqual([rows.length, await db.count("orders")], [2, 2]);
    });
    assert.equal(session.hasEnded, false);
  });

  it("takes a transaction that begins inside only by a second call", async () => {
    const db = connect();
    const session = await start();
    await db.withSession(session, async () => {
      await assert.rejects(
        session.withTransaction(() => db.insert("orders", {})),
        { code: "TRANSACTION", message: /began after/ },
      );
      await session.withTransaction(() => db.withSession(session, () => db.insert("orders", {})));
      await db.transaction(() => db.insert("orders", {}));
    });
    assert.equal(await db.count("orders"), 2);
  });

  it("works in a pin, whose cache then has nothing stale", async () => {
    const db = connect();
    const session = await start();
    const counting = async () => {
      session.startTransaction();
      await db.withSession(session, () => db.insert("orders", {}));
      const before = await db.count("orders");
      await session.commitTransaction();
      return [before, await db.count("orders")];
    };
    assert.deepEqual(await db.pin(counting, { cache: true, dedicated: true }), [0, 1]);
    assert.equal(Object.hasOwn(session, "commitTransaction"), false);
  });

  it("refuses late work, closes cursors, and undoes saves when the session ends", async () => {
    class Order extends Model.define("orders", {}) {}
    const db = connect();
    const [session, order] = [await start(), new Order({})];
    await db.insert("orders", [{}, {}, {}, {}]);
    session.startTransaction();
    let goOn, late;
    await db.withSession(session, async () => {
      await order.save();
      await db.find("orders").options({ batchSize: 1 })[Symbol.asyncIterator]().next();
      late = new Promise((resolve) => (goOn = resolve)).then(() => db.insert("orders", {}));
    });
    goOn();
    await assert.rejects(late, { code: "TRANSACTION", message: /after its withSession/ });
    await session.endSession();
    assert.deepEqual([order.isNew, await db.count("orders"), await test.openCursors()], [true, 4, 0]);
  });

  it("runs afterCommit once the owner's repeat has confirmed a commit", async () => {
    const db = connect();
    const session = await start();
    let commits = 0;
    await test.failCommand(["commitTransaction"], { closeConnection: true }, { times: 2 });
    await session.withTransaction(() =>
      db.withSession(session, () => Promise.all([db.insert("orders", {}), db.afterCommit(() => commits++)])),
    );
    assert.deepEqual([commits, await db.count("orders")], [1, 1]);
  });

  it("warns of a commit that it could not see", async () => {
    const db = connect();
    const session = await start();
    const commit = session.commitTransaction.bind(session);
    session.startTransaction();
    await db.withSession(session, () => db.insert("orders", {}));
    await commit();
    await session.endSession();
    assert.match(JSON.stringify(await warnings()), /ended unseen/);
  });

  it("calls back", async () => {
    const session = await start();
    assert.equal(
      await new Promise((resolve) =>
        connect().withSession(
          session,
          (db) => db.count("orders"),
          (_, count) => resolve(count),
        ),
      ),
      0,
    );
  });

  it("refuses a session that it cannot use", async () => {
    const db = connect();
    const work = () => assert.fail("it ran");
    const [session, theirs] = [await start(), test.client.startSession()];
    await assert.rejects(db.withSession(theirs, work), { code: "CONFIG", message: /another client/ });
    await assert.rejects(db.withSession(undefined, work), { code: "QUERY", message: /takes a session/ });
    await assert.rejects(
      db.transaction(() => db.withSession(session, work)),
      { code: "TRANSACTION", message: /another session/ },
    );
    await Promise.all([session.endSession(), theirs.endSession()]);
    await assert.rejects(db.withSession(session, work), { code: "TRANSACTION", message: /has ended/ });
  });
});
