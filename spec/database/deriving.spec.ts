import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ReadPreference } from "mongodb";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { ids, POSTS, rejectsQuery, seed, sent, throwsQuery } from "./helpers";

describe("deriving a scope", () => {
  const test = useDatabase();

  it("sends the whole chain as one find", async () => {
    const posts = await seed(test);
    const scope = posts.where({ author: "ada" }).desc("rank").fields("rank").skip(1).limit(2);
    const { result, command } = await sent(test, () => scope.all());
    assert.deepEqual(result, [
      { _id: 5, rank: 40 },
      { _id: 1, rank: 30 },
    ]);
    const { filter, sort, projection, skip, limit } = command;
    const wanted = { filter: { author: "ada" }, projection: { _id: 1, rank: 1 }, skip: 1, limit: 2 };
    assert.deepEqual({ filter, sort, projection, skip, limit }, { ...wanted, sort: { rank: -1 } });
    assert.deepEqual(scope.toQuery(), { ...wanted, collection: "posts", sort: [["rank", -1]], options: {} });
  });

  it("does no I/O, and gives nothing that await would run", async () => {
    const commands = await test.commands(async () => {
      const scope = connect().find("posts").where({ a: 1 }).asc("a");
      assert.equal(await scope, scope);
      scope.cursor();
      scope.pipeline([]);
    });
    assert.deepEqual(commands, []);
  });

  it("leaves the parent as it was, to be run again", async () => {
    const mine = (await seed(test)).where({ author: "ada" }).asc("_id");
    const before = mine.toQuery();
    await mine.where({ rank: 30 }).desc("_id").fields().omit("a").skip(1).limit(1).options({ comment: "x" }).all();
    mine.toQuery().filter.author = "bob";
    mine.toQuery().sort[0][1] = -1;
    assert.deepEqual(mine.toQuery(), before);
    assert.deepEqual(await Promise.all([mine.map("_id"), mine.map("_id")]), [
      [1, 3, 5],
      [1, 3, 5],
    ]);
  });

  it("loads the fields that are named, in names or arrays", async () => {
    const post = (await seed(test)).where(1);
    const { _id, author, rank, meta } = POSTS[0];
    assert.deepEqual(await post.fields("author", ["rank"]).one(), { _id, author, rank });
    assert.deepEqual(await post.fields().one(), { _id });
    assert.deepEqual(await post.fields("author").fields("rank").one(), { _id, rank });
    assert.deepEqual(await post.fields("meta.lang", "meta").one(), { _id, meta });
    assert.deepEqual(await post.omit("tags", ["meta"]).omit("rank", "meta.lang").one(), { _id, author });
  });

  it("combines fields and omit in either order, on every route", async () => {
    const post = (await seed(test)).where(1);
    const cases = [
      [post.fields("meta").omit("meta.words"), { _id: 1, meta: { lang: "en" } }],
      [post.omit("meta.words").fields("meta"), { _id: 1, meta: { lang: "en" } }],
      [post.fields("rank", "meta.lang").omit("_id", "meta"), { rank: 30 }],
      [post.fields().omit("_id"), {}],
    ];
    for (const [scope, row] of cases) {
      assert.deepEqual(await scope.all(), [row]);
      assert.deepEqual(await scope.map((each) => each), [row]);
      assert.deepEqual(await scope.aggregate([]), [row]);
      assert.deepEqual(await scope.asc("meta.words").last(), row);
      assert.deepEqual((await scope.asc("meta.words").scroll()).items, [row]);
      assert.deepEqual(await scope.modify({ $set: { rank: 30 } }), row);
    }
  });

  it("adds up sort keys in call order", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.asc("author").desc("rank").map("_id"), [3, 5, 1, 2, 4]);
    assert.deepEqual(
      await posts
        .sort({ author: -1 })
        .sort([["rank", 1]])
        .map("_id"),
      [4, 2, 1, 5, 3],
    );
    assert.deepEqual(posts.asc("a", ["b"]).desc("a").toQuery().sort, [
      ["a", -1],
      ["b", 1],
    ]);
  });

  it("keeps the place of a sort key that looks like a number", async () => {
    const posts = await seed(test, [
      { _id: 1, a: 2, 2024: 1 },
      { _id: 2, a: 1, 2024: 2 },
    ]);
    assert.deepEqual(await posts.asc("a", "2024").map("_id"), [2, 1]);
    assert.deepEqual(ids(await posts.asc("a", "2024").aggregate([])), [2, 1]);
    assert.equal((await posts.asc("a", "2024").modify({ $set: { b: 1 } }))._id, 2);
    throwsQuery(() => posts.sort({ a: 1, 2024: 1 }), /"2024".*array of pairs/);
  });

  it("refuses a sort that it cannot read", () => {
    const posts = connect().collection("posts");
    throwsQuery(() => posts.sort("rank"), /sort takes/);
    throwsQuery(() => posts.sort(["rank", -1]), /pairs/);
    throwsQuery(() => posts.sort({ rank: "desc" }), /direction of "rank"/);
    throwsQuery(() => posts.sort({ a: 1 }, { b: 1 }), /Too many/);
  });

  it("takes whole numbers and strings of digits as skip and limit", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.asc("_id").limit(1).skip(4).skip("1").limit("2").map("_id"), [2, 3]);
    for (const call of ["skip", "limit"]) {
      for (const bad of [-1, 1.5, NaN, Infinity, "", "1e3", " 1", "-1", null, undefined, [1], 2 ** 53])
        throwsQuery(() => posts[call](bad), new RegExp(`"${call}" must be a whole number from 0`));
      throwsQuery(() => posts[call](10, 20), /Too many/);
    }
  });

  it("sends the options", async () => {
    const posts = await seed(test);
    const collation = { locale: "en", strength: 2 };
    const scope = posts.where({ author: "ADA" }).options({ collation, hint: "_id_", comment: "first" });
    const more = { comment: "why", batchSize: 50, timeout: 9000, readPreference: ReadPreference.nearest };
    const { result, command } = await sent(test, () => scope.options({ ...more, hint: undefined }).all());
    assert.deepEqual(ids(result), [1, 3, 5]);
    assert.deepEqual([command.hint, command.comment, command.batchSize], ["_id_", "why", 50]);
    assert.ok(command.maxTimeMS > 0 && command.maxTimeMS <= 9000);
  });

  it("applies a collation and a hint to every running call", async () => {
    const posts = await seed(test);
    const calls = {
      one: [],
      first: [],
      last: [],
      all: [],
      count: [],
      exists: [],
      distinct: ["rank"],
      map: ["rank"],
      paginate: [],
      scroll: [],
      aggregate: [[]],
      explain: [],
      update: [{ $inc: { rank: 1 } }],
      modify: [{ $inc: { rank: 1 } }],
      remove: [],
    };
    const lower = posts.where({ author: "ada" });
    const upper = posts.where({ author: "ADA" }).options({ collation: { locale: "en", strength: 2 } });
    for (const [call, args] of Object.entries(calls)) {
      await assert.rejects(lower.options({ hint: "no_such_index" })[call](...args), /hint/, call);
      if (!["explain", "update", "modify", "remove"].includes(call))
        assert.deepEqual(await upper[call](...args), await lower[call](...args), call);
    }
    assert.equal((await upper.updateAll({ $inc: { rank: 1 } })).modified, 3);
    assert.equal(await upper.remove(), 3);
  });

  it("refuses an option's bad value", () => {
    const posts = connect().collection("posts");
    const bad = [{ collation: "en" }, { hint: "" }, { hint: {} }, { timeout: 0 }, { signal: {} }, { batchSize: 0 }];
    for (const options of [...bad, { readPreference: "any" }])
      throwsQuery(() => posts.options(options), new RegExp(`"${Object.keys(options)[0]}" must be`));
    throwsQuery(() => posts.options("fast"), /plain object/);
  });

  it("takes the same parts as options of find", async () => {
    const posts = await seed(test);
    const options = { fields: ["rank"], skip: 1, limit: 1, comment: "x" };
    const row = { _id: 5, rank: 40 };
    assert.deepEqual(await posts.find({}, { ...options, order: [["rank", -1]] }).all(), [row]);
    assert.deepEqual(await posts.all({}, { ...options, sort: { rank: -1 } }), [row]);
    assert.deepEqual(await posts.one({}, { ...options, fields: "rank", sort: { rank: -1 } }), row);
    assert.equal(await posts.count({}, options), 1);
    await rejectsQuery(posts.all({}, { order: { a: 1 }, sort: { a: 1 } }), /same option/);
  });

  it("shows what it asks for when inspected", () => {
    const posts = connect().collection("posts");
    assert.equal(inspect(posts), "Collection { name: 'posts' }");
    assert.match(inspect(posts.where({ a: 1 })), /^Scope \{\s+collection: 'posts',\s+filter: \{ a: 1 \}/);
  });
});
