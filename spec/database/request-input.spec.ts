// Tries each call that the docs offer for request input with what a parsed body can hold.
import assert from "node:assert/strict";
import { inspect } from "node:util";
import { BSON } from "mongodb";
import { connect, Model, PoutineError } from "../../lib";
import { load } from "../model/yaml/helpers";
import { useDatabase } from "../support";

const CODE = { $function: { body: "function () { return 'ran'; }", args: [], lang: "js" } };
const BODIES: unknown[] = [
  ...["$secret", "$$ROOT", "$natural", "a.$", "a.$[]", "a..b", "a.$id", "", ".", "\0", "a\0b", "\ud800", ".*"],
  ...["__proto__", "constructor", "_bsontype", "data._bsontype", "toBSON", "_id", "-1", "1e3", "9".repeat(30)],
  ...[null, true, -1, 0.5, 1e300, 2 ** 53 - 1, [], {}, [[]], [null], ["$secret"], [{ $ne: null }], ["data", "data.a"]],
  ...[{ $ne: null }, { $regex: "" }, { $in: [1, 2] }, { $where: "true" }, { a: 1, $ne: null }, { a: { $ne: null } }],
  ...[CODE, { x: CODE }, [{ x: CODE }], { $ref: "a", $id: { $ne: null } }, { $ref: 1 }, { "a\0": 1 }, { "a.b": 1 }],
  ...[{ _bsontype: "Code" }, { _bsontype: "ObjectId" }, [{ _bsontype: "Code" }], { a: { _bsontype: "MinKey" } }],
  ...[{ toBSON: 1 }, { toString: 1 }, { length: 1e9 }, JSON.parse('{ "__proto__": { "$ne": null } }')],
];

const FIELDS = { _id: Number, name: String, secret: String, data: Object, list: [Object], n: Number };
const ROWS = [1, 2].map((_id) => ({ _id, name: `row ${_id}`, secret: "hush", data: 5, list: [5], n: _id }));

/** No body equals a stored value, so each of these finds nothing. */
const COMPARING = {
  "whereEqual of a value": (rows, body) => rows.whereEqual({ secret: body }).all(),
  "whereEqual of a field of any type": (rows, body) => rows.whereEqual({ data: body }).all(),
  "whereEqual of an id": (rows, body) => rows.whereEqual({ _id: body }).all(),
  "whereEqual of a name": (rows, body) => rows.whereEqual({ [JSON.stringify(body).replace(/^"|"$/g, "")]: 7 }).all(),
  "whereEqual after a stage": (rows, body) => rows.group("data").whereEqual({ data: body }).all(),
  byId: async (rows, body) => [await rows.byId(body)].filter(Boolean),
  "byId beside another": async (rows, body) => {
    const [found, other] = await Promise.allSettled([rows.byId(body), rows.byId(1)]);
    assert.equal(other.status === "fulfilled" && other.value._id, 1);
    if (found.status === "rejected") throw found.reason;
    return [found.value].filter(Boolean);
  },
  "$literal in a variable": (rows, body) =>
    rows
      .options({ let: { given: { $literal: body } } })
      .where({ $expr: { $eq: ["$secret", "$$given"] } })
      .all(),
  "$literal in an expression": (rows, body) =>
    rows
      .compute({ same: { $eq: ["$secret", { $literal: body }] } })
      .where({ same: true })
      .all(),
  search: (rows, body) => rows.search(body).all(),
};

/** None of these may run the body, or read a field that it only refers to. */
const NAMING = {
  "group of an array": (rows, body) => rows.group([body]).all(),
  unwind: (rows, body) => rows.unwind(body).fields("name").all(),
  ...Object.fromEntries(
    ["sum", "avg", "min", "max", "distinct"].map((call) => [call, (rows, body) => rows[call](body)]),
  ),
  ...Object.fromEntries(
    ["fields", "omit", "asc", "desc", "limit", "skip"].flatMap((call) => [
      [call, (rows, body) => rows.omit("secret")[call](body).all()],
      [`${call} after a stage`, (rows, body) => rows.group(["name", "data"])[call](body).all()],
    ]),
  ),
  "slice's count": (rows, body) => rows.omit("secret").slice("list", body).all(),
  "distinct after a stage": (rows, body) => rows.group("name").distinct(body),
  ...Object.fromEntries(
    ["page", "perPage"].flatMap((option) => [
      [`paginate's ${option}`, (rows, body) => rows.fields("name").paginate({ [option]: body })],
      [`paginate's ${option} after a stage`, (rows, body) => rows.group("name").paginate({ [option]: body })],
    ]),
  ),
  "scroll's size": (rows, body) => rows.fields("name").scroll({ size: body }),
  "scroll's token": (rows, body) => rows.fields("name").scroll({ after: body }),
};

/** The bodies for which a call neither gives what `isRight`, nor is refused in our words. */
async function faultsOf(call: (body) => unknown, isRight: (result, body) => boolean, bodies = BODIES) {
  const faults = [];
  for (const body of bodies) {
    try {
      const result = await call(structuredClone(body));
      if (!isRight(result, body)) faults.push(`${JSON.stringify(body)} gives ${inspect(result)}`);
    } catch (error) {
      if (!(error instanceof PoutineError && ["QUERY", "VALIDATION"].includes(error.code)))
        faults.push(`${JSON.stringify(body)} throws ${String(error).slice(0, 130)}`);
    }
  }
  return faults;
}

describe("request input", () => {
  const test = useDatabase();
  const native = () => test.native.collection("rows");
  const define = () => Model.define("rows", FIELDS);
  const SOURCES = { "a collection": () => connect().collection("rows").find(), "a model": () => define().find() };
  beforeEach(() => native().insertMany(ROWS));

  for (const [source, scope] of Object.entries(SOURCES)) {
    it(`is only compared, on ${source}`, async () => {
      await native().createIndex({ name: "text" });
      const rows = scope();
      const faults = [];
      for (const [name, call] of Object.entries(COMPARING)) {
        const found = await faultsOf(
          (body) => call(rows, body),
          (result) => result.length === 0,
        );
        faults.push(...found.map((fault) => `${name}: ${fault}`));
      }
      assert.deepEqual(faults, []);
    });

    it(`is only a name or a number, on ${source}`, async () => {
      const rows = scope();
      const faults = [];
      for (const [name, call] of Object.entries(NAMING)) {
        const found = await faultsOf(
          (body) => call(rows, body),
          (result) => !/hush|ran/.test(JSON.stringify(result)),
        );
        faults.push(...found.map((fault) => `${name}: ${fault}`));
      }
      assert.deepEqual(faults, []);
    });

    it(`in a forged scroll token stays inside the scope, on ${source}`, async () => {
      const rows = scope().where({ _id: 1 }).asc("data");
      const { s } = BSON.deserialize(Buffer.from((await scope().asc("data").scroll({ size: 1 })).next, "base64url"));
      // BSON itself refuses to write these, so no token can be made of them this way.
      const forged = (body) => (/_bsontype|\\u0000":/.test(JSON.stringify(body)) ? 0 : body);
      const token = (body) => Buffer.from(BSON.serialize({ v: 1, s, k: [body, body], n: 0 })).toString("base64url");
      const faults = await faultsOf(
        (body) => rows.scroll({ after: token(forged(body)) }),
        ({ items }) => items.every(({ _id }) => _id === 1),
      );
      assert.deepEqual(faults, []);
    });
  }

  it("is only compared, wherever a scope of a model file has its parameter", async () => {
    const FILTERS = [
      "{ data: x }",
      "{ data: { $eq: x } }",
      "{ data: { $in: x } }",
      "{ data: { $in: [x] } }",
      "{ list: { $all: [x] } }",
      "{ list: { $elemMatch: x } }",
      "{ $nor: [{ data: { $not: x } }] }",
      "{ $expr: { $eq: [$secret, x] } }",
    ];
    const scopes = FILTERS.map((filter, place) => `  s${place}: { params: [x], ${filter.slice(2)}`);
    const keys = "keys:\n  data:\n  list: { type: array }\n  secret: { type: string }";
    const [Row] = Object.values(load({ "row.yml": `${keys}\nscopes:\n${scopes.join("\n")}\n` }));
    assert.equal(await Row.s0(5).count(), 2);
    const faults = [];
    for (const [place, filter] of FILTERS.entries()) {
      const found = await faultsOf(
        (body) => Row[`s${place}`](body).count(),
        (count) => count === 0,
      );
      faults.push(...found.map((fault) => `${filter}: ${fault}`));
    }
    assert.deepEqual(faults, []);
  });

  it("is stored as it is, or refused in our words, by each write of a model", async () => {
    const Row = define();
    const WRITES = {
      create: (values) => Row.create({ _id: 3, ...values }),
      update: async (values) => (await Row.byId(3)).update(values),
      save: (values) => Row.save({ _id: 3, ...values }),
      replace: (values) => Row.replace(3, values),
      $set: (values) => Row.update(3, { $set: values }),
    };
    const faults = [];
    for (const [name, write] of Object.entries(WRITES)) {
      for (const key of ["data", "list"]) {
        const found = await faultsOf(
          async (body) => {
            await native().deleteOne({ _id: 3 });
            if (name !== "create") await native().insertOne({ ...ROWS[0], _id: 3 });
            await write({ [key]: key === "list" ? [body] : body });
            return (await native().findOne({ _id: 3 }))[key];
          },
          (value, body) => JSON.stringify([value].flat(key === "list" ? 1 : 0)) === JSON.stringify([body]),
          BODIES.filter((body) => JSON.stringify(body).includes("{")),
        );
        faults.push(...found.map((fault) => `${name} of ${key}: ${fault}`));
      }
    }
    assert.deepEqual(faults, []);
  });

  it("with the key _bsontype is a QueryError over any value, and one that another program stored can be replaced", async () => {
    const Row = define();
    for (const data of [5, "a", new Date(), { a: 1 }, [1], new BSON.ObjectId()]) {
      await native().updateOne({ _id: 1 }, { $set: { data } });
      await assert.rejects((await Row.byId(1)).update({ data: { _bsontype: "Code" } }), {
        name: "QueryError",
        message: /cannot store the key "_bsontype"/,
      });
    }
    await native().updateOne({ _id: 1 }, [{ $set: { data: { $arrayToObject: [[["_bsontype", "Code"]]] } } }]);
    await (await Row.byId(1)).update({ data: 6 });
    assert.equal((await native().findOne({ _id: 1 })).data, 6);
  });
});
