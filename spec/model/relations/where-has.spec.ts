import assert from "node:assert/strict";
import { AccessError, belongsTo, connect, hasMany, Model, VetoError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { queried, range } from "./blog";

function forum() {
  class User extends Model.define("users", { _id: Number }) {
    get posts() {
      return hasMany(this, Post, "user_id");
    }
  }
  class Post extends Model.define("posts", { _id: Number, rank: Number, user_id: Number, seen: Boolean }) {
    get comments() {
      return hasMany(this, Comment, "post_id");
    }
    get newest() {
      return this.comments.desc("_id").limit(1);
    }
    get readers() {
      return hasMany(this, User, { through: Comment, from: "post_id", to: "user_id" });
    }
  }
  const key = { type: Number, as: "p" };
  const fields = { _id: Number, post_id: key, user_id: Number, stars: Number, flag: { type: Boolean, read: "admin" } };
  class Comment extends Model.define("comments", fields, { softDelete: true }) {
    get post() {
      return belongsTo(this, Post, "post_id");
    }
  }
  return { User, Post, Comment };
}

const ids = (rows) => rows.map(({ _id }) => _id);
const good = (comments) => comments.where({ stars: { $gte: 1 } });
const byRank = (left, right) => right.rank - left.rank || left._id - right._id;

// The posts fill two batches. Up to 10,000 related rows are listed, and more are joined a batch at a time.
const POSTS = range(1300).map((_id) => ({ _id, rank: (_id * 37) % 101, user_id: _id % 650 }));
const WAYS = { "listed keys": 2000, "a semi-join": 14_000 };

describe("whereHas", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });

  for (const [way, size] of Object.entries(WAYS)) {
    describe(`by ${way}`, () => {
      const COMMENTS = range(size).map((_id) => {
        const p = (_id * 7) % 1400;
        return {
          _id,
          p: p + (_id % 3),
          user_id: _id % 700,
          stars: p % 10,
          ...(p % 11 === 0 && { deleted_at: new Date(0) }),
        };
      });
      const live = COMMENTS.filter(({ deleted_at }) => !deleted_at);
      const praised = new Set(live.filter(({ stars }) => stars >= 1).map(({ p }) => p));
      const having = (isWanted) => POSTS.filter(({ _id }) => praised.has(_id) === isWanted);
      let User, Post, Comment;

      beforeEach(async () => {
        ({ User, Post, Comment } = forum());
        await test.native.collection("comments").createIndex({ p: 1 });
        await test.native.collection("comments").insertMany(COMMENTS);
        await test.native.collection("posts").insertMany(POSTS);
        await test.native.collection("users").insertMany(range(660).map((_id) => ({ _id })));
      });

      async function checkReads(scope, rows) {
        const [ranked, expected] = [scope.desc("rank").asc("_id"), ids(rows.toSorted(byRank))];
        assert.deepEqual(ids(await ranked.lean().all()), expected);
        assert.deepEqual([await scope.count(), await scope.skip(9).limit(5).count()], [rows.length, 5]);
        assert.deepEqual([await scope.exists(), await scope.limit(0).exists()], [true, false]);
        assert.deepEqual(ids([await scope.first(), await scope.last()]), ids([rows[0], rows.at(-1)]));
        const edges = [await ranked.first(), await ranked.last(), await ranked.skip(2).limit(3).last()];
        assert.deepEqual(ids(edges), [expected[0], expected.at(-1), expected[4]]);
        const { items, total } = await ranked.paginate({ page: 3, perPage: 90 });
        assert.deepEqual([ids(items), total], [expected.slice(180, 270), rows.length]);
        const scrolled = [];
        for (let after; after !== null;) {
          const page = await ranked.scroll({ size: 300, after });
          scrolled.push(...ids(page.items));
          after = page.next;
        }
        assert.deepEqual(scrolled, expected);
        assert.deepEqual(ids(await ranked.skip(1).fields("rank").stream().toArray()), expected.slice(1));
        assert.deepEqual(new Set(await scope.distinct("user_id")), new Set(rows.map(({ user_id }) => user_id)));
        assert.deepEqual(
          ids(
            await ranked
              .skip(3)
              .limit(4)
              .aggregate([{ $project: { _id: 1 } }]),
          ),
          expected.slice(3, 7),
        );
      }

      it("reads what plain JavaScript finds", async () => {
        const commands = await test.commands(() => Post.whereHas("comments", good).count());
        assert.equal(
          commands.some(({ name }) => name === "distinct"),
          way === "a semi-join",
        );
        await checkReads(Post.whereHas("comments", good), having(true));
        await checkReads(Post.whereHasNo("comments", good), having(false));
      });

      it("reads the same in a pin and in a transaction", async () => {
        await connect().pin(() => checkReads(Post.whereHas("comments", good), having(true)), { cache: true });
        await connect().transaction(() => checkReads(Post.whereHasNo("comments", good), having(false)));
      });

      it("goes to any depth, through ties, and into includes", async () => {
        const authors = [...new Set(having(true).map(({ user_id }) => user_id))].sort((left, right) => left - right);
        assert.deepEqual(ids(await User.whereHas("posts.comments", good).asc("_id").all()), authors);
        assert.equal(
          await User.whereHasNo("posts", (posts) => posts.whereHas("comments", good)).count(),
          660 - authors.length,
        );
        const read = new Set(live.filter(({ user_id }) => user_id < 660).map(({ p }) => p));
        assert.equal(await Post.whereHas("readers").count(), POSTS.filter(({ _id }) => read.has(_id)).length);
        assert.equal(await Comment.whereHasNo("post").count(), live.filter(({ p }) => p >= POSTS.length).length);
        const commented = new Set(live.map(({ p }) => p));
        const onlyBad = having(false).filter(({ _id }) => commented.has(_id));
        assert.equal(await Post.whereHas("comments").whereHasNo("comments", good).count(), onlyBad.length);

        for (const limit of [1, undefined]) {
          const posts = (rows) => (limit ? rows.limit(limit) : rows).whereHas("comments", good).desc("_id");
          const users = await User.asc("_id").limit(40).include({ posts }).all();
          const own = (user) => ids(having(true).filter(({ user_id }) => user_id === user._id)).reverse();
          assert.deepEqual(
            users.map((user) => ids(user.posts.loaded)),
            users.map((user) => own(user).slice(0, limit)),
          );
        }
      });

      it("writes those rows alone, in order in a pin", async () => {
        const [scope, expected] = [Post.whereHas("comments", good), having(true)];
        const seen = { $set: { seen: true } };
        const [top, second] = ids(expected.toSorted(byRank));
        const answers = await connect().pin(() =>
          Promise.all([
            scope
              .desc("rank")
              .asc("_id")
              .skip(1)
              .modify(seen)
              .then(({ _id }) => _id),
            scope
              .desc("rank")
              .asc("_id")
              .limit(2)
              .updateAll(seen)
              .then(({ modified }) => modified),
            Post.where({ seen: true }).desc("rank").asc("_id").all().then(ids),
            scope.bulk([{ updateMany: { filter: {}, update: seen } }]).then(({ matchedCount }) => matchedCount),
            Post.count({ seen: true }),
          ]),
        );
        assert.deepEqual(answers, [second, 1, [top, second], expected.length, expected.length]);
        assert.equal(await connect().transaction(() => scope.remove()), expected.length);
        assert.deepEqual(ids(await Post.all()), ids(having(false)));
        await assert.rejects(scope.orFail().remove(), { name: "NotFoundError" });
      });

      it("runs the hooks at every depth once, with the caller's context", async () => {
        const heard = [];
        Comment.before("filter", (filter, { context }) => {
          heard.push(context.least);
          filter.stars = { $gte: context.least };
        });
        assert.equal(await Post.context({ least: 1 }).whereHas("comments").count(), having(true).length);
        const authors = new Set(having(true).map(({ user_id }) => user_id));
        assert.equal(await User.context({ least: 1 }).whereHas("posts.comments").count(), authors.size);
        assert.deepEqual(heard, [1, 1]);
        Comment.guard("find", () => false);
        await assert.rejects(Post.context({ least: 1 }).whereHas("comments").count(), VetoError);
      });

      it("leaves no cursor open when a loop ends early", async () => {
        for await (const post of Post.whereHas("comments")) if (post) break;
        await Post.whereHas("comments").one();
        assert.equal(await test.openCursors(), 0);
      });
    });
  }

  it("asks no query of a scope that is only made, and one more for each relation", async () => {
    const { User } = forum();
    assert.deepEqual(await queried(test, () => User.whereHas("posts.comments")), []);
    assert.deepEqual(await queried(test, () => User.whereHas("posts.comments").all()), ["comments", "posts", "users"]);
  });

  it("honours the levels of both ends", async () => {
    const { Post, User } = forum();
    const flagged = (comments) => comments.where({ flag: true });
    class Spy extends Model.define("spies", { post_id: { type: Number, read: "admin" } }) {
      get post() {
        return belongsTo(this, Post, "post_id");
      }
    }
    for (const scope of [
      Post.whereHas("comments", flagged),
      User.whereHasNo("posts.comments", flagged),
      Spy.whereHas("post"),
    ]) {
      await assert.rejects(
        withRole("user", () => scope.count()),
        AccessError,
      );
      assert.equal(await withRole("admin", () => scope.count()), 0);
    }
  });

  it("refuses what it cannot honour", async () => {
    const { Post } = forum();
    for (const [args, message] of [
      [[], /takes the name of a relation/],
      [["comments", { stars: 1 }], /perhaps a function/],
      [["coments"], /no relation "coments".*"comments"/],
      [["comments.pots"], /no relation "pots"/],
      [["comments", () => undefined], /must return the scope/],
      [["comments", () => Post.where()], /must return the scope/],
      [["comments", (rows) => rows.skip(1)], /skip or limit/],
      [["newest", good], /skip or limit/],
      [["newest.post"], /skip or limit/],
    ])
      assert.throws(() => Post.whereHas(...args), { name: "QueryError", message }, String(args));
    const scope = Post.whereHas("newest");
    await assert.rejects(scope.watch(), /A feed cannot go by other rows/);
    await assert.rejects(scope.history(1), /History cannot/);
    await assert.rejects(scope.where(1).upsert({ $set: { rank: 1 } }), /An upsert/);
  });
});
