import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, NotFoundError, QueryError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { storedIn } from "../helpers";

const LONG_AGO = new Date("2020-01-01");
const FIELDS = { _id: Number, n: Number, note: { type: String, read: "admin" } };

const KINDS = {
  "a collection": () => connect().collection("rows").softDelete(),
  "a model": () => Model.define("rows", FIELDS, { softDelete: true }),
  "a model with history and timestamps": () =>
    Model.define("rows", FIELDS, { softDelete: true, versioned: true, timestamps: true }),
};
const PLACES = {
  alone: (work) => work(),
  "in a pin": (work) => connect().pin(work, { cache: true }),
  "in a transaction": (work) => connect().transaction(work),
  "under a role": (work) => withRole("user", work),
};

const ids = (rows) => rows.map(({ _id }) => _id);
const idOf = (row) => row?._id ?? null;
const matched = ({ matched }) => matched;
async function drained(rows) {
  const found = [];
  for await (const row of rows) found.push(row._id);
  return found;
}

// Rows 1, 3 and 5 are marked. Each read is given with its answers for the live rows, all rows and the marked ones.
const SETS = [
  [2, 4],
  [1, 2, 3, 4, 5],
  [1, 3, 5],
];
const READS = {
  all: [async (rows) => ids(await rows.all()), ...SETS],
  find: [async (rows) => ids(await rows.find({}, { skip: 1, limit: 1 }).all()), [4], [2], [3]],
  one: [async (rows) => idOf(await rows.where({ n: 1 }).one()), null, 1, 1],
  byId: [async (rows) => [idOf(await rows.byId(1)), idOf(await rows.byId(2))], [null, 2], [1, 2], [1, null]],
  first: [async (rows) => idOf(await rows.first()), 2, 1, 1],
  last: [async (rows) => idOf(await rows.last()), 4, 5, 5],
  count: [(rows) => rows.count(), 2, 5, 3],
  exists: [(rows) => rows.where({ n: 3 }).exists(), false, true, true],
  distinct: [(rows) => rows.distinct("n"), ...SETS],
  paginate: [
    (rows) => rows.paginate({ perPage: 1, page: 2 }).then(({ items, total }) => [...ids(items), total]),
    ...[
      [4, 2],
      [2, 5],
      [3, 3],
    ],
  ],
  scroll: [
    async (rows) => ids((await rows.scroll({ size: 9, after: (await rows.scroll({ size: 1 })).next })).items),
    ...SETS.map((set) => set.slice(1)),
  ],
  map: [(rows) => rows.map("n"), ...SETS],
  cursor: [(rows) => drained(rows.cursor()), ...SETS],
  stream: [(rows) => drained(rows.stream()), ...SETS],
  aggregate: [async (rows) => ids(await rows.aggregate([{ $sort: { n: 1 } }])), ...SETS],
  pipeline: [(rows) => drained(rows.pipeline([{ $sort: { n: 1 } }])), ...SETS],
  "a filter on the date": [(rows) => rows.where({ deleted_at: LONG_AGO }).count(), 0, 3, 3],
};

// Each write, its answer, and the rows that it leaves: the value of n, and "x" for a marked one.
const WRITES = {
  update: [(rows) => rows.update({ n: 1 }, { $set: { n: 9 } }).then(matched), 0, "1x 2 3x 4 5x"],
  updateAll: [(rows) => rows.updateAll({}, { $inc: { n: 10 } }).then(matched), 2, "1x 12 3x 14 5x"],
  "a window": [
    (rows) =>
      rows
        .desc("n")
        .limit(1)
        .updateAll({ $inc: { n: 10 } })
        .then(matched),
    1,
    "1x 2 3x 14 5x",
  ],
  replace: [(rows) => rows.replace(1, { n: 9 }).then(matched), 0, "1x 2 3x 4 5x"],
  modify: [
    (rows) =>
      rows
        .asc("n")
        .modify({ $set: { n: 9 } })
        .then(idOf),
    2,
    "1x 9 3x 4 5x",
  ],
  upsert: [(rows) => rows.upsert({ n: 1 }, { $setOnInsert: { _id: 6 } }).then(matched), 0, "1x 2 3x 4 5x 1"],
  remove: [(rows) => rows.remove({ n: { $lt: 4 } }), 1, "1x 2x 3x 4 5x"],
  "remove of one": [(rows) => rows.desc("n").remove({ all: true, multi: false }), 1, "1x 2 3x 4x 5x"],
  "remove of marked rows": [(rows) => rows.withDeleted().where([1, 2]).remove(), 1, "1x 2x 3x 4 5x"],
  bulk: [
    (rows) =>
      rows
        .bulk([
          { deleteOne: { filter: { n: { $lt: 5 } } } },
          { updateMany: { filter: {}, update: { $inc: { n: 10 } } } },
          { deleteMany: { filter: { n: 5 } } },
        ])
        .then(({ deletedCount, matchedCount }) => [deletedCount, matchedCount]),
    [1, 1],
    "1x 2x 3x 14 5x",
  ],
  "an update of marked rows": [
    (rows) =>
      rows
        .onlyDeleted()
        .updateAll({ $inc: { n: 10 } })
        .then(matched),
    3,
    "11x 2 13x 4 15x",
  ],
  "a replacement of a marked row": [
    (rows) => rows.withDeleted().where(1).replace({ n: 9 }).then(matched),
    1,
    "9x 2 3x 4 5x",
  ],
  "a replacement that brings a date": [
    (rows) => rows.withDeleted().where(2).replace({ n: 9, deleted_at: LONG_AGO }).then(matched),
    1,
    "1x 9 3x 4 5x",
  ],
  undelete: [(rows) => rows.undelete({ n: { $lt: 4 } }), 2, "1 2 3 4 5x"],
  "undelete of a window": [(rows) => rows.desc("n").limit(1).undelete({ all: true }), 1, "1x 2 3x 4 5"],
  purge: [(rows) => rows.purge({ n: { $lt: 4 } }), 2, "2 4 5x"],
  "purge of live rows too": [
    (rows) =>
      rows
        .withDeleted()
        .where({ n: { $lt: 4 } })
        .purge(),
    3,
    "4 5x",
  ],
  "purge of all": [(rows) => rows.purge({}, { all: true }), 3, "2 4"],
};

describe("soft delete, on every route", () => {
  const test = useDatabase({ replicaSet: true });

  async function refill() {
    await test.native.collection("rows").deleteMany({});
    await test.native.collection("rows.vermongo").deleteMany({});
    // A null date, as other libraries store it, is a live row.
    const dates = [
      { deleted_at: LONG_AGO },
      {},
      { deleted_at: LONG_AGO },
      { deleted_at: null },
      { deleted_at: LONG_AGO },
    ];
    await test.native
      .collection("rows")
      .insertMany(dates.map((date, place) => ({ _id: place + 1, n: place + 1, ...date })));
  }
  const stored = async () =>
    (await storedIn(test, "rows")).map((row) => `${row.n}${row.deleted_at ? "x" : ""}`).join(" ");

  for (const [kind, declare] of Object.entries(KINDS)) {
    describe(`of ${kind}`, () => {
      for (const [place, within] of Object.entries(PLACES)) {
        it(`holds for each read, ${place}`, async () => {
          const rows = declare();
          await refill();
          await within(async () => {
            for (const [name, [read, ...expected]] of Object.entries(READS)) {
              const answers = [];
              for (const scope of [rows.where(), rows.withDeleted(), rows.onlyDeleted()])
                answers.push(await read(scope));
              assert.deepEqual({ [name]: answers }, { [name]: expected });
            }
          });
        });

        it(`holds for each write, ${place}`, async () => {
          const rows = declare();
          for (const [name, [write, ...expected]] of Object.entries(WRITES)) {
            await refill();
            assert.deepEqual({ [name]: [await within(() => write(rows)), await stored()] }, { [name]: expected });
          }
        });
      }

      it("holds for explain and mapReduce", async () => {
        const rows = declare();
        await refill();
        assert.equal((await rows.explain()).executionStats.nReturned, 2);
        const map = new Function("emit(0, this.n)");
        const sum = (_, values) => values.reduce((left, right) => left + right);
        assert.deepEqual(await rows.mapReduce(map, sum), [{ _id: 0, value: 6 }]);
      });

      it("gives a duplicate for a write that names a marked row's id", async () => {
        const rows = declare();
        await refill();
        for (const write of [
          () => rows.insert({ _id: 1 }),
          () => rows.save({ _id: 1, n: 9 }),
          () => rows.upsert(1, { $set: { n: 9 } }),
          () => rows.modify(1, { $set: { n: 9 } }, { upsert: true }),
          () => rows.bulk([{ replaceOne: { filter: { _id: 1 }, replacement: { n: 9 }, upsert: true } }]),
        ])
          await assert.rejects(
            write,
            (error) => (error.cause instanceof DuplicateKeyError ? error.cause : error) instanceof DuplicateKeyError,
          );
        assert.equal(await stored(), "1x 2 3x 4 5x");
      });

      it("refuses a write of the date, and an empty filter", async () => {
        const rows = declare();
        await refill();
        for (const write of [
          () => rows.update(2, { $set: { deleted_at: LONG_AGO } }),
          () => rows.update(2, { $currentDate: { deleted_at: true } }),
          () => rows.replace(2, { n: 2, deleted_at: LONG_AGO }),
          () => rows.withDeleted().updateAll({ $unset: { deleted_at: "" } }),
          () => rows.bulk([{ updateOne: { filter: {}, update: { $set: { deleted_at: LONG_AGO } } } }]),
        ])
          await assert.rejects(write, { name: "QueryError", message: /set by remove and cleared by undelete/ });
        for (const call of ["undelete", "purge"]) {
          await assert.rejects(rows.onlyDeleted()[call](), new RegExp(`could ${call} any row.*all: true`));
          await assert.rejects(rows[call]({ all: true }), /takes a selector first/);
          await assert.rejects(rows[call](), /takes a selector first/);
          await assert.rejects(rows.where(1)[call]({ al: true }), QueryError);
          await assert.rejects(rows.where(2).orFail()[call](), NotFoundError);
        }
        assert.throws(() => rows.withDeleted({ n: 1 }), QueryError);
        assert.equal(await stored(), "1x 2 3x 4 5x");
      });

      it("is taken back with its transaction", async () => {
        const rows = declare();
        await refill();
        const work = async () => {
          assert.deepEqual([await rows.remove(2), await rows.undelete(1), await rows.purge(3)], [1, 1, 1]);
          throw new Error("No");
        };
        await assert.rejects(connect().transaction(work), /^Error: No$/);
        assert.equal(await stored(), "1x 2 3x 4 5x");
      });

      it("keeps its place among a pin's calls and cached answers", async () => {
        const rows = declare();
        await refill();
        const calls = () => [rows.count(), rows.remove(2), rows.count(), rows.undelete([1, 3]), rows.count()];
        assert.deepEqual(await connect().pin(() => Promise.all(calls()), { cache: true }), [2, 1, 1, 2, 3]);
      });
    });
  }

  it("lets no pipeline set or lose the date", async () => {
    const rows = KINDS["a collection"]();
    await refill();
    await assert.rejects(rows.update(2, [{ $set: { deleted_at: LONG_AGO } }]), /set by remove/);
    await assert.rejects(rows.withDeleted().updateAll([{ $project: { n: 1 } }]), /could lose "deleted_at"/);
    await rows.update(2, [{ $replaceWith: { _id: 2, n: 9, deleted_at: LONG_AGO } }]);
    assert.equal(await stored(), "1x 9 3x 4 5x");
  });
});
