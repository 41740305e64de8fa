import assert from "node:assert/strict";
import fc from "fast-check";
import orderBy from "lodash/orderBy";
import sumBy from "lodash/sumBy";
import { belongsTo, connect, Model, withRole } from "../../lib";
import { shardByHand } from "../cluster/helpers";
import { useDatabase } from "../support";
import { Cents, Money } from "../support/field-types";

const defineSale = () =>
  class Sale extends Model.define("sales", {
    _id: Number,
    shop: { type: String, as: "s" },
    total: Number,
    price: Money,
    at: Date,
    tags: [String],
    note: { type: String, hidden: true },
    token: { type: String, select: false },
    cost: { type: Number, read: "admin", as: "c" },
  }) {};

const SALES = [
  { _id: 1, shop: "a", total: 5, price: "1.00", at: "2024-01-15", note: "n", token: "t", cost: 1 },
  { _id: 2, shop: "a", total: 5, price: "2.50", at: "2024-03-01" },
  { _id: 3, shop: "b", total: 30, price: "2.00", at: "2024-03-02" },
  { _id: 4, shop: "b", total: -1 },
  { _id: 5, shop: "b" },
];
const counts = (rows) => rows.map(({ from, to, count }) => [from, to, count]);

for (const [where, cluster] of Object.entries({ "one server": false, "a cluster": true })) {
  describe(`reports on ${where}`, () => {
    const test = useDatabase({ cluster });
    let sales;

    beforeEach(async () => {
      if (cluster) await shardByHand(test, "sales", { _id: "hashed" });
      const Sale = defineSale();
      await Sale.create(SALES);
      sales = Sale.find();
    });

    it("bucket gives every range, and a row for each kind of value outside them", async () => {
      const sums = { sum: { $sum: "$total" }, most: { $max: "$total" }, shops: { $addToSet: "$shop" } };
      const ranges = sales.bucket("total", ["0", 10, 20, 30], sums);
      const rows = await ranges.all();
      assert.deepEqual(rows, [
        { from: null, to: 0, count: 1, sum: -1, most: -1, shops: ["b"] },
        { from: 0, to: 10, count: 2, sum: 10, most: 5, shops: ["a"] },
        { from: 10, to: 20, count: 0, sum: 0, most: null, shops: [] },
        { from: 20, to: 30, count: 0, sum: 0, most: null, shops: [] },
        { from: 30, to: null, count: 1, sum: 30, most: 30, shops: ["b"] },
        { from: null, to: null, count: 1, sum: 0, most: null, shops: ["b"] },
      ]);
      assert.deepEqual((await ranges.paginate({ page: 2, perPage: 3 })).items, rows.slice(3));
      assert.deepEqual(counts(await sales.where({ shop: "z" }).bucket("total", [0, 1]).all()), [[0, 1, 0]]);
    });

    it("bucket casts its boundaries, and puts a value of another type in no range", async () => {
      const ofPrice = await sales
        .limit(3)
        .asc("_id")
        .bucket("price", ["1.00", new Cents(900)], { sum: { $sum: "$price" } })
        .all();
      assert.deepEqual(ofPrice, [{ from: new Cents(100), to: new Cents(900), count: 3, sum: new Cents(550) }]);
      const first = await sales.bucket("at", ["2024-01-01", "2024-03-01"]).first();
      assert.deepEqual(first, { from: new Date("2024-01-01"), to: new Date("2024-03-01"), count: 1 });
      const plain = connect().collection("sales");
      await plain.insert([
        { _id: 6, total: "5" },
        { _id: 7, total: NaN },
        { _id: 8, total: [5] },
      ]);
      assert.deepEqual(counts(await plain.bucket("total", [-5, Infinity]).all()), [
        [-5, Infinity, 4],
        [null, null, 4],
      ]);
      assert.deepEqual(counts(await plain.where({ s: "a" }).bucket("s", ["$s", "b"]).all()), [["$s", "b", 2]]);
    });

    it("window agrees with plain JavaScript, whatever ties", async () => {
      const key = fc.constantFrom(undefined, null, 1, 2);
      const generated = fc.record({ part: key, a: key, b: key, total: fc.nat(9) });
      const rows = fc
        .sample(generated, { seed: 26, numRuns: 60 })
        .map((row, _id) => JSON.parse(JSON.stringify({ _id, ...row })));
      const plain = connect().collection("sales");
      await test.native.collection("sales").deleteMany({});
      await plain.insert(rows);
      const keyed = rows.map(({ _id, part, a, b, total }) => ({ _id, total, part: part ?? 0, a: a ?? 0, b: b ?? 0 }));
      const sorted = orderBy(keyed, ["part", "a", "b", "_id"], ["asc", "desc", "asc", "asc"]);
      const tieOf = ({ a, b }) => `${a} ${b}`;
      const expected = sorted.map((row, place) => {
        const soFar = sorted.slice(0, place + 1).filter(({ part }) => part === row.part);
        const ties = soFar.map(tieOf);
        return [row._id, sumBy(soFar, "total"), ties.indexOf(tieOf(row)) + 1, new Set(ties).size, soFar.length];
      });
      const outputs = {
        total: { $sum: "$total" },
        rank: { $rank: {} },
        dense: { $denseRank: {} },
        row: { $documentNumber: {} },
      };
      for (const start of [plain, plain.compute({ more: 1 })]) {
        const found = start.window(outputs, { by: "part", order: { a: -1, b: 1 } });
        assert.deepEqual(
          await found.map(({ _id, total, rank, dense, row }) => [_id, total, rank, dense, row]),
          expected,
        );
      }
    });

    it("window follows a group, keeps its order on pages, and loads a user's type", async () => {
      const shops = sales.group("shop", { price: { $sum: "$price" } });
      const running = shops.window({ soFar: { $sum: "$price" } }, { order: { shop: -1 } });
      assert.deepEqual((await running.paginate()).items, [
        { shop: "b", price: new Cents(200), soFar: new Cents(200) },
        { shop: "a", price: new Cents(350), soFar: new Cents(550) },
      ]);
      const outputs = {
        two: { $sum: "$total", window: { documents: [-1, 0] } },
        was: { $shift: { output: "$price", by: -1 } },
      };
      const { two, was } = await sales.window(outputs, { order: "_id" }).skip(2).one();
      assert.deepEqual([two, was], [35, new Cents(250)]);
    });

    it("facets load each chain's rows by its own shape, in one command", async () => {
      const chains = {
        all: (rows) => rows,
        page: (rows) => rows.asc("shop").skip(1).limit(2).fields("price"),
        "$a.b": (rows) => rows.where({ price: "2.50" }).group("shop", { total: { $max: "$price" } }),
        ranges: (rows) => rows.bucket("total", [-5, 10, 20, 40]).where({ count: { $lt: 2 } }),
        none: (rows) => rows.limit(0).bucket("total", [0, 1]),
        ranks: (rows) =>
          rows
            .window({ place: { $rank: {} } }, { order: "shop" })
            .group("place")
            .asc("place"),
      };
      const found = await sales.asc("_id").facets(chains);
      assert.deepEqual(found.all, await sales.asc("_id").lean().all());
      assert.deepEqual(
        found.page.map(({ _id }) => _id),
        [2, 3],
      );
      assert.deepEqual(found["$a.b"], [{ shop: "a", total: new Cents(250) }]);
      assert.deepEqual(counts(found.ranges), [
        [10, 20, 0],
        [20, 40, 1],
        [null, null, 1],
      ]);
      assert.deepEqual(counts(found.none), [[0, 1, 0]]);
      assert.deepEqual(found.ranks, [{ place: 1 }, { place: 3 }]);
      if (!cluster) assert.equal((await test.commands(() => sales.facets(chains))).length, 1);
      assert.deepEqual(await sales.limit(0).facets({ all: (rows) => rows }), { all: [] });
    });

    it("join inside a facet, and before and after the other links", async () => {
      class Shop extends Model.define("shops", { _id: String, city: String, key: { type: String, hidden: true } }) {}
      class Sold extends Model.define("sales", { _id: Number, shop_id: { type: String, as: "s" }, total: Number }) {
        get shop() {
          return belongsTo(this, Shop, "shop_id");
        }
      }
      await Shop.create([
        { _id: "a", city: "Laval", key: "k" },
        { _id: "b", city: "Hull" },
      ]);
      Shop.before("filter", (filter) => void (filter.city = "Laval"));
      const laval = { _id: "a", city: "Laval" };
      const found = await Sold.find().facets({
        shops: (rows) => rows.group("shop_id").join("shop", Shop, "shop_id").asc("shop_id"),
        ranked: (rows) =>
          rows
            .window({ place: { $rank: {} } }, { order: "_id" })
            .join("shop")
            .skip(1)
            .limit(1),
        cities: (rows) => rows.join("shop").bucket("shop.city", ["A", "Z"]),
      });
      assert.deepEqual(
        found.shops.map(({ shop }) => shop),
        [laval, null],
      );
      assert.deepEqual(found.ranked, [{ _id: 2, shop_id: "a", total: 5, place: 2, shop: laval }]);
      assert.deepEqual(counts(found.cities), [
        ["A", "Z", 2],
        [null, null, 3],
      ]);
      const replaced = Sold.find().compute({ shop_id: "b" });
      await assert.rejects(replaced.facets({ all: (rows) => rows.join("shop") }), {
        name: "QueryError",
        message: /no longer/,
      });
    });

    it("keep a role from a guarded field", () =>
      withRole("user", async () => {
        const questions = [
          () => sales.bucket("cost", [0, 1]).all(),
          () => sales.window({ place: { $rank: {} } }, { order: "cost" }).all(),
          () => sales.window({ sum: { $sum: "$total" } }, { order: "cost" }).all(),
          () => sales.window({ sum: { $sum: "$total" } }, { by: "cost", order: "_id" }).all(),
          () => sales.facets({ dear: (rows) => rows.desc("cost") }),
        ];
        for (const ask of questions) await assert.rejects(ask, { name: "AccessError" });
        const { first, ranges } = await sales.lean({ hidden: false }).facets({
          first: (rows) => rows.asc("_id").limit(1).omit("at"),
          ranges: (rows) => rows.bucket("total", [0, 9]),
        });
        assert.deepEqual(JSON.parse(JSON.stringify(first)), [{ _id: 1, shop: "a", total: 5, price: "1.00" }]);
        assert.equal(ranges.length, 4);
      }));

    it("facets name the limit that they pass", async () => {
      const wide = (size) => (rows) =>
        rows
          .compute({ copy: { $range: [0, size] } })
          .unwind("copy")
          .compute({ text: "x".repeat(1e6) });
      await assert.rejects(sales.facets({ rows: wide(4) }), {
        name: "QueryError",
        message: /facets.*16 MB.*limit or fields/,
      });
      await assert.rejects(sales.facets({ rows: wide(25) }), { name: "QueryError", message: /facets.*100 MB/ });
      const running = wide(25)(sales)
        .window({ n: { $sum: 1 } }, { order: "text" })
        .options({ allowDiskUse: false });
      await assert.rejects(running.sum("n"), { name: "QueryError", message: /100 MB.*allowDiskUse/ });
    });
  });
}

describe("a report's input", () => {
  useDatabase();
  const SUM = { sum: { $sum: "$total" } };

  it("is refused with its cause", async () => {
    const sales = defineSale().find();
    const wrong: [() => unknown, RegExp][] = [
      [() => sales.bucket({ $toUpper: "$shop" }, [0, 1]), /takes field names/],
      [() => sales.bucket("token", ["a", "b"]), /no field of its rows/],
      [() => sales.bucket("tags", ["a", "b"]), /Unwind/],
      [() => sales.bucket("total", [1]), /2 to 1000/],
      [() => sales.bucket("total", [1, 1]), /must ascend/],
      [() => sales.bucket("total", [null, 1]), /all numbers/],
      [
        () =>
          connect()
            .collection("sales")
            .bucket("total", [0, { $rand: {} }]),
        /all numbers/,
      ],
      [() => sales.bucket("total", [0, 1], { count: { $sum: 1 } }), /another name/],
      [() => sales.window(SUM), /needs the order/],
      [() => sales.window(SUM, { order: "$total" }), /takes field names/],
      [() => sales.window(SUM, { order: "at", by: { $rand: {} } }), /takes field names/],
      [() => sales.window({ sum: 1 }, { order: "at" }), /one operator/],
      [() => sales.window({ place: { $rank: "$total" } }, { order: "at" }), /goes by the option order/],
      [() => sales.window({ sum: { $sum: 1, window: { range: [-1, 0] } } }, { order: "at" }), /window of rows/],
      [() => sales.facets({}), /got none/],
      [() => sales.facets({ all: [{ $limit: 1 }] }), /takes a function/],
      [() => sales.facets({ all: (rows) => rows.count() }), /gives a promise/],
      [() => sales.facets({ all: () => sales.group("shop") }), /starts from its argument/],
      [() => sales.facets({ all: (rows) => rows.where({ token: "t" }) }), /select: false/],
    ];
    for (const [call, message] of wrong) await assert.rejects(async () => call(), { name: "QueryError", message });
  });

  it("gives way to a class's own scopes and statics", async () => {
    const scopes = { window: (rows, bucket) => rows.where({ bucket }), facets: (rows) => rows.limit(1) };
    class Older extends Model.define("older", { bucket: Number }, { scopes }) {
      static bucket = () => "own";
    }
    await Older.create([{ bucket: 1 }, { bucket: 1 }, { bucket: 2 }]);
    assert.deepEqual(
      [await Older.window(1).count(), await Older.find().facets().count(), Older.bucket()],
      [2, 1, "own"],
    );
    assert.deepEqual(await Older.find().bucket("bucket", [1, 3]).map("count"), [3]);
  });
});
