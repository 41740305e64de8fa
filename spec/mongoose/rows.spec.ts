import assert from "node:assert/strict";
import mongoose from "mongoose";
import { ConfigError, ConflictError, connect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

const { Schema } = mongoose;

for (const [where, settings] of Object.entries({ "one server": {}, "a cluster": { cluster: true } })) {
  describe(`mongoose: true, on ${where}`, () => {
    const test = useDatabase(settings);
    let connection;
    beforeEach(async () => void (connection = await mongoose.createConnection(test.uri).asPromise()));
    afterEach(() => connection.close());

    const stored = () => test.native.collection("orders").findOne({});
    const both = (ours = {}, theirs = {}) => ({
      Order: Model.define(
        "orders",
        {
          note: String,
          tags: [String],
          items: [{ sku: String, sizes: [Number] }],
          meta: { type: Object, default: {} },
        },
        { mongoose: true, ...ours },
      ),
      Theirs: connection.model(
        "Order",
        new Schema(
          {
            note: String,
            tags: [String],
            items: [{ sku: String, sizes: [Number] }],
            meta: { type: Object, default: {} },
          },
          theirs,
        ),
      ),
    });
    const items = [{ sku: "a" }, { sku: "b" }];

    it("stores __v, ids in items, empty arrays and Mongoose's times, and no empty object", async () => {
      const { Order } = both({ timestamps: true });
      const order = new Order({ items });
      assert.ok(order._id instanceof ObjectId);
      await order.save();
      const { createdAt, updatedAt, ...row } = (await stored())!;
      assert.ok(createdAt instanceof Date && updatedAt instanceof Date);
      const withIds = items.map((item, place) => ({ ...item, sizes: [], _id: order.items[place]._id }));
      assert.deepEqual(row, { _id: order._id, tags: [], items: withIds, __v: 0 });
      assert.ok(row.items[0]._id instanceof ObjectId);
      assert.equal(order.changed(), false);
    });

    it("makes a validator in sync that takes the rows of both", async () => {
      const { Order, Theirs } = both({ timestamps: true }, { timestamps: true });
      await connect().sync([Order], { validators: true });
      assert.ok((await test.native.collection("orders").options()).validator);
      await Theirs.create({ items });
      await Order.create({ items });
      assert.equal(await Order.count(), 2);
    });

    it("stores a default that is assigned to a field which was not loaded", async () => {
      const flag = { type: Boolean, default: false, select: false } as const;
      const Order = Model.define("orders", { risk: { note: String, flag }, items: [{ flag }] }, { mongoose: true });
      await Order.create({ risk: { note: "a", flag: true }, items: [{ flag: true }] });
      const order = await Order.one();
      order.risk.flag = order.items[0].flag = false;
      await order.save();
      const { risk, items } = (await stored())!;
      assert.deepEqual([risk.flag, items[0].flag], [false, false]);
    });

    it("gives an object that is assigned over a stored one its defaults, and lets one of them be unset", async () => {
      const address = {
        _id: { type: ObjectId, default: () => new ObjectId() },
        city: String,
        land: { type: String, default: "CA" },
      };
      const Order = Model.define("orders", { address: { type: address } }, { mongoose: true });
      const order = await Order.create({ address: { city: "Nice", land: "FR" } });
      const first = order.address._id;
      await order.update({ address: { city: "Laval" } });
      const { _id, ...rest } = (await stored())!.address;
      assert.ok(_id instanceof ObjectId && !_id.equals(first));
      assert.deepEqual(rest, { city: "Laval", land: "CA" });
      order.address.land = undefined;
      await order.save();
      assert.deepEqual((await stored())!.address, { _id, city: "Laval" });
    });

    it("makes Mongoose refuse an edit by position after a shift", async () => {
      const { Order, Theirs } = both();
      const order = await Order.create({ items });
      const stale = await Theirs.findOne();
      order.items.shift();
      await order.save();
      stale.items[0].sku = "edited";
      await assert.rejects(stale.save(), { name: "VersionError" });
      assert.deepEqual([order.__v, (await stored())!.items[0].sku], [1, "b"]);
    });

    it("refuses an edit by position after Mongoose's shift", async () => {
      const { Order, Theirs } = both();
      const order = await Order.create({ items });
      const theirs = await Theirs.findOne();
      theirs.items.shift();
      await theirs.save();
      order.items[0].sku = "edited";
      await assert.rejects(order.save(), ConflictError);
    });

    it("moves __v for a push and a replacement, but not for an edit in place or an operator", async () => {
      const { Order } = both({ versioned: true });
      const order = await Order.create({ items });
      const seen: number[] = [];
      const writes = [
        () => ((order.items[0].sku = "c"), order.update({ note: "x" })),
        () => Order.update(order, { $push: { tags: "a" } }),
        () => (order.tags.push("b"), order.save()),
        () => Order.replace(order, { note: "y" }),
        () => Order.save({ _id: order._id, note: "z", __v: 0 }),
        () => Order.restore(order._id, 1),
      ];
      for (const write of writes) await write().then(async () => seen.push((await stored())!.__v));
      assert.deepEqual(seen, [0, 0, 1, 2, 3, 4]);
    });

    it("starts __v and arrays in the rows of upserts and bulks", async () => {
      const { Order } = both();
      await Order.upsert({ note: "a" }, { $push: { items: { sku: "a" } } });
      await Order.replace({ note: "b" }, { note: "b" }, { upsert: true });
      await Order.bulk([{ insertOne: { document: { note: "c" } } }]);
      const rows = await test.native.collection("orders").find().sort({ note: 1 }).toArray();
      for (const { __v, tags } of rows) assert.deepEqual([__v, tags], [0, []]);
      assert.ok(rows.length === 3 && rows[0].items[0]._id instanceof ObjectId);
    });

    it("shares its lock with optimisticConcurrency, whichever library saves first", async () => {
      const { Order, Theirs } = both({ lock: true }, { optimisticConcurrency: true });
      const order = await Order.create({});
      const stale = await Theirs.findOne();
      await order.update({ note: "ours" });
      await assert.rejects(stale.set({ note: "theirs" }).save(), { name: "VersionError" });
      await (await Theirs.findOne()).set({ note: "theirs" }).save();
      await assert.rejects(order.update({ note: "again" }), ConflictError);
      assert.deepEqual(await stored(), { _id: order._id, note: "theirs", tags: [], items: [], __v: 2 });
    });

    it("shows defaults in an old row, and stores only those that are edited", async () => {
      const { Order } = both();
      const { insertedId } = await test.native.collection("orders").insertOne({ items: [{ sku: "a" }] });
      const order = (await Order.one())!;
      assert.deepEqual([order.tags, order.meta, order.items[0].sizes, order.changed()], [[], {}, [], false]);
      await test.native.collection("orders").updateOne({}, { $push: { tags: "rival" } as never });
      await order.update({ note: "x" });
      assert.deepEqual(await stored(), { _id: insertedId, items: [{ sku: "a" }], tags: ["rival"], note: "x" });
      order.tags.push("ours");
      order.meta.seen = true;
      order.items[0].sizes.push(1);
      await order.save();
      const { tags, meta, items } = (await stored())!;
      assert.deepEqual([tags, meta, items], [["rival", "ours"], { seen: true }, [{ sku: "a", sizes: [1] }]]);
      assert.equal((await Order.find().fields("note").one())!.tags, undefined);
    });

    it("takes Mongoose's indexes as its own, and makes indexes that Mongoose takes", async () => {
      const fields = {
        email: { type: String, unique: true },
        phone: { type: String, unique: true, sparse: true },
        nick: { type: String, sparse: true },
        city: { type: String, index: true },
      };
      const ofVariant = { code: { type: String, unique: true }, level: { type: Number, index: true } };
      const made = async (name) => {
        const Theirs = connection.model(name, new Schema(fields, { collection: name, autoIndex: false }));
        const Admin = Theirs.discriminator(`${name}Admin`, new Schema(ofVariant), "Admin");
        class User extends Model.define(name, fields, { mongoose: true, discriminator: "__t" }) {}
        User.extend(ofVariant).variant("Admin");
        return { User, build: () => Theirs.createIndexes().then(() => Admin.createIndexes()) };
      };
      const [first, second] = [await made("theirs"), await made("ours")];
      await first.build();
      assert.deepEqual(await connect().sync([first.User], { drop: true }), []);
      await connect().sync([second.User]);
      await second.build();
      const [theirs, ours] = await Promise.all(
        ["theirs", "ours"].map((name) => test.native.collection(name).indexes()),
      );
      const byName = (indexes) => Object.fromEntries(indexes.map(({ background, ...index }) => [index.name, index]));
      assert.deepEqual(byName(ours), byName(theirs));
    });
  });
}

describe("the small print of mongoose: true", () => {
  const test = useDatabase();

  it("takes a sparse index for a field that is only unique, and says what differs in another", async () => {
    await test.native.collection("users").createIndex({ email: 1 }, { unique: true, sparse: true });
    const fields = { email: { type: String, unique: true } };
    assert.deepEqual(await connect().sync([Model.define("users", fields, { mongoose: true })]), []);
    await assert.rejects(
      connect().sync([Model.define("users", fields)]),
      /sparse is true on the server, and not set in the model; partialFilterExpression is not set on the server/,
    );
  });

  it("obeys _id: false, default: undefined, versionKey and minimize", async () => {
    class Note extends Model.embedded({ _id: false, text: String }) {}
    const fields = { bare: [{ _id: false, n: Number }], notes: [Note], later: { type: [String], default: undefined } };
    const Row = Model.define("rows", { ...fields, meta: Object }, { mongoose: { versionKey: "rev", minimize: false } });
    const { _id } = await Row.create({ bare: [{ n: 1 }], notes: [{ text: "a" }], meta: {} });
    const row = { _id, bare: [{ n: 1 }], notes: [{ text: "a" }], meta: {}, rev: 0 };
    assert.deepEqual(await test.native.collection("rows").findOne(), row);
  });

  it("reaches embedded classes, their variants, and the fields of a subclass", async () => {
    class Line extends Model.embedded({ sizes: [Number] }, { discriminator: "__t" }) {}
    class Gift extends Line.extend({ papers: [String] }) {}
    Gift.variant("Gift");
    class Order extends Model.define("orders", { lines: [Line] }, { mongoose: true }) {}
    class Rush extends Order.extend({ stops: [{ at: String }] }) {}
    const order = await Rush.create({ lines: [{}], stops: [{ at: "a" }] });
    order.lines.push(new Gift());
    order.stops.push({ at: "b" });
    assert.ok(order.stops[1]._id instanceof ObjectId);
    await order.save();
    const { lines, stops } = (await Rush.one())!.toJSON();
    assert.deepEqual(lines, [
      { sizes: [], _id: order.lines[0]._id },
      { sizes: [], __t: "Gift", papers: [], _id: order.lines[1]._id },
    ]);
    for (const { _id } of [...lines, ...stops]) assert.ok(_id instanceof ObjectId);
  });

  it("is needed for sparse", () => {
    const define = () => Model.define("rows", { a: { b: { type: String, sparse: true } } });
    assert.throws(define, { name: ConfigError.name, message: /"sparse" is for a model with mongoose: true/ });
  });
});
