import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { command } from "../../lib/testing/mongod/command";
import { START_TIMEOUT, startReplicaSet, until, type Member, type ReplicaSet } from "../support";
import { assertIdle, commandTrigger, gate, range, sentCommands } from "./helpers";

describe("a replica set of three", function () {
  this.timeout(START_TIMEOUT);
  let set: ReplicaSet;
  let native: MongoClient;
  let primary: Member;
  const others = () => set.members.filter((member) => member !== primary);

  before(async () => {
    set = await startReplicaSet({ members: 3 });
    native = await MongoClient.connect(set.uri);
    // Only the specs call elections, so that a busy machine causes none.
    await until("the set takes its settings", () => slowDownElections().catch(() => false), 60_000);
    primary = await set.primary();
  });

  async function slowDownElections() {
    const { config } = await native.db("admin").command({ replSetGetConfig: 1 });
    const settings = { ...config.settings, electionTimeoutMillis: 600_000 };
    await native.db("admin").command({ replSetReconfig: { ...config, version: config.version + 1, settings } });
    return native
      .db("app")
      .collection("ready")
      .insertOne({}, { writeConcern: { w: 3 } });
  }

  afterEach(async () => {
    await disconnect();
    forgetConfigurations();
  });

  after(async () => {
    await native?.close();
    await set?.stop();
  });

  describe("whose secondaries lag", () => {
    const holdBack = (mode: "alwaysOn" | "off") =>
      Promise.all(others().map((member) => command(member, { configureFailPoint: "stopReplProducer", mode })));

    beforeEach(async () => {
      configure("app", { uri: set.uri, readPreference: "secondary", driver: { w: 1, monitorCommands: true } });
      await native
        .db("app")
        .collection("ready")
        .insertOne({}, { writeConcern: { w: 3 } });
      await holdBack("alwaysOn");
    });
    afterEach(() => holdBack("off"));

    it("sends a pin's mapReduce to the primary, since it cannot wait for a secondary", async () => {
      const rows = connect().collection("reduced");
      const reduce = (scope) =>
        scope.mapReduce(
          function () {
            emit("n", this.n);
          },
          (_, values) => values[0],
        );
      const reduced = await connect().pin(async () => {
        await rows.insert({ n: 2 });
        return reduce(rows.options({ readPreference: "secondary" }));
      });
      assert.deepEqual(reduced, [{ _id: "n", value: 2 }]);
      assert.deepEqual(await reduce(rows), []);
    });

    /** Lets the secondaries catch up only once one of them has been asked. */
    async function catchingUpAt(name: string) {
      (await commandTrigger(connect()))(name, () => void holdBack("off"));
    }

    it("misses writes without a pin, even awaited ones", async () => {
      const rows = connect().collection("unpinned");
      let missed = 0;
      for (const _id of range(200)) if ((await rows.one((await rows.insert({ _id }))._id)) === null) missed++;
      assert.equal(missed, 200);
    });

    it("misses none of 200 unawaited inserts in a pin", async () => {
      const sent = await sentCommands(connect());
      await catchingUpAt("find");
      const rows = connect().collection("pinned");
      const found = await connect().pin(() =>
        Promise.all(range(200).map((_id) => (rows.insert({ _id }), rows.one(_id)))),
      );
      assert.deepEqual(
        found,
        range(200).map((_id) => ({ _id })),
      );
      const reads = sent.filter(({ commandName, address }) => commandName === "find" && address !== primary.address);
      assert.equal(reads.length, 200);
    });

    it("shows each of 40 pins its own write, in commands that they share", async () => {
      const sent = await sentCommands(connect());
      await catchingUpAt("find");
      const rows = connect().collection("shared");
      const request = async (n: number) => {
        // One pin's write is later than the shared one, and its read joins the others'.
        const { _id } = await rows.insert({ n }, n === 39 ? { comment: "alone" } : {});
        if (++written === 40) allWritten.open();
        await allWritten.opened;
        return (await rows.byId(_id))?.n;
      };
      const allWritten = gate();
      let written = 0;
      const found = await Promise.all(range(40).map((n) => connect().pin(() => request(n), { reserve: false })));
      assert.deepEqual(found, range(40));
      const reads = sent.filter(({ commandName }) => commandName === "find");
      assert.equal(reads.length, 1);
      assert.notEqual(reads[0].address, primary.address);
    });

    it("shows a pin's transaction to its later cursor, with reserve: false too", async () => {
      await catchingUpAt("find");
      const rows = connect().collection("committed");
      const work = async (db) => {
        assert.equal(await db.transaction(() => rows.insert({ _id: 1 }).then(() => rows.count())), 1);
        return rows.map("_id");
      };
      assert.deepEqual(await connect().pin(work, { reserve: false }), [1]);
    });
  });

  // Last, since it leaves the set a member short.
  describe("whose primary is killed under 20 writers", () => {
    it("loses and doubles nothing, and fails no caller", async () => {
      await native.db("app").createCollection("rows");
      configure("app", { uri: set.uri, pool: 25 });
      const db = connect();
      const rows = db.collection("rows");
      const ways = [
        (row) => rows.insert(row),
        (row) => db.pin(() => rows.insert(row)),
        (row) => db.transaction(() => rows.insert(row)),
        (row) => db.pin(async () => assert.ok(await rows.byId((await rows.insert(row))._id)), { reserve: false }),
      ];
      const acknowledged = range(20).map(() => 0);
      let goals = acknowledged.map(() => Infinity);
      const write = async (writer: number) => {
        for (; acknowledged[writer] < goals[writer]; acknowledged[writer]++)
          await ways[writer % ways.length]({ key: `${writer}-${acknowledged[writer]}` });
      };
      const read = async () => {
        while (running) await rows.count();
      };
      let running = true;
      const writing = Promise.allSettled(range(20).map(write)).finally(() => (running = false));
      const reading = Promise.allSettled(range(3).map(read));
      try {
        await until("every writer is at work", () => acknowledged.every((count) => count >= 3), 30_000);
        await primary.kill();
        const elected = async () => {
          for (const member of others())
            if (await command(member, { replSetStepUp: 1 }).catch(() => false)) return true;
        };
        await until("a survivor is elected", elected, 30_000);
      } finally {
        goals = acknowledged.map((count) => count + 3);
      }

      assert.deepEqual(
        [...(await writing), ...(await reading)].filter(({ status }) => status === "rejected"),
        [],
      );
      const stored = await native.db("app").collection("rows").find().toArray();
      const expected = acknowledged.flatMap((count, writer) => range(count).map((n) => `${writer}-${n}`));
      assert.deepEqual(stored.map(({ key }) => key).sort(), expected.sort());
      assertIdle(db);
    });
  });
});
