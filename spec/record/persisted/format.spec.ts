import assert from "node:assert/strict";
import { BSON } from "mongodb";
import { Binary, connect, DBRef, Long, ObjectId, persist } from "../../../lib";
import { useDatabase } from "../../support";

class Order {}
class Customer {}
class Money {}
class Receipt {}
const make = (type, values) => Object.assign(new type(), values);

// Users' databases hold rows like these. A change that fails this spec needs a migration.
const ID = new ObjectId("65000000000000000000000a");
const CUSTOMER = { _id: "ada", name: "Ada" };
const ORDER = {
  _id: ID,
  total: { _class_name: "Money", cents: 1250 },
  customer: { $ref: "customers", $id: "ada", _class_name: "Customer" },
  receipt: { _class_name: "Receipt", _id: "r1" },
  rates: { _class_name: "Map", _entries: [["a.b", 1]] },
  tags: { _class_name: "Set", _items: ["gift"] },
  serial: { _class_name: "BigInt", _value: Long.fromNumber(7) },
  seal: new Binary(Buffer.from("ok")),
  at: new Date("2024-01-01"),
  plain: { "a.b": 1 },
  lookalike: {
    _class_name: "Object",
    n: 1,
    _entries: [
      ["$ref", "x"],
      ["_class_name", "Money"],
    ],
  },
  _entries: [["v1.2", true]],
};

const receipt = make(Receipt, { _id: "r1" });
const order = () =>
  make(Order, {
    id: ID,
    total: make(Money, { cents: 1250 }),
    customer: make(Customer, { login: "ada", name: "Ada" }),
    receipt,
    rates: new Map([["a.b", 1]]),
    tags: new Set(["gift"]),
    serial: 7n,
    seal: Buffer.from("ok"),
    at: new Date("2024-01-01"),
    plain: { "a.b": 1 },
    lookalike: { n: 1, $ref: "x", _class_name: "Money" },
    "v1.2": true,
  });

describe("the stored format of own classes", () => {
  const test = useDatabase();
  beforeEach(() => {
    persist(Order, { collection: "orders", key: "id" });
    persist(Customer, { collection: "customers", key: "login" });
    persist(Money, { except: ["note"] });
    persist(Receipt, { store: { save() {}, fetch: (id) => (id === "r1" ? receipt : null) } });
  });
  const spelt = (row) => BSON.EJSON.stringify(row, undefined, 1, { relaxed: false });
  const stored = async (name) => spelt(await test.native.collection(name).findOne({}, { promoteValues: false }));
  async function load(row) {
    await test.native.collection("customers").insertOne(CUSTOMER);
    await test.native.collection("orders").insertOne(row);
    return connect().find(Order, ID).one();
  }

  it("is what we write, to the type and the order of keys", async () => {
    await connect().save(order());
    assert.equal(await stored("orders"), spelt(ORDER));
    assert.equal(await stored("customers"), spelt(CUSTOMER));
  });

  it("is what we read", async () => {
    assert.deepEqual(await load(ORDER), order());
  });

  it("instantiates nothing for a name that is not registered", async () => {
    const names = [
      "Unknown",
      "Function",
      "Date",
      "constructor",
      "__proto__",
      "Map",
      "Set",
      "BigInt",
      "Object",
      7,
      null,
    ];
    const items = names.map((_class_name) => ({ _class_name, cents: 1 }));
    assert.deepEqual((await load({ _id: ID, items })).items, items);
  });

  const UNUSABLE = {
    "an unregistered name": { _class_name: "Coupon", inner: { _class_name: "Money", cents: 1 } },
    "a DBRef with no class": new DBRef("customers", "ada"),
    "a dangling DBRef": new DBRef("customers", "bob", undefined, { _class_name: "Customer" }),
    "a DBRef to another collection than its class's": new DBRef("users", "ada", undefined, { _class_name: "Customer" }),
    "a DBRef to another database": new DBRef("customers", "ada", "other", { _class_name: "Customer" }),
    "an object that its store has lost": { _class_name: "Receipt", _id: "lost" },
  };
  for (const [what, value] of Object.entries(UNUSABLE)) {
    it(`keeps ${what} as it is, through a save that rewrites its array`, async () => {
      const loaded = await load({ _id: ID, items: [value] });
      assert.deepEqual(loaded.items, [value]);
      loaded.items.unshift(1);
      await connect().save(loaded);
      assert.equal(await stored("orders"), spelt({ _id: ID, items: [1, value] }));
    });
  }

  it("leaves alone what another program stored in its own way", async () => {
    const row = { _id: ID, _class_name: "Legacy", a: { b: 1 }, "a.b": 2, price: { $usd: 3 }, n: 1 };
    await connect().save(Object.assign(await load(row), { n: 2 }));
    assert.equal(await stored("orders"), spelt({ ...row, n: 2 }));
  });

  it("keeps the stored properties that an embedded class leaves out", async () => {
    const loaded = await load({ _id: ID, total: { _class_name: "Money", cents: 1, note: "kept" } });
    assert.deepEqual(loaded.total, make(Money, { cents: 1 }));
    await connect().save(Object.assign(loaded, { total: [loaded.total] }));
    assert.equal(await stored("orders"), spelt({ _id: ID, total: [{ _class_name: "Money", cents: 1, note: "kept" }] }));
  });

  it("keeps a property called _id when the key is another", async () => {
    const saved = await connect().save(make(Order, { id: ID, _id: "mine" }));
    assert.deepEqual(await connect().find(Order, ID).one(), saved);
  });
});
