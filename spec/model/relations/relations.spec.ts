import assert from "node:assert/strict";
import { inspect } from "node:util";
import { belongsTo, configure, connect, hasMany, Model, ObjectId, ValidationError } from "../../../lib";
import { useDatabase } from "../../support";
import { blog, json, queried, titles } from "./blog";

describe("hasMany and belongsTo", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  let User, Tag, Post, Comment, ann, bob;
  beforeEach(async () => {
    ({ User, Tag, Post, Comment } = blog());
    [ann, bob] = await User.create([{ name: "Ann" }, { name: "Bob" }]);
    await Post.create([
      { title: "a", live: true, author_id: ann._id },
      { title: "b", live: false, author_id: ann._id },
      { title: "c", live: true, author_id: bob._id },
    ]);
  });

  it("are scopes, with the target's named scopes in any order", async () => {
    assert.deepEqual(titles(await ann.posts.desc("title").all()), ["b", "a"]);
    assert.equal(await ann.posts.published().count(), 1);
    assert.deepEqual(titles(await ann.posts.limit(5).published().asc("title").all()), ["a"]);
    const author = await (await Post.one({ title: "c" })).author.one();
    assert.ok(author instanceof User);
    assert.equal(author.name, "Bob");
  });

  it("write to their own rows alone", async () => {
    await ann.posts.update_all({ $set: { rank: 1 } });
    assert.deepEqual(titles(await Post.where({ rank: 1 }).all()), ["a", "b"]);
    assert.equal(await ann.posts.remove(), 2);
    assert.deepEqual(titles(await Post.all()), ["c"]);
  });

  it("take callbacks, loaded or not", async () => {
    const call = (scope, name, ...args) =>
      new Promise((resolve, reject) =>
        scope[name](...args, (error, value) => (error ? reject(error) : resolve(value))),
      );
    const loaded = await User.where({ name: "Ann" }).include("posts").one();
    for (const user of [ann, loaded]) {
      assert.deepEqual(titles(await call(user.posts, "all")), ["a", "b"]);
      assert.equal(await call(user.posts, "count"), 2);
    }
    assert.deepEqual((await call(ann.posts, "create", { title: "d" })).author_id, ann._id);
  });

  describe("with a key that leads nowhere", () => {
    const keys = { missing: {}, null: { author_id: null }, dangling: { author_id: new ObjectId() } };
    const odd = {
      "an operator": { author_id: { $ne: null } },
      "a pattern": { author_id: /./ },
      text: { author_id: "x" },
    };
    for (const [kind, row] of Object.entries({ ...keys, ...odd })) {
      it(`give null where it is ${kind}`, async () => {
        await test.native.collection("posts").insertOne({ title: "odd", ...row });
        const post = await Post.one({ title: "odd" });
        assert.equal(await post.author.one(), null);
        assert.deepEqual(await post.author.all(), []);
        assert.equal(await post.author.remove(), 0);
        const included = await Post.where({ title: "odd" }).include("author", "tags").one();
        assert.equal(included.author.loaded, null);
        assert.deepEqual(await included.author.all(), []);
        assert.deepEqual(included.tags.loaded, []);
      });
    }

    it("give an owner with no id no rows, not those that have no key", async () => {
      await test.native.collection("posts").insertMany([{ title: "none" }, { title: "null", author_id: null }]);
      const { posts } = new User({ name: "New" });
      assert.deepEqual(await posts.all(), []);
      assert.equal(await posts.count(), 0);
      assert.equal(await posts.remove(), 0);
      await assert.rejects(posts.create({ title: "x" }), /no id yet.*Save it first/);
    });
  });

  describe("set", () => {
    it("sets the key from a row, an id or null, and saves nothing itself", async () => {
      const post = await Post.one({ title: "a" });
      post.author.set(bob);
      assert.deepEqual(post.changes(), { author_id: [ann._id, bob._id] });
      assert.equal(await bob.posts.count(), 1);
      assert.deepEqual(await queried(test, async () => assert.equal(await post.author.one(), bob)), []);
      await post.save();
      assert.equal(await bob.posts.count(), 2);

      post.author.set(ann.id);
      assert.deepEqual(post.author_id, ann._id);
      assert.equal(post.author.loaded, undefined);
      post.author.set(null);
      assert.equal(post.author_id, null);
      assert.equal(post.author.loaded, null);
    });

    it("refuses what it cannot store", async () => {
      const post = await Post.one({ title: "a" });
      assert.throws(() => post.author.set(new User({ name: "New" })), /Save it first/);
      for (const wrong of [post, { _id: bob._id }, undefined])
        assert.throws(() => post.author.set(wrong), /set takes a User, its id or null/);
      assert.throws(() => post.author.set([ann, bob]), /holds one id/);
      assert.throws(() => ann.posts.set(post), /set is for belongsTo/);
      assert.equal(post.changed(), false);
      post.author.set("not an id");
      await assert.rejects(post.save(), ValidationError);
    });
  });

  describe("create", () => {
    it("fills in the key and the scope's equalities, whatever the values say", async () => {
      const values = { title: "d", author_id: bob._id };
      const post = await ann.posts.published().create(values);
      assert.ok(post instanceof Post);
      assert.deepEqual([post.author_id, post.live, post.isNew], [ann._id, true, false]);
      assert.deepEqual(values, { title: "d", author_id: bob._id });
      assert.deepEqual(titles(await bob.posts.create([{ title: "e" }, { title: "f" }])), ["e", "f"]);
      assert.equal(await bob.posts.count(), 3);
    });

    it("drops the rows that were included, which lack the new one", async () => {
      const user = await User.where({ name: "Bob" }).include("posts", "pinned").one();
      await user.posts.published().create({ title: "d" });
      assert.deepEqual(titles(await user.posts.all()), ["c", "d"]);
      assert.equal(user.pinned.loaded, null);
    });

    it("refuses a belongsTo, and values that are not an object", async () => {
      await assert.rejects((await Post.one()).author.create({}), /create is for hasMany/);
      await assert.rejects(ann.posts.create("x"), /plain object of values/);
    });
  });

  describe("with a key that is an array", () => {
    it("go both ways", async () => {
      const [db, js] = await Tag.create([{ _id: "db" }, { _id: "js" }, { _id: "unused" }]);
      const post = await Post.one({ title: "a" });
      post.tags.set([db, js]);
      await post.save();
      assert.deepEqual(post.tag_ids, ["db", "js"]);
      assert.deepEqual(await post.tags.asc("_id").map("_id"), ["db", "js"]);
      assert.deepEqual((await js.posts.create({ title: "d", tag_ids: ["x", "js"] })).tag_ids, ["x", "js"]);
      assert.deepEqual(titles(await js.posts.all()), ["a", "d"]);
      post.tags.set(null);
      assert.deepEqual(post.tag_ids, []);
      assert.deepEqual(await post.tags.all(), []);
    });
  });

  it("go by nested keys, stored names and keys of another type", async () => {
    class Note extends Model.define("notes", {
      by: { user: { type: String, as: "u" } },
      lines: [{ user_id: ObjectId }],
    }) {
      get writer() {
        return belongsTo(this, User, "by.user");
      }
      get mentioned() {
        return belongsTo(this, User, "lines.user_id");
      }
    }
    class Writer extends User {
      get notes() {
        return hasMany(this, Note, "by.user");
      }
      get mentions() {
        return hasMany(this, Note, "lines.user_id");
      }
    }
    const writer = await Writer.byId(ann.id);
    const note = await writer.notes.create({ lines: [{ user_id: bob._id }, { user_id: ann._id }] });
    assert.deepEqual((await test.native.collection("notes").findOne()).by, { u: ann.id });
    assert.equal((await note.writer.one()).name, "Ann");

    const loaded = await Note.include("writer.posts", "mentioned").one();
    assert.equal(loaded.writer.loaded.posts.loaded.length, 2);
    assert.deepEqual(
      loaded.mentioned.loaded.map(({ name }) => name),
      ["Bob", "Ann"],
    );
    const writers = await Writer.asc("name")
      .include("notes", { mentions: (notes) => notes.limit(1) })
      .all();
    assert.deepEqual(
      writers.map((one) => [one.notes.loaded.length, one.mentions.loaded.length]),
      [
        [1, 1],
        [0, 1],
      ],
    );

    const fresh = new Note();
    fresh.writer.set(bob);
    assert.deepEqual(fresh.by, { user: bob.id });
    assert.throws(() => note.mentioned.set([bob]), /which item of an array/);
    await assert.rejects(writer.mentions.create({}), /which item of an array/);
  });

  it("turn into JSON when they refer to each other", async () => {
    const post = await Post.one({ title: "a" });
    post.author.set(ann);
    ann.pinned.set(post);
    assert.equal(json(post).author.name, "Ann");
    assert.equal(json(post).author.pinned, undefined);
    assert.equal(json(ann).pinned.title, "a");
    assert.match(inspect(post, { depth: null }), /Circular/);

    await ann.save();
    const loaded = await User.where({ name: "Ann" }).include("pinned.author.pinned.author").one();
    assert.equal(json(loaded).pinned.author.pinned.author.name, "Ann");
  });

  it("join a transaction, with a pool of 1", async () => {
    const work = connect().transaction(async () => {
      const post = await ann.posts.create({ title: "d" });
      await post.comments.create({ text: "hi" });
      assert.equal(await ann.posts.count(), 3);
      throw new Error("undo");
    });
    await assert.rejects(work, /undo/);
    assert.deepEqual([await ann.posts.count(), await Comment.count()], [2, 0]);
  });

  it("keep to the pin of the handle that loaded their owner", async () => {
    const db = connect();
    const end = db.begin();
    const user = await db.find(User, ann._id).one();
    void user.posts.create({ title: "d" });
    assert.equal(await user.posts.count(), 3);
    await end();
  });

  it("reach a model of another configuration", async () => {
    configure("other", { uri: test.uri, name: `${test.name}-other` });
    const { User, Post } = blog({ Post: { database: "other" } });
    try {
      const user = await User.one({ name: "Ann" });
      await user.posts.create({ title: "far" });
      assert.deepEqual(titles(await Post.all()), ["far"]);
      assert.equal((await Post.include("author").one()).author.loaded.name, "Ann");
    } finally {
      await test.client.db(`${test.name}-other`).dropDatabase();
    }
  });

  it("name a wrong argument", () => {
    assert.throws(() => hasMany({}, Post, "author_id"), /takes a model's instance first/);
    assert.throws(() => hasMany(ann, "posts", "author_id"), /takes a model second/);
    assert.throws(() => hasMany(ann, Post, "autor_id"), /not a field of Post.*author_id/);
    assert.throws(() => belongsTo(ann, Post, "author_id"), /not a field of User/);
  });
});
