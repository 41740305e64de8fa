import assert from "node:assert/strict";
import { COMPILE_TIMEOUT, measure } from "./compiler";

const BUDGET = 100_000;
const REPORTS_BUDGET = 100_000;
const MODELS_BUDGET = 450_000;
const JOINS_BUDGET = 100_000;

/** No two share a field type or a query, so the compiler's caches cannot make forty cost what one does. */
const collection = (n: number) => `
  interface Row${n} {
    _id: ObjectId;
    name${n}: string;
    email: string;
    age?: number;
    active: boolean;
    status: "new${n}" | "done${n}";
    created_at: Date;
    tags: string[];
    address: { street${n}: string; city: string; geo: { lat${n}: number; lng: number } };
    orders: { sku${n}: string; quantity: number; price: number }[];
  }
  export async function query${n}(): Promise<string> {
    const rows = await db.collection<Row${n}>("rows${n}")
      .where({ "address.geo.lat${n}": { $gt: ${n} }, "orders.sku${n}": "a", status: "new${n}" })
      .fields("name${n}", "address.city")
      .desc("created_at")
      .all();
    return rows[0].name${n} + rows[0].address.city;
  }`;

/** Fifteen fields, a named scope and two relations, with a query, a create and an update. */
const model = (n: number) => `
  export class Model${n} extends Model.define("rows${n}", {
    name${n}: { type: String, required: true },
    email: { type: String, unique: true },
    age: { type: Number, min: ${n} },
    active: { type: Boolean, default: true },
    status: { type: String, enum: ["new${n}", "done${n}"], default: "new${n}" },
    born: Date,
    tags: [String],
    bio: String,
    score: Number,
    secret: { type: String, hidden: true, read: "admin" },
    extra: Object,
    parent_id: ObjectId,
    friend_ids: [ObjectId],
    address: { street${n}: String, city: String, geo: { lat${n}: Number, lng: Number } },
    orders: [{ sku${n}: String, quantity: Number, price: Number }],
  }, { timestamps: true, scopes: { named: (rows, name: string) => rows.where({ name${n}: name }) } }) {
    get parent() { return belongsTo(this, Model${(n + 19) % 20}, "parent_id"); }
    get children() { return hasMany(this, Model${(n + 1) % 20}, "parent_id"); }
  }
  export async function use${n}(): Promise<string> {
    const made = await Model${n}.create({ name${n}: "a", orders: [{ sku${n}: "a" }] });
    await Model${n}.update(made, { $set: { "address.city": "a" }, $inc: { score: 1 } });
    const [row] = await Model${n}.named("a").where({ "address.geo.lat${n}": { $gt: ${n} } }).include("parent").desc("created_at").all();
    return row.name${n} + (await row.children.named("a").count());
  }`;

/** Six links on a row of the same size. */
const report = (n: number) => `${collection(n).split("export async")[0]}
  export async function report${n}(): Promise<number> {
    const [row] = await db.collection<Row${n}>("rows${n}")
      .where({ active: true })
      .unwind("orders")
      .compute({ paid: { $multiply: ["$orders.quantity", "$orders.price"] }, year: { $year: "$created_at" } })
      .group(["orders.sku${n}", "year"], { paid: { $sum: "$paid" }, buyers: { $addToSet: "$name${n}" } })
      .where({ paid: { $gt: ${n} } })
      .desc("paid")
      .all();
    return row.paid + row.year + row.buyers[0].length + row.orders.sku${n}.length;
  }`;

/** Each call that joins or reports, with callbacks that end in a generic call, and the calls of a service's edge. */
const JOINS = `
  class Shop extends Model.define("shops", { name: String, key: { type: String, hidden: true }, place: Point }) {
    get products() { return hasMany(this, Product, "shop_id"); }
  }
  class Product extends Model.define("products", { title: String, price: Number, shop_id: ObjectId }) {
    get shop() { return belongsTo(this, Shop, "shop_id"); }
  }
  void Product.find().join("shop", (shop) => shop.fields("key")).desc("shop.key").all();
  void Shop.find().join("products", (rows) => rows.omit("price").lean()).all();
  void Product.find().group("shop_id", { total: { $sum: "$price" } }).join("shop", Shop, "shop_id", (shop) => shop.fields("name")).all();
  void Shop.find().withCount("products", "dear", (rows) => rows.where({ price: { $gt: 1 } })).desc("dear").all();
  void Shop.find().near("place", [0, 0], { distance: "metres" }).all();
  void Product.find().facets({ prices: (rows) => rows.bucket("price", [0, 9]), first: (rows) => rows.limit(1).fields("title") });
  void Product.find().window({ total: { $sum: "$price" } }, { order: { price: 1 } }).all();
  void Product.find().asc("shop.name").paginate().then((page) => toJson(page).items[0].title);
  void Product.find().upsertAll([{ title: "Curds" }], { by: "title" });
  void schemaOf(Product, "create", { pick: ["title"] })["~standard"].validate({});`;

describe("the cost of the types", function () {
  this.timeout(COMPILE_TIMEOUT);

  it(`is at most ${BUDGET} instantiations for forty collections with a dotted, projected query each`, function () {
    const { errors, instantiations } = measure(`
      import { connect, type ObjectId } from "poutine";
      const db = connect();
      ${Array.from({ length: 40 }, (_, n) => collection(n)).join("\n")}`);
    this.test!.title += `: ${instantiations}`;
    assert.deepEqual(errors, []);
    assert.ok(instantiations > 40 && instantiations <= BUDGET, `It is ${instantiations}.`);
  });

  it(`is at most ${REPORTS_BUDGET} instantiations for ten pipelines of six links`, function () {
    const { errors, instantiations } = measure(`
      import { connect, type ObjectId } from "poutine";
      const db = connect();
      ${Array.from({ length: 10 }, (_, n) => report(n)).join("\n")}`);
    this.test!.title += `: ${instantiations}`;
    assert.deepEqual(errors, []);
    assert.ok(instantiations > 10 && instantiations <= REPORTS_BUDGET, `It is ${instantiations}.`);
  });

  it(`is at most ${MODELS_BUDGET} instantiations for twenty related models of fifteen fields, each in use`, function () {
    const { errors, instantiations } = measure(`
      import { belongsTo, hasMany, Model, ObjectId } from "poutine";
      ${Array.from({ length: 20 }, (_, n) => model(n)).join("\n")}`);
    this.test!.title += `: ${instantiations}`;
    assert.deepEqual(errors, []);
    assert.ok(instantiations > 20 && instantiations <= MODELS_BUDGET, `It is ${instantiations}.`);
  });

  it(`is at most ${JOINS_BUDGET} instantiations for ten joins, reports and schemas of two models`, function () {
    const { errors, instantiations } = measure(`
      import { belongsTo, hasMany, Model, ObjectId, Point, schemaOf, toJson } from "poutine";
      ${JOINS}`);
    this.test!.title += `: ${instantiations}`;
    assert.deepEqual(errors, []);
    assert.ok(instantiations > 10 && instantiations <= JOINS_BUDGET, `It is ${instantiations}.`);
  });
});
