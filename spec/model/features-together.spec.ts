import assert from "node:assert/strict";
import { connect, Model, ObjectId, UUID, withRole } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";

class Line extends Model.embedded({ sku: { type: String, uppercase: true }, qty: { type: Number, min: 1 } }) {}

function defineModels() {
  const shared = {
    title: { type: String, trim: true, lowercase: true },
    key: { type: UUID, immutable: true },
    cost: { type: Number, read: "admin" },
  };
  const options = { discriminator: "kind", softDelete: true, indexes: [{ title: "text" }] };
  class Event extends Model.define("events", shared, options) {}
  class Sale extends Event.extend({ lines: [Line], fees: { type: Map, of: Number } }) {}
  Sale.variant("sale");
  return { Event, Sale };
}

const KEY = "3b241101-e2bb-4255-8caf-4136c566a962";
const GIVEN = { title: " Curds ", lines: [{ sku: "a", qty: "2" }], fees: { tip: "3" } };
const STORED = { title: "curds", lines: [{ sku: "A", qty: 2 }], fees: { tip: 3 } };
const ID = new ObjectId();

const SETTINGS = {
  alone: (work) => work(),
  "in a pin": (work) => connect().pin(work),
  "in a pin with a cache": (work) => connect().pin(work, { cache: true }),
  "in a transaction": (work) => connect().transaction(work),
  "under a role": (work) => withRole("user", work),
  "in a tenant's transaction": (work, tenant) => connect().withDatabase(tenant, () => connect().transaction(work)),
};

/** Each leaves one sale with these values, whether it finds one with `ID` or not. */
const CREATIONS = {
  create: ({ Sale }, values) => Sale.create(values),
  "create through the base": ({ Event }, values) => Event.create({ kind: "sale", ...values }),
  upsert: ({ Sale }, values) => Sale.upsert({ _id: ID }, { $set: values }),
  "bulk insert": ({ Sale }, values) => Sale.bulk([{ insertOne: { document: values } }]),
};
const CHANGES = {
  save: async ({ Event }, values) => (await Event.byId(ID)).update(values),
  operator: ({ Sale }, values) => Sale.update(ID, { $set: values }),
  modify: ({ Sale }, values) => Sale.modify(ID, { $set: values }),
  replace: ({ Sale }, values) => Sale.replace(ID, values),
  "bulk update": ({ Sale }, values) => Sale.bulk([{ updateOne: { filter: { _id: ID }, update: { $set: values } } }]),
};

const quantities = (sales) => sales.flatMap(({ lines }) => lines.map(({ qty }) => qty));
/** Each gives the quantities in the lines of the sales that it sees. */
const READS = {
  all: async (sales) => quantities(await sales.all()),
  lean: async (sales) => quantities(await sales.lean().all()),
  paginate: async (sales) => quantities((await sales.paginate()).items),
  scroll: async (sales) => quantities((await sales.scroll()).items),
  stream: async (sales) => quantities(await sales.map((sale) => sale)),
  slice: async (sales) => quantities(await sales.slice("lines", 1).all()),
  elemMatch: async (sales) => quantities(await sales.elemMatch("lines", { sku: "a" }).all()),
  distinct: (sales) => sales.distinct("lines.qty"),
  sum: async (sales) => [await sales.sum("lines.qty")],
  unwind: (sales) => sales.unwind("lines").map(({ lines }) => lines.qty),
  group: (sales) => sales.group(null, { qty: { $sum: { $first: "$lines.qty" } } }).map(({ qty }) => qty),
  compute: (sales) => sales.compute({ qty: { $sum: "$lines.qty" } }).map(({ qty }) => qty),
  aggregate: async (sales) => quantities(await sales.aggregate([{ $project: { lines: 1 } }])),
};

for (const [setting, within] of Object.entries(SETTINGS))
  describe(`variants, embedded classes, maps, normalizers, immutable fields and soft delete, ${setting}`, () => {
    const test = useDatabase({ replicaSet: true });
    const tenant = () => `${test.name}-tenant`;
    const home = () => (setting.includes("tenant") ? tenant() : test.name);
    const events = () => test.client.db(home()).collection("events");
    const rows = () =>
      events()
        .find({}, { projection: { _id: 0, _version: 0 } })
        .toArray();
    const run = (work) => within(work, tenant());
    const sale = { kind: "sale", key: new UUID(KEY), cost: 5 };
    let models;
    beforeEach(() => (models = defineModels()));
    afterEach(() => test.client.db(tenant()).dropDatabase());

    async function refusesBadValues(write) {
      const before = await rows();
      await refusedAt(
        run(() => write(models, { lines: [{ qty: 0 }] })),
        "lines.0.qty",
      );
      await refusedAt(
        run(() => write(models, { fees: { tip: "much" } })),
        "fees.tip",
      );
      assert.deepEqual(await rows(), before);
    }

    for (const [route, write] of Object.entries(CREATIONS))
      it(`hold for ${route}`, async () => {
        await refusesBadValues(write);
        await run(() => write(models, { ...GIVEN, key: KEY }));
        assert.deepEqual(await rows(), [{ kind: "sale", key: sale.key, ...STORED }]);
      });

    for (const [route, write] of Object.entries(CHANGES))
      it(`hold for ${route}`, async () => {
        await events().insertOne({ _id: ID, ...sale });
        await refusesBadValues(write);
        await refusedAt(
          run(() => write(models, { key: new UUID() })),
          "key",
        );
        const mayKeepCost = route === "replace" && setting !== "under a role" ? { cost: 5 } : {};
        await run(() => write(models, { ...GIVEN, ...mayKeepCost }));
        assert.deepEqual(await rows(), [{ ...sale, ...STORED }]);
      });

    it("hold for every read", async () => {
      await events().insertMany([
        { ...sale, ...STORED },
        { ...sale, ...STORED, lines: [{ sku: "A", qty: 30 }], deleted_at: new Date() },
        { ...sale, ...STORED, lines: [{ sku: "A", qty: 400 }], kind: "refund" },
      ]);
      await connect().database(home()).sync([models.Event]);
      await run(async () => {
        const sales = models.Sale.where({ title: "CURDS " });
        for (const [route, read] of Object.entries(READS)) {
          assert.deepEqual(await read(sales), [2], route);
          assert.deepEqual(await read(sales.onlyDeleted()), [30], route);
        }
        const [found] = await sales.all();
        assert.ok(found.lines[0] instanceof Line && found.fees instanceof Map);
        const costs = await sales.unwind("lines").map(({ cost }) => cost);
        assert.deepEqual(costs, [setting === "under a role" ? undefined : 5]);

        assert.deepEqual(quantities(await models.Sale.find().search("curds").all()), [2]);
      });
    });

    it("keep a removed row whole, and out of reach of writes, until it is back", async () => {
      await events().insertMany([{ _id: ID, ...sale, ...STORED }, { kind: "refund" }]);
      const before = await rows();
      await run(async () => {
        assert.equal(await models.Sale.remove({}, { all: true }), 1);
        assert.equal(await models.Sale.modify(ID, { $set: { title: "gravy" } }), null);
        assert.deepEqual(await models.Event.find().group("kind").all(), [{ kind: "refund" }]);
        assert.equal(await models.Event.undelete({ key: KEY }), 1);
      });
      assert.deepEqual(await rows(), before);
    });
  });
