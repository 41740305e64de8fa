import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { forgetConfigurations } from "../../lib/config/registry";
import { command } from "../../lib/testing/mongod/command";
import { failureOf } from "../behaviors/helpers";
import { START_TIMEOUT, startCluster, until, useDatabase } from "../support";
import { shardByHand } from "./helpers";

describe("a shard that applies a write, and dies before it answers the router", function () {
  this.timeout(START_TIMEOUT);

  it("leaves the outcome unknown", async () => {
    const cluster = await startCluster({ shards: 1 });
    const [shard] = cluster.shards[0].members;
    try {
      configure("cluster", { uri: `${cluster.uri}shop`, driver: { retryWrites: false } });
      const counts = connect("cluster").collection("counts");
      await counts.insert({ _id: 1, n: 0 });

      await command(shard, { configureFailPoint: "hangBeforeWaitingForWriteConcern", mode: "alwaysOn" });
      const failures = [counts.update(1, { $inc: { n: 1 } }), counts.insert({ _id: 2, n: 1 })].map(failureOf);
      await using direct = await MongoClient.connect(cluster.shards[0].uri);
      const applied = () => direct.db("shop").collection("counts").countDocuments({ n: 1 });
      await until("the shard has applied both", async () => (await applied()) === 2);
      await direct.close();
      await shard.kill();
      assert.deepEqual(
        (await Promise.all(failures)).map(({ outcome }) => outcome),
        ["unknown", "unknown"],
      );
    } finally {
      await disconnect();
      forgetConfigurations();
      await cluster.stop();
    }
  });
});

describe("an error from a router", () => {
  const test = useDatabase({ cluster: true, driver: { retryWrites: false } });

  it("leaves the outcome unknown, unless it is a known refusal", async () => {
    const rows = connect().collection("rows");
    await rows.insert({ _id: 1, text: "a" });
    for (const errorCode of [133, 202, 8, 96]) {
      await test.failCommand(["update"], { errorCode }, "alwaysOn");
      assert.equal((await failureOf(rows.update(1, { $set: { text: "b" } }))).outcome, "unknown", errorCode);
    }
    await test.stopFailing();
    for (const refused of [() => rows.update(1, { $inc: { text: 1 } }), () => rows.insert({ _id: 1 })])
      assert.equal((await failureOf(refused())).outcome, undefined);
  });

  it("says that a write needs the shard key", async () => {
    await shardByHand(test, "rows", { shop: 1 });
    const rows = connect().collection("rows");
    await rows.insert({ _id: 1, shop: "a" });
    await test.failCommand(["update"], { errorCode: 61 }, "alwaysOn");
    const { name, message, outcome } = await failureOf(rows.update({ n: 1 }, { $set: { n: 2 } }));
    assert.deepEqual([name, outcome], ["QueryError", undefined]);
    assert.match(message, /"rows" is sharded.* shard key .* Declare it as shardKey/);
  });
});
