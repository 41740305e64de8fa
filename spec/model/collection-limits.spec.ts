import assert from "node:assert/strict";
import { configure, connect, disconnect, Model } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import { forgetConfigurations } from "../../lib/config/registry";
import { startCluster, startReplicaSet } from "../../lib/testing/mongod";
import { START_TIMEOUT } from "../support";

const FIELDS = { at: Date, sensor: String, value: Number };
const SERVERS = { directly: () => startReplicaSet(), "through a router": () => startCluster({ shards: 1 }) };

for (const [how, start] of Object.entries(SERVERS)) {
  describe(`what a special collection cannot do, asked ${how}`, () => {
    let server: { uri: string; stop(): Promise<void> };

    before(async function () {
      this.timeout(START_TIMEOUT);
      server = await start();
      configure("limits", { uri: server.uri.replace(/\/(\?|$)/, "/limits$1") });
      configure.default = "limits";
    });
    after(async () => {
      await disconnect();
      forgetConfigurations();
      forgetDeclarations();
      await server?.stop();
    });

    function saysWhy(what: string) {
      return (error) => {
        assert.equal(error.name, "QueryError", error.message);
        assert.match(error.message, new RegExp(`is ${what}, so MongoDB refused this`));
        assert.doesNotMatch(error.message, /retryWrites|Transaction API|is a view, not/);
        return true;
      };
    }

    it("says that it is a time series", async () => {
      const Reading = Model.define("readings", FIELDS, { timeseries: { timeField: "at", metaField: "sensor" } });
      await connect().sync([Reading]);
      const readings = await Reading.create([1, 2, 3].map((value) => ({ at: new Date(), sensor: "a", value })));
      const why = saysWhy("a time series");
      await assert.rejects(Reading.watch(), why);
      await assert.rejects(readings[0].update({ value: 0 }), why);
      await Promise.all(readings.map((reading) => assert.rejects(reading.update({ value: 9 }), why)));
      await assert.rejects(Reading.upsert({ sensor: "b" }, { $set: { at: new Date() } }), why);
      await assert.rejects(Reading.modify({}, { $set: { value: 0 } }), why);
      // MongoDB removes a single row from 7.0 on.
      const isRemoved = await readings[2].remove().then(
        () => true,
        (error) => !why(error),
      );
      assert.deepEqual(await Reading.find().asc("value").map("value"), isRemoved ? [1, 2] : [1, 2, 3]);
    });

    it("says that it is capped", async () => {
      const Line = Model.define("lines", FIELDS, { capped: { size: 5000 } });
      await connect().sync([Line]);
      await Line.create({ value: 1 });
      for (const write of [() => Line.create({}), () => Line.remove({ value: 1 })])
        await assert.rejects(connect().transaction<unknown>(write), saysWhy("capped"));
    });

    it("says that it is a view, and what to watch", async () => {
      const Recent = Model.define("recent", FIELDS, { viewOn: "events" });
      await connect().sync([Recent]);
      await assert.rejects(Recent.watch(), { name: "QueryError", message: /is a view.*Watch "events" instead/ });
    });
  });
}
