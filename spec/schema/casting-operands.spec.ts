import assert from "node:assert/strict";
import { connect, Model, QueryError } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = { key: String, name: String, age: Number, tags: [String], lines: [{ sku: String, marks: [Number] }] };

describe("operands that are not values of their field", () => {
  const test = useDatabase();
  const rows = () => test.native.collection("users");
  let User;
  beforeEach(async () => {
    User = class User extends Model.define("users", FIELDS) {};
    await rows().insertMany([
      { key: "full", name: "Ada", age: 5, tags: ["a", "b"], lines: [{ sku: "a", marks: [1] }] },
      { key: "bare", age: 2, tags: [], lines: [{ marks: [] }] },
    ]);
  });

  const FILTERS = [
    [{ name: { $exists: "false" } }, "bare"],
    [{ name: { $exists: "true" } }, "full"],
    [{ name: { $exists: 0 } }, "bare"],
    [{ name: { $not: { $exists: "false" } } }, "full"],
    [{ $or: [{ "lines.sku": { $exists: "false" } }] }, "bare"],
    [{ lines: { $elemMatch: { sku: { $exists: "false" } } } }, "bare"],
    [{ tags: { $size: "2" } }, "full"],
    [{ tags: { $not: { $size: "0" } } }, "full"],
    [{ lines: { $elemMatch: { marks: { $size: "0" } } } }, "bare"],
    [{ age: { $mod: ["2", "1"] } }, "full"],
    [{ age: { $bitsAllSet: "5" } }, "full"],
    [{ age: { $bitsAnyClear: ["0"] } }, "bare"],
    [{ name: { $type: "2" } }, "full"],
    [{ name: { $type: "string" } }, "full"],
  ];
  for (const [filter, key] of FILTERS) {
    it(`are cast in ${JSON.stringify(filter)}`, async () =>
      assert.deepEqual(await User.where(filter).map("key"), [key]));
  }

  it("are a QueryError if they cannot be cast, before anything is sent", () => {
    for (const filter of [{ name: { $exists: "no" } }, { tags: { $size: "two" } }, { age: { $mod: ["two", 0] } }])
      assert.throws(() => User.where(filter), QueryError);
  });

  const missing = { $exists: "false" };
  const ROUTES = {
    remove: () => User.remove({ name: missing }),
    updateAll: () => User.updateAll({ name: missing }, { $set: { age: 0 } }),
    modify: () => User.modify({ name: missing }, { $set: { age: 0 } }),
    bulk: () => User.bulk([{ deleteMany: { filter: { name: missing } } }]),
    $pull: () => User.updateAll({}, { $pull: { lines: { sku: missing } } }),
    arrayFilters: () =>
      User.updateAll({}, { $set: { "lines.$[line].sku": "z" } }, { arrayFilters: [{ "line.sku": missing }] }),
    "a bare constructor": () => {
      class Person {
        static collection_name = "users";
        static fields = FIELDS;
      }
      return connect().remove(Person, { name: missing });
    },
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`are cast by ${route}`, async () => {
      const read = () => Promise.all(["full", "bare"].map((key) => rows().findOne({ key })));
      const before = await read();
      await write();
      const after = await read();
      assert.deepEqual(after[0], before[0]);
      assert.notDeepEqual(after[1], before[1]);
    });
  }

  it("are cast in a pipeline's first $match", async () => {
    const [found] = await User.aggregate([{ $match: { name: missing } }]);
    assert.equal(found.key, "bare");
  });
});
