import assert from "node:assert/strict";
import { connect, DuplicateKeyError, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { failure, ids, rejectsQuery, seed, sent, stored } from "./helpers";

describe("insert", () => {
  const test = useDatabase();

  it("sets _id at once, and gives what it was given", async () => {
    const posts = connect().collection("posts");
    const [one, many] = [{ n: 1 }, [{ n: 2 }, { _id: null, n: 3 }, { _id: "own", n: 4 }]];
    const inserting = [posts.insert(one), posts.insert(many)];
    assert.ok(ids([one, many[0], many[1]]).every((id) => id instanceof ObjectId));
    assert.equal(await inserting[0], one);
    assert.equal(await inserting[1], many);
    assert.deepEqual(await posts.asc("n").all(), [one, ...many]);
  });

  it("stores the document as it was at the call", async () => {
    const post = { _id: 1, tags: ["a"], at: new Date(5), bytes: Buffer.from("a") };
    const inserting = connect().insert("posts", post);
    post.tags.push("b");
    post.at.setTime(6);
    post.bytes.write("b");
    await inserting;
    const [{ tags, at, bytes }] = await stored(test);
    assert.deepEqual([tags, at, bytes.toString()], [["a"], new Date(5), "a"]);
  });

  it("sends nothing for an empty array", async () => {
    const none = [];
    assert.deepEqual(await test.commands(async () => assert.equal(await connect().insert("posts", none), none)), []);
  });

  it("leaves out what is undefined, and keeps the places in an array", async () => {
    await connect().insert("posts", { _id: 1, a: undefined, b: { c: undefined, d: null }, e: [undefined, 1] });
    assert.deepEqual(await stored(test), [{ _id: 1, b: { d: null }, e: [null, 1] }]);
  });

  it("checks every document before it changes or stores any", async () => {
    const posts = connect().collection("posts");
    const good = { n: 1 };
    for (const bad of [null, undefined, 5, "text", [{}], new Date(), new Map([["a", 1]])])
      await rejectsQuery(posts.insert([good, bad]), /must be an object with fields/);
    await rejectsQuery(posts.insert([good, { link: new URL("file:///a") }]), /"link" is an? URL/);
    await rejectsQuery(posts.insert([good, { n: 2n ** 63n }]), /"n" does not fit in 64 bits/);
    await rejectsQuery(posts.insert(good, { n: 2 }), /no option "n"/);
    assert.deepEqual([good, await stored(test)], [{ n: 1 }, []]);
  });

  for (const [ordered, expected] of [
    [true, [1]],
    [false, [1, 3]],
  ]) {
    it(`says which rows were stored when one fails, with ordered: ${ordered}`, async () => {
      const posts = await seed(test, [{ _id: 2 }]);
      const given = [{ _id: 1 }, { _id: 2 }, { _id: 3 }];
      const error = await failure(posts.insert(given, { ordered }));
      assert.ok(error instanceof DuplicateKeyError);
      assert.deepEqual(ids(error.stored), expected);
      assert.equal(error.stored[0], given[0]);
      assert.deepEqual(ids(await stored(test)), [...expected, 2].sort());
    });
  }

  it("stores an object once when it is listed twice", async () => {
    const post = {};
    const error = await failure(connect().insert("posts", [post, post]));
    assert.deepEqual([error.fields, error.stored, await stored(test)], [["_id"], [post], [post]]);
  });

  it("sends its writeConcern and comment, and accepts safe: true", async () => {
    const options = { writeConcern: { w: 1, journal: true }, comment: "import", safe: true };
    const { command } = await sent(test, () => connect().insert("posts", {}, options));
    assert.deepEqual([command.writeConcern, command.comment], [{ w: 1, j: true }, "import"]);
    await rejectsQuery(connect().insert("posts", {}, { safe: false }), /w: 0/);
    await rejectsQuery(connect().insert("posts", {}, { writeConcern: { wtimeoutms: 5 } }), /"wtimeoutMS"/);
  });
});

describe("save", () => {
  const test = useDatabase();

  it("inserts a document with no _id, and then replaces it", async () => {
    const posts = connect().collection("posts");
    const post = { title: "a", draft: true };
    assert.equal(await posts.save(post), post);
    delete post.draft;
    assert.equal(await posts.save(post), post);
    assert.deepEqual(await stored(test), [{ _id: post._id, title: "a" }]);
  });

  it("inserts under an _id that no row has", async () => {
    await connect().save("posts", { _id: { org: 1, n: 2 }, title: "a" });
    assert.deepEqual(await stored(test), [{ _id: { org: 1, n: 2 }, title: "a" }]);
  });

  it("never reads an _id as a filter", async () => {
    const posts = await seed(test, [{ _id: 1, title: "kept" }]);
    await assert.rejects(posts.save({ _id: { $ne: null }, title: "lost" }), /_id\.\$ne|\$ne.*_id/);
    assert.deepEqual(await stored(test), [{ _id: 1, title: "kept" }]);
  });

  it("cannot replace a row outside its scope", async () => {
    const posts = await seed(test, [{ _id: 1, org: 1 }]);
    await assert.rejects(posts.where({ org: 2 }).save({ _id: 1 }), DuplicateKeyError);
    assert.deepEqual(await stored(test), [{ _id: 1, org: 1 }]);
  });

  it("refuses a list, and operators", async () => {
    await rejectsQuery(connect().collection("posts").save([{}]), /one document/);
    await rejectsQuery(
      connect()
        .collection("posts")
        .save({ _id: 1, $set: { a: 1 } }),
      /operator \$set/,
    );
  });
});

describe("index", () => {
  const test = useDatabase();

  it("takes a name, an object or pairs, and gives the index's name", async () => {
    const posts = connect().collection("posts");
    assert.equal(await posts.index("slug", { unique: true }), "slug_1");
    assert.equal(await posts.index({ author: 1, at: -1 }), "author_1_at_-1");
    assert.equal(
      await posts.index([
        ["b", 1],
        ["2024", -1],
      ]),
      "b_1_2024_-1",
    );
    assert.equal(await posts.index("at", { name: "expiry", expireAfterSeconds: 0 }), "expiry");
    const [, slug, , , expiry] = await test.native.collection("posts").indexes();
    assert.deepEqual([slug.unique, expiry.expireAfterSeconds], [true, 0]);
  });

  it("refuses keys and options that it cannot read", async () => {
    const posts = connect().collection("posts");
    for (const keys of [undefined, {}, [], ["a", "b"]]) await rejectsQuery(posts.index(keys), /index's keys/);
    await rejectsQuery(posts.index({ a: "up" }), /"a" must be one of/);
    await rejectsQuery(posts.index({ b: 1, 2024: 1 }), /array of pairs/);
    await rejectsQuery(posts.index("a", { uniqe: true }), /"unique"/);
  });
});
