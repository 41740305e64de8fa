// Random programs run side by side, and must give the same results with sharing as without.
import assert from "node:assert/strict";
import fc from "fast-check";
import { Double, Long } from "mongodb";
import { connect, disconnect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { assertIdle, MONITORED, range, sentCommands } from "./helpers";

const PROGRAMS = 6;
/** Each program writes only rows of its own, so that no result depends on a race. All read the common ones. */
const COMMON = PROGRAMS;
const idOf = (owner: number, n: number) => new ObjectId(`${owner + 1}${n}`.padStart(24, "0"));
const keysOf = (owner: number) => [`key${owner}`, `KEY${owner}`, owner * 10, owner * 10 + 1, idOf(owner, 0)];

const step = fc.record({
  call: fc.constantFrom("byId", "byId", "lookup", "lookup", "lookupOne", "count", "insert", "save", "save", "remove"),
  n: fc.nat(4),
  key: fc.nat(4),
  common: fc.boolean(),
  ofModel: fc.boolean(),
  awaited: fc.boolean(),
});
const program = fc.record({
  pin: fc.constantFrom("none", "reserving", "borrowing", "borrowing"),
  steps: fc.array(step, { minLength: 4, maxLength: 10 }),
});
const scenario = fc.record({
  collection: fc.constantFrom("plain", "caseless", "arrays", "unindexed"),
  programs: fc.array(program, { minLength: PROGRAMS, maxLength: PROGRAMS }),
  /** Makes the programs start alike, as the requests of one route do. */
  opening: fc.array(step, { maxLength: 4 }),
});

describe("random concurrent programs", () => {
  const test = useDatabase({ replicaSet: true });

  async function reset(name: string) {
    const rows = range(PROGRAMS + 1).flatMap((owner) => {
      const [lower, upper, number, next, id] = keysOf(owner);
      const keys = [lower, upper, new Double(number), name === "arrays" ? [next, id] : Long.fromInt(next)];
      return keys.map((key, n) => ({ _id: idOf(owner, n), key, n }));
    });
    await test.native
      .collection(name)
      .bulkWrite([{ deleteMany: { filter: {} } }, ...rows.map((document) => ({ insertOne: { document } }))]);
  }

  async function runProgram(Row, name: string, owner: number, { pin, steps }) {
    const instances = await Row.where(range(4).map((n) => idOf(owner, n)))
      .asc("_id")
      .all();
    function perform({ call, n, key, common, ofModel }, place: number) {
      const from = ofModel ? Row : connect().collection(name);
      const [id, keys] = [idOf(common ? COMMON : owner, n), keysOf(common ? COMMON : owner)];
      if (call === "byId") return from.byId(id);
      if (call === "lookup") return from.where({ key: keys[key] }).desc("_id").all();
      if (call === "lookupOne") return from.where({ key: keys[key] }).asc("_id").fields("n").one();
      if (call === "count") return from.where({ key: keys[key] }).count();
      if (call === "insert") return from.insert({ _id: idOf(owner, n), key: keysOf(owner)[key], n: place });
      if (call === "remove") return connect().remove(name, idOf(owner, n));
      return instances[n % 4].update({ n: 100 + place, key: keysOf(owner)[key] });
    }
    async function work() {
      const results = [];
      for (const [place, one] of steps.entries()) {
        results.push(perform(one, place).then(JSON.stringify, (error) => `${error.name}: ${error.message}`));
        // What a save stores is decided at its turn, so a later edit of its instance would race with it.
        if (one.awaited || pin === "none" || one.call === "save") await results.at(-1);
      }
      return Promise.all(results);
    }
    return pin === "none" ? work() : connect().pin(work, { reserve: pin === "reserving" });
  }

  it("give the same results and rows with batch on and off", async () => {
    await test.native.createCollection("caseless", { collation: { locale: "en", strength: 2 } });
    const models = {};
    for (const name of ["plain", "caseless", "arrays", "unindexed"]) {
      if (name !== "unindexed") await test.native.collection(name).createIndex({ key: 1 });
      models[name] = Model.define(name, { key: Object, n: Number });
    }
    const scenarios = fc.sample(scenario, {
      seed: Number(process.env.SEED ?? 15),
      numRuns: Number(process.env.RUNS ?? 40),
    });
    async function runAll(batch: boolean) {
      const outcomes = [];
      let commands = 0;
      for (const { collection, programs, opening } of scenarios) {
        // A new pool, which has not yet learnt to send anything alone.
        await disconnect();
        test.configure({ batch, pool: 3, ...MONITORED });
        await reset(collection);
        const sent = await sentCommands(connect());
        const running = programs.map(({ pin, steps }, owner) =>
          runProgram(models[collection], collection, owner, { pin, steps: [...opening, ...steps] }),
        );
        const results = await Promise.all(running);
        assertIdle(connect());
        commands += sent.length;
        outcomes.push({ results, rows: await test.native.collection(collection).find().sort("_id").toArray() });
      }
      return { outcomes, commands };
    }
    const [alone, shared] = [await runAll(false), await runAll(true)];
    for (const [place, one] of scenarios.entries())
      assert.deepEqual({ ...shared.outcomes[place], one }, { ...alone.outcomes[place], one });
    assert.ok(shared.commands < alone.commands, `${shared.commands} commands, against ${alone.commands}.`);
  });
});
