import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, Model, withRole } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = { name: String, about: String, open: Boolean, at: [Number] };
const here = { type: "Point", coordinates: [0, 0] };
const names = (rows) => rows.map(({ name }) => name);

describe("a model's default order", () => {
  const test = useDatabase({ driver: { monitorCommands: true } });
  let Shop;
  beforeEach(async () => {
    Shop = class Shop extends Model.define("shops", FIELDS, { sort: { name: 1 } }) {};
    const shops = test.native.collection("shops");
    await shops.createIndexes([{ key: { at: "2dsphere" } }, { key: { about: "text" } }]);
    await shops.insertMany([
      { name: "b", about: "gravy", open: true, at: [2, 0] },
      { name: "c", about: "curds", open: true, at: [1, 0] },
      { name: "a", about: "curds", open: false, at: [3, 0] },
    ]);
  });

  for (const operator of ["$near", "$nearSphere"]) {
    describe(`and ${operator}`, () => {
      const near = () => Shop.where({ at: { [operator]: { $geometry: here } } });

      it("gives way in reads", async () => {
        assert.deepEqual(names(await near().all()), ["c", "b", "a"]);
        assert.deepEqual(names(await near().where({ open: true }).lean().all()), ["c", "b"]);
        assert.deepEqual(names(await near().skip(1).limit(1).all()), ["b"]);
        assert.equal((await near().one()).name, "c");
      });

      it("gives way in an aggregation of the scope", async () =>
        assert.deepEqual(names(await near().aggregate([{ $project: { name: 1 } }])), ["c", "b", "a"]));

      it("gives way in writes to the first rows", async () => {
        assert.equal((await near().modify({ $set: { about: "nearest" } })).name, "c");
        await near().limit(1).remove();
        assert.deepEqual(await Shop.find().map("name"), ["a", "b"]);
      });

      it("is still replaced by the query's own", async () =>
        assert.deepEqual(await near().desc("at").map("name"), ["a", "b", "c"]));
    });
  }

  describe("and a stage that must come first", () => {
    const text = { $match: { $text: { $search: "curds" } } };
    const geoNear = { $geoNear: { near: here, distanceField: "far" } };

    it("gives way to $text", async () => {
      assert.deepEqual(names(await Shop.aggregate([text])).sort(), ["a", "c"]);
      assert.deepEqual(names(await Shop.where({ open: true }).aggregate([text])), ["c"]);
    });

    it("gives way to $geoNear", async () => {
      assert.deepEqual(names(await Shop.aggregate([geoNear])), ["c", "b", "a"]);
      assert.deepEqual(names(await Shop.where({ open: true }).aggregate([geoNear])), ["c", "b"]);
    });

    it("gives way to $indexStats and $collStats", async () => {
      assert.equal((await Shop.aggregate([{ $indexStats: {} }])).length, 3);
      assert.equal((await Shop.aggregate([{ $collStats: { count: {} } }]))[0].count, 3);
    });

    it("gives way under a role, and beside a filter hook", async () => {
      Shop.before("filter", (filter) => (filter.open = true));
      assert.deepEqual(names(await withRole("user", () => Shop.aggregate([text]))), ["c"]);
    });

    // Only Atlas runs these, so what counts is the pipeline that the server was sent.
    const SEARCHES = {
      $search: { text: { query: "curds", path: "about" } },
      $vectorSearch: { index: "at", path: "at", queryVector: [0, 0], numCandidates: 9, limit: 3 },
    };
    for (const [name, operand] of Object.entries(SEARCHES)) {
      const sent = async (scope) => {
        const client = await connect().driver((native) => native.client);
        const started = once(client, "commandStarted");
        await assert.rejects(scope.aggregate([{ [name]: operand }]), { name: "MongoServerError", message: /Atlas/ });
        return (await started)[0].command.pipeline;
      };

      it(`gives way to ${name}`, async () => assert.deepEqual(await sent(Shop), [{ [name]: operand }]));

      it(`leaves ${name} ahead of the scope's filter`, async () =>
        assert.deepEqual(await sent(Shop.where({ open: true })), [{ [name]: operand }, { $match: { open: true } }]));
    }
  });

  it("still holds for other pipelines, and for a find by $text", async () => {
    assert.deepEqual(names(await Shop.aggregate([{ $match: { about: "curds" } }])), ["a", "c"]);
    assert.deepEqual(await Shop.where({ $text: { $search: "curds" } }).map("name"), ["a", "c"]);
  });
});
