import assert from "node:assert/strict";
import { connect, Model, TransactionError } from "../../lib";
import { useDatabase } from "../support";

const TITLES = ["a cheese curd in gravy on fries", "gravy", "curds and gravy", "running", "tea"];

describe("search", () => {
  const test = useDatabase();
  let posts;
  beforeEach(async () => {
    posts = connect().collection("posts");
    await posts.insert(TITLES.map((title, _id) => ({ _id, title, kind: "post" })));
    await posts.index({ title: "text" });
  });

  it("gives the best match first, unless the chain has a sort", async () => {
    const found = posts.search("gravy");
    assert.deepEqual(await found.map("_id"), [1, 2, 0]);
    assert.deepEqual([(await found.first())._id, (await found.last())._id, await found.count()], [1, 0, 3]);
    assert.deepEqual(await found.asc("_id").map("_id"), [0, 1, 2]);
    assert.deepEqual(await found.one(), { _id: 1, title: "gravy", kind: "post" });
  });

  it("gives the relevance under a name, on every route", async () => {
    const found = posts.where({ kind: "post" }).search("gravy", { score: "score" });
    const scores = await found.map("score");
    assert.ok(scores[0] > scores[1] && scores[1] > scores[2]);
    assert.deepEqual(await found.fields("kind").one(), { _id: 1, kind: "post", score: scores[0] });
    assert.deepEqual(await found.omit("title").asc("kind").desc("score").map("score"), scores);
    assert.deepEqual(
      (await found.asc("_id").scroll()).items.map(({ score }) => score),
      [scores[2], scores[0], scores[1]],
    );
    assert.deepEqual(await found.compute({ n: 1 }).map("score"), scores);
    assert.equal(await found.max("score"), scores[0]);
    assert.deepEqual(await Promise.all([found.one(), found.one()]).then((rows) => rows.map(({ score }) => score)), [
      scores[0],
      scores[0],
    ]);
  });

  it("pages and scrolls through rows that tie", async () => {
    await posts.insert(Array.from({ length: 20 }, (_, n) => ({ _id: 10 + n, title: "gravy" })));
    const found = posts.search("gravy").skip(1);
    const pages = await Promise.all([1, 2, 3, 4].map((page) => found.paginate({ page, perPage: 7 })));
    const paged = pages.flatMap(({ items }) => items.map(({ _id }) => _id));
    assert.deepEqual([new Set(paged).size, paged.slice(-2)], [22, [2, 0]]);

    const scrolled = [];
    let after = null;
    do {
      const { items, next } = await found.scroll({ size: 11, after });
      scrolled.push(...items.map(({ _id }) => _id));
      after = next;
    } while (after);
    assert.deepEqual(scrolled, paged);
  });

  it("chooses the rows of a write by relevance", async () => {
    posts.versioned();
    assert.equal((await posts.search("gravy").modify({ $set: { best: true } }))._id, 1);
    assert.equal(await posts.search("gravy").limit(2).remove(), 2);
    assert.deepEqual(await posts.asc("_id").map("_id"), [0, 3, 4]);
  });

  it("stems by the language", async () => {
    assert.equal(await posts.search("runs").count(), 1);
    assert.equal(await posts.search("runs", { language: "none" }).count(), 0);
  });

  it("takes text alone", async () => {
    assert.throws(() => posts.search({ $gt: "" }), /takes the text/);
    assert.throws(() => posts.search("a").search("b"), /only one search/);
    assert.throws(() => posts.search("a", { score: "$where" }), /no leading \$/);
    assert.throws(() => posts.search("a", { score: "s" }).asc("s"), /descending/);
    assert.deepEqual([await posts.search("").count(), await posts.search("$title\0tea").count()], [0, 1]);
  });

  it("says how to make the index", async () => {
    await test.native.collection("posts").dropIndexes();
    for (const read of [(rows) => rows.all(), (rows) => rows.count(), (rows) => rows.group("kind").all()])
      await assert.rejects(read(posts.search("gravy")), {
        name: "QueryError",
        message: /index\(\{ title: "text" \}\)/,
      });
  });

  it("puts the score on an instance and in its JSON, and never in its row", async () => {
    class Post extends Model.define("posts", { _id: Number, title: String }, { sort: { _id: 1 } }) {}
    const found = Post.find().search("gravy", { score: "score" });
    const post = await found.one();
    assert.deepEqual(post.toJSON(), { _id: 1, title: "gravy", score: post.score });
    assert.deepEqual(await found.lean().one(), post.toJSON());
    assert.ok(post.score > 0);
    await post.remove();
    await Post.insert(post);
    assert.equal("score" in (await posts.byId(1)), false);
    assert.throws(() => Post.find().search("a", { score: "title" }), /cannot be called "title"/);
  });
});

describe("estimatedCount", () => {
  const test = useDatabase({ replicaSet: true });
  const sent = async (count, expected) =>
    (await test.commands(async () => assert.equal(await count(), expected))).map(({ name }) => name).join();

  it("asks the metadata, and counts properly where anything narrows it", async () => {
    class Event extends Model.define("events", { n: Number }, { discriminator: "kind" }) {}
    class Click extends Event.extend({}) {}
    Click.variant("click");
    await Event.create([{ n: 1 }, { n: 2 }, { kind: "click" }]);
    const events = connect().collection("events");
    assert.equal(await sent(() => events.estimatedCount(), 3), "count");
    assert.equal(await sent(() => events.where({ n: 1 }).estimatedCount(), 1), "aggregate");
    assert.equal(await sent(() => events.limit(2).estimatedCount(), 2), "aggregate");
    assert.equal(await sent(() => Click.find().estimatedCount(), 1), "aggregate");
    assert.equal(await connect().transaction(() => events.insert({}).then(() => events.estimatedCount())), 4);
    await events.softDelete().remove({ n: 1 });
    assert.equal(await events.estimatedCount(), 3);
    events.before("filter", (filter) => void (filter.n = 2));
    assert.equal(await events.withDeleted().estimatedCount(), 1);
  });
});

describe("the options readConcern, allowDiskUse and let", () => {
  const test = useDatabase({ replicaSet: true });
  const aboveLeast = { $expr: { $gt: ["$n", "$$least"] } };
  const seeded = async () => {
    const rows = connect().collection("rows");
    await rows.insert([1, 2, 3].map((n) => ({ n })));
    return rows;
  };

  it("reach the server", async () => {
    const rows = (await seeded()).options({ readConcern: { level: "majority" }, allowDiskUse: false });
    const commands = await test.commands(() => connect().pin(() => rows.all().then(() => rows.group("n").all())));
    assert.deepEqual(
      commands.map(({ command }) => [command.readConcern.level, command.allowDiskUse]),
      [
        ["majority", false],
        ["majority", false],
      ],
    );
    await assert.rejects(
      connect().transaction(() => rows.all()),
      TransactionError,
    );
    assert.throws(() => rows.options({ readConcern: "most" }), /must be one of/);
  });

  for (const versioned of [false, true]) {
    it(`give a filter its variables in every call${versioned ? ", with history" : ""}`, async () => {
      const rows = await seeded();
      if (versioned) rows.versioned();
      const above = (least) => rows.where(aboveLeast).options({ let: { least } });
      assert.deepEqual([await above(1).count(), await above(1).distinct("n"), await above(1).sum("n")], [2, [2, 3], 5]);
      const cached = () => Promise.all([above(1).map("n"), above(1).count(), above(2).count()]);
      assert.deepEqual(await connect().pin(cached, { cache: true }), [[2, 3], 2, 1]);
      assert.equal((await above(1).updateAll({ $set: { big: true } })).modified, 2);
      assert.equal((await above(2).modify({ $set: { top: true } })).n, 3);
      assert.equal((await above(2).bulk([{ updateOne: { filter: {}, update: { $set: { a: 1 } } } }])).modifiedCount, 1);
      assert.equal(await above(1).asc("n").limit(1).remove(), 1);
    });
  }
});
