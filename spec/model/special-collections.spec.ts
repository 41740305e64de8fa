import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";

describe("the model options timeseries, capped and collation", () => {
  const test = useDatabase({ replicaSet: true });
  const FIELDS = { at: { type: Date, as: "t" }, sensor: { type: String, index: true }, value: Number };
  const timeseries = { timeField: "at", metaField: "sensor", granularity: "minutes", expireAfterSeconds: 3600 };
  const defined = (options, fields = FIELDS) => Model.define("rows", fields, options);
  const listed = async () => (await test.native.listCollections({ name: "rows" }).next()).options;

  const KINDS = {
    timeseries: [timeseries, { ...timeseries, granularity: "hours" }],
    capped: [
      { size: 5000, max: 2 },
      { size: 50_000, max: 2 },
    ],
    collation: [
      { locale: "en", strength: 2 },
      { locale: "fr", strength: 2 },
    ],
  };
  for (const [option, [given, other]] of Object.entries(KINDS)) {
    it(`have sync make a collection with ${option} once, and report one that differs`, async () => {
      const Row = defined({ [option]: given });
      await connect().sync([Row], { validators: true });
      assert.ok((await listed())[option]);
      assert.deepEqual(await connect().sync([Row], { validators: true, drop: true }), []);
      const differs = { name: "ConfigError", message: new RegExp(`differs from its model in the option ${option}`) };
      await assert.rejects(connect().sync([defined({ [option]: other })], { drop: true }), differs);
      await test.native.dropCollection("rows");
      await test.native.createCollection("rows");
      await assert.rejects(connect().sync([Row], { dryRun: true }), differs);
    });
  }

  it("store and group a time series, and say why the server refuses the rest", async () => {
    const Reading = defined({ timeseries });
    await connect().sync([Reading], { validators: true });
    assert.deepEqual([(await listed()).timeseries.timeField, (await listed()).validator], ["t", undefined]);
    const [reading] = await Promise.all([1, 3].map((value) => Reading.create({ at: new Date(), sensor: "a", value })));
    assert.deepEqual(
      await Reading.find()
        .group("sensor", { mean: { $avg: "$value" } })
        .all(),
      [{ sensor: "a", mean: 2 }],
    );
    assert.equal((await Reading.byId(reading.id)).value, 1);
    await refusedAt(Reading.create({ value: 1 }), "at");

    const REFUSED = [
      () => reading.update({ value: 2 }),
      () => Reading.modify({}, { $set: { value: 2 } }),
      () => Reading.watch(),
      () => connect().transaction(() => Reading.create({ at: new Date() })),
    ];
    for (const call of REFUSED) await assert.rejects(call(), { name: "QueryError", message: /is a time series/ });
    assert.equal(await Reading.remove({ sensor: "a" }), 2);
  });

  it("keep a capped collection's newest rows", async () => {
    const Line = defined({ capped: { size: 5000, max: 2 } });
    await connect().sync([Line]);
    await Line.create([{ value: 1 }, { value: 2 }, { value: 3 }]);
    assert.deepEqual(await Line.map("value"), [2, 3]);
    await assert.rejects(
      connect().transaction(() => Line.create({})),
      { name: "QueryError", message: /is capped/ },
    );
  });

  it("compare by a default collation, in unique indexes too", async () => {
    const User = defined({ collation: { locale: "en", strength: 2 } }, { name: { type: String, unique: true } });
    await connect().sync([User]);
    await User.create({ name: "Ada" });
    assert.equal(await User.count({ name: "ADA" }), 1);
    await refusedAt(User.create({ name: "ada" }), "name");
  });

  it("refuse at definition what cannot be", () => {
    const refused = (define, message) => assert.throws(define, { name: "ConfigError", message });
    for (const option of ["versioned", "lock", "softDelete"])
      refused(() => defined({ timeseries, [option]: true }), new RegExp(`cannot have ${option}`));
    refused(() => defined({ timeseries, indexes: [[{ value: 1 }, { unique: true }]] }), /cannot have unique/);
    refused(() => defined({ timeseries }, { ...FIELDS, value: { type: Number, unique: true } }), /cannot have unique/);
    refused(() => defined({ timeseries }).versioned(), /cannot have versioned/);
    refused(() => defined({ timeseries: { timeField: "value" } }), /must be a Date field/);
    refused(() => defined({ timeseries: { timeField: "at", metaField: "snesor" } }), /Did you mean "sensor"/);
    refused(() => defined({ timeseries: true }), /needs its timeField/);
    refused(() => defined({ capped: 1000 }), /size: 1_000_000/);
    refused(() => defined({ collation: "en" }), /locale/);
  });
});
