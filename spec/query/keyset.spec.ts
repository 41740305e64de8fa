import assert from "node:assert/strict";
import fc from "fast-check";
import { Binary, BSONRegExp, BSONSymbol, Code, connect, DBRef, Decimal128, Double, Long } from "../../lib";
import { MaxKey, MinKey, ObjectId, Timestamp, UUID } from "../../lib";
import { rejectsQuery, scrollThrough } from "../database/helpers";
import { useDatabase } from "../support";

const MISSING = undefined;
const decimal = Decimal128.fromString;
const objectId = (digit) => new ObjectId(digit.repeat(24));

/** Every type that can be a sort key, with its extremes, and with values that are equal across types. */
const KEYS = [
  ...[MISSING, null, new MinKey(), new MaxKey(), true, false],
  ...[NaN, decimal("NaN"), -Infinity, Infinity, -0, 0, 1, new Double(1), Long.ONE, decimal("1.0"), 0.1, decimal("0.1")],
  ...[2 ** 53, Long.fromString("9007199254740993"), Long.MAX_VALUE],
  ...["", "a", "B", "é", "$a", new BSONSymbol("a"), {}, { x: 1 }, { x: null }, { x: "a", y: 1 }, { y: [1] }],
  ...[{ x: 1, y: 2 }, { 2024: 1 }, { x: /a/m }, new DBRef("users", objectId("1"))],
  ...[Buffer.from(""), Buffer.from("b"), new Binary(Buffer.from("a"), 128), new UUID("0".repeat(32))],
  ...[objectId("0"), objectId("f"), new Date(-1), new Date(0), new Date(1e12), Long.MIN_VALUE],
  ...[
    new Timestamp({ t: 1, i: 1 }),
    new Timestamp({ t: 2, i: 0 }),
    /a/,
    /a/i,
    new BSONRegExp("b", "sx"),
    new Code("1"),
  ],
];
const IDS = [
  new MinKey(),
  null,
  NaN,
  1,
  2.5,
  "a",
  "b",
  { n: 1 },
  { n: 2 },
  objectId("1"),
  true,
  new Date(5),
  new MaxKey(),
];

describe("scrolling over null, missing and mixed-type keys", () => {
  const test = useDatabase();

  async function store(rows) {
    const native = test.native.collection("rows");
    await native.deleteMany();
    const numbered = rows.map((row, n) => ({ _id: n < IDS.length ? IDS[n] : n, n, ...row }));
    // The driver would replace the null id with one of its own.
    await native.insertMany(numbered, { ignoreUndefined: true, forceServerObjectId: true });
    return native;
  }

  async function check(native, sort, size, shape = (scope) => scope) {
    const expected = await native
      .find()
      .sort([...sort, ["_id", sort.at(-1)[1]]])
      .toArray();
    const pages = await scrollThrough(shape(connect().collection("rows").sort(sort)), size);
    assert.deepEqual(
      pages.flat().map(({ n }) => n),
      expected.map(({ n }) => n),
    );
  }

  it("refuses a key that JavaScript cannot hold as it is stored", async () => {
    const native = await store([
      {
        a: {
          x: new Map([
            ["y", 1],
            ["2024", 2],
          ]),
        },
      },
    ]);
    await native.updateOne({}, [{ $set: { b: { $toDate: Long.MAX_VALUE } } }]);
    await rejectsQuery(connect().collection("rows").asc("a").scroll(), /"a".*a number among their keys/);
    await rejectsQuery(connect().collection("rows").asc("b").scroll(), /"b".*beyond JavaScript's range/);
  });

  it("gets past a MinKey or MaxKey when an index has another field before that key", async () => {
    const native = await store(IDS.map(() => ({ a: 1 })));
    await native.createIndex({ a: 1, b: 1, _id: 1 });
    for (const direction of [1, -1]) await check(native, [["a", direction]], 1);
  });

  for (const [which, shape] of [
    ["all rows", (scope) => scope],
    ["the branches of an $or", (scope) => scope.where({ $or: [0, 1].map((org) => ({ org, n: { $gte: -org } })) })],
    ["rows of several index ranges", (scope) => scope.where({ org: { $in: [0, 1] } })],
  ]) {
    it(`takes null and missing for one value, over ${which}`, async () => {
      const gaps = [MISSING, null, null, MISSING, 1];
      const rows = gaps.flatMap((a) => gaps.map((b) => ({ a, b })));
      const native = await store(rows.map((row, n) => ({ ...row, org: n % 2 })));
      for (const keys of [
        { a: 1, _id: 1 },
        { a: 1, b: 1, _id: 1 },
      ])
        await native.createIndex(which === "all rows" ? keys : { org: 1, ...keys });
      for (const paths of [["a"], ["a", "b"]])
        for (const direction of [1, -1])
          for (const size of [1, 3])
            await check(
              native,
              paths.map((path) => [path, direction]),
              size,
              shape,
            );
    });
  }

  for (const indexed of [false, true]) {
    const how = indexed ? "with an index" : "with no index";

    it(`goes on from every kind of key, ${how}`, async () => {
      const native = await store([...KEYS, ...KEYS].map((a) => ({ a })));
      if (indexed) await native.createIndex({ a: 1, _id: 1 });
      for (const direction of [1, -1]) await check(native, [["a", direction]], 1);
    });

    it(`visits each row once, in the server's order, for random rows and sorts, ${how}`, async () => {
      if (indexed) await test.native.collection("rows").createIndex({ a: 1, b: 1, _id: 1 });
      // Few values in each run, so that rows tie.
      const rows = fc.array(fc.constantFrom(...KEYS), { minLength: 1, maxLength: 5 }).chain((values) => {
        const key = fc.constantFrom(MISSING, null, ...values);
        return fc.array(fc.record({ a: key, b: key }, { noNullPrototype: true }), { minLength: 4, maxLength: 16 });
      });
      const pair = fc.tuple(fc.constantFrom("a", "b", "a.x"), fc.constantFrom(1, -1));
      const sorts = fc.uniqueArray(pair, { minLength: 1, maxLength: 2, selector: ([path]) => path[0] });
      const shapes = fc.constantFrom(
        (scope) => scope,
        (scope) => scope.fields("n"),
        (scope) => scope.omit("a", "_id"),
      );
      const property = fc.asyncProperty(rows, sorts, fc.integer({ min: 1, max: 4 }), shapes, async (rows, ...rest) =>
        check(await store(rows), ...rest),
      );
      await fc.assert(property, { seed: indexed ? 11 : 12, numRuns: 150 });
    });
  }
});
