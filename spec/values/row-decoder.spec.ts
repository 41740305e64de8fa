import assert from "node:assert/strict";
import fc from "fast-check";
import * as mongodb from "mongodb";
import { RowDecoder } from "../../lib/values/row-decoder";

const { BSON, Binary, BSONRegExp, BSONSymbol, Code, DBRef, Decimal128, Double, Int32, Long } = mongodb;
const { MaxKey, MinKey, ObjectId, Timestamp, UUID } = mongodb;
const RUNS = Number(process.env.RUNS ?? 150);

const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });
const text = fc.oneof(fc.string(), fc.string({ unit: "grapheme", size: "medium" }), fc.constant("\ufffd\0\ufeff"));
const long = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.bigInt(2n ** 53n - 2n, 2n ** 53n + 2n),
  fc.bigInt(-9n, 9n),
);
const scalar = fc.oneof(
  { weight: 3, arbitrary: text },
  fc.integer().map((number) => new Int32(number)),
  fc.oneof(fc.double(), fc.integer()).map((number) => new Double(number)),
  long.map((number) => Long.fromBigInt(number)),
  fc.boolean(),
  fc.date({ noInvalidDate: true }),
  bytes(12).map((id) => new ObjectId(id)),
  bytes(16).map((value) => new Decimal128(value)),
  bytes(16).map((value) => new UUID(value)),
  fc.tuple(fc.uint8Array(), fc.constantFrom(0, 2, 5, 128)).map(([value, subtype]) => new Binary(value, subtype)),
  fc.constantFrom(null, new MinKey(), new MaxKey(), new Timestamp({ t: 1, i: 2 }), new BSONSymbol("s")),
  fc.constantFrom(
    new BSONRegExp("a+", "imsx"),
    new Code("f()"),
    new Code("g()", { a: 1 }),
    new DBRef("a.b", new ObjectId()),
  ),
);
const key = fc.oneof(
  { weight: 12, arbitrary: fc.constantFrom("a", "ab", "b", "name", "é", "", "a.b", "constructor", "toString") },
  fc.constantFrom("__proto__", "2024", "0", "$ref", "$id", "$x"),
);
// A Map, so that the keys are stored in their random order.
const { document } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    { weight: 4, arbitrary: scalar },
    tie("document"),
    fc.array(tie("value"), { maxLength: 4 }),
  ),
  document: fc.array(fc.tuple(key, tie("value")), { maxLength: 6 }).map((entries) => new Map(entries)),
}));
const row = document.map((map) => Buffer.from(BSON.serialize(map)));

const USUAL = { fieldsAsRaw: Object.create(null), validation: { utf8: true } };
const OPTIONS = [
  {},
  { promoteLongs: false },
  { useBigInt64: true },
  { useBigInt64: true, promoteLongs: false },
  { promoteBuffers: true },
  { promoteValues: false },
  { bsonRegExp: true },
  { fieldsAsRaw: { a: true } },
  { validation: { utf8: false } },
];

/** Its values, and its keys in their order, or else that it was refused. */
function outcome(decode: () => unknown) {
  const outline = (value) => {
    if (value instanceof Date) return ["date", value.getTime()];
    const isPlain = Array.isArray(value) || (value && Object.getPrototypeOf(value) === Object.prototype);
    return isPlain ? [Array.isArray(value), Object.entries(value).map(([name, item]) => [name, outline(item)])] : value;
  };
  try {
    return outline(decode());
  } catch (error) {
    return { refused: error.message };
  }
}

function assertAgrees(decoder: RowDecoder, encoded: Buffer, options) {
  assert.deepEqual(
    outcome(() => decoder.decode(encoded)),
    outcome(() => BSON.deserialize(Buffer.from(encoded), options)),
  );
}

describe("the decoder of rows", () => {
  for (const given of OPTIONS) {
    it(`gives what bson gives, row after row, under ${JSON.stringify(given)}`, () => {
      const options = { ...USUAL, ...given };
      const property = fc.property(fc.array(row, { maxLength: 4 }), (rows) => {
        const decoder = new RowDecoder(options);
        for (const encoded of [...rows, ...rows]) assertAgrees(decoder, encoded, options);
      });
      fc.assert(property, { seed: 15, numRuns: RUNS });
    });
  }

  it("agrees with bson on rows that are cut or altered, whatever lies behind them", () => {
    const byte = fc.oneof(fc.nat(255), fc.nat(19));
    const damage = fc.record({
      cut: fc.option(fc.nat()),
      changes: fc.array(fc.tuple(fc.nat(), byte), { maxLength: 3 }),
    });
    const property = fc.property(row, fc.array(damage, { minLength: 10, maxLength: 10 }), (whole, damages) => {
      const decoder = new RowDecoder(USUAL);
      for (const { cut, changes } of damages) {
        assertAgrees(decoder, whole, USUAL);
        // The next row of a reply comes right after, where a read that runs on would find something.
        const damaged = Buffer.concat([whole, whole]).subarray(
          0,
          cut === null ? whole.length : 5 + (cut % (whole.length - 4)),
        );
        damaged.writeInt32LE(damaged.length);
        if (changes.length > 0) damaged[damaged.length - 1] = 0;
        for (const [place, value] of changes) damaged[place % damaged.length] = value;
        assertAgrees(decoder, damaged, USUAL);
      }
    });
    fc.assert(property, { seed: 15, numRuns: 4 * RUNS });
  });

  it("calls a row lossless only if it would be stored again as the same bytes", () => {
    let lossless = 0;
    const property = fc.property(row, (encoded) => {
      const decoder = new RowDecoder(USUAL);
      const decoded = decoder.decode(encoded);
      if (!decoder.isLossy && ++lossless) assert.deepEqual(Buffer.from(BSON.serialize(decoded)), encoded);
    });
    fc.assert(property, { seed: 15, numRuns: 4 * RUNS });
    assert.ok(lossless > RUNS, `Only ${lossless} rows were.`);
  });

  for (const [title, more] of Object.entries({ "a usual row": {}, "one that bson decodes": { $x: 1 } })) {
    it(`leaves nothing in ${title} that points into its reply`, () => {
      const values = { id: new ObjectId(), bytes: new Binary(Buffer.from("abc")), uuid: new UUID(), ...more };
      const reply = Buffer.alloc(1 << 20);
      const length = Buffer.from(BSON.serialize(values)).copy(reply);
      const decoded = new RowDecoder(USUAL).decode(reply.subarray(0, length));
      reply.fill(0);
      assert.equal(BSON.EJSON.stringify(decoded), BSON.EJSON.stringify(values));
    });
  }
});
