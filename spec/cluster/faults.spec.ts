import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import fc from "fast-check";
import countBy from "lodash/countBy";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect, Model } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../lib/config/registry";
import { command } from "../../lib/testing/mongod/command";
import { range } from "../behaviors/helpers";
import { moveAway, START_TIMEOUT, startCluster, until } from "../support";
import { QUICK_JOURNAL } from "../support/servers";
import { splitAtM } from "./helpers";

const SEED = Number(process.env.SPEC_SEED ?? 21);
const SHOPS = ["a", "d", "g", "n", "r", "w"];
const WRITERS = 4;
const CALLS_BETWEEN_FAULTS = 25;

const STEP = fc.noBias(
  fc.record({
    kind: fc.constantFrom("create", "create", "update", "save", "updateAll", "remove", "transaction"),
    shop: fc.constantFrom(...SHOPS),
    other: fc.constantFrom(...SHOPS),
    pick: fc.nat(),
  }),
);

/** Each call leaves its token in the rows that it writes, and gives their number. A removal leaves none. */
function callsOn(Entry) {
  const create = (token, shop, _id = token) => Entry.create({ _id, shop, account_id: shop, tokens: [token] });
  const someEntry = async ({ shop, pick }) => {
    const entries = await Entry.where({ shop }).all();
    return entries[pick % entries.length];
  };
  return {
    create: (token, { shop }) => create(token, shop).then(() => 1),
    update: async (token, { shop }) => (await Entry.update({ shop }, { $push: { tokens: token } })).modified,
    updateAll: async (token, { shop, other }) =>
      (await Entry.updateAll({ shop: { $in: [shop, other] } }, { $push: { tokens: token } })).modified,
    async save(token, step) {
      const entry = await someEntry(step);
      entry?.tokens.push(token);
      await entry?.save();
      return entry ? 1 : 0;
    },
    async remove(_token, step, call) {
      call.removes = (await someEntry(step))?._id;
      if (call.removes) await Entry.remove({ _id: call.removes, shop: step.shop });
      return 0;
    },
    transaction: (token, { shop, other }) =>
      connect().transaction(async () => {
        await create(token, shop, `${token}-1`);
        await create(token, other, `${token}-2`);
        return 2;
      }),
  };
}

describe("writers, transactions and a feed, while chunks move, a router dies and primaries step down", function () {
  this.timeout(2 * START_TIMEOUT);
  const calls = [];
  const events = [];
  let cluster, client, Account, Entry;
  /** By id: each state that a row has had, oldest first. */
  const lives = new Map();

  async function stepDown(shard) {
    const primary = await shard.primary();
    await until("it steps down", () => command(primary, { replSetStepDown: 10 }).catch(() => undefined));
  }

  const FAULTS = [
    () => moveAway(client, "shop.entries", { shop: "c" }, { shop: "e" }),
    () => cluster.routers[0].kill(),
    () => stepDown(cluster.shards[0]),
    () => cluster.routers[0].restart(),
    () => moveAway(client, "shop.entries.vermongo", { shop: "q" }, { shop: "s" }),
    () => Promise.all([cluster.routers[0].kill(), stepDown(cluster.shards[1])]),
    () => moveAway(client, "shop.entries", { shop: "v" }, { shop: "x" }),
  ];

  async function writeThroughFaults() {
    const [perform, progress] = [callsOn(Entry), new EventEmitter()];
    let isOver = false;
    const writers = range(WRITERS).map(async (writer) => {
      for (const [place, step] of fc.sample(STEP, { seed: SEED + writer, numRuns: 5000 }).entries()) {
        if (isOver) return;
        const call = { ...step, token: `${writer}.${place}` };
        await perform[step.kind](call.token, step, call).then(
          (rows) => Object.assign(call, { rows, outcome: "acknowledged" }),
          (error) => Object.assign(call, { error, outcome: error.outcome ?? "unapplied" }),
        );
        if (calls.push(call) % CALLS_BETWEEN_FAULTS === 0) progress.emit("round");
      }
    });
    try {
      for (const fault of FAULTS) await once(progress, "round").then(fault);
      await once(progress, "round");
    } finally {
      isOver = true;
      await Promise.all(writers);
    }
  }

  before(async () => {
    cluster = await startCluster({ shards: 2, routers: 2, members: 2, args: [QUICK_JOURNAL] });
    client = await MongoClient.connect(`mongodb://${cluster.routers[1].address}/`);
    await client.db("admin").command({ balancerStop: 1 });
    configure("faults", { uri: `${cluster.uri}shop`, driver: { w: "majority" } });
    configure.default = "faults";
    const sharded = { shardKey: { shop: 1 }, versioned: true };
    Account = Model.define("accounts", { _id: String, entries: Number });
    Entry = Model.define("entries", { _id: String, shop: String, account_id: String, tokens: [String] }, sharded);
    Entry.counterCache(Account, { key: "account_id", field: "entries" });
    await connect().sync([Account, Entry]);
    await splitAtM({ client, name: "shop" }, "shop", "entries", "entries.vermongo");
    await Account.create(SHOPS.map((_id) => ({ _id })));

    const feed = await Entry.find().watch();
    const hearing = (async () => {
      for await (const event of feed)
        if (event.id === "end") return;
        else events.push(event);
    })();
    await writeThroughFaults();
    await client.db("shop").collection("entries").insertOne({ _id: "end", shop: "z" });
    await hearing;

    const ids = await client.db("shop").collection("entries.vermongo").distinct("_id._id");
    const live = await Entry.where({ _id: { $ne: "end" } })
      .lean()
      .all();
    for (const id of new Set([...ids, ...live.map(({ _id }) => _id)]))
      lives.set(id, [...(await Entry.history(id)), ...live.filter(({ _id }) => _id === id)]);
  });

  after(async () => {
    await Promise.all([disconnect(), client?.close()]);
    forgetConfigurations();
    forgetDeclarations();
    await cluster?.stop();
  });

  const withOutcome = (wanted) => calls.filter(({ outcome }) => outcome === wanted);
  const rowsWith = (token) => [...lives.values()].filter((states) => states.at(-1).tokens.includes(token)).length;
  const isRemoved = (id) => typeof lives.get(id).at(-1)._version === "string";

  it("has every acknowledged write once", () => {
    assert.equal(new Set(withOutcome("acknowledged").map(({ kind }) => kind)).size, 6);
    for (const call of withOutcome("acknowledged")) {
      assert.equal(rowsWith(call.token), call.rows, JSON.stringify(call));
      if (call.removes) assert.ok(isRemoved(call.removes), JSON.stringify(call));
    }
    for (const { tokens } of [...lives.values()].flat()) assert.deepEqual(tokens, [...new Set(tokens)]);
  });

  it("has no write that was called unapplied, and no half of a transaction", () => {
    for (const { token, error } of withOutcome("unapplied")) assert.equal(rowsWith(token), 0, error);
    const mayHaveRemoved = calls.filter(({ outcome }) => outcome !== "unapplied").map(({ removes }) => removes);
    for (const id of [...lives.keys()].filter(isRemoved)) assert.ok(mayHaveRemoved.includes(id), id);
    for (const { token } of calls.filter(({ kind }) => kind === "transaction")) assert.notEqual(rowsWith(token), 1);
  });

  it("has a history in which each version adds one write to the last", () => {
    for (const [id, states] of lives) {
      const { tokens } = states.at(-1);
      assert.deepEqual(
        states.map((state) => [Number(String(state._version).replace("deleted:", "")), state.tokens]),
        tokens.map((_, place) => [place + 1, tokens.slice(0, place + 1)]),
        id,
      );
    }
  });

  it("has counters that agree with the rows, but for writes outside transactions whose outcome was unknown", async () => {
    for (const { _id: shop, entries } of await Account.all()) {
      const inDoubt = countBy(
        withOutcome("unknown").filter((call) => call.shop === shop),
        "kind",
      );
      const drift = entries - (await Entry.count({ shop }));
      assert.ok(-drift <= (inDoubt.create ?? 0) && drift <= (inDoubt.remove ?? 0), `${shop} is off by ${drift}`);
    }
  });

  it("has told the feed of each write once, in each row's order", () => {
    assert.deepEqual(new Set(events.map(({ id }) => id)), new Set(lives.keys()));
    for (const [id, states] of lives)
      assert.deepEqual(
        events.filter((event) => event.id === id).map(({ type }) => type),
        ["insert", ...states.slice(1).map(() => "update"), ...(isRemoved(id) ? ["remove"] : [])],
        id,
      );
  });
});
