import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect, Model, ObjectId, withRole } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../lib/config/registry";
import { startCluster } from "../../lib/testing/mongod";
import { START_TIMEOUT, startStandalone, useDatabase } from "../support";

/** By relevance to "gravy", by votes and by distance from [0, 0], they come in the order of their ids. */
const ROWS = [
  { _id: 1, t: "gravy", v: 60, shop: "a", kind: "dish", deleted_at: new Date(0) },
  { _id: 2, t: "gravy fries", v: 50, shop: "b", kind: "dish" },
  { _id: 3, t: "gravy fries curds", v: 40, shop: "a", kind: "side" },
  { _id: 4, t: "gravy fries curds salt", v: 30, shop: "a", kind: "dish" },
  { _id: 5, t: "gravy fries curds salt pepper", v: 20, shop: "a", kind: "dish" },
  { _id: 6, t: "tea", v: 10, shop: "a", kind: "dish" },
].map((row) => ({ ...row, p: [row._id, 0], cost: row._id }));

const TEXT = { $match: { $text: { $search: "gravy" } } };
const ids = (rows) => rows.map(({ _id }) => _id);
const food = () => connect().collection("food").softDelete();

async function seed(db) {
  await db.collection("food").insertMany(ROWS.toReversed());
  await db.collection("food").createIndexes([{ key: { t: "text" } }, { key: { p: "2d" } }]);
}

function defineFood() {
  const fields = {
    _id: Number,
    title: { type: String, as: "t" },
    votes: { type: Number, as: "v" },
    place: { type: [Number], as: "p" },
    shop: String,
    cost: { type: Number, read: "admin" },
  };
  class Food extends Model.define("food", fields, { softDelete: true, discriminator: "kind" }) {}
  class Dish extends Food.extend({}) {}
  class Side extends Food.extend({}) {}
  Dish.variant("dish");
  Side.variant("side");
  return { Food, Dish };
}

function afterSearch() {
  const found = () => food().search("gravy");

  it("gives a search's rows to any stage, best first", async () => {
    const inOrder = { $push: "$_id" };
    const after = (...stages) => found().aggregate(stages);
    assert.deepEqual(await after({ $bucket: { groupBy: "$v", boundaries: [0, 99], output: { all: inOrder } } }), [
      { _id: 0, all: [2, 3, 4, 5] },
    ]);
    assert.deepEqual(await after({ $bucketAuto: { groupBy: "$v", buckets: 1 } }), [
      { _id: { min: 20, max: 50 }, count: 4 },
    ]);
    assert.deepEqual(await after({ $facet: { best: [{ $limit: 1 }], n: [{ $count: "n" }] } }), [
      { best: [ROWS[1]], n: [{ n: 4 }] },
    ]);
    assert.deepEqual(await after({ $sortByCount: "$shop" }), [
      { _id: "a", count: 3 },
      { _id: "b", count: 1 },
    ]);
    for (const stage of [
      { $project: { v: 1 } },
      { $replaceWith: { _id: "$_id" } },
      { $redact: "$$KEEP" },
      { $unwind: "$shop" },
      { $lookup: { from: "food", localField: "_id", foreignField: "_id", as: "same" } },
      { $graphLookup: { from: "food", startWith: "$_id", connectFromField: "v", connectToField: "_id", as: "same" } },
      { $unionWith: "nothing" },
      { $fill: { output: { none: { value: 0 } } } },
      { $setWindowFields: { output: { total: { $sum: "$v" } } } },
    ]) {
      const rows = await after(stage, { $group: { _id: null, all: inOrder } });
      assert.deepEqual(rows, [{ _id: null, all: [2, 3, 4, 5] }], Object.keys(stage)[0]);
    }
  });

  it("groups a search's rows within its window, and keeps their scores", async () => {
    const ends = { best: { $first: "$_id" }, worst: { $last: "$_id" } };
    assert.deepEqual(await found().skip(1).limit(2).group(null, ends).all(), [{ best: 3, worst: 4 }]);
    assert.deepEqual(await found().group("shop", ends).asc("shop").first(), { shop: "a", best: 3, worst: 5 });
    const scored = food().search("gravy", { score: "score" });
    const scores = await scored.map("score");
    for (const scope of [scored, scored.desc("score").asc("shop"), scored.where({ $where: "true" })])
      assert.deepEqual(await scope.group(null, { scores: { $push: "$score" } }).all(), [{ scores }]);
  });

  it("takes declared names in a stage that must come first, and keeps what that stage adds", async () => {
    const { Dish } = defineFood();
    const near = { near: [0, 0], key: "place", query: { votes: { $lt: "50" } }, distanceField: "far" };
    assert.deepEqual(await Dish.find().stage({ $geoNear: near }).map("far"), [4, 5, 6]);
    const matched = Dish.find().stage({ $match: { ...TEXT.$match, $or: [{ votes: 30 }, { votes: 50 }] } });
    assert.deepEqual(await matched.asc("votes").map("votes"), [30, 50]);
    assert.ok(matched.toQuery().pipeline[0].$match.$text);
  });

  it("casts the query of $geoNear, and the $match after it, in stages of your own", async () => {
    const owner = new ObjectId();
    await connect()
      .collection("food")
      .updateAll({ _id: { $gt: 3 } }, { $set: { o: owner } });
    const fields = {
      owner: { type: ObjectId, as: "o" },
      votes: { type: Number, as: "v" },
      place: { type: [Number], as: "p" },
      far: String,
    };
    const Food = Model.define("food", { _id: Number, ...fields });
    const $geoNear = { near: [0, 0], key: "place", query: { owner: owner.toHexString() }, distanceField: "far" };
    assert.deepEqual(ids(await Food.aggregate([{ $geoNear }])), [4, 5, 6]);
    assert.deepEqual(await Food.find().stage({ $geoNear }).map("_id"), [4, 5, 6]);
    const $match = { votes: { $lt: "30" }, far: { $lt: 6 } };
    assert.deepEqual(ids(await Food.aggregate([{ $geoNear }, { $match }])), [5]);
    await assert.rejects(Food.aggregate([{ $geoNear: { ...$geoNear, query: { owner: "me" } } }]), {
      name: "QueryError",
    });
  });

  it("reports on the collection of a model with stored names", async () => {
    const Plain = Model.define("food", { title: { type: String, as: "t" } });
    const names = await Plain.find().stage({ $indexStats: {} }).distinct("name");
    assert.deepEqual(names.sort(), ["_id_", "p_2d", "t_text"]);
  });
}

const FUSIONS = {
  $rankFusion: (votes = "v") => ({
    input: {
      pipelines: {
        text: [TEXT, { $sort: { score: { $meta: "textScore" } } }, { $limit: 1 }],
        votes: [{ $sort: { [votes]: -1 } }, { $limit: 2 }],
        near: [{ $geoNear: { near: [0, 0] } }, { $limit: 1 }],
      },
    },
  }),
  $scoreFusion: (votes = "v") => ({
    input: {
      normalization: "none",
      pipelines: {
        text: [TEXT, { $sort: { score: { $meta: "textScore" } } }, { $limit: 1 }],
        votes: [{ $score: { score: `$${votes}` } }, { $sort: { [votes]: -1 } }, { $limit: 2 }],
      },
    },
  }),
};

function fusions() {
  for (const [name, options] of Object.entries(FUSIONS)) {
    const fusion = (votes?) => ({ [name]: options(votes) });
    const fused = async (scope) => ids(await scope.aggregate([fusion()]));

    it(`${name} ranks only the scope's own rows`, async () => {
      const { Food, Dish } = defineFood();
      assert.deepEqual(await fused(Food.find()), [2, 3]);
      assert.deepEqual(await fused(Food.find().withDeleted()), [1, 2]);
      assert.deepEqual(await fused(Dish.find()), [2, 4]);
      assert.deepEqual(await fused(Food.where({ shop: "a" })), [3, 4]);
      assert.deepEqual(await fused(Food.where({ $where: "this.v < 40" }).limit(5)), [4, 5]);
      connect()
        .collection("food")
        .before("filter", (filter) => void (filter.shop = "a"));
      assert.deepEqual(await fused(Dish.find()), [4, 5]);
    });

    it(`${name} is followed by the scope's order, window and fields, and takes declared names in stage`, async () => {
      assert.deepEqual(await food().asc("v").limit(1).fields("v").aggregate([fusion()]), [{ _id: 3, v: 40 }]);
      assert.deepEqual(await fused(food().limit(0)), []);
      const best = defineFood().Dish.find().stage(fusion("votes"));
      assert.deepEqual(await best.map("votes"), [50, 30]);
      const { items, total } = await best.paginate({ page: 2, perPage: 1 });
      assert.deepEqual([ids(items), total], [[4], 2]);
    });

    it(`${name} has the filters that start its inputs cast, in stages of your own`, async () => {
      const pipelines = { few: [{ $match: { votes: { $lt: "30" } } }, ...options().input.pipelines.votes] };
      const stage = { [name]: { input: { ...options().input, pipelines } } };
      assert.deepEqual(ids(await defineFood().Food.aggregate([stage, { $match: { votes: "10" } }])), [6]);
    });

    it(`${name} leaves marked rows out inside a join, and so does a join after it`, async () => {
      const one = food().where({ _id: 6 });
      const [{ best }] = await one.aggregate([{ $lookup: { from: "food", pipeline: [fusion()], as: "best" } }]);
      assert.deepEqual(ids(best), [2, 3]);
      assert.deepEqual(ids(await one.aggregate([{ $unionWith: { coll: "food", pipeline: [fusion()] } }])), [6, 2, 3]);
      const joined = await food().aggregate([fusion(), { $lookup: { from: "food", pipeline: [], as: "all" } }]);
      assert.deepEqual(ids(joined[0].all).sort(), [2, 3, 4, 5, 6]);
    });

    it(`${name} is refused where it would read past levels or past the scope`, async () => {
      const { Food } = defineFood();
      const pipelines = { byCost: [{ $match: { cost: { $gt: 3 } } }, ...options().input.pipelines.votes] };
      const probe = [{ [name]: { input: { ...options().input, pipelines } } }];
      assert.deepEqual(ids(await withRole("admin", () => Food.find().aggregate(probe))), [4, 5]);
      await assert.rejects(
        withRole("user", () => Food.find().aggregate(probe)),
        { name: "AccessError", message: /Fusion, which goes past the fields' levels/ },
      );
      await assert.rejects(food().aggregate([{ $facet: { best: [fusion()] } }]), {
        name: "QueryError",
        message: /cannot be inside \$facet/,
      });
    });
  }
}

describe("the start of a pipeline", () => {
  const test = useDatabase();
  beforeEach(() => seed(test.native));
  afterSearch();
});

/** The specs only read, so they share the rows. */
function onItsOwn(start, prepare = async (_client) => {}) {
  let server;
  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await start();
    const client = await MongoClient.connect(server.uri);
    await seed(client.db("menu"))
      .then(() => prepare(client))
      .finally(() => client.close());
  });
  after(() => server?.stop());
  beforeEach(() => {
    configure("menu", { uri: `${server.uri}menu` });
    configure.default = "menu";
  });
  afterEach(async () => {
    await disconnect();
    forgetConfigurations();
    forgetDeclarations();
  });
}

describe("the start of a pipeline, on MongoDB 8.3", () => {
  onItsOwn(() => startStandalone({ version: "8.3" }));
  afterSearch();
  fusions();
});

describe("the start of a pipeline, on two shards of MongoDB 8.3", () => {
  onItsOwn(
    () => startCluster({ shards: 2, version: "8.3" }),
    async (client) => {
      const admin = client.db("admin");
      const { primary } = await client.db("config").collection("databases").findOne({ _id: "menu" });
      await admin.command({ shardCollection: "menu.food", key: { _id: 1 } });
      await admin.command({ split: "menu.food", middle: { _id: 3 } });
      await admin.command({ moveChunk: "menu.food", find: { _id: 3 }, to: primary === "shard1" ? "shard2" : "shard1" });
    },
  );
  afterSearch();
  fusions();
});
