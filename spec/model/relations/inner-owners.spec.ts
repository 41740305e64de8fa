import assert from "node:assert/strict";
import fc from "fast-check";
import { AccessError, belongsTo, ConfigError, connect, hasMany, Model, QueryError, withRole } from "../../../lib";
import { splitAtM } from "../../cluster/helpers";
import { useDatabase } from "../../support";

function shop(options = {}) {
  class Maker extends Model.define("makers", { _id: Number, name: String }) {}
  const fields = {
    _id: Number,
    zone: String,
    team: Number,
    price: Number,
    maker_id: Number,
    cost: { type: Number, hidden: true },
  };
  class Product extends Model.define("products", fields, { softDelete: true, ...options }) {
    get maker() {
      return belongsTo(this, Maker, "maker_id");
    }
  }
  const lineFields = { product_id: { type: Number, as: "p" }, note: { type: String, read: "admin" } };
  class Line extends Model.embedded(lineFields) {
    get product() {
      return belongsTo(this, Product, "product_id");
    }
    get similar() {
      return this.product.where({ price: this.product_id });
    }
  }
  class Slot extends Model.embedded({ ref: Number }, { discriminator: "kind" }) {}
  class Filled extends Slot.extend({}) {
    static {
      this.variant("filled");
    }
    get product() {
      return belongsTo(this, Product, "ref");
    }
  }
  const orderFields = {
    _id: Number,
    zone: String,
    lines: [Line],
    box: { gift: Line },
    grid: [[Line]],
    slots: [Slot],
    named: { type: Map, of: Slot },
  };
  class Order extends Model.define("orders", orderFields, { discriminator: "kind", ...options }) {}
  class Return extends Order.extend({ ref: Number }) {
    static {
      this.variant("return");
    }
    get subject() {
      return belongsTo(this, Product, "ref");
    }
  }
  class LateReturn extends Return.extend({}) {
    static {
      this.variant("late");
    }
  }
  class Claim extends Order.extend({ ref: Number }) {
    static {
      this.variant("claim");
    }
    get subject() {
      return belongsTo(this, Maker, "ref");
    }
  }
  return { Maker, Product, Line, Filled, Order, Return, LateReturn, Claim };
}

const ids = (rows) => rows.map(({ _id }) => _id).sort();
const failure = (type, message) => (error) => error instanceof type && message.test(error.message);
const early = (rows) => rows.where({ _id: { $lt: 3 } });

const key = fc.option(fc.nat(5), { nil: null });
const some = (item) => fc.array(item, { maxLength: 2 });
const zone = fc.constantFrom("a", "z");
const line = fc.record({ p: key });
const slot = fc.record({ ref: key, kind: fc.constantFrom("filled", "other") });
const orders = fc.record({
  zone,
  kind: fc.constantFrom("return", "late", "claim", "other"),
  ref: key,
  lines: some(line),
  box: fc.record({ gift: line }),
  grid: some(some(line)),
  slots: some(slot),
  named: fc.record({ x: slot, y: slot }),
});
const products = fc.record({
  zone,
  team: fc.constantFrom(1, 1, 2),
  deleted_at: fc.constantFrom(null, null, new Date(0)),
});

async function agreesWithMemory(test, { Maker, Product, Filled, Order, Return, Claim }, numRuns) {
  Product.before("filter", (filter) => void (filter.team = 1));
  const makers = await Maker.create([{ _id: 1 }, { _id: 4 }]);
  const isFilled = (one) => one instanceof Filled;
  const OWNERS = {
    "lines.product": (order) => order.lines,
    "box.gift.product": (order) => [order.box.gift],
    "grid.product": (order) => order.grid.flat(),
    "slots.product": (order) => order.slots.filter(isFilled),
    "named.product": (order) => [...order.named.values()].filter(isFilled),
    subject: (order) => (order instanceof Return || order instanceof Claim ? [order] : []),
  };
  const five = (row) => fc.array(row, { minLength: 5, maxLength: 5 });
  const property = fc.asyncProperty(five(orders), five(products), async (orders, products) => {
    for (const [name, rows] of Object.entries({ orders, products })) {
      await test.native.collection(name).deleteMany({});
      await test.native.collection(name).insertMany(rows.map((row, _id) => ({ _id, ...row })));
    }
    const visible = await Product.all();
    const expected = (owner) =>
      (owner instanceof Claim ? makers : visible).find(({ _id }) => _id < 3 && _id === (owner.ref ?? owner.product_id))
        ?._id;
    for (const [path, ownersIn] of Object.entries(OWNERS)) {
      const name = path.split(".").at(-1);
      const all = await Order.include({ [path]: early }).all();
      for (const scope of [Order.find(), Order.find().fields("zone")]) {
        const loaded = (
          await scope
            .include({ [path]: early })
            .asc("_id")
            .all()
        ).flatMap(ownersIn);
        const wanted = all
          .toSorted((left, right) => left._id - right._id)
          .flatMap(ownersIn)
          .map(expected);
        assert.deepEqual(
          loaded.map((owner) => (owner[name].loaded === null ? undefined : owner[name].loaded._id)),
          wanted,
          path,
        );
      }
      const having = all.filter((order) => ownersIn(order).some((owner) => expected(owner) !== undefined));
      assert.deepEqual(ids(await Order.find().whereHas(path, early).all()), ids(having), path);
      assert.equal(await Order.find().whereHasNo(path, early).count(), all.length - having.length, path);
    }
    const byId = await Order.asc("_id").all();
    const subjects = byId.map((order) => OWNERS.subject(order).map(expected)[0]);
    const joined = await Order.find().asc("_id").withCount("subject", "total", early).join("subject", early).all();
    assert.deepEqual(
      joined.map(({ subject, total }) => [subject?._id, total]),
      subjects.map((id) => [id, id === undefined ? 0 : 1]),
    );
  });
  await fc.assert(property, { seed: 26, numRuns, endOnFailure: true });
}

describe("the relations of embedded objects and of variants", () => {
  const test = useDatabase();

  async function stocked() {
    const models = shop();
    await models.Maker.create({ _id: 1, name: "Acme" });
    await models.Product.create([1, 2].map((_id) => ({ _id, maker_id: 1, cost: 9 })));
    await models.Order.create({
      _id: 1,
      lines: [{ product_id: 1, note: "x" }, { product_id: 7 }],
      named: { x: { kind: "filled", ref: 2 } },
    });
    await models.Return.create({ _id: 2, ref: 2, lines: [{ product_id: 2 }] });
    return models;
  }

  it("give what the related model's own rows do, in every container", () => agreesWithMemory(test, shop(), 6));

  it("load with one query for all items, and go on to further relations", async () => {
    const { Order } = await stocked();
    let all;
    const commands = await test.commands(
      async () => (all = await Order.include("lines.product.maker").asc("_id").all()),
    );
    assert.deepEqual(
      commands.map(({ collection }) => collection),
      ["orders", "products", "makers"],
    );
    assert.equal(all[1].lines[0].product.loaded.maker.loaded.name, "Acme");
    assert.deepEqual(await test.commands(() => all[0].save()), []);
    assert.equal(await Order.find().whereHas("lines.product.maker").count(), 2);
    assert.equal(await Order.find().whereHas("subject.maker").count(), 1);
  });

  it("are in JSON and in lean rows, without hidden fields, and under a role", async () => {
    const { Order } = await stocked();
    const product = (_id) => ({ _id, maker_id: 1 });
    const scope = Order.include("lines.product", "named.product", "subject").asc("_id");
    const expected = [
      {
        _id: 1,
        lines: [
          { product_id: 1, product: product(1) },
          { product_id: 7, product: null },
        ],
        named: { x: { kind: "filled", ref: 2, product: product(2) } },
      },
      { _id: 2, kind: "return", ref: 2, lines: [{ product_id: 2, product: product(2) }], subject: product(2) },
    ];
    await withRole("user", async () => {
      assert.deepEqual(
        (await scope.all()).map((order) => order.toJSON()),
        expected,
      );
      assert.deepEqual(await scope.lean({ hidden: false }).all(), expected);
    });
    assert.equal((await scope.lean().one()).lines[0].product.cost, 9);
    const [, part] = await Order.find().fields("lines.product.cost", "subject.maker_id").asc("_id").lean().all();
    assert.deepEqual([part.lines[0].product, part.subject], [{ _id: 2, cost: 9 }, product(2)]);
  });

  it("can narrow the rows of a join", async () => {
    const { Order } = await stocked();
    class Invoice extends Model.define("invoices", { _id: Number, order_id: Number }) {
      get order() {
        return belongsTo(this, Order, "order_id");
      }
    }
    await Invoice.create([1, 2].map((_id) => ({ _id, order_id: _id })));
    const second = (rows) => rows.where({ _id: 2 });
    const counts = (path) =>
      Invoice.find()
        .withCount("order", "total", (all) => all.whereHas(path, second))
        .asc("_id")
        .map("total");
    for (const path of ["lines.product", "subject"]) assert.deepEqual(await counts(path), [0, 1]);
    await assert.rejects(counts("named.product"), failure(QueryError, /objects in a Map/));
  });

  it("can be set, and forget their row when the key changes", async () => {
    const { Order, Product } = await stocked();
    const order = await Order.include("lines.product").byId(1);
    const [first, second] = order.lines;
    first.product_id = 2;
    assert.equal(first.product.loaded, undefined);
    const product = await Product.byId(1);
    second.product.set(product);
    assert.equal(second.product.loaded, product);
    await order.save();
    assert.deepEqual(
      (await Order.byId(1)).lines.map(({ product_id }) => product_id),
      [2, 1],
    );
  });

  it("read from the database of their row", async () => {
    const { Order } = await stocked();
    const other = test.client.db(`${test.name}_other`);
    try {
      await other.collection("orders").insertOne({ _id: 1, lines: [{ p: 1 }] });
      await other.collection("products").insertOne({ _id: 1, price: 77 });
      const order = await connect().withDatabase(other.databaseName, () => Order.byId(1));
      assert.equal((await order.lines[0].product.one()).price, 77);
    } finally {
      await other.dropDatabase();
    }
  });

  it("let a variant's own getter take the place of its base's", async () => {
    const { Maker, Product } = await stocked();
    class Note extends Model.define("notes", { _id: Number, ref: Number }, { discriminator: "kind" }) {
      get about() {
        return belongsTo(this, Product, "ref");
      }
    }
    class Memo extends Note.extend({}) {
      static {
        this.variant("memo");
      }
      get about() {
        return belongsTo(this, Maker, "ref");
      }
    }
    await Note.create([
      { _id: 1, ref: 2 },
      { _id: 2, ref: 2, kind: "memo" },
    ]);
    await Memo.create({ _id: 3, ref: 1 });
    const notes = await Note.include("about").asc("_id").all();
    assert.deepEqual(
      notes.map(({ about }) => about.loaded?.constructor),
      [Product, undefined, Maker],
    );
    assert.deepEqual(ids(await Note.find().whereHas("about").all()), [1, 3]);
  });

  it("refuse a wrong name, a getter that reads its object, a hasMany, and a key that the role cannot read", async () => {
    const { Order, Line, Product } = await stocked();
    assert.throws(
      () => Order.include("lines.prodcut"),
      failure(QueryError, /Line has no relation "prodcut".*"product"/),
    );
    assert.throws(() => Order.include("subjekt"), failure(QueryError, /no relation "subjekt".*"subject"/));
    assert.throws(() => Order.include("lines.similar"), failure(QueryError, /reads its own row's "product_id"/));
    assert.throws(() => Order.find().join("lines.product"), failure(QueryError, /relation of embedded objects/));
    assert.throws(() => hasMany(new Line(), Product, "maker_id"), failure(ConfigError, /but no hasMany/));
    class Vault extends Model.define("vaults", { lines: { type: [Line], read: "admin" } }) {}
    await assert.rejects(
      withRole("user", () => Vault.find().whereHas("lines.product").count()),
      AccessError,
    );
  });
});

describe("the relations of embedded objects and of variants, in sharded collections", () => {
  const test = useDatabase({ cluster: true });

  it("reach the rows of every shard", async () => {
    const models = shop({ shardKey: { zone: 1 } });
    await connect().sync([models.Order, models.Product]);
    await splitAtM(test, "zone", "orders", "products");
    await agreesWithMemory(test, models, 2);
  });
});
