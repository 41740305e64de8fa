import assert from "node:assert/strict";
import { inspect } from "node:util";
import { Binary, Double, Int32, Long, MinKey } from "mongodb";
import { Decimal128, Model, ObjectId, QueryError } from "../../lib";
import { useDatabase } from "../support";

const HEX = "65f000000000000000000001";
const OID = new ObjectId(HEX);
const DAY = new Date("2024-05-01T00:00:00Z");

describe("casting", () => {
  const test = useDatabase();
  const rows = () => test.native.collection("orders");
  const stored = () => rows().findOne({}, { projection: { _id: 0 } });
  let Order;

  beforeEach(() => {
    Order = Model.define("orders", {
      code: String,
      total: Number,
      paid: Boolean,
      at: Date,
      owner: ObjectId,
      serial: BigInt,
      price: Decimal128,
      blob: Buffer,
      meta: Object,
      scores: [Number],
      ship: { on: Date, zone: { type: Number, as: "z" } },
      items: [{ product: ObjectId, qty: { type: Number, as: "q" } }],
      tally: { type: Number, as: "count" },
    });
  });

  describe("of values", () => {
    const decimal = (text) => Decimal128.fromString(text);
    const CASTS = {
      total: [
        ["42", 42],
        ["-1.5e3", -1500],
        [7n, 7],
        [new Int32(3), 3],
        [new Double(0.5), 0.5],
        [Long.fromNumber(9), 9],
      ],
      paid: [
        ["true", true],
        ["false", false],
      ],
      at: [
        ["2024-05-01", DAY],
        ["2024-05-01T02:00+02:00", DAY],
        ["2024-05-01T00:00:00.000Z", DAY],
      ],
      owner: [
        [HEX, OID],
        [HEX.toUpperCase(), OID],
      ],
      serial: [
        ["9007199254740993", 9007199254740993n],
        [5, 5n],
        [Long.MAX_VALUE, 2n ** 63n - 1n],
      ],
      price: [
        ["19.90", decimal("19.90")],
        [0.1, decimal("0.1")],
      ],
      blob: [
        [new Uint8Array([1]), Buffer.from([1])],
        [new Binary(Buffer.from([2])), Buffer.from([2])],
      ],
      meta: [["42", "42"]],
    };
    for (const [field, pairs] of Object.entries(CASTS)) {
      it(`gives ${field} its type in create, $set and a filter`, async () => {
        for (const [given, expected] of pairs) {
          const [made, set] = await Order.create([{ [field]: given }, {}]);
          await Order.update(set, { $set: { [field]: given } });
          assert.deepEqual(made[field], expected);
          const found = await Order.where({ _id: { $in: [made.id, set.id] }, [field]: given }).map(field);
          assert.deepEqual(found, [expected, expected], inspect(given));
        }
      });
    }

    const REFUSED = {
      code: [42, true, OID, ["a"], {}],
      total: ["", " 1", "007", "0x10", "1,5", "Infinity", "1e400", "9007199254740993", NaN, true, [1], DAY],
      paid: [1, 0, "yes", "TRUE", ""],
      at: ["2024-05-01T12:00:00", "2024-02-30", "2024-05-01T25:00Z", "05/01/2024", "2024", 0, new Date(NaN)],
      owner: ["twelve chars", `${HEX}0`, 1, {}],
      serial: [1.5, "1.0", 2 ** 53, "9223372036854775808"],
      price: ["1,5", NaN, "1".repeat(35)],
      blob: ["text", [1]],
      scores: ["1", { 0: 1 }],
      ship: ["x", [], DAY],
    };
    for (const [field, values] of Object.entries(REFUSED)) {
      it(`refuses what is not plainly a value of ${field}`, async () => {
        const { _id } = await Order.create({});
        const onField = (error) => (assert.deepEqual(Object.keys(error.errors ?? error), [field]), true);
        for (const value of values) {
          await assert.rejects(Order.create({ [field]: value }), onField, inspect(value));
          await assert.rejects(Order.update(_id, { $set: { [field]: value } }), onField, inspect(value));
          await assert.rejects(Order.replace(_id, { [field]: value }), onField, inspect(value));
        }
        assert.deepEqual(await rows().find().toArray(), [{ _id }]);
      });
    }

    it("reaches into objects and arrays, and leaves the arguments as they were", async () => {
      const values = () => ({ scores: ["1"], ship: { on: "2024-05-01", zone: "2" }, items: [{ product: HEX }] });
      const given = values();
      const { _id } = await Order.create(given);
      const expected = { scores: [1], ship: { on: DAY, z: 2 }, items: [{ product: OID }] };
      assert.deepEqual(await stored(), expected);
      await Order.update(_id, { $set: given });
      assert.deepEqual(await stored(), expected);
      assert.deepEqual(given, values());
    });

    it("casts the operand of each operator, and uses stored names", async () => {
      const { _id } = await Order.create({ total: 1, tally: 2, serial: 1, scores: [1, 2, 3], items: [{ qty: 1 }] });
      const change = (operators) => Order.update(_id, operators);
      await change({ $inc: { total: "2" }, $mul: { tally: "4" }, $pull: { scores: { $gte: "3" } } });
      await change({ $pullAll: { scores: ["1"] }, $max: { "ship.zone": "5" }, $min: { at: "2024-05-01" } });
      await change({ $addToSet: { scores: "2" }, $bit: { serial: { or: 2n } } });
      await change({ $push: { items: { $each: [{ qty: "3" }, { qty: "2" }, { qty: 0 }], $sort: { qty: -1 } } } });
      await change({ $pull: { items: { qty: "2" } } });
      await change({ $pop: { items: 1 }, $rename: { total: "ship.zone" } });
      const items = [{ q: 3 }, { q: 1 }];
      assert.deepEqual(await stored(), { count: 8, serial: 3, scores: [2], at: DAY, ship: { z: 3 }, items });
    });

    it("takes an instance for its id", async () => {
      const other = await Order.create({});
      await Order.create({ owner: other });
      assert.deepEqual(await Order.where({ owner: other }).map("owner"), [other._id]);
    });
  });

  describe("of filters", () => {
    beforeEach(async () => {
      await rows().insertMany([
        {
          _id: OID,
          code: "a",
          total: 5,
          paid: true,
          at: DAY,
          owner: OID,
          serial: 2n,
          scores: [1, 2],
          ship: { on: DAY, z: 1 },
          items: [{ product: OID, q: 2 }],
          meta: { n: "1" },
          count: 3,
          legacy: "7",
        },
        { code: "b", total: 1, paid: false, serial: 1n, scores: [9], items: [{ q: 1 }], meta: { n: 1 }, legacy: 7 },
      ]);
    });

    const FILTERS = [
      { _id: HEX },
      { owner: HEX },
      { owner: { $in: [HEX] } },
      { owner: { $ne: null } },
      { total: { $gt: "2", $lte: "5" } },
      { total: { $not: { $lt: "2" } } },
      { total: { $nin: ["1"] } },
      { total: { $gt: Decimal128.fromString("1.5") } },
      { serial: { $gt: 1.5 } },
      { paid: "true" },
      { at: { $gte: "2024-05-01" } },
      { code: /^a/, total: { $gt: new MinKey() } },
      { scores: "2" },
      { scores: ["1", "2"] },
      { "scores.0": "1" },
      { scores: { $all: ["2", "1"], $size: 2 } },
      { scores: { $elemMatch: { $lt: "2" } } },
      { "ship.zone": "1" },
      { ship: { on: "2024-05-01", zone: "1" } },
      { "items.product": HEX },
      { "items.0.qty": "2" },
      { items: { $elemMatch: { product: HEX, qty: { $gt: "1" } } } },
      { items: { $elemMatch: { $or: [{ qty: "2" }] } } },
      { items: { $all: [{ $elemMatch: { qty: "2" } }] } },
      { $or: [{ total: "5" }, { $and: [{ tally: "99" }] }] },
      { $nor: [{ paid: "false" }] },
      { tally: { $gt: "1" }, count: { $lt: "4" } },
      { "meta.n": "1" },
      { legacy: "7" },
    ];
    for (const filter of FILTERS) {
      it(`finds the same row by ${inspect(filter, { depth: 9, compact: 9, breakLength: 200 })} in where and $match`, async () => {
        assert.deepEqual(await Order.where(filter).map("code"), ["a"]);
        assert.deepEqual(await Order.aggregate([{ $match: {} }, { $match: filter }, { $project: { _id: 1 } }]), [
          { _id: OID },
        ]);
      });
    }

    it("leaves a $match alone once a stage has reshaped the rows", async () => {
      const stages = [{ $project: { _id: 0, total: "$code" } }, { $match: { total: "a" } }];
      assert.deepEqual(await Order.aggregate(stages), [{ total: "a" }]);
    });

    it("casts whereEqual's values, which stay literals", async () => {
      const found = Order.whereEqual({ owner: HEX, total: "5", paid: "true", at: "2024-05-01", "items.qty": "2" });
      assert.deepEqual(await found.map("code"), ["a"]);
      assert.throws(() => Order.whereEqual({ code: { $ne: null } }), QueryError);
      assert.throws(() => Order.whereEqual({ code: ["a", "b"] }), QueryError);
      assert.equal(await Order.whereEqual({ code: /a/ }).count(), 0);
    });

    it("casts the filters of writes, of a bulk and of arrayFilters", async () => {
      const arrayFilters = [{ "i.product": HEX, "i.qty": { $gte: "2" } }, { s: { $gt: "1" } }];
      await Order.update({ owner: HEX }, { $set: { "items.$[i].qty": "7", "scores.$[s]": "0" } }, { arrayFilters });
      await Order.bulk([
        { updateOne: { filter: { total: "5" }, update: { $inc: { "scores.$[s]": "4" } }, arrayFilters: [{ s: "0" }] } },
        { deleteOne: { filter: { paid: "false" } } },
      ]);
      const left = await rows().find().project({ _id: 0, items: 1, scores: 1 }).toArray();
      assert.deepEqual(left, [{ items: [{ product: OID, q: 7 }], scores: [1, 4] }]);
    });

    it("names the path, and not the value, when a cast fails", async () => {
      const failure = (path) => (error) =>
        error instanceof QueryError && error.message.startsWith(`"${path}"`) && !error.message.includes("secret");
      assert.throws(() => Order.where({ total: "secret" }), failure("total"));
      assert.throws(() => Order.where({ $or: [{ owner: { $in: ["secret"] } }] }), failure("owner"));
      assert.throws(() => Order.where({ items: { $elemMatch: { qty: "secret" } } }), failure("items.qty"));
      await assert.rejects(Order.aggregate([{ $match: { at: "secret" } }]), failure("at"));
      await assert.rejects(Order.update(HEX, { $pull: { scores: "secret" } }), failure("scores"));
      const options = { arrayFilters: [{ "i.qty": "secret" }] };
      await assert.rejects(Order.update(HEX, { $set: { "items.$[i].qty": 1 } }, options), failure("i.qty"));
    });

    it("gives null from byId for what cannot be an id", async () => {
      for (const id of ["nope", 7, { $ne: null }]) assert.equal(await Order.byId(id), null);
      assert.equal((await Order.byId(HEX)).code, "a");
    });

    it("removes nothing for a misspelt key", async () => {
      assert.equal(await Order.remove({ cdoe: "a" }), 0);
      assert.equal(await rows().countDocuments(), 2);
    });

    it("refuses undefined and cycles, as a plain collection does", () => {
      const cycle = { $or: [] };
      cycle.$or.push(cycle);
      assert.throws(() => Order.where({ tally: undefined }), /undefined/);
      assert.throws(() => Order.where(cycle), QueryError);
    });
  });

  for (const [type, id] of [
    [String, HEX],
    [ObjectId, OID],
    [undefined, OID],
  ]) {
    it(`makes one row from two upserts by hex id, where _id is ${type?.name ?? "not declared"}`, async () => {
      const Keyed = Model.define("orders", { ...(type && { _id: { type, required: true } }), n: Number });
      for (let turn = 0; turn < 2; turn++) await Keyed.upsert(HEX, { $inc: { n: 1 } });
      assert.deepEqual(await rows().find().toArray(), [{ _id: id, n: 2 }]);
      await rows().deleteMany({});
      for (let turn = 0; turn < 2; turn++) await Keyed.replace(HEX, { n: 5 }, { upsert: true });
      assert.deepEqual(await rows().find().toArray(), [{ _id: id, n: 5 }]);
      assert.equal(await Keyed.count([HEX]), 1);
    });
  }
});
