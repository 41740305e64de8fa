// Sharing a command must not make a caller wait for what only its neighbour would have waited for.
import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model } from "../../lib";
import { shardByHand, splitAtM } from "../cluster/helpers";
import { useDatabase } from "../support";
import { assertIdle, hasBulkWrite, MONITORED, namingCommands, range, sentCommands } from "./helpers";

for (const [title, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`the neighbours of a locked row, on ${title}`, () => {
    const test = useDatabase({ ...needs, ...MONITORED });
    const rows = () => connect().collection("rows");
    const stored = () => test.native.collection("rows");
    /** Enough to be worth a transaction, behind a router too. */
    const NEIGHBOURS = 20;
    const each = (value) => range(NEIGHBOURS).map(() => value);

    async function seed({ unique = false } = {}) {
      const Row = Model.define("rows", { n: Number, code: { type: String, unique } });
      await connect().sync([Row]);
      if ("cluster" in needs && !unique) await shardByHand(test, "rows", { _id: "hashed" });
      return Row.create(range(NEIGHBOURS + 1).map((n) => ({ n: 0, code: `c${n}` })));
    }

    /**
     * Issues a write of the locked row, number 0, and then its neighbours'. The transaction awaits the neighbours, so
     * none that waited for its lock would ever finish.
     */
    async function besideLock(lock: () => Promise<unknown>, write: (n: number) => Promise<unknown>) {
      const db = connect();
      let locked, neighbours;
      const [, commands] = await namingCommands(() =>
        db.transaction(async () => {
          await lock();
          neighbours = await db.outside(() => {
            locked = write(0).catch((error) => error);
            return Promise.all(range(NEIGHBOURS).map((n) => write(n + 1)));
          });
        }),
      );
      return { locked: await locked, neighbours, wasShared: commands.includes("abortTransaction") };
    }

    it("are saved without waiting for it", async () => {
      const all = await seed();
      const lock = () => rows().update(all[0]._id, { $set: { code: "locked" } });
      assert.ok((await besideLock(lock, (n) => all[n].update({ n: 1 }))).wasShared);
      assert.deepEqual(
        [await stored().countDocuments({ n: 1 }), await stored().countDocuments({ code: "locked" })],
        [NEIGHBOURS + 1, 1],
      );
      assertIdle(connect());
    });

    it("are updated once each, and removed", async () => {
      const all = await seed();
      const raise = (n) => rows().update(all[n]._id, { $inc: { n: 1 } });
      assert.equal((await besideLock(() => raise(0), raise)).wasShared, hasBulkWrite());
      assert.deepEqual(
        await stored()
          .find()
          .sort("_id")
          .map(({ n }) => n)
          .toArray(),
        [2, ...each(1)],
      );
      const removals = await besideLock(
        () => raise(0),
        (n) => rows().remove(all[n]._id),
      );
      assert.deepEqual(removals, { locked: 1, neighbours: each(1), wasShared: hasBulkWrite() });
    });

    async function insertBesideLocked(field: string) {
      const insert = (n) => rows().insert({ [field]: `new${n}` });
      const { locked, wasShared } = await besideLock(() => insert(0), insert);
      assert.deepEqual([locked.constructor, wasShared], [DuplicateKeyError, true]);
      assert.equal(await stored().countDocuments({ [field]: /^new/ }), NEIGHBOURS + 1);
    }

    it("are inserted beside a locked key of a unique index", async () => {
      await seed({ unique: true });
      await insertBesideLocked("code");
    });

    it("are inserted beside a locked id", async () => {
      await seed();
      await insertBesideLocked("_id");
    });

    it("heed a unique index that was made after the last batch", async () => {
      await Promise.all(["a", "b"].map((code) => rows().insert({ code })));
      await rows().index({ code: 1 }, { unique: true });
      await insertBesideLocked("code");
    });

    it("heed their own tenant's indexes, and not those of another", async () => {
      await seed({ unique: true });
      const elsewhere = connect().database(`${test.name}-empty`);
      await Promise.all(range(2).map(() => elsewhere.count("rows")));
      await insertBesideLocked("code");
    });

    it("need no transaction for new ids where no index is unique", async () => {
      await seed();
      const [, commands] = await namingCommands(() => Promise.all(range(3).map((n) => rows().insert({ n }))));
      assert.equal(commands, "insert");
    });
  });
}

describe("the neighbours of a row on a stalled shard", () => {
  const test = useDatabase({ cluster: true, ...MONITORED });
  const rows = () => connect().collection("rows");
  const setStall = (setting) => test.shards[0].admin().command({ configureFailPoint: "failCommand", ...setting });

  /** The first shard holds these commands of this test's collection for 4 s. */
  async function stall(failCommands: string[]) {
    const data = {
      failCommands,
      namespace: `${test.name}.rows`,
      failInternalCommands: true,
      blockConnection: true,
      blockTimeMS: 4000,
    };
    await setStall({ mode: "alwaysOn", data });
  }

  beforeEach(async () => {
    await shardByHand(test, "rows", { key: 1 });
    await splitAtM(test, "key", "rows");
    await rows().insert([{ key: "a" }, { key: "z" }]);
  });
  afterEach(() => setStall({ mode: "off" }));

  const reads = {
    "by a field": (key) => rows().where({ key }).all(),
    "by a list": (key) =>
      rows()
        .where({ key: { $in: [key] } })
        .all(),
  };
  for (const [title, read] of Object.entries(reads)) {
    it(`are read ${title} before the shard answers`, async () => {
      await stall(["find", "aggregate"]);
      const order = [];
      const sent = await sentCommands(connect());
      await Promise.all(["a", "z"].map(async (key) => order.push((await read(key))[0].key)));
      assert.deepEqual(order, ["z", "a"]);
      const commands = sent.filter(({ commandName }) => commandName !== "listIndexes");
      assert.deepEqual(
        commands.map(({ commandName, command }) => [commandName, command.maxTimeMS > 0]),
        [
          ["aggregate", true],
          ["find", false],
          ["find", false],
        ],
      );
    });
  }

  it("are held for one batch of inserts, and for no later one", async () => {
    await stall(["insert"]);
    const order = [];
    const insertBoth = (round) =>
      Promise.all(
        ["b", "y"].map((key) =>
          rows()
            .insert({ key })
            .then(() => order.push(key + round)),
        ),
      );
    await insertBoth(1);
    const [, commands] = await namingCommands(() => insertBoth(2));
    assert.deepEqual([order, commands], [["b1", "y1", "y2", "b2"], "insert insert"]);
  });
});
