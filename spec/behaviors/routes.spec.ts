import assert from "node:assert/strict";
import { connect, VetoError } from "../../lib";
import { useDatabase } from "../support";
import { storedIn } from "./helpers";

const LONG_AGO = new Date("2001-01-01");
const SEEDS = [1, 2].map((_id) => ({ _id, n: 0, old: true }));

/**
 * Each route, the events that it raises, and what becomes of the two seeded rows: `made` and `replaced` list whole
 * rows, `changed` the ids whose `n` becomes 1, and `removed` ids.
 */
const ROUTES = {
  "insert of one": { write: (c) => c.insert({ _id: 3, n: 1 }), events: ["insert"], made: [3] },
  "insert of many": {
    write: (c) => c.insert([3, 4].map((_id) => ({ _id, n: 1 }))),
    events: ["insert", "insert"],
    made: [3, 4],
  },
  "save of a new row": { write: (c) => c.save({ _id: 3, n: 1 }), events: ["update"], made: [3] },
  "save of a stored row": { write: (c) => c.save({ _id: 1, n: 1 }), events: ["update"], replaced: [1] },
  update: { write: (c) => c.update(1, { $inc: { n: 1 } }), events: ["update"], changed: [1] },
  "update by a sort": { write: (c) => c.desc("_id").update({ $inc: { n: 1 } }), events: ["update"], changed: [2] },
  "update of all": { write: (c) => c.updateAll({}, { $inc: { n: 1 } }), events: ["update"], changed: [1, 2] },
  "update of a window": {
    write: (c) =>
      c
        .asc("_id")
        .skip(1)
        .updateAll({ $inc: { n: 1 } }),
    events: ["update"],
    changed: [2],
  },
  "update with a document": { write: (c) => c.update(1, { n: 1 }), events: ["update"], replaced: [1] },
  replace: { write: (c) => c.replace(2, { n: 1 }), events: ["update"], replaced: [2] },
  pipeline: {
    write: (c) => c.updateAll({}, [{ $set: { n: { $add: ["$n", 1] } } }]),
    events: ["update"],
    changed: [1, 2],
  },
  "upsert that updates": { write: (c) => c.upsert(1, { $inc: { n: 1 } }), events: ["update"], changed: [1] },
  "upsert that inserts": { write: (c) => c.upsert(3, { $inc: { n: 1 } }), events: ["update"], made: [3] },
  "upsert of a document": { write: (c) => c.upsert(3, { n: 1 }), events: ["update"], made: [3] },
  "upsert of a pipeline": { write: (c) => c.upsert(3, [{ $set: { n: 1 } }]), events: ["update"], made: [3] },
  modify: { write: (c) => c.modify(1, { $inc: { n: 1 } }), events: ["update"], changed: [1] },
  "modify with a document": { write: (c) => c.modify(1, { n: 1 }), events: ["update"], replaced: [1] },
  "modify that inserts": {
    write: (c) => c.modify(3, { $set: { n: 1 } }, { upsert: true }),
    events: ["update"],
    made: [3],
  },
  "bulk of single rows": {
    write: (c) =>
      c.bulk([
        { insertOne: { document: { _id: 3, n: 1 } } },
        { replaceOne: { filter: { _id: 1 }, replacement: { n: 1 } } },
        { updateOne: { filter: { _id: 4 }, update: { $set: { n: 1 } }, upsert: true } },
        { deleteOne: { filter: { _id: 2 } } },
      ]),
    events: ["insert", "update", "update", "remove"],
    made: [3, 4],
    replaced: [1],
    removed: [2],
  },
  "bulk update of many": {
    write: (c) => c.bulk([{ updateMany: { filter: {}, update: { $inc: { n: 1 } } } }]),
    events: ["update"],
    changed: [1, 2],
  },
  "bulk removal of many": {
    write: (c) => c.bulk([{ deleteMany: { filter: { n: 0 } } }]),
    events: ["remove"],
    removed: [1, 2],
  },
  "remove of one": { write: (c) => c.remove(1), events: ["remove"], removed: [1] },
  "remove of many": { write: (c) => c.remove({ n: 0 }), events: ["remove"], removed: [1, 2] },
};

const SETS = [["hooks"], ["timestamps"], ["history"], ["hooks", "timestamps", "history"]];

describe("every write route", () => {
  const test = useDatabase({ replicaSet: true });

  /** One test goes through all routes, each on its own rows, since making collections is the slow part. */
  async function seed(uses: string[]) {
    const stamps = uses.includes("timestamps") && { created_at: LONG_AGO, updated_at: LONG_AGO };
    const seeds = SEEDS.map((row) => ({ ...row, ...stamps, ...(uses.includes("history") && { _version: 1 }) }));
    await test.native.collection("rows").deleteMany({});
    await test.native.collection("rows.vermongo").deleteMany({});
    await test.native.collection("rows").insertMany(seeds as never[]);
    return seeds;
  }

  function declare(uses: string[]) {
    const rows = connect().collection("rows");
    const heard = { before: [], after: [] };
    if (uses.includes("timestamps")) rows.timestamps();
    if (uses.includes("history")) rows.versioned();
    if (!uses.includes("hooks")) return { rows, heard };
    for (const event of ["insert", "update", "remove"] as const)
      for (const when of ["before", "after"] as const) rows[when](event, () => heard[when].push(event));
    rows.before("insert", (document) => (document.hooked = true));
    rows.before("update", (change) => {
      if (Array.isArray(change)) change.push({ $set: { hooked: true } });
      else if (Object.keys(change)[0].startsWith("$")) change.$set = { ...change.$set, hooked: true };
      else change.hooked = true;
    });
    return { rows, heard };
  }

  function expected({ made = [], replaced = [], changed = [], removed = [] }, uses: string[], seeds) {
    const written = (created: unknown, version: number) => ({
      n: 1,
      ...(uses.includes("hooks") && { hooked: true }),
      ...(uses.includes("timestamps") && { created_at: created, updated_at: "now" }),
      ...(uses.includes("history") && { _version: version }),
    });
    const kept = seeds
      .filter(({ _id }) => !removed.includes(_id))
      .map((row) => {
        if (replaced.includes(row._id)) return { _id: row._id, ...written(LONG_AGO, 2) };
        return changed.includes(row._id) ? { ...row, ...written(LONG_AGO, 2) } : row;
      });
    const archive = seeds
      .filter(({ _id }) => uses.includes("history") && [...replaced, ...changed, ...removed].includes(_id))
      .map((row) => ({
        ...row,
        _id: { _id: row._id, _version: 1 },
        _version: removed.includes(row._id) ? "deleted:1" : 1,
      }));
    return { live: [...kept, ...made.map((_id) => ({ _id, ...written("now", 1) }))], archive };
  }

  async function state(since = Date.now()) {
    const named = (value) => (value instanceof Date && +value >= since && +value <= Date.now() ? "now" : value);
    const live = (await storedIn(test, "rows")).map((row) =>
      Object.fromEntries(Object.entries(row).map(([key, value]) => [key, named(value)])),
    );
    return { live, archive: await storedIn(test, "rows.vermongo") };
  }

  const PLACES = {
    "on its own": (work) => work(),
    "in a pin": (work) => connect().pin(work),
    "in a transaction": (work) => connect().transaction(work),
  };

  for (const uses of SETS) {
    describe(`with ${uses.join(", ")}`, () => {
      for (const [place, run] of Object.entries(PLACES)) {
        it(`stores what they say, ${place}`, async () => {
          test.configure({ pool: 1 });
          const { rows, heard } = declare(uses);
          for (const [name, route] of Object.entries(ROUTES)) {
            const seeds = await seed(uses);
            const since = Date.now();
            await run(() => (Object.assign(heard, { before: [], after: [] }), route.write(rows)));
            const events = uses.includes("hooks") ? route.events : [];
            assert.deepEqual(
              { name, ...(await state(since)), heard },
              { name, ...expected(route as object, uses, seeds), heard: { before: events, after: events } },
            );
          }
        });
      }

      it("leaves nothing of a transaction that aborts", async () => {
        const { rows } = declare(uses);
        const seeds = await seed(uses);
        for (const [name, { write }] of Object.entries(ROUTES)) {
          const aborting = connect().transaction(() => write(rows).then(() => Promise.reject(new Error("undone"))));
          await assert.rejects(aborting, /undone/);
          assert.deepEqual({ name, ...(await state()) }, { name, live: seeds, archive: [] });
        }
      });
    });
  }

  for (const [how, kind, stop, error] of [
    ["a hook throws", "before", () => assert.fail("stopped"), /stopped/],
    ["a guard refuses", "guard", () => false, VetoError],
  ] as const) {
    it(`stores nothing when ${how}, even at the last row of several`, async () => {
      const uses = SETS.at(-1);
      const { rows, heard } = declare(uses);
      const seeds = await seed(uses);
      let left = 0;
      for (const event of ["insert", "update", "remove"] as const) rows[kind](event, () => --left > 0 || stop());
      for (const [name, { write, events }] of Object.entries(ROUTES)) {
        left = events.length;
        await assert.rejects(write(rows), error);
        assert.deepEqual(
          { name, ...(await state()), after: heard.after },
          { name, live: seeds, archive: [], after: [] },
        );
      }
    });
  }

  it("is not reached by another collection's $lookup, $unionWith, $merge or $out", async () => {
    const uses = SETS.at(-1);
    const { rows, heard } = declare(uses);
    const seeds = await seed(uses);
    rows.guard("filter", () => false);
    const others = connect().collection("others");
    const other = await others.insert({ _id: 3 });
    assert.deepEqual(await others.aggregate([{ $lookup: { from: "rows", pipeline: [], as: "seeds" } }]), [
      { ...other, seeds },
    ]);
    assert.deepEqual(await others.aggregate([{ $unionWith: "rows" }]), [other, ...seeds]);
    await others.aggregate([{ $merge: "rows" }]);
    assert.deepEqual(await state(), { live: [...seeds, other], archive: [] });
    await others.aggregate([{ $out: "rows" }]);
    assert.deepEqual([await state(), heard.before], [{ live: [other], archive: [] }, []]);
  });

  it("is bypassed by driver and command", async () => {
    const uses = SETS.at(-1);
    const { heard } = declare(uses);
    const seeds = await seed(uses);
    await connect().driver((db) => db.collection("rows").updateOne({ _id: 1 }, { $set: { n: 5 } }));
    await connect().command({ delete: "rows", deletes: [{ q: { _id: 2 }, limit: 1 }] });
    assert.deepEqual(await state(), { live: [{ ...seeds[0], n: 5 }], archive: [] });
    assert.deepEqual(heard.before, []);
  });
});
