import assert from "node:assert/strict";
import { inspect } from "node:util";
import { connect, hasMany, Model, ObjectId, parentOf, withRole } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";

class Size extends Model.embedded({ width: { type: Number, min: 0 } }) {}

class Line extends Model.embedded({
  sku: { type: String, required: true, uppercase: true, tags: ["card"] },
  qty: { type: Number, default: 1, min: 1, as: "q" },
  price: Number,
  size: Size,
  secret: { type: String, hidden: true },
}) {
  static {
    this.virtual("label", {
      needs: ["sku"],
      get() {
        return this.sku.toLowerCase();
      },
    });
    this.validate((line, check) => line.qty === 13 && check.add("qty", "is unlucky"));
  }
  seen = 0;
  total() {
    return this.qty * (this.price ?? 0);
  }
  set dozens(count) {
    this.qty = count * 12;
  }
}

const FIELDS = { note: String, lines: [Line], gift: Line, box: { rows: [[Line]] }, byName: { type: Map, of: Line } };

describe("an embedded class", () => {
  const test = useDatabase({ replicaSet: true });
  const orders = () => test.native.collection("orders");
  const row = () => orders().findOne({}, { projection: { _id: 0, _version: 0 } });
  let Order;
  beforeEach(() => (Order = class Order extends Model.define("orders", FIELDS) {}));

  const everywhere = (make) => ({ lines: [make()], gift: make(), box: { rows: [[make()]] }, byName: { a: make() } });
  const linesIn = (order) => [order.lines[0], order.gift, order.box.rows[0][0], order.byName.get("a")];
  const PATHS = ["lines.0", "gift", "box.rows.0.0", "byName.a"];

  const ROUTES = {
    create: (values) => Order.create(values),
    "an instance's update": async (values) => (await Order.create({})).update(values),
    "writes to _": async (values) => {
      const order = await Order.create({});
      Object.assign(order._, values);
      await order.save();
    },
    "a save of values": (values) => Order.save({ _id: new ObjectId(), ...values }),
    upsert: (values) => Order.upsert({}, { $set: values }),
    modify: (values) => Order.modify({}, { $setOnInsert: values }, { upsert: true }),
    replace: (values) => Order.replace({}, values, { upsert: true }),
    bulk: (values) => Order.bulk([{ updateOne: { filter: {}, update: { $set: values }, upsert: true } }]),
    "a transaction": (values) => connect().transaction(() => Order.create(values)),
    "a role": (values) => withRole("user", () => Order.create(values)),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`takes plain values and instances at any depth through ${route}, and stores plain objects`, async () => {
      for (const make of [() => ({ sku: "a", price: "2" }), () => new Line({ sku: "a", price: 2 })]) {
        await write(everywhere(make));
        assert.deepEqual(
          await row(),
          everywhere(() => ({ sku: "A", q: 1, price: 2 })),
        );
        await orders().deleteMany();
      }
    });

    it(`reports faults on their full paths through ${route}`, async () => {
      for (const [wrong, path] of [
        [{ qty: 0 }, "qty"],
        [{ qty: 13 }, "qty"],
        [{ sku: undefined }, "sku"],
        [{ size: { width: -1 } }, "size.width"],
        [{ prise: 1 }, "prise"],
      ]) {
        await refusedAt(write(everywhere(() => ({ sku: "a", ...wrong }))), ...PATHS.map((at) => `${at}.${path}`));
      }
      await refusedAt(write({ gift: "a" }), "gift");
      assert.equal(await orders().countDocuments({ gift: { $exists: true } }), 0);
    });

    it(`gives its setters their values through ${route}`, async () => {
      await write({ gift: { sku: "a", dozens: 2 } });
      assert.deepEqual(await row(), { gift: { sku: "A", q: 24 } });
    });

    it(`is the this of its defaults through ${route}`, async () => {
      const code = {
        type: String,
        default() {
          return `${this.sku}!`;
        },
      };
      Order = Model.define("orders", { lines: [Model.embedded({ sku: String, code })] });
      await write({ lines: [{ sku: "a" }] });
      const order = await Order.one();
      order.lines.push({ sku: "b" });
      order.lines[2] = { sku: "c" };
      await order.save();
      await Order.update({}, { $push: { lines: { sku: "d" } } });
      assert.deepEqual(
        (await row()).lines.map((line) => line.code),
        ["a!", "b!", "c!", "d!"],
      );
    });
  }

  describe("in a stored row", () => {
    let order;
    beforeEach(async () => {
      await orders().insertOne(everywhere(() => ({ sku: "A", q: 2, price: 3, secret: "s", old: true })));
      order = await Order.one();
    });

    it("is read as instances, which know what holds them", async () => {
      const READS = [
        order,
        await Order.modify({}, { $set: { note: "x" } }),
        await Order.omit("lines.secret").one(),
        await connect().pin(() => Order.one().then(() => Order.one()), { cache: true }),
        await Order.create({ ...(await Order.lean().one()), _id: undefined }),
        await (await Order.one()).reload(),
      ];
      for (const read of READS) {
        for (const line of linesIn(read)) {
          assert.deepEqual([line instanceof Line, line.total(), line.label, line.seen], [true, 6, "a", 0]);
          assert.equal(parentOf(line), read);
        }
        assert.equal(read.changed(), false);
      }
      order.gift = { sku: "b", size: { width: 1 } };
      assert.equal(parentOf(order.gift.size), order.gift);
      assert.equal(parentOf(new Line()), undefined);
      assert.throws(() => parentOf({}), { code: "QUERY" });
    });

    it("is saved by what changed", async () => {
      order.lines[0].qty = "5";
      order.lines[0].seen++;
      order.gift.dozens = 1;
      order.byName.get("a").price = undefined;
      order.box.rows[0].push({ sku: "b" });
      assert.deepEqual([order.changed("lines.0.qty"), order.was("gift.qty")], [true, 2]);
      const commands = await test.commands(() => order.save());
      assert.deepEqual(commands.find(({ name }) => name === "update").command.u, {
        $set: { "lines.0.q": 5, "gift.q": 12 },
        $unset: { "byName.a.price": "" },
        $push: { "box.rows.0": { $each: [{ sku: "B", q: 1 }] } },
      });
      assert.deepEqual(await test.commands(() => order.save()), []);
    });

    it("keeps its identity and what is not declared as it moves", async () => {
      const [first] = order.lines;
      order.lines.unshift({ sku: "b" });
      order.lines.splice(1, 0, new Line({ sku: "c" }));
      assert.deepEqual(
        order.lines.map((line) => line.total()),
        [0, 0, 6],
      );
      order.lines[0] = { sku: "d" };
      await order.save();
      assert.deepEqual([order.lines[0] instanceof Line, order.lines[2] === first], [true, true]);
      assert.deepEqual(
        (await row()).lines.map(({ old }) => old),
        [undefined, undefined, true],
      );
    });

    it("is taken as it is while nothing holds it", async () => {
      const empty = await Order.create({});
      (empty.gift ??= new Line({ sku: "a" })).qty = 4;
      assert.deepEqual((await Order.lean().byId(await empty.save())).gift, { sku: "A", qty: 4 });
      order.gift = order.lines[0];
      assert.notEqual(order.gift, order.lines[0]);
    });

    it("is copied when another holder takes it", async () => {
      const other = new Order({ lines: [], gift: order.gift });
      other.lines.push(order.gift);
      other.lines[0].qty = other.gift.qty = 9;
      assert.deepEqual([order.changed(), parentOf(order.gift) === order], [false, true]);
    });

    it("is plain under lean, and has its virtuals but no hidden field in JSON and logs", async () => {
      assert.deepEqual((await Order.lean().one()).gift, { sku: "A", qty: 2, price: 3, secret: "s" });
      assert.deepEqual((await Order.lean({ hidden: false }).one()).byName, { a: { sku: "A", qty: 2, price: 3 } });
      const json = { sku: "A", qty: 2, price: 3, label: "a" };
      assert.deepEqual(order.toJSON(), { _id: order._id, ...everywhere(() => json) });
      assert.deepEqual(JSON.parse(JSON.stringify(order.lines)), [json]);
      assert.deepEqual(order.toJSON({ tag: ["card", "other"] }).lines, [{ sku: "A" }]);
      assert.equal(inspect(order.gift), "Line { sku: 'A', qty: 2, price: 3 }");
      assert.doesNotMatch(inspect(order, { depth: 9 }), /secret/);
    });

    it("leaves a virtual out of JSON if what it needs was not loaded", async () => {
      assert.deepEqual((await Order.find().fields("gift.qty").one()).toJSON().gift, { qty: 2 });
    });

    it("compares by its values", async () => {
      const again = await Order.one();
      assert.deepEqual([again, again.gift], [order, order.gift]);
      again.gift.qty++;
      assert.notDeepEqual(again, order);
      assert.notDeepEqual(again.gift, order.gift);
    });

    it("is cast in filters and operators, where its rules run only for a whole object", async () => {
      assert.equal(await Order.count({ lines: { $elemMatch: { sku: "a", qty: "2" } }, "byName.a.qty": "2" }), 1);
      await refusedAt(Order.update({}, { $push: { lines: { sku: "a", qty: 13 } } }), "lines.qty");
      await refusedAt(Order.update({}, { $set: { "gift.qty": 0 } }), "gift.qty");
      await Order.update({}, { $set: { "gift.qty": 13 }, $push: { lines: new Line({ sku: "b" }) } });
      await Order.update({}, { $pull: { lines: { sku: "a" } } });
      assert.deepEqual([(await row()).gift.q, (await row()).lines], [13, [{ sku: "B", q: 1 }]]);
      assert.equal(await Order.count({ lines: new Line({ sku: "b" }) }), 1);
    });

    it("is unsaved again after a rollback", async () => {
      order.gift.qty = 7;
      const failing = connect().transaction(() => order.save().then(() => Promise.reject(new Error("no"))));
      await assert.rejects(failing, /no/);
      await order.save();
      assert.deepEqual([order.gift.total(), (await row()).gift.q], [21, 7]);
    });

    it("comes back from history, feeds and includes, and is plain in a copy", async () => {
      Order.versioned();
      class Shop extends Model.define("shops", {}) {
        get orders() {
          return hasMany(this, Order, "shop_id");
        }
      }
      Order.field("shop_id", ObjectId);
      Shop.embeds(Order, { at: "last", fields: ["gift"] });
      const shop = await Shop.create({ last: order });
      const feed = await Order.watch();
      await Order.update({}, { $set: { shop_id: shop._id, "gift.qty": 4 } });
      for await (const { document } of feed) {
        assert.equal(document.gift.total(), 12);
        break;
      }
      const found = await Shop.include("orders").one();
      assert.equal(found.orders.loaded[0].gift.total(), 12);
      assert.deepEqual(found.toJSON().last.gift, { sku: "A", qty: 4, price: 3 });
      assert.deepEqual((await Shop.include("orders").lean().one()).orders[0].gift, found.last.gift);
      assert.equal((await Order.restore(order._id)).gift.total(), 6);
    });
  });

  it("checks types alone with validate: false", async () => {
    await new Order({ gift: { qty: 13 } }).save({ validate: false });
    await refusedAt(new Order({ gift: { qty: "x" } }).save({ validate: false }), "gift.qty");
    assert.equal(await orders().countDocuments(), 1);
  });

  it("waits for an async rule, which may ask its parent", async () => {
    const Part = Model.embedded({ code: String }).validate(async (part, check) => {
      await Promise.resolve();
      if (check.present("code") && parentOf(part).strict) check.matches("code", "slug");
    });
    const Kit = Model.define("kits", { strict: Boolean, parts: [Part] });
    await refusedAt(Kit.create({ strict: true, parts: [{}, { code: "A B" }] }), "parts.0.code", "parts.1.code");
  });

  it("runs its rules on an object of which a part is guarded or was not loaded", async () => {
    const Part = Model.embedded({ qty: Number, cost: { type: Number, read: "admin" } }).validate((part, check) => {
      check.present("cost");
      if (part.qty > parentOf(part).most) check.add("qty", "is too many");
    });
    const Kit = Model.define("kits", { most: Number, part: Part });
    await Kit.create({ most: 1, part: { cost: 1 } });
    await refusedAt((await Kit.omit("part.cost").one()).update({ part: { qty: 2 } }), "part.qty");
    await withRole("user", async () => {
      await refusedAt((await Kit.one()).update({ part: { qty: 2 } }), "part.qty");
      await refusedAt(Kit.replace({}, { most: 1, part: { qty: 2 } }), "part.qty");
    });
  });

  it("keeps to levels and immutable", async () => {
    class Pay extends Model.embedded({
      ref: { type: String, immutable: true },
      fee: { type: Number, default: 2, read: "admin", write: "admin" },
      note: String,
    }) {
      cost() {
        return this.fee;
      }
    }
    const Bill = Model.define("bills", { pays: [Pay], last: Pay });
    const bill = await Bill.create({ pays: [{ ref: "a", fee: 5 }], last: { ref: "a", fee: 5 } });
    await withRole("user", async () => {
      for (const seen of [bill, await Bill.one()]) {
        assert.deepEqual([seen.last.cost(), seen.toJSON().pays[0]], [undefined, { ref: "a" }]);
        assert.doesNotMatch(inspect(seen.last), /fee/);
        assert.equal(parentOf(seen.last), seen);
        seen.pays.push(new Pay({ ref: "b" }));
        await seen.update({ last: { ref: "a", note: "n" } });
      }
      await assert.rejects(Bill.create({ last: new Pay({ fee: 1 }) }), { code: "ACCESS" });
    });
    const { pays, last } = await bill.reload();
    assert.deepEqual([...pays.map(({ fee }) => fee), last.fee], [5, 2, 2, 5]);
    pays[0].ref = "x";
    await refusedAt(bill.save(), "pays.0.ref");
    await refusedAt(Bill.update({}, { $set: { last: { ref: "x" } } }), "last.ref");
  });

  it("has its indexes and its validator", async () => {
    const Kit = Model.define("kits", { part: Model.embedded({ code: { type: String, unique: true }, size: Size }) });
    await connect().sync([Kit], { validators: true });
    await Kit.create([{ part: { code: "a" } }, {}, {}]);
    await refusedAt(Kit.create({ part: { code: "a" } }), "part.code");
    await assert.rejects(test.native.collection("kits").insertOne({ part: { size: { width: -1 } } }), { code: 121 });
  });

  it("can be extended", async () => {
    class Wrapped extends Line.extend({ paper: String }) {}
    const Gift = Model.define("gifts", { line: Wrapped });
    assert.equal((await Gift.create({ line: { sku: "a", price: 2, paper: "red" } })).line.total(), 2);
    await refusedAt(Gift.create({ line: { sku: "a", qty: 13 } }), "line.qty");
    await refusedAt(Order.create({ gift: new Wrapped({ sku: "a", paper: "red" }) }), "gift.paper");
  });

  it("refuses wrong values in its constructor", () => {
    assert.throws(() => new Line({ skuu: "a" }), { code: "VALIDATION", message: /Did you mean "sku"/ });
    assert.throws(() => new Line("a"), { code: "VALIDATION" });
  });

  const used = (type) => Model.define("rows", { type });
  for (const [declare, message] of [
    [() => Model.embedded("lines"), /Model.embedded\(\{ name: String \}\)/],
    [() => Model.embedded({}, { timestamps: true }), /timestamps/],
    [() => Model.embedded({ toJSON: String }), /as: "toJSON"/],
    [() => Size.extend({}).variant("a"), /option discriminator/],
    [() => Size.validate(1), /function/],
    [
      () =>
        used(
          class extends Size {
            width = 1;
          },
        ),
      /hides the field/,
    ],
    [() => used(Model.define("others", {})), /embedded class/],
  ])
    it(`says ${message} of a wrong declaration`, () => assert.throws(declare, { code: "CONFIG", message }));
});

describe("the variants of an embedded class", () => {
  const test = useDatabase();
  class Shape extends Model.embedded({ name: String }, { discriminator: "kind" }) {}
  class Circle extends Shape.extend({ r: { type: Number, required: true }, size: { type: Number, min: 1 } }) {
    static {
      this.variant("circle");
    }
  }
  class Square extends Shape.extend({
    size: { type: Number, default: 5, max: 9, tags: ["card"] },
    key: { type: String, read: "admin" },
  }) {
    static {
      this.variant("square");
    }
  }
  class Drawing extends Model.define("drawings", { shapes: [Shape], main: Shape, sun: Circle }) {}
  const drawings = () => test.native.collection("drawings");
  const row = () => drawings().findOne({}, { projection: { _id: 0 } });
  const classesOf = (shapes) => shapes.map((shape) => shape.constructor.name);

  it("are stored with their marks, and load as their classes, in part too", async () => {
    await Drawing.create({ shapes: [new Circle({ r: 1 }), { kind: "square" }, { name: "a" }] });
    assert.deepEqual((await row()).shapes, [{ kind: "circle", r: 1 }, { kind: "square", size: 5 }, { name: "a" }]);
    for (const scope of [Drawing.find(), Drawing.find().fields("shapes.r"), Drawing.omit("shapes.kind")]) {
      const { shapes } = await scope.one();
      assert.deepEqual([classesOf(shapes), shapes[0].r], [["Circle", "Square", "Shape"], 1]);
    }
    assert.deepEqual((await Drawing.one()).toJSON({ tag: "card" }).shapes, [{}, { size: 5 }, {}]);
  });

  it("get their defaults and their marks in a stored row", async () => {
    const drawing = await Drawing.create({ shapes: [] });
    drawing.shapes[0] = { kind: "square" };
    await drawing.update({ main: { kind: "square" }, sun: { r: 1 } });
    const square = { kind: "square", size: 5 };
    assert.deepEqual(await row(), { shapes: [square], main: square, sun: { kind: "circle", r: 1 } });
  });

  it("are each checked as their class", async () => {
    const shapes = [{ kind: "circle" }, { kind: "square", r: 1 }, { kind: "oval" }];
    await refusedAt(Drawing.create({ shapes }), "shapes.0.r", "shapes.1.r", "shapes.2.kind");
    await refusedAt(Drawing.update({}, { $push: { shapes: shapes[0] } }), "shapes.r");
    await refusedAt(Drawing.update({}, { $set: { main: shapes[2] } }), "main.kind");
    await refusedAt(Drawing.create({ sun: { kind: "square", r: 1 } }), "sun.kind");
  });

  it("change as a whole, and never by the mark alone", async () => {
    const drawing = await Drawing.create({ main: { kind: "circle", r: 1 } });
    await refusedAt(Drawing.update({}, { $set: { "main.kind": "square" } }), "main.kind");
    await refusedAt(Drawing.update({}, { $rename: { "main.name": "main.kind" } }), "main.kind");
    await refusedAt(Drawing.update({}, [{ $set: { "main.kind": "square" } }]), "main.kind");
    await drawing.update({ main: new Square() });
    assert.deepEqual(await row(), { main: { kind: "square", size: 5 } });
  });

  it("take an operator on a field that suits each variant that has it", async () => {
    await Drawing.create({ main: { kind: "square" } });
    for (const size of [0, 10, "x"]) await refusedAt(Drawing.update({}, { $set: { "main.size": size } }), "main.size");
    await Drawing.update({}, { $set: { "main.size": "2" } });
    await Drawing.update({}, { $inc: { "main.size": -1 } });
    assert.equal((await row()).main.size, 1);
  });

  it("keep all of an object whose mark is unknown", async () => {
    await drawings().insertOne({ shapes: [{ kind: "oval", a: 1 }, { kind: "square" }] });
    const drawing = await Drawing.one();
    drawing.shapes.reverse()[1].name = "x";
    await drawing.save();
    assert.deepEqual((await row()).shapes, [{ kind: "square" }, { kind: "oval", a: 1, name: "x" }]);
  });

  it("keep a variant's levels", async () => {
    const loaded = await Drawing.create({ main: { kind: "square", key: "k" } });
    await withRole("user", async () => {
      for (const drawing of [loaded, await Drawing.one()]) {
        assert.deepEqual(drawing.toJSON().main, { kind: "square", size: 5 });
        await assert.rejects(drawing.update({ main: { kind: "circle", r: 1 } }), { code: "ACCESS" });
      }
    });
    assert.equal((await row()).main.key, "k");
  });

  it("have a validator that goes by the mark", async () => {
    await connect().sync([Drawing], { validators: true });
    await drawings().insertOne({ main: null, shapes: [{ kind: "oval" }, { kind: "square" }] });
    await assert.rejects(drawings().insertOne({ shapes: [{ kind: "circle" }] }), { code: 121 });
  });

  it("are defined before the base is a type, except by a hot reload", () => {
    const Base = Model.embedded({}, { discriminator: "kind" });
    const define = (mark) => class Dot extends Base.extend({}) {}.variant(mark);
    define("dot");
    const Row = Model.define("rows", { one: Base });
    assert.throws(() => define("late"), { code: "CONFIG", message: /Define the variants first/ });
    const Reloaded = define("dot");
    assert.ok(new Row({ one: { kind: "dot" } }).one instanceof Reloaded);
  });
});
