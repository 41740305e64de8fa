import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { MongoClient } from "mongodb";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { configure, connect, Model } from "../../lib";
import { rolledBack, startDatabase } from "../../lib/testing";
import { canListen } from "../../lib/testing/mongod/port";
import { folderWith, runScript, sharedReplicaSet, START_TIMEOUT, startStandalone, useSandbox } from "../support";

describe("poutine/testing", function () {
  this.timeout(START_TIMEOUT);
  useSandbox();
  afterEach(forgetDeclarations);
  const define = () => Model.define("users", { email: { type: String, unique: true } });

  it("starts a replica set as the default configuration, resets it, and leaves no process or folder", async () => {
    const TMPDIR = folderWith();
    const { code, stdout, stderr } = await runScript(
      `import { connect, Model } from "poutine";
       import { startDatabase } from "poutine/testing";
       const User = Model.define("users", { email: { type: String, unique: true } });
       const database = await startDatabase();
       const db = connect();
       await db.sync([User]);
       await db.transaction(() => Promise.all([User.create({ email: "a" }), db.database("tenant").insert("users", {})]));
       await database.reset();
       const left = [await User.count(), await db.database("tenant").count("users"), await db.sync([User])];
       const { pid } = await db.command({ serverStatus: 1 });
       await Promise.all([database.stop(), database[Symbol.asyncDispose]()]);
       console.log(JSON.stringify({ left, pid: Number(pid) }));`,
      { env: { TMPDIR }, timeout: START_TIMEOUT },
    );
    assert.equal(code, 0, stderr);
    const { left, pid } = JSON.parse(stdout);
    assert.deepEqual(left, [0, 0, []]);
    assert.throws(() => process.kill(pid, 0), { code: "ESRCH" });
    assert.deepEqual(
      readdirSync(TMPDIR).filter((name) => name.startsWith("poutine")),
      [],
    );
  });

  it("makes a database of its own on a running server, and touches no other", async () => {
    const { uri, client } = await sharedReplicaSet();
    const theirs = client.db("kit-theirs").collection("users");
    await theirs.insertOne({});
    const first = await startDatabase({ uri: uri.replace("/?", "/kit-theirs?") });
    const db = connect();
    await db.insert("users", {});
    const second = await startDatabase({ uri: first.uri });
    await connect().insert("users", {});
    await second.reset();
    assert.deepEqual([await db.count("users"), await connect().count("users")], [1, 0]);

    await second.stop();
    assert.equal(connect().name, db.name);
    await first.stop();
    const { databases } = await client.db().admin().listDatabases();
    assert.deepEqual(
      databases.filter(({ name }) => name.startsWith("test-")),
      [],
    );
    assert.equal(await theirs.countDocuments(), 1);
    await assert.rejects(first.reset(), /was stopped/);
    await client.db("kit-theirs").dropDatabase();
  });

  it("takes over the handles that an application made before it", async () => {
    const { uri } = await sharedReplicaSet();
    configure("development", { uri, name: "kit-real" });
    const early = connect();
    await using database = await startDatabase({ uri });
    assert.ok(database.uri.includes(`/${early.name}?`));
    await using _named = await startDatabase({ uri, name: "analytics" });
    assert.match(connect("analytics").name, /^test-/);
    await assert.rejects(startDatabase({ uri, name: "analytics" }), /running already/);
  });

  it("keeps a login's own database, and can start a standalone server", async () => {
    const server = await startStandalone({ login: { user: "ada", password: "curds", database: "people" } });
    try {
      for (const query of ["", "?authMechanism=SCRAM-SHA-256", "?authMechanism=SCRAM-SHA-1"]) {
        await using _shared = await startDatabase({
          uri: `mongodb://ada:curds@${server.member.address}/people${query}`,
        });
        assert.equal(await connect().count("users"), 0);
      }
    } finally {
      await server.stop();
    }
    await using _own = await startDatabase({ replicaSet: false });
    await assert.rejects(
      rolledBack(() => 1),
      { code: "NO_REPLICA_SET" },
    );
  });

  it("takes a URI that has an @ in an option and no login", async () => {
    await using database = await startDatabase({ uri: `${(await sharedReplicaSet()).uri}&appName=@acct@` });
    await connect().insert("rows", {});
    await database.reset();
    assert.equal(await connect().count("rows"), 0);
  });

  it("refuses a wrong option", async () => {
    await assert.rejects(startDatabase({ replicaset: true }), /Did you mean "replicaSet"/);
    await assert.rejects(startDatabase({ uri: "localhost" }), /mongodb:\/\//);
    for (const version of [7, "7", "5.0", "8.0.4", "../8.0"])
      await assert.rejects(startDatabase({ version }), /"version", a string, takes a release series/);
    for (const shards of [0, 1.5, "2", 17])
      await assert.rejects(startDatabase({ shards }), /"shards".* a whole number from 1 to 16/);
  });

  it("refuses options that clash", async () => {
    const { uri } = await sharedReplicaSet();
    await assert.rejects(startDatabase({ shards: 2, replicaSet: false }), /each shard is a replica set/);
    await assert.rejects(startDatabase({ shards: 2, uri }), /"uri".*"shards".*Leave one out/);
    await assert.rejects(startDatabase({ version: "7.0", uri }), /"uri".*"version".*Leave one out/);
  });

  it("starts a cluster of a chosen release, whose collections stay sharded over a reset", async () => {
    await using database = await startDatabase({ version: "7.0", shards: 2 });
    await using client = await MongoClient.connect(database.uri);
    const admin = client.db("admin");
    assert.match((await admin.command({ buildInfo: 1 })).version, /^7\.0\./);
    const rowsByShard = (db) =>
      client
        .db(db.name)
        .collection("events")
        .aggregate([{ $collStats: { count: {} } }])
        .map(({ count }) => count)
        .toArray();
    const databases = [connect(), connect().database("tenant")];
    for (const db of databases) {
      await admin.command({ shardCollection: `${db.name}.events`, key: { n: "hashed" } });
      await db.insert(
        "events",
        Array.from({ length: 50 }, (_, n) => ({ n })),
      );
      assert.equal((await rowsByShard(db)).filter(Boolean).length, 2);
    }
    await database.reset();
    for (const db of databases) assert.deepEqual(await rowsByShard(db), [0, 0]);

    const { shards } = await admin.command({ listShards: 1 });
    await client.close();
    await database.stop();
    for (const address of [new URL(database.uri).host, ...shards.map(({ host }) => host)])
      assert.ok(await canListen(Number(address.split(":")[1])), address);
  });

  it("gives the result of rolledBack, and stores nothing", async () => {
    await using _database = await startDatabase({ uri: (await sharedReplicaSet()).uri });
    const User = define();
    const user = await rolledBack(async (db) => {
      void User.create({ email: "not awaited" });
      await db.afterCommit(() => assert.fail("It was committed."));
      const made = await db.transaction(() => User.create({ email: "a" }));
      assert.equal(await User.count(), 2);
      void User.create({ email: "nor this" });
      return made;
    });
    assert.deepEqual([user.email, await User.count()], ["a", 0]);
    await assert.rejects(
      rolledBack(() => Promise.reject(new Error("its own"))),
      /its own/,
    );
    await assert.rejects(
      rolledBack(() => rolledBack(() => 1)),
      /inside a transaction/,
    );
  });
});
