import assert from "node:assert/strict";
import { hasSubscribers } from "node:diagnostics_channel";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { belongsTo, connect, hasMany, Model, ObjectId, withContext } from "../../lib";
import { inspectQueries, rolledBack } from "../../lib/testing";
import { useDatabase } from "../support";

const NOTHING = { scans: [], repeats: [] };
const sourceAt = ({ file, line }) => readFileSync(file, "utf8").split("\n")[line - 1];
const advised = ({ scans }) => scans.map(({ collection, index }) => `${collection} ${Object.entries(index).join(" ")}`);

function define() {
  class User extends Model.define("users", { name: String }, { versioned: true }) {
    get posts() {
      return hasMany(this, Post, "author_id");
    }
  }
  const fields = { author_id: ObjectId, title: String, votes: Number, at: { type: Date, as: "t" }, tags: [String] };
  class Post extends Model.define("posts", fields, { softDelete: true, shardKey: { _id: "hashed" } }) {
    get author() {
      return belongsTo(this, User, "author_id");
    }
  }
  return { User, Post };
}

async function filled() {
  const { User, Post } = define();
  await connect().sync([User, Post]);
  const users = await User.create(["Ann", "Bob", "Cy"].map((name) => ({ name })));
  const posts = await Post.create(users.map(({ _id }) => ({ author_id: _id, title: "a", votes: 1, tags: ["a", "b"] })));
  return { User, Post, users, posts };
}

for (const cluster of [false, true]) {
  describe(`inspectQueries${cluster ? " on a cluster" : ""}`, () => {
    const test = useDatabase({ cluster, replicaSet: true });

    it("advises the index that then removes each finding", async () => {
      const { User, Post } = await filled();
      const cases = [
        [
          () =>
            Post.where({ votes: { $gt: 0 }, title: "a" })
              .desc("at")
              .all(),
          "posts title,1 t,-1 votes,1",
        ],
        [() => Post.desc("votes").limit(2).all(), "posts votes,-1"],
        [() => Post.where({ title: "a" }).asc("tags").all(), "posts title,1 tags,1"],
        [() => Post.where({ $or: [{ title: "a" }, { votes: 1 }] }).count(), "posts title,1", "posts votes,1"],
        [() => Post.where({ title: "a" }).paginate({ page: 1 }), "posts title,1 _id,1"],
        [() => Post.desc("votes").scroll(), "posts votes,-1 _id,-1"],
        [() => Post.updateAll({ title: "b" }, { $inc: { votes: 1 } }), "posts title,1"],
        [() => User.include({ posts: (posts) => posts.desc("votes").limit(1) }).all(), "posts author_id,1 votes,-1"],
        [() => User.find().withCount("posts", "total").all(), "posts author_id,1"],
      ];
      for (const [work, ...expected] of cluster ? [cases[0], ...cases.slice(-2)] : cases) {
        const report = await inspectQueries(work);
        assert.deepEqual(advised(report), expected);
        assert.equal(report.scans[0].file, __filename);
        const names = [];
        for (const { index } of report.scans) names.push(await test.native.collection("posts").createIndex(index));
        assert.deepEqual(await inspectQueries(work), NOTHING, expected[0]);
        for (const name of names) await test.native.collection("posts").dropIndex(name);
      }
    });

    it("works inside a transaction that is rolled back", async () => {
      test.configure({ pool: 1 });
      const { Post, posts } = await filled();
      await rolledBack(async () => {
        const report = await inspectQueries(async () => {
          for (const { _id } of posts) await Post.update({ _id }, { $inc: { votes: 1 } });
          assert.equal(await Post.count({ votes: 2 }), 3);
        });
        assert.deepEqual([advised(report), report.repeats.map(({ count }) => count)], [["posts votes,1"], [3]]);
        const { repeats } = await inspectQueries(async () => {
          for (const post of posts) await post.reload();
          for (const post of posts) await post.remove();
        });
        assert.deepEqual(
          repeats.map((one) => /await post\.(\w+)/.exec(sourceAt(one))[1]),
          ["reload", "remove"],
        );
      });
      assert.equal(await Post.count({ votes: 1 }), 3);
    });

    if (cluster) return;

    it("finds nothing in reads of all rows, reads by id, saves, pages and history", async () => {
      const { User, Post, users, posts } = await filled();
      const report = await inspectQueries(async () => {
        await Post.include("author").all();
        await Post.where({ _id: posts.map(({ _id }) => _id)[0] })
          .desc("votes")
          .all();
        await Post.last();
        await users[0].update({ name: "Anne" });
        await User.history(users[0].id);
        for (const skip of [2, 4, 6]) await Post.asc("_id").skip(skip).limit(2).all();
      });
      assert.deepEqual(report, NOTHING);
    });

    it("judges a collection that is missing or empty, and a sort beside an index", async () => {
      const { Post } = define();
      const work = () => Promise.all([Post.byId(new ObjectId()), Post.where({ title: "a" }).asc("votes").all()]);
      assert.deepEqual(advised(await inspectQueries(work)), ["posts title,1 votes,1"]);
      await test.native.collection("posts").createIndex({ title: 1 });
      const { scans } = await inspectQueries(work);
      assert.deepEqual(
        scans.map(({ index }) => index),
        [{ title: 1, votes: 1 }],
      );
      assert.match(sourceAt(scans[0]), /asc\("votes"\)|\.all\(\)/);
    });

    it("does not take a tenant's own index for enough", async () => {
      const tenant = { field: "shop", from: (context) => context.shop };
      class Product extends Model.define(
        "products",
        { shop: String, sku: { type: String, unique: true }, size: Number },
        { tenant },
      ) {}
      await connect().sync([Product]);
      const work = () =>
        withContext({ shop: "a" }, () =>
          Promise.all([Product.all(), Product.one({ sku: "a" }), Product.count({ size: 1 })]),
        );
      assert.deepEqual(advised(await inspectQueries(work)), ["products shop,1 size,1"]);
      await test.native.collection("products").createIndex({ shop: 1, size: 1 });
      assert.deepEqual(await inspectQueries(work), NOTHING);
    });

    for (const batch of [true, false]) {
      it(`counts a loop, and no queries that run side by side, with batch: ${batch}`, async () => {
        test.configure({ batch });
        const { Post, posts } = await filled();
        const { repeats } = await inspectQueries(async () => {
          for (const post of posts) await post.author.one();
          for (const post of posts) await post.update({ votes: 5 });
          await Promise.all(posts.map(async ({ _id }) => (await Post.byId(_id)).author.one()));
        });
        assert.deepEqual(
          repeats.map(({ collection, kind, count }) => `${kind} ${collection} ${count}`),
          ["find users 3", "update posts 3"],
        );
        assert.match(sourceAt(repeats[0]), /await post\.author\.one/);
        assert.match(sourceAt(repeats[1]), /await post\.update/);
      });
    }

    it("hears the handlers of a server, and counts each request by itself", async () => {
      const { User, Post } = await filled();
      const server = createServer(async (_, response) => {
        await User.byId(new ObjectId());
        for (const post of await Post.where({ title: "a" }).all()) await post.author.one();
        response.end();
      });
      await once(server.listen(0, "127.0.0.1"), "listening");
      try {
        const report = await inspectQueries(async () => {
          for (const path of ["a", "b"])
            await (await fetch(`http://127.0.0.1:${server.address().port}/${path}`)).text();
        });
        assert.deepEqual([advised(report), report.repeats.map(({ count }) => count)], [["posts title,1"], [3]]);
      } finally {
        server.close().closeAllConnections();
      }
    });

    it("passes on the function's error, and then listens no more", async () => {
      await assert.rejects(
        inspectQueries(() => Promise.reject(new RangeError("no"))),
        RangeError,
      );
      assert.equal(hasSubscribers("poutine:kit:start"), false);
      await assert.rejects(inspectQueries("work"), { name: "QueryError", message: /takes a function/ });
    });
  });
}
