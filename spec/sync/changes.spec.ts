import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { shardByHand, splitAtM } from "../cluster/helpers";
import { useDatabase } from "../support";
import { useWarnings } from "../support/warnings";

const FIELDS = { email: String, shop: String, at: Date, place: [Number], title: String };
const CASELESS = { locale: "en", strength: 2 };
const indexed = (...indexes) => Model.define("rows", FIELDS, { indexes });
const sync = async (model, options = {}) => (await connect().sync([model], options)).map((step) => step.description);

for (const [where, needs] of Object.entries({
  directly: { replicaSet: true },
  "through a router": { cluster: true },
})) {
  describe(`sync, ${where}`, () => {
    const test = useDatabase(needs);
    const warnings = useWarnings();
    const rows = () => test.native.collection("rows");
    const names = async () => (await rows().indexes()).map(({ name }) => name).sort();
    const loose = () => indexed([{ email: 1 }, { unique: true }]);
    const strict = () => indexed([{ email: 1 }, { unique: true, collation: CASELESS }]);

    describe("when it makes an index anew", () => {
      it("never drops a unique one for a stricter one that the rows break", async () => {
        await sync(loose());
        await rows().insertMany([{ email: "ada" }, { email: "ADA" }]);
        const before = await rows().indexes();
        const refusal = { name: "DuplicateKeyError", fields: ["email"], message: /share their email, so/ };
        const commands = await test.commands(() => assert.rejects(sync(strict(), { drop: true }), refusal));
        assert.ok(!commands.some(({ command }) => command.index === "email_1"));
        assert.deepEqual(await rows().indexes(), before);
        await assert.rejects(rows().insertOne({ email: "ada" }), { code: 11000 });

        await rows().deleteOne({ email: "ADA" });
        assert.equal((await sync(strict(), { drop: true })).length, 2);
        assert.deepEqual(await names(), ["_id_", "email_1"]);
        await assert.rejects(rows().insertOne({ email: "ADA" }), { code: 11000 });
      });

      it("puts the old one back if the server refuses another kind, with the options that it had", async () => {
        const collated = (...indexes) => Model.define("rows", FIELDS, { indexes, collation: CASELESS });
        const old = [
          [{ email: 1 }, { name: "x", unique: true, collation: { locale: "simple" } }],
          [{ title: "text" }, { weights: { title: 3 } }],
        ];
        await sync(collated(...old));
        await rows().insertOne({ place: [500, 500], shop: "laval" });
        const listed = async () => new Set(await rows().indexes());
        const before = await listed();
        const [geo, text] = [
          [{ place: "2dsphere" }, { name: "x" }],
          [{ title: "text" }, { language_override: "shop" }],
        ];
        await assert.rejects(sync(collated(geo, old[1]), { drop: true }), { code: 16755 });
        await assert.rejects(sync(collated(old[0], text), { drop: true }), { message: /language_override/ });
        assert.deepEqual(await listed(), before);
      });

      it("undoes both of two that have the same one in their way", async () => {
        await sync(indexed([{ email: 1 }, { name: "x", unique: true }]));
        await rows().insertOne({ place: [500, 500] });
        const before = await rows().indexes();
        const both = indexed([{ email: 1 }, { unique: true, sparse: true }], [{ place: "2dsphere" }, { name: "x" }]);
        await assert.rejects(sync(both, { drop: true }), { code: 16755 });
        assert.deepEqual(await rows().indexes(), before);
      });

      it("can run in several processes at once", async () => {
        await sync(loose());
        await rows().insertOne({ email: "ada" });
        const Row = strict();
        await Promise.all([1, 2, 3].map(() => sync(Row, { drop: true })));
        assert.deepEqual(await names(), ["_id_", "email_1"]);
        assert.deepEqual(await sync(Row, { drop: true }), []);
      });

      if (needs.cluster) {
        it("leaves no index on some shards only", async () => {
          await shardByHand(test, "rows", { shop: 1 });
          await splitAtM(test, "shop", "rows");
          const keys = { shop: 1, email: 1 };
          const unique = () => indexed([keys, { unique: true }]);
          const byShard = () => Promise.all(test.shards.map((db) => db.collection("rows").indexes()));
          await rows().insertMany(["a", "z", "z"].map((shop) => ({ shop, email: "ada" })));
          for (const prepare of [() => undefined, () => sync(indexed(keys))]) {
            await prepare();
            const before = await byShard();
            await assert.rejects(sync(unique(), { drop: true }), { name: "DuplicateKeyError" });
            assert.deepEqual(await byShard(), before);
          }
        });
      } else {
        it("waits for the new index before it drops another process's stand-in", async () => {
          await sync(loose());
          await test.failCommand(["dropIndexes"], { errorCode: 91 }, { skip: 1 });
          await assert.rejects(sync(strict(), { drop: true }), { name: "ConnectionError" });
          await test.failCommand(["createIndexes"], { errorCode: 67 });
          await assert.rejects(sync(strict(), { drop: true }), { code: 67 });
          assert.equal((await names()).length, 3);
          await sync(strict(), { drop: true });
          assert.deepEqual(await names(), ["_id_", "email_1"]);
        });

        it("keeps values unique if it is cut off after the drop, and finishes the next time", async () => {
          await sync(loose());
          await rows().insertOne({ email: "ada" });
          await test.failCommand(["createIndexes"], { errorCode: 91 }, { skip: 1 });
          await assert.rejects(sync(strict(), { drop: true }), { name: "ConnectionError" });
          await test.stopFailing();
          assert.ok(!(await names()).includes("email_1"));
          await assert.rejects(strict().create({ email: "ADA" }), { errors: { email: ["is already taken"] } });
          await sync(strict(), { drop: true });
          assert.deepEqual(await names(), ["_id_", "email_1"]);
        });
      }
    });

    it("gives a collection with a collation its text and 2d indexes", async () => {
      const Row = Model.define("rows", FIELDS, { collation: CASELESS, indexes: [{ title: "text" }, { place: "2d" }] });
      assert.equal((await sync(Row)).length, 3);
      assert.deepEqual(await sync(Row, { drop: true }), []);
      await Row.create({ title: "Gravy", shop: "Laval" });
      assert.equal(await Row.where({ shop: "LAVAL" }).search("gravy").count(), 1);
      await rows().dropIndexes();
      assert.equal(await connect().collection("rows").index({ title: "text" }), "title_text");
      const [keys, options, message] = [{ title: "text" } as const, { collation: CASELESS }, /cannot have a collation/];
      await assert.rejects(sync(indexed([keys, options])), { name: "ConfigError", message });
      await assert.rejects(connect().collection("rows").index(keys, options), { name: "QueryError", message });
    });

    it("warns of a field called language beside a text index, and the error says why", async () => {
      const collection = `books ${where}`;
      const fields = {
        title: String,
        language: String,
        blurb: { text: String, language: String },
        by: { language: String },
      };
      const keys = { title: "text", "blurb.text": "text" };
      const Book = Model.define(collection, fields, { indexes: [keys] });
      await sync(Book, { dryRun: true });
      await sync(Book);
      const said = await warnings();
      assert.deepEqual(
        said.map((warning) => /^POUTINE_LANGUAGE_FIELD: .* the field "(.*?)".*language_override/.exec(warning)[1]),
        ["language", "blurb.language"],
      );
      const book = await Book.create({ title: "Gravy" });
      for (const write of [
        () => Book.create({ language: "en-US" }),
        () => Book.create([{}, { language: null }]),
        () => Book.update(book, { $set: { "blurb.language": "en-US" } }),
        () => Book.bulk([{ insertOne: { document: { language: "en-US" } } }]),
      ])
        await assert.rejects(write(), { name: "QueryError", message: /field "language".*language_override/ });

      const Freed = Model.define(collection, fields, { indexes: [[keys, { language_override: "text_language" }]] });
      await sync(Freed, { drop: true });
      await Freed.create(["en-US", "fr"].map((language) => ({ title: "running", language })));
      assert.equal(await Freed.find().search("runs").count(), 2);
      assert.deepEqual(await warnings(), []);
    });

    describe("of a time series", () => {
      const series = (more = {}, options = {}) =>
        Model.define("rows", FIELDS, { timeseries: { timeField: "at", metaField: "shop", ...more }, ...options });
      const expiry = async () =>
        (await test.native.listCollections({ name: "rows" }).next()).options.expireAfterSeconds;

      it("sets, changes and ends its expiry", async () => {
        const options = needs.cluster ? { shardKey: { shop: 1 } } : {};
        await sync(series({}, options));
        for (const expireAfterSeconds of [3600, 0, undefined]) {
          const Row = series({ expireAfterSeconds }, options);
          const before = await expiry();
          const plan = await connect().sync([Row], { dryRun: true });
          assert.equal(await expiry(), before);
          const value = expireAfterSeconds ?? "off";
          const description = `rows: set expireAfterSeconds to ${value}`;
          assert.deepEqual(plan, [
            { action: "createIndex", collection: "rows", description, expireAfterSeconds: value },
          ]);
          assert.deepEqual(await connect().sync([Row]), plan);
          assert.equal(await expiry(), expireAfterSeconds);
          assert.deepEqual(await sync(Row), []);
        }
      });

      it("names the command for a change that cannot be undone", async () => {
        await sync(series({ granularity: "minutes" }));
        await assert.rejects(sync(series({ granularity: "hours" })), { name: "ConfigError", message: /collMod/ });
        await assert.rejects(sync(series({ granularity: "seconds" })), {
          name: "ConfigError",
          message: /copy the rows/,
        });
        const capped = (size) => Model.define("lines", FIELDS, { capped: { size } });
        await sync(capped(5000));
        await assert.rejects(sync(capped(50_000)), { name: "ConfigError", message: /collMod and cappedSize/ });
      });

      it("lets its metaField be updated under timestamps", async () => {
        const Row = series({}, { timestamps: true });
        await sync(Row);
        const { updated_at } = await Row.create({ at: new Date(), shop: "a" });
        await Row.updateAll({ shop: "a" }, { $set: { shop: "b" } });
        await Row.bulk([{ updateMany: { filter: { shop: "b" }, update: { $set: { shop: "c" } } } }]);
        await connect()
          .collection("rows")
          .updateAll({ shop: "c" }, { $set: { shop: "d" } });
        const row = await Row.one({ shop: "d" });
        assert.deepEqual([row.created_at, row.updated_at], [updated_at, updated_at]);
      });
    });
  });
}
