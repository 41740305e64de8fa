import assert from "node:assert/strict";
import { ConfigError, configure, connect, Model, NotFoundError, ObjectId, persist, QueryError } from "../../../lib";
import { until, useDatabase } from "../../support";

const make = (type, values = {}) => Object.assign(new type(), values);

describe("persist", () => {
  const test = useDatabase({ replicaSet: true });
  let Order, Customer, Money, db;
  beforeEach(() => {
    Order = persist(class Order {}, { collection: "orders" });
    Customer = persist(class Customer {}, { collection: "customers" });
    Money = persist(class Money {});
    db = connect();
  });
  const rows = (name = "orders") =>
    test.native
      .collection(name)
      .find({}, { projection: { _id: 0 } })
      .toArray();
  const updates = async (work) =>
    (await test.commands(work)).filter(({ name }) => name === "update").map(({ command }) => command.u);
  const stored = async (values) => db.find(Order, (await db.save(make(Order, values)))._id).one();

  describe("loading", () => {
    it("runs no constructor or setter, and stores no private field or function", async () => {
      let calls = 0;
      class Safe {
        #code = 1234;
        open = () => this.#code;
        constructor() {
          calls++;
          Object.defineProperty(this, "label", { value: "mine", enumerable: true });
        }
        set label(_) {
          calls++;
        }
      }
      persist(Safe, { collection: "safes" });
      await db.save(new Safe());
      const safe = await db.find(Safe).one();
      assert.deepEqual([safe instanceof Safe, safe.label, calls], [true, "mine", 1]);
      assert.deepEqual(await rows("safes"), [{ label: "mine" }]);
    });

    it("gives objects from every kind of read", async () => {
      const { _id } = await db.save(make(Order, { n: 1, customer: make(Customer, { name: "Ada" }) }));
      const found = [await db.find(Order, _id).modify({ $inc: { n: 1 } }), ...(await db.find(Order).all())];
      for await (const order of db.find(Order)) found.push(order);
      found.push(await db.collection(Order).byId(_id.toHexString()));
      for (const order of found) assert.deepEqual([order.constructor, order.customer.name], [Order, "Ada"]);
    });

    it("takes instances in filters and updates", async () => {
      const [customer, total] = [make(Customer), make(Money, { cents: 5 })];
      const [order] = await db.insert([make(Order, { customer, total, serial: 1n }), make(Order)]);
      for (const filter of [
        { customer },
        { customer: { $in: [customer] } },
        { total },
        { serial: 1n },
        { "total.cents": 5 },
      ])
        assert.equal(await db.count(Order, filter), 1);
      await db.update(order, {
        $set: { tip: total },
        $push: { paid: { $each: [total, total] } },
        $addToSet: { by: customer },
      });
      await db.update(order, { $pull: { by: customer } });
      assert.deepEqual({ ...(await db.find(order).one()) }, { ...order, tip: total, paid: [total, total], by: [] });
    });

    it("refuses an unsaved object in a filter, and as a selector", async () => {
      await assert.rejects(db.count(Order, { customer: make(Customer) }), /Customer at "customer" has no id/);
      await assert.rejects(db.remove(make(Order)), /has no id/);
    });
  });

  describe("saving", () => {
    it("sends only the differences, and no update when there is none", async () => {
      const order = await stored({
        n: 1,
        gone: 1,
        total: make(Money, { cents: 1 }),
        items: [1],
        customer: make(Customer),
      });
      assert.deepEqual(await updates(() => db.save(order)), []);
      order.total.cents = 2;
      order.items.push(2);
      order.customer.name = "Ada";
      delete order.gone;
      assert.deepEqual(await updates(() => db.save(order)), [
        { $set: { name: "Ada" } },
        { $unset: { gone: "" }, $set: { "total.cents": 2 }, $push: { items: { $each: [2] } } },
      ]);
    });

    it("spares what a projection left out", async () => {
      await stored({ a: 1, box: { on: true, tags: ["x"] } });
      const order = await db.find(Order).fields("box.on").one();
      order.box.on = false;
      await db.save(order);
      assert.deepEqual(await rows(), [{ a: 1, box: { on: false, tags: ["x"] } }]);
      await assert.rejects(db.save(await db.find(Order).omit("_id").one()), /loaded without its _id/);
      await db.remove(order);
      await assert.rejects(db.save(order), NotFoundError);
    });

    it("stores a removed object again, and an object with another id as another row", async () => {
      const order = await stored({ n: 1 });
      assert.equal(await db.remove(order), 1);
      await db.save(order);
      await db.save(Object.assign(order, { _id: "copy" }));
      assert.deepEqual(await rows(), [{ n: 1 }, { n: 1 }]);
    });

    it("stores a shared new object once, and appends once, when saves overlap", async () => {
      const customer = make(Customer, { visits: [] });
      const orders = [1, 2, 3, 4].map((n) => make(Order, { n, customer }));
      await Promise.all([
        db.save(orders[0]),
        db.save(orders[1]),
        db.insert(orders[2]),
        db.insert(orders[3]),
        db.save(customer),
      ]);
      customer.visits.push(1);
      await Promise.all([db.save(customer), db.save(customer), db.save(orders[0])]);
      assert.deepEqual(await rows("customers"), [{ visits: [1] }]);
      assert.equal(await db.count(Order), 4);
    });

    it("lets a hook save an object that leads to the one being saved", async () => {
      const order = await stored({ n: 1 });
      db.collection(Order).after("update", async () => {
        await db.save(make(Customer, { last: order }));
      });
      await db.save(Object.assign(order, { n: 2, items: [] }));
      assert.equal(await db.count(Customer), 1);
    });

    it("appends once when a replacement came between two saves", async () => {
      const order = await stored({ items: [1] });
      order.items.push(2);
      await db.collection(Order).replace(order._id, order);
      await db.save(order);
      assert.deepEqual(await rows(), [{ items: [1, 2] }]);
    });

    it("appends once when a save was stored but failed afterwards", async () => {
      const order = await stored({ items: [1] });
      let failures = 1;
      db.collection(Order).after("update", () => assert.ok(failures-- <= 0, "hook"));
      order.items.push(2);
      await assert.rejects(db.save(order), /hook/);
      await db.save(order);
      assert.deepEqual(await rows(), [{ items: [1, 2] }]);
    });

    it("lets a hook save an object that leads to the one being inserted", async () => {
      const order = make(Order);
      db.collection(Order).after("insert", () => db.save(make(Customer, { last: order })));
      await db.insert(order);
      assert.deepEqual((await db.find(Customer).one()).last, order);
    });

    it("does not replace the row when the server is not asked to answer", async () => {
      const order = await stored({ n: 1 });
      await test.native.collection("orders").updateOne({}, { $set: { theirs: 1 } });
      await db.save(Object.assign(order, { n: 2 }), { writeConcern: { w: 0 } });
      await until("the write arrives", async () => (await rows())[0].n === 2);
      assert.deepEqual(await rows(), [{ n: 2, theirs: 1 }]);
    });

    it("stores the whole graph again after a rollback", async () => {
      const order = make(Order, { customer: await db.save(make(Customer, { n: 1 })) });
      order.customer.n = 2;
      const failing = db.transaction(async () => {
        await db.save(order);
        throw new Error("undo");
      });
      await assert.rejects(failing, /undo/);
      assert.deepEqual([await rows(), await rows("customers")], [[], [{ n: 1 }]]);
      await db.save(order);
      assert.deepEqual([await db.count(Order), await rows("customers")], [1, [{ n: 2 }]]);
    });

    it("knows which objects of a failed insert were stored", async () => {
      await db.collection(Order).index({ n: 1 }, { unique: true });
      const orders = [make(Order, { n: 1 }), make(Order, { n: 1 })];
      await assert.rejects(db.insert(orders), { name: "DuplicateKeyError" });
      orders[1].n = 2;
      for (const order of orders) await db.save(order);
      assert.deepEqual(await rows(), [{ n: 1 }, { n: 2 }]);
    });

    it("refuses a reference that was added while the save was under way", async () => {
      const order = make(Order);
      const saving = db.save(order);
      order.customer = make(Customer);
      await assert.rejects(saving, /"Order.customer" was given a new object/);
    });

    it("works in a bulk", async () => {
      const customer = make(Customer);
      await db.collection(Order).bulk([1, 2].map((n) => ({ insertOne: { document: make(Order, { n, customer }) } })));
      assert.deepEqual(
        (await db.find(Order).all()).map((order) => order.customer),
        [customer, customer],
      );
    });

    it("runs each collection's hooks, timestamps and history", async () => {
      const seen = [];
      db.collection(Order).timestamps().versioned();
      db.collection(Customer).before("insert", () => void seen.push("customer"));
      const order = await stored({ n: 1, customer: make(Customer) });
      for (const n of [2, 3]) await db.save(Object.assign(order, { n }));
      const [row] = await rows();
      assert.deepEqual([seen, row.n, row._version, row.created_at], [["customer"], 3, 3, order.created_at]);
    });

    it("refers to a model", async () => {
      class Clerk extends Model.define("clerks", { name: String }) {}
      const order = await stored({ clerk: new Clerk({ name: "Bo" }) });
      assert.ok(order.clerk instanceof Clerk);
      order.clerk.name = "Cy";
      await db.save(order);
      assert.deepEqual(await rows("clerks"), [{ name: "Cy" }]);
    });
  });

  describe("what cannot be stored", () => {
    const loop = () => {
      const money = make(Money);
      return Object.assign(money, { parts: [{ whole: money }] });
    };
    const CASES = [
      ["an embedded cycle", loop, /"Order.items.0.parts.0.whole" leads back/],
      [
        "an unregistered class",
        () => new (class Coupon {})(),
        /"Order.items.0" is an instance of Coupon.*persist\(Coupon\)/,
      ],
      ["an unregistered subclass", () => new (class Euro extends Money {})(), /persist\(Euro\)/],
      ["a subclass of Array", () => new (class Stack extends Array {})(), /"Order.items.0".*Stack.*plain data/],
      ["a typed array", () => new Float64Array(1), /"Order.items.0".*plain data/],
      ["an invalid date", () => new Date(NaN), /"Order.items.0" is an invalid Date/],
      ["a huge integer", () => 2n ** 64n, /"Order.items.0" does not fit/],
      ["deep nesting", () => Array.from({ length: 5000 }).reduce((inner) => [inner], 1), /more than 100 levels/],
    ] as const;
    for (const [what, value, message] of CASES) {
      it(`refuses ${what}, and stores nothing`, async () => {
        const order = make(Order, { customer: make(Customer), items: [value()] });
        await assert.rejects(db.save(order), (error) => error instanceof QueryError && message.test(error.message));
        assert.deepEqual([await rows(), await rows("customers"), order._id], [[], [], undefined]);
      });
    }

    it("refuses an object that cannot take an id, or is of another class", async () => {
      await assert.rejects(db.save(Object.freeze(make(Order))), /cannot be given an ObjectId/);
      await assert.rejects(db.insert([make(Order), make(Customer)]), /Give a Order.*a Customer/);
      await assert.rejects(db.save(make(Money)), /Money, which has no collection/);
    });
  });

  describe("options", () => {
    it("has except beat only, and keeps stored fields that neither lets in", async () => {
      const User = persist(class User {}, { collection: "users", key: "login", only: ["a", "b"], except: ["b"] });
      await db.save(make(User, { login: "ada", a: 1, b: 2, c: 3 }));
      assert.deepEqual(await test.native.collection("users").findOne(), { _id: "ada", a: 1 });
      await test.native.collection("users").updateOne({}, { $set: { b: 8, c: 9 } });
      const user = await db.find(User, { login: "ada" }).one();
      assert.deepEqual(user, make(User, { login: "ada", a: 1 }));
      await db.save(Object.assign(user, { a: 5, b: 0 }));
      assert.deepEqual(await rows("users"), [{ a: 5, b: 8, c: 9 }]);
    });

    it("loads a renamed class by its name", async () => {
      await stored({ total: make(Money) });
      const Amount = persist(class Amount {}, { name: "Money" });
      assert.ok((await db.find(Order).one()).total instanceof Amount);
    });

    it("tells apart classes of one name by their collections", async () => {
      const Other = persist(class Customer {}, { collection: "prospects" });
      const { a, b } = await stored({ a: make(Customer), b: make(Other) });
      assert.ok(a instanceof Customer && b instanceof Other);
    });

    it("follows a reference into its class's database", async () => {
      const other = test.client.db(`${test.name}-crm`);
      configure("crm", { uri: test.uri.replace(test.name, other.databaseName) });
      const Lead = persist(class Lead {}, { collection: "leads", database: "crm" });
      try {
        assert.equal((await stored({ lead: make(Lead, { n: 1 }) })).lead.n, 1);
        assert.deepEqual([await other.collection("leads").countDocuments(), await rows("leads")], [1, []]);
      } finally {
        await other.dropDatabase();
      }
    });

    it("saves and fetches an object of a store once, by the id that save gives", async () => {
      const calls = [];
      class Scan {}
      const store = {
        save: async () => (calls.push("save"), "s1"),
        fetch: async (id) => (calls.push(id), make(Scan, { id })),
      };
      persist(Scan, { store });
      const scan = new Scan();
      const order = await stored({ scans: [scan, scan] });
      assert.deepEqual([calls, order.scans[0]], [["save", "s1"], make(Scan, { id: "s1" })]);
      assert.equal(order.scans[0], order.scans[1]);
    });

    it("stores nothing when a store fails or gives no id", async () => {
      const Mute = persist(class Mute {}, { store: { save() {}, fetch() {} } });
      const Full = persist(class Full {}, { store: { save: () => Promise.reject(new Error("full")), fetch() {} } });
      await assert.rejects(db.save(make(Order, { file: new Mute() })), /store of Mute gave no id/);
      await assert.rejects(db.save(make(Order, { file: new Full() })), /full/);
      assert.deepEqual(await rows(), []);
    });

    const store = { save() {}, fetch() {} };
    const REFUSED = [
      [{}, undefined, /takes a class/],
      [class extends Model {}, undefined, /not a model/],
      [class {}, undefined, /needs a name/],
      [class Bag extends Map {}, undefined, /not in its properties/],
      [class A {}, { colection: "a" }, /colection/],
      [class A {}, { store: {} }, /save and fetch/],
      [class A {}, { collection: "a", store }, /not both/],
      [class A {}, { database: "a" }, /without a collection/],
      [class A {}, { key: "id" }, /has no id/],
      [class A {}, { store, only: ["a"] }, /whole object/],
    ] as const;
    for (const [type, options, message] of REFUSED) {
      it(`refuses with ${message}`, () => {
        assert.throws(
          () => persist(type, options),
          (error) => error instanceof ConfigError && message.test(error.message),
        );
      });
    }
  });

  describe("a bare constructor", () => {
    const bare = (fields) => Object.assign(function Note() {}, { collection_name: "notes", fields });

    it("stores and loads the listed fields alone, and keeps the others", async () => {
      const Note = bare(["text", "price"]);
      await db.insert(make(Note, { text: "a", price: make(Money), scratch: 1 }));
      await test.native.collection("notes").updateOne({}, { $set: { theirs: 1 } });
      const note = await db.find(Note).one();
      assert.deepEqual(note, make(Note, { _id: note._id, text: "a", price: make(Money) }));
      await db.save(Object.assign(note, { text: "b" }));
      assert.deepEqual(await rows("notes"), [{ text: "b", price: { _class_name: "Money" }, theirs: 1 }]);
    });

    it("casts, defaults and validates by a table", async () => {
      const Note = bare({
        n: { type: Number, required: true },
        by: ObjectId,
        big: BigInt,
        open: { type: Boolean, default: true, as: "o" },
      });
      const by = new ObjectId();
      const { _id, open } = await db.save(make(Note, { n: "42", by: by.toHexString(), big: 1n }));
      assert.equal(open, true);
      assert.deepEqual(await rows("notes"), [{ n: 42, by, big: 1, o: true }]);
      assert.deepEqual(await db.find(Note, { n: "42" }).one(), make(Note, { _id, n: 42, by, big: 1n, open }));
      await assert.rejects(db.save(make(Note)), { name: "ValidationError" });
    });

    it("is registered when a save first meets it", async () => {
      const Note = bare(["text"]);
      assert.ok((await stored({ note: make(Note) })).note instanceof Note);
    });

    it("needs fields", () => {
      assert.throws(() => db.collection(bare(undefined)), /needs fields too/);
    });
  });
});
