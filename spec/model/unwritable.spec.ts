import assert from "node:assert/strict";
import { BSON, Long, ObjectId } from "mongodb";
import { ConflictError, connect, Model, QueryError } from "../../lib";
import { useDatabase } from "../support";

describe("a stored value that the driver cannot write", () => {
  const test = useDatabase({ replicaSet: true });
  const rows = () => test.native.collection("logs");
  const model = (options?) =>
    class Log extends Model.define(
      "logs",
      { name: String, at: Date, items: Array, lines: [{ sku: String, any: Object }], extra: Object },
      options,
    ) {};
  const valueOf = async (expression, collection = rows()) =>
    (await collection.aggregate([{ $project: { value: expression } }], { useBigInt64: true }).next()).value;

  for (const time of [2n ** 63n - 1n, -(2n ** 63n), 9n * 10n ** 15n, 1_700_000_000_123_456_789n]) {
    const date = { $toDate: Long.fromBigInt(time) };
    const store = (values) => rows().updateOne({}, [{ $set: values }], { upsert: true });

    for (const inTransaction of [false, true]) {
      it(`the date ${time} is archived and restored${inTransaction ? " in a transaction" : ""}`, async () => {
        const Log = model({ versioned: true });
        await connect().sync([Log]);
        await store({ name: "a", at: date, extra: { list: [date] } });
        const run = (work) => (inTransaction ? connect().transaction(work) : work());
        const times = [{ $toLong: "$at" }, { $toLong: { $first: "$extra.list" } }];
        const log = await Log.one();

        await run(() => log.update({ name: "b" }));
        assert.deepEqual(await valueOf(times, test.native.collection("logs.vermongo")), [time, time]);
        await run(() => Log.restore(log.id));
        assert.deepEqual(await valueOf(["$name", ...times]), ["a", time, time]);
      });
    }

    it(`the date ${time} stays in an array that is written whole`, async () => {
      const Log = model({ lock: true, timestamps: true });
      await store({ items: [1, date] });
      const log = await Log.one();
      log.items.shift();
      await log.save();
      assert.deepEqual(await valueOf([{ $toLong: { $first: "$items" } }, { $size: "$items" }]), [time, 1]);
    });
  }

  describe("a DBPointer or a BSON undefined", () => {
    const id = new ObjectId();
    /** Only the server's own JavaScript can make them. */
    const made = (source) => ({
      $function: {
        lang: "js",
        args: [],
        body: `function () { const to = (name) => new DBPointer(name, ObjectId("${id}")); return ${source}; }`,
      },
    });
    const store = (field, source) => rows().updateOne({}, [{ $set: { [field]: made(source) } }], { upsert: true });

    async function assertStored(field, source, collection = rows()) {
      const bytes = async (value) =>
        Buffer.from(await collection.aggregate([{ $replaceWith: { value } }], { raw: true }).next());
      const [actual, expected] = [await bytes(`$${field}`), await bytes(made(source))];
      assert.deepEqual(BSON.deserialize(actual), BSON.deserialize(expected));
      assert.ok(actual.equals(expected), "A value has another BSON type");
    }

    for (const options of [{}, { lock: true, timestamps: true }, { versioned: true }]) {
      it(`stays in an array that is written whole, with ${JSON.stringify(options)}`, async () => {
        await store("items", `["a", to("x"), undefined, null, to("y.z"), { deep: [to("x")], none: undefined }]`);
        const log = await model(options).one();
        log.items.shift();
        await log.save();
        await assertStored("items", `[to("x"), undefined, null, to("y.z"), { deep: [to("x")], none: undefined }]`);
        log.items.reverse();
        log.name = "$name";
        await log.save();
        await assertStored("items", `[{ deep: [to("x")], none: undefined }, to("y.z"), null, undefined, to("x")]`);
        assert.equal(await valueOf("$name"), "$name");
      });
    }

    const BOTH = `[to("x"), undefined, null, { deep: to("y.z"), none: undefined }]`;

    for (const way of ["pin", "transaction"]) {
      it(`is archived and restored in a ${way}`, async () => {
        const Log = model({ versioned: true });
        await store("items", BOTH);
        await connect()[way](() => Log.update({}, { $set: { items: [] } }));
        await assertStored("items", BOTH, test.native.collection("logs.vermongo"));
        await connect()[way](async () => Log.restore(await Log.one()));
        await assertStored("items", BOTH);
      });
    }

    it("is copied", async () => {
      const [Log, Page] = [model(), Model.define("pages", {})];
      Page.embeds(Log, { at: "log", fields: ["name", "items"] });
      await store("items", BOTH);
      const log = await Log.one();
      await Page.create({ log: { _id: log._id } });
      await assertStored("log.items", BOTH, test.native.collection("pages"));
      await log.update({ name: "a" });
      await assertStored("log.items", BOTH, test.native.collection("pages"));
    });

    it("stays in the items of a declared array", async () => {
      await store("lines", `[{ sku: "a" }, { sku: undefined, any: to("x"), old: undefined }]`);
      const log = await model().one();
      await log.update({ lines: log.lines.slice(1) });
      await assertStored("lines", `[{ sku: undefined, any: to("x"), old: undefined }]`);
    });

    it("is found again after another writer has moved it, and is a conflict once it has gone", async () => {
      await store("items", `[to("x"), to("y"), "a"]`);
      const log = await model().one();
      await store("items", `[to("y"), to("x")]`);
      await log.update({ items: log.items.slice(0, 2) });
      await assertStored("items", `[to("x"), to("y")]`);
      await store("items", `[to("x")]`);
      await assert.rejects(log.update({ items: log.items.slice(1) }), ConflictError);
      await assertStored("items", `[to("x")]`);
    });

    it("refuses the save where a hook's operator rules out a pipeline", async () => {
      const Log = model();
      Log.before("update", (change) => void (change.$currentDate = { at: true }));
      await store("items", `["a", to("x")]`);
      const log = await Log.one();
      log.items.shift();
      await assert.rejects(log.save(), (error) => error instanceof QueryError && /DBPointer/.test(error.message));
      await assertStored("items", `["a", to("x")]`);
    });
  });
});
