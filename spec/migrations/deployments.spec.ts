import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { startCluster } from "../../lib/testing/mongod";
import { command } from "../../lib/testing/mongod/command";
import { Member } from "../../lib/testing/mongod/member";
import { folderWith, START_TIMEOUT, startReplicaSet, until, useDatabase } from "../support";
import { useTenants } from "../tenants/helpers";

const LEASE = 10_000;
const HOUR = 3_600_000;
const noting = (name, more = "") =>
  `${more} exports.up = async (db) => { await db.insert("log", { name: "${name}" }); };`;

describe("the lock on migrations", () => {
  const test = useDatabase({ replicaSet: true });
  const tenants = useTenants(test, 2);

  // Each has to wait for longer than a lease, so they wait side by side.
  it("goes by whether it is renewed, whatever the clock that dated it", async () => {
    const folder = folderWith({ "a.js": noting("a") });
    const LOCK = { _id: "lock" };

    /** Leaves a lock as an earlier release does, and migrates beside it. */
    async function beside(name, expires_at) {
      const locks = test.client.db(name).collection("_migrations.lock");
      await locks.insertOne({ ...LOCK, holder: "earlier", expires_at });
      return { locks, since: performance.now(), migrating: connect().database(name).migrate({ folder }) };
    }

    async function deadAndAhead(name) {
      const { since, migrating } = await beside(name, new Date(Date.now() + HOUR));
      assert.deepEqual(await migrating, ["a"]);
      assert.ok(performance.now() - since >= LEASE);
    }

    async function aliveAndBehind(name) {
      const behind = () => new Date(Date.now() - HOUR);
      const { locks, since, migrating } = await beside(name, behind());
      await until("it has been renewed for longer than a lease", async () => {
        const renewal = await locks.updateOne({ ...LOCK, holder: "earlier" }, { $set: { expires_at: behind() } });
        return renewal.matchedCount === 0 || performance.now() - since > LEASE + 1000;
      });
      assert.equal((await locks.deleteOne({ ...LOCK, holder: "earlier" })).deletedCount, 1);
      assert.deepEqual(await migrating, ["a"]);
    }

    await Promise.all([deadAndAhead(tenants.names[0]), aliveAndBehind(tenants.names[1])]);
  });

  it("has the date that earlier releases go by", async () => {
    const copy = `exports.up = async (db) => db.insert("log", await db.collection("_migrations.lock").one());`;
    const before = Date.now();
    await connect().migrate({ folder: folderWith({ "a.js": copy }) });
    const { expires_at } = await test.native.collection("log").findOne({ _id: "lock" });
    assert.ok(+expires_at >= before + LEASE && +expires_at <= Date.now() + LEASE);
  });
});

describe("migrations", function () {
  this.timeout(2 * START_TIMEOUT);
  const stops = [];
  afterEach(async () => {
    await disconnect();
    forgetConfigurations();
    for (const stop of stops.splice(0).reverse()) await stop();
  });

  it("fail within wtimeoutMS where no majority can confirm them, and run once it can", async () => {
    const set = await startReplicaSet({ name: "psa" });
    stops.push(set.stop);
    const [primary] = set.members;
    const [secondary, arbiter] = await Promise.all([1, 2].map(() => Member.start({ args: ["--replSet=psa"] })));
    stops.push(() => Promise.all([secondary.stop(), arbiter.stop()]));
    await command(primary, { setDefaultRWConcern: 1, defaultWriteConcern: { w: 1 } });
    const { config } = await command(primary, { replSetGetConfig: 1 });
    config.members.push(
      { _id: 1, host: secondary.address, priority: 0 },
      { _id: 2, host: arbiter.address, arbiterOnly: true },
    );
    config.settings.electionTimeoutMillis = 60_000;
    await command(primary, { replSetReconfig: config, force: true });
    await until(
      "the secondary has joined",
      async () => (await command(secondary, { hello: 1 }).catch(() => {}))?.secondary,
    );
    await secondary.kill();

    const wtimeoutMS = 1500;
    const folder = folderWith({ "a.js": noting("a"), "b.js": noting("b", "exports.transaction = true;") });
    for (const more of ["", "&w=majority"]) {
      configure(`psa${more}`, { uri: `${set.uri.replace("/?", "/shop?")}&wtimeoutMS=${wtimeoutMS}${more}` });
      await connect(`psa${more}`).command({ ping: 1 });
      const since = performance.now();
      await assert.rejects(connect(`psa${more}`).migrate({ folder }), {
        name: "ConnectionError",
        message: /need a majority .* within wtimeoutMS/,
      });
      assert.ok(performance.now() - since < 3 * wtimeoutMS, "It is not tried again.");
    }

    await secondary.restart();
    configure("patient", { uri: set.uri.replace("/?", "/shop?") });
    assert.deepEqual(await connect("patient").migrate({ folder }), ["a", "b"]);
    assert.deepEqual(await connect("patient").collection("log").map("name"), ["a", "b"]);
  });

  it("run once through two routers, with a transaction over two shards", async () => {
    const cluster = await startCluster({ shards: 2, routers: 2 });
    stops.push(cluster.stop);
    const client = await MongoClient.connect(cluster.uri);
    stops.push(() => client.close());
    await client.db("admin").command({ shardCollection: "shop.log", key: { name: "hashed" } });

    const names = [..."abcdefghijklmnop"];
    const inOne = (more) => `exports.transaction = true;
      exports.up = async (db) => { await db.insert("log", ${JSON.stringify(names.map((name) => ({ name })))}); ${more} };`;
    const uris = [...cluster.routers.map(({ address }) => `mongodb://${address}/`), cluster.uri];
    const handles = uris.map((uri, place) => {
      configure(`router${place}`, { uri: `${uri}shop` });
      return connect(`router${place}`);
    });

    await assert.rejects(
      handles[2].migrate({ folder: folderWith({ "1.js": inOne("throw new Error('no')") }) }),
      /"1" failed: no\. Its transaction was taken back/,
    );
    const folder = folderWith({ "1.js": inOne(""), "2.js": noting("z") });
    const ran = await Promise.all(handles.map((db) => db.migrate({ folder })));
    assert.deepEqual(ran.sort(), [[], [], ["1", "2"]]);
    assert.deepEqual(await handles[0].collection("log").asc("name").map("name"), [...names, "z"]);
    const counts = await client
      .db("shop")
      .collection("log")
      .aggregate([{ $collStats: { count: {} } }])
      .toArray();
    assert.equal(counts.filter(({ count }) => count > 0).length, 2);
  });
});
