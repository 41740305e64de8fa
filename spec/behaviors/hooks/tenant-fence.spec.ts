import assert from "node:assert/strict";
import { connect, DuplicateKeyError, NotFoundError, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";
import { eventsOf, range, storedIn } from "../helpers";

const IDS = range(6).map((n) => new ObjectId(String(n).repeat(24)));
/** Ours are the even ones. */
const SEEDS = IDS.map((_id, n) => ({ _id, n, tenant: n % 2 ? "theirs" : "ours", _version: 1 }));
const OURS = [0, 2, 4];
const THEIR_ID = IDS[1];

const numbers = (rows) => rows.map(({ n }) => n);

async function drained(rows) {
  const all = [];
  for await (const row of rows) all.push(row);
  return numbers(all);
}

for (const versioned of [false, true]) {
  describe(`a filter hook that adds a tenant${versioned ? ", with history" : ""}`, () => {
    const test = useDatabase({ replicaSet: true });
    const ours = () => connect().collection("rows").context({ tenant: "ours" });
    const theirRows = async () => (await storedIn(test, "rows")).filter(({ tenant }) => tenant === "theirs");

    async function seed() {
      await test.native.collection("rows").deleteMany({});
      await test.native.collection("rows.vermongo").deleteMany({});
      await test.native.collection("rows").insertMany(SEEDS);
    }

    beforeEach(async () => {
      await seed();
      const rows = connect().collection("rows");
      if (versioned) rows.versioned();
      rows.before("filter", (filter, operation) => {
        operation.filter = { $and: [filter, { tenant: operation.context.tenant }] };
      });
    });

    it("fences every read", async () => {
      const sorted = ours().asc("n");
      const READS = {
        all: [async () => numbers(await sorted.all()), OURS],
        "by id": [() => ours().byId(THEIR_ID.toHexString()), null],
        "by ids at once": [
          async () => (await Promise.all(IDS.map((id) => ours().where(id).one()))).map((row) => row?.n ?? null),
          [0, null, 2, null, 4, null],
        ],
        "naming the other tenant": [() => ours().where({ tenant: "theirs" }).all(), []],
        "with $or": [
          async () =>
            numbers(
              await ours()
                .where({ $or: [{ n: 1 }, { n: 2 }] })
                .all(),
            ),
          [2],
        ],
        "first and last": [async () => numbers([await ours().desc("n").first(), await sorted.last()]), [4, 4]],
        count: [() => ours().count(), 3],
        exists: [() => ours().where(THEIR_ID).exists(), false],
        distinct: [() => ours().distinct("tenant"), ["ours"]],
        paginate: [
          () => sorted.paginate({ page: 2, perPage: 2 }).then(({ items, total }) => [numbers(items), total]),
          [[4], 3],
        ],
        scroll: [
          async () => numbers((await sorted.scroll({ after: (await sorted.scroll({ size: 1 })).next })).items),
          [2, 4],
        ],
        "for await": [() => drained(sorted.options({ batchSize: 1 })), OURS],
        cursor: [() => drained(sorted.cursor()), OURS],
        stream: [() => drained(sorted.stream()), OURS],
        reduce: [() => ours().reduce(0, (sum, { n }) => sum + n), 6],
        aggregate: [() => ours().aggregate([{ $count: "rows" }]), [{ rows: 3 }]],
        pipeline: [() => drained(ours().pipeline([{ $sort: { n: 1 } }])), OURS],
        explain: [async () => (await ours().explain()).executionStats.nReturned, 3],
        mapReduce: [
          () =>
            ours().mapReduce(new Function("emit(this.tenant, 1)") as never, (_, counts) =>
              counts.reduce((sum, n) => sum + n),
            ),
          [{ _id: "ours", value: 3 }],
        ],
      } as const;
      for (const [name, [read, answer]] of Object.entries(READS))
        assert.deepEqual([name, await read()], [name, answer]);
    });

    it("fences every write", async () => {
      const hit = { $set: { hit: true } };
      const matched = ({ matched }) => matched;
      const WRITES = {
        "update by id": [() => ours().where(THEIR_ID).update(hit).then(matched), 0],
        "update of all": [() => ours().updateAll(hit).then(matched), 3],
        "update of a window": [() => ours().asc("n").skip(1).limit(4).updateAll([hit]).then(matched), 2],
        replace: [() => ours().where(THEIR_ID).replace({ n: 9 }).then(matched), 0],
        modify: [
          () =>
            ours()
              .desc("n")
              .modify(hit)
              .then(({ n }) => n),
          4,
        ],
        upsert: [
          () =>
            ours()
              .where({ n: 1 })
              .upsert(hit)
              .then(() => ours().count()),
          4,
        ],
        "upsert of a document": [
          () =>
            ours()
              .where({ n: 1 })
              .upsert({ hit: true })
              .then(() => ours().count()),
          4,
        ],
        save: [
          () =>
            ours()
              .save({ _id: THEIR_ID })
              .catch((error) => error instanceof DuplicateKeyError),
          true,
        ],
        "remove by id": [() => ours().where(THEIR_ID).remove(), 0],
        "remove of all": [() => ours().remove({ all: true }), 3],
        bulk: [
          () =>
            ours()
              .bulk([
                { updateOne: { filter: { n: 1 }, update: hit } },
                { replaceOne: { filter: { n: 1 }, replacement: { n: 9 } } },
                { deleteOne: { filter: { n: 1 } } },
                { updateMany: { filter: {}, update: hit } },
                { deleteMany: { filter: { n: { $gt: 0 } } } },
              ])
              .then(({ matchedCount, deletedCount }) => [matchedCount, deletedCount]),
          [3, 2],
        ],
      } as const;
      for (const [name, [write, answer]] of Object.entries(WRITES)) {
        await seed();
        assert.deepEqual([name, await write(), await theirRows()], [name, answer, SEEDS.filter(({ n }) => n % 2)]);
        assert.equal(await test.native.collection("rows.vermongo").countDocuments({ tenant: "theirs" }), 0, name);
      }
    });

    it("fences a feed, and the request cache", async () => {
      const theirs = connect().collection("rows").context({ tenant: "theirs" });
      const feed = await ours().watch();
      for (const scope of [theirs, ours()]) await scope.updateAll({ $set: { hit: true } });
      assert.deepEqual(numbers((await eventsOf(feed, 3)).map(({ document }) => document)), OURS);
      const tenants = await connect().pin(
        () => Promise.all([ours(), theirs].map((scope) => scope.distinct("tenant"))),
        { cache: true },
      );
      assert.deepEqual(tenants, [["ours"], ["theirs"]]);
    });

    it("refuses a query that has no tenant", async () => {
      await assert.rejects(connect().collection("rows").all(), /tenant" is undefined/);
    });

    if (versioned) {
      it("fences history and restore", async () => {
        const theirs = connect().collection("rows").context({ tenant: "theirs" });
        await theirs.where(THEIR_ID).remove();
        assert.deepEqual(await ours().history(THEIR_ID), []);
        await assert.rejects(ours().restore(THEIR_ID), NotFoundError);
        assert.equal((await theirs.restore(THEIR_ID)).n, 1);
      });
    }
  });
}
