import assert from "node:assert/strict";
import * as v from "valibot";
import { z } from "zod";
import { ConfigError, Decimal128, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

describe("field declarations", () => {
  const test = useDatabase();
  const define = (fields) => Model.define("things", fields);
  const errorsOf = (fields, values) => new (define(fields))(values).validate();

  it("knows each type, bare or in a descriptor", () => {
    const kinds = [
      [String, "string"],
      [Number, "number"],
      [Boolean, "boolean"],
      [Date, "date"],
      [ObjectId, "objectId"],
      [BigInt, "bigint"],
      [Decimal128, "decimal"],
      [Buffer, "buffer"],
      [Object, "any"],
      [undefined, "any"],
      [{}, "any"],
      [Array, "array"],
      [[], "array"],
      [[[Number]], "array"],
      [{ city: String }, "nested"],
    ];
    for (const [type, kind] of kinds) {
      const { bare, described } = define({ bare: type, described: { type, required: true } }).fields;
      assert.deepEqual([bare.kind, described.kind, described.required], [kind, kind, true]);
    }
  });

  it("reads type: { type: … } as a field called type, as GeoJSON needs", async () => {
    const point = { type: { type: String, enum: ["Point"], default: "Point" }, coordinates: [Number] };
    const Place = define({ at: point, next: { type: point, required: true } });
    await Place.create({ at: { coordinates: ["1", 2] }, next: { coordinates: [3, 4] } });
    assert.deepEqual(await test.native.collection("things").findOne({}, { projection: { _id: 0 } }), {
      at: { type: "Point", coordinates: [1, 2] },
      next: { type: "Point", coordinates: [3, 4] },
    });
    assert.deepEqual(await new Place({ at: { type: "Line" } }).validate(), {
      "at.type": ["must be one of: Point"],
      next: ["is required"],
    });
  });

  it("takes options with no type as a field of anything, and option names with types as a nested object", () => {
    const { free, range } = define({ free: { required: true }, range: { min: Number, max: Number } }).fields;
    assert.deepEqual([free.kind, free.required, range.kind], ["any", true, "nested"]);
  });

  const cycle = {};
  cycle.self = cycle;
  const MISTAKES = [
    [
      "GeoJSON's type, written bare",
      { type: String, coordinates: [Number] },
      /"coordinates".*type: \{ type: String \}/,
    ],
    ["a misspelt option", { type: String, requierd: true }, /Thing\.x.*"requierd".*"required"/],
    ["a misspelt option in an item", [{ n: { type: Number, mim: 1 } }], /Thing\.x\[\]\.n.*"mim"/],
    ["an option of the wrong type", { type: String, required: "yes" }, /required/],
    ["a class", Map, /the class Map as its type/],
    ["a type's name", "string", /a string as its type/],
    ["two item types", [String, Number], /an array as its type/],
    ["a Zod schema as the type", z.email(), /validate: schema/],
    ["a Valibot schema as the type", v.string(), /validate: schema/],
    ["a validator that is none", { type: String, validate: /a/ }, /a function, a Standard Schema/],
    ["an empty enum", { type: String, enum: [] }, /allowed values/],
    ["an enum of another type", { type: Number, enum: [1, "two"] }, /a string in its enum/],
    ["an enum of another type than the items", { type: [Number], enum: ["two"] }, /x\[\] has a string in its enum/],
    ["match on a number", { type: Number, match: /1/ }, /cannot have match/],
    ["min on a boolean", { type: Boolean, min: 1 }, /no size/],
    ["a number as a date's bound", { type: Date, min: 0 }, /must be Dates/],
    ["an invalid Date as a bound", { type: Date, min: new Date(NaN) }, /a number or a Date/],
    ["a Date as a number's bound", { type: Number, max: new Date(0) }, /must be numbers/],
    ["a fraction as a length", { type: String, max: 1.5 }, /whole numbers/],
    ["min above max", { type: Number, min: 2, max: 1 }, /min above its max/],
    ["an index on what is not stored", { type: String, stored: false, unique: true }, /cannot have an index/],
    ["an array's option on its item", [{ type: String, unique: true }], /"unique" belongs to the array/],
    ["a dot in a name", { "a.b": String }, /no dot/],
    ["a $ in a stored name", { type: String, as: "$x" }, /no leading \$/],
    ["__proto__ as a name", JSON.parse('{ "__proto__": {} }'), /__proto__/],
    ["two fields under one stored name", { a: String, b: { type: String, as: "a" } }, /both be stored as "a"/],
    ["a type that contains itself", cycle, /contains itself/],
  ];
  for (const [what, x, message] of MISTAKES) {
    it(`refuses ${what}`, () => {
      assert.throws(() => define({ x }), ConfigError);
      assert.throws(() => define({ x }), message);
    });
  }

  const [early, late] = [new Date("2020-01-01"), new Date("2021-01-01")];
  const RULES = [
    [{ type: String, required: true }, [" "], [undefined, null, ""], "is required"],
    [{ type: Number, required: true }, [0], [undefined, null], "is required"],
    [{ type: Boolean, required: true }, [false], [undefined], "is required"],
    [{ type: [String], required: true }, [[]], [undefined], "is required"],
    [{ type: String, enum: ["a", "b"] }, ["a", null, undefined], ["c", ""], "must be one of: a, b"],
    [{ type: BigInt, enum: [1, 2] }, [1n, "2"], [3n], "must be one of: 1, 2"],
    [{ type: String, match: /^a/g }, ["ab", "ab", null], ["ba"], "must match /^a/g"],
    [{ type: Number, min: 0 }, [0, "1"], [-0.1, -Infinity], "must be at least 0"],
    [{ type: BigInt, max: 2n ** 60n }, [2n ** 60n], [2n ** 60n + 1n], `must be at most ${2n ** 60n}`],
    [{ type: Decimal128, max: 1 }, ["1.00"], ["1.01", Decimal128.fromString("NaN")], "must be at most 1"],
    [{ type: String, min: 2 }, ["ab"], ["a", "😀"], "must have at least 2 characters"],
    [{ type: [Number], max: 1 }, [[], [5]], [[1, 2]], "must have at most 1 item"],
    [{ type: Buffer, max: 2 }, [Buffer.alloc(2)], [Buffer.alloc(3)], "must have at most 2 bytes"],
    [{ type: Date, min: late }, [late], [early], "must be no earlier than 2021-01-01T00:00:00.000Z"],
    [{ type: Date, max: early }, [early], [late], "must be no later than 2020-01-01T00:00:00.000Z"],
  ];
  for (const [x, good, bad, message] of RULES) {
    it(`says "${message}" of ${x.type.name ?? "an array"}`, async () => {
      for (const value of good) assert.deepEqual(await errorsOf({ x }, { x: value }), {});
      for (const value of bad) assert.deepEqual(await errorsOf({ x }, { x: value }), { x: [message] });
    });
  }

  it("applies an array's enum and match to its items, at any depth", async () => {
    const fields = { a: { type: [String], match: /^a/ }, b: { type: [[Number]], enum: [1] } };
    assert.deepEqual(await errorsOf(fields, { a: ["a", "b"], b: [[1], [1, 2]] }), {
      "a.1": ["must match /^a/"],
      "b.1.1": ["must be one of: 1"],
    });
  });

  it("allows null items unless the item is required", async () => {
    const fields = { a: [String], b: [{ type: String, required: true }] };
    assert.deepEqual(await errorsOf(fields, { a: [null], b: ["x", null] }), { "b.1": ["is required"] });
  });

  it("applies a bare nested object's required and defaults when it is absent, but not a described one's", async () => {
    const inner = { city: { type: String, required: true }, country: { type: String, default: "CA" } };
    const Thing = define({ bare: inner, described: { type: inner }, plain: { note: String } });
    const thing = new Thing();
    assert.deepEqual([thing.bare, thing.described, thing.plain], [{ country: "CA" }, undefined, undefined]);
    assert.deepEqual(await thing.validate(), { "bare.city": ["is required"] });
    assert.deepEqual(await new Thing({ bare: null, described: {} }).validate(), {
      "bare.city": ["is required"],
      "described.city": ["is required"],
    });
  });

  it("gives each row its own copy of a default, keeps a null, and lets a function read the other values", () => {
    const Thing = define({
      name: String,
      tags: { type: [String], default: ["new"] },
      slug: {
        type: String,
        default() {
          return this.name?.toLowerCase();
        },
      },
      items: [{ qty: { type: Number, default: "1" } }],
    });
    const first = new Thing({ name: "Ada", items: [{}, { qty: 2 }] });
    first.tags.push("more");
    assert.deepEqual([first.slug, first.items], ["ada", [{ qty: 1 }, { qty: 2 }]]);
    assert.deepEqual(new Thing().tags, ["new"]);
    assert.equal(new Thing({ tags: null }).tags, null);
  });
});
