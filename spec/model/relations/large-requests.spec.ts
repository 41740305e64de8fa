import assert from "node:assert/strict";
import { belongsTo, connect, hasMany, Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";
import { blog, json, range } from "./blog";

const times = (count, names) => Array(count).fill(names).join(".");

describe("names from a request", () => {
  useDatabase();

  it("cost in proportion to their number in fields and omit", async () => {
    const Row = Model.define("rows", { extra: Object });
    await Row.create({ extra: { k1: { a: 1, b: 2 }, k2: 2, other: 3 } });
    const scopeFor = (rows, count) =>
      rows
        .fields(range(count).map((n) => `extra.k${n}`))
        .omit(["extra.k1.b", ...range(count).map((n) => `extra.z${n}`)]);
    for (const rows of [Row.lean(), connect().find("rows")]) {
      assert.deepEqual((await scopeFor(rows, 1000).one()).extra, { k1: { a: 1 }, k2: 2 });
      // To compare each of these with every other would outlast the time limit.
      assert.equal(Object.keys(scopeFor(rows, 50_000).toQuery().projection).length, 50_001);
    }
  });

  it("are refused as a path of more than 200 parts, or as more than 1,000 keys of a group", async () => {
    const Row = Model.define("rows", { extra: Object });
    const long = `extra.${times(50_000, "a")}`;
    const refusal = { name: "QueryError", message: /more than 200 parts/ };
    for (const rows of [Row.find(), connect().find("rows")]) {
      for (const call of ["fields", "omit", "asc", "distinct", "map", "group"])
        await assert.rejects(async () => rows[call](long), refusal, call);
      await assert.rejects(async () => rows.where({ [long]: 1 }).upsert({ extra: {} }), refusal);
      assert.throws(() => rows.group(range(1001).map((n) => `extra.k${n}`)), /at most 1000 fields/);
      assert.equal(Object.keys(rows.fields(`extra.${times(199, "a")}`).toQuery().projection).length, 2);
    }
    assert.throws(() => Row.where({ [long]: 1 }), refusal);
    await assert.rejects(Row.updateAll({}, { $set: { [long]: 1 } }), refusal);
    assert.throws(() => blog().User.find().fields(times(25_000, "posts.author")), refusal);
  });

  describe("that go round a cycle of relations", () => {
    const refusal = { name: "QueryError", message: /multiplies its rows at more than 4 steps/ };

    function people() {
      return class Person extends Model.define("people", { boss_id: ObjectId, friend_ids: [ObjectId], kind: String }) {
        get boss() {
          return belongsTo(this, Person, "boss_id");
        }
        get staff() {
          return hasMany(this, Person, "boss_id");
        }
        get friends() {
          return belongsTo(this, Person, "friend_ids");
        }
        get either() {
          return belongsTo(this, { a: Person, b: Person }, "boss_id", { type: "kind" });
        }
      };
    }

    it("are refused where the rows or the queries multiply more than four times", () => {
      const Person = people();
      for (const path of [times(20, "friends"), times(6, "friends"), times(10, "staff.boss"), times(40, "either")]) {
        assert.throws(() => Person.include(path), refusal, path);
        assert.throws(() => Person.find().fields(`${path}.kind`), refusal, path);
      }
      assert.throws(() => Person.whereHas(times(40, "either")), refusal);
    });

    it("are followed up or down a tree, and by whereHas, to any depth", async () => {
      const Person = people();
      const ids = range(21).map(() => new ObjectId());
      await Person.create(ids.map((_id, n) => ({ _id, boss_id: ids[n - 1], friend_ids: [_id] })));
      const [top, bottom] = await Promise.all([
        Person.include(times(20, "staff"), times(5, "friends")).byId(ids[0]),
        Person.include(times(20, "boss")).byId(ids[20]),
      ]);
      assert.equal(range(20).reduce(({ staff }) => staff[0], json(top))._id, String(ids[20]));
      assert.equal(range(20).reduce(({ boss }) => boss, json(bottom))._id, String(ids[0]));
      assert.equal(await Person.whereHas(times(10, "staff.boss")).count(), 20);
    });

    it("load, but are not spelt out as more than a million rows", async () => {
      const Person = people();
      const friend_ids = range(40).map(() => new ObjectId());
      await Person.create(friend_ids.map((_id) => ({ _id, friend_ids })));
      const deep = Person.include(times(4, "friends"));
      const tooMany = { name: "QueryError", message: /would spell 161 rows out as 2625641/ };
      const person = await deep.one();
      assert.equal(person.friends.loaded.length, 40);
      assert.throws(() => JSON.stringify(person), tooMany);
      await assert.rejects(deep.lean().one(), tooMany);
      assert.equal(json(await Person.include("friends.friends").one()).friends[39].friends.length, 40);
    });
  });
});
