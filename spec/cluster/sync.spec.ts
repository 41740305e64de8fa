import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { useDatabase } from "../support";
import { clustersKey, shardByHand } from "./helpers";

const FIELDS = { shop: String, sku: String, at: Date };
const described = (steps) => steps.map(({ description }) => description);
const indexNames = async (test, name) => (await test.native.collection(name).indexes()).map(({ name }) => name).sort();

describe("sync, through a router", () => {
  const test = useDatabase({ cluster: true });

  it("shards a collection and its archive, and then has nothing to do", async () => {
    class Order extends Model.define("orders", FIELDS, { shardKey: { shop: "hashed" }, versioned: true }) {}
    const plan = await connect().sync([Order], { dryRun: true });
    assert.equal(await clustersKey(test, "orders"), undefined);
    assert.deepEqual(await connect().sync([Order]), plan);
    assert.deepEqual(described(plan.filter((step) => step.shardKey)), [
      `orders: shard it by { shop: "hashed" }`,
      `orders.vermongo: shard it by { shop: "hashed" }`,
    ]);
    for (const name of ["orders", "orders.vermongo"])
      assert.deepEqual(await clustersKey(test, name), { shop: "hashed" });
    assert.deepEqual(await connect().sync([Order], { drop: true }), []);
  });

  it("shards one that has rows, one with a collation and a time series, from two processes at once", async () => {
    const shardKey = { shop: 1 };
    class Full extends Model.define("full", FIELDS, { shardKey }) {}
    class Collated extends Model.define("collated", FIELDS, { shardKey, collation: { locale: "fr", strength: 1 } }) {}
    class Series extends Model.define("series", FIELDS, {
      shardKey,
      timeseries: { timeField: "at", metaField: "shop" },
    }) {}
    await Full.create({ shop: "a" });
    const all = [Full, Collated, Series];
    await Promise.all([connect().sync(all), connect().sync(all)]);
    assert.deepEqual(await connect().sync(all, { drop: true }), []);
    for (const name of ["full", "collated", "series"])
      assert.equal((await test.native.command({ collStats: name })).sharded, true, name);

    const row = await Collated.create({ shop: "é", sku: "1" });
    await row.update({ sku: "2" });
    assert.deepEqual(await Collated.where({ shop: "E" }).map("sku"), ["2"]);
  });

  it("refuses a key that differs from the cluster's, and changes nothing", async () => {
    await shardByHand(test, "orders", { sku: 1 });
    class Other extends Model.define("others", FIELDS) {}
    class Order extends Model.define("orders", FIELDS, { shardKey: { shop: 1 } }) {}
    await assert.rejects(connect().sync([Other, Order]), {
      name: "ConfigError",
      message: /declares the shard key { shop: 1 }, but the cluster has sharded it by { sku: 1 }/,
    });
    assert.deepEqual(await test.native.listCollections({ name: "others" }).toArray(), []);
  });

  it("refuses a unique index that the cluster's key rules out, though no model declares the key", async () => {
    await shardByHand(test, "orders", { shop: 1 });
    class Order extends Model.define("orders", { ...FIELDS, sku: { type: String, unique: true } }) {}
    await assert.rejects(connect().sync([Order]), { name: "ConfigError", message: /sku_1 .* does not start with/ });
  });

  it("keeps the index of a key that was given by hand, and that of encrypted fields, under drop", async () => {
    for (const kind of [1, "hashed"]) {
      const name = `orders-${kind}`;
      await shardByHand(test, name, { shop: kind });
      await test.native.collection(name).createIndexes([{ key: { __safeContent__: 1 } }, { key: { sku: 1 } }]);
      const steps = await connect().sync([Model.define(name, FIELDS)], { drop: true });
      assert.deepEqual(
        steps.map(({ index }) => index),
        ["sku_1"],
      );
      assert.deepEqual(await indexNames(test, name), ["__safeContent___1", "_id_", `shop_${kind}`]);
    }
  });
});

describe("a shard key, away from a cluster", () => {
  const test = useDatabase();

  it("gets only its index, unless one of the model's serves", async () => {
    class Order extends Model.define("orders", FIELDS, { shardKey: { shop: "hashed" }, versioned: true }) {}
    const indexes = [[{ shop: 1, sku: 1 }, { unique: true }]];
    class Item extends Model.define("items", FIELDS, { shardKey: { shop: 1 }, indexes }) {}
    await connect().sync([Order, Item]);
    assert.deepEqual(await indexNames(test, "orders"), ["_id_", "shop_hashed"]);
    assert.deepEqual(await indexNames(test, "items"), ["_id_", "shop_1_sku_1"]);
    assert.deepEqual(await connect().sync([Order, Item], { drop: true }), []);
  });

  it("refuses a unique index that a cluster could not enforce", async () => {
    class Order extends Model.define(
      "orders",
      { ...FIELDS, sku: { type: String, unique: true } },
      { shardKey: { shop: 1 } },
    ) {}
    await assert.rejects(connect().sync([Order], { dryRun: true }), {
      name: "ConfigError",
      message: /unique index sku_1 of "orders" does not start with its shard key { shop: 1 }/,
    });
  });

  it("refuses a key that cannot be", () => {
    const define =
      (shardKey, more = {}) =>
      () =>
        Model.define("orders", { ...FIELDS, tags: [String] }, { shardKey, ...more });
    const refusals = [
      [define({}), /object of fields/],
      [define({ shop: -1 }), /must be 1 or "hashed"/],
      [define({ shop: "hashed", sku: "hashed" }), /only one "hashed"/],
      [define({ shp: 1 }), /not one of its stored fields.*"shop"/],
      [define({ tags: 1 }), /lies in an array/],
      [define({ shop: 1 }, { capped: { size: 4096 } }), /cannot shard/],
    ];
    for (const [work, message] of refusals) assert.throws(work, { name: "ConfigError", message });
    assert.throws(() => connect().collection("orders").shardKey({ $where: 1 }), { name: "QueryError" });
  });

  it("is known by a row as it is stored, so an edit of the key finds the row", async () => {
    class Order extends Model.define("orders", FIELDS, { shardKey: { shop: 1 } }) {}
    const order = await Order.create({ shop: "a" });
    await order.update({ shop: "z" });
    await order.update({ sku: "1" });
    assert.deepEqual(await Order.map(({ shop, sku }) => shop + sku), ["z1"]);
  });
});
