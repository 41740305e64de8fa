import assert from "node:assert/strict";
import {
  AccessError,
  belongsTo,
  configure,
  connect,
  hasMany,
  Model,
  ObjectId,
  QueryError,
  withRole,
} from "../../../lib";
import { useDatabase } from "../../support";

function shops() {
  class City extends Model.define("cities", { name: String }) {}
  class Shop extends Model.define("shops", {
    name: { type: String, as: "nm" },
    sales: BigInt,
    key: { type: String, hidden: true },
    fee: { type: Number, read: "admin" },
    notes: { type: Map, of: { text: String, secret: { type: String, hidden: true } } },
    city_id: ObjectId,
  }) {
    get city() {
      return belongsTo(this, City, "city_id");
    }
    get products() {
      return hasMany(this, Product, "shop_id");
    }
  }
  class Product extends Model.define("products", {
    title: String,
    price: Number,
    shop_id: { type: ObjectId, index: true },
  }) {
    get shop() {
      return belongsTo(this, Shop, "shop_id");
    }
  }
  class Order extends Model.define("orders", { lines: [{ product_id: ObjectId, qty: Number }] }) {}
  return { City, Shop, Product, Order };
}

describe("join, withCount and a sort by a relation", () => {
  const test = useDatabase({ replicaSet: true });
  let City, Shop, Product, Order, products;
  const titles = (rows) => rows.map(({ title }) => title).join("");
  const stagesOf = async (read) => {
    const [{ pipeline }] = (await test.commands(read))
      .map(({ command }) => command)
      .filter(({ aggregate }) => aggregate);
    return pipeline.map((stage) => Object.keys(stage)[0]).join(" ");
  };

  beforeEach(async () => {
    ({ City, Shop, Product, Order } = shops());
    await connect().sync([Product]);
    const cities = await City.create([{ name: "Laval" }, { name: "Alma" }]);
    const notes = { a: { text: "t", secret: "s" } };
    const [ada, zoe] = await Shop.create(
      ["Ada", "Zoe"].map((name, place) => ({ name, sales: 5n, key: "k", fee: 1, notes, city_id: cities[place]._id })),
    );
    const sellers = [zoe, ada, zoe, undefined];
    products = await Product.create(
      [..."abcd"].map((title, price) => ({ title, price, shop_id: sellers[price]?._id })),
    );
  });

  it("gives plain rows whose related paths later links can use", async () => {
    const rows = await Product.find()
      .fields("title")
      .join("shop")
      .where({ "shop.sales": "5" })
      .desc("shop.name")
      .asc("title")
      .all();
    assert.equal(titles(rows), "acb");
    const { _id, city_id } = rows[0].shop;
    assert.deepEqual(rows[0].shop, { _id, name: "Zoe", sales: 5n, fee: 1, notes: { a: { text: "t" } }, city_id });
    const byShop = await Product.find()
      .join("shop")
      .group("shop.name", { sum: { $sum: "$price" } })
      .asc("sum")
      .all();
    assert.deepEqual(
      byShop.map(({ shop, sum }) => [shop.name, sum]),
      [
        ["Ada", 1],
        ["Zoe", 2],
        [null, 3],
      ],
    );
  });

  it("joins after any stage by a key, and on a plain collection", async () => {
    const [a, b] = products.map(({ _id }) => _id);
    await Order.create([
      {
        lines: [
          { product_id: b, qty: 1 },
          { product_id: a, qty: 2 },
        ],
      },
      { lines: [{ product_id: a, qty: 3 }] },
    ]);
    const sold = Order.find()
      .unwind("lines")
      .group("lines.product_id", { sold: { $sum: "$lines.qty" } });
    const rows = await sold
      .join("product", Product, "lines.product_id", (rows) => rows.join("shop"))
      .desc("sold")
      .all();
    assert.deepEqual(
      rows.map(({ product, sold }) => [product.title, product.shop.name, sold]),
      [
        ["a", "Zoe", 5],
        ["b", "Ada", 1],
      ],
    );
    assert.equal(titles((await Order.find().join("products", Product, "lines.product_id").first()).products), "ba");
    const plain = await connect().collection("products").where({ title: "b" }).join("shop", Shop, "shop_id").one();
    assert.equal(plain.shop.name, "Ada");
  });

  it("has a hidden field only where it is named, and obeys roles at both ends", async () => {
    const shopOf = async (narrow?) => (await Product.where({ title: "b" }).join("shop", narrow).one()).shop;
    assert.deepEqual(Object.keys(await shopOf((shop) => shop.fields("key"))), ["_id", "key"]);
    assert.equal((await shopOf((shop) => shop.withFields("key"))).key, "k");
    assert.throws(() => Product.find().asc("shop.key"), /"key" of Shop is hidden/);
    await withRole("user", async () => {
      assert.equal("fee" in (await shopOf((shop) => shop.withFields("fee"))), false);
      await assert.rejects(
        shopOf((shop) => shop.where({ fee: 1 })),
        AccessError,
      );
      await assert.rejects(Product.find().asc("shop.fee").all(), AccessError);
      assert.equal((await Shop.find().join("products").asc("name").one()).products.length, 1);
    });
  });

  it("narrows by whereHas, counts and sorts inside a join and an include", async () => {
    const having = (shop) => shop.whereHas("products", (rows) => rows.where({ price: 2 })).withCount("products", "n");
    const rows = await Product.asc("title").join("shop", having).all();
    assert.deepEqual(
      rows.map(({ shop }) => shop?.n),
      [2, undefined, 2, undefined],
    );
    const included = await Product.asc("title")
      .include({ shop: (shop) => shop.withCount("products", "n") })
      .all();
    assert.deepEqual(
      included.map(({ shop }) => shop.loaded?.n),
      [2, 1, 2, undefined],
    );
    const limited = await Shop.asc("name")
      .include({ products: (rows) => rows.asc("shop.name", "price").limit(1) })
      .all();
    assert.deepEqual(
      limited.map((shop) => titles(shop.products.loaded)),
      ["b", "a"],
    );
  });

  it("keeps a scope's usual rows under a count, in every form", async () => {
    const counted = Shop.find().withCount("products", "n").desc("n");
    const shop = await counted.first();
    assert.deepEqual([shop.name, shop.n, shop.toJSON().n, (await counted.last()).n], ["Zoe", 2, 2, 1]);
    await shop.update({ name: "Zed" });
    assert.equal("n" in (await test.native.collection("shops").findOne({ _id: shop._id }))!, false);
    assert.deepEqual(await counted.lean().fields("name").one(), { _id: shop._id, name: "Zed", n: 2 });
    assert.deepEqual([await counted.map("n"), await counted.sum("n"), await counted.count()], [[2, 1], 3, 2]);
    assert.deepEqual(await counted.stage({ $match: { n: 1 } }).map("name"), ["Ada"]);
    await assert.rejects(counted.where({ n: 1 }).all(), /worked out after the filter/);
    await assert.rejects(counted.watch(), /Leave them out of a feed/);
    assert.throws(() => counted.withCount("products", "name"), /cannot be called "name"/);
  });

  it("sorts through two relations, and writes in that order", async () => {
    const sorted = Product.where({ shop_id: { $ne: null } })
      .asc("shop.city.name", "shop.name")
      .desc("price");
    assert.deepEqual([titles(await sorted.all()), titles([await sorted.last()])], ["cab", "b"]);
    assert.deepEqual((await sorted.limit(2).distinct("title")).sort(), ["a", "c"]);
    assert.equal(await stagesOf(() => sorted.all()), "$match $set $lookup $set $unset $sort $project");
    assert.equal((await sorted.limit(2).updateAll({ $inc: { price: 10 } })).modified, 2);
    assert.deepEqual(
      [(await sorted.removeOne()).title, (await sorted.modify({ $set: { price: 0 } })).title],
      ["c", "a"],
    );
    assert.deepEqual(await Product.asc("title").map("price"), [0, 1, 3]);
  });

  it("puts filters and a limit before the join, and counts without it", async () => {
    const joined = Product.find().join("shop", (shop) => shop.fields("sales"));
    assert.equal(
      await stagesOf(() => joined.where({ price: 1 }).desc("price").limit(1).all()),
      "$match $sort $limit $set $lookup $set",
    );
    assert.equal(
      await stagesOf(() => joined.where({ "shop.sales": 5n }).limit(1).all()),
      "$set $lookup $set $match $limit",
    );
    assert.match(
      await stagesOf(() => joined.asc("price").paginate({ total: false })),
      /\$skip \$limit \$set \$lookup \$set$/,
    );
    assert.equal(await stagesOf(() => joined.count()), "$count");
    assert.match(await stagesOf(() => Shop.limit(1).withCount("products", "n").all()), /^\$limit \$lookup/);
  });

  it("uses the related side's index, and loads no related row for a count", async () => {
    const lookupIn = (plan) => plan.stages?.find((stage) => stage.$lookup);
    const narrow = (rows) => rows.where({ price: { $gte: 0 } });
    const joined = lookupIn(await Shop.find().join("products", narrow).explain());
    assert.deepEqual([joined.indexesUsed, Number(joined.collectionScans)], [["shop_id_1"], 0]);
    const counted = lookupIn(await Shop.find().withCount("products", "n").explain());
    assert.deepEqual([counted.indexesUsed, Number(counted.totalDocsExamined)], [["shop_id_1"], 0]);
    assert.deepEqual(lookupIn(await Product.find().join("shop").explain()).indexesUsed, ["_id_"]);
  });

  it("is cached by what the related model's hooks have let through, and sees a transaction's own rows", async () => {
    Shop.before("filter", (filter, { context }) => void (context.name && (filter.nm = context.name)));
    const first = (name) => Product.find().context({ name }).desc("shop.name").asc("title").one();
    await connect().pin(async () => assert.equal(titles([await first("Ada"), await first("Zoe")]), "ba"), {
      cache: true,
    });
    await connect().transaction(async () => {
      await Product.create({ shop_id: products[1].shop_id });
      assert.deepEqual(await Shop.find().withCount("products", "n").map("n"), [2, 2]);
    });
  });

  it("holds the stages inside a join to the related model's levels, and to soft delete", async () => {
    const lookUp = (from) => (shop) => shop.stage({ $lookup: { from, pipeline: [], as: "all" } });
    await withRole("user", async () => {
      await assert.rejects(Product.find().join("shop", lookUp("shops")).all(), AccessError);
      await assert.rejects(
        Product.find()
          .join("shop", (shop) => shop.group(null, { fees: { $sum: "$fee" } }))
          .all(),
        AccessError,
      );
    });
    await connect().collection("cities").softDelete().remove({ name: "Alma" });
    assert.equal((await Product.find().join("shop", lookUp("cities")).one()).shop.all.length, 1);
  });

  it("refuses to compare text under another collation than the related model's, at any depth", async () => {
    const loose = { collation: { locale: "en", strength: 2 } };
    const named = (shop) => shop.options(loose).join("city", (city) => city.where({ name: "LAVAL" }));
    await assert.rejects(Product.find().options(loose).join("shop", named).all(), /City cannot be joined.*collation/);
    await assert.rejects(Product.find().options(loose).asc("shop.name").all(), /collation/);
    const inner = (shop) => shop.join("city", (city) => city.where({ name: "LAVAL" }));
    await assert.rejects(Product.find().options(loose).join("shop", inner).all(), /City cannot be joined/);
    assert.equal(await Product.find().options(loose).asc("shop.sales").join("shop").count(), 4);
  });

  it("refuses a filter by a count inside a join, and its distinct values", async () => {
    const counted = (shop) => shop.withCount("products", "n").where({ n: 2 });
    await assert.rejects(Product.find().join("shop", counted).all(), /worked out after the filter/);
    await assert.rejects(Product.find().whereHas("shop", counted).all(), /worked out after the filter/);
    await assert.rejects(Shop.find().withCount("products", "n").distinct("n"), /worked out after the filter/);
  });

  it("joins a row or rows by a key of no known type, as its value is an id or a list", async () => {
    const rows = connect().collection("rows");
    await rows.insert([{ ids: [products[2]._id, products[0]._id] }, { ids: products[1]._id }, {}]);
    const found = await rows.asc("_id").join("ids", Product, "ids").map("ids");
    assert.deepEqual([titles(found[0]), found[1].title, found[2]], ["ca", "b", null]);
  });

  it("takes a name from a request as a name", () => {
    for (const name of ["$where", "constructor", "save", "shop.city", { $ne: 1 }])
      for (const call of ["join", "withCount"])
        assert.throws(() => Product.find()[call](name, call === "join" ? undefined : "n"), QueryError);
    for (const path of ["shop.$where", "shop.nmae", "shop.products.title", "shop.city.", `shop.${"x.".repeat(500)}x`])
      assert.throws(() => Product.find().asc(path), QueryError);
    assert.throws(() => Product.find().join("$x", Shop, "shop_id"), QueryError);
    assert.throws(() => Product.find().join("x", Shop, "$shop_id"), QueryError);
  });

  it("refuses what it could not do right", async () => {
    assert.throws(() => Product.find().group("title").join("shop"), /no longer have/);
    assert.throws(() => Product.find().omit("shop_id").join("shop"), /omit it after the join/);
    assert.throws(() => Product.find().fields("title").compute({ a: 1 }).join("shop"), /scope does not load/);
    assert.throws(() => Product.find().join("shop", (shop) => shop.include("city")), /Use join inside it/);
    assert.throws(() => Product.find().join("shop", Shop, "price").join("x", Shop, "shop"), /can never hold/);
    await assert.rejects(
      Product.find()
        .join("shop", (shop) => shop.search("a"))
        .all(),
      /no search/,
    );
    Shop.after("find", () => {});
    await assert.rejects(Product.find().join("shop").all(), /after\("find"\) hook/);

    configure("far", { uri: test.uri });
    const Far = Model.define("shops", {}, { database: "far" });
    await assert.rejects(Product.find().join("far", Far, "shop_id").all(), /in the configuration "far"/);
  });

  it("loads and casts a joined row by its model on a plain collection, and leaves the others as they are", async () => {
    const [{ _id: shop_id }] = await Shop.create([{ name: "Loaded", sales: 5n }]);
    await test.native.collection("shops").updateOne({ _id: shop_id }, { $set: { legacy: "undeclared" } });
    const visits = connect().collection("visits");
    const visit = await visits.insert({ shop_id, from: { page: "home" } });
    const joined = visits
      .find()
      .join("shop", Shop, "shop_id")
      .where({ "shop._id": String(shop_id), "from.page": "home" });
    assert.deepEqual(await joined.all(), [{ ...visit, shop: { _id: shop_id, name: "Loaded", sales: 5n } }]);
    assert.deepEqual(await joined.group("shop.sales", { visits: { $count: {} } }).all(), [
      { shop: { sales: 5n }, visits: 1 },
    ]);
  });

  it("does the same for a plain collection's array of ids", async () => {
    const [{ _id }] = await Shop.create([{ name: "Loaded", sales: 5n }]);
    await connect().insert("tours", [{ ids: [_id] }, { ids: [] }]);
    const joined = connect().find("tours").join("shops", Shop, "ids");
    const shop = { _id, name: "Loaded", sales: 5n };
    assert.deepEqual(await joined.where({ shops: { $ne: [] } }).map("shops"), [[shop]]);
    assert.deepEqual(
      await joined
        .unwind("shops")
        .where({ "shops._id": String(_id) })
        .map("shops"),
      [shop],
    );
  });

  it("keeps a joined row's stamp from a stage of the caller's", async () => {
    class Clerk extends Model.define("clerks", {}, { audit: () => "ada" }) {}
    const { _id } = await Clerk.create({});
    await connect().insert("visits", { by: _id });
    const row = await connect()
      .find("visits")
      .join("clerk", Clerk, "by")
      .stage({ $addFields: { n: 1 } })
      .one();
    assert.deepEqual(row.clerk, { _id, _version: 1 });
  });

  it("keeps a value that a hook may mask out of a scroll's token", async () => {
    Shop.after("find", () => {});
    await assert.rejects(Product.find().asc("shop.name").scroll(), /after\("find"\) hook/);
    assert.equal((await Product.find().asc("shop.name").all()).length, products.length);
  });

  it("refuses a sort by the relation of an embedded object", async () => {
    class Address extends Model.embedded({ city_id: ObjectId }) {
      get city() {
        return belongsTo(this, City, "city_id");
      }
    }
    const Parcel = Model.define("parcels", { to: Address });
    assert.throws(() => Parcel.find().asc("to.city.name"), /"to.city" is a relation of embedded objects/);
  });

  it("counts under a collation, whatever order the related class has", async () => {
    class Item extends Model.define("items", { title: String, store_id: ObjectId }, { sort: { title: 1 } }) {}
    class Store extends Model.define("stores", {}) {
      get items() {
        return hasMany(this, Item, "store_id");
      }
    }
    await (await Store.create({})).items.create({});
    assert.equal(
      (
        await Store.find()
          .options({ collation: { locale: "en" } })
          .withCount("items", "n")
          .one()
      ).n,
      1,
    );
  });

  it("names the way round a row of over 16 MB", async () => {
    await Product.create(
      Array.from({ length: 18 }, () => ({ title: "x".repeat(2 ** 20), shop_id: products[1].shop_id })),
    );
    const joined = Shop.where({ name: "Ada" }).join("products");
    await assert.rejects(joined.all(), { name: "QueryError", message: /16 MB with the rows that were joined.*unwind/ });
    assert.equal(await joined.unwind("products").count(), 19);
  });
});
