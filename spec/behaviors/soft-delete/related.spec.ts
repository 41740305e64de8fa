import assert from "node:assert/strict";
import { connect, DBRef, Model } from "../../../lib";
import { blog, range, titles } from "../../model/relations/blog";
import { useDatabase } from "../../support";

describe("soft delete, from other collections", () => {
  const test = useDatabase();
  const soft = { softDelete: true };

  it("hides marked rows from relations, includes and whereHas", async () => {
    const { User, Post } = blog({ Post: soft });
    const ann = await User.create({});
    const [, gone] = await ann.posts.create([{ title: "kept" }, { title: "gone" }]);
    await ann.update({ pinned_id: gone._id });
    await ann.posts.where({ title: "gone" }).remove();

    assert.deepEqual([titles(await ann.posts.all()), await ann.pinned.one()], [["kept"], null]);
    assert.deepEqual(titles(await ann.posts.onlyDeleted().all()), ["gone"]);
    const loaded = await User.include("pinned", { posts: (posts) => posts.asc("title").limit(1) }).one();
    assert.deepEqual([titles(loaded.posts.loaded), loaded.pinned.loaded], [["kept"], null]);
    const widened = await User.include({ pinned: (posts) => posts.withDeleted() }).one();
    assert.equal(widened.pinned.loaded.title, "gone");
    assert.equal(await User.whereHas("pinned").count(), 0);
    assert.equal(await User.whereHas("pinned", (posts) => posts.withDeleted()).count(), 1);
    assert.equal(await connect().dereference(new DBRef("posts", gone._id)), null);
    assert.deepEqual([await ann.posts.undelete(), await Post.count()], [1, 2]);
  });

  for (const versioned of [false, true]) {
    it(`keeps counters and copies in step${versioned ? ", under history" : ""}`, async () => {
      const { User, Post } = blog({ Post: { ...soft, versioned }, User: soft });
      Post.counterCache(User, { key: "author_id" });
      Post.counterCache(User, { key: "author_id", field: "live_count", where: { live: true } });
      User.embeds(Post, { at: "headlines", key: "author_id", fields: ["title"] });
      const ann = await User.create({});
      const [a] = await ann.posts.create([..."abc"].map((title) => ({ title, live: title !== "c" })));
      const steps = [
        [() => a.remove(), 2, 1, "bc"],
        [
          () =>
            Post.withDeleted()
              .where(a._id)
              .update({ $set: { title: "d" } }),
          2,
          1,
          "bc",
        ],
        [() => Post.bulk([{ deleteMany: { filter: {} } }]), 0, 0, ""],
        [() => ann.remove(), 0, 0, ""],
        [() => Post.undelete({ live: true }), 2, 2, "bd"],
        [() => Post.purge({}, { all: true }), 2, 2, "bd"],
        [() => Post.create({ title: "e", author_id: ann._id, deleted_at: new Date() }), 2, 2, "bd"],
        [() => Post.withDeleted().where({ title: "b" }).purge(), 1, 1, "d"],
        ...(versioned
          ? [
              [() => a.remove(), 0, 0, ""],
              [() => Post.restore(a._id, 1), 1, 1, "a"],
            ]
          : []),
      ];
      for (const [write, ...expected] of steps) {
        await write();
        const { posts_count, live_count, headlines } = await User.withDeleted().one();
        assert.deepEqual([posts_count, live_count, titles(headlines).sort().join("")], expected, String(write));
        assert.deepEqual([await ann.posts.count(), await Post.recount()], [posts_count, 0]);
      }
      assert.equal(await ann.posts.withDeleted().count(), 2);
    });
  }

  it("marks counted rows with one command for each holder, and counts racing removals once", async () => {
    const { User, Post } = blog({ Post: soft });
    Post.counterCache(User, { key: "author_id" });
    const ann = await User.create({});
    await ann.posts.create(range(60).map((rank) => ({ rank })));
    const commands = await test.commands(() => Post.remove({ rank: { $lt: 20 } }));
    assert.equal(commands.filter(({ name, collection }) => name === "update" && collection === "posts").length, 1);
    const counts = await Promise.all([30, 50, 40, 50].map(($lt) => Post.remove({ rank: { $lt } })));
    assert.deepEqual([counts.reduce((sum, count) => sum + count), (await ann.reload()).posts_count], [30, 10]);
  });

  it("keeps a single copy of a marked row", async () => {
    const { User, Post } = blog({ User: soft });
    Post.embeds(User, { at: "by", fields: ["name"] });
    const ann = await User.create({ name: "Ann" });
    const post = await Post.create({ by: ann });
    await ann.remove();
    await User.withDeleted().updateAll({ $set: { name: "Anne" } });
    assert.equal((await post.reload()).by.name, "Ann");
    await User.undelete(ann._id);
    assert.equal((await post.reload()).by.name, "Anne");
  });

  describe("in pipelines", () => {
    const lookup = { $lookup: { from: "nodes", localField: "to", foreignField: "_id", as: "found" } };
    const flat = [{ $unwind: "$found" }, { $replaceWith: "$found" }];
    const graph = { from: "nodes", startWith: 1, connectFromField: "next", connectToField: "_id", as: "found" };
    const others = { $match: { to: null } };
    const PIPELINES = {
      $lookup: [
        [lookup, ...flat],
        [1, 2, 4],
      ],
      "$lookup with a pipeline": [
        [{ $lookup: { from: "nodes", pipeline: [{ $skip: 2 }], as: "found" } }, ...flat],
        [4],
      ],
      "$lookup in a $lookup": [
        [{ $lookup: { from: "starts", pipeline: [lookup, ...flat], as: "found" } }, ...flat],
        [1, 2, 4],
      ],
      $graphLookup: [
        [{ $graphLookup: graph }, ...flat],
        [1, 2],
      ],
      "a restricted $graphLookup": [
        [{ $graphLookup: { ...graph, restrictSearchWithMatch: { next: 2 } } }, ...flat],
        [1],
      ],
      $unionWith: [
        [{ $unionWith: "nodes" }, others],
        [1, 2, 4],
      ],
      "$unionWith with a pipeline": [[{ $unionWith: { coll: "nodes", pipeline: [{ $skip: 2 }] } }, others], [4]],
      $facet: [
        [{ $facet: { found: [lookup, ...flat] } }, ...flat],
        [1, 2, 4],
      ],
    };
    const ids = (rows) => rows.map(({ _id }) => _id).sort();
    let Node;

    beforeEach(async () => {
      Node = Model.define("nodes", { _id: Number, next: Number }, soft);
      await Node.create([1, 2, 3, 4].map((_id) => ({ _id, next: _id + 1 })));
      await Node.remove(3);
      await connect().insert("starts", { to: [1, 2, 3, 4] });
    });

    for (const [name, [stages, expected]] of Object.entries(PIPELINES)) {
      it(`leaves them out of ${name}, in a view too`, async () => {
        assert.deepEqual(ids(await connect().collection("starts").aggregate(stages)), expected);
        const View = Model.define("view", { _id: Number }, { viewOn: "starts", pipeline: stages });
        await connect().sync([View]);
        assert.deepEqual(ids(await View.all()), expected);
      });
    }

    it("leaves them out of a view on their collection", async () => {
      const View = Model.define("view", { _id: Number }, { viewOn: Node, pipeline: [{ $project: { _id: 1 } }] });
      await connect().sync([Node, View]);
      assert.deepEqual(ids(await View.all()), [1, 2, 4]);
      assert.deepEqual(await connect().sync([Node, View], { dryRun: true }), []);
    });
  });
});
