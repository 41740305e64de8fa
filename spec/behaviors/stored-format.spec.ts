import assert from "node:assert/strict";
import { BSON } from "mongodb";
import { connect, ObjectId } from "../../lib";
import { useDatabase } from "../support";

// Users' databases hold rows like these. A change that fails this spec needs a migration.
const [KEPT, GONE] = ["65000000000000000000000a", "65000000000000000000000b"].map((hex) => new ObjectId(hex));
const [MONDAY, TUESDAY, FRIDAY] = ["2024-01-01", "2024-01-02", "2024-01-05"].map((day) => new Date(day));

const LIVE = [{ _id: KEPT, title: "Third", created_at: MONDAY, updated_at: FRIDAY, _version: 3 }];
const ARCHIVE = [
  { _id: { _id: KEPT, _version: 1 }, title: "First", created_at: MONDAY, updated_at: MONDAY, _version: 1 },
  { _id: { _id: KEPT, _version: 2 }, title: "Second", created_at: MONDAY, updated_at: TUESDAY, _version: 2 },
  { _id: { _id: GONE, _version: 1 }, title: "Gone", created_at: MONDAY, updated_at: MONDAY, _version: "deleted:1" },
];

describe("the stored format", () => {
  const test = useDatabase();
  const posts = () => connect().collection("posts").timestamps().versioned();
  const put = (name: string, rows) => test.native.collection(name).insertMany(rows);

  /** Canonical extended JSON, which shows each value's BSON type and the order of the keys. */
  const spelt = (rows) => BSON.EJSON.stringify(rows, undefined, 1, { relaxed: false });
  const stored = async (name: string) =>
    spelt(await test.native.collection(name).find({}, { promoteValues: false }).sort({ _id: 1 }).toArray());

  it("is what we write, to the type and the order of keys", async () => {
    const stamps = { created_at: MONDAY, updated_at: MONDAY };
    await posts().insert([
      { _id: KEPT, title: "First", ...stamps },
      { _id: GONE, title: "Gone", ...stamps },
    ]);
    await posts().update(KEPT, { $set: { title: "Second", updated_at: TUESDAY } });
    await posts().update(KEPT, [{ $set: { title: "Third", updated_at: FRIDAY } }]);
    await posts().remove(GONE);
    assert.equal(await stored("posts"), spelt(LIVE));
    assert.equal(await stored("posts.vermongo"), spelt(ARCHIVE));
    const names = (await test.native.listCollections().toArray()).map(({ name }) => name);
    assert.deepEqual(names.sort(), ["posts", "posts.vermongo"]);
    assert.deepEqual(
      (await test.native.collection("posts.vermongo").indexes()).map(({ name }) => name),
      ["_id_"],
    );
  });

  it("has BSON dates for the times that we choose", async () => {
    await posts().insert({ _id: KEPT });
    const row = await test.native
      .collection("posts")
      .findOne({ created_at: { $type: "date" }, updated_at: { $type: "date" } });
    assert.deepEqual(Object.keys(row), ["_id", "created_at", "updated_at", "_version"]);
  });

  it("opens when the driver wrote it", async () => {
    await put("posts", LIVE);
    await put("posts.vermongo", ARCHIVE);
    assert.deepEqual(await posts().all(), LIVE);
    assert.deepEqual([...(await posts().history(KEPT)), ...(await posts().history(GONE))], ARCHIVE);
    for (const [id, version, title, _version] of [
      [KEPT, 1, "First", 4],
      [GONE, 0, "Gone", 2],
    ] as const) {
      const { updated_at, ...row } = await posts().restore(id, version);
      assert.deepEqual(row, { _id: id, title, created_at: MONDAY, _version });
      assert.ok(updated_at > FRIDAY);
    }
    assert.deepEqual((await posts().history(KEPT))[2], { ...LIVE[0], _id: { _id: KEPT, _version: 3 } });
  });

  it("opens with versions that a shell stored as doubles or longs", async () => {
    await put("posts", [
      { _id: 1, _version: new BSON.Double(2) },
      { _id: 2, _version: BSON.Long.fromInt(2) },
    ]);
    await put("posts.vermongo", [{ _id: { _id: 1, _version: new BSON.Double(1) }, _version: new BSON.Double(1) }]);
    await posts().updateAll({}, { $set: { seen: true } });
    assert.deepEqual(await posts().map("_version"), [3, 3]);
    assert.deepEqual(
      (await posts().history(1)).map((entry) => entry._version),
      [1, 2],
    );
  });

  it("has the shard key's values in an entry's id, and goes on from entries that lack them", async () => {
    await put("posts", [{ ...LIVE[0], shop: "a" }]);
    await put(
      "posts.vermongo",
      ARCHIVE.map((entry) => ({ ...entry, shop: "a" })),
    );
    const keyed = posts().shardKey({ shop: 1, "place.city": "hashed" });
    await keyed.update(KEPT, { $set: { title: "Fourth" } });
    assert.equal(
      spelt(await test.native.collection("posts.vermongo").findOne({ title: "Third" }, { promoteValues: false })),
      spelt({ ...LIVE[0], _id: { _id: KEPT, _version: 3, _shard_key: ["a", null] }, shop: "a" }),
    );
    assert.deepEqual(
      (await keyed.history(KEPT)).map(({ _id, title }) => [_id, title]),
      ["First", "Second", "Third"].map((title, place) => [{ _id: KEPT, _version: place + 1 }, title]),
    );
    assert.equal((await keyed.restore(KEPT, 1)).title, "First");
    assert.equal((await keyed.restore(GONE))._version, 2);
  });

  it("shows a version once that a failed write had archived before the shard key was declared", async () => {
    await put("posts", [{ _id: 1, shop: "a", _version: 1 }]);
    await put("posts.vermongo", [{ _id: { _id: 1, _version: 1 }, shop: "a", _version: 1 }]);
    const keyed = posts().shardKey({ shop: 1 });
    await keyed.update(1, { $set: { title: "New" } });
    assert.deepEqual(await keyed.history(1), [{ _id: { _id: 1, _version: 1 }, shop: "a", _version: 1 }]);
  });

  it("counts a row from before history as version 1", async () => {
    await put(
      "posts",
      [1, 2, 3].map((_id) => ({ _id, title: "Old" })),
    );
    await posts().update(1, { $set: { title: "New" } });
    await posts().remove([2, 3]);
    assert.deepEqual(await posts().map("_version"), [2]);
    const entries = [1, 2, 3].map((_id) => ({
      _id: { _id, _version: 1 },
      title: "Old",
      _version: _id === 1 ? 1 : "deleted:1",
    }));
    assert.equal(await stored("posts.vermongo"), spelt(entries));
  });
});
