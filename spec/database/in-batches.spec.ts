import assert from "node:assert/strict";
import { belongsTo, connect, Long, Model, ObjectId, withContext } from "../../lib";
import { range } from "../behaviors/helpers";
import { splitAtM, staysOnShard } from "../cluster/helpers";
import { useDatabase } from "../support";

async function collect(batches, pick = ({ _id }) => _id) {
  const all = [];
  for await (const rows of batches) all.push(rows.map(pick));
  return all;
}

describe("inBatches", () => {
  const test = useDatabase();
  const rows = () => connect().collection("rows");
  const fill = (count) => rows().insert(range(count).map((_id) => ({ _id, todo: true })));

  it("meets each row once with no open cursor, while the loop and a rival change the rows", async () => {
    await fill(8);
    const seen = [];
    for await (const some of rows().where({ todo: true }).inBatches(3)) {
      assert.equal(await test.openCursors(), 0);
      const ids = some.splice(0).map(({ _id }) => _id);
      await rows().updateAll(ids.slice(1), { $set: { todo: false } });
      await test.native.collection("rows").deleteMany({ _id: { $in: [ids.at(-1), 4] } });
      seen.push(ids);
    }
    assert.deepEqual(seen, [[0, 1, 2], [3, 5, 6], [7]]);
  });

  it("goes through ids of mixed types", async () => {
    const ids = [
      null,
      -1.5,
      2,
      Long.fromString("9007199254740993"),
      "",
      "a",
      { a: 1 },
      new ObjectId(),
      true,
      new Date(1),
    ];
    await test.native.collection("rows").insertMany(
      ids.map((_id, n) => ({ _id, n })),
      { forceServerObjectId: true },
    );
    assert.deepEqual((await collect(rows().omit("_id").inBatches(1), ({ n }) => n)).flat(), range(10));
  });

  it("keeps to a window and a direction, and gives no empty array", async () => {
    assert.deepEqual(await collect(rows().inBatches(2)), []);
    await fill(6);
    assert.deepEqual(await collect(rows().inBatches(3)), [
      [0, 1, 2],
      [3, 4, 5],
    ]);
    assert.deepEqual(await collect(rows().skip(1).limit(3).inBatches(2)), [[1, 2], [3]]);
    assert.deepEqual(await collect(rows().desc("_id").limit(3).inBatches(2)), [[5, 4], [3]]);
    assert.deepEqual(await collect(rows().limit(0).inBatches(2)), []);
  });

  it("loads as the scope does, for the tenant that made the call", async () => {
    const options = { sort: { name: -1 }, tenant: { field: "shop", from: ({ shop }) => shop } };
    class Part extends Model.define("parts", { _id: Number, shop: String, name: String, in: Number }, options) {
      get whole() {
        return belongsTo(this, Part, "in");
      }
    }
    const parts = range(4).map((_id) => ({ _id, shop: _id === 1 ? "b" : "a", name: `p${_id}`, in: 0 }));
    await Part.find().allTenants().insert(parts);
    const batches = (scope) => withContext({ shop: "a" }, () => scope.inBatches(2));
    assert.deepEqual(await collect(batches(Part.include("whole")), (part) => part.name + part.whole.loaded.name), [
      ["p0p0", "p2p0"],
      ["p3p0"],
    ]);
    assert.deepEqual((await collect(batches(Part.find().fields("name").lean()), (row) => row))[1], [
      { _id: 3, name: "p3" },
    ]);
    await assert.rejects(collect(Part.find().inBatches(2)), { name: "AccessError" });
  });

  it("refuses a bad size, another order, and ids that a collation blurs", async () => {
    for (const size of [0, 1.5, undefined])
      assert.throws(() => rows().inBatches(size), /"size" must be a whole number/);
    assert.throws(() => rows().asc("todo").inBatches(1), /goes by _id/);
    await rows().insert([{ _id: "a" }, { _id: "A" }]);
    const blurred = rows().options({ collation: { locale: "en", strength: 2 } });
    await assert.rejects(collect(blurred.inBatches(1)), /could miss a row/);
  });
});

describe("inBatches on a cluster", () => {
  const test = useDatabase({ cluster: true });

  it("misses neither of two rows with one _id, and goes to one shard by the key", async () => {
    class Page extends Model.define("pages", { _id: Number, shop: String }, { shardKey: { shop: 1 } }) {}
    await connect().sync([Page]);
    await splitAtM(test, "shop", "pages");
    for (const shop of ["a", "z"]) await Page.insert(range(3).map((_id) => ({ _id, shop })));
    for (const size of [1, 3]) {
      const seen = await collect(Page.find().inBatches(size), ({ _id, shop }) => _id + shop);
      assert.deepEqual(seen.flat().sort(), ["0a", "0z", "1a", "1z", "2a", "2z"]);
    }
    await staysOnShard(test, 1, ["pages"], () => collect(Page.where({ shop: "z" }).inBatches(2)));
  });
});
