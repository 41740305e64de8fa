import assert from "node:assert/strict";
import {
  belongsTo,
  connect,
  DBRef,
  fromRow,
  Model,
  models,
  NotFoundError,
  ObjectId,
  persist,
  QueryError,
  toRow,
  withRole,
} from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";
import { load } from "./yaml/helpers";

describe("small calls", () => {
  const test = useDatabase();

  describe("orFail", () => {
    const change = { $set: { n: 1 } };
    const CALLS = [
      ["one"],
      ["byId", 1],
      ["first"],
      ["last"],
      ["modify", change],
      ["update", change],
      ["updateAll", change],
      ["replace", { n: 1 }],
      ["remove"],
    ];
    const KINDS = {
      'row of "rows"': () => connect().collection("rows"),
      Row: () => class Row extends Model.define("rows", { _id: Number, n: Number }) {},
    };
    for (const [name, declare] of Object.entries(KINDS)) {
      it(`fails where no ${name} matches`, async () => {
        const rows = declare();
        await rows.insert({ _id: 1, n: 1 });
        for (const [call, ...args] of CALLS) {
          const refusal = { name: "NotFoundError", message: new RegExp(`^No ${name} matches`) };
          const [none, some] = [rows.orFail().where({ n: 2 }), rows.where({ n: 1 }).orFail()];
          await assert.rejects(none[call](...args), refusal, call);
          assert.ok(await some[call](...args), call);
        }
        assert.deepEqual([await rows.orFail().all(), await rows.orFail().count()], [[], 0]);
        assert.equal((await rows.where(2).orFail().upsert(change)).upsertedId, 2);
        assert.throws(() => rows.orFail(new Error("mine")), QueryError);
      });
    }

    it("hears the count of an unacknowledged write, and fails only its own caller in a batch", async () => {
      const rows = connect().collection("rows");
      const { _id } = await rows.insert({});
      assert.equal(
        (
          await rows
            .where(_id)
            .orFail()
            .update(change, { writeConcern: { w: 0 } })
        ).matched,
        1,
      );
      const [found, missing] = await Promise.allSettled([_id, new ObjectId()].map((id) => rows.orFail().byId(id)));
      assert.deepEqual([found.value.n, missing.reason instanceof NotFoundError], [1, true]);
    });

    it("never gives null from modify, even for the state before an upsert", async () => {
      const rows = connect().collection("rows");
      await assert.rejects(
        rows.where(1).orFail().modify(change, { upsert: true, returning: "before" }),
        /orFail.*returning/,
      );
      assert.equal(await rows.count(), 0);
    });
  });

  it("creates in a scope, with its equalities and context", async () => {
    const fields = { n: Number, kind: { type: String, as: "k" }, tags: [String], meta: { lang: String } };
    const Post = Model.define("posts", fields, { scopes: { news: (posts) => posts.where({ kind: "news" }) } });
    Post.before("create", (post, { context }) => (post.n ??= context.n));
    const scope = Post.news()
      .where({ tags: "a", "meta.lang": "fr", n: { $gt: 0 } })
      .desc("n")
      .limit(1)
      .context({ n: 7 });
    const given = { kind: "other", tags: ["b"] };
    const { _id, ...post } = (await scope.create(given)).toJSON();
    assert.deepEqual(post, { n: 7, kind: "news", tags: ["b", "a"], meta: { lang: "fr" } });
    assert.deepEqual(given, { kind: "other", tags: ["b"] });
    assert.deepEqual([(await scope.create([{}, {}])).length, (await scope.create()).n], [2, 7]);
    for (const values of [null, "text", [1]]) await assert.rejects(scope.create(values), /takes a plain object/);
    await refusedAt(scope.create({ n: "many" }), "n");
    assert.equal(await Post.count(), 4);
  });

  it("narrows a scope with find, and leaves it as it is with where()", async () => {
    const rows = connect().collection("rows");
    await rows.insert([1, 2, 3, 4].map((_id) => ({ _id, odd: _id % 2 })));
    const odd = rows.where({ odd: 1 });
    assert.equal(odd.where(), odd);
    assert.deepEqual([await odd.find().count(), await odd.find([1, 2]).count(), await rows.where().count()], [2, 1, 4]);
    assert.deepEqual(await odd.find({}, { sort: { _id: -1 }, limit: 1, fields: [] }).all(), [{ _id: 3 }]);
    assert.equal(await new Promise((resolve) => odd.find(2, (_, row) => resolve(row))), null);
    for (const call of ["where", "find"]) assert.throws(() => odd[call](undefined), QueryError);
    await assert.rejects(rows.where().remove(), /all: true/);
  });

  it("gives lean rows with no hidden field, at any depth and on any route", async () => {
    const secret = { type: String, hidden: true };
    const User = Model.define(
      "users",
      { name: String, secret, keys: [{ label: String, secret }] },
      { versioned: true },
    );
    class Post extends Model.define("posts", { user_id: ObjectId, secret }) {
      get user() {
        return belongsTo(this, User, "user_id");
      }
    }
    Post.embeds(User, { at: "by", fields: ["name", "secret"] });
    Post.virtual("hint", { needs: ["secret"], hidden: true, get: () => "hush" });
    const ann = await User.create({ name: "Ann", secret: "hush", keys: [{ label: "Ann", secret: "hush" }] });
    await Post.create({ user_id: ann._id, by: ann, secret: "hush" });
    await ann.update({ name: "Anne" });
    const READS = [
      (lean) => User.lean(lean).all(),
      (lean) => User.lean(lean).paginate(),
      (lean) => User.lean(lean).stream().toArray(),
      (lean) => User.lean(lean).modify({ $set: { name: "Anne" } }),
      (lean) => User.lean(lean).history(ann._id),
      (lean) => Post.lean(lean).one(),
      (lean) => Post.lean(lean).include("user").one(),
      (lean) =>
        Post.lean(lean)
          .include({ user: (users) => users.lean() })
          .one(),
      (lean) =>
        Post.include({ user: (users) => users.lean(lean) })
          .one()
          .then(({ user }) => user.loaded),
      (lean) => Post.find().fields("hint", "user.name", "user.secret").lean(lean).one(),
    ];
    for (const read of READS) {
      const [all, safe] = [JSON.stringify(await read({})), JSON.stringify(await read({ hidden: false }))];
      assert.deepEqual([/hush/.test(all), /hush/.test(safe), /Ann/.test(safe)], [true, false, true], String(read));
    }
    for (const options of [{ hiden: false }, { hidden: 0 }, false]) assert.throws(() => User.lean(options), QueryError);
  });

  it("checks only types, levels and immutable fields with validate: false", async () => {
    const Post = Model.define("posts", {
      title: { type: String, required: true },
      n: { type: Number, min: 5 },
      slug: { type: String, immutable: true },
      rank: { type: Number, write: "admin" },
    });
    const heard = [];
    Post.validate((_, check) => check.add("title", "is never right"));
    for (const event of ["validate", "save"]) Post.before(event, () => heard.push(event));
    const unchecked = { validate: false };
    const post = await new Post({ n: 1, slug: "a" }).save(unchecked);
    await post.update({ n: 2 }, unchecked);
    await Post.save({ _id: post._id, n: 3, slug: "a" }, unchecked);
    await Post.save({ _id: new ObjectId(), n: 4 }, unchecked);
    assert.deepEqual(
      [await Post.map("n"), heard],
      [
        [3, 4],
        ["save", "save", "save", "save"],
      ],
    );
    await refusedAt(post.update({ n: "many" }, unchecked), "n");
    await refusedAt((await post.reload()).update({ slug: "b" }, unchecked), "slug");
    await post.reload();
    await assert.rejects(
      withRole("user", () => post.update({ rank: 1 }, unchecked)),
      { name: "AccessError" },
    );
    await refusedAt((await post.reload()).update({ n: 1 }), "n", "title");
    await assert.rejects(post.save({ validate: "no" }), QueryError);
  });

  it("writes the fields with any of several tags to JSON", () => {
    const tagged = (...tags) => ({ type: Number, tags });
    const Post = Model.define("posts", {
      a: tagged("card"),
      b: tagged("admin", "card"),
      c: tagged("admin"),
      d: Number,
    });
    const post = new Post({ a: 1, b: 2, c: 3, d: 4 });
    assert.deepEqual(post.toJSON({ tag: ["card", "admin"] }), { a: 1, b: 2, c: 3 });
    assert.deepEqual(post.toJSON({ tag: ["card"] }), post.toJSON({ tag: "card" }));
    assert.deepEqual(post.toJSON({ tag: [] }), {});
    assert.throws(() => post.toJSON({ tag: [1] }), QueryError);
  });

  it("names a model's collection, and lists the models that have one", () => {
    class Base extends Model.extend({ n: Number }) {}
    const define = () => class Listed extends Base.define("listed", {}) {};
    const [Old, Listed] = [define(), define()];
    class Own extends Model.define("listed_too", {}) {
      static collection_name = "mine";
    }
    assert.deepEqual(
      [Listed, Base, Model, Own].map((one) => one.collection_name),
      ["listed", undefined, undefined, "mine"],
    );
    Listed.find();
    Own.find();
    assert.deepEqual(
      [Listed, Own, Old, Base].map((one) => models().includes(one)),
      [true, true, false, false],
    );
  });

  it("ends the latest begin of a handle", async () => {
    const db = connect();
    const first = db.begin();
    db.begin();
    void db.insert("rows", {});
    await assert.rejects(connect().end(), /no begin\(\) to end on this handle/);
    await db.end();
    assert.deepEqual([await db.count("rows"), db.stats().pinned], [1, 1]);
    await new Promise((resolve) => db.end(resolve));
    assert.equal(db.stats().pinned, 0);
    await first();
    await assert.rejects(db.end(), QueryError);
  });

  describe("fromRow and toRow", () => {
    it("go between a model's row and a loaded instance, with no I/O", async () => {
      const Post = Model.define("posts", {
        title: { type: String, as: "t" },
        n: Number,
        pay: { type: Number, read: "admin" },
      });
      const row = { _id: new ObjectId(), t: "a", n: 1, pay: 2, unknown: [1] };
      await test.native.collection("posts").insertOne(row);
      let post;
      const commands = await test.commands(() => {
        post = fromRow(Post, row);
        assert.deepEqual([post instanceof Post, post.title, post.isNew, post.changed()], [true, "a", false, false]);
        post.title = "b";
        assert.deepEqual([toRow(post), row.t], [{ ...row, t: "b" }, "a"]);
        assert.deepEqual(toRow(new Post({ title: "c" })), { t: "c" });
        assert.equal("pay" in withRole("user", () => toRow(post)), false);
      });
      assert.deepEqual(commands, []);
      const [{ command }] = await test.commands(() => post.save());
      assert.deepEqual(command.u, { $set: { t: "b" } });
    });

    it("do the same for an own class, and keep its references as they are stored", async () => {
      class Money {
        cents = 5;
      }
      class Buyer {
        login = "ada";
      }
      class Order {
        total = new Money();
        buyer = new Buyer();
      }
      persist(Money);
      persist(Buyer, { collection: "buyers", key: "login" });
      persist(Order, { collection: "orders" });
      const saved = await connect().save(new Order());
      const row = await test.native.collection("orders").findOne();
      const order = fromRow(Order, row);
      assert.ok(order instanceof Order && order.total instanceof Money && order.buyer instanceof DBRef);
      assert.deepEqual([toRow(order), toRow(saved)], [row, row]);
      assert.deepEqual(toRow(new Buyer()), { _id: "ada" });
      assert.throws(() => toRow(new Money()), /Money/);
    });

    it("refuse anything else", () => {
      const Post = Model.define("posts", {});
      for (const call of [() => fromRow("posts", {}), () => fromRow(Post, null), () => fromRow(Post, [])])
        assert.throws(call, { name: "QueryError", message: /^fromRow takes/ });
      for (const value of [null, {}, [], "text"])
        assert.throws(() => toRow(value), { name: "QueryError", message: /^toRow takes/ });
      for (const call of [() => toRow(new Date()), () => fromRow(class Stranger {}, {})])
        assert.throws(call, /persist/);
    });
  });

  it("dereferences to the one class of a collection, or else to a plain row", async () => {
    const db = connect();
    class Referred extends Model.define("referred", { n: Number }) {}
    const { _id } = await Referred.create({ n: 1 });
    await db.insert("plainly", { _id, n: 2 });
    assert.ok((await db.dereference(new DBRef("referred", _id))) instanceof Referred);
    assert.deepEqual(await db.dereference(new DBRef("plainly", _id, test.name)), { _id, n: 2 });
    for (const id of [new ObjectId(), { $ne: null }])
      for (const name of ["referred", "plainly"]) assert.equal(await db.dereference(new DBRef(name, id)), null);

    class Second extends Model.define("referred", {}) {}
    await Second.count();
    assert.deepEqual(await db.dereference(new DBRef("referred", _id)), { _id, n: 1 });
    await assert.rejects(db.dereference(new DBRef("plainly", _id, "other")), /names the database "other"/);
    for (const ref of [undefined, _id, { $ref: "plainly", $id: _id }])
      await assert.rejects(db.dereference(ref), /takes a DBRef/);
  });

  it("counts the rows in both of two YAML scopes", async () => {
    const { Book, Review } = load({
      "book.yml":
        "keys:\n  reviews_glowing_recent_count: integer\n  reviews_glowing_count: integer\nmany:\n  - reviews\n",
      "review.yml":
        "keys:\n  book_id: object_id\n  stars: integer\n  year: integer\nscopes:\n  glowing: { stars: 5 }\n  recent: { year: 2024 }\n",
    });
    const book = await Book.create({});
    await book.reviews.create([5, 1].flatMap((stars) => [2024, 1999].map((year) => ({ stars, year }))));
    await book.reload();
    assert.deepEqual([book.reviews_glowing_recent_count, book.reviews_glowing_count], [1, 2]);
    await Review.updateAll({}, { $set: { year: 2024 } });
    assert.equal((await book.reload()).reviews_glowing_recent_count, 2);
  });
});
