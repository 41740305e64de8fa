import assert from "node:assert/strict";
import { z } from "zod";
import { connect, Model, ValidationError } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = {
  name: { type: String, required: true, max: 5 },
  age: { type: Number, min: 0, as: "a" },
  role: { type: String, enum: ["user", "admin"] },
  email: { type: String, validate: z.email() },
  nick: { type: String, validate: async (nick) => nick !== "root" || "is reserved" },
  born: Date,
  tags: { type: [String], match: /^[a-z]+$/, max: 2 },
  address: { type: { city: { type: String, required: true }, zip: Number } },
  items: [{ sku: { type: String, required: true }, qty: { type: Number, min: 1 }, on: Date }],
};
const VALID = { name: "Ada", tags: ["a"], address: { city: "Hull" }, items: [{ sku: "x", qty: 1 }] };

/** Invalid values, and the paths that they must fail on. */
const FAULTS = [
  [{ name: null }, ["name"]],
  [{ name: "" }, ["name"]],
  [{ name: "Adalbert" }, ["name"]],
  [{ age: "old" }, ["age"]],
  [{ age: "-1" }, ["age"]],
  [{ role: "root" }, ["role"]],
  [{ email: "nope" }, ["email"]],
  [{ nick: "root" }, ["nick"]],
  [{ born: new Date(NaN) }, ["born"]],
  [{ tags: "a" }, ["tags"]],
  [{ tags: ["a", "B", 3] }, ["tags", "tags.1", "tags.2"]],
  [{ address: { zip: "x", floor: 1 } }, ["address.city", "address.floor", "address.zip"]],
  [
    { items: [{ sku: "x" }, { qty: 0, on: new Date(NaN) }, 3] },
    ["items.1.on", "items.1.qty", "items.1.sku", "items.2"],
  ],
  [{ name: { $gt: "" } }, ["name"]],
  [{ nmae: "Ada" }, ["nmae"]],
  [{ name: "", age: -1, email: "x", nick: "root", tags: ["A"] }, ["age", "email", "name", "nick", "tags.0"]],
];

describe("validation on every route", () => {
  const test = useDatabase();
  const all = () => test.native.collection("people").find().toArray();
  const ABSENT = { role: "admin" };
  const fine = { insertOne: { document: { name: "Bo" } } };
  let Person, _id;

  beforeEach(async () => {
    Person = Model.define("people", FIELDS);
    ({ _id } = await Person.create(VALID));
  });

  async function refuses(write, paths) {
    const before = await all();
    await assert.rejects(write, (error) => {
      assert.ok(error instanceof ValidationError, error.stack);
      assert.deepEqual(Object.keys(error.errors).sort(), paths);
      return true;
    });
    assert.deepEqual(await all(), before);
  }

  const whole = (values) => ({ ...VALID, ...values });
  const CHANGES = {
    update: (change, options) => Person.update(_id, change, options),
    updateAll: (change, options) => Person.updateAll({}, change, options),
    "update in a window": (change, options) => Person.asc("name").limit(1).update(change, options),
    "db.update": (change, options) => connect().update(Person, _id, change, options),
    modify: (change, options) => Person.modify(_id, change, options),
    "upsert of a stored row": (change, options) => Person.upsert(_id, change, options),
    "bulk updateOne": (update, options) => Person.bulk([fine, { updateOne: { filter: { _id }, update, ...options } }]),
    "unordered bulk updateMany": (update, options) =>
      Person.bulk([{ updateMany: { filter: {}, update, ...options } }, fine], { ordered: false }),
  };
  const ROUTES = {
    insert: (values) => Person.insert(whole(values)),
    "insert of many": (values) => Person.insert([whole(), whole(values)], { ordered: false }),
    "db.insert": (values) => connect().insert(new Person(whole(values))),
    create: (values) => Person.create(whole(values)),
    "save of a new instance": (values) => new Person(whole(values)).save(),
    "save of a loaded instance": async (values) => (await Person.byId(_id)).update(values),
    "save of plain values": (values) => Person.save(whole(values)),
    "save of plain values with an id": (values) => Person.save(whole({ _id, ...values })),
    replace: (values) => Person.replace(_id, whole(values)),
    "replace with upsert": (values) => Person.replace(ABSENT, whole(values), { upsert: true }),
    "bulk insertOne": (values) => Person.bulk([fine, { insertOne: { document: whole(values) } }]),
    "bulk replaceOne": (values) => Person.bulk([fine, { replaceOne: { filter: { _id }, replacement: whole(values) } }]),
    "upsert of a new row": (values) => Person.upsert(ABSENT, { $set: whole(values) }),
    $setOnInsert: (values) => Person.upsert(ABSENT, { $setOnInsert: whole(values) }),
    "modify with upsert": (values) => Person.modify(ABSENT, { $set: whole(values) }, { upsert: true }),
    ...Object.fromEntries(
      Object.entries(CHANGES).map(([route, send]) => [`$set in ${route}`, (values) => send({ $set: values })]),
    ),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`${route} lists every failing path and stores nothing, and stores a valid value`, async () => {
      for (const [values, paths] of FAULTS) await refuses(async () => write(values), paths);
      await write({ age: "33" });
      assert.ok((await all()).some((row) => row.a === 33));
    });
  }

  const each = { arrayFilters: [{ "i.sku": "x" }] };
  const OPERATORS = [
    [{ $set: { "address.city": null, "address.zip": "x" } }, ["address.city", "address.zip"]],
    [{ $set: { "address.ctiy": "x", "name.first": "x" } }, ["address.ctiy", "name.first"]],
    [{ $set: { a: -1 } }, ["a"]],
    [{ $set: { "tags.0": "A", "items.0.qty": 0 } }, ["items.0.qty", "tags.0"]],
    [{ $set: { "tags.$[]": 1, "items.$[].qty": 0 } }, ["items.$[].qty", "tags.$[]"]],
    [{ $set: { "items.$.qty": 0, "tags.$": "A" } }, ["items.$.qty", "tags.$"]],
    [{ $set: { "items.$[i]": { qty: 0 } } }, ["items.$[i].qty", "items.$[i].sku"], each],
    [{ $set: { "items.qty": 1 } }, ["items.qty"]],
    [{ $unset: { name: "", age: "", "address.city": 1, nmae: 1 } }, ["address.city", "name", "nmae"]],
    [{ $unset: { "items.$[i].sku": "" } }, ["items.$[i].sku"], each],
    [{ $push: { tags: "A", items: { qty: 0 } } }, ["items.qty", "items.sku", "tags"]],
    [{ $push: { tags: ["a"], name: "x" } }, ["name", "tags"]],
    [{ $push: { tags: { $each: ["b", "C"], $slice: 2 } } }, ["tags"]],
    [{ $push: { items: { $each: [{ sku: "y", qty: 0 }, {}] } } }, ["items.qty", "items.sku"]],
    [{ $addToSet: { tags: 1, items: { sku: "y", size: 1 } } }, ["items.size", "tags"]],
    [{ $addToSet: { tags: { $each: ["b", "C"] } } }, ["tags"]],
    [{ $min: { age: -1, name: null }, $max: { born: "soon", nick: "root" } }, ["age", "born", "name", "nick"]],
    [{ $inc: { age: "x", email: 1 }, $mul: { "address.zip": null } }, ["address.zip", "age", "email"]],
    [{ $bit: { nick: { or: 1 } }, $pop: { age: 1 }, $pull: { role: "a" } }, ["age", "nick", "role"]],
    [{ $currentDate: { nick: true, born: { $type: "timestamp" } } }, ["born", "nick"]],
    [{ $rename: { name: "nick", age: "role", born: "died" } }, ["died", "name", "role"]],
    [[{ $set: { nmae: "$name", age: 1, "items.qty": 2 } }], ["age", "nmae"]],
  ];
  for (const [route, send] of Object.entries(CHANGES)) {
    it(`${route} checks each operator and positional path`, async () => {
      for (const [change, paths, options] of OPERATORS) await refuses(() => send(change, options), paths);
    });
  }

  it("checks what was edited in place, or written to _", async () => {
    const person = await Person.byId(_id);
    person.tags.push("B");
    person.items[0].qty = 0;
    delete person.address.city;
    person._.age = -1;
    await refuses(() => person.save(), ["address.city", "age", "items.0.qty", "tags.1"]);
  });

  it("checks a whole row for what it lacks", async () => {
    await refuses(() => Person.create({ age: 1 }), ["name"]);
    await refuses(() => Person.replace(_id, { age: 1 }), ["name"]);
  });

  it("gives all of a path's messages, and keeps the error's own message short", async () => {
    const Strict = Model.define("people", { pin: { type: String, min: 4, match: /^\d+$/ }, list: [Number] });
    const error = await Strict.create({ pin: "x", list: Array(50).fill("x") }).catch((thrown) => thrown);
    assert.deepEqual(error.errors.pin, ["must match /^\\d+$/", "must have at least 4 characters"]);
    assert.equal(Object.keys(error.errors).length, 51);
    assert.equal(error.code, "VALIDATION");
    assert.match(error.message, /pin: must match.*; and 41 more in error.errors$/);
  });

  it("suggests the nearest field, and keeps __proto__ a mere path", async () => {
    await assert.rejects(Person.update(_id, { $set: { "address.ctiy": "x" } }), /"city"/);
    await refuses(() => Person.update(_id, { $set: JSON.parse('{ "__proto__": 1 }') }), ["__proto__"]);
  });

  it("refuses a plain document in update and upsert", async () => {
    for (const call of ["update", "upsert", "modify"]) await assert.rejects(Person[call](_id, VALID), /\$set.*replace/);
  });

  it("checks in a save only the fields that it changes, and in validate() all that were loaded", async () => {
    await test.native.collection("people").updateOne({ _id }, { $set: { role: "guest" } });
    const person = await Person.byId(_id);
    await person.update({ age: 1 });
    assert.deepEqual(Object.keys(await person.validate()), ["role"]);
    assert.deepEqual(await (await Person.find().fields("age", "address.zip").one()).validate(), {});
  });

  it("checks only the type of what a before-save hook sets", async () => {
    let name = "a long hash";
    Person.before("save", (person) => void (person.name = name));
    assert.equal((await Person.create({ name: "Bo" })).name, name);
    name = 5;
    await refuses(() => Person.create({ name: "Bo" }), ["name"]);
  });

  it("runs a collection's hooks after the checks, and leaves the plain collection unchecked", async () => {
    connect()
      .collection("people")
      .before("insert", (row) => void Object.assign(row, { name: "Hook", a: -1 }));
    await refuses(() => Person.create({}), ["name"]);
    await Person.create({ name: "Bo" });
    await connect().insert("people", { role: 7 });
    assert.equal(await Person.count({ age: -1 }), 2);
  });

  it("leaves to the server what depends on the stored row, which validate() then finds", async () => {
    await Person.update(_id, { $unset: { address: "", items: "" } });
    await Person.update(_id, {
      $inc: { age: -1 },
      $push: { tags: { $each: ["b", "c"] } },
      $set: { "address.zip": 1, "items.0.sku": "x" },
    });
    await Person.update(_id, [{ $set: { role: "root" } }]);
    const errors = await (await Person.byId(_id)).validate();
    assert.deepEqual(Object.keys(errors), ["age", "role", "tags", "address.city", "items"]);
  });

  it("checks a field that is not stored where there is an instance, and refuses to update it", async () => {
    const Signup = Model.define("people", { name: String, terms: { type: Boolean, required: true, stored: false } });
    await refuses(() => Signup.create({ name: "Bo" }), ["terms"]);
    await refuses(() => Signup.replace(_id, { name: "Bo" }), ["terms"]);
    await refuses(() => Signup.update(_id, { $set: { terms: true } }), ["terms"]);
    await Signup.replace(_id, { name: "Bo", terms: true });
    const { upsertedId } = await Signup.upsert({ name: "Cy" }, { $set: { name: "Cy" } });
    assert.deepEqual(await all(), [
      { _id, name: "Bo" },
      { _id: upsertedId, name: "Cy" },
    ]);
  });
});
