// What the table of rules does not try of the types that `fieldType` makes.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import {
  belongsTo,
  connect,
  DBRef,
  Decimal128,
  Double,
  fieldType,
  hasMany,
  Int32,
  Model,
  ObjectId,
  persist,
  toRow,
  UUID,
  withRole,
} from "../../lib";
import { useDatabase } from "../support";
import { Cents, Key, keyStoredAs, Money, Size } from "../support/field-types";

const same = (value) => value;
const plainType = (options) =>
  fieldType({ name: "Plain", stored: String, cast: same, store: same, load: same, ...options });
const parsed = (value) => JSON.parse(JSON.stringify(value));

let key: string | undefined;
function seal(text: string) {
  if (key === undefined) throw new Error("there is no key");
  return `${key}|${randomUUID()}|${text}`;
}
function open(sealed: string) {
  const [used, , text] = sealed.split("|");
  if (used !== key) throw new Error("the key is wrong");
  return text;
}
const sealedType = (options) => plainType({ name: "Secret", comparable: false, store: seal, load: open, ...options });
const Secret = sealedType({ cast: (value) => (typeof value === "string" ? value : undefined) });

/** Its state is private, and can be edited in place. */
class Box {
  #text;
  constructor(text) {
    this.#text = text;
  }
  read() {
    return this.#text;
  }
  write(text) {
    this.#text = text;
  }
}
const boxing = { cast: (value) => (value instanceof Box ? value : new Box(value)), json: () => "***" };
const OpenBox = plainType({ ...boxing, store: (box) => box.read(), load: (text) => new Box(text) });
const SealedBox = sealedType({ ...boxing, store: (box) => seal(box.read()), load: (text) => new Box(open(text)) });

describe("a type from fieldType", () => {
  const test = useDatabase({ replicaSet: true });
  const stored = (name = "rows") => test.native.collection(name).findOne({}, { projection: { _id: 0 } });
  const model = (fields, options?) => class Row extends Model.define("rows", fields, options) {};
  beforeEach(() => void (key = "first"));

  describe("is declared", () => {
    const refused = (declare, message) => assert.throws(declare, { name: "ConfigError", message });

    it("with all of its options, and a scalar to be stored as", () => {
      refused(() => fieldType({ name: "A", stored: String } as never), /lacks cast, store, load/);
      refused(() => plainType({ stored: Object }), /cannot be stored as Object/);
      refused(() => plainType({ stored: Money }), /cannot be stored as/);
      refused(() => plainType({ compareable: false }), /comparable/);
      refused(() => plainType({ json: "text" }), /"json" must be a function/);
    });

    it("only with the options that it can honour", () => {
      refused(() => model({ a: { type: Money, min: 0 } }), /has 0 as its min, which must be a valid Money/);
      refused(() => model({ a: { type: Money, min: "2.00", max: "1.00" } }), /min above its max/);
      refused(() => model({ a: { type: Size, max: "3 by 4" } }), /cannot have max/);
      refused(() => model({ a: { type: Money, enum: [5] } }), /5 in its enum/);
      for (const option of [{ match: /a/ }, { trim: true }])
        refused(() => model({ a: { type: [Size], ...option } }), /has the type Size/);
      for (const option of ["unique", "index", "immutable"])
        for (const type of [Secret, [Secret], { b: Secret }])
          refused(() => model({ a: { type, [option]: true } }), /not comparable/);
      refused(() => model({ _id: Secret }), /not comparable/);
      refused(() => model({ a: Secret }, { shardKey: { a: 1 } }), /not comparable/);
      refused(() => model({ a: Size }, { discriminator: "a" }), /must be a stored String/);
    });

    it("and described by its name and its stored kind", () => {
      const { price } = model({ price: { type: Money, min: "1.00" } }).fields;
      assert.deepEqual(price, { name: "price", key: "price", kind: "int32", typeName: "Money", min: 100 });
    });

    it("over each built-in scalar type", async () => {
      const values = new Map<unknown, unknown>([
        [String, "a"],
        [Number, 1.5],
        [Boolean, false],
        [BigInt, 5n],
        [Date, new Date(0)],
        [ObjectId, new ObjectId()],
        [Decimal128, new Decimal128("1.50")],
        [Double, 2],
        [Int32, 0],
        [UUID, new UUID()],
        [Buffer, Buffer.from("a")],
      ]);
      const each = (make) => Object.fromEntries([...values].map(([type, value], at) => [`f${at}`, make(type, value)]));
      const Row = model(each(keyStoredAs));
      const Twin = class Twin extends Model.define("twins", each(same)) {};
      await connect().sync([Row], { validators: true });
      await Row.create(each((_, value) => new Key(value)));
      await Twin.create(each((_, value) => value));
      const exact = (name) =>
        test.native.collection(name).findOne({}, { projection: { _id: 0 }, promoteValues: false });
      assert.deepEqual(await exact("rows"), await exact("twins"));
      const row = await Row.where(each((_, value) => new Key(value))).one();
      assert.deepEqual(
        Object.keys(each(same)).map((name) => row[name].unwrap()),
        [...values.values()],
      );
      assert.equal(row.changed(), false);
    });
  });

  describe("reports", () => {
    it("what cast throws on the path, or as the cause of a QueryError", async () => {
      const Row = model({
        price: { type: Money, max: "9.00" },
        lines: [{ cost: Money }],
        tip: { type: Money, enum: [new Cents(5)] },
      });
      const message = "must be an amount such as 1.50";
      const errors = { price: ["must be at most 9.00"], "lines.0.cost": [message], tip: ["must be one of: 0.05"] };
      const values = { price: "9.50", lines: [{ cost: "free" }], tip: "0.10" };
      await assert.rejects(Row.create(values), { name: "ValidationError", errors });
      await assert.rejects(Row.save({ _id: new ObjectId(), price: 5 }), { errors: { price: [message] } });
      assert.throws(() => Row.where({ price: { $gt: 5 } }), {
        name: "QueryError",
        message: /"price".*1\.50/,
        cause: new Error(message),
      });
      assert.throws(() => Row.whereEqual({ price: { $ne: null } }), { name: "QueryError", message: /operator/ });
    });

    it("a wrong value that looks like the stored one", async () => {
      const row = await model({ price: Money }).create({ price: "1.50" });
      await assert.rejects(row.update({ price: 150 }), { name: "ValidationError", message: /price/ });
    });

    it("a stored form that does not fit", async () => {
      const Row = model({ price: Money });
      for (const amount of [1.5, 2 ** 31]) {
        await assert.rejects(Row.create({ price: new Cents(amount) }, { validate: false }), {
          name: "ValidationError",
          message: /price: .*32 bits/,
        });
        assert.throws(() => Row.where({ price: new Cents(amount) }), { name: "QueryError", message: /32 bits/ });
      }
    });

    it("functions that break the contract", async () => {
      const broken = [
        [{ cast: (text) => `${text}!` }, /changes its own result/],
        [{ cast: (text) => new Box(text.trim()) }, /refuses or changes its own result/],
        [{ cast: () => Promise.reject(new Error("late")) }, /cast of Plain cannot be async/],
        [{ store: async (text) => text }, /store of Plain cannot be async/],
        [{ store() {} }, /store of Plain must return a value/],
      ] as const;
      for (const [options, message] of broken)
        await assert.rejects(async () => model({ a: plainType(options) }).create({ a: "a" }), {
          name: "ConfigError",
          message,
        });
      assert.equal(await stored(), null);
    });
  });

  describe("tracks", () => {
    const cases = {
      "an instance": [Money, "1.50", (value) => value.amount++, (value) => value.amount === 151],
      "a plain object": [Size, "3 by 4", (value) => value.width++, (value) => value.width === 4],
      "private state": [OpenBox, "a", (value) => value.write("b"), (value) => value.read() === "b"],
      "private state that is not comparable": [
        SealedBox,
        "a",
        (value) => value.write("b"),
        (value) => value.read() === "b",
      ],
      "a plain object that is not comparable": [
        sealedType({ store: (value) => seal(JSON.stringify(value)), load: (text) => JSON.parse(open(text)) }),
        { list: [1] },
        (value) => value.list.push(2),
        (value) => value.list.length === 2,
      ],
      "a Set that is not comparable": [
        sealedType({
          cast: (value) => new Set(value),
          store: (set) => seal([...set].join()),
          load: (text) => new Set(open(text).split(",")),
        }),
        ["a"],
        (value) => value.add("b"),
        (value) => value.has("b"),
      ],
      "an array": [
        plainType({
          cast: (value) => (Array.isArray(value) ? value : undefined),
          store: String,
          load: (text) => text.split(",").map(Number),
        }),
        [1, 2],
        (value) => value.push(3),
        (value) => value.length === 3,
      ],
    };
    for (const [name, [type, given, edit, isEdited]] of Object.entries(cases)) {
      it(`an edit in place of ${name}, and writes nothing else`, async () => {
        const Row = model({
          one: type,
          list: [type],
          map: { type: Map, of: type },
          part: Model.embedded({ v: type }),
          kept: type,
        });
        await Row.create({ one: given, list: [given, given], map: { k: given }, part: { v: given }, kept: given });
        const edited = (row) => [row.one, row.list[1], row.map.get("k"), row.part.v];
        const row = await Row.one();
        const values = [...edited(row), parsed(row)].slice(0, -1);
        assert.deepEqual(await test.commands(() => row.save()), []);
        values.forEach(edit);
        assert.deepEqual(
          [row.changed("part.v"), row.changed("list.0"), isEdited(row.was("one"))],
          [true, false, false],
        );
        const before = await stored();
        await row.save();
        const after = await stored();
        assert.deepEqual([after.kept, after.list[0], row.changed()], [before.kept, before.list[0], false]);
        assert.ok(edited(await Row.one()).every(isEdited));
        assert.equal(row.one, values[0]);
      });

      it(`${name} apart from its default, its giver, and the role's rights`, async () => {
        const live = new (model({ a: type }))({ a: given }).a;
        const Row = model({ a: { type, default: live }, b: { type, write: "admin" } });
        const [one, other] = [new Row({ b: live }), new Row({ b: live })];
        [one.a, one.b].forEach(edit);
        assert.deepEqual([live, other.a, other.b].filter(isEdited), []);
        await other.save();
        await withRole("user", async () => {
          const row = await Row.one();
          await row.update({ b: row.b });
          edit(row.b);
          await assert.rejects(row.save(), { name: "AccessError" });
        });
      });
    }

    it("an immutable value with private state, and a unique one", async () => {
      const Row = model({ a: { type: OpenBox, immutable: true, unique: true } });
      await connect().sync([Row]);
      const row = await Row.create({ a: "a" });
      await assert.rejects(row.update({ a: "b" }), { name: "ValidationError", message: /immutable/ });
      await assert.rejects(Row.create({ a: new Box("a") }), { name: "ValidationError", message: /already taken/ });
      await Row.create([{}, {}]);
    });

    it("a hook's edit in place, which a failed save takes back", async () => {
      const Row = model({ price: Money, name: { type: String, unique: true } });
      Row.before("save", (row) => void (row.price.amount *= 2));
      await connect().sync([Row]);
      await Row.create({ price: "1.00", name: "a" });
      const row = new Row({ price: "1.00", name: "a" });
      await assert.rejects(row.save(), { name: "ValidationError" });
      assert.equal((await row.update({ name: "b" })).price.amount, 200);
    });

    it("no edit in a stored value of another type, which is kept", async () => {
      await test.native.collection("rows").insertOne({ price: "old", list: [true, 5] });
      const row = await model({ price: Money, list: [Money], name: String }).one();
      assert.deepEqual([row.price, row.list], ["old", [true, new Cents(5)]]);
      await row.update({ name: "a" });
      assert.deepEqual(await stored(), { price: "old", list: [true, 5], name: "a" });
    });
  });

  describe("that is stored as a number", () => {
    let Row;
    beforeEach(async () => {
      Row = model({ shop: String, price: Money, earlier: [Money] });
      await Row.create(
        [
          ["a", "1.00"],
          ["a", "2.50"],
          ["b", "10.00"],
        ].map(([shop, price]) => ({ shop, price, earlier: [price] })),
      );
    });

    it("takes every operator", async () => {
      const after = async (change, options?) => parsed(await Row.modify({ shop: "b" }, change, options));
      assert.equal((await after({ $inc: { price: new Cents(5) } })).price, "10.05");
      assert.equal((await after({ $mul: { price: 2 } })).price, "20.10");
      assert.equal((await after({ $min: { price: "3.00" } })).price, "3.00");
      assert.equal((await after([{ $set: { price: { $add: ["$price", 1] } } }])).price, "3.01");
      await after({ $addToSet: { earlier: { $each: ["10.00", "1.00", "2.00", "3.00"] } } });
      await after({ $pull: { earlier: { $lt: new Cents(150) } } });
      await after({ $pullAll: { earlier: [new Cents(200)] } });
      const arrayFilters = [{ old: { $gt: new Cents(500) } }];
      assert.deepEqual((await after({ $set: { "earlier.$[old]": "5.00" } }, { arrayFilters })).earlier, [
        "5.00",
        "3.00",
      ]);
      await assert.rejects(after({ $rename: { price: "shop" } }), { name: "ValidationError", message: /another type/ });
      await assert.rejects(after([{ $set: { price: new Cents(1) } }]), {
        name: "ValidationError",
        message: /pipeline/,
      });
    });

    it("is summed, grouped and scrolled through", async () => {
      const rows = Row.find();
      assert.deepEqual(
        [await rows.sum("price"), await rows.avg("price"), await rows.limit(0).sum("price")],
        [new Cents(1350), 450, new Cents(0)],
      );
      const sums = { total: { $sum: "$price" }, all: { $push: { cost: "$price" } }, mean: { $avg: "$price" } };
      assert.deepEqual(
        await rows
          .group("shop", sums)
          .where({ total: { $gt: "5.00" } })
          .all(),
        [{ shop: "b", total: new Cents(1000), all: [{ cost: new Cents(1000) }], mean: 1000 }],
      );
      const computed = rows.compute({
        first: { $first: "$earlier" },
        sure: { $ifNull: ["$price", 0] },
        twice: { $add: ["$price", "$price"] },
      });
      const { first, sure, twice } = await computed.asc("price").one();
      assert.deepEqual([first, sure, twice], [new Cents(100), new Cents(100), 200]);
      assert.throws(() => rows.where({ $expr: { $gt: ["$price", new Cents(1)] } }), {
        name: "QueryError",
        message: /as it is stored/,
      });
      const { next } = await rows.desc("price").scroll({ size: 2 });
      assert.deepEqual(
        (await rows.desc("price").scroll({ after: next })).items.map(({ price }) => price),
        [new Cents(100)],
      );
      await Row.updateAll({}, { $set: { price: new Cents(2 ** 30) } });
      assert.deepEqual(await rows.sum("price"), new Cents(3 * 2 ** 30));
    });
  });

  describe("that is not comparable", () => {
    const FIELDS = {
      name: String,
      secret: Secret,
      list: [Secret],
      box: { code: Secret, size: Number },
      lines: [{ code: Secret }],
    };

    it("is refused by all that compares it", async () => {
      const Row = model(FIELDS);
      await Row.create({ secret: "a", list: ["a"] });
      const filters = [
        { secret: "a" },
        { secret: /a/ },
        { secret: { $ne: "a" } },
        { secret: { $regex: "a" } },
        { secret: { $not: { $in: [/a/] } } },
        { $or: [{ list: "a" }] },
        { list: /a/ },
        { list: { $elemMatch: { $gt: "a" } } },
        { box: { code: "a" } },
        { "lines.code": "a" },
        { $expr: { $eq: ["$secret", "a"] } },
      ];
      const changes = [
        { $addToSet: { list: "a" } },
        { $addToSet: { lines: { code: "a" } } },
        { $pull: { list: "a" } },
        { $pull: { lines: { code: "a" } } },
        { $pullAll: { list: ["a"] } },
        { $max: { secret: "a" } },
        { $push: { list: { $each: [], $sort: 1 } } },
        { $push: { lines: { $each: [], $sort: { code: 1 } } } },
        [{ $set: { name: { $toUpper: "$secret" } } }],
      ];
      const staged = () => Row.find().stage({ $limit: 1 });
      const calls = [
        ...filters.flatMap((filter) => [
          () => Row.count(filter),
          () => staged().where(filter),
          () => Row.aggregate([{ $match: filter }]),
        ]),
        ...changes.map((change) => () => Row.update({}, change)),
        ...["secret", "box", "lines.code"].flatMap((path) => [
          () => Row.asc(path),
          () => Row.find({}, { sort: { [path]: 1 } }),
          () => Row.distinct(path),
          () => Row.find().max(path),
          () => Row.index({ [path]: 1 }),
          () => Row.find().group(path),
          () => Row.find().group({ by: `$${path}` }),
          () => Row.find().group(null, { all: { $addToSet: `$${path}` } }),
          () => staged().desc(path),
          () => staged().distinct(path),
          () => staged().stage({ $sort: { [path]: 1 } }),
        ]),
        () => model(FIELDS, { sort: { secret: 1 } }).all(),
      ];
      const before = await stored();
      for (const call of calls)
        await assert.rejects(async () => call(), { name: "QueryError", message: /not comparable/ }, String(call));
      await assert.rejects(Row.update({}, [{ $set: { secret: "plain" } }]), {
        name: "ValidationError",
        message: /pipeline/,
      });
      assert.deepEqual(await stored(), before);
    });

    it("is refused as a listed index, a key, or a rule's unique value", async () => {
      const refusal = { name: "ConfigError", message: /not comparable/ };
      await assert.rejects(connect().sync([model(FIELDS, { indexes: [{ name: 1, secret: 1 }] })]), refusal);
      const Row = model(FIELDS);
      assert.throws(() => belongsTo(new Row(), Row, "secret", { by: "name" }), refusal);
      Row.validate((_, check) => check.unique("secret"));
      await assert.rejects(Row.create({ secret: "a" }), refusal);
    });

    it("can be asked whether it is there, and be handed on", async () => {
      const Row = model({ ...FIELDS, level: { type: Secret, enum: ["low"] } });
      await connect().sync([Row], { validators: true });
      await Row.create([{ secret: "a", list: ["b"], level: "low" }, { box: { size: 1 } }]);
      for (const filter of [
        { secret: null },
        { secret: { $ne: null } },
        { secret: { $exists: true } },
        { list: { $size: 1 } },
        { box: { size: 1 } },
      ])
        assert.equal(await Row.count(filter), 1);
      assert.deepEqual(
        await Row.find()
          .group(null, { all: { $push: "$secret" } })
          .one(),
        { all: ["a"] },
      );
      await assert.rejects(Row.create({ level: "high" }), { name: "ValidationError", message: /one of: low/ });
    });

    it("keeps its bytes through moves, copies, history and a save of JSON", async () => {
      const Row = model({ ...FIELDS, pin: { type: Secret, hidden: true } }, { versioned: true });
      const Holder = class Holder extends Model.define("holders", {}) {};
      Holder.embeds(Row, { at: "copy", fields: ["secret"] });
      Row.before("save", () => {});
      const row = await Row.create({ secret: "a", list: ["a", "b"], lines: [{ code: "c" }], pin: "d" });
      const before = await stored();
      await row.update({ secret: "a", list: ["b", "a"], lines: [{}, { code: "c" }] });
      const after = await stored();
      assert.deepEqual(
        [after.secret, after.list.toReversed(), after.lines[1]],
        [before.secret, before.list, before.lines[0]],
      );
      assert.deepEqual((await Row.history(row))[0].list, ["a", "b"]);
      await Holder.create({ copy: row });
      const holder = await Holder.one();
      assert.deepEqual(
        [holder.copy.secret, holder.changed(), (await stored("holders")).copy.secret],
        ["a", false, before.secret],
      );
      await Row.save(parsed(row));
      assert.equal((await stored()).pin, before.pin);
    });

    it("is written through variants that declare it alike, and not through others", async () => {
      const withVariants = (one, other) => {
        const Base = Model.embedded({}, { discriminator: "kind" });
        Base.extend({ v: one }).variant("one");
        Base.extend({ v: other }).variant("other");
        return Base;
      };
      const Row = model({ alike: withVariants(Secret, Secret), apart: withVariants(String, Secret) });
      await Row.create({ alike: { kind: "other" }, apart: { kind: "other" } });
      await Row.update({}, { $set: { "alike.v": "a" } });
      assert.equal(open((await stored()).alike.v), "a");
      await assert.rejects(Row.update({}, { $set: { "apart.v": "a" } }), {
        name: "ValidationError",
        message: /Name the variant/,
      });
    });

    it("loses nothing where load throws, and can be replaced", async () => {
      const Row = model(FIELDS);
      await Row.create({ secret: "a", list: ["a"] });
      const before = await stored();
      key = "second";
      const refusal = {
        name: "ConfigError",
        message: /load of Secret.*"secret": the key is wrong/,
        cause: new Error("the key is wrong"),
      };
      const row = await Row.one();
      for (const read of [() => row.secret, () => row.toJSON(), () => row.was("secret")]) assert.throws(read, refusal);
      for (const call of [() => Row.lean().one(), () => Row.replace(row, row)]) await assert.rejects(call, refusal);
      assert.equal(row.changed("secret"), false);
      await row.update({ name: "b" });
      assert.deepEqual(await stored(), { ...before, name: "b" });
      await row.update({ secret: "b", list: ["c"] });
      assert.deepEqual(await Row.lean().omit("_id").one(), { secret: "b", list: ["c"], name: "b" });
    });

    it("sends nothing where store throws, and can be saved afterwards", async () => {
      const Row = model({ name: String, secret: Secret, box: SealedBox });
      const row = await Row.create({ secret: "a" });
      const before = await stored();
      key = undefined;
      const calls = [
        () => row.update({ name: "b", secret: "b", box: new Box("b") }),
        () => Row.create([{}, { secret: "b" }]),
        () =>
          Row.bulk([{ insertOne: { document: {} } }, { updateOne: { filter: {}, update: { $set: { secret: "b" } } } }]),
      ];
      for (const call of calls) await assert.rejects(call, { name: "ConfigError", message: /store of Secret.*no key/ });
      assert.deepEqual([await stored(), await Row.count()], [before, 1]);
      key = "first";
      await row.save();
      const { secret, box } = await Row.one();
      assert.deepEqual([secret, box.read()], ["b", "b"]);
      assert.doesNotMatch(JSON.stringify(toRow(new Row({ secret: ["plain"] }))), /plain/);
    });
  });

  describe("as an id", () => {
    const Id = keyStoredAs(ObjectId);

    it("is made for a new row, and selects it in every form", async () => {
      const Row = model({ _id: Id, name: String }, { versioned: true });
      const row = await Row.create({ name: "a" });
      const { _id } = row;
      assert.equal(row.id, (await test.native.collection("rows").findOne())._id.toHexString());
      await Row.update(_id, { $set: { name: "b" } });
      await Row.save({ _id, name: "c" });
      const byCallback = await new Promise((resolve) => Row.find(_id, (_, found) => resolve(found)));
      const found = [
        await Row.byId(_id),
        await Row.find([_id]).one(),
        await Row.where(row).one(),
        await row.reload(),
        byCallback,
      ];
      found.push(await connect().dereference(new DBRef("rows", _id.unwrap())));
      assert.deepEqual(
        found.map(({ name }) => name),
        Array(6).fill("c"),
      );
      assert.equal((await Row.restore(_id, 1)).name, "a");
      assert.equal(await Row.byId("no id"), null);
      assert.ok((await Row.modify({ name: "new" }, { $set: { name: "new" } }, { upsert: true }))._id instanceof Key);
      assert.equal(await Row.remove(_id), 1);
    });

    it("is what a reference from a class of the user's stores", async () => {
      class Topic extends Model.define("topics", { _id: Id, name: String }) {}
      class Note {}
      persist(Note, { collection: "notes" });
      const row = await Topic.create({ name: "a" });
      await connect().save(Object.assign(new Note(), { row }));
      assert.deepEqual((await stored("notes")).row.oid, row._id.unwrap());
      assert.equal((await connect().find(Note).one()).row.name, "a");
    });
  });

  it("has its json in the plain rows of an include", async () => {
    class Part extends Model.define("parts", { box: OpenBox, row_id: ObjectId }) {}
    class Row extends Model.define("rows", {}) {
      get parts() {
        return hasMany(this, Part, "row_id");
      }
    }
    await (await Row.create({})).parts.create({ box: "a" });
    const lean = Row.include({ parts: (parts) => parts.lean() });
    for (const scope of [lean, Row.include("parts").lean({ hidden: false })])
      assert.equal(parsed(await scope.one()).parts[0].box, "***");
  });

  it("serves the fields of a bare constructor", async () => {
    class Row {
      static collection_name = "rows";
      static fields = { price: Money, lines: [{ box: SealedBox }] };
      price = new Cents(150);
      lines = [{ box: new Box("a") }];
    }
    const db = connect();
    await db.save(new Row());
    const before = await stored();
    const row = await db.find(Row, { $or: [{ price: { $in: [new Cents(150)] } }] }).one();
    row.price.amount++;
    await db.save(row);
    await db.update(Row, {}, { $inc: { price: new Cents(1) } });
    assert.deepEqual([await stored(), row.lines[0].box.read()], [{ ...before, price: 152 }, "a"]);
  });
});
