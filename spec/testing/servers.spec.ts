import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { MongoClient } from "mongodb";
import { command } from "../../lib/testing/mongod/command";
import { freePort, sharedReplicaSet, START_TIMEOUT, startReplicaSet, startStandalone } from "../support";

describe("throwaway servers", function () {
  this.timeout(START_TIMEOUT);

  const stops = [];
  afterEach(async () => {
    for (const stop of stops.splice(0).reverse()) await stop();
  });

  async function started(starting) {
    const server = await starting;
    stops.push(() => server.stop());
    return server;
  }

  function clientOf(uri, options = {}) {
    const client = new MongoClient(uri, options);
    stops.push(() => client.close());
    return client;
  }

  it("starts on the chosen port, keeps its data over a crash, and removes it when stopped", async () => {
    const port = await freePort();
    const server = await started(startStandalone({ port }));
    assert.equal(server.uri, `mongodb://127.0.0.1:${port}/`);
    await command(server.member, { insert: "rows", documents: [{ _id: 1 }], writeConcern: { j: true } }, "kept");

    await server.member.kill();
    assert.equal(server.member.pid, undefined);
    await server.member.restart();
    assert.deepEqual((await command(server.member, { find: "rows" }, "kept")).cursor.firstBatch, [{ _id: 1 }]);

    await server.stop();
    assert.equal(existsSync(server.member.folder), false);
  });

  it("says so when the chosen port is taken", async () => {
    const { members } = await sharedReplicaSet();
    await assert.rejects(startStandalone({ port: members[0].port }), /already in use|code "48"/);
  });

  it("asks for the login that it was given", async () => {
    const { uri } = await started(startStandalone({ login: { user: "ada", password: "p@ss", database: "shop" } }));
    await assert.rejects(clientOf(uri).db("shop").collection("rows").findOne(), { codeName: "Unauthorized" });
    const client = clientOf(uri, { auth: { username: "ada", password: "p@ss" }, authSource: "shop" });
    assert.equal(await client.db("shop").collection("rows").findOne(), null);
  });

  it("runs transactions on a replica set of one", async () => {
    const { client } = await sharedReplicaSet();
    const rows = client.db("one-member").collection("rows");
    stops.push(() => client.db("one-member").dropDatabase());
    await client.withSession((session) => session.withTransaction(() => rows.insertOne({}, { session })));
    assert.equal(await rows.countDocuments(), 1);
  });

  it("elects another of three members when the primary is killed, and takes the old one back", async () => {
    const set = await started(startReplicaSet({ members: 3 }));
    const first = await set.primary();
    await first.kill();
    assert.notEqual(await set.primary(), first);

    await first.restart();
    const write = { insert: "rows", documents: [{}], writeConcern: { w: 3 } };
    const reply = await command(await set.primary(), write, "everywhere");
    assert.deepEqual([reply.n, reply.writeConcernError], [1, undefined]);
  });
});
