import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { connect, fieldType, loadModels, Model, Point } from "../../lib";
import { shardByHand } from "../cluster/helpers";
import { useDatabase, useSandbox } from "../support";

const at = (longitude, latitude) => ({ type: "Point", coordinates: [longitude, latitude] });
const defineShop = () =>
  class Shop extends Model.define("shops", {
    name: String,
    place: { type: Point, index: true, as: "p" },
    stops: [Point],
    gates: [{ place: { type: Point, index: true } }],
  }) {};

async function findsByPlace(Shop) {
  await Shop.create([
    { name: "far", place: [10, 10], stops: [], gates: [{ place: [5, 5] }, { place: [0, 0] }] },
    { name: "near", place: [0, 1], stops: [[1, 2], at(3, 4)] },
    { name: "nowhere", place: null },
  ]);
  const names = (filter) => Shop.where(filter).map("name");
  assert.deepEqual(await names({ place: { $nearSphere: { $geometry: at(0, 0) } } }), ["near", "far"]);
  assert.deepEqual(await names({ place: { $geoWithin: { $centerSphere: [[0, 0], 0.1] } } }), ["near"]);
  assert.deepEqual(await names({ "gates.place": { $near: { $geometry: at(0, 0), $maxDistance: 1 } } }), ["far"]);
  assert.deepEqual(await names({ stops: { $geoWithin: { $centerSphere: [[3, 4], 0.001] } } }), ["near"]);
  for (const stops of [[3, 4], at(1, 2), [at(1, 2), [3, 4]], { $all: [[1, 2]] }, { $elemMatch: { $eq: [1, 2] } }])
    assert.deepEqual(await names({ stops }), ["near"]);
  assert.deepEqual(await names({ "place.coordinates.0": { $gt: 5 } }), ["far"]);
}

describe("a Point", () => {
  const test = useDatabase();
  const stored = () => test.native.collection("shops").findOne({}, { projection: { _id: 0 } });

  it("gets a 2dsphere index, by which filters find it", async () => {
    const Shop = defineShop();
    await connect().sync([Shop], { validators: true });
    const indexes = await test.native.collection("shops").indexes();
    assert.deepEqual(indexes.map(({ name }) => name).sort(), ["_id_", "gates.place_2dsphere", "p_2dsphere"]);
    assert.deepEqual(await connect().sync([Shop], { validators: true }), []);
    await findsByPlace(Shop);
  });

  it("takes the ends of its ranges, numbers as text, and keys in either order", async () => {
    const Shop = defineShop();
    await Shop.create({ place: { coordinates: ["-180", "90"], type: "Point" }, stops: [[180, -90]] });
    assert.equal(JSON.stringify(await stored()), JSON.stringify({ p: at(-180, 90), stops: [at(180, -90)] }));
  });

  it("refuses what is no point, and what it would lose", async () => {
    const Shop = defineShop();
    const pairs = [[180.1, 0], [0, -90.1], [NaN, 0], [null, 0], ["", 0], [1], [1, 2, 3]];
    for (const place of [...pairs, "1,2", { coordinates: [1, 2] }, { ...at(1, 2), bbox: [] }]) {
      await assert.rejects(Shop.create({ place }), { name: "ValidationError", message: /longitude from -180/ });
      assert.throws(() => Shop.whereEqual({ place }), { name: "QueryError" });
    }
    await assert.rejects(Shop.updateAll({}, { $set: { "place.coordinates.0": 999 } }), { name: "ValidationError" });
  });

  it("takes operators, and checks an edit in place", async () => {
    const Shop = defineShop();
    const shop = await Shop.create({ place: [1, 2], stops: [[1, 1]] });
    await Shop.update(shop, { $push: { stops: [2, 2] } });
    await Shop.update(shop, { $addToSet: { stops: [2, 2] } });
    await Shop.update(shop, { $pull: { stops: [1, 1] } });
    shop.place.coordinates[1] = 91;
    await assert.rejects(shop.save(), { name: "ValidationError" });
    shop.place.coordinates[1] = 3;
    await shop.save();
    assert.deepEqual(await stored(), { p: at(1, 3), stops: [at(2, 2)] });
  });

  it("loads a stored pair as GeoJSON, and leaves it until it is edited", async () => {
    await test.native.collection("shops").insertOne({ p: [1, 2] });
    const shop = await defineShop().one();
    assert.deepEqual(shop.place, at(1, 2));
    await shop.update({ name: "old" });
    assert.deepEqual(await stored(), { p: [1, 2], name: "old" });
    await shop.update({ place: [1, 3] });
    assert.deepEqual((await stored()).p, at(1, 3));
  });

  it("shows its coordinates to a stage", async () => {
    const Shop = defineShop();
    await Shop.create({ place: [1, 2] });
    assert.deepEqual(
      await Shop.find()
        .compute({ latitude: { $last: "$place.coordinates" } })
        .map("latitude"),
      [2],
    );
  });

  it("refuses declarations that cannot work", async () => {
    const Grid = Model.define("grids", { cells: { type: [Point], index: true } });
    await assert.rejects(connect().sync([Grid]), { name: "ConfigError", message: /Put each point in an object/ });
    assert.throws(() => Model.define("bounded", { place: { type: Point, min: 1 } }), { name: "ConfigError" });
    const same = (value) => value;
    assert.throws(() => fieldType({ name: "Place", stored: Point, cast: same, store: same, load: same }), {
      name: "ConfigError",
    });
  });
});

describe("a point in YAML", () => {
  useSandbox();

  it("is a type, with a pair as its default", () => {
    writeFileSync("kiosk.yml", "keys:\n  place: { type: point, index: true, default: [1, 2] }\n");
    const { Kiosk } = loadModels(".");
    assert.equal(Kiosk.fields.place.kind, "point");
    assert.deepEqual(new Kiosk().place, at(1, 2));
  });
});

describe("a Point on a cluster", () => {
  const test = useDatabase({ cluster: true });

  it("is found on every shard", async () => {
    const Shop = defineShop();
    await shardByHand(test, "shops", { _id: "hashed" });
    await connect().sync([Shop]);
    await findsByPlace(Shop);
  });
});
