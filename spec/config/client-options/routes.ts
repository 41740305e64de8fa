// Every way from a call to the driver. Each checks what it was told, and what the server holds, under any client options.
import assert from "node:assert/strict";
import { BSON, Double, Long, UUID, type Db } from "mongodb";
import { connect, DuplicateKeyError, Model, persist } from "../../../lib";
import { eventsOf, range } from "../../behaviors/helpers";

/** Ids that only find their rows if they go back as they came. */
const idOf = (n: number) => new UUID(`00000000-0000-4000-8000-${String(n).padStart(12, "0")}`);
const BIG = Long.fromString("9007199254740993");
/** A value of each type that an option decodes in its own way. */
const AWKWARD = {
  long: Long.fromNumber(5),
  big: BIG,
  double: new Double(2),
  uuid: idOf(9),
  list: [{ a: 1 }],
  pattern: /a/i,
};
const EXACTLY = { promoteValues: false, bsonRegExp: true };

const bytes = (value) => Buffer.from(BSON.serialize({ value })).toString("hex");
const numbers = (rows) => rows.map(({ n }) => Number(n));
const seed = (native: Db, name: string, more = {}) =>
  native.collection(name).insertMany(range(5).map((n) => ({ _id: idOf(n), n, ...AWKWARD, ...more })));

async function assertUntouched(native: Db, name: string, filter = {}) {
  const row = await native.collection(name).findOne(filter, EXACTLY);
  for (const [key, value] of Object.entries(AWKWARD)) assert.equal(bytes(row[key]), bytes(value), key);
}

async function readsAndWrites(native: Db, name: string) {
  await seed(native, name);
  const rows = connect().collection(name);
  const byN = rows.asc("n");
  assert.deepEqual(numbers(await byN.all()), range(5));
  assert.deepEqual([await rows.count(), (await rows.distinct("n")).map(Number)], [5, range(5)]);
  assert.deepEqual(numbers([await byN.limit(3).last(), await rows.find((await byN.one())._id).one()]), [2, 0]);
  assert.deepEqual(numbers(await rows.aggregate([{ $group: { _id: null, n: { $sum: "$n" } } }])), [10]);
  assert.deepEqual(await byN.options({ batchSize: 2 }).map(({ n }) => Number(n)), range(5));
  assert.deepEqual(await byN.limit(2).updateAll({ $inc: { n: 10 } }), { matched: 2, modified: 2, upsertedId: null });
  assert.deepEqual(numbers([await rows.where({ n: 2 }).modify({ $set: { n: 20 } })]), [20]);
  assert.equal(await rows.where({ n: 99 }).modify({ $set: { n: 1 } }), null);
  assert.equal(await byN.limit(1).remove({ all: true }), 1);
  const counts = await rows.bulk([{ insertOne: { document: { n: 30 } } }, { deleteOne: { filter: { n: 4 } } }]);
  assert.deepEqual([counts.insertedCount, counts.deletedCount], [1, 1]);
  assert.deepEqual(numbers(await byN.all()), [10, 11, 20, 30]);
}

export const ROUTES: Record<string, (native: Db) => Promise<void>> = {
  plain: (native) => readsAndWrites(native, "plain"),
  "a dedicated pin": (native) => connect().pin(() => readsAndWrites(native, "pinned"), { dedicated: true }),

  async "a transaction"(native) {
    await seed(native, "transacted");
    const rows = connect().collection("transacted");
    await connect().pin(async () => {
      await rows.count();
      await connect().transaction(async () => assert.equal(await rows.asc("n").limit(2).remove({ all: true }), 2));
    });
    assert.equal(await rows.count(), 3);
  },

  async $out(native) {
    await seed(native, "source");
    await connect()
      .find("source")
      .aggregate([{ $out: "target" }]);
    assert.equal(await native.collection("target").countDocuments(), 5);
  },

  async explain(native) {
    await seed(native, "explained");
    assert.equal((await connect().find("explained").explain()).queryPlanner.winningPlan.stage, "COLLSCAN");
  },

  async batches(native) {
    await native.collection("batched").createIndex({ n: 1 }, { unique: true });
    const rows = connect().collection("batched");
    const [first, second, third] = await Promise.allSettled([1, 2, 1].map((n) => rows.insert({ n })));
    assert.ok(third.reason instanceof DuplicateKeyError, third.reason);
    assert.deepEqual(third.reason.fields, ["n"]);
    assert.deepEqual(numbers(await Promise.all([first, second].map(({ value }) => rows.byId(value._id)))), [1, 2]);
  },

  async scroll(native) {
    await seed(native, "scrolled");
    const scope = connect().collection("scrolled").asc("long", "uuid");
    const first = await scope.scroll({ size: 3 });
    const second = await scope.scroll({ size: 3, after: first.next });
    assert.deepEqual([numbers([...first.items, ...second.items]), second.next], [range(5), null]);
    assert.equal((await scope.paginate({ page: 1, perPage: 2 })).total, 5);
  },

  async history(native) {
    await seed(native, "pages", { _version: Long.fromNumber(1) });
    const pages = connect().collection("pages").versioned();
    assert.equal((await pages.updateAll({}, { $inc: { n: 10 } })).modified, 5);
    await pages.where({ n: 10 }).modify({ $inc: { n: 10 } });
    assert.equal(await pages.remove(idOf(0)), 1);
    assert.deepEqual(numbers(await pages.history(idOf(0))), [0, 10, 20]);
    await assertUntouched(native, "pages.vermongo");
    assert.equal(Number((await pages.restore(idOf(0), 1))._version), 4);
    await assertUntouched(native, "pages", { n: 0 });
    await pages.remove(idOf(1));
    await pages.insert({ _id: idOf(1) });
    assert.equal(Number((await pages.byId(idOf(1)))._version), 3);
  },

  async models(native) {
    await seed(native, "items", { _version: Long.fromNumber(1) });
    const fields = {
      _id: {},
      n: Number,
      long: Number,
      double: Number,
      big: BigInt,
      uuid: Buffer,
      list: [{ a: Number }],
      pattern: {},
    };
    const Item = Model.define("items", fields, { lock: true });
    await connect().sync([Item], { validators: true });
    const item = await Item.where({ n: 1 }).one();
    assert.deepEqual([item.n, item.long, item.double, item.big, [...item.list]], [1, 5, 2, BIG.toBigInt(), [{ a: 1 }]]);
    item.n = 10;
    await item.save();
    await item.reload();
    assert.deepEqual([item.n, item._version], [10, 2]);
    await assertUntouched(native, "items", { n: 10 });
    assert.equal((await Item.where({ n: 2 }).modify({ $inc: { long: 1 } })).long, 6);
    assert.deepEqual(await Item.asc("n").map("n"), [0, 2, 3, 4, 10]);
  },

  async "a save that reads its row again"(native) {
    await seed(native, "lists", { notes: [{ text: "a", uuid: idOf(1), long: Long.fromNumber(1) }] });
    const List = Model.define("lists", { _id: {}, n: Number, notes: [{ text: String, uuid: {}, long: {} }] });
    const list = await List.where({ n: 0 }).one();
    List.transform("store", (row) => row);
    list.notes[0].text = "b";
    await list.save();
    const { notes } = await native.collection("lists").findOne({ n: 0 }, EXACTLY);
    assert.equal(bytes(notes), bytes([{ text: "b", uuid: idOf(1), long: Long.fromNumber(1) }]));
  },

  async "own classes"(native) {
    await seed(native, "things");
    class Thing {}
    persist(Thing, { collection: "things" });
    const thing = await connect().find(Thing, { n: 0 }).one();
    await connect().save(Object.assign(thing, { n: 10 }));
    await assertUntouched(native, "things", { n: 10 });
    await connect().save(new Thing());
    assert.equal(await native.collection("things").countDocuments(), 6);
  },

  async "counters and copies"(native) {
    const Post = Model.define("posts", { _id: {}, title: String });
    const Comment = Model.define("comments", { post_id: {}, list: [{ a: Number }] });
    Comment.counterCache(Post, { key: "post_id", field: "count", where: (all) => all.where({ "list.a": 1 }) });
    Comment.embeds(Post, { at: "about", fields: ["title"] });
    const [post] = await Post.create([0, 1].map((n) => ({ _id: idOf(n), title: "old" })));
    await Comment.create(range(3).map((a) => ({ post_id: idOf(0), about: post, list: [{ a: Math.min(a, 1) }] })));
    await connect()
      .collection("comments")
      .update({ "list.a": 0 }, { $inc: { "list.0.a": 1 } });
    await Comment.where({ post_id: idOf(0) }).modify({ $set: { post_id: idOf(1) } });
    await Post.update(idOf(0), { $set: { title: "new" } });
    const posts = await native.collection("posts").find().sort({ _id: 1 }).toArray();
    assert.deepEqual(
      posts.map(({ count }) => count),
      [2, 1],
    );
    assert.equal(await native.collection("comments").countDocuments({ "about.title": "new" }), 3);
    assert.equal(await Comment.recount(), 0);
  },

  async feeds(native) {
    const Event = Model.define("events", { _id: {}, n: Number, long: Number });
    const plain = connect().collection("events");
    const feeds = await Promise.all([plain, Event].map((source) => source.where({ n: 3 }).watch()));
    await seed(native, "events");
    const [[row], [instance]] = await Promise.all(feeds.map((feed) => eventsOf(feed, 1)));
    assert.equal(bytes(row.id), bytes(idOf(3)));
    assert.deepEqual(row.document, await plain.where({ n: 3 }).one());
    assert.deepEqual([instance.document.n, instance.document.long], [3, 5]);
    await assert.rejects(Event.watch({ resumeAfter: "8200" }), { code: "FEED_TOKEN" });
  },
};
