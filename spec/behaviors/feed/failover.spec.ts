import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../../lib";
import { forgetConfigurations } from "../../../lib/config/registry";
import { command } from "../../../lib/testing/mongod/command";
import { START_TIMEOUT, startReplicaSet, until, type ReplicaSet } from "../../support";
import { eventsOf, range } from "../helpers";

describe("a change feed on a replica set of its own", function () {
  this.timeout(2 * START_TIMEOUT);
  let set: ReplicaSet;

  async function start(members: number, args: string[] = []) {
    set = await startReplicaSet({ members, args });
    configure("feed", { uri: set.uri, pool: 1, driver: { writeConcern: { w: "majority" } } });
    return connect("feed").collection("rows");
  }

  afterEach(async () => {
    await disconnect();
    forgetConfigurations();
    await set?.stop();
  });

  it("gives every event once and in order, when the primary steps down and when it dies", async () => {
    const rows = await start(3);
    const hearing = eventsOf(await rows.watch(), 90);
    const write = async (from: number) => {
      for (const n of range(30, from)) await rows.insert({ n });
    };
    await write(0);
    const first = await set.primary();
    await Promise.all([write(30), command(first, { replSetStepDown: 30 })]);
    const second = await set.primary();
    assert.notEqual(second, first);
    await Promise.all([write(60), second.kill()]);
    const events = await hearing;
    assert.deepEqual(
      events.map(({ document }) => document.n),
      range(90),
    );

    const resumed = await eventsOf(await rows.watch({ resumeAfter: events[9].token }), 80);
    assert.deepEqual(resumed, events.slice(10));
  });

  it("says so when a token is older than the oplog", async () => {
    // The server trims only what a checkpoint has covered, and makes one a minute unless told otherwise.
    const rows = await start(1, ["--syncdelay=1"]);
    const feed = await rows.watch();
    await rows.insert({});
    const [{ token }] = await eventsOf(feed, 1);
    await feed.close();

    const client = await MongoClient.connect(set.uri);
    try {
      const oplog = client.db("local").collection("oplog.rs");
      const filler = client.db("filler").collection("filler");
      await until(
        "the oplog has lost the event",
        async () => {
          for (let round = 0; round < 4; round++) await filler.insertOne({ bytes: Buffer.alloc(8_000_000) });
          return (await oplog.countDocuments({ ns: "feed.rows" })) === 0;
        },
        START_TIMEOUT,
      );
    } finally {
      await client.close();
    }
    await assert.rejects(rows.watch({ resumeAfter: token }), {
      name: "QueryError",
      code: "FEED_TOKEN",
      message: /older than the server's oplog/,
    });
  });
});
