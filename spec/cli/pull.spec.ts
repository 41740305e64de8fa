import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Decimal128, Double, Long, ObjectId, Timestamp, UUID } from "mongodb";
import { readAirports, readFlights } from "../../examples/support/aviation";
import { connect } from "../../lib";
import { pullModels } from "../../lib/cli/pull";
import { Tally } from "../../lib/cli/pull/tally";
import { folderWith, ROOT, START_TIMEOUT, useDatabase } from "../support";
import { assertCompiles, load, poutine, summaryOf } from "./generated";

/** Pulls, loads the result, and checks that it declares exactly the indexes that there are. */
async function pulled(test, size = 1000) {
  const generated = await pullModels(test.native, size);
  const models = await load(generated.files);
  assert.deepEqual(await connect().sync(Object.values(models), { dryRun: true, drop: true }), []);
  return { files: generated.files, models, summary: summaryOf(generated) };
}

describe("poutine pull", function () {
  this.timeout(START_TIMEOUT);
  const test = useDatabase();
  const rows = (name) => test.native.collection(name);
  const written = {};
  const keep = (folder, files) => {
    for (const [name, text] of Object.entries(files)) written[`${folder}/${name}`] = text;
  };

  // Once for all the tests, since the compiler is slow to start.
  after(() => assertCompiles(written));

  it("leaves out what an audit and the jobs keep", async () => {
    await connect()
      .collection("pages")
      .versioned({ by: () => "ada" })
      .insert({ title: "Home" });
    await rows("_jobs").insertOne({ queue: "mail" });
    const { models, summary } = await pulled(test);
    assert.deepEqual(Object.keys(models), ["Page"]);
    assert.match(String(summary), /add the option audit/);
    assert.equal((await models.Page.create({ title: "About" })).title, "About");
  });

  it("writes types, shapes, indexes and relations as a person would", async () => {
    const [ann, bo, post] = [new ObjectId(), new ObjectId(), new ObjectId()];
    await rows("users").insertMany([
      { _id: ann, email: "ann@example.com", nick: "", address: { city: "Laval", type: "flat" }, best_post_id: post },
      { _id: bo, email: "bo@example.com", nick: "bo", age: 3 },
    ]);
    await rows("posts").insertMany([
      { _id: post, author: ann, readerIds: [ann, bo], lines: [{ by: bo, n: Long.fromInt(1) }], lost: new ObjectId() },
      { author: bo, price: new Decimal128("1.5"), weight: new Double(2), key: new UUID(), at: new Date(), save: true },
    ]);
    await rows("users").createIndexes([
      { key: { email: 1 }, unique: true },
      { key: { age: 1 }, unique: true },
      { key: { nick: "text", email: "text" }, weights: { nick: 3 } },
    ]);
    await rows("posts").createIndexes([
      { key: { author: 1 } },
      { key: { at: 1 }, expireAfterSeconds: 1e9, partialFilterExpression: { save: true }, name: "old" },
    ]);

    const { files, models } = await pulled(test);
    keep("plain", files);
    assert.equal(
      files["user.ts"],
      `import { belongsTo, Model, ObjectId } from "poutine";
import { Post } from "./post.js";

export class User extends Model.define(
  "users",
  {
    email: { type: String, required: true, unique: true },
    nick: String,
    address: { type: { city: { type: String, required: true }, type: { type: String, required: true } } },
    best_post_id: ObjectId,
    age: Number,
  },
  {
    indexes: [
      { keys: { age: 1 }, unique: true },
      { keys: { nick: "text", email: "text" }, weights: { nick: 3 } },
    ],
  },
) {
  get bestPost() {
    return belongsTo(this, Post, "best_post_id");
  }
}
`,
    );
    assert.match(files["post.ts"], /n: \{ type: BigInt,[^]*price: Decimal128,\s+weight: Double,\s+key: UUID,/);
    assert.match(files["post.ts"], /saveField: \{ type: Boolean, as: "save" \}/);
    assert.doesNotMatch(files["post.ts"], /belongsTo.*lost/);
    const first = await models.Post.include("authorUser", "readers", "linesBy").byId(post);
    assert.deepEqual(
      [first.authorUser.loaded.nick, first.readers.loaded.length, first.linesBy.loaded[0].age],
      ["", 2, 3],
    );
  });

  it("takes the films, with their nulls and mixed types, and joins flights to airports", async () => {
    const films = readFileSync(join(ROOT, "node_modules/vega-datasets/data/movies.json"), "utf8");
    await rows("films").insertMany(JSON.parse(films));
    await rows("airports").insertMany(readAirports());
    await rows("flights").insertMany(readFlights());

    const { files, models, summary } = await pulled(test, 4000);
    keep("vega", files);
    assert.match(summary, /^Film\.Title: Has mixed types \(3191 String, 9 Int32\)/);
    assert.match(files["film.ts"], /null in \d+ of 3201 sampled\.\n {2}"IMDB Rating": Number,/);
    for (const film of await models.Film.all()) assert.deepEqual(await film.validate(), {});
    const flight = await models.Flight.include("originAirport", "destinationAirport").first();
    assert.equal(flight.originAirport.loaded._id, flight.origin);
  });

  it("keeps views, time series, caps and collations, and says what it leaves", async () => {
    const create = (name, options) => test.native.createCollection(name, options);
    await create("readings", { timeseries: { timeField: "at", metaField: "sensor" }, expireAfterSeconds: 1e9 });
    await create("logs", { capped: true, size: 5000, max: 10, validator: { text: { $type: "string" } } });
    await create("words", { collation: { locale: "fr", strength: 1 } });
    await rows("words").createIndexes([{ key: { a: 1 } }, { key: { b: 1 }, collation: { locale: "simple" } }]);
    await rows("words").createIndex({ c: "text" }, { collation: { locale: "simple" } });
    await rows("words").createIndex(new Map([["z", 1] as const, ["2024", -1] as const]));
    await rows("readings").insertOne({ at: new Date(), celsius: 180 });
    const $match = {
      at: { $gt: new Date(0) },
      a: { $nin: [/^a\/b/i, new ObjectId(), new UUID(), new Decimal128("1")] },
    };
    await create("recent", { viewOn: "readings", pipeline: [{ $match }] });
    await create("broken", { viewOn: "readings", pipeline: [{ $set: { n: { $toInt: "$at" } } }] });
    await Promise.all(["words.vermongo", "_migrations"].map((name) => create(name, {})));

    const { files, models, summary } = await pulled(test);
    keep("special", files);
    assert.deepEqual(Object.keys(models).sort(), ["Broken", "Log", "Reading", "Recent", "Word"]);
    assert.equal((await models.Recent.one()).celsius, 180);
    for (const line of [/Broken: The rows could not/, /Log: .*"validator"/, /"words.vermongo": /, /"_migrations": /])
      assert.match(summary, line);
  });

  it("keeps odd names as text", async () => {
    const names = ["Maps", "maps", "index", "con", "a/b\\c", '"; throw 1; //\n', "日本", "2024", "__proto__"];
    const keys = ['a"b', "a\nb", "a\u2028b", "*/", "`${a}`", "constructor", "then", "type", "id", "_", "required"];
    const row = Object.fromEntries(keys.map((key) => [key, key]));
    const unfit = JSON.parse(`{ "__proto__": 1, "a.b": 1, "": 1, "x.${" @ts-expect-error".repeat(20)}": 1 }`);
    for (const name of names) await rows(name).insertOne({ a: 1 });
    await rows("odd").insertOne({ ...row, ...unfit, inner: row, unfit, stamp: new Timestamp({ t: 1, i: 1 }) });
    await rows("odd").createIndex({ 'a"b': 1, then: 1 }, { name: "*/\n", partialFilterExpression: { type: '"\n' } });

    const { files, models, summary } = await pulled(test);
    keep("odd", files);
    const fileNames = Object.keys(files);
    assert.ok(fileNames.length === names.length + 2 && fileNames.every((name) => /^[a-z\d-]+\.ts$/.test(name)));
    const collections = Object.values(models).map((model) => model.collection_name);
    assert.deepEqual(collections.sort(), [...names, "odd"].sort());
    const odd = await models.Odd.one();
    assert.deepEqual([odd["a\nb"], odd.constructorField, odd.inner.type], ["a\nb", "constructor", "type"]);
    assert.match(summary, /Odd: No field can have the key "__proto__"/);
    assert.match(summary, /Odd.stamp: Holds the BSON type Timestamp/);
  });

  it("keeps a tally of a limited size, whatever the rows hold", () => {
    const tally = new Tally();
    const size = ({ keys, ids }: Tally) => [...keys.values()].reduce((sum, one) => sum + size(one), 1 + ids.size);
    const add = (from) => {
      for (let n = from; n < from + 3000; n++) tally.add({ [`k${n}`]: 1, text: `t${n}`, by: { [`k${n}`]: 1 } }, "");
      return size(tally);
    };
    assert.equal(add(0), add(3000));
  });

  it("runs as a command, changes nothing, and overwrites only with --force", async () => {
    const cwd = folderWith();
    const run = (line) => poutine(line, cwd, { MONGODB_URI: test.uri });
    assert.match((await run("pull --out m")).stderr, /has no collection/);
    assert.match((await run("pull --out m --sample 0")).stderr, /--sample takes a number/);
    assert.equal(existsSync(join(cwd, "m")), false);

    await rows("posts").insertMany([{ a: 1 }, { a: "1" }]);
    assert.match((await run("pull --out m")).stdout, /^Wrote 1 model[^]*Post\.a: Has mixed types/);
    assert.equal((await run("sync --models m --check")).code, 0);
    writeFileSync(join(cwd, "m/post.ts"), "edited");
    const refused = await run("pull --out m");
    assert.deepEqual([refused.code, readFileSync(join(cwd, "m/post.ts"), "utf8")], [1, "edited"]);
    assert.match(refused.stderr, /--force/);
    assert.deepEqual(JSON.parse((await run("pull --out m --force --sample 1 --json")).stdout).notes, []);
    assert.deepEqual(readdirSync(join(cwd, "m")), ["index.ts", "post.ts"]);
    assert.equal((await test.native.listCollections().toArray()).length, 1);
  });
});

describe("poutine pull, through a router", function () {
  this.timeout(START_TIMEOUT);
  const test = useDatabase({ cluster: true });

  it("declares shard keys", async () => {
    const shard = (name, more) => test.client.db("admin").command({ shardCollection: `${test.name}.${name}`, ...more });
    await shard("orders", { key: { shop: "hashed" } });
    await shard("readings", { key: { sensor: 1 }, timeseries: { timeField: "at", metaField: "sensor" } });
    await test.native.collection("orders").insertMany([..."abcdef"].map((shop) => ({ shop })));
    await test.native.collection("readings").insertOne({ at: new Date(), sensor: "a" });
    const { files } = await pulled(test, 3);
    assert.match(files["order.ts"], /shardKey: \{ shop: "hashed" \}/);
    assert.match(files["reading.ts"], /shardKey: \{ sensor: 1 \}/);
  });
});
