import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { inspect } from "node:util";
import { compileFunction, runInNewContext } from "node:vm";
import * as poutine from "../../lib";
import { configure, connect, ObjectId } from "../../lib";
import { freePort, useDatabase } from "../support";
import { failure, ids, range, rejectsQuery, seed, stored, throwsQuery } from "./helpers";

const HEX = "65a1b2c3d4e5f60718293a4b";
const MB = 1024 * 1024;
const nested = (levels) => range(levels).reduce((inner) => ({ a: inner }), 1);

/** The driver's BSON, loaded a second time, as it is when a program has two drivers. */
function anotherBson(majorVersion) {
  const load = createRequire(require.resolve("mongodb"));
  const source = readFileSync(load.resolve("bson"), "utf8");
  const declaration = /(?<=const BSON_MAJOR_VERSION = )\d+/;
  assert.match(source, declaration);
  const copy = {};
  compileFunction(
    source.replace(declaration, (own) => majorVersion ?? own),
    ["exports", "require"],
  )(copy, load);
  return copy;
}

describe("limits", () => {
  const test = useDatabase();

  it("allow 100 levels of nesting", async () => {
    const posts = connect().collection("posts");
    await posts.insert({ _id: 1, deep: nested(100) });
    assert.deepEqual(await posts.one({ deep: nested(100) }), { _id: 1, deep: nested(100) });
  });

  const cycle = { list: [] };
  cycle.list.push(cycle);
  for (const [what, deep] of [
    ["101 levels", nested(101)],
    ["100,000 levels", nested(100_000)],
    ["a cycle", cycle],
  ]) {
    it(`refuse ${what}, wherever a value is taken`, async () => {
      const posts = connect().collection("posts");
      const message = /more than 100 levels deep, or refers to itself/;
      for (const call of ["where", "whereEqual"]) throwsQuery(() => posts[call]({ deep }), message);
      throwsQuery(() => posts.options({ comment: { deep } }), message);
      const calls = [
        posts.byId(deep),
        posts.insert({ deep }),
        posts.save({ _id: 1, deep }),
        posts.update(1, { $set: { deep } }),
        posts.aggregate([{ $match: deep }]),
        posts.bulk([{ insertOne: { document: { deep } } }]),
        connect().command({ ping: 1, deep }),
      ];
      await Promise.all(calls.map((call) => rejectsQuery(call, message)));
    });
  }

  for (const size of [16 * MB + 100, 16.5 * MB, 20 * MB]) {
    it(`refuse ${size} bytes in a document, a change or a filter, and go on working`, async () => {
      const posts = await seed(test, [{ _id: 1 }]);
      const text = "x".repeat(size);
      // From 8.0 a command may be further over the limit of a document.
      const { versionArray } = await test.native.command({ buildInfo: 1 });
      const slack = versionArray[0] < 8 ? 20_000 : MB;
      const routes = [
        () => posts.insert({ text }),
        () => posts.save({ _id: 1, text }),
        () => posts.update(1, { $set: { text } }),
        () => posts.upsert(2, { $set: { text } }),
        () => posts.modify(1, { $set: { text } }),
        () => posts.bulk([{ insertOne: { document: { text } } }]),
        () => posts.all({ text, more: "x".repeat(slack) }),
      ];
      for (const route of routes) {
        const error = await failure(route());
        assert.match(`${error.code} ${error.message}`, /^QUERY .*16 MB/, `${route}: ${error.code} ${error}`);
      }
      assert.deepEqual(await posts.all(), [{ _id: 1 }]);
    });
  }

  it("store the rest of an unordered insert that has one row too large", async () => {
    const rows = [{ _id: 1 }, { _id: 2, text: "x".repeat(17 * MB) }, { _id: 3 }];
    const error = await failure(connect().insert("posts", rows, { ordered: false }));
    assert.deepEqual([error.code, ids(error.stored), ids(await stored(test))], ["QUERY", [1, 3], [1, 3]]);
  });
});

describe("keys that JavaScript treats specially", () => {
  const test = useDatabase();
  const text = '{"__proto__":{"admin":true},"constructor":{"prototype":{"admin":true}},"toString":1}';

  afterEach(() => assert.equal({}.admin, undefined));

  it("stay data in documents, filters, changes and field names", async () => {
    const posts = await seed(test, [{ _id: 0 }]);
    await posts.insert(JSON.parse(text));
    const mine = posts.where({ _id: { $exists: true } }).whereEqual(JSON.parse(text));
    assert.equal(JSON.stringify(await mine.omit("_id").all()), `[${text}]`);
    assert.equal(await posts.count(JSON.parse('{"__proto__":{"admin":false}}')), 0);
    assert.deepEqual(await posts.desc("__proto__.admin").fields("__proto__").map("__proto__.admin"), [true, undefined]);
    await posts.update(0, JSON.parse('{"$set":{"__proto__":5}}'));
    assert.equal(JSON.stringify(await posts.one(0)), '{"_id":0,"__proto__":5}');
  });

  it("stay data when an upsert copies them from its filter", async () => {
    await connect().upsert(
      "posts",
      { _id: 1, "__proto__.admin": true, "constructor.prototype.admin": true },
      { toString: 1 },
    );
    assert.deepEqual(await stored(test), [{ _id: 1, ...JSON.parse(text) }]);
  });

  it("are unknown as options, and cannot pass an object off as a BSON value", async () => {
    const posts = connect().collection("posts");
    throwsQuery(() => posts.options(JSON.parse(text)), /no option "__proto__"/);
    throwsQuery(() => posts.where({ _bsontype: "ObjectId", id: HEX }), /_bsontype/);
    await rejectsQuery(posts.insert({ "a\0b": 1 }), /cannot store the key/);
  });
});

describe("values from elsewhere", () => {
  const test = useDatabase();
  const samples = (bson) => ({
    id: new bson.ObjectId(HEX),
    long: bson.Long.fromString("9007199254740993"),
    double: new bson.Double(1),
    int: new bson.Int32(1),
    decimal: bson.Decimal128.fromString("1.10"),
    uuid: new bson.UUID("1".repeat(32)),
    binary: new bson.Binary(Buffer.from("a"), 128),
    stamp: new bson.Timestamp({ t: 1, i: 2 }),
    pattern: new bson.BSONRegExp("a", "x"),
    ref: new bson.DBRef("users", new bson.ObjectId(HEX)),
    code: new bson.Code("n", { n: new bson.Int32(1) }),
    ends: [new bson.MinKey(), new bson.MaxKey()],
  });

  for (const [which, version] of [
    ["the same", undefined],
    ["another", "5"],
  ]) {
    it(`are recognised from a second copy of BSON, of ${which} major version`, async () => {
      const bson = anotherBson(version);
      assert.notEqual(bson.ObjectId, ObjectId);
      const posts = await seed(test, [{ _id: 1, ...samples(poutine) }]);
      await posts.insert({ _id: new bson.ObjectId(HEX), ...samples(bson) });
      const exactly = { projection: { _id: 0 }, promoteValues: false, bsonRegExp: true };
      const [ours, theirs] = await test.native.collection("posts").find({}, exactly).toArray();
      assert.deepEqual(theirs, ours);
      const id = new bson.ObjectId(HEX);
      for (const row of await Promise.all([posts.one(id), posts.byId(id), posts.one([id]), posts.one({ _id: id })]))
        assert.deepEqual(row._id, new ObjectId(HEX));
    });
  }

  it("are refused from a BSON that is too old to convert", () => {
    class ObjectID {
      _bsontype = "ObjectID";
    }
    throwsQuery(() => connect().find("posts", new ObjectID()), /too old.*Poutine exports/);
  });

  it("are recognised from another realm, as under Jest", async () => {
    const posts = connect().collection("posts");
    await posts.insert(runInNewContext("({ _id: 1, at: new Date(5), tags: ['ab'] })"));
    assert.equal(await posts.count(runInNewContext("({ at: { $gte: new Date(5) }, tags: /^a/ })")), 1);
  });
});

describe("a password", () => {
  useDatabase();
  const shown = (value) => inspect(value, { depth: 20, showHidden: true });

  for (const [where, settings] of [
    ["a setting", (port) => ({ port, user: "app", password: "hunter2" })],
    ["a URI", (port) => ({ uri: `mongodb://app:hunter2@127.0.0.1:${port}/shop` })],
  ]) {
    it(`in ${where} shows in no handle, scope, cursor or error`, async () => {
      configure("private", { ...settings(await freePort()), connectTimeout: 100 });
      const db = connect("private");
      const scope = db.collection("posts").where({ a: 1 });
      const cursor = scope.cursor();
      const error = await failure(cursor.next());
      assert.equal(error.code, "CONNECTION");
      for (const value of [
        db,
        db.collection("posts"),
        scope,
        cursor,
        scope.stream(),
        scope[Symbol.asyncIterator](),
        error,
      ])
        assert.doesNotMatch(shown(value) + JSON.stringify(value), /hunter2/);
    });
  }
});
