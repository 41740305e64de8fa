import assert from "node:assert/strict";
import { connect, hasMany, Model, ObjectId, QueryError } from "../../../lib";
import { useDatabase } from "../../support";

const at = (longitude) => ({ type: "Point", coordinates: [longitude, 0] });
/** A degree of the equator, on the sphere that MongoDB uses. */
const DEGREE = 111_319;

for (const [where, settings] of Object.entries({ "one server": {}, "a cluster": { cluster: true } })) {
  describe(`near, on ${where}`, () => {
    const test = useDatabase(settings);
    let Shop, Sale;
    const names = (rows) => rows.map(({ name }) => name).join("");

    beforeEach(async () => {
      if (settings.cluster)
        await test.native
          .admin()
          .command({ shardCollection: `${test.native.databaseName}.shops`, key: { _id: "hashed" } });
      Sale = Model.define("sales", { shop_id: ObjectId });
      const options = { softDelete: true, sort: { name: 1 }, indexes: [{ place: "2dsphere" }] } as const;
      Shop = class extends Model.define("shops", { name: String, place: { type: Object, as: "p" } }, options) {
        get sales() {
          return hasMany(this, Sale, "shop_id");
        }
      };
      await connect().sync([Shop]);
      const shops = await Shop.create([
        ...[3, 1, 2, 4, 0.5].map((x, n) => ({ name: "abcde"[n], place: at(x) })),
        { name: "f" },
      ]);
      await shops[4].remove();
      await Sale.create({ shop_id: shops[2]._id });
    });

    it("writes the lines and polygons that it reads", async () => {
      const line = (from) => ({
        type: "LineString",
        coordinates: [
          [from, 0],
          [from + 9, 0],
        ],
      });
      await Shop.create([
        { name: "g", place: line(0) },
        { name: "h", place: line(20) },
      ]);
      const near = Shop.find().near("place", [0, 0], { within: 1.5 * DEGREE });
      assert.equal(names(await near.all()), "gb");
      await near.update({ $set: { name: "i" } });
      assert.equal(names(await near.all()), "ib");
      assert.equal((await near.updateAll({ $set: { name: "j" } })).matched, 2);
      assert.equal(await near.remove(), 2);
    });

    it("gives a row that findOrCreate makes its distance and its count", async () => {
      const near = Shop.where({ name: "g" }).near("place", [0, 0], { distance: "metres" }).withCount("sales", "sold");
      const { row, created } = await near.findOrCreate({ place: at(2) });
      assert.deepEqual([created, Math.round(row.metres / DEGREE), row.sold], [true, 2, 0]);
      const nowhere = await Shop.where({ name: "h" })
        .near("place", [0, 0], { distance: "metres" })
        .lean()
        .findOrCreate();
      assert.deepEqual(nowhere.row, { _id: nowhere.row._id, name: "h" });
    });

    it("gives the usual rows, nearest first, with their distances", async () => {
      const near = Shop.find().near("place", [0, 0], { distance: "metres" });
      const rows = await near.all();
      assert.deepEqual(
        rows.map(({ metres }) => Math.round(metres / DEGREE)),
        [1, 2, 3, 4],
      );
      assert.deepEqual([names(rows), rows[0] instanceof Shop, rows[0].toJSON().metres], ["bcad", true, rows[0].metres]);
      assert.deepEqual(Object.keys(await near.lean().fields("name").one()), ["_id", "name", "metres"]);
      assert.deepEqual([names(await near.desc("metres").all()), (await near.last()).name], ["dacb", "d"]);
      const farthest = await near.desc("metres").scroll({ size: 3 });
      assert.equal(names((await near.desc("metres").scroll({ after: farthest.next })).items), "b");
      assert.deepEqual(await near.withCount("sales", "n").map("n"), [0, 1, 0, 0]);
      assert.equal(
        names(
          await near
            .join("sales")
            .where({ metres: { $gt: 2.5 * DEGREE } })
            .all(),
        ),
        "ad",
      );
    });

    it("counts, pages, scrolls and writes within a distance", async () => {
      const near = Shop.find().near("place", at(0), { within: 3.5 * DEGREE });
      const page = await near.paginate({ page: 2, perPage: 2 });
      assert.deepEqual([names(await near.all()), names(page.items), page.total], ["bca", "a", 3]);
      const first = await near.scroll({ size: 2 });
      const second = await near.scroll({ size: 2, after: first.next });
      assert.deepEqual([names(first.items), names(second.items), second.next], ["bc", "a", null]);
      assert.deepEqual(Object.keys(await near.compute({ one: 1 }).one()), ["_id", "name", "place", "one"]);
      assert.equal(names(await near.whereHas("sales").all()), "c");
      assert.equal((await near.removeOne()).name, "b");
      assert.equal((await near.updateAll({ $set: { name: "x" } })).matched, 2);
      assert.equal((await Shop.find().near("place", [179, 0]).removeOne()).name, "d");
    });

    it("names a missing index, and refuses a point out of range", async () => {
      await assert.rejects(Sale.find().near("shop_id", [0, 0]).all(), /near needs a 2dsphere index/);
      for (const point of [[0, 91], ["east", 1], [1], { $ne: 1 }, [NaN, 0]])
        assert.throws(() => Shop.find().near("place", point), QueryError);
      assert.throws(() => Shop.find().near("place", [0, 0], { distance: "name" }), /cannot be called "name"/);
    });
  });
}
