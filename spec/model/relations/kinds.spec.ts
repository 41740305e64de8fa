import assert from "node:assert/strict";
import { belongsTo, connect, hasMany, hasOne, Model, NotFoundError, ObjectId, QueryError } from "../../../lib";
import { useDatabase } from "../../support";
import { json, queried, range, titles } from "./blog";

function site(options = {}) {
  class User extends Model.define("users", { login: { type: String, as: "l" }, age: Number }) {
    get profile() {
      return hasOne(this, Profile, "user_id");
    }
    get posts() {
      return hasMany(this, Post, "by_login", { by: "login" });
    }
    get latest() {
      return hasOne(this, Post, "by_login", { by: "login" }).desc("title");
    }
    get needed() {
      return this.profile.orFail();
    }
  }
  class Profile extends Model.define("profiles", { user_id: ObjectId, bio: String }) {}
  class Post extends Model.define("posts", { title: String, by_login: { type: String, as: "b" } }) {
    get author() {
      return belongsTo(this, User, "by_login", { by: "login" });
    }
    get tags() {
      return hasMany(this, Tag, { through: Tagging, from: "post_id", to: "tag_id" });
    }
    get taggings() {
      return hasMany(this, Tagging, "post_id");
    }
  }
  class Tag extends Model.define("tags", { title: String }, options.Tag) {}
  class Tagging extends Model.define(
    "taggings",
    { post_id: ObjectId, tag_id: { type: ObjectId, as: "t" } },
    options.Tagging,
  ) {}
  class Photo extends Model.define("photos", { title: String, width: Number }) {}
  class Like extends Model.define("likes", { target_id: ObjectId, target_type: { type: String, as: "k" } }) {
    get target() {
      return belongsTo(this, { post: Post, photo: Photo }, "target_id", { type: "target_type" });
    }
  }
  return { User, Profile, Post, Tag, Tagging, Photo, Like };
}

describe("kinds of relation", () => {
  const test = useDatabase({ replicaSet: true });

  describe("hasOne", () => {
    it("gives the row that points here, and includes it in one query", async () => {
      const { User } = site();
      const users = await User.create(range(20).map((age) => ({ age })));
      for (const user of users.slice(1)) await user.profile.create({ bio: `is ${user.age}` });
      assert.deepEqual([await users[0].profile.one(), (await users[1].profile.one()).bio], [null, "is 1"]);
      assert.equal(users[1].profile.loaded, undefined);
      const reads = await queried(test, async () => {
        const [none, one] = await User.include("profile").all();
        assert.deepEqual([none.profile.loaded, one.profile.loaded.bio, json(one).profile.bio], [null, "is 1", "is 1"]);
        assert.equal(await one.profile.one(), one.profile.loaded);
      });
      assert.deepEqual(reads, ["users", "profiles"]);
      assert.equal((await User.include("profile").lean().first()).profile, null);
      assert.throws(() => users[0].profile.set(null), /set is for belongsTo/);
    });

    it("honours a getter's orFail once it is included", async () => {
      const { User } = site();
      await User.create({});
      await assert.rejects((await User.include("needed").one()).needed.one(), NotFoundError);
    });
  });

  describe("by", () => {
    it("joins by another field, in both directions", async () => {
      const { User, Post } = site();
      const [ann, bob, nameless] = await User.create([{ login: "ann" }, { login: "bob" }, {}]);
      const [a] = await ann.posts.create([{ title: "a" }, { title: "b" }]);
      const stray = await Post.create({ title: "stray" });
      assert.deepEqual([a.by_login, (await a.author.one()).id, (await ann.latest.one()).title], ["ann", ann.id, "b"]);
      assert.deepEqual([await nameless.posts.count(), await stray.author.one()], [0, null]);

      const reads = await queried(test, async () => {
        const users = await User.find().fields("age").include("posts.author", "latest").all();
        assert.deepEqual(
          users.map(({ posts }) => titles(posts.loaded)),
          [["a", "b"], [], []],
        );
        assert.deepEqual(
          users.map(({ latest }) => latest.loaded && latest.loaded.title),
          ["b", null, null],
        );
        assert.equal(users[0].posts.loaded[0].author.loaded.login, "ann");
      });
      assert.equal(reads.length, 4);
      assert.deepEqual(
        [await User.whereHas("posts").count(), await Post.whereHasNo("author").map("title")],
        [1, ["stray"]],
      );

      stray.author.set(bob);
      assert.deepEqual([stray.by_login, stray.author.loaded], ["bob", bob]);
      assert.throws(() => stray.author.set(nameless), /has no "login"/);
      await assert.rejects(nameless.posts.create({}), /has no "login"/);
    });
  });

  describe("through", () => {
    it("adds, reads, writes and drops", async () => {
      const { Post, Tag, Tagging } = site();
      const [post, other] = await Post.create([{}, {}]);
      const [a, b, c] = await Tag.create([..."abc"].map((title) => ({ title })));
      for (const tag of [a, a, b._id, b.id]) await post.tags.add(tag);
      await other.tags.add(c);
      assert.deepEqual([await Tagging.count(), await post.tags.count()], [3, 2]);
      await post.tags.create({ title: "d" });
      assert.deepEqual(await post.tags.desc("title").limit(2).map("title"), ["d", "b"]);
      assert.deepEqual(
        [await post.tags.drop(b), await post.tags.drop(b), await post.tags.drop(c)],
        [true, false, false],
      );
      await post.tags.updateAll({ $set: { title: "z" } });
      assert.deepEqual(await Tag.map("title"), ["z", "b", "c", "z"]);
      assert.deepEqual([await post.tags.remove(), await new Post().tags.count()], [2, 0]);
    });

    for (const indexes of [[], [[{ post_id: 1, tag_id: 1 }, { unique: true }]]]) {
      it(`ends with one tie when calls race, ${indexes.length > 0 ? "with" : "without"} a unique index`, async () => {
        const { Post, Tag, Tagging } = site({ Tagging: { indexes } });
        Tagging.counterCache(Post, { key: "post_id" });
        await connect().sync([Tagging]);
        const [post, tag] = [await Post.create({}), await Tag.create({})];
        await Promise.all(range(8).map(() => post.tags.add(tag)));
        assert.deepEqual([await Tagging.count(), (await post.reload()).taggings_count], [1, 1]);
      });
    }

    it("is included in two queries, with a window for each owner", async () => {
      const { Post, Tag, Tagging } = site();
      const posts = await Post.create(range(20).map(() => ({})));
      const tags = await Tag.create([..."abc"].map((title) => ({ title })));
      const ties = posts.flatMap(({ _id }, place) =>
        tags.slice(0, place).map((tag) => ({ post_id: _id, tag_id: tag._id })),
      );
      await Tagging.create([...ties, ties[0]]);
      const reads = await queried(test, async () => {
        const loaded = await Post.include({ tags: (rows) => rows.desc("title").limit(2) }).all();
        assert.deepEqual(
          loaded.slice(0, 4).map(({ tags }) => titles(tags.loaded).join("")),
          ["", "a", "ba", "cb"],
        );
      });
      assert.deepEqual(reads, ["posts", "taggings", "tags"]);
    });

    it("forgets what was included, ties too", async () => {
      const { Post, Tag } = site();
      const [tag] = [await Tag.create({}), await Post.create({})];
      for (const [call, count] of [
        ["add", 1],
        ["drop", 0],
      ]) {
        const post = await Post.include("tags", "taggings").one();
        await post.tags[call](tag);
        assert.deepEqual([(await post.tags.all()).length, (await post.taggings.all()).length], [count, count]);
      }
    });

    it("honours soft delete and hooks at both models, and joins a transaction", async () => {
      const { Post, Tag, Tagging } = site({ Tag: { softDelete: true }, Tagging: { softDelete: true } });
      const post = await Post.create({});
      const [a, b, c] = await post.tags.create([..."abc"].map((title) => ({ title })));
      await a.remove();
      await post.tags.drop(b);
      const work = () => post.tags.drop(c).then(() => Promise.reject(new Error("No")));
      await assert.rejects(connect().transaction(work), /No/);
      assert.deepEqual(await post.tags.map("title"), ["c"]);
      await post.tags.add(b);
      assert.deepEqual(titles((await Post.include("tags").one()).tags.loaded).sort(), ["b", "c"]);

      const seen = [];
      for (const model of [Tagging, Tag]) model.before("filter", (_, { context }) => seen.push(context.who));
      await post.tags.context({ who: 1 }).all();
      await Post.context({ who: 2 }).include("tags").all();
      await Post.context({ who: 3 }).whereHas("tags").all();
      assert.deepEqual(seen, [1, 1, 2, 2, 3, 3]);
    });

    it("refuses what it cannot tie", async () => {
      const { Post, Tag, Tagging } = site();
      const [post, tag] = [await Post.create({}), await Tag.create({})];
      for (const row of [undefined, null, { title: "a" }, post, [tag], "no id", new Tag()])
        await assert.rejects(post.tags.add(row), QueryError, String(row));
      await assert.rejects(new Post().tags.add(tag), /Save it first/);
      await assert.rejects(new Post().tags.create({}), /Save it first/);
      assert.throws(() => post.tags.set(tag), /use add/);
      assert.deepEqual([await Tagging.count(), await Tag.count()], [0, 1]);
    });
  });

  describe("belongsTo one of several models", () => {
    it("sets both fields, and reads, includes and narrows by them", async () => {
      const { Post, Photo, Like } = site();
      const _id = new ObjectId();
      const targets = [
        await Post.create({ _id, title: "post" }),
        await Photo.create({ _id, title: "photo", width: 9 }),
      ];
      for (const target of [...targets, null, ...targets]) {
        const like = new Like();
        like.target.set(target);
        assert.equal(like.target.loaded, target);
        await like.save();
      }
      await Like.create({ target_id: _id, target_type: "constructor" });
      const expected = ["post", "photo", null, "post", "photo", null];
      const titleOf = (row) => row && row.title;
      assert.deepEqual(await Like.map(async (like) => titleOf(await like.target.one())), expected);
      const reads = await queried(test, async () => {
        const likes = await Like.find().fields("target").all();
        assert.deepEqual(
          likes.map(({ target }) => titleOf(target.loaded)),
          expected,
        );
        assert.ok(likes[1].target.loaded instanceof Photo);
        likes[0].target_type = "photo";
        assert.equal(likes[0].target.loaded, undefined);
      });
      assert.deepEqual(reads.sort(), ["likes", "photos", "posts"]);
      assert.deepEqual(
        await Like.whereHas("target", (rows) => rows.where({ title: "photo" })).distinct("target_type"),
        ["photo"],
      );
      assert.equal(await Like.whereHasNo("target").count(), 2);
      const [ofPost, ofPhoto] = await Like.find().fields("target.width").lean().all();
      assert.deepEqual([ofPost.target, ofPhoto.target], [{ _id }, { _id, width: 9 }]);
      assert.deepEqual((await Like.include("target.tags").first()).target.loaded.tags.loaded, []);
      assert.throws(() => new Like().target.set(_id), /An id would not say which/);
    });
  });

  it("loads a relation's fields by their paths", async () => {
    const { User, Post } = site();
    const ann = await User.create({ login: "ann", age: 30 });
    await ann.profile.create({ bio: "Hi" });
    await ann.posts.create({ title: "a" });
    const { author } = await Post.find().fields("title", "author.login").lean().one();
    assert.deepEqual(author, { _id: ann._id, login: "ann" });
    const deep = await Post.find().fields("author.age", "author.profile.bio").one();
    assert.deepEqual(
      [deep.title, deep.author.loaded.age, deep.author.loaded.profile.loaded.bio],
      [undefined, 30, "Hi"],
    );
    assert.equal((await Post.find().fields("author", "author.login").one()).author.loaded.age, 30);
    assert.throws(() => Post.find().fields("author.logn"), /"logn".*"login"/);
  });

  it("says what to write for a wrong declaration", () => {
    const { Post, Tag, Tagging, Like, User } = site();
    const [post, like] = [new Post(), new Like()];
    const through = { through: Tagging, from: "post_id", to: "tag_id" };
    for (const [declare, message] of [
      [() => hasOne({}, Tag, "title"), /instance first: hasOne\(this/],
      [() => hasOne(post, "tags", "title"), /a model second/],
      [() => hasOne(post, Tag, "titel"), /not a field of Tag.*"title"/],
      [() => hasOne(post, Tag, through), /name of a field of Tag third/],
      [() => hasMany(post, Tag, "title", { by: "titel" }), /not a field of Post.*"title"/],
      [() => hasMany(post, Tag, "title", { bye: "title" }), /"by"/],
      [() => belongsTo(post, User, "by_login", { by: "title" }), /not a field of User/],
      [() => hasMany(post, Tag, { ...through, through: "taggings" }), /a model as through.*through: Third, from:/],
      [
        () => hasMany(post, Tag, { through: Tagging, from: "post_id" }),
        /field of Tagging as to.*through: Third, from:/,
      ],
      [() => hasMany(post, Tag, through, { by: "title" }), /through a third model takes no more/],
      [() => belongsTo(like, { post: Post }, "target_id"), /as the option type.*\{ type: "field" \}/],
      [() => belongsTo(like, { post: "posts" }, "target_id", { type: "target_type" }), /a model for "post"/],
      [() => belongsTo(like, {}, "target_id", { type: "target_type" }), /several by name/],
    ])
      assert.throws(declare, { name: "ConfigError", message }, String(declare));
  });
});
