import assert from "node:assert/strict";
import { ConfigError, configure, ConflictError, connect, hasMany, Model, ObjectId, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { blog, queried, range } from "../../model/relations/blog";
import { assertInStep, forum } from "../../model/relations/forum";

describe("counterCache", () => {
  const test = useDatabase({ replicaSet: true });
  const stored = (name, { _id }) => test.native.collection(name).findOne({ _id });

  it("declares its field, and stores a plain number in it", async () => {
    const { Post, Comment } = blog();
    Comment.counterCache(Post, { key: "post_id" });
    const post = await Post.create({});
    assert.equal(post.comments_count, 0);
    await post.comments.create([{}, {}]);
    assert.deepEqual(await stored("posts", post), { _id: post._id, comments_count: 2 });
  });

  it("answers count from the holder's stored row, for the counted scope alone", async () => {
    const { Post } = forum();
    const post = await Post.create({});
    await post.comments.create([{ stars: 5 }, { stars: 1 }, { stars: 1 }]);
    const asks = async (scope, count, collection) =>
      assert.deepEqual(await queried(test, async () => assert.equal(await scope.count(), count)), [collection]);
    await asks(post.comments, 3, "posts");
    await asks(post.comments.good().desc("stars"), 1, "posts");
    await asks(post.comments.where({ stars: 1 }), 2, "comments");
    await asks(post.comments.limit(2), 2, "comments");
    await test.native.collection("posts").updateOne({}, { $unset: { comments_count: "" } });
    assert.equal(await post.comments.count(), 3);
  });

  it("leaves count to the server where a hook filters the rows", async () => {
    const { Post, Comment } = forum();
    const post = await Post.create({});
    await post.comments.create([{ stars: 5 }, { stars: 1 }]);
    Comment.before("filter", (filter) => void (filter.stars = 5));
    assert.equal(await post.comments.count(), 1);
  });

  it("is fresh under the request cache", async () => {
    const { Post } = forum();
    const post = await Post.create({});
    const counts = async () => [await post.comments.count(), (await Post.one()).comments_count];
    await connect().pin(
      async () => {
        assert.deepEqual(await counts(), [0, 0]);
        await post.comments.create({});
        assert.deepEqual(await counts(), [1, 1]);
      },
      { cache: true },
    );
  });

  it("is not undone by saving an older holder, which a lock does not refuse", async () => {
    const { Post } = forum({ Post: { lock: true, timestamps: true } });
    const post = await Post.create({});
    Post.before("update", () => assert.fail("A counter raises no hook."));
    await post.comments.create({ text: "x" });
    assert.deepEqual((await stored("posts", post)).updated_at, post.updated_at);
    Post.clearHooks();
    await post.update({ title: "new" });
    await assertInStep(test.native);
  });

  it("makes a version of a holder that keeps history", async () => {
    const { Post, Comment } = blog({ Post: { versioned: true, lock: true } });
    Comment.counterCache(Post, { key: "post_id" });
    const post = await Post.create({});
    await post.comments.create({});
    assert.deepEqual(
      (await Post.history(post._id)).map((old) => old.comments_count),
      [0],
    );
    await assert.rejects(post.update({ title: "new" }), ConflictError);
  });

  it("counts nothing for a save that a lock refuses", async () => {
    const { Post, Comment } = forum({ Comment: { lock: true } });
    const [a, b] = await Post.create([{}, {}]);
    const comment = await a.comments.create({});
    await Comment.update(comment, { $set: { text: "first" } });
    await assert.rejects(comment.update({ post_id: b._id }), ConflictError);
    assert.equal(await a.comments.count(), 1);
    await assertInStep(test.native);
  });

  it("counts the rows that a failed write stored all the same", async () => {
    const { Post, Comment } = forum();
    await Comment.index({ text: 1 }, { unique: true });
    const [a, b] = await Post.create([{}, {}]);
    await assert.rejects(a.comments.create([{ text: "x" }, { text: "x" }, { text: "y" }], { ordered: false }), /taken/);
    assert.equal(await a.comments.count(), 2);
    await assert.rejects(Comment.update_all({}, { $set: { post_id: b._id, text: "z" } }), /taken/);
    assert.equal(await b.comments.count(), 1);
    await assertInStep(test.native);
  });

  it("leaves an update's own result as it would be", async () => {
    const { Post, Comment } = forum();
    await (await Post.create({})).comments.create([{ stars: 5 }, { stars: 1 }]);
    assert.deepEqual(await Comment.update_all({}, { $max: { stars: 3 } }), {
      matched: 2,
      modified: 1,
      upsertedId: null,
    });
    assert.deepEqual(await Comment.update_all({}, { $set: { stars: 3 } }), {
      matched: 2,
      modified: 1,
      upsertedId: null,
    });
    const _id = new ObjectId();
    assert.deepEqual(await Comment.upsert(_id, { $set: { stars: 3 } }), { matched: 0, modified: 0, upsertedId: _id });
  });

  it("follows what a hook makes of a change", async () => {
    const { Post, Comment } = forum();
    const comment = await (await Post.create({})).comments.create({ stars: 1 });
    Comment.before("update", (change) => void (change.$set.stars = 5));
    await Comment.update(comment, { $set: { author_id: new ObjectId() } });
    assert.equal((await Post.one()).good_count, 1);
  });

  it("counts a row once for each id of a key that is an array", async () => {
    const { Post, Tag } = blog();
    Post.counterCache(Tag, { key: "tag_ids" });
    await Tag.create(["x", "y", "z"].map((_id) => ({ _id })));
    const counts = () => Tag.asc("_id").map("posts_count");
    const post = await Post.create({ tag_ids: ["x", "y", "x"] });
    assert.deepEqual(await counts(), [1, 1, 0]);
    assert.equal(await Post.recount(), 0);
    await Post.update(post, { $addToSet: { tag_ids: "z" } });
    await Post.update(post, { $pull: { tag_ids: "x" } });
    assert.deepEqual(await counts(), [0, 1, 1]);
    await Post.update({ tag_ids: "y" }, { $set: { "tag_ids.$": "x" } });
    assert.deepEqual(await counts(), [1, 0, 1]);
    await post.remove();
    assert.deepEqual(await counts(), [0, 0, 0]);
  });

  it("does not count a key of the wrong type, which the relation would not find", async () => {
    const { Post } = forum();
    const post = await Post.create({});
    await connect().insert("comments", [{ post_id: post.id }, { post_id: post._id }]);
    assert.equal(await post.comments.count(), (await post.comments.all()).length);
    assert.equal((await post.reload()).recent.length, 1);
  });

  it("counts within one collection, by numeric ids, and by another counter", async () => {
    class Node extends Model.define("nodes", { _id: Number, parent: Number }) {
      get children() {
        return hasMany(this, Node, "parent");
      }
    }
    Node.counterCache(Node, { key: "parent", field: "size" });
    Node.counterCache(Node, { key: "parent", field: "branches", where: { size: { $gt: 0 } } });
    await Node.create([{ _id: 0 }, { _id: 1, parent: 0 }, { _id: 2, parent: 0 }]);
    await Node.create({ _id: 3, parent: 1 });
    const counts = () => Node.asc("_id").map(({ size, branches }) => [size, branches]);
    assert.deepEqual(await counts(), [
      [2, 1],
      [1, 0],
      [0, 0],
      [0, 0],
    ]);
    await Node.find(1).replace({ parent: 2 });
    assert.deepEqual(await counts(), [
      [1, 1],
      [1, 0],
      [1, 1],
      [0, 0],
    ]);
    assert.equal(await Node.recount(), 0);
  });

  it("works under a role that may not write it, and shows it to none that may not read it", async () => {
    const { Post, Comment } = blog();
    Post.field("total", Number, { default: 0, read: "admin", write: "app" });
    Comment.counterCache(Post, { key: "post_id", field: "total" });
    const post = await Post.create({});
    await withRole("user", async () => {
      await post.comments.create({});
      assert.deepEqual(await queried(test, () => post.comments.count()), ["comments"]);
    });
    assert.equal((await post.reload()).total, 1);
  });

  it("waits for the commit where the holder is in another configuration", async () => {
    configure("other", { uri: test.uri });
    const { Post, Comment } = forum({ Post: { database: "other" } });
    const post = await Post.create({});
    const add = (outcome) => connect().transaction(() => Comment.create({ post_id: post._id }).then(outcome));
    await assert.rejects(
      add(() => Promise.reject(new Error("undo"))),
      /undo/,
    );
    await assertInStep(test.native);
    await add(() => {});
    assert.equal(await post.comments.count(), 1);
    await assertInStep(test.native);
  });

  describe("recount", () => {
    it("mends wrong and missing counts over several batches, and says how many", async () => {
      const { Comment } = forum();
      const posts = range(1200).map(() => ({ _id: new ObjectId(), comments_count: 0, good_count: 0 }));
      posts[0].comments_count = 7;
      delete posts[1].good_count;
      await test.native.collection("posts").insertMany(posts);
      await test.native.collection("comments").insertMany([1, 5].map((stars) => ({ post_id: posts[1199]._id, stars })));
      assert.equal(await Comment.recount(), 4);
      const last = await stored("posts", posts[1199]);
      assert.deepEqual([last.comments_count, last.good_count], [2, 1]);
      assert.deepEqual(
        [(await stored("posts", posts[0])).comments_count, (await stored("posts", posts[1])).good_count],
        [0, 0],
      );
      assert.equal(await Comment.recount(), 0);
    });

    it("mends a holder that came after its children, in a transaction with a pool of 1", async () => {
      test.configure({ pool: 1 });
      const { Post, Comment } = forum();
      const _id = new ObjectId();
      await Comment.create({ post_id: _id });
      const post = await Post.create({ _id });
      assert.equal(await post.comments.count(), 0);
      assert.equal(await connect().transaction(() => Comment.recount()), 1);
      assert.equal(await post.comments.count(), 1);
    });

    it("mends what a failure between the two writes left", async () => {
      const { Post, Comment } = forum();
      const post = await Post.create({});
      await test.failCommand(["update"], { errorCode: 8 });
      await assert.rejects(post.comments.create({}), { code: 8, outcome: "unknown" });
      assert.deepEqual([await Comment.count(), await post.comments.count()], [1, 0]);
      await Comment.recount();
      await Comment.update_all({}, [{ $set: { post_id: "$post_id" } }]);
      await assertInStep(test.native);
    });
  });

  it("names what is wrong with a declaration", () => {
    const { User, Post, Comment } = blog();
    const refuses = (holder, options, message) =>
      assert.throws(
        () => Comment.counterCache(holder, options),
        (error) => error instanceof ConfigError && message.test(error.message),
      );
    refuses(undefined, { key: "post_id" }, /takes a model first.*after both classes/);
    refuses(Post, {}, /"key".* is missing/);
    refuses(Post, { key: "postid" }, /"postid".*"post_id"/);
    refuses(Post, { key: "post_id", feld: "n" }, /feld/);
    refuses(Post, { key: "post_id", where: 5 }, /a filter, or a function/);
    refuses(Post, { key: "post_id", where: (rows) => rows.limit(1) }, /no skip or limit/);
    refuses(Post, { key: "post_id", where: { $where: "true" } }, /must name its fields/);
    Comment.counterCache(User, { key: "author_id" });
    refuses(User, { key: "post_id" }, /already counts by "author_id"/);
  });
});
