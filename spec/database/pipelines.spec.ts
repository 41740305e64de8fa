import assert from "node:assert/strict";
import { AccessError, connect, Decimal128, Model, NotFoundError, ObjectId, QueryError, withRole } from "../../lib";
import { useDatabase } from "../support";

const POSTS = [
  { _id: 1, live: true, tags: ["a", "b"], votes: 5, by: { city: "Laval" }, items: [{ price: 1 }, { price: 2 }] },
  { _id: 2, live: true, tags: ["a"], votes: 3, by: { city: "Laval" }, items: [{ price: 6 }] },
  { _id: 3, live: true, tags: ["b", "c"], votes: 7, by: { city: "Hull" } },
  { _id: 4, live: false, tags: ["a"], votes: 100 },
  { _id: 5, live: true, tags: [], by: { city: null } },
];

describe("a chain of stages", () => {
  const test = useDatabase({ replicaSet: true });
  let posts, byTag;
  beforeEach(async () => {
    posts = connect().collection("posts");
    await test.native.collection("posts").insertMany(structuredClone(POSTS));
    byTag = posts
      .where({ live: true })
      .unwind("tags")
      .group("tags", { posts: { $count: {} }, votes: { $sum: "$votes" } });
  });

  it("runs as one pipeline, which toQuery shows", async () => {
    const top = byTag
      .where({ posts: { $gt: 1 } })
      .desc("votes")
      .limit(10);
    const commands = await test.commands(async () =>
      assert.deepEqual(await top.all(), [
        { tags: "b", posts: 2, votes: 12 },
        { tags: "a", posts: 2, votes: 8 },
      ]),
    );
    assert.deepEqual(
      commands.map(({ command }) => command.pipeline),
      [top.toQuery().pipeline],
    );
    assert.equal(await byTag.count(), 3);
  });

  it("uses an index for the filter before its first stage", async () => {
    await posts.index("live");
    assert.match(JSON.stringify(await byTag.explain()), /"indexName":"live_1"/);
  });

  it("takes its links in the order written", async () => {
    const ids = (rows) => rows.map("_id");
    const rows = posts.asc("_id").compute({ one: 1 });
    assert.deepEqual(await ids(rows.limit(3).skip(1)), [2, 3]);
    assert.deepEqual(await ids(rows.skip(1).limit(3)), [2, 3, 4]);
    assert.deepEqual(await ids(rows.limit(2).where({ votes: 3 })), [2]);
    assert.deepEqual(await ids(rows.limit(3).desc("votes")), [3, 1, 2]);
    assert.deepEqual(
      await ids(
        rows
          .asc("live")
          .where({ votes: { $gt: 0 } })
          .desc("votes"),
      ),
      [4, 3, 1, 2],
    );
    assert.deepEqual(await ids(rows.limit(0)), []);
  });

  it("groups by a path, by several, by an expression and by nothing", async () => {
    const n = { n: { $count: {} } };
    assert.deepEqual(await posts.group("by.city", n).asc("by.city").all(), [
      { by: { city: null }, n: 2 },
      { by: { city: "Hull" }, n: 1 },
      { by: { city: "Laval" }, n: 2 },
    ]);
    assert.deepEqual(await posts.group(["live", "nothing"]).asc("live").all(), [
      { live: false, nothing: null },
      { live: true, nothing: null },
    ]);
    assert.deepEqual(
      await posts
        .group({ big: { $gt: ["$votes", 4] } }, n)
        .desc("big")
        .first(),
      { big: true, n: 3 },
    );
    assert.deepEqual(await posts.group(null, n).all(), [{ n: 5 }]);
  });

  it("keeps the rows with no items on request, and replaces a computed object whole", async () => {
    assert.equal(await posts.unwind("tags").count(), 6);
    assert.equal(await posts.unwind("tags", { keepEmpty: true }).count(), 7);
    assert.deepEqual(
      await posts
        .where(1)
        .compute({ by: { n: "$votes" } })
        .fields("by")
        .one(),
      { _id: 1, by: { n: 5 } },
    );
  });

  it("has every way of reading", async () => {
    const rows = byTag.asc("tags").omit("votes");
    const expected = await rows.all();
    assert.equal(expected.length, 3);
    const looped = [];
    for await (const row of rows) looped.push(row);
    assert.deepEqual(looped, expected);
    assert.deepEqual(await rows.stream().toArray(), expected);
    assert.deepEqual(
      [await rows.one(), await rows.first(), await rows.last()],
      [expected[0], expected[0], expected[2]],
    );
    assert.deepEqual([await rows.next(), await rows.next()], expected.slice(0, 2));
    await rows.close();
    assert.equal(await rows.reduce(0, (sum, row) => sum + row.posts), 5);
    assert.deepEqual(await rows.distinct("posts"), [1, 2]);
    assert.deepEqual(await rows.aggregate([{ $count: "n" }]), [{ n: 3 }]);
    assert.deepEqual(await rows.pipeline([{ $count: "n" }]).next(), { n: 3 });
    assert.deepEqual(await new Promise((resolve) => rows.all((_, result) => resolve(result))), expected);
    const none = rows.whereEqual({ tags: "z" });
    assert.deepEqual(
      [await rows.exists(), await none.exists(), await none.count(), await none.last()],
      [true, false, 0, null],
    );
    await assert.rejects(none.orFail().one(), NotFoundError);
  });

  it("streams a batch at a time, and closes its cursor", async () => {
    const commands = await test.commands(async () => {
      for await (const row of posts.unwind("tags").options({ batchSize: 2 })) if (row) break;
    });
    assert.ok(commands.every(({ entry }) => (entry.nreturned ?? 0) <= 2));
    assert.equal(await test.openCursors(), 0);
  });

  it("pages groups that tie without a gap or a repeat", async () => {
    await posts.insert(Array.from({ length: 300 }, (_, n) => ({ key: `key ${n}` })));
    const groups = posts.where({ key: { $exists: true } }).group("key", { n: { $count: {} } });
    for (const chain of [
      groups,
      groups.desc("n"),
      groups.desc("n").limit(290),
      groups.stage({ $sortByCount: "$key" }),
    ]) {
      const pages = await Promise.all(
        Array.from({ length: 10 }, (_, n) => chain.paginate({ page: n + 1, perPage: 30 })),
      );
      assert.equal(new Set(pages.flatMap(({ items }) => items.map((row) => row.key ?? row._id))).size, pages[0].total);
      assert.ok(pages[0].total >= 290);
    }
  });

  it("sums any scope within its window, items of arrays included", async () => {
    const four = (scope, path) => Promise.all([scope.sum(path), scope.avg(path), scope.min(path), scope.max(path)]);
    assert.deepEqual(await four(posts.where({ live: true }).fields("live"), "votes"), [15, 5, 3, 7]);
    assert.deepEqual(await four(posts.desc("votes").skip(1).limit(2), "votes"), [12, 6, 5, 7]);
    assert.deepEqual(await four(posts, "items.price"), [9, 3, 1, 6]);
    assert.deepEqual(await four(byTag, "posts"), [5, 5 / 3, 1, 2]);
    assert.deepEqual(await four(posts.where({ live: 0 }), "votes"), [0, null, null, null]);
  });

  it("reads a transaction's own writes, and is cached apart from others in a pin", async () => {
    await connect().transaction(async () => {
      await posts.insert({ live: true, tags: ["d"] });
      assert.equal(await byTag.count(), 4);
    });
    const work = async () => {
      assert.equal((await byTag.all()).length, 4);
      assert.ok("ok" in (await byTag.explain()));
      assert.equal((await byTag.limit(1).all()).length, 1);
    };
    await connect().pin(work, { cache: true });
  });

  const REFUSED = {
    "a name that is an operator": [() => posts.group("$votes"), /field names/],
    "a key that is an operator": [() => posts.group({ $where: "$votes" }), /"\$where" is an operator/],
    "a constant key": [() => posts.group({ tag: "tags" }), /"\$path"/],
    "an accumulator that is no object": [() => posts.group("live", { n: "$votes" }), /"n".*object with one operator/],
    "an accumulator's name that is an operator": [() => posts.group("live", { $n: { $sum: 1 } }), /operator/],
    "two fields of one name": [() => posts.group("live", { live: { $sum: 1 } }), /two fields called "live"/],
    "an undefined operand": [() => posts.group("live", { n: { $sum: undefined } }), /undefined/],
    "a computed name with a dot": [() => posts.compute({ "a.b": 1 }), /no dot/],
    "a path from a request": [() => posts.unwind({ path: "$tags" }), /field names/],
    "a sum of an expression": [() => posts.sum({ $size: "$tags" }), /field names/],
    $out: [() => posts.stage({ $out: "other" }), /refuses \$out/],
    $merge: [() => posts.stage({ $merge: "other" }), /refuses \$merge/],
    "two stages in one": [() => posts.stage({ $limit: 1, $out: "other" }), /one stage/],
    "an update": [() => byTag.update({ $set: { a: 1 } }), /read-only/],
    "a removal": [() => byTag.remove({ all: true }), /read-only/],
    scroll: [() => byTag.scroll(), /Use paginate/],
    "a late search": [() => byTag.search("a"), /comes before/],
  };
  for (const [what, [call, message]] of Object.entries(REFUSED))
    it(`refuses ${what}`, () => assert.rejects(async () => call(), { name: "QueryError", message }));
});

describe("a chain of stages on a model", () => {
  const test = useDatabase();
  const who = new ObjectId();
  let Sale, Refund;
  beforeEach(async () => {
    Sale = class extends (
      Model.define(
        "sales",
        {
          shop: { type: String, as: "s", lowercase: true },
          by: ObjectId,
          at: Date,
          cents: BigInt,
          tax: Decimal128,
          margin: { type: Number, as: "m", read: "admin" },
          pin: { type: String, hidden: true },
          lines: { type: [{ sku: { type: String, as: "k" }, qty: Number }], as: "l" },
          stock: { type: Map, of: { left: { type: Number, as: "n" } } },
        },
        { softDelete: true, discriminator: "kind" },
      )
    ) {};
    Refund = class extends Sale.extend({ reason: String }) {};
    Refund.variant("refund");
    const lines = [
      { sku: "x", qty: 1 },
      { sku: "y", qty: 2 },
    ];
    await Sale.create({
      shop: "a",
      by: who,
      at: "2024-05-01",
      cents: 5,
      tax: "0.1",
      margin: 1,
      pin: "1",
      lines,
      stock: { x: { left: 2 } },
    });
    await Refund.create({ shop: "b", cents: 6, tax: "0.2", reason: "late", lines: lines.slice(1) });
    await (await Sale.create({ shop: "gone", cents: 100, lines })).remove();
  });

  it("goes by declared names, and gives plain rows of the declared types", async () => {
    const rows = await Sale.find()
      .unwind("lines")
      .group("lines.sku", { qty: { $sum: "$lines.qty" }, cents: { $sum: "$cents" } })
      .asc("lines.sku")
      .all();
    assert.deepEqual(rows, [
      { lines: { sku: "x" }, qty: 1, cents: 5n },
      { lines: { sku: "y" }, qty: 4, cents: 11n },
    ]);
    const [lean] = await Sale.where({ shop: "a" }).lean().all();
    assert.deepEqual(await Sale.where({ shop: "a" }).compute({ n: "$stock.x.left" }).one(), { ...lean, n: 2 });
    assert.equal(String(await Sale.find().sum("tax")), "0.3");
    assert.equal(await Sale.find().sum("lines.qty"), 5);
    assert.deepEqual(await Sale.find().max("at"), new Date("2024-05-01"));
  });

  it("casts a filter while its field is the model's", async () => {
    const groups = Sale.find().group(["shop", "by"], { last: { $max: "$at" }, n: { $count: {} } });
    assert.equal(
      await groups.where({ shop: "A", by: who.toHexString(), last: { $gte: "2024-01-01" }, n: "1" }).count(),
      1,
    );
    assert.throws(() => groups.where({ by: "nobody" }), QueryError);
    assert.equal(await groups.compute({ by: "nobody" }).where({ by: "nobody" }).count(), 2);
  });

  it("refuses a name that its rows do not have", async () => {
    assert.throws(() => Sale.find().group("shpo"), /Did you mean "shop"/);
    assert.throws(() => Sale.find().group("shop", { n: { $sum: "$cnets" } }), /"cnets"/);
    assert.throws(() => Sale.find().group("shop").asc("at"), /no field of its rows/);
    assert.throws(() => Sale.find().unwind("shop"), /not one/);
    await assert.rejects(Sale.find().sum("shop"), /numbers/);
  });

  it("keeps to variants, soft delete and filter hooks", async () => {
    const shops = (scope) => scope.group("shop").asc("shop").map("shop");
    assert.deepEqual(await shops(Refund.find()), ["b"]);
    assert.deepEqual(await shops(Sale.withDeleted()), ["a", "b", "gone"]);
    Sale.before("filter", (filter, { context }) => void (filter.s = context.shop));
    assert.deepEqual(await Sale.find().group("shop").context({ shop: "a" }).map("shop"), ["a"]);
  });

  it("keeps to access levels, and to lean({ hidden: false })", () =>
    withRole("all", async () => {
      await assert.rejects(Sale.find().sum("margin"), AccessError);
      await assert.rejects(Sale.find().compute({ copy: "$margin" }).all(), AccessError);
      await assert.rejects(Sale.find().unwind("lines").where({ margin: 1 }).count(), AccessError);
      const { rows } = await Sale.lean({ hidden: false })
        .group(null, { rows: { $push: "$$ROOT" } })
        .one();
      assert.deepEqual(
        rows.map((row) => [row.shop, row.margin, row.pin]),
        [
          ["a", undefined, undefined],
          ["b", undefined, undefined],
        ],
      );
    }));

  it("leaves out another collection's marked rows, but passes its hooks by", async () => {
    Sale.before("filter", (filter) => void (filter.s = "none"));
    await test.native.collection("shops").insertMany([{ _id: "a" }, { _id: "gone" }]);
    const $lookup = { from: "sales", localField: "_id", foreignField: "s", as: "sales" };
    const shops = connect().collection("shops").asc("_id").stage({ $lookup });
    assert.deepEqual(await shops.compute({ n: { $size: "$sales" } }).map("n"), [1, 0]);
  });

  it("gives way to a class's own scopes, statics and fields of the same names", async () => {
    const scopes = { search: (rows, group) => rows.where({ group }), sum: (rows) => rows.limit(1) };
    class Older extends Model.define("older", { group: String }, { scopes }) {
      static group = () => "own";
    }
    await Older.create([{ group: "a" }, { group: "a" }, { group: "b" }]);
    assert.equal(await Older.find().search("a").count(), 2);
    assert.equal(await connect().collection(Older).sum().count(), 1);
    assert.equal(Older.group(), "own");
    assert.equal(await Older.find().group("group").count(), 2);
    assert.equal("group" in Sale, false);
  });
});
