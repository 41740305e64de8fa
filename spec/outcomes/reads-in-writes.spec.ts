import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { useRelay } from "./helpers";

const INC = { $inc: { n: 1 } };
const HEX = "65a1b2c3d4e5f60718293a4b";
const rows = () => connect().collection("rows");

describe("the reads inside a write, with w: 1 and majority reads", () => {
  // First of the hooks, since dropping the database waits for the majority.
  afterEach(() => holdMajority("off"));
  const setup = useRelay({ replicaSet: true });
  const { test } = setup;
  const holdMajority = (mode: string) =>
    test.client.db("admin").command({ configureFailPoint: "disableSnapshotting", mode });
  beforeEach(async () => {
    for (const name of ["rows", "rows.vermongo", "posts"]) await test.native.createCollection(name);
    await setup.reconnect({ w: 1, readConcernLevel: "majority", readPreference: "secondaryPreferred" });
    await holdMajority("alwaysOn");
    await rows().insert([
      { _id: 1, n: 1 },
      { _id: HEX, n: 2 },
    ]);
    assert.equal(await rows().count(), 0);
  });

  it("see the rows of a window, or under a hex id", async () => {
    assert.equal((await rows().upsert(HEX, INC)).matched, 1);
    assert.equal((await rows().update(HEX, INC)).matched, 1);
    assert.equal(await rows().asc("n").limit(2).remove({ all: true }), 2);
  });

  it("see a versioned row and its history, which a caller's own read does not", async () => {
    const pages = rows().versioned();
    assert.equal((await pages.update(1, INC)).matched, 1);
    assert.equal((await pages.restore(1)).n, 1);
    assert.deepEqual(await pages.history(1), []);
  });

  it("see the rows that are counted and copied", async () => {
    const Post = Model.define("posts", { title: String });
    const Row = Model.define("rows", { post_id: ObjectId, text: String });
    Row.counterCache(Post, { key: "post_id", field: "n" });
    Post.embeds(Row, { at: "rows", key: "post_id", fields: ["text"] });
    const { _id } = await Post.create({});
    const [gone, kept] = [await Row.create({ post_id: _id }), await Row.create({ post_id: _id })];
    await gone.remove();
    const { n, rows: copies } = await test.native.collection("posts").findOne();
    assert.deepEqual([n, copies], [1, [{ _id: kept._id }]]);
  });

  it("see the first copy of a row that is sent again", async () => {
    // The first loss is the driver's to retry.
    void setup.relay.cut("insert", { when: "after" });
    await setup.losing("insert", () => rows().insert({ n: 3 }));
    assert.equal(await test.native.collection("rows").countDocuments({ n: 3 }), 1);
  });
});

describe("the filter of a write of one row", () => {
  const test = useDatabase();
  const filtersOf = async (write) =>
    (await test.commands(write))
      .filter(({ name, collection }) => name !== "find" && collection === "rows")
      .map(({ command }) => command.q ?? command.query ?? command.filter);

  const WRITES = {
    update: (scope) => scope.update(INC),
    "a sorted update": (scope) => scope.asc("org").update(INC),
    replace: (scope) => scope.replace({ n: 1 }),
    modify: (scope) => scope.modify(INC),
    "a sorted modify": (scope) => scope.asc("org").modify(INC),
    remove: (scope) => scope.remove({ multi: false }),
    bulk: (scope) => scope.bulk([{ updateOne: { filter: {}, update: INC } }]),
  };
  for (const [call, write] of Object.entries(WRITES)) {
    it(`has the exact _id that a hex string means, in ${call}`, async () => {
      // The second time there are both, and it is the row that a read gives.
      for (const _id of [new ObjectId(HEX), HEX]) {
        await test.native.collection("rows").insertOne({ _id, org: 1 });
        assert.deepEqual(await filtersOf(() => write(rows().find(HEX).where({ org: 1 }))), [{ _id, org: 1 }]);
      }
    });
  }

  it("keeps the caller's filter in a versioned write", async () => {
    const ids = [new ObjectId(HEX), new ObjectId()];
    await test.native.collection("rows").insertMany(ids.map((_id) => ({ _id, org: 1, n: 1 })));
    const filter = { org: 1, n: { $gt: 0 } };
    const scope = rows().versioned().where(filter);
    const sent = await filtersOf(async () => {
      await scope.updateAll(INC);
      await scope.where(HEX).update(INC);
      await scope.where(HEX).remove();
    });
    assert.deepEqual(
      sent.map(({ _id, org, n }) => ({ _id, org, n })),
      [0, 1, 0, 0].map((place) => ({ _id: ids[place], ...filter })),
    );
  });

  it("keeps only the equalities of a filter that is too long to repeat for each versioned row", async () => {
    await test.native.collection("rows").insertOne({ _id: 1, org: 1, n: 1 });
    const scope = rows()
      .versioned()
      .where({ org: 1, n: { $in: [...Array(500).keys()] } });
    assert.deepEqual(await filtersOf(() => scope.updateAll(INC)), [
      { _id: { $eq: 1 }, org: 1, _version: { $exists: false } },
    ]);
  });
});
