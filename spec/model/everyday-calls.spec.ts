import assert from "node:assert/strict";
import { once } from "node:events";
import { belongsTo, connect, hasMany, Model, NotFoundError, ObjectId, plugin, QueryError } from "../../lib";
import { useDatabase, useSandbox } from "../support";
import { refusedAt } from "./helpers";

const times = (count, call) => Promise.all(Array.from({ length: count }, (_, place) => call(place)));
const SERVERS = { "one server": {}, "a replica set": { replicaSet: true }, "a cluster": { cluster: true } };

for (const [where, settings] of Object.entries(SERVERS)) {
  describe(`removeOne and findOrCreate, on ${where}`, () => {
    useDatabase(settings);

    const FEATURES = {
      nothing: {},
      history: { versioned: true },
      "soft delete": { softDelete: true },
      "a counter": { counted: true },
      dependants: { followed: true },
      "all of them": { versioned: true, softDelete: true, counted: true, followed: true },
    };
    for (const [name, { counted, followed, ...options }] of Object.entries<Record<string, boolean>>(FEATURES)) {
      it(`gives each racing caller a row of its own, with ${name}`, async () => {
        class List extends Model.define("lists", { jobs: { type: Number, default: 0 } }) {}
        class Job extends Model.define("jobs", { rank: Number, due: Boolean, list_id: ObjectId }, options) {}
        class Log extends Model.define("logs", { job_id: ObjectId }, { softDelete: !!options.softDelete }) {}
        if (counted) Job.counterCache(List, { key: "list_id", field: "jobs" });
        if (followed) Log.dependsOn(Job, { key: "job_id", onRemove: "cascade" });
        await connect().sync([List, Job, Log]);
        const list = await List.create({});
        const jobs = await Job.create([3, 1, 2, 0, 4].map((rank) => ({ rank, due: rank > 0, list_id: list._id })));
        await Log.create(jobs.map(({ _id }) => ({ job_id: _id })));
        const due = Job.where({ due: true }).asc("rank");

        const first = await due.removeOne();
        assert.ok(first instanceof Job && first.rank === 1);
        assert.equal(await first.remove(), false);
        const rest = await times(4, () => due.removeOne());
        assert.deepEqual(rest.map((job) => job?.rank ?? null).sort(), [2, 3, 4, null]);
        assert.deepEqual([await Job.count(), await Log.count()], [1, followed ? 1 : 5]);
        assert.equal((await list.reload()).jobs, counted ? 1 : 0);
        await assert.rejects(due.orFail().removeOne(), NotFoundError);
      });
    }

    it("removes from a plain collection, by its window, projection and hooks", async () => {
      const rows = connect().collection("rows");
      await rows.insert([1, 2, 3].map((n) => ({ _id: n, n, other: true })));
      const heard: unknown[] = [];
      rows.after("remove", (count) => void heard.push(count));
      assert.deepEqual(await rows.desc("n").skip(1).fields("n").removeOne(), { _id: 2, n: 2 });
      assert.deepEqual([await rows.limit(0).removeOne(), await rows.where({ n: 9 }).removeOne()], [null, null]);
      assert.deepEqual([heard, await rows.count()], [[1, 0, 0], 2]);
      await assert.rejects(rows.find().removeOne({ writeConcern: { w: 0 } }), QueryError);
    });

    it("gives racing callers the same row, which one of them made", async () => {
      class Tag extends Model.define("tags", { label: { type: String, unique: true }, by: Number, slug: String }) {}
      Tag.before("create", (tag) => void (tag.slug = `/${tag.label}`));
      await connect().sync([Tag]);
      const results = await times(8, (by) => Tag.where({ label: "a" }).findOrCreate({ by }));
      const winner = results.findIndex(({ created }) => created);
      assert.equal(results.filter(({ created }) => created).length, 1);
      for (const { row } of results) assert.deepEqual([row.id, row.by, row.slug], [results[0].row.id, winner, "/a"]);
    });

    it("throws a duplicate that no rival explains, and an after hook's error", async () => {
      class Tag extends Model.define("tags", { label: String, slug: { type: String, unique: true } }) {}
      await connect().sync([Tag]);
      await Tag.create({ slug: "taken" });
      await refusedAt(Tag.where({ label: "a" }).findOrCreate({ slug: "taken" }), "slug");
      Tag.after("create", (tag) => tag.label && Tag.create({ slug: "taken" }));
      await refusedAt(Tag.where({ label: "b" }).findOrCreate(), "slug");
    });
  });
}

describe("findOrCreate", () => {
  useDatabase({ replicaSet: true });

  it("works on plain collections, under lean, on relations, and in racing transactions", async () => {
    const rows = connect().collection("rows");
    await rows.index({ "name.first": 1 }, { unique: true });
    const find = () => rows.where({ "name.first": "Ada", age: { $gt: 1 } }).findOrCreate({ age: 36 });
    const results = await times(3, () => connect().transaction(find));
    assert.deepEqual(results.map(({ created }) => created).sort(), [false, false, true]);
    assert.deepEqual(await rows.all(), [{ _id: results[0].row._id, age: 36, name: { first: "Ada" } }]);

    class Post extends Model.define("posts", { user_id: ObjectId, title: String }) {}
    class User extends Model.define("users", {}) {
      get posts() {
        return hasMany(this, Post, "user_id");
      }
    }
    const user = await User.create({});
    const { row } = await user.posts.lean().findOrCreate({ title: "a" });
    assert.deepEqual(row, { _id: row._id, user_id: user._id, title: "a" });
    await assert.rejects(rows.skip(1).findOrCreate(), /Leave the window out/);
  });
});

describe("timestamps: false", () => {
  const test = useDatabase();

  it("leaves both times alone in every write", async () => {
    const Row = Model.define("rows", { n: Number }, { timestamps: true, softDelete: true });
    const [then, off] = [new Date(1), { timestamps: false }];
    const row = await Row.create({ created_at: then, updated_at: then });
    await row.update({ n: 1 }, off);
    await Row.update(row, { $inc: { n: 1 } }, off);
    await Row.modify(row, { $inc: { n: 1 } }, off);
    await Row.replace(row, { n: 9 }, off);
    await Row.save({ _id: row._id, n: 8 }, off);
    await Row.bulk([{ updateOne: { filter: {}, update: { $inc: { n: 1 } } } }], off);
    await Row.remove(row, off);
    await Row.undelete(row, off);
    await Row.upsert({ n: 20 }, { $set: { n: 20 } }, off);
    await Row.create({ n: 30 }, off);
    const rows = await test.native
      .collection("rows")
      .find({}, { projection: { _id: 0 }, sort: { n: 1 } })
      .toArray();
    assert.deepEqual(rows, [{ n: 9, created_at: then, updated_at: then }, { n: 20 }, { n: 30 }]);
  });
});

describe("required by a function", () => {
  const test = useDatabase();
  class Line extends Model.embedded({ gift: Boolean, paper: { type: String, required: (line) => line.gift } }) {}
  class Buyer extends Model.define("buyers", {
    kind: String,
    seen: Number,
    tax: { vat: { type: String, required: (buyer) => buyer.kind === "company" } },
    lines: [Line],
  }) {}

  it("checks the row that whereHas or a related row's order chooses", async () => {
    class Shop extends Model.define("shops", { _id: Number }) {}
    const vat = { type: String, required: ({ kind }) => kind === "company" };
    class Client extends Model.define("clients", { _id: Number, shop_id: Number, kind: String, vat }) {
      get shop() {
        return belongsTo(this, Shop, "shop_id");
      }
    }
    await Shop.create({ _id: 1 });
    await Client.create([
      { _id: 1, vat: "1" },
      { _id: 2, shop_id: 1 },
    ]);
    const change = { $set: { kind: "company" } };
    await refusedAt(Client.find().whereHas("shop").update(change), "vat");
    await refusedAt(Client.find().desc("shop._id").update(change), "vat");
    assert.equal((await Client.find().whereHasNo("shop").updateAll(change)).matched, 1);
  });

  it("holds for new rows and for saves that change only the condition", async () => {
    await refusedAt(Buyer.create({ kind: "company" }), "tax.vat");
    await refusedAt(Buyer.create({ lines: [{}, { gift: true, paper: "" }] }), "lines.1.paper");
    await refusedAt(Buyer.upsert({ seen: 1 }, { $set: { kind: "company" } }), "tax.vat");
    const buyer = await Buyer.create({ kind: "person" });
    await refusedAt(buyer.update({ kind: "company" }), "tax.vat");
    await buyer.update({ tax: { vat: "1" } });
    await refusedAt(Buyer.replace(buyer, { kind: "company" }), "tax.vat");
    await (await Buyer.find().fields("kind").one())!.update({ kind: "company" });
  });

  it("holds for operators, by the rows that they would change", async () => {
    await Buyer.create([
      { kind: "person" },
      { kind: "company", tax: { vat: "1" }, lines: [{ gift: true, paper: "a" }] },
    ]);
    await refusedAt(Buyer.updateAll({}, { $set: { kind: "company" } }), "tax.vat");
    await refusedAt(Buyer.updateAll({}, { $unset: { tax: "" } }), "tax.vat");
    await refusedAt(Buyer.update({ kind: "company" }, { $unset: { "lines.$[].paper": "" } }), "lines.0.paper");
    await refusedAt(Buyer.bulk([{ updateMany: { filter: {}, update: { $unset: { "tax.vat": "" } } } }]), "tax.vat");
    await Buyer.updateAll({}, { $set: { kind: "person" }, $unset: { "tax.vat": "" } });
    assert.equal(await Buyer.count({ kind: "person" }), 2);
  });

  it("lets a row that was at fault already be written", async () => {
    await test.native.collection("buyers").insertOne({ kind: "company" });
    await Buyer.updateAll({}, { $inc: { seen: 1 } });
    assert.equal((await (await Buyer.one())!.update({ seen: 2 })).seen, 2);
  });
});

describe('undeclared: "drop"', () => {
  const test = useDatabase();
  class Line extends Model.embedded({ qty: Number }) {}
  const fields = { name: String, place: { city: String }, lines: [Line], byKey: { type: Map, of: { n: Number } } };
  const Row = Model.define("rows", fields, { undeclared: "drop" });
  const given = {
    name: "a",
    x: 1,
    id: "y",
    place: { city: "b", x: 1 },
    lines: [{ qty: 1, x: 1 }],
    byKey: { k: { n: 1, x: 1 } },
  };
  const kept = { name: "a", place: { city: "b" }, lines: [{ qty: 1 }], byKey: { k: { n: 1 } } };

  const WRITES = {
    create: () => Row.create(given),
    update: async () => (await Row.create({})).update(given),
    $set: () => Row.upsert({}, { $set: { ...given, "nowhere.x": 1 } }),
    replace: () => Row.replace({}, given, { upsert: true }),
    save: () => Row.save({ ...given, _id: new ObjectId() }),
  };
  for (const [route, write] of Object.entries(WRITES)) {
    it(`leaves the keys out of ${route}, at every depth`, async () => {
      await write();
      assert.deepEqual(await test.native.collection("rows").findOne({}, { projection: { _id: 0 } }), kept);
    });
  }

  it("still refuses a path or a stored name among values", async () => {
    const city = { type: String, as: "c" };
    const Short = Model.define("shorts", { name: { type: String, as: "n" }, place: { city } }, { undeclared: "drop" });
    await assert.rejects(Short.create({ n: "Ada" }), /Did you mean "name"/);
    await refusedAt(Short.create({ place: { c: "Laval" } }), "place.c");
    await assert.rejects((await Short.create({})).update({ "place.city": "Laval" }), /but a path/);
  });

  it("still refuses an operator among values, and other operators on an undeclared path", async () => {
    const row = await Row.create({});
    await refusedAt(row.update({ $set: { name: "a" } }), "$set");
    await refusedAt(Row.update(row, { $inc: { x: 1 } }), "x");
    assert.equal((await Row.update(row, { $set: { x: 1 } })).matched, 1);
  });
});

describe("a relation that has its key's name", () => {
  useDatabase();
  class User extends Model.define("users", { name: String }) {}
  class Post extends Model.define("posts", { author: { type: ObjectId, required: true }, readers: [ObjectId] }) {
    get author() {
      return belongsTo(this, User, "author");
    }
    get readers() {
      return belongsTo(this, User, "readers");
    }
  }

  it("has the id in JSON, or the row after include", async () => {
    const ada = await User.create({ name: "Ada" });
    const { id } = await Post.create({ author: ada._id, readers: [ada._id] });
    const sent = async (scope) => JSON.parse(JSON.stringify(await scope.one()));
    const row = { _id: ada.id, name: "Ada" };
    for (const scope of [Post.find(), Post.lean()]) {
      assert.deepEqual(await sent(scope), { _id: id, author: ada.id, readers: [ada.id] });
      assert.deepEqual(await sent(scope.include("author", "readers")), { _id: id, author: row, readers: [row] });
    }
    assert.deepEqual(await Post.lean().fields("author").one(), { _id: new ObjectId(id), author: ada._id });
    assert.equal((await Post.find().fields("author.name").one())!.author.loaded?.name, "Ada");
  });

  it("is a relation, and stands in for its key", async () => {
    const [ada, grace] = await User.create([{ name: "Ada" }, { name: "Grace" }]);
    const post = await Post.create({ author: ada._id, readers: [] });
    assert.deepEqual([post.author.equals(ada._id), `${post.author}`, post._.author], [true, ada.id, ada._id]);
    assert.equal(await Post.count({ author: post.author }), 1);
    assert.equal((await User.byId(post.author))?.name, "Ada");
    assert.deepEqual((await Post.create({ author: post.author }))._.author, ada._id);
    post.author.set(grace);
    post.readers.push(ada._id);
    await post.save();
    await post.reload();
    assert.deepEqual([(await post.author.one())?.name, await post.readers.map("name")], ["Grace", ["Ada"]]);
    assert.equal(
      await Post.find()
        .whereHas("author", (user) => user.where({ name: "Grace" }))
        .count(),
      1,
    );
  });
});

describe("habits from Mongoose", () => {
  useSandbox();

  it("let a plugin replace toJSON", () => {
    const methods = {
      toJSON() {
        const { _id, ...rest } = Model.prototype.toJSON.call(this);
        return { id: _id, ...rest };
      },
    };
    const Row = Model.define("rows", { _id: Number, n: Number }, { plugins: [plugin({ methods })] });
    assert.equal(JSON.stringify(new Row({ _id: 1, n: 2 })), '{"id":1,"n":2}');
    assert.throws(() => Model.define("rows", {}, { plugins: [plugin({ methods }), plugin({ methods })] }), /twice/);
  });

  it("let an instance be validated with nothing configured", async () => {
    const User = Model.define("users", { name: { type: String, required: true }, age: Number }, { mongoose: true });
    User.before("validate", (user) => void (user.age ??= 1));
    User.validate((_, check) => check.add("age", "is odd"));
    assert.deepEqual(await new User({}).validate(), { name: ["is required"], age: ["is odd"] });
  });

  it("get one warning, with the likely fix, for a sort by no field", async () => {
    const Row = Model.define("rows", { views: Number, extra: Object });
    const next = once(process, "warning");
    for (const name of ["extra.n", "views", "-views", "-views"]) Row.asc(name);
    assert.match((await next)[0].message, /Row has no field "-views".* write desc\("views"\)/);
    const other = once(process, "warning");
    Row.asc("-views").desc("viwes");
    assert.match((await other)[0].message, /"viwes".*"views"/);
  });
});
