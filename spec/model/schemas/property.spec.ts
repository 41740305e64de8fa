import assert from "node:assert/strict";
import fc from "fast-check";
import { Decimal128, Double, fieldType, Int32, Model, ObjectId, Point, schemaOf, toJson, UUID } from "../../../lib";
import { useDatabase } from "../../support";
import { check, compiled, TARGETS } from "./helpers";

const Link = fieldType({
  name: "Link",
  stored: String,
  cast: (value: URL | string) => new URL(value),
  store: (url) => url.href,
  load: (href) => new URL(href),
});

function defineItem(options) {
  class Reply extends Model.embedded({
    text: { type: String, required: true },
    votes: { type: Int32, required: true, default: 0 },
    replies: [() => Reply],
  }) {}
  class Payment extends Model.embedded({ cents: { type: Number, min: 1 } }, { discriminator: "way" }) {}
  class Card extends Payment.extend({ last4: { type: String, required: true }, cvc: { type: String, hidden: true } }) {}
  Card.variant("card");
  class Item extends Model.define(
    "items",
    {
      name: { type: String, required: true, max: 4, as: "n" },
      state: { type: String, enum: ["new", "old"], default: "new" },
      code: { type: String, match: /^[a-z]+$/, immutable: true },
      count: { type: Number, min: 0, max: 9 },
      small: Int32,
      ratio: Double,
      live: Boolean,
      at: Date,
      owner: ObjectId,
      token: UUID,
      big: BigInt,
      price: Decimal128,
      bytes: Buffer,
      place: Point,
      extra: Object,
      tags: { type: [{ type: String, required: true }], max: 2 },
      address: { city: { type: String, required: true, default: "Laval" }, zip: String },
      lines: [{ sku: { type: String, required: true }, qty: { type: Number, required: true, default: 1 } }],
      rooms: { type: Map, of: { beds: { type: Number, required: true, default: 1 } }, max: 2 },
      payments: [Payment],
      thread: Reply,
      note: { type: String, stored: false },
      link: Link,
      email: { type: String, trim: true, lowercase: true, required: (item) => item.live === true },
      secret: { type: String, trim: true, max: 8 },
    },
    { timestamps: true, softDelete: true, discriminator: "kind", ...options },
  ) {}
  Item.set("secret", (secret) => `#${secret.length}${secret}#`);
  Item.virtual("label", {
    needs: ["name"],
    get: () => "label",
    set(label) {
      this.count = label.length;
    },
  });
  Item.validate((item, rule) => void (item.small === 7 && item.ratio === 1.5 && rule.add("small", "is unlucky")));
  class Book extends Item.extend({ pages: { type: Int32, required: true } }) {}
  Book.variant("book");
  return Item;
}

const ID = "507f1f77bcf86cd799439011";
const UID = "3b241101-e2bb-4255-8caf-4136c566a962";
const parsed = JSON.parse;

/** For each name: values that are right, values that are wrong, and values that JSON Schema cannot judge. */
const VALUES = {
  name: [
    ["Ada", "😀😀😀😀"],
    ["", "Grace", null, 4, { $gt: "" }],
  ],
  state: [
    ["new", "old", null],
    ["New", ["new"]],
  ],
  code: [["abc"], ["A1", ""]],
  count: [
    [0, 9, 1.5, null],
    [-1, 10, "x", true],
    ["4", "40"],
  ],
  small: [[7, -(2 ** 31)], [1.5, 2 ** 31], ["7"]],
  ratio: [[1.5, 2], [{}], ["1e3"]],
  live: [
    [false, null],
    [0, "yes"],
    [true, "true"],
  ],
  at: [
    ["2024-05-01", "2024-05-01T12:00:00.5+02:00", null],
    ["2024-02-30", "2024-05-01T12:00:00", 5],
    ["2024-05-01T12:00Z"],
  ],
  owner: [
    [ID, ID.toUpperCase()],
    ["abc", { $ne: null }],
  ],
  token: [[UID], ["3b24", `urn:uuid:${UID}`], [UID.replaceAll("-", "")]],
  big: [["9007199254740993", 5, null], [1.5, "x", 2 ** 60], ["9223372036854775808"]],
  price: [["19.90", 2.5], ["1,5", {}], ["1".repeat(40)]],
  bytes: [[null], ["abc", [1]], [Buffer.from("a")]],
  place: [
    [[1, 2], { type: "Point", coordinates: [1, 2] }],
    [[181, 0], [1], { type: "Point" }],
    [
      ["1", "2"],
      [0, 91],
    ],
  ],
  extra: [
    [1, { $set: { a: 1 } }, { "a.b": 1 }, parsed('{"__proto__":{"x":1}}'), [[{}]], ""],
    [],
    [{ "a\0": 1 }, { _bsontype: "x" }],
  ],
  tags: [
    [[], ["a", "b"]],
    ["a", [null], [""], ["a", "b", "c"]],
  ],
  address: [
    [{}, { city: "Hull" }, { city: "Hull", zip: null }],
    [null, { city: null }, [], { city: "Hull", x: 1 }, { "zip.x": 1 }],
  ],
  lines: [
    [[{ sku: "a" }], [{ sku: "a", qty: 2 }, null]],
    [[{}], [{ sku: "a", qty: null }], [{ sku: "a", _id: ID }], {}],
  ],
  rooms: [
    [{}, { a: {} }, { a: { beds: 2 } }, parsed('{"__proto__":{"beds":1}}')],
    [[], { a: 1 }, { a: {}, b: {}, c: {} }],
    [{ "a.b": {} }, { $a: {} }, { "": {} }],
  ],
  payments: [
    [[{ cents: 1 }], [{ way: "card", last4: "4242", cvc: "1" }], [{ way: null }]],
    [[{ way: "card" }], [{ way: "cash" }], [{ last4: "4" }], [{ cents: 0 }]],
  ],
  thread: [
    [{ text: "a", replies: [{ text: "b", replies: [{ text: "c" }] }] }, null],
    [
      { text: "a", replies: [{ replies: [] }] },
      { text: "a", replies: [{ text: "b", x: 1 }] },
      { text: "a", replies: [{ text: "b", _id: ID }] },
    ],
  ],
  note: [["a"], [1]],
  link: [["https://example.com/"], [], ["curds", 4]],
  email: [[" Ada@Example.com "], [1], ["  ", null]],
  secret: [[" pw "], [1], ["too long a one", null]],
  label: [["abc"], [], ["longer than nine", null]],
  kind: [
    ["book", null],
    ["film", 1],
  ],
  pages: [[3], [1.5]],
  _id: [[], [ID]],
  created_at: [[], ["2024-05-01"]],
  createdAt: [[], ["2024-05-01"]],
  deleted_at: [[], [null]],
  _version: [[], [1]],
  __v: [[], [1]],
  $set: [[], [], [{ name: "Eve" }]],
  "address.city": [[], ["Hull"]],
  n: [[], ["Eve"]],
  ["__proto__"]: [[], [{ name: "Eve" }]],
};

const entriesOf = (sort) =>
  Object.entries(VALUES).flatMap(([name, lists]) => (lists[sort] ?? []).map((value) => [name, value]));
const [RIGHT, WRONG, UNSAYABLE] = [0, 1, 2].map(entriesOf);

/** Each value alone, and then random mixtures. */
const CASES = [
  ...[...RIGHT, ...WRONG, ...UNSAYABLE].map((entry) => [entry]),
  ...fc
    .sample(
      fc.tuple(
        fc.array(fc.constantFrom(...RIGHT), { maxLength: 10 }),
        fc.array(fc.constantFrom(...WRONG, ...UNSAYABLE), { maxLength: 1 }),
      ),
      { seed: Number(process.env.SEED ?? 27), numRuns: Number(process.env.RUNS ?? 60) },
    )
    .map((lists) => lists.flat()),
];

const isSayable = (entries, { small, ratio }) =>
  !entries.some((entry) => UNSAYABLE.includes(entry)) && !(small === 7 && ratio === 1.5);

/** OpenAPI 3.0 has no rule for the names of keys, so it cannot tell the keys that are refused from those that are dropped. */
const isBeyondOpenApi = (text, options) => options.undeclared === "drop" && /"(n|address\.city|zip\.x)":/.test(text);

describe("schemaOf, on random bodies,", function () {
  this.timeout(60_000);
  useDatabase();

  for (const options of [{ lock: true }, { mongoose: true }, { undeclared: "drop" }]) {
    for (const use of ["create", "update"] as const) {
      it(`agrees with ${use} and with Ajv under ${JSON.stringify(options)}`, async () => {
        const Item = defineItem(options);
        const [schema, sent] = [schemaOf(Item, use), schemaOf(Item, "json")];
        const [takes, gives, sends] = [[schema], [schema, "output"], [sent]].map(([one, side]) =>
          TARGETS.map((target) => compiled(one, target, side)),
        );
        const start = { name: "Bo", email: "bo@example.com", rooms: { a: {} } };
        const write = async (values) =>
          use === "create" ? Item.create(values) : (await Item.create(start)).update(values);
        let passed = 0;
        for (const entries of CASES) {
          const body = Object.fromEntries(use === "create" ? [["name", "Bo"], ...entries] : entries);
          const text = JSON.stringify(body);
          const { value, issues } = check(schema, body);
          assert.equal(JSON.stringify(body), text, "The body was edited.");
          if (isSayable(entries, body))
            for (const ajv of takes.filter((_, at) => TARGETS[at] !== "openapi-3.0" || !isBeyondOpenApi(text, options)))
              assert.equal(ajv(body), !issues, `${text} ${JSON.stringify(issues ?? ajv.errors)}`);
          if (issues) {
            const isOwnRefusal = issues.some(({ message }) => /leave it out$/.test(message)) || /"secret":/.test(text);
            if (use === "create" && !isOwnRefusal)
              await assert.rejects(write(body), { name: /^(Validation|Query|Type)Error$/ }, text);
            continue;
          }
          passed++;
          const item = await write(value).catch((error) => assert.fail(`${text} ${error.message}`));
          if (body.secret) assert.equal(item.secret, `#${body.secret.length}${body.secret}#`);
          const json = toJson(await item.reload());
          assert.deepEqual(check(sent, item), { value: json }, text);
          assert.deepEqual(check(sent, json), { value: json }, text);
          for (const ajv of sends) assert.ok(ajv(json), `${text} ${JSON.stringify(ajv.errors)}`);
          const output = JSON.parse(
            JSON.stringify(value, (_, one) => asJson(one)),
            (_, one) => one?.$numberDecimal ?? one,
          );
          for (const ajv of gives) assert.ok(ajv(output), `${text} ${JSON.stringify(ajv.errors)}`);
        }
        assert.ok(passed > 60 && passed < CASES.length - 60, `${passed} of ${CASES.length} passed`);
      });
    }
  }
});

function asJson(value) {
  if (value instanceof Map) return Object.fromEntries(value);
  return typeof value === "bigint" ? String(value) : value;
}
