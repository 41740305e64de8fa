import assert from "node:assert/strict";
import { ConfigError, connect, Model } from "../../lib";
import { useDatabase } from "../support";

describe("embedded variants that declare one name", () => {
  const test = useDatabase();
  const stored = () => test.native.collection("rigs").findOne();

  function rigs(ofDisk, ofFan, holding = (Part) => ({ main: Part, parts: [Part] })) {
    class Part extends Model.embedded({}, { discriminator: "kind" }) {}
    class Disk extends Part.extend(ofDisk) {}
    class Fan extends Part.extend(ofFan) {}
    Disk.variant("disk");
    Fan.variant("fan");
    return class Rig extends Model.define("rigs", holding(Part) as never) {};
  }
  const single = (Part) => ({ main: { type: Part, required: true } });
  const UNIQUE = { serial: { type: String, unique: true } };
  const taken = (path) => ({ errors: { [path]: ["is already taken"] } });

  it("share a unique index where both ask for one", async () => {
    const Rig = rigs(UNIQUE, UNIQUE);
    await connect().sync([Rig]);
    await Rig.create({ parts: [{ kind: "disk", serial: "1" }] });
    await assert.rejects(Rig.create({ parts: [{ kind: "fan", serial: "1" }] }), taken("parts.serial"));
  });

  it("keep it to the variant that asks for it", async () => {
    const Rig = rigs(UNIQUE, { serial: String }, single);
    await connect().sync([Rig]);
    await Rig.create(["disk", "fan", "fan"].map((kind) => ({ main: { kind, serial: "1" } })));
    await assert.rejects(Rig.create({ main: { kind: "disk", serial: "1" } }), taken("main.serial"));
  });

  it("cannot do that in an array, and sync says so", async () => {
    const refusal = (error) =>
      error instanceof ConfigError && /"parts.serial" is unique in only some/.test(error.message);
    await assert.rejects(connect().sync([rigs(UNIQUE, { serial: String })]), refusal);
  });

  it("let many rows be of a variant that lacks another's required, unique field", async () => {
    const Rig = rigs({ serial: { ...UNIQUE.serial, required: true } }, {}, single);
    await connect().sync([Rig]);
    await Rig.create([{ main: { kind: "fan" } }, { main: { kind: "fan" } }]);
    assert.equal(await Rig.count(), 2);
  });

  describe("with other rules", () => {
    async function rig() {
      const Rig = rigs(
        { state: { type: String, enum: ["ok", "bad"] }, label: { type: String, lowercase: true }, size: Number },
        { state: { type: String, enum: ["ok", "off"] }, label: String },
      );
      await Rig.create({
        main: { kind: "fan" },
        parts: [
          { kind: "disk", state: "ok" },
          { kind: "fan", state: "ok" },
        ],
      });
      return Rig;
    }
    const notOfDisk = (path) => ({ errors: { [path]: ["must be one of: ok, bad"] } });

    for (const filter of [{ "parts.kind": "fan" }, { parts: { $elemMatch: { kind: "fan", state: "ok" } } }]) {
      it(`go by the item that $ stands for, under ${JSON.stringify(filter)}`, async () => {
        await (await rig()).update(filter, { $set: { "parts.$.state": "off", "parts.$.label": "Loud" } });
        assert.deepEqual((await stored()).parts[1], { kind: "fan", state: "off", label: "Loud" });
      });
    }

    it("all apply where the item that is written may be another than the one that is named", async () => {
      const Rig = await rig();
      for (const [filter, path] of [
        [{ "parts.kind": "fan" }, "parts.0.state"],
        [{ "parts.kind": "fan" }, "parts.$[].state"],
        [{ "parts.kind": "fan", "parts.state": "ok" }, "parts.$.state"],
      ] as const)
        await assert.rejects(Rig.update(filter, { $set: { [path]: "off" } }), notOfDisk(path));
    });

    it("do not lend each other a normalizer where none is named", async () => {
      const Rig = await rig();
      await assert.rejects(Rig.update({}, { $set: { "main.label": "Loud" } }), /another form by each variant. Name/);
      await Rig.update({}, { $set: { "main.label": "loud" } });
      assert.equal((await stored()).main.label, "loud");
    });

    it("refuse a field that the named one lacks", async () => {
      await assert.rejects((await rig()).update({ "main.kind": "fan" }, { $set: { "main.size": 1 } }), {
        errors: { "main.size": ["is not a field of the variant that the filter names"] },
      });
    });

    it("refuse a pipeline that passes the normalizer of one", async () => {
      const [Rig, stages] = [await rig(), [{ $set: { "main.label": "Loud" } }]];
      await assert.rejects(Rig.update({}, stages), /is normalized/);
      await Rig.update({ "main.kind": "fan" }, stages);
      assert.equal((await stored()).main.label, "Loud");
    });
  });
});
