import assert from "node:assert/strict";
import { Readable } from "node:stream";
import fc from "fast-check";
import { connect, Model, ObjectId, UUID, withRole } from "../../lib";
import { failureOf, range, storedIn } from "../behaviors/helpers";
import { rowsByShard, splitAtM, staysOnShard } from "../cluster/helpers";
import { useDatabase } from "../support";

const FIELDS = {
  sku: { type: String, required: true, uppercase: true, unique: true, as: "k" },
  name: { type: String, required: true },
  code: { type: String, unique: true },
  price: { type: Number, min: 0 },
  stock: { type: Number, default: 0 },
};
const BY_SKU = { by: "sku" };
const item = (n) => ({ sku: `S${n}`, name: `Item ${n}` });
const TAKEN = ["is already taken"];

async function products(options = {}, more = {}) {
  class Product extends Model.define("products", { ...FIELDS, ...more }, options) {}
  await connect().sync([Product]);
  return Product;
}

describe("upsertAll", () => {
  const test = useDatabase({ replicaSet: true });

  for (const options of [{}, { versioned: true }]) {
    it(`stores the good rows, and lists each bad one, with ${JSON.stringify(options)}`, async () => {
      const Product = await products({ timestamps: true, ...options });
      Product.guard("update", ({ $set }) => $set.name !== "Banned", { name: "decent" });
      const old = await Product.create({ sku: "old", name: "Old", code: "c", stock: 7 });
      const rows = [
        { sku: "a", name: "A", price: "5" },
        { sku: "b", name: "B", price: -1 },
        { name: "No key" },
        { sku: "c", name: "C", code: "c" },
        { sku: "old", price: 9 },
        { sku: "d", price: 1 },
        { sku: { $ne: null }, name: "Anything" },
        { sku: "e", name: "Banned" },
        null,
        { sku: "f", name: "F", "a.b": 1 },
        { sku: "g", name: "G", code: "c" },
        { sku: "h", name: "x".repeat(17 * 2 ** 20) },
        { sku: "i", name: "I" },
      ];
      const { failed, ...counts } = await Product.find().upsertAll(rows, BY_SKU);
      assert.deepEqual(counts, { inserted: 2, updated: 1 });
      assert.deepEqual(
        failed.map(({ index, errors }) => [index, ...Object.keys(errors)]),
        [
          [1, "price"],
          [2, "sku"],
          [3, "code"],
          [5, "name"],
          [6, "sku"],
          [7, ""],
          [8, ""],
          [9, "a.b"],
          [10, "code"],
          [11, ""],
        ],
      );
      assert.deepEqual(failed[2].errors, { code: TAKEN });
      assert.match(failed[5].errors[""][0], /The guard "decent" refused/);
      const stored = await Product.asc("sku").all();
      assert.deepEqual(
        stored.map(({ sku, name, price, stock }) => [sku, name, price, stock]),
        [
          ["A", "A", 5, 0],
          ["I", "I", undefined, 0],
          ["OLD", "Old", 9, 7],
        ],
      );
      assert.ok(stored[0].created_at instanceof Date);
      assert.deepEqual(stored[2].created_at, old.created_at);
      assert.ok(stored[2].updated_at > old.updated_at);
    });
  }

  it("leaves what upserts in turn would leave, whichever keys repeat", async () => {
    const Product = await products();
    const row = fc.record(
      {
        sku: fc.constantFrom("a", "A", "b", "c"),
        name: fc.constantFrom("x", "y"),
        code: fc.constantFrom("1", "2"),
        price: fc.integer({ min: -1, max: 5 }),
      },
      { requiredKeys: ["sku"], noNullPrototype: true },
    );
    const take = async () => {
      const rows = await Product.asc("sku").omit("_id").lean().all();
      await Product.remove({}, { all: true });
      return rows;
    };
    const check = async (rows) => {
      const wanted = { inserted: 0, updated: 0, failed: [] };
      for (const [index, { sku, ...$set }] of rows.entries()) {
        await Product.upsert({ sku }, { $set }).then(
          ({ matched }) => wanted[matched ? "updated" : "inserted"]++,
          ({ errors }) => wanted.failed.push({ index, errors }),
        );
      }
      const inTurn = await take();
      assert.deepEqual([await Product.find().upsertAll(rows, BY_SKU), await take()], [wanted, inTurn]);
    };
    await fc.assert(fc.asyncProperty(fc.array(row, { maxLength: 10 }), check), { seed: 27, numRuns: 25 });
  });

  it("reads a stream only two batches ahead, in one command for each, and reports its progress", async () => {
    const Product = await products();
    let read = 0;
    async function* rows() {
      while (read < 3500) yield ++read === 2001 ? {} : { ...item(read % 3000), price: read };
    }
    const progress = [];
    const onProgress = ({ done, inserted, updated, failed }) => {
      assert.ok(read <= done + 1000);
      progress.push([done, inserted, updated, failed.length]);
    };
    const commands = await test.commands(() => Product.find().upsertAll(rows(), { ...BY_SKU, onProgress }));
    assert.deepEqual(progress, [
      [1000, 1000, 0, 0],
      [2000, 2000, 0, 0],
      [3000, 2999, 0, 1],
      [3500, 2999, 500, 1],
    ]);
    assert.ok(commands.every(({ name }) => name !== "find"));
    assert.equal((await Product.one({ sku: "S1" })).price, 3001);
  });

  it("takes keys as values, of any type, and several at once", async () => {
    const plain = connect().collection("rows");
    const hex = new ObjectId().toHexString();
    const keys = ["$n", hex, new ObjectId(hex), { a: 1 }, new Date(5), new UUID(), 0, "", false];
    const rows = [...keys, /./, [1], { $gt: "" }, { a: { $gt: 0 } }, null].map((key) => ({ ref: { key }, kind: "k" }));
    for (const counts of [
      [9, 0],
      [0, 9],
    ]) {
      const { inserted, updated, failed } = await plain.upsertAll(rows, { by: ["kind", "ref.key"] });
      assert.deepEqual([inserted, updated, failed.map(({ index }) => index)], [...counts, range(5, 9)]);
    }
    class Tag extends Model.define("tags", { _id: UUID, name: String }) {}
    const tags = [{ _id: String(new UUID()), name: "a" }, { _id: "nonsense" }];
    await Tag.find().upsertAll(tags, { by: "_id" });
    const { updated, failed } = await Tag.find().upsertAll(tags, { by: "_id" });
    assert.deepEqual([updated, Object.keys(failed[0].errors)], [1, ["_id"]]);
  });

  it("waits for a validator, and lists all faults of a row", async () => {
    const Product = await products({}, { colour: { type: String, validate: async (colour) => colour === "red" } });
    const rows = [
      { ...item(1), colour: "red" },
      { ...item(2), colour: "blue", price: -1 },
    ];
    const errors = { price: ["must be at least 0"], colour: ["is not valid"] };
    assert.deepEqual(await Product.find().upsertAll(rows, BY_SKU), {
      inserted: 1,
      updated: 0,
      failed: [{ index: 1, errors }],
    });
  });

  it("gives rows the scope's equalities, and keeps them in the scope", async () => {
    const plain = connect().collection("rows");
    await plain.insert({ _id: 1, shop: "other", sku: "a" });
    const rows = [
      { sku: "a", n: 1 },
      { sku: "b", shop: "other" },
      { sku: "a", shop: "ours" },
      { sku: "a", _id: 1 },
    ];
    const { failed, ...counts } = await plain.where({ shop: "ours" }).upsertAll(rows, { by: ["shop", "sku"] });
    assert.deepEqual(counts, { inserted: 1, updated: 1 });
    assert.deepEqual(failed[0], { index: 1, errors: { shop: ["differs from the value in the scope's filter"] } });
    assert.match(failed[1].errors[""][0], /immutable field '_id'/);
    assert.deepEqual(await plain.asc("shop").omit("_id").all(), [
      { shop: "other", sku: "a" },
      { shop: "ours", sku: "a", n: 1 },
    ]);
  });

  it("keeps to the tenant", async () => {
    const Product = await products({ tenant: { field: "shop", from: ({ shop }) => shop } }, { shop: String });
    await Product.context({ shop: "a" }).upsertAll([item(1)], BY_SKU);
    const { failed, ...counts } = await Product.context({ shop: "b" }).upsertAll(
      [item(1), { ...item(2), shop: "a" }],
      BY_SKU,
    );
    assert.deepEqual([counts, failed.map(({ index }) => index)], [{ inserted: 1, updated: 0 }, [1]]);
    await assert.rejects(Product.find().upsertAll([item(1)], BY_SKU), { name: "AccessError" });
    const across = [
      { ...item(1), shop: "a" },
      { ...item(1), shop: "c" },
    ];
    assert.deepEqual(
      await Product.find()
        .allTenants()
        .upsertAll(across, { by: ["shop", "sku"] }),
      { inserted: 1, updated: 1, failed: [] },
    );
    assert.deepEqual(await Product.find().allTenants().asc("shop").map("shop"), ["a", "b", "c"]);
  });

  it("moves counters, runs hooks, and obeys immutable fields, conditions, levels and variants", async () => {
    class Shop extends Model.define("shops", { _id: Number }) {}
    const more = {
      shop_id: { type: Number, immutable: true },
      cost: { type: Number, write: "admin" },
      reason: { type: String, required: (row) => row.price === 0 },
    };
    const Product = await products({ discriminator: "kind" }, more);
    class Book extends Product.extend({ pages: Number }) {
      static {
        this.variant("book");
      }
    }
    Product.counterCache(Shop, { key: "shop_id" });
    const heard = [];
    Product.after("update", ({ matched }) => void heard.push(matched));
    await Shop.create({ _id: 1 });
    const rows = [
      { ...item(1), shop_id: 1, reason: "gift" },
      { ...item(1), price: 0 },
      { ...item(1), shop_id: 2 },
      { ...item(2), cost: 1 },
      { ...item(3), price: 0 },
      { ...item(4), shop_id: 1, kind: "book", pages: "9" },
    ];
    const { failed, ...counts } = await withRole("user", () => Product.find().upsertAll(rows, BY_SKU));
    assert.deepEqual([counts, failed.map(({ index }) => index)], [{ inserted: 2, updated: 1 }, [2, 3, 4]]);
    assert.deepEqual(heard.slice(0, 2), [0, 1]);
    assert.deepEqual(await storedIn(test, "shops"), [{ _id: 1, products_count: 2 }]);
    assert.deepEqual(await Book.map("pages"), [9]);
  });

  for (const options of [{ lock: true }, { lock: true, mongoose: true }]) {
    it(`takes an export, and makes older instances stale, with ${JSON.stringify(options)}`, async () => {
      const Product = await products(options);
      const stale = await Product.create(item(1));
      const result = await Product.find().upsertAll([{ ...stale.toJSON(), price: 2 }], BY_SKU);
      assert.deepEqual(result, { inserted: 0, updated: 1, failed: [] });
      await assert.rejects(stale.update({ price: 9 }), { name: "ConflictError" });
    });
  }

  it("in a transaction, skips an invalid row, and ends at a row that the server refuses", async () => {
    const Product = await products();
    const run = (rows) => connect().transaction(() => Product.find().upsertAll(rows, BY_SKU));
    const { inserted, failed } = await run([{ ...item(1), code: "c" }, { ...item(2), price: -1 }, { sku: "new" }]);
    assert.deepEqual([inserted, failed.length], [1, 2]);
    const error = await failureOf(run([{}, item(3), { ...item(4), code: "c" }]));
    assert.deepEqual([error.name, error.index], ["ValidationError", 2]);
    assert.deepEqual(await Product.map("sku"), ["S1"]);

    await test.failCommand(["update"], { errorCode: 112, errorLabels: ["TransientTransactionError"] });
    await assert.rejects(run(Readable.from([item(5)])), /cannot be read twice/);
  });

  it("stores what a source gave before it threw", async () => {
    const Product = await products();
    async function* rows() {
      yield* range(1200).map(item);
      throw new RangeError("The file ends early");
    }
    let last;
    await assert.rejects(
      Product.find().upsertAll(rows(), { ...BY_SKU, onProgress: ({ done }) => (last = done) }),
      RangeError,
    );
    assert.deepEqual([last, await Product.count()], [1200, 1200]);
  });

  it("stops at a lost connection, closes the source, and can be run again", async () => {
    test.configure({ driver: { retryWrites: false } });
    const Product = await products();
    const source = Readable.from(range(5000).map(item));
    let last;
    const onProgress = ({ done }) => ((last = done), test.failCommand(["update"], { closeConnection: true }));
    await assert.rejects(Product.find().upsertAll(source, { ...BY_SKU, onProgress }), {
      name: "ConnectionError",
      outcome: "unknown",
    });
    assert.deepEqual([last, source.destroyed, await Product.count()], [1000, true, 1000]);
    assert.deepEqual(await Product.find().upsertAll(range(2, 999).map(item), BY_SKU), {
      inserted: 1,
      updated: 1,
      failed: [],
    });
  });

  it("stops at a hook's own error, a signal, and a command that is refused whole", async () => {
    const Product = await products();
    const stop = Product.find().upsertAll([item(1)], { ...BY_SKU, signal: AbortSignal.abort() });
    await assert.rejects(stop, { name: "AbortError" });
    await test.failCommand(["update"], { errorCode: 13 });
    await assert.rejects(Product.find().upsertAll([item(1)], BY_SKU), { code: 13 });
    Product.before("update", ({ $set }) => $set.name.toFixed());
    await assert.rejects(Product.find().upsertAll([{}, item(1)], BY_SKU), { name: "TypeError", index: 1 });
    assert.equal(await Product.count(), 0);
  });

  it("makes each row once when imports race, in pins too", async () => {
    const Product = await products();
    const run = () => Product.find().upsertAll(range(1100).map(item), { ...BY_SKU, writeConcern: { w: 0 } });
    const [one, other] = await Promise.all([run(), connect().pin(run)]);
    assert.deepEqual(
      [one.inserted + other.inserted, one.updated + other.updated, await Product.count()],
      [1100, 1100, 1100],
    );
  });

  it("refuses bad arguments", async () => {
    const rows = (await products()).find();
    assert.deepEqual(await rows.upsertAll([], BY_SKU), { inserted: 0, updated: 0, failed: [] });
    await assert.rejects(rows.upsertAll([]), /needs the fields that identify a row/);
    await assert.rejects(rows.upsertAll([], { by: "skew" }), /not a stored field of Product/);
    await assert.rejects(rows.upsertAll([], { by: "$where" }), /takes field names/);
    await assert.rejects(rows.upsertAll([], { ...BY_SKU, ordered: true }), /ordered/);
    await assert.rejects(rows.upsertAll("text", BY_SKU), /takes an array or an async iterable/);
    await assert.rejects(rows.limit(1).upsertAll([], BY_SKU), /cannot honour a sort/);
  });
});

describe("upsertAll on a cluster", () => {
  const test = useDatabase({ cluster: true });

  it("spreads rows over the shards, and keeps a tenant's on its own", async () => {
    const options = { shardKey: { shop: 1 }, tenant: { field: "shop", from: ({ shop }) => shop } };
    const Product = await products(options, { shop: String });
    await splitAtM(test, "shop", "products");
    const rows = ["a", "z"].flatMap((shop) => [1, 2, 1].map((n, price) => ({ ...item(n), shop, price, code: "c" })));
    const failed = [1, 4].map((index) => ({ index, errors: { code: TAKEN } }));
    assert.deepEqual(
      await Product.find()
        .allTenants()
        .upsertAll(rows, { by: ["shop", "sku"] }),
      { inserted: 2, updated: 2, failed },
    );
    await staysOnShard(test, 1, ["products"], () =>
      Product.context({ shop: "z" }).upsertAll([{ ...item(1), price: 9 }], BY_SKU),
    );
    assert.deepEqual(
      (await rowsByShard(test, "products")).map((some) => some.map(({ price }) => price)),
      [[2], [9]],
    );
  });
});
