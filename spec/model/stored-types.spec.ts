import assert from "node:assert/strict";
import { BSON, BSONRegExp, Double, Int32, Long, ObjectId, UUID } from "mongodb";
import { connect, Model, persist, withRole } from "../../lib";
import { useDatabase } from "../support";

const LINE = { sku: String, count: Number, weight: Number, token: Buffer, any: Object };
const FIELDS = {
  name: String,
  total: Number,
  secret: { type: Number, read: "admin", write: "admin" },
  lines: [LINE],
  scores: [Number],
  grid: [[Number]],
  extra: Object,
};
const [long, double, int] = [Long.fromNumber(5), new Double(2), new Int32(7)];
const token = new UUID();
const document = (...entries) => new Map(entries);
const line = (sku, count: unknown = long) =>
  document(
    ["weight", double],
    ["sku", sku],
    ["count", count],
    ["token", token],
    ["any", document(["z", long], ["2024", [double]])],
    ["pattern", new BSONRegExp("a b", "imsx")],
    ["1999", double],
  );

describe("what a save did not edit keeps its BSON type and its key order", () => {
  const test = useDatabase({ replicaSet: true });
  const _id = new ObjectId();
  const rows = () => test.native.collection("carts");

  async function assertRow(values, collection = rows()) {
    const expected = { _id, ...values };
    const typed = { promoteValues: false, bsonRegExp: true };
    const bytes = Buffer.from(await collection.findOne({ _id }, { raw: true }));
    assert.deepEqual(BSON.deserialize(bytes, typed), BSON.deserialize(BSON.serialize(expected), typed));
    assert.ok(bytes.equals(BSON.serialize(expected)), "The keys are in another order");
  }

  const model = (options?) => class Cart extends Model.define("carts", FIELDS, options) {};
  const KINDS = {
    "an instance": model,
    "a persisted class": () => {
      class Cart {}
      persist(Cart, { collection: "carts" });
      return Cart;
    },
    "a bare constructor": () =>
      class Cart {
        static collection_name = "carts";
        static fields = FIELDS;
      },
  };

  const [a, b, c] = ["a", "b", "c"].map((sku) => line(sku));
  const CASES = {
    "another item is removed": [{ lines: [a, b, c] }, (cart) => cart.lines.shift(), { lines: [b, c] }],
    "the items are reversed": [{ lines: [a, b] }, (cart) => cart.lines.reverse(), { lines: [b, a] }],
    "the items are filtered": [{ lines: [a, b] }, (cart) => (cart.lines = cart.lines.slice(1)), { lines: [b] }],
    "the items are copied and reversed": [
      { lines: [a, b] },
      (cart) => (cart.lines = cart.lines.map((one) => ({ ...one })).reverse()),
      { lines: [b, a] },
    ],
    "an item is edited in place": [
      { lines: [a, b] },
      (cart) => (cart.lines[1].count = 6),
      { lines: [a, line("b", 6)] },
    ],
    "an item is edited and moved": [
      { lines: [a, b] },
      (cart) => (cart.lines.reverse()[0].count = 6),
      { lines: [line("b", 6), a] },
    ],
    "numbers are shifted": [{ scores: [int, long, double] }, (cart) => cart.scores.shift(), { scores: [long, double] }],
    "numbers are sorted": [
      { scores: [int, long, double] },
      (cart) => cart.scores.sort(),
      { scores: [double, long, int] },
    ],
    "an inner array changes": [
      { grid: [[long], [int, double]] },
      (cart) => cart.grid[1].shift(),
      { grid: [[long], [double]] },
    ],
    "an array of no declared type changes": [
      { extra: { list: [int, a, long] } },
      (cart) => cart.extra.list.shift(),
      { extra: { list: [a, long] } },
    ],
    "a number is given the value that it has": [
      { name: "a", total: long },
      (cart) => Object.assign(cart, { name: "b", total: 5 }),
      { name: "b", total: long },
    ],
  };

  for (const [kind, define] of Object.entries(KINDS)) {
    for (const [title, [stored, edit, expected]] of Object.entries(CASES)) {
      it(`in ${kind}, when ${title}`, async () => {
        await rows().insertOne({ _id, ...stored });
        const cart = await connect().find(define()).one();
        edit(cart);
        await connect().save(cart);
        await assertRow(expected);
      });
    }
  }

  const LOADS = {
    fields: (Cart) => Cart.find().fields("lines").one(),
    "a cursor": async (Cart) => {
      for await (const cart of Cart.find()) return cart;
    },
    "a batch of reads": async (Cart) => (await Promise.all([Cart.byId(_id), Cart.byId(_id)]))[1],
    modify: (Cart) => Cart.modify(_id, { $set: { name: "a" } }),
    reload: async (Cart) => (await Cart.find().fields("name").one()).reload(),
    "the request cache": (Cart) => connect().pin(async () => (await Cart.one(), Cart.one()), { cache: true }),
  };
  for (const [title, load] of Object.entries(LOADS)) {
    it(`in an instance from ${title}`, async () => {
      await rows().insertOne({ _id, name: "a", lines: [a, b] });
      const cart = await load(model());
      cart.lines.shift();
      await cart.save();
      await assertRow({ name: "a", lines: [b] });
    });
  }

  it("over several saves, and a rollback", async () => {
    await rows().insertOne({ _id, lines: [a, b, c] });
    const cart = await model().one();
    cart.lines.reverse();
    await cart.save();
    cart.lines.pop();
    await assert.rejects(
      connect().transaction(() => cart.save().then(() => Promise.reject(new Error("No")))),
      /No/,
    );
    await cart.save();
    await assertRow({ lines: [c, b] });
  });

  it("under a role", async () => {
    await rows().insertOne({ _id, secret: long, lines: [a, b] });
    await withRole("user", async () => {
      const cart = await model().one();
      cart.lines.shift();
      await cart.save();
    });
    await assertRow({ secret: long, lines: [b] });
  });

  it("when a removed instance is inserted again", async () => {
    await rows().insertOne({ _id, total: long, lines: [a] });
    const Cart = model();
    const cart = await Cart.one();
    await cart.remove();
    await Cart.insert(cart);
    await assertRow({ total: long, lines: [a] });
  });

  it("in an object that is written whole, for a key that no path can name", async () => {
    await rows().insertOne({ _id, extra: { n: long } });
    const cart = await model().one();
    cart.extra["a.b"] = 1;
    await cart.save();
    await assertRow({ extra: { n: long, "a.b": 1 } });
  });

  it("while the instance reads them as plain numbers", async () => {
    await rows().insertOne({ _id, total: long, scores: [long, double], extra: { n: double } });
    const Cart = model();
    const expected = { _id, total: 5, scores: [5, 2], extra: { n: 2 } };
    assert.deepEqual([(await Cart.one()).toJSON(), await Cart.lean().one()], [expected, expected]);
  });
});
