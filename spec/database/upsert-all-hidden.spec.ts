import assert from "node:assert/strict";
import { connect, disconnect, Double, Model, toJson } from "../../lib";
import { startRelay, useDatabase } from "../support";

const SECRET = { type: String, hidden: true };
const FIELDS = {
  sku: { type: String, unique: true },
  supplier: {
    name: String,
    note: String,
    cost: { type: Double, hidden: true, default: 0 },
    pin: { type: String, select: false },
  },
  keys: [{ _id: Number, label: String, token: SECRET }],
  codes: [{ label: String, token: SECRET }],
  logins: { type: Map, of: { user: String, password: SECRET } },
};
const STORED = {
  sku: "a",
  supplier: { name: "Old", note: "slow", cost: 3, pin: "1234" },
  keys: [1, 2].map((_id) => ({ _id, label: "old", token: `t${_id}` })),
  codes: [{ label: "old", token: "c" }],
  logins: { shop: { user: "old", password: "p" } },
};
const BY_SKU = { by: "sku" };
const UPDATED = { inserted: 0, updated: 1, failed: [] };

async function products(options = {}, fields = {}) {
  class Product extends Model.define("products", { ...FIELDS, ...fields }, options) {}
  await connect().sync([Product]);
  return Product;
}

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: "one router" as const },
})) {
  describe(`upsertAll of rows that lack hidden values, on ${where}`, () => {
    const test = useDatabase(needs);
    const rows = () => test.native.collection("products");
    const stored = () => rows().findOne({ sku: "a" }, { projection: { _id: 0, _version: 0 } });

    for (const options of [{}, { versioned: true }]) {
      it(`keeps them in objects, items and Maps, with ${JSON.stringify(options)}`, async () => {
        const Product = await products(options);
        await Product.create(STORED);
        const edited = {
          ...toJson(await Product.one()),
          supplier: { name: "New" },
          keys: [3, 2].map((_id) => ({ _id, label: "new" })),
          logins: { shop: { user: "new" } },
        };
        const result = await Product.find().upsertAll([edited, { sku: "b", supplier: { name: "B" } }], BY_SKU);
        assert.deepEqual(result, { ...UPDATED, inserted: 1 });
        assert.deepEqual(await stored(), {
          ...STORED,
          supplier: { name: "New", cost: 3, pin: "1234" },
          keys: [
            { _id: 3, label: "new" },
            { _id: 2, label: "new", token: "t2" },
          ],
          logins: { shop: { user: "new", password: "p" } },
        });
        assert.equal(await rows().countDocuments({ "supplier.cost": { $type: "double" } }), 2);
        assert.deepEqual((await rows().findOne({ sku: "b" })).supplier, { name: "B", cost: 0 });
      });
    }

    it("takes a value or a null that is given, in order, and in a transaction", async () => {
      const Product = await products();
      const list = [{ cost: 1, pin: "1" }, { cost: 2 }, { pin: null }].map((supplier) => ({ sku: "a", supplier }));
      await connect().transaction(() => Product.find().upsertAll(list, BY_SKU));
      assert.deepEqual((await stored()).supplier, { cost: 2, pin: null });
    });

    it("keeps an immutable one", async () => {
      const Product = await products({}, { supplier: { name: String, pin: { ...SECRET, immutable: true } } });
      const list = [{ pin: "1" }, { name: "New" }].map((supplier) => ({ sku: "a", supplier }));
      const result = await Product.find().upsertAll([...list, { ...list[1], sku: "b" }], BY_SKU);
      assert.deepEqual(
        [result, (await stored()).supplier],
        [
          { ...UPDATED, inserted: 2 },
          { name: "New", pin: "1" },
        ],
      );
    });

    it("fails a row whose edited item cannot be told from a new one", async () => {
      const Product = await products();
      await Product.create(STORED);
      const list = [{ sku: "a", codes: [{ label: "new" }] }, { sku: "b" }];
      const { inserted, failed } = await Product.find().upsertAll(list, BY_SKU);
      assert.deepEqual([inserted, failed.length, await stored()], [1, 1, STORED]);
      assert.match(failed[0].errors[""][0], /"codes.0" lacks the hidden "codes.token"/);
    });

    it("does not take an item for a new one because a default has given it an id", async () => {
      const Product = await products({ mongoose: true });
      const { _id } = await Product.create({ sku: "a", codes: [{ label: "x", token: "c" }] });
      const values = { sku: "a", codes: [{ label: "x" }] };
      const { failed } = await Product.find().upsertAll([values], BY_SKU);
      assert.match(failed[0].errors[""][0], /"codes.0" lacks the hidden "codes.token"/);
      await assert.rejects(Product.save({ _id, ...values }), /"codes.0" lacks the hidden "codes.token"/);
      assert.equal((await stored()).codes[0].token, "c");

      await Product.update(_id, { $push: { codes: { label: "y", token: "d" } } });
      const [kept] = toJson(await Product.one()).codes;
      await Product.save({ _id, sku: "a", codes: [kept, { label: "new" }] });
      assert.deepEqual(
        (await stored()).codes.map(({ token }) => token),
        ["c", undefined],
      );
    });

    it("takes what a hook writes, and keeps the rest", async () => {
      const Product = await products();
      await Product.create(STORED);
      Product.before("update", ({ $set }) => void Object.assign($set.supplier, { note: "hooked", pin: "0000" }));
      await Product.find().upsertAll([{ sku: "a", supplier: { name: "New" } }], BY_SKU);
      assert.deepEqual((await stored()).supplier, { name: "New", note: "hooked", cost: 3, pin: "0000" });
    });

    it("keeps a required one, and asks for it where none is stored", async () => {
      const Product = await products(
        {},
        { keys: [{ _id: Number, label: String, token: { ...SECRET, required: true } }] },
      );
      await Product.create({ sku: "a", keys: [{ _id: 1, token: "t" }] });
      const key = { _id: 1, label: "new" };
      const list = [
        { sku: "a", keys: [key] },
        { sku: "a", keys: [key, { _id: 2 }] },
        { sku: "b", keys: [key] },
      ];
      const failed = [
        { index: 1, errors: { "keys.1.token": ["is required"] } },
        { index: 2, errors: { "keys.0.token": ["is required"] } },
      ];
      assert.deepEqual(await Product.find().upsertAll(list, BY_SKU), { ...UPDATED, failed });
      assert.deepEqual([(await stored()).keys, await Product.count()], [[{ ...key, token: "t" }], 1]);
    });

    for (const [does, exists] of [
      ["changes", true],
      ["makes", false],
    ] as const) {
      it(`keeps the value of a rival that ${does} the row between the read and the write`, async () => {
        const Product = await products();
        if (exists) await Product.create({ sku: "a", supplier: { pin: "old" } });
        const rival = () =>
          rows().updateOne({ sku: "a" }, { $set: { supplier: { cost: 9, pin: "rival" } } }, { upsert: true });
        let rivalry: Promise<unknown>;
        const relay = await startRelay(test.uri, {
          hold: async ({ name }) => void (name === "update" && (await (rivalry ??= rival()))),
        });
        await disconnect();
        test.configure({ uri: relay.uri });
        try {
          assert.deepEqual(await Product.find().upsertAll([{ sku: "a", supplier: { name: "New" } }], BY_SKU), UPDATED);
        } finally {
          await disconnect();
          await relay.stop();
        }
        assert.deepEqual((await stored()).supplier, { name: "New", cost: 9, pin: "rival" });
      });
    }
  });
}
