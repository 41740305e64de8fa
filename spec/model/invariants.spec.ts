import assert from "node:assert/strict";
import {
  belongsTo,
  connect,
  Decimal128,
  Double,
  hasMany,
  invariantsOf,
  Model,
  ObjectId,
  UUID,
  withContext,
  withRole,
} from "../../lib";
import { useDatabase } from "../support";

async function breachesOf(...models) {
  const found = [];
  for (const invariant of invariantsOf(models))
    for await (const { id, isUnchecked } of invariant.breaches())
      found.push(
        `${isUnchecked ? "unchecked" : invariant.kind} ${[invariant.collection, invariant.path].join(".")} ${id}`,
      );
  return found.sort();
}

async function mend(...models) {
  let mended = 0;
  for (const invariant of invariantsOf(models)) mended += (await invariant.mend?.()) ?? 0;
  return mended;
}

for (const cluster of [false, true]) {
  describe(`invariantsOf${cluster ? " on a cluster" : ""}`, () => {
    const test = useDatabase({ cluster });
    const rows = (name) => test.native.collection(name);

    it("follows every kind of key, and takes a soft-deleted row for one that is there", async () => {
      class Tag extends Model.define("tags", { _id: Number }, { softDelete: true }) {}
      class User extends Model.define(
        "users",
        { login: { type: String, unique: true }, city: String },
        { collation: { locale: "en", strength: 2 } },
      ) {
        get neighbours() {
          return hasMany(this, Post, "city", { by: "city" });
        }
        get likes() {
          return hasMany(this, Like, "target_id");
        }
      }
      class Line extends Model.embedded({ tag_id: Number }) {
        get tag() {
          return belongsTo(this, Tag, "tag_id");
        }
      }
      const fields = {
        _id: Number,
        tag_ids: [Number],
        author: { type: String, select: false },
        login: String,
        city: String,
        lines: [Line],
      };
      class Post extends Model.define("posts", fields, { softDelete: true, discriminator: "kind" }) {
        get tags() {
          return belongsTo(this, Tag, "tag_ids");
        }
        get writer() {
          return belongsTo(this, User, "author");
        }
        get account() {
          return belongsTo(this, User, "login", { by: "login" });
        }
        get labels() {
          return hasMany(this, Tag, { through: Tagging, from: "post_id", to: "tag_id" });
        }
      }
      class Video extends Post.extend({ cover_id: Number, url: { type: String, required: true } }) {
        static {
          this.variant("video");
        }
        get cover() {
          return belongsTo(this, Tag, "cover_id");
        }
      }
      class Tagging extends Model.define("taggings", { _id: Number, post_id: Number, tag_id: Number }) {}
      class Like extends Model.define("likes", { _id: Number, target_id: String, type: String }) {
        get target() {
          return belongsTo(this, { post: Post, user: User }, "target_id", { type: "type" });
        }
      }
      const all = [Tag, User, Post, Video, Tagging, Like];
      await connect().sync(all);
      await Tag.create([{ _id: 1 }, { _id: 2 }]);
      const ann = await User.create({ login: "ann" });
      await Post.create({
        _id: 1,
        tag_ids: [1, 2],
        author: ann.id.toUpperCase(),
        login: "ANN",
        city: "Laval",
        lines: [{ tag_id: 1 }, {}],
      });
      await Video.create({ _id: 2, cover_id: 2, url: "a", author: null });
      await Post.create({ _id: 3, tag_ids: [9] });
      await Post.remove({ _id: 3 });
      await Tag.remove({ _id: 2 });
      await Tagging.create({ _id: 1, post_id: 3, tag_id: 2 });
      await Like.create([
        { _id: 1, target_id: "2", type: "post" },
        { _id: 2, target_id: ann.id, type: "user" },
        { _id: 3 },
      ]);
      assert.deepEqual(await breachesOf(...all), []);

      await rows("posts").insertMany([
        {
          _id: 4,
          tag_ids: [1, 8, 9],
          author: "nobody",
          login: "bob",
          lines: [{ tag_id: 1 }, { tag_id: 9 }],
          cover_id: 9,
        },
        { _id: 5, kind: "video", cover_id: 9 },
      ]);
      await Tagging.create([
        { _id: 2, post_id: 9, tag_id: 1 },
        { _id: 3, post_id: 1, tag_id: 9 },
      ]);
      await Like.create([
        { _id: 4, target_id: "2", type: "user" },
        { _id: 5, target_id: "2", type: "photo" },
      ]);
      assert.deepEqual(await breachesOf(...all), [
        "key likes.target_id 4",
        "key likes.target_id 5",
        "key posts.author 4",
        "key posts.cover_id 5",
        "key posts.lines.tag_id 4",
        "key posts.login 4",
        "key posts.tag_ids 4",
        "key taggings.post_id 2",
        "key taggings.tag_id 3",
        "row posts. 5",
      ]);
    });

    it("leaves alone another variant's field of the same name, as recount does", async () => {
      class Page extends Model.define("pages", { _id: Number }, { discriminator: "kind" }) {}
      class Thread extends Page.extend({}) {}
      class Poll extends Page.extend({}) {}
      class Menu extends Page.extend({ score: Number }) {}
      for (const type of [Thread, Poll, Menu]) type.variant(type.name);
      class Reply extends Model.define("replies", { _id: Number, page_id: Number }) {}
      class Answer extends Model.define("answers", { _id: Number, page_id: Number }) {}
      Thread.embeds(Reply, { at: "items", key: "page_id", fields: ["page_id"] });
      Poll.embeds(Answer, { at: "items", key: "page_id", fields: ["page_id"] });
      for (const type of [Thread, Poll]) Reply.counterCache(type, { key: "page_id", field: "score" });
      await Promise.all([Thread.create({ _id: 1 }), Poll.create({ _id: 2 }), Menu.create({ _id: 3, score: 7 })]);
      await rows("pages").updateOne({ _id: 3 }, { $set: { items: ["fries"] } });
      await rows("pages").updateOne({ _id: 2 }, { $set: { score: 0 } });
      await Promise.all([Reply.create({ _id: 1, page_id: 1 }), Answer.create({ _id: 2, page_id: 2 })]);
      const pages = () => rows("pages").find().sort({ _id: 1 }).toArray();
      const before = await pages();
      assert.deepEqual([await mend(Page, Reply, Answer), await Reply.recount(), await pages()], [0, 0, before]);
      await rows("pages").updateMany({ _id: { $lt: 3 } }, { $set: { items: [] } });
      assert.deepEqual([await mend(Page, Reply, Answer), await pages()], [2, before]);
      for (const repair of [() => Reply.recount(), () => mend(Page, Reply, Answer)]) {
        await rows("pages").updateMany({ _id: { $lt: 3 } }, { $set: { score: 9 } });
        assert.deepEqual([await repair(), await pages()], [2, before]);
      }
    });

    it("keeps keys, counters and copies to their tenant", async () => {
      const options = { tenant: { field: "shop", from: (context) => context.shop }, shardKey: { shop: 1 } };
      class Maker extends Model.define("makers", { _id: Number, shop: String, name: String }, options) {
        get products() {
          return hasMany(this, Product, "maker_id");
        }
      }
      class Product extends Model.define(
        "products",
        { _id: Number, shop: String, maker_id: Number, sku: String },
        options,
      ) {}
      Product.counterCache(Maker, { key: "maker_id" });
      Product.embeds(Maker, { at: "made_by", fields: ["name"] });
      Maker.embeds(Product, { at: "skus", key: "maker_id", fields: ["sku"] });
      await connect().sync([Maker, Product]);
      await withContext({ shop: "a" }, async () => {
        await Maker.create({ _id: 1, name: "Ann" });
        await Product.create({ _id: 1, maker_id: 1, made_by: { _id: 1 }, sku: "x" });
      });
      assert.deepEqual(await breachesOf(Maker, Product), []);
      assert.deepEqual(invariantsOf([Maker]).flatMap(({ lookups }) => lookups)[0].beside, ["shop"]);

      await withContext({ shop: "z" }, () => Product.create({ _id: 2, maker_id: 1, made_by: { _id: 1 } }));
      await rows("makers").updateOne({ _id: 1 }, { $set: { name: "Anne", products_count: 2, skus: [] } });
      assert.equal(await mend(Maker, Product), 3);
      assert.deepEqual(await breachesOf(Maker, Product), ["key products.maker_id 2"]);
      const key = invariantsOf([Maker, Product]).find(({ kind, path }) => kind === "key" && path === "maker_id");
      const problems = [];
      for await (const { problem } of key.breaches()) problems.push(problem);
      assert.deepEqual(problems, [`makers has no "1" in this row's tenant`]);
      assert.deepEqual(await rows("makers").findOne(), {
        _id: 1,
        shop: "a",
        name: "Anne",
        products_count: 1,
        skus: [{ _id: 1, sku: "x" }],
      });
      assert.deepEqual((await rows("products").findOne({ _id: 2 })).made_by, { _id: 1 });
    });

    if (cluster) return;

    it("finds nothing in rows that the library wrote, and finds a value of another type", async () => {
      const fields = {
        _id: Number,
        password: { type: String, required: true, max: 8, hidden: true },
        terms: { type: Boolean, required: true, stored: false },
        salary: { type: Number, required: true, read: "admin", select: false },
        ids: {
          uuid: UUID,
          decimal: Decimal128,
          double: Double,
          big: BigInt,
          bytes: Buffer,
          at: Date,
          id: ObjectId,
        },
        scores: { type: Map, of: Number },
        tags: [String],
      };
      class User extends Model.define("users", fields, { timestamps: true, versioned: true }) {}
      class Shared extends Model.define(
        "shared",
        { plan: { type: String, required: true, default: "free" } },
        { mongoose: true },
      ) {}
      class Reading extends Model.define(
        "readings",
        { at: Date, user_id: Number },
        { timeseries: { timeField: "at", metaField: "user_id" } },
      ) {
        get user() {
          return belongsTo(this, User, "user_id");
        }
      }
      class Named extends Model.define(
        "named",
        { name: { type: String, required: true } },
        { viewOn: User, pipeline: [] },
      ) {}
      User.before("save", (user) => void (user.password = "hash of a password"));
      const all = [User, Shared, Reading, Named];
      await connect().sync(all);
      const ids = {
        uuid: new UUID(),
        decimal: "1.5",
        double: 2,
        big: 3n,
        bytes: Buffer.from("a"),
        at: new Date(),
        id: new ObjectId(),
      };
      await User.create({ _id: 1, password: "curds", terms: true, salary: 1, ids, scores: { a: 1 }, tags: ["a"] });
      await Reading.create({ at: new Date(), user_id: 1 });
      await rows("shared").insertOne({ other: 1 });
      User.before("filter", () => assert.fail("This hook needs a context."));
      assert.deepEqual(await withRole("user", () => breachesOf(...all)), []);

      const valid = { password: "x", salary: 1 };
      await rows("users").insertMany([
        { _id: 2, ...valid, salary: "1" },
        { _id: 3, ...valid, ids: { id: String(new ObjectId()) } },
        { _id: 4, salary: 1 },
      ]);
      assert.deepEqual(await breachesOf(...all), ["row users. 2", "row users. 3", "row users. 4"]);
    });

    it("runs the model's rules, and says which rows a rule that throws left unchecked", async () => {
      class Trip extends Model.define("trips", { _id: Number, from: Number, to: Number }) {}
      Trip.validate((trip, check) => {
        if (trip.to === undefined) throw new Error("No context.");
        if (trip.to < trip.from) check.add("to", "is too early");
      });
      await rows("trips").insertMany([{ _id: 1, from: 1, to: 2 }, { _id: 2, from: 2, to: 1 }, { _id: 3 }]);
      assert.deepEqual(await breachesOf(Trip), ["row trips. 2", "unchecked trips. 3"]);
    });

    it("mends counters and lists, and leaves a copy that outlived its original or that a hook withheld", async () => {
      class User extends Model.define("users", { _id: Number, name: String, score: Double, posts_count: Number }) {}
      class Post extends Model.define(
        "posts",
        { _id: Number, title: String, live: Boolean, user_ids: [String] },
        { softDelete: true },
      ) {
        get author() {
          return belongsTo(this, User, "by._id");
        }
      }
      Post.counterCache(User, { key: "user_ids", where: { live: true } });
      Post.embeds(User, { at: "by", fields: ["name", "score"] });
      User.embeds(Post, { at: "titles", key: "user_ids", fields: ["title"] });
      User.before("filter", (filter, { context }) => (context.isStranger ? { ...filter, name: "nobody" } : filter));
      await User.create([1, 2, 3].map((_id) => ({ _id, name: `user ${_id}`, score: 2 })));
      for (const _id of [3, 1, 2, 4])
        await Post.create({ _id, title: "a", live: _id > 1, user_ids: ["1", "1"], by: { _id: _id === 1 ? 3 : 1 } });
      await withContext({ isStranger: true }, () => Post.create({ _id: 5, by: { _id: 1 } }));
      await Post.remove({ _id: 4 });
      await User.remove({ _id: 3 });
      assert.deepEqual(await breachesOf(User, Post), []);

      await rows("posts").deleteOne({ _id: 2 });
      await rows("posts").updateOne({ _id: 3 }, { $set: { title: "b", "by.name": "old" } });
      await rows("posts").insertOne({ _id: 0, title: "c", live: true, user_ids: ["2"] });
      assert.deepEqual(await breachesOf(User, Post), [
        "copy posts.by 3",
        "copy users.titles 1",
        "copy users.titles 2",
        "counter users.posts_count 1",
        "counter users.posts_count 2",
      ]);
      assert.equal(await mend(User, Post), 5);
      assert.deepEqual(await breachesOf(User, Post), []);
      assert.deepEqual((await rows("users").findOne({ _id: 1 })).titles, [
        { _id: 3, title: "b" },
        { _id: 1, title: "a" },
      ]);
      assert.equal(await rows("posts").countDocuments({ _id: 3, "by.score": { $type: "double" } }), 1);
    });

    it("refuses what is no model", () => {
      assert.throws(() => invariantsOf(["posts"]), { name: "QueryError", message: /takes an array of models/ });
    });
  });
}
