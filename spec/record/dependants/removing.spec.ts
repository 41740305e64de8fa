import assert from "node:assert/strict";
import { configure, connect, Model, VetoError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { range } from "../../model/relations/blog";
import { left, thread, writesDuring } from "./thread";

describe("dependsOn", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });

  const REMOVALS = {
    "an instance": async (Post) => (await Post.byId(1)).remove(),
    "a scope": (Post) => Post.asc("_id").limit(1).remove({ all: true }),
    "one of many": (Post) => Post.remove({}, { all: true, multi: false }),
    "the plain collection": () => connect().remove("posts", 1),
    "a bulk": (Post) => Post.bulk([{ deleteMany: { filter: { _id: 1 } } }]),
    "a pin": (Post) => connect().pin(() => void Post.remove(1)),
    "a transaction": (Post) => connect().transaction(() => Post.remove(1)),
    "a role": (Post) => withRole("user", () => Post.remove(1)),
  };
  for (const [name, remove] of Object.entries(REMOVALS)) {
    it(`follows a removal by ${name}, deepest first`, async () => {
      const { Post } = await thread();
      assert.deepEqual(await writesDuring(test, () => remove(Post)), ["votes", "comments", "posts"]);
      assert.deepEqual(await left(test), { posts: "2", comments: "21", votes: "211" });
    });
  }

  it("finds a refusal at any depth before it writes", async () => {
    const { Post, Vote } = await thread();
    const Audit = Model.define("audits", { vote_id: Number }, { softDelete: true });
    Audit.dependsOn(Vote, { key: "vote_id", onRemove: "restrict" });
    const audit = await Audit.create({ vote_id: 211 });
    const refused = () =>
      assert.rejects(Post.remove([1, 2]), {
        name: "VetoError",
        message: /"votes".*"audits".*"vote_id".*Nothing was removed/,
      });
    assert.deepEqual(await writesDuring(test, refused), []);
    assert.equal(await Post.remove(1), 1);
    await audit.remove();
    assert.equal(await Post.remove(2), 1);
  });

  it("finds a refusal beyond the first batch, and cascades over several", async () => {
    const { Post, Comment } = await thread();
    await Post.insert(range(2100).map((n) => ({ _id: 100 + n })));
    await Comment.insert(range(2100).map((n) => ({ _id: 100 + n, post_id: 100 + n })));
    const Pin = Model.define("pins", { comment_id: Number });
    Pin.dependsOn(Comment, { key: "comment_id", onRemove: "restrict" });
    const pin = await Pin.create({ comment_id: 2199 });
    assert.deepEqual(await writesDuring(test, () => assert.rejects(Post.remove({}, { all: true }), VetoError)), []);
    await pin.remove();
    assert.equal(await connect().transaction(() => Post.remove({}, { all: true })), 2102);
    assert.deepEqual(await left(test), { posts: "", comments: "", votes: "" });
  });

  it("unsets a key, or pulls it from an array", async () => {
    const { Post } = await thread();
    const List = Model.define(
      "lists",
      { top: { type: Number, as: "t" }, all: [Number], meta: { post: Number } },
      { timestamps: true },
    );
    for (const key of ["top", "all", "meta.post"]) List.dependsOn(Post, { key, onRemove: "unset" });
    await List.create([1, 2].map((id) => ({ top: id, all: [1, 2, 1], meta: { post: id } })));
    await Post.remove(1);
    assert.deepEqual(await List.map(({ top, all, meta }) => [top, all, meta?.post]), [
      [undefined, [2], undefined],
      [2, [2], 2],
    ]);
  });

  it("goes through the dependants' hooks and counters, with the caller's context", async () => {
    const { Post, Comment, Vote } = await thread();
    const User = Model.define("users", { _id: Number });
    await User.create({ _id: 1 });
    Comment.counterCache(User, { key: "user_id" });
    Comment.counterCache(Post, { key: "post_id" });
    await Comment.recount();
    const heard = [];
    Comment.before("destroy", ({ _id }, { context }) => heard.push(`before ${_id} ${context.who}`));
    Comment.after("destroy", ({ _id }) => heard.push(`after ${_id}`));
    Vote.after("remove", (count, { context }) => heard.push(`${count} vote ${context.who}`));
    // The filter no longer holds once the comments are gone.
    assert.equal(await Post.context({ who: "ann" }).where({ comments_count: 2 }).remove(), 1);
    assert.deepEqual(heard, ["before 11 ann", "1 vote ann", "after 11", "before 12 ann", "1 vote ann", "after 12"]);
    assert.equal((await User.one()).comments_count, 1);
  });

  it("runs a row's hooks once, though two ways lead to it", async () => {
    const { Post, Comment } = await thread();
    Comment.dependsOn(Comment, { key: "reply_to", onRemove: "cascade" });
    await Comment.update(12, { $set: { reply_to: 11 } });
    const heard = [];
    Comment.before("destroy", ({ _id }) => heard.push(_id));
    await Post.remove(1);
    assert.deepEqual(heard, [11, 12]);
  });

  it("leaves no orphan when a dependant's guard stops it half way", async () => {
    const { Post, Comment } = await thread();
    Comment.guard("destroy", ({ _id }) => _id !== 12);
    await assert.rejects(
      connect().transaction(() => Post.remove(1)),
      VetoError,
    );
    assert.equal(await Comment.count(), 3);
    await assert.rejects(Post.remove(1), { name: "VetoError", outcome: "unknown" });
    assert.deepEqual(await left(test), { posts: "1 2", comments: "12 21", votes: "121 211" });
  });

  it("goes step by step where a hook does what no transaction can", async () => {
    const { Post, Comment } = await thread();
    await test.native.createCollection("log", { capped: true, size: 4096 });
    Comment.after("destroy", ({ _id }) => connect().insert("log", { _id }));
    assert.equal(await Post.remove({ slug: "post-1" }), 1);
    assert.deepEqual(await left(test), { posts: "2", comments: "21", votes: "211" });
    assert.deepEqual(await connect().find("log").map("_id"), [11, 12]);
  });

  it("leaves an instance as it was when its removal is taken back", async () => {
    const { Post } = await thread({ Post: { softDelete: true } });
    const post = await Post.byId(1);
    await test.failCommand(["commitTransaction"], { errorCode: 8000 });
    await assert.rejects(post.remove(), { code: 8000 });
    assert.deepEqual([post.deleted_at, await Post.count()], [undefined, 2]);
    assert.equal(await post.remove(), true);
    assert.ok(post.deleted_at instanceof Date);
  });

  it("touches no dependant when the parent's guard refuses", async () => {
    const { Post } = await thread();
    Post.guard("remove", () => false);
    assert.deepEqual(await writesDuring(test, () => assert.rejects(Post.remove(1), VetoError)), []);
  });

  it("follows into another configuration once the transaction has committed", async () => {
    const { Post } = await thread();
    configure("archive", { uri: test.uri });
    const Scan = Model.define("scans", { post_id: Number }, { database: "archive" });
    await Scan.dependsOn(Post, { key: "post_id", onRemove: "cascade" }).create({ post_id: 1 });
    const work = () => Post.remove(1).then(() => Scan.count());
    assert.deepEqual([await connect().transaction(work), await Scan.count()], [1, 0]);
  });

  for (const hooked of [false, true]) {
    it(`ends on cycles and long chains${hooked ? ", with hooks" : ""}`, async () => {
      const Node = Model.define("nodes", { _id: Number, up: { type: Number, index: true }, needs: Number });
      Node.dependsOn(Node, { key: "up", onRemove: "cascade" }).dependsOn(Node, { key: "needs", onRemove: "restrict" });
      let heard = 0;
      if (hooked) Node.before("destroy", () => heard++);
      await connect().sync([Node]);
      const ring = range(150).map((_id) => ({ _id, up: (_id + 1) % 150 }));
      await Node.insert([...ring, { _id: -1, up: -1, needs: -1 }, { _id: -2 }]);
      await connect().pin(async () => assert.equal(await (await Node.byId(0)).remove(), true));
      assert.deepEqual([await Node.remove(-1), await Node.map("_id"), heard], [1, [-2], hooked ? 150 : 0]);
    });
  }

  it("says what to write for a wrong declaration", async () => {
    const { Post } = await thread();
    const Note = Model.define("notes", {
      post_id: Number,
      must: { type: Number, required: true },
      fixed: { type: Number, immutable: true },
      parts: [{ post: Number }],
    });
    for (const [args, message] of [
      [["posts", { key: "post_id", onRemove: "cascade" }], /takes a model first/],
      [[Post], /needs "onRemove": "cascade", "restrict" or "unset"/],
      [[Post, { key: "post_id", onRemove: "nullify" }], /cascade.*restrict.*unset/],
      [[Post, { onRemove: "cascade" }], /"key".*is missing/],
      [[Post, { key: "postid", onRemove: "cascade" }], /"post_id"/],
      ...["must", "fixed", "parts.post", "_id"].map((key) => [
        [Post, { key, onRemove: "unset" }],
        /cannot unset.*Use "cascade"/,
      ]),
    ])
      assert.throws(() => Note.dependsOn(...args), { name: "ConfigError", message }, JSON.stringify(args));
  });
});
