// A tenant's program gives the same results and leaves the same rows, whether or not another tenant's runs beside it.
// So neither can see, change or infer a row of the other.
import assert from "node:assert/strict";
import fc from "fast-check";
import isPlainObject from "lodash/isPlainObject";
import { connect, withContext } from "../../../lib";
import { useDatabase } from "../../support";
import { shared } from "./world";

/** `own` is an id for a new row. `any` may be the id of either tenant's row, and both use the same skus. */
const CALLS = {
  create: ({ Product }, { own, sku, n }) => Product.create({ _id: own, sku, n }),
  "create a review": ({ Review }, { own, any, n }) =>
    Review.create({ _id: own, product_id: any, about: { _id: any }, n }),
  "create a tag": ({ Tag }, { own }) => Tag.insert({ _id: own }),
  tie: async ({ Product }, { own, any }) => (await Product.byId(own))?.tags.add(any),
  save: async ({ Product }, { any, sku }) => (await Product.byId(any))?.update({ sku }),
  "save values": ({ Product }, { own, sku }) => Product.save({ _id: own, sku }),
  update: ({ Review }, { any, own }) => Review.update(any, { $set: { product_id: own } }),
  updateAll: ({ Review }, { any }) => Review.updateAll({}, { $set: { product_id: any }, $inc: { n: 1 } }),
  pipeline: ({ Review }) => Review.updateAll({}, [{ $replaceWith: { _id: "$_id", n: 0 } }]),
  replace: ({ Product }, { any, n }) => Product.replace(any, { n }),
  upsert: ({ Product }, { own, sku }) => Product.upsert({ sku }, { $inc: { n: 1 }, $setOnInsert: { _id: own } }),
  modify: ({ Product }) => Product.desc("_id").modify({ $inc: { n: 1 } }),
  findOrCreate: ({ Product }, { own, sku }) => Product.where({ sku }).findOrCreate({ _id: own }),
  bulk: ({ Review }, { any }) =>
    Review.bulk([{ updateMany: { filter: {}, update: { $inc: { n: 1 } } } }, { deleteOne: { filter: { _id: any } } }]),
  remove: ({ Product }, { any }) => Product.remove(any),
  removeOne: ({ Review }) => Review.asc("_id").removeOne(),
  purge: ({ Product }, { any }) => Product.withDeleted().where(any).purge(),
  undelete: ({ Product }, { any }) => Product.undelete(any),
  restore: ({ Product }, { any }) => Product.restore(any),
  history: ({ Product }, { any }) => Product.history(any),
  recount: ({ Review }) => Review.recount(),
  "reads in one batch": ({ Product }, { any, sku }) =>
    Promise.all([Product.byId(any), Product.byId(1), Product.byId(11), Product.one({ sku }), Product.count()]),
  summaries: async ({ Product }) => [
    await Product.find().estimatedCount(),
    (await Product.distinct("sku")).sort(),
    await Product.find().sum("n"),
    await Product.asc("n").paginate(),
    (await Product.asc("n").scroll()).items,
  ],
  "a plain collection": () => connect().collection("reviews").asc("_id").map("_id"),
  include: ({ Product }) =>
    Product.asc("_id")
      .include({ reviews: (rows) => rows.asc("_id"), tags: (rows) => rows.asc("_id") })
      .all(),
  whereHas: ({ Review }) => Review.asc("_id").whereHas("product").map("_id"),
  join: ({ Review }) =>
    Review.find()
      .asc("product.n", "_id")
      .join("product", (rows) => rows.withCount("tags", "k"))
      .all(),
  $lookup: ({ Review }) =>
    Review.asc("_id").aggregate([
      { $lookup: { from: "products", localField: "product_id", foreignField: "_id", as: "p" } },
      { $unionWith: { coll: "tags", pipeline: [{ $sort: { _id: 1 } }] } },
    ]),
};

const step = fc.record({
  call: fc.constantFrom("create", "create", "create a review", "create a review", ...Object.keys(CALLS)),
  own: fc.integer({ min: 1, max: 3 }),
  any: fc.constantFrom(1, 2, 3, 11, 12, 13),
  sku: fc.constantFrom("a", "b", "c"),
  n: fc.nat(3),
});
const program = fc.array(step, { minLength: 24, maxLength: 24 });

/** Without what differs between two runs: times, generated ids, and the order of an upserted row's keys. */
const comparable = (value) =>
  JSON.stringify(value ?? null, (_, inner) => (isPlainObject(inner) ? Object.entries(inner).sort() : inner)).replace(
    /"\d{4}-[\d:.T-]+Z"|"[0-9a-f]{24}"/g,
    "generated",
  );

const SERVERS = {
  "a replica set": [{ replicaSet: true }, {}],
  "a cluster, with the tenant as the shard key": [{ cluster: true }, { shardKey: { shop: "hashed" } }],
};

for (const [where, [settings, options]] of Object.entries(SERVERS)) {
  describe(`tenants that share their collections, on ${where}`, () => {
    const test = useDatabase(settings);
    const NAMES = ["products", "reviews", "tags", "taggings", "products.vermongo"];

    /** Each step is a request with a cache, in one pin that both tenants' steps have run in. */
    async function run(models, programs: Record<string, unknown[]>, watched: string) {
      for (const name of NAMES) await test.native.collection(name).deleteMany({});
      const results: string[] = [];
      const take = async (shop, { call, own, ...values }) => {
        const work = async () => CALLS[call](models, { ...values, own: own + (shop === "a" ? 0 : 10) });
        const result = await withContext({ shop }, work).catch((error) =>
          /^(NotFound|Validation)Error$/.test(error.name) ? [error.name, error.errors] : Promise.reject(error),
        );
        if (shop === watched) results.push(`${call}: ${comparable(result)}`);
      };
      const together = (place) =>
        Promise.all(Object.entries(programs).map(([shop, steps]) => take(shop, steps[place])));
      for (const place of programs[watched].keys()) {
        await (place % 2 === 0 ? together(place) : connect().pin(() => together(place), { cache: true }));
      }
      const sort = { from: 1, to: 1, _id: 1 } as const;
      const rows = await Promise.all(
        NAMES.map((name) => test.native.collection(name).find({ s: watched }, { sort }).toArray()),
      );
      return [...results, ...rows.map(comparable)];
    }

    it("cannot tell that the other is there", async () => {
      const models = shared(options);
      await connect().sync(Object.values(models));
      const holds = fc.asyncProperty(program, program, fc.constantFrom("a", "b"), async (a, b, watched) => {
        const beside = await run(models, { a, b }, watched);
        assert.match(beside.join(), /"sku"|"product_id"/);
        assert.deepEqual(beside, await run(models, { [watched]: { a, b }[watched] }, watched));
      });
      const numRuns = Number(process.env.RUNS ?? (settings.cluster ? 3 : 8));
      await fc.assert(holds, { seed: 27, numRuns, endOnFailure: true });
    });
  });
}
