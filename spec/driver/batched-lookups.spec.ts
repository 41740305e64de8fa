import assert from "node:assert/strict";
import { Decimal128, Double, Long } from "mongodb";
import { connect, hasMany, Model, ObjectId } from "../../lib";
import { MONITORED, range, sentCommands } from "../pool/helpers";
import { useDatabase } from "../support";

describe("batched reads by a field", () => {
  const test = useDatabase(MONITORED);
  const rows = () => connect().collection("rows");
  const all = (key) => rows().where({ key }).all();
  const one = (key) => rows().where({ key }).one();

  async function seed(keys: unknown[], { index = {}, ...options } = {}) {
    const collection = await test.native.createCollection("rows", options);
    if (index) await collection.createIndex({ key: 1 }, index);
    await collection.insertMany(keys.map((key, _id) => ({ _id, key, box: { a: _id, b: 1 } })));
  }

  /** Checks that each read gives what it does alone, and names the commands that they took together. */
  async function commandsFor(read: (value) => Promise<unknown>, values: unknown[]) {
    const alone = [];
    for (const value of values) alone.push(await read(value));
    const sent = await sentCommands(connect());
    assert.deepEqual(await Promise.all(values.map(read)), alone);
    return sent
      .map(({ commandName }) => commandName)
      .filter((name) => name !== "listIndexes")
      .join(" ");
  }

  it("share a command for a unique field, where text stays text", async () => {
    await seed(["a", "b", "$key"], { index: { unique: true } });
    assert.equal(await commandsFor(one, ["b", "missing", "$key", "$box.a", "a"]), "aggregate");
  });

  it("ask for the indexes once, and not for a read that comes alone", async () => {
    await seed(["a", "b"]);
    const sent = await sentCommands(connect());
    await one("a");
    for (let round = 0; round < 2; round++) await Promise.all(["a", "b"].map(one));
    assert.deepEqual(
      sent.map(({ commandName }) => commandName),
      ["find", "listIndexes", "aggregate", "aggregate"],
    );
  });

  it("give callers of one value separate objects", async () => {
    await seed(["a", "a"]);
    const [first, second] = await Promise.all(["a", "a"].map(all));
    first[1].box.a = 9;
    assert.equal(second[1].box.a, 1);
  });

  it("keep each caller's order, projection and further conditions", async () => {
    await seed(["a", "b", "a", "b", "a"]);
    const shapes = [
      (scope) => scope.desc("box.a").fields("box.b"),
      (scope) => scope.omit("key", "_id"),
      (scope) => scope.fields("box").omit("box.a", "_id"),
      (scope) => scope.fields().omit("_id"),
      (scope) => scope.where({ _id: { $gt: 1 } }).limit(4),
    ];
    for (const shape of shapes)
      assert.equal(await commandsFor((key) => shape(rows().where({ key })).all(), ["a", "b"]), "aggregate");
  });

  it("do not mix limits, orders, projections or conditions that meet in one tick", async () => {
    await seed(["a", "b", "a", "b"]);
    const shapes = [
      (scope) => scope.limit(2),
      (scope) => scope,
      (scope) => scope.desc("_id"),
      (scope) => scope.fields("box.a"),
      (scope) => scope.omit("box"),
      (scope) => scope.where({ _id: { $gt: 1 } }),
    ];
    const reads = shapes.flatMap((shape) => ["a", "b"].map((key) => shape(rows().where({ key }))));
    assert.equal(await commandsFor((scope) => scope.all(), reads), shapes.map(() => "aggregate").join(" "));
  });

  it("match numbers of every type", async () => {
    await seed([1, new Double(1), Long.fromInt(2), Decimal128.fromString("2.00"), Decimal128.fromString("0.1"), "1"]);
    assert.equal(await commandsFor(all, [1, 2, 0.1, "1"]), "aggregate");
  });

  it("follow the collection's collation, and go alone where two values are one by it", async () => {
    await seed(["Laval", "laval", "Lévis"], { collation: { locale: "fr", strength: 1 } });
    assert.equal(await commandsFor(all, ["LAVAL", "levis"]), "aggregate");
    assert.equal(await commandsFor(all, ["Laval", "laval"]), "aggregate find find");
  });

  const unshared = {
    "the field holds arrays": [[["a", "b"], "a"], all],
    "there are too many rows": [range(300).map(() => "a"), all],
    "a value has more rows than were asked for": [["a", "a", "a", "b"], one],
  };
  for (const [title, [keys, read]] of Object.entries(unshared)) {
    it(`go alone where ${title}, and do not try again`, async () => {
      await seed(keys);
      assert.equal(await commandsFor(read, ["a", "b"]), "aggregate find find");
      assert.equal(await commandsFor(read, ["a", "b"]), "find find");
    });
  }

  it("leave it to the server which of several rows a read of one gets", async () => {
    await seed(["a", "a"]);
    assert.equal(await commandsFor(one, ["a", "b", "c"]), "aggregate find");
  });

  it("go alone where an index was declared but never built", async () => {
    await seed(["a", "b", "a"], { index: null });
    const Row = Model.define("rows", { _id: Number, key: { type: String, unique: true } });
    assert.equal(await commandsFor((key) => Row.where({ key }).lean().all(), ["a", "b"]), "find find");
  });

  it("load the relations of several owners, as instances that save nothing of the sharing", async () => {
    const Row = Model.define("rows", { _id: Number, key: ObjectId, box: { a: Number, b: Number } });
    class Owner extends Model.define("owners", {}) {
      get rows() {
        return hasMany(this, Row, "key");
      }
    }
    const owners = await Owner.create([{}, {}]);
    await seed([owners[0]._id, owners[1]._id, owners[0]._id]);
    await test.native.collection("rows").updateMany({}, { $set: { exact: new Double(1) } });
    const before = await test.native.collection("rows").find({}, { promoteValues: false }).toArray();
    const sent = await sentCommands(connect());
    const found = await Promise.all(owners.map((owner) => owner.rows.all()));
    assert.deepEqual(
      found.map((some) => some.map(({ _id }) => _id)),
      [[0, 2], [1]],
    );
    assert.equal(sent.at(-1).commandName, "aggregate");
    await test.native.collection("rows").deleteMany();
    await Row.insert(found.flat());
    assert.deepEqual(
      await test.native.collection("rows").find({}, { sort: "_id", promoteValues: false }).toArray(),
      before,
    );
  });
});
