import assert from "node:assert/strict";
import { connect, Model, ValidationError, VetoError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { left, thread, writesDuring } from "./thread";

for (const replicaSet of [false, true]) {
  describe(`a cascade that a guard has stopped, on a ${replicaSet ? "replica set" : "standalone server"}`, () => {
    const test = useDatabase({ replicaSet });

    it("leaves nothing marked, and comes back whole after it was repeated", async () => {
      const soft = { softDelete: true };
      const { Post, Comment } = await thread({ Post: soft, Comment: soft, Vote: soft });
      const before = await left(test);
      let refuses = true;
      Comment.guard("destroy", async ({ _id }) => (await Post.exists(1)) && !(refuses && _id === 12));
      await assert.rejects(Post.remove(1), VetoError);
      assert.deepEqual(await left(test), before);

      refuses = false;
      assert.equal(await Post.remove(1), 1);
      assert.deepEqual(await left(test), { posts: "1x 2", comments: "11x 12x 21", votes: "111x 121x 211" });
      await Post.undelete(1);
      assert.deepEqual(await left(test), before);
    });
  });
}

describe("dependsOn under soft delete", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  const soft = { softDelete: true };
  const ALL_SOFT = { Post: soft, Comment: soft, Vote: soft };
  const PLACES = {
    alone: (work) => work(),
    "in a pin": (work) => connect().pin(work),
    "in a transaction": (work) => connect().transaction(work),
    "under a role": (work) => withRole("user", work),
  };

  for (const [place, within] of Object.entries(PLACES)) {
    for (const hooked of [false, true]) {
      it(`marks with the parent's date, brings back only those, and purges, ${place}${hooked ? ", with hooks" : ""}`, async () => {
        const { Post, Comment, Vote } = await thread(ALL_SOFT);
        Comment.counterCache(Post, { key: "post_id" });
        await Comment.recount();
        const heard = [];
        if (hooked) Comment.after("destroy", ({ _id }) => heard.push(_id));

        await within(async () => [await Comment.remove(12), await Post.remove(1)]);
        assert.deepEqual(await left(test), { posts: "1x 2", comments: "11x 12x 21", votes: "111x 121x 211" });
        const { deleted_at } = await Post.onlyDeleted().one();
        const along = (model) => model.onlyDeleted().where({ deleted_at }).map("_id");
        assert.deepEqual([await along(Comment), await along(Vote)], [[11], [111]]);

        assert.equal(await within(() => Post.undelete(1)), 1);
        assert.deepEqual(await left(test), { posts: "1 2", comments: "11 12x 21", votes: "111 121x 211" });
        assert.equal((await Post.byId(1)).comments_count, 1);

        assert.equal(await within(() => Post.withDeleted().where(1).purge()), 1);
        assert.deepEqual(await left(test), { posts: "2", comments: "21", votes: "211" });
        assert.deepEqual(heard, hooked ? [11, 11] : []);
      });
    }
  }

  it("tells a removal from the one just before it, with the clock at a stand", async () => {
    const { Post, Comment } = await thread(ALL_SOFT);
    const [{ now }, time] = [Date, Date.now()];
    Date.now = () => time;
    try {
      await Comment.remove(12);
      await Post.remove(1);
    } finally {
      Date.now = now;
    }
    await Post.undelete(1);
    assert.equal((await left(test)).comments, "11 12x 21");
  });

  it("marks dependants first, and brings parents back first", async () => {
    const { Post } = await thread(ALL_SOFT);
    assert.deepEqual(await writesDuring(test, () => Post.remove(1)), ["votes", "comments", "posts"]);
    assert.deepEqual(await writesDuring(test, () => Post.undelete(1)), ["posts", "comments", "votes"]);
  });

  it("lets what cannot be taken back wait for the purge", async () => {
    const { Post, Comment } = await thread({ Post: soft, Vote: soft });
    const List = Model.define("lists", { post_id: Number }, soft).dependsOn(Post, {
      key: "post_id",
      onRemove: "unset",
    });
    const Pin = Model.define("pins", { comment_id: Number }).dependsOn(Comment, {
      key: "comment_id",
      onRemove: "restrict",
    });
    const [list, pin] = [await List.create({ post_id: 1 }), await Pin.create({ comment_id: 11 })];
    assert.deepEqual(await writesDuring(test, () => Post.remove(1)), ["posts"]);
    await assert.rejects(Post.purge(1), VetoError);
    await Promise.all([pin.remove(), list.remove()]);
    await Post.purge(1);
    assert.deepEqual(await left(test), { posts: "2", comments: "21", votes: "211" });
    assert.equal((await List.withDeleted().one()).post_id, undefined);
  });

  it("is restricted when it only marks, too", async () => {
    const { Post, Comment } = await thread(ALL_SOFT);
    const Pin = Model.define("pins", { comment_id: Number }).dependsOn(Comment, {
      key: "comment_id",
      onRemove: "restrict",
    });
    await Pin.create({ comment_id: 12 });
    assert.deepEqual(await writesDuring(test, () => assert.rejects(Post.remove(1), VetoError)), []);
  });

  it("marks the dependants of a parent that goes for good", async () => {
    const { Post } = await thread({ Comment: soft });
    await Post.remove(1);
    assert.deepEqual(await left(test), { posts: "2", comments: "11x 12x 21", votes: "111 121 211" });
  });

  it("ends on a cycle, both ways", async () => {
    const Node = Model.define("nodes", { _id: Number, up: Number }, soft);
    Node.dependsOn(Node, { key: "up", onRemove: "cascade" });
    await Node.insert([0, 1, 2].map((_id) => ({ _id, up: (_id + 1) % 3 })));
    assert.deepEqual([await Node.remove(0), await Node.count()], [1, 0]);
    assert.deepEqual([await Node.undelete(1), await Node.count()], [1, 3]);
    await Node.remove(0);
    assert.deepEqual([await Node.purge(2), await Node.withDeleted().count()], [1, 0]);
  });

  it("brings back the dependants of the rows that came back before a clash", async () => {
    const { Post } = await thread(ALL_SOFT);
    await Post.index({ slug: 1 }, { unique: true });
    await Post.remove([1, 2]);
    await Post.create({ _id: 3, slug: "post-2" });
    await assert.rejects(Post.undelete([1, 2]), ValidationError);
    assert.deepEqual(await left(test), { posts: "1 2x 3", comments: "11 12 21x", votes: "111 121 211x" });
  });

  it("says that it came back in part when a dependant clashes, unless a transaction takes it back", async () => {
    const { Post, Comment } = await thread(ALL_SOFT);
    await Comment.update(11, { $set: { reply_to: 7 } });
    await Comment.index({ reply_to: 1 }, { unique: true, sparse: true });
    await Post.remove(1);
    await Comment.update(21, { $set: { reply_to: 7 } });
    await assert.rejects(
      connect().transaction(() => Post.undelete(1)),
      ValidationError,
    );
    assert.equal((await left(test)).posts, "1x 2");
    await assert.rejects(Post.undelete(1), { name: "ValidationError", outcome: "unknown" });
    assert.equal((await left(test)).posts, "1 2");
  });
});
