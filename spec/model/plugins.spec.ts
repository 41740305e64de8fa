import assert from "node:assert/strict";
import { connect, loadModels, Model, plugin } from "../../lib";
import { folderWith, useDatabase } from "../support";
import { useWarnings } from "../support/warnings";
import { refusedAt } from "./helpers";

const numbered = plugin({
  fields: { number: { type: Number, immutable: true, unique: true } },
  scopes: { latest: (rows) => rows.desc("number") },
  methods: {
    label() {
      return `#${this.number}`;
    },
    get isFirst() {
      return this.number === 1;
    },
  },
  setup(model) {
    model.before("create", async (row, { db, collection }) => {
      const sequence = await db.collection("sequences").modify(collection, { $inc: { last: 1 } }, { upsert: true });
      row.number = sequence.last;
    });
  },
});
const plugins = [numbered];

describe("a plugin", () => {
  const test = useDatabase({ replicaSet: true });
  const warnings = useWarnings();

  it("gives each model its fields, scopes, methods and set-up", async () => {
    class Invoice extends Model.define("invoices", { total: Number }, { plugins: [numbered, plugin({})] }) {}
    class Quote extends Model.define("quotes", {}, { plugins }) {}
    await Invoice.create([{ total: 1 }, { total: 2 }]);
    const invoice = await Invoice.where({ total: { $gt: 0 } })
      .latest()
      .first();
    assert.deepEqual([invoice.label(), invoice.isFirst, (await Quote.create({})).isFirst], ["#2", false, true]);
    assert.deepEqual(invoice.toJSON(), { _id: invoice._id, total: 2, number: 2 });
    await refusedAt(invoice.update({ number: 7 }), "number");
  });

  for (const [name, within] of Object.entries({
    alone: (work) => work(),
    "in pins": (work) => connect().pin(work, { cache: true }),
    "in transactions": (work) => connect().transaction(work),
  })) {
    it(`numbers rows that are made at once, ${name}`, async () => {
      class Invoice extends Model.define("invoices", {}, { plugins }) {}
      await connect().sync([Invoice]);
      const expected = Array.from({ length: 16 }, (_, place) => place + 1);
      await Promise.all(expected.map(() => within(() => Invoice.create({}))));
      assert.deepEqual(await Invoice.asc("number").map("number"), expected);
    });
  }

  it("is set up once for each model of a base, and not again for their subclasses", async () => {
    const seen = [];
    const noting = plugin({ setup: (model) => seen.push(model.collection_name) });
    class Base extends Model.extend({}, { plugins: [noting, numbered] }) {}
    class Invoice extends Base.define("invoices", {}) {}
    class Quote extends Base {
      static {
        this.collection("quotes");
      }
    }
    const made = [await Invoice.extend({}).create({}), await Quote.create({})];
    assert.deepEqual([...seen, ...made.map((row) => row.label())], ["invoices", "quotes", "#1", "#1"]);
  });

  it("can be a variant's alone, or give the discriminator", async () => {
    const kinded = plugin({ fields: { kind: { type: String, index: true } } });
    const Paper = Model.define("papers", {}, { discriminator: "kind", plugins: [kinded] });
    const Invoice = Paper.extend({}, { plugins }).variant("invoice");
    assert.deepEqual([(await Paper.create({})).number, (await Invoice.create({})).number], [undefined, 1]);
  });

  it("can give the field that a copy is kept in", async () => {
    const User = Model.define("users", { name: String });
    class Post extends Model.define("posts", {}, { plugins: [plugin({ fields: { by: { name: String } } })] }) {}
    Post.embeds(User, { at: "by", fields: ["name"] });
    assert.equal((await Post.create({ by: await User.create({ name: "Ada" }) })).by.name, "Ada");
  });

  it("applies to YAML models", async () => {
    const { Bill } = loadModels(folderWith({ "bill.yml": "keys: { total: float }" }), { plugins });
    assert.equal((await Bill.create({})).label(), "#1");
  });

  it("has its collection hooks once after a hot reload, and not at all once it is taken out", async () => {
    let finds = 0;
    const counting = plugin({ setup: (model) => model.before("find", () => void finds++) });
    const load = (options) => class Invoice extends Model.define("reloaded", {}, options) {};
    await load({ plugins: [counting] }).all();
    await load({ plugins: [counting] }).all();
    assert.deepEqual([finds, await warnings()], [2, []]);
    await load({}).all();
    assert.equal(finds, 2);
  });

  it("keeps the collection hooks of two named models that share a collection", async () => {
    const seen = [];
    const [first] = ["A", "B"].map((name) =>
      Model.define(
        "shared",
        {},
        { name, plugins: [plugin({ setup: (m) => m.before("find", () => seen.push(name)) })] },
      ),
    );
    await first.all();
    assert.deepEqual(seen, ["A", "B"]);
  });

  const define = (fields, options = {}) => Model.define("rows", fields, { plugins, ...options });
  const beside = (parts) => define({}, { plugins: [numbered, plugin(parts)] });
  const CLASHES = {
    "two plugins' fields": () => beside({ fields: { number: String } }),
    "two plugins' scopes": () => beside({ scopes: { latest: (rows) => rows } }),
    "two plugins' methods": () => beside({ methods: { label() {} } }),
    "a field and a method": () => beside({ fields: { label: String } }),
    "the model's field": () => define({ number: String }),
    "the model's scope": () => define({}, { scopes: { latest: (rows) => rows } }),
    "a subclass's field": () => define({}).extend({ number: String }).create({}),
    "the model's method": () =>
      class extends define({}) {
        label() {}
      }.create({}),
    "the model's static": () =>
      class extends define({}) {
        static latest() {}
      }.all(),
  };
  for (const [name, declare] of Object.entries(CLASHES)) {
    it(`refuses a clash of ${name}`, async () => {
      await assert.rejects(async () => declare(), { code: "CONFIG", message: /declared twice.*Rename one/ });
      assert.equal(await test.native.collection("rows").countDocuments(), 0);
    });
  }

  for (const [declare, message] of [
    [() => plugin(), /plugin/],
    [() => plugin(() => {}), /object/],
    [() => plugin({ method: {} }), /Did you mean "methods"/],
    [() => plugin({ methods: { a: 1 } }), /Give a function/],
    [() => plugin({ fields: { a: Symbol } }), /Use String/],
    [() => define({}, { plugins: [{ fields: {} }] }), /what plugin\(/],
    [() => define({}, { plugins: [plugin({ scopes: { a: 1 } })] }), /rows => rows.where/],
  ])
    it(`says ${message} of a wrong declaration`, () => assert.throws(declare, { code: "CONFIG", message }));
});
