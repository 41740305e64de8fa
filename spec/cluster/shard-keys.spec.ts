import assert from "node:assert/strict";
import { once } from "node:events";
import { ObjectId } from "mongodb";
import { connect, Model, withContext } from "../../lib";
import { scrollThrough } from "../database/helpers";
import { useDatabase } from "../support";
import { Key, keyStoredAs } from "../support/field-types";
import { rowsByShard, shardByHand, splitAtM, staysOnShard } from "./helpers";

describe("two rows of one _id on two shards", () => {
  const test = useDatabase({ cluster: true });
  const FIELDS = { _id: String, shop: String, text: String, tags: [String], views: Number };

  async function twins(options = {}) {
    class Page extends Model.define("pages", FIELDS, { shardKey: { shop: 1 }, ...options }) {}
    await connect().sync([Page]);
    await splitAtM(test, "shop", "pages", ...(options.versioned ? ["pages.vermongo"] : []));
    for (const shop of ["a", "z"]) await Page.create({ _id: "home", shop, text: shop, tags: ["x"], views: 0 });
    return Page;
  }
  const texts = async () => (await rowsByShard(test, "pages")).map((rows) => rows.map(({ text }) => text));
  const onZ = (work) => staysOnShard(test, 1, ["pages", "pages.vermongo"], work);

  for (const options of [{}, { versioned: true }, { lock: true }, { softDelete: true, timestamps: true }]) {
    it(`saves, reloads and removes one alone, on its own shard, with ${JSON.stringify(options)}`, async () => {
      const Page = await twins(options);
      const loads = [Page.find(), Page.find().fields("text", "tags"), Page.find().omit("shop")];
      for (const [round, scope] of loads.entries()) {
        const page = await scope.where({ shop: "z" }).one();
        page.text = `z${round}`;
        page.tags[0] = `y${round}`;
        await onZ(() => page.save());
        assert.deepEqual(await texts(), [["a"], [`z${round}`]]);
        await onZ(() => page.reload());
        assert.equal(page.text, `z${round}`);
      }

      const page = await Page.where({ shop: "z" }).fields("text").one();
      await onZ(() => Page.update(page, { $inc: { views: 1 } }));
      await page.reload();
      await onZ(() => page.remove());
      assert.deepEqual(await Page.find().map(({ shop, views }) => [shop, views]), [["a", 0]]);
    });
  }

  it("reads the row that findOrCreate has made from its own shard, on a plain collection", async () => {
    await twins();
    const pages = connect().collection("pages");
    await pages.remove({ shop: "z" });
    const make = () => pages.where({ shop: "z", _id: "home" }).fields("text").findOrCreate({ text: "new" });
    await onZ(async () => assert.equal((await make()).row.text, "new"));
  });

  it("goes to one shard by a key whose type is a fieldType", async () => {
    const fields = { ...FIELDS, shop: keyStoredAs(String) };
    class Page extends Model.define("pages", fields, { shardKey: { shop: 1 }, versioned: true }) {}
    await connect().sync([Page]);
    await splitAtM(test, "shop", "pages", "pages.vermongo");
    for (const shop of ["a", "z"]) await Page.create({ _id: "home", shop: new Key(shop), text: shop });
    const ofZ = Page.where({ shop: new Key("z") });
    await onZ(async () => {
      const page = await ofZ.fields("text").one();
      await (await page.update({ text: "saved" })).reload();
      await Page.update(page, { $set: { text: "updated" } });
      await ofZ.where({ _id: "new" }).upsert({ $set: { text: "new" } });
    });
    assert.deepEqual(await texts(), [["a"], ["updated", "new"]]);
    assert.deepEqual((await Page.distinct("shop")).map((shop) => shop.unwrap()).sort(), ["a", "z"]);
  });

  it("keeps both apart in saves that share a command", async () => {
    const Page = await twins();
    const pages = await Page.asc("shop").all();
    await Promise.all(pages.map((page) => page.update({ text: `${page.shop}!` })));
    assert.deepEqual(await texts(), [["a!"], ["z!"]]);
  });

  it("writes only the row that a window has chosen", async () => {
    const Page = await twins();
    await Page.desc("shop")
      .limit(1)
      .updateAll({ $set: { text: "last" } });
    assert.deepEqual(await texts(), [["a"], ["last"]]);
    await Page.asc("shop").limit(1).remove({ all: true });
    assert.deepEqual(await texts(), [[], ["last"]]);
  });

  it("scrolls through both", async () => {
    const Page = await twins();
    const pages = await scrollThrough(Page.find(), 1);
    assert.deepEqual(
      pages
        .flat()
        .map(({ shop }) => shop)
        .sort(),
      ["a", "z"],
    );
  });

  it("gives each its own history under a filter hook, and restores one alone", async () => {
    const Page = await twins({ versioned: true });
    connect()
      .collection("pages")
      .before("filter", (filter, operation) => {
        operation.filter = { $and: [filter, { shop: operation.context.shop }] };
      });
    const as = (shop, work) => withContext({ shop }, work);
    for (const shop of ["a", "z"]) await as(shop, () => Page.update("home", { $set: { text: `${shop}2` } }));
    await onZ(() => as("z", () => Page.update("home", { $set: { text: "z3" } })));

    const history = async (shop) => (await as(shop, () => Page.history("home"))).map(({ text }) => text);
    assert.deepEqual([await history("a"), await history("z")], [["a"], ["z", "z2"]]);
    await onZ(() => as("z", () => Page.restore("home", 1)));
    assert.deepEqual(await texts(), [["a2"], ["z"]]);
    await as("a", () => Page.remove("home"));
    await as("a", () => Page.restore("home"));
    assert.deepEqual(await texts(), [["a2"], ["z"]]);
  });

  it("archives both in one updateAll, and refuses to guess which to restore", async () => {
    const Page = await twins({ versioned: true });
    assert.equal((await Page.updateAll({}, { $inc: { views: 1 } })).modified, 2);
    const archived = await rowsByShard(test, "pages.vermongo");
    assert.deepEqual(
      archived.map((rows) => rows.map(({ text }) => text)),
      [["a"], ["z"]],
    );
    await assert.rejects(Page.restore("home"), { name: "QueryError", message: /shard key/ });
  });

  it("tells a feed of the row that changed", async () => {
    const Page = await twins();
    const feed = await Page.where({ shop: "z" }).watch();
    // A router whose clock is behind may start with the inserts.
    const heard = once(feed, "update");
    for (const shop of ["a", "z"]) await Page.update({ _id: "home", shop }, { $set: { text: `${shop}2` } });
    const [{ id, document }] = await heard;
    assert.deepEqual([id, document.text], ["home", "z2"]);
    await feed.close();
  });

  it("serves a plain collection", async () => {
    const db = connect();
    await db.sync([db.collection("pages").shardKey({ shop: 1 })]);
    await splitAtM(test, "shop", "pages");
    const pages = db.collection("pages");
    for (const shop of ["a", "z"]) await pages.insert({ _id: "home", shop, text: shop });
    await onZ(() => pages.save({ _id: "home", shop: "z", text: "z2" }));
    assert.deepEqual(await texts(), [["a"], ["z2"]]);
  });
});

describe("a model with a shard key, on a cluster", () => {
  const test = useDatabase({ cluster: true });

  it("restores, saves values and updates a counted field", async () => {
    class Shop extends Model.define("shops", { paid: Number }) {}
    const fields = { region: String, shop_id: ObjectId, state: String };
    class Order extends Model.define("orders", fields, { shardKey: { region: 1 }, versioned: true }) {}
    Order.counterCache(Shop, { key: "shop_id", field: "paid", where: { state: "paid" } });
    await connect().sync([Shop, Order]);
    await splitAtM(test, "region", "orders", "orders.vermongo");
    const shop = await Shop.create({});
    const paid = async () => (await shop.reload()).paid;
    const orders = await Order.create(
      ["a", "b", "y", "z"].map((region) => ({ region, shop_id: shop._id, state: "new" })),
    );

    assert.equal((await Order.updateAll({ state: "new" }, { $set: { state: "paid" } })).modified, 4);
    assert.equal(await paid(), 4);
    assert.equal((await Order.restore(orders[3]._id)).state, "new");
    await Order.save({ _id: orders[0]._id, region: "a", shop_id: shop._id, state: "lost" });
    await orders[1].remove();
    assert.equal(await paid(), 1);
    await Order.restore(orders[1]._id);
    assert.deepEqual(await Order.asc("region").map("state"), ["lost", "paid", "paid", "new"]);
    assert.equal(await paid(), 2);
  });

  it("moves a row whose key is edited, and goes on from the new key", async () => {
    class Order extends Model.define(
      "orders",
      { shop: String, total: Number },
      { shardKey: { shop: 1 }, versioned: true },
    ) {}
    await connect().sync([Order]);
    await splitAtM(test, "shop", "orders", "orders.vermongo");
    const order = await Order.create({ shop: "a", total: 1 });
    await order.update({ shop: "z" });
    await staysOnShard(test, 1, ["orders"], () => order.update({ total: 2 }));
    assert.deepEqual(
      (await rowsByShard(test, "orders")).map((rows) => rows.map(({ total }) => total)),
      [[], [2]],
    );
    assert.deepEqual(
      (await Order.history(order._id)).map(({ shop }) => shop),
      ["a", "z"],
    );
  });

  it("finds a row that lacks its key, and one with a nested or renamed key", async () => {
    const fields = { place: { city: { type: String, as: "c" } }, total: Number };
    class Order extends Model.define("orders", fields, { shardKey: { "place.city": 1 } }) {}
    await connect().sync([Order]);
    await splitAtM(test, "place.c", "orders");
    await Order.create([{ total: 1 }, { place: { city: "québec" }, total: 1 }]);
    for (const [shard, order] of (await Order.asc("place.city").fields("total").all()).entries())
      await staysOnShard(test, shard, ["orders"], () => order.update({ total: 2 }));
    assert.deepEqual(await Order.map("total"), [2, 2]);
  });

  it("keeps history where _id is a part of the key", async () => {
    const notes = connect().collection("notes").shardKey({ shop: 1, _id: "hashed" }).versioned();
    await connect().sync([notes]);
    await notes.insert([1, 2, 3].map((_id) => ({ _id, shop: "a", n: 0 })));
    await notes.updateAll({}, { $inc: { n: 1 } });
    await notes.remove({ _id: 2 });
    assert.deepEqual(
      (await notes.history(2)).map(({ n }) => n),
      [0, 1],
    );
    assert.equal((await notes.restore(2)).n, 1);
  });

  it("says that a transaction over two shards needs its archive made first", async () => {
    await shardByHand(test, "orders", { shop: 1 });
    await splitAtM(test, "shop", "orders");
    const orders = connect().collection("orders").versioned();
    await orders.insert([{ shop: "a" }, { shop: "z" }]);
    const writing = connect().transaction(() => orders.updateAll({}, { $set: { paid: true } }));
    await assert.rejects(writing, { name: "TransactionError", message: /Run sync first/ });
    assert.equal(await orders.count({ paid: true }), 0);
  });

  it("commits a first versioned write in a transaction over two shards", async () => {
    for (const shardKey of [{ shop: 1 }, undefined]) {
      const name = shardKey ? "declared" : "undeclared";
      class Order extends Model.define(name, { shop: String, total: Number }, { shardKey, versioned: true }) {}
      if (!shardKey) await shardByHand(test, name, { shop: 1 });
      await connect().sync([Order]);
      await splitAtM(test, "shop", name);
      await Order.create(["a", "z"].map((shop) => ({ shop, total: 1 })));
      await connect().transaction(() => Order.updateAll({}, { $inc: { total: 1 } }));
      assert.deepEqual(await Order.map("total"), [2, 2]);
      assert.equal(await test.native.collection(`${name}.vermongo`).countDocuments(), 2);
    }
  });
});
