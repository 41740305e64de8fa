// Random programs run side by side, and must give the same results with sharing as without.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Double, Long } from "mongodb";
import { connect, disconnect, hasMany, Model, ObjectId } from "../../lib";
import { shardByHand } from "../cluster/helpers";
import { useDatabase } from "../support";
import { assertIdle, hasBulkWrite, MONITORED, range, sentCommands } from "./helpers";

const PROGRAMS = 6;
/** Each program writes only rows of its own, so that no result depends on a race. All read the common ones. */
const COMMON = PROGRAMS;
const COLLECTIONS = ["plain", "caseless", "arrays", "unindexed"];
const idOf = (owner: number, n: number) => new ObjectId(`${owner + 1}${n}`.padStart(24, "0"));
const keysOf = (owner: number) => [`key${owner}`, `KEY${owner}`, owner * 10, owner * 10 + 1, idOf(owner, 0)];
const rowsOf = (owner: number) => range(5).map((n) => idOf(owner, n));

/** `read` is the owner of the rows that a step reads, and `own` the program's own. */
const CALLS = {
  byId: ({ from, read, n }) => from.byId(idOf(read, n)),
  lookup: ({ from, read, key }) =>
    from
      .where({ key: keysOf(read)[key] })
      .desc("_id")
      .all(),
  lookupOne: ({ from, read, key }) =>
    from
      .where({ key: keysOf(read)[key] })
      .asc("_id")
      .fields("n")
      .one(),
  count: ({ from, read, key }) => from.where({ key: keysOf(read)[key] }).count(),
  distinct: ({ from, read }) =>
    from
      .where(rowsOf(read))
      .distinct("n")
      .then((values) => values.sort()),
  page: ({ from, read, n }) =>
    from
      .where(rowsOf(read))
      .desc("n")
      .paginate({ page: 1 + (n % 2), perPage: 2 }),
  list: ({ from, read, n, key }) =>
    from
      .where({ key: { $in: [keysOf(read)[key], keysOf(read)[n]] } })
      .desc("_id")
      .fields("n")
      .all(),
  narrowedList: ({ from, read, n }) =>
    from
      .where({ _id: { $in: rowsOf(read) }, parent: idOf(read, n % 2) })
      .asc("_id")
      .omit("parent")
      .all(),
  include: ({ Row, read, key }) =>
    Row.where(rowsOf(read))
      .asc("_id")
      .include({
        children: (rows) => rows.desc("_id").limit(1),
        narrowed: (rows) => rows.where({ key: keysOf(read)[key] }).asc("_id"),
      })
      .all(),
  insert: ({ from, own, n, key, place }) => from.insert({ _id: idOf(own, n), key: keysOf(own)[key], n: place }),
  save: ({ instances, own, n, key, place }) => instances[n % 4].update({ n: 100 + place, key: keysOf(own)[key] }),
  increment: ({ from, own, n, key }) => from.update({ _id: idOf(own, n), n: { $ne: key } }, { $inc: { n: key } }),
  refusedUpdate: ({ plain, own, n }) => plain.update(idOf(own, n), { $push: { n: 1 } }),
  upsert: ({ from, own, n, key }) => from.upsert(idOf(own, n), { $set: { n: key } }),
  remove: ({ from, own, n }) => from.remove(idOf(own, n)),
};

const step = fc.record({
  call: fc.constantFrom(...Object.keys(CALLS), "byId", "lookup", "save", "insert"),
  n: fc.nat(4),
  key: fc.nat(4),
  common: fc.boolean(),
  ofModel: fc.boolean(),
  awaited: fc.boolean(),
  /** Issued again at once, for the next row. */
  twice: fc.boolean(),
});
const program = fc.record({
  pin: fc.constantFrom("none", "reserving", "borrowing", "borrowing", "transaction"),
  steps: fc.array(step, { minLength: 3, maxLength: 6 }),
});
const scenario = fc.record({
  collection: fc.constantFrom(...COLLECTIONS),
  programs: fc.array(program, { minLength: PROGRAMS, maxLength: PROGRAMS }),
  /** Makes the programs start alike, as the requests of one route do. */
  opening: fc.array(step, { minLength: 1, maxLength: 4 }),
});

const SETTINGS = {
  "a replica set": { needs: { replicaSet: true }, runs: 30 },
  "a standalone server": { needs: {}, runs: 12 },
  "a cluster": { needs: { cluster: true }, runs: 8 },
};

for (const [place, [title, { needs, runs }]] of Object.entries(SETTINGS).entries()) {
  describe(`random concurrent programs on ${title}`, function () {
    this.timeout(600_000);
    const test = useDatabase(needs);
    const hasTransactions = Object.keys(needs).length > 0;

    async function reset(name: string) {
      const rows = range(PROGRAMS + 1).flatMap((owner) => {
        const [lower, upper, number, next, id] = keysOf(owner);
        const keys = [lower, upper, new Double(number), name === "arrays" ? [next, id] : Long.fromInt(next)];
        const parentOf = (n) => (name === "arrays" && n === 3 ? [idOf(owner, 0), idOf(owner, 1)] : idOf(owner, n % 2));
        return keys.map((key, n) => ({ _id: idOf(owner, n), key, n, parent: parentOf(n) }));
      });
      await test.native
        .collection(name)
        .bulkWrite([{ deleteMany: { filter: {} } }, ...rows.map((document) => ({ insertOne: { document } }))]);
    }

    async function runProgram(Row, name: string, own: number, { pin, steps }) {
      const plain = connect().collection(name);
      const isInOrder = pin !== "none" && (pin !== "transaction" || hasTransactions);
      const all = steps.flatMap((one) =>
        one.twice
          ? [
              { ...one, awaited: false },
              { ...one, n: (one.n + 1) % 5 },
            ]
          : one,
      );
      let results = [];
      async function work() {
        const instances = await Row.where(rowsOf(own)).asc("_id").all();
        results = [];
        for (const [place, one] of all.entries()) {
          const given = {
            ...one,
            Row,
            plain,
            instances,
            own,
            place,
            from: one.ofModel ? Row : plain,
            read: one.common ? COMMON : own,
          };
          results.push(CALLS[one.call](given).then(JSON.stringify, accountOf));
          // What a save stores is decided at its turn, so a later edit of its instance would race with it.
          if (one.awaited || !isInOrder || one.call === "save") await results.at(-1);
        }
        await Promise.all(results);
      }
      const db = connect();
      const running = !isInOrder
        ? work()
        : pin === "transaction"
          ? db.transaction(work)
          : db.pin(work, { reserve: pin === "reserving" });
      return [await running.catch(accountOf), await Promise.all(results)];
    }

    it("give the same results and rows with batch on and off", async () => {
      await test.native.createCollection("caseless", { collation: { locale: "en", strength: 2 } });
      const models = {};
      for (const name of COLLECTIONS) {
        await test.native.collection(name).createIndex(name === "unindexed" ? { other: 1 } : { key: 1 });
        if ("cluster" in needs && name !== "caseless") await shardByHand(test, name, { _id: "hashed" });
        models[name] = class Row extends Model.define(name, { key: Object, n: Number, parent: Object }) {
          get children() {
            return hasMany(this, Row, "parent");
          }
          get narrowed() {
            return hasMany(this, Row, "parent");
          }
        };
      }
      const scenarios = fc.sample(scenario, {
        seed: Number(process.env.SEED ?? 15) + place,
        numRuns: Number(process.env.RUNS ?? runs),
      });
      async function runAll(batch: boolean) {
        const [outcomes, commands] = [[], []];
        for (const { collection, programs, opening } of scenarios) {
          // A new pool, which has not yet learnt to send anything alone.
          await disconnect();
          test.configure({ batch, pool: "cluster" in needs ? 1 : 3, ...MONITORED });
          await reset(collection);
          const sent = await sentCommands(connect());
          const running = programs.map(({ pin, steps }, owner) =>
            runProgram(models[collection], collection, owner, { pin, steps: [...opening, ...steps] }),
          );
          const results = await Promise.all(running);
          assertIdle(connect());
          commands.push(...sent.map(({ commandName }) => commandName));
          outcomes.push({ results, rows: await test.native.collection(collection).find().sort("_id").toArray() });
        }
        return { outcomes, commands };
      }
      const [alone, shared] = [await runAll(false), await runAll(true)];
      for (const [place, one] of scenarios.entries())
        assert.deepEqual({ ...shared.outcomes[place], one }, { ...alone.outcomes[place], one });
      assert.ok(
        shared.commands.length < alone.commands.length,
        `${shared.commands.length} commands, against ${alone.commands.length}.`,
      );
      assert.equal(shared.commands.includes("bulkWrite"), hasBulkWrite());
    });
  });
}

/** Behind a router, the message of a refusal in a transaction names that transaction. */
function accountOf({ name, code, message, fields, outcome }) {
  return { name, code, fields, outcome, message: message.replace(/^.*:: caused by :: /, "") };
}
