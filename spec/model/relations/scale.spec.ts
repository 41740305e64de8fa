import assert from "node:assert/strict";
import { BSON } from "mongodb";
import { ObjectId } from "../../../lib";
import { poolOf } from "../../../lib/pool/manager";
import { useDatabase } from "../../support";
import { blog, queried, range } from "./blog";

const MB = 1024 * 1024;

describe("relations on many rows", () => {
  const test = useDatabase({ driver: { monitorCommands: true } });
  const insert = (name, rows) => test.native.collection(name).insertMany(rows);

  /** The profiler cuts long commands short, so these are measured as the driver sends them. */
  async function sizesOfCommands(work) {
    const sizes = [];
    poolOf(test.name).connection.db.client.on("commandStarted", ({ command }) =>
      sizes.push(BSON.calculateObjectSize(command)),
    );
    await work();
    return sizes;
  }

  it("takes as many queries for 1,000 parents as for 10", async () => {
    const { Post } = blog();
    const users = range(1000).map((age) => ({ _id: new ObjectId(), age }));
    const posts = users.map(({ _id }, rank) => ({ _id: new ObjectId(), author_id: _id, rank }));
    await insert("users", users);
    await insert("posts", posts);
    await insert(
      "comments",
      posts.flatMap(({ _id, author_id }) => range(2).map(() => ({ post_id: _id, author_id }))),
    );

    for (const size of [10, 1000]) {
      let loaded;
      const commands = await test.commands(
        async () => (loaded = await Post.limit(size).include("author", "comments.author").all()),
      );
      assert.deepEqual(commands.map(({ collection }) => collection).sort(), ["comments", "posts", "users", "users"]);
      assert.equal(loaded.length, size);
      for (const { rank, author, comments } of loaded)
        assert.deepEqual(
          [author.loaded.age, ...comments.loaded.map((one) => one.author.loaded.age)],
          [rank, rank, rank],
        );
    }
  });

  it("sends no command near 16 MB for 100,000 parents, even with long ids", async () => {
    const { Tag } = blog();
    // Together the ids take 20 MB.
    const ids = range(100_000).map((place) => String(place).padStart(200, "0"));
    await insert(
      "tags",
      ids.map((_id) => ({ _id })),
    );
    await insert(
      "posts",
      range(100).map((rank) => ({ rank, tag_ids: [ids[rank * 1000]] })),
    );
    await Tag.count();

    let tags;
    const sizes = await sizesOfCommands(
      async () => (tags = await Tag.include({ posts: (posts) => posts.limit(3) }).all()),
    );
    assert.ok(Math.max(...sizes) > MB && Math.max(...sizes) < 5 * MB, `${Math.max(...sizes)} bytes`);
    assert.equal(tags.length, 100_000);
    assert.deepEqual(
      tags.flatMap(({ id, posts }) => posts.loaded.map(({ rank }) => [Number(id), rank])),
      range(100).map((rank) => [rank * 1000, rank]),
    );
  });

  it("loads 3 of a parent's 200,000 children", async () => {
    const { Post } = blog();
    const [post] = await Post.create([{ title: "busy" }, { title: "quiet" }]);
    const text = "x".repeat(100);
    await insert(
      "comments",
      range(200_000).map((stars) => ({ post_id: post._id, stars, text })),
    );

    let posts;
    const top = { comments: (comments) => comments.desc("stars").limit(3) };
    const commands = await test.commands(async () => (posts = await Post.include(top).all()));
    assert.deepEqual(
      posts.map(({ comments }) => comments.loaded.map(({ stars }) => stars)),
      [[199_999, 199_998, 199_997], []],
    );
    assert.deepEqual(
      commands.map(({ entry }) => entry.nreturned),
      [2, 3],
    );
  });

  it("updates the counters of 2,000 holders in a few commands", async () => {
    const { Post, Comment } = blog();
    Comment.counterCache(Post, { key: "post_id" });
    const posts = await Post.create(range(2000).map((rank) => ({ rank })));
    const sizes = await sizesOfCommands(() => Comment.create(posts.map(({ _id }) => ({ post_id: _id }))));
    assert.equal(sizes.length, 3);
    assert.equal(await Post.count({ comments_count: 1 }), 2000);
    assert.deepEqual(await queried(test, () => posts[0].comments.count()), ["posts"]);
  });

  it("counts by a condition on fields that together pass 16 MB", async () => {
    const { Post, Comment } = blog();
    Comment.counterCache(Post, { key: "post_id", where: { text: /^x/ } });
    const post = await Post.create({});
    await post.comments.create(range(20).map((place) => ({ text: "xy"[place % 2].repeat(MB) })));
    assert.equal((await post.reload()).comments_count, 10);
  });
});
