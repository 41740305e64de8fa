import assert from "node:assert/strict";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { storedIn } from "./helpers";

const [OLD, OLDER, OWN] = ["2002-01-01", "2001-01-01", "1999-01-01"].map((day) => new Date(day));

describe("timestamps", () => {
  const test = useDatabase();
  const posts = () => connect().collection("posts").timestamps();
  let since: number;

  /** The one stored row, with the times of this test spelt "now". */
  async function row(name = "posts") {
    const [{ _id, ...fields }, ...others] = await storedIn(test, name);
    assert.deepEqual(others, []);
    const named = (value) => (value instanceof Date && +value >= since && +value <= Date.now() ? "now" : value);
    return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, named(value)]));
  }

  const seed = () => posts().insert({ _id: 1, created_at: OLDER, updated_at: OLD });

  beforeEach(() => (since = Date.now()));

  it("are one moment on a new row, and stay off the caller's document", async () => {
    const post = await posts().insert({});
    const { created_at, updated_at } = await posts().one();
    assert.deepEqual(created_at, updated_at);
    assert.deepEqual(Object.keys(post), ["_id"]);
  });

  for (const [where, write] of Object.entries({
    "an insert": () => posts().insert({ created_at: OWN }),
    "an upsert's $set": () => posts().upsert(1, { $set: { created_at: OWN } }),
    "an upsert's $setOnInsert": () => posts().upsert(1, { $setOnInsert: { created_at: OWN } }),
    "an upsert's $min": () => posts().upsert(1, { $min: { created_at: OWN } }),
    "an upsert's filter": () => posts().upsert({ created_at: OWN }, { $unset: { n: 1 } }),
    "the filter of a document's upsert": () => posts().upsert({ created_at: OWN }, { _id: 1 }),
    "an upsert's pipeline": () => posts().upsert(1, [{ $set: { created_at: OWN } }]),
    "an upsert's document": () => posts().upsert(1, { created_at: OWN }),
    "a replacement": () => seed().then(() => posts().replace(1, { created_at: OWN })),
  })) {
    it(`give way to the caller's created_at in ${where}`, async () => {
      await write();
      assert.deepEqual(await row(), { created_at: OWN, updated_at: "now" });
    });
  }

  for (const [where, change] of Object.entries({
    $set: { $set: { updated_at: OWN } },
    "a pipeline": [{ $set: { updated_at: OWN } }],
    "a replacement": { updated_at: OWN },
  })) {
    it(`give way to the caller's updated_at in ${where}`, async () => {
      await seed();
      await posts().update(1, change);
      assert.deepEqual(await row(), { created_at: OLDER, updated_at: OWN });
    });
  }

  it("do not conflict with other operators on their fields", async () => {
    await seed();
    await posts().update(1, { $currentDate: { updated_at: true } });
    await posts().upsert(1, { $rename: { created_at: "born" }, $unset: { updated_at: 1 } });
    assert.deepEqual(await row(), { born: OLDER });
  });

  it("move on when a loaded document is edited and saved", async () => {
    await seed();
    await posts().save({ ...(await posts().one()), n: 1 });
    assert.deepEqual(await row(), { created_at: OLDER, updated_at: "now", n: 1 });
  });

  it("keep created_at when an upsert finds its row", async () => {
    await seed();
    for (const change of [{ $set: { n: 1 } }, [{ $set: { n: 1 } }], { n: 1 }]) {
      await posts().upsert(1, change);
      assert.deepEqual(await row(), { created_at: OLDER, updated_at: "now", n: 1 });
    }
  });

  it("invent no created_at when an older row is updated or replaced", async () => {
    await test.native.collection("posts").insertOne({ n: 0 });
    for (const change of [{ $set: { n: 1 } }, [{ $set: { n: 1 } }], { n: 1 }]) {
      await posts().update({}, change);
      assert.deepEqual(await row(), { updated_at: "now", n: 1 });
    }
  });

  it("give an older row a created_at when a pipeline or a document is upserted over it", async () => {
    for (const change of [[{ $set: { n: 1 } }], { n: 1 }]) {
      await test.native.collection("posts").replaceOne({}, { n: 0 }, { upsert: true });
      await posts().upsert({ n: 0 }, change);
      assert.deepEqual(await row(), { created_at: "now", updated_at: "now", n: 1 });
    }
  });

  it("keep a replacement's text as text", async () => {
    await seed();
    const text = { price: "$created_at", list: ["$$ROOT"], empty: {}, one: 1 };
    await posts().replace(1, text);
    assert.deepEqual(await row(), { ...text, created_at: OLDER, updated_at: "now" });
  });

  it("take other names, or none, and the last declaration holds", async () => {
    for (const [name, options, fields] of [
      ["renamed", { created: "born", updated: undefined }, { born: "now", updated_at: "now" }],
      ["made", { updated: false }, { created_at: "now" }],
      ["changed", { created: false }, { updated_at: "now" }],
      ["same", { created: "at", updated: "at" }, { at: "now" }],
    ] as const) {
      const collection = connect().collection(name).timestamps().timestamps(options);
      await collection.upsert(1, { $set: { n: 1 } });
      await collection.replace(1, { n: 2 });
      assert.deepEqual(await row(name), { n: 2, ...fields });
    }
  });

  it("refuse a bad option at once", () => {
    for (const created of ["", "a.b", "$a", "_id", "_version", "__proto__", true])
      assert.throws(() => posts().timestamps({ created } as never), /"created".*top-level field/);
    assert.throws(() => posts().timestamps({ createdAt: "a" } as never), /no option "createdAt"/);
  });
});
