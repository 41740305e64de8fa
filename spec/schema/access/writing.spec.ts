import assert from "node:assert/strict";
import { connect, Model, ObjectId, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { allows, defineStaff, EDGES, guardedIn, ID, PLACES, refused, storedRow, TEAM_ID } from "./staff";

const positioned = (path) => path.replace(/^(jobs|work)\./, "$1.0.");
const NEW_ID = new ObjectId();

/** An object that has only this path, with an array where the model has one. */
function nested(path, value) {
  const [name, ...rest] = path.split(".");
  const inner = rest.length > 0 ? nested(rest.join("."), value) : value;
  return { [name]: name === "jobs" ? [inner] : inner };
}

function setIn(object, path, value) {
  const keys = positioned(path).split(".");
  keys.slice(0, -1).reduce((inner, key) => inner[key], object)[keys.at(-1)] = value;
}

const operator =
  (name, operand) =>
  (Person, { path }) =>
    Person.update(ID, { [name]: { [positioned(path)]: operand } });

/** What these do to a place does not depend on its value. */
const BLIND_WRITES = {
  $set: operator("$set", 1),
  $unset: operator("$unset", ""),
  "$set on every item": (Person, { path }) =>
    Person.updateAll({}, { $set: { [path.replace("jobs.", "jobs.$[].")]: 1 } }),
  modify: (Person, { path }) => Person.modify(ID, { $set: { [positioned(path)]: 1 } }),
  upsert: (Person, { path }) => Person.upsert(ID, { $set: { [positioned(path)]: 1 } }),
  "a bulk's update": (Person, { path }) =>
    Person.bulk([{ updateOne: { filter: { _id: ID }, update: { $set: { [positioned(path)]: 1 } } } }]),
  create: (Person, { path }) => Person.create(nested(path, 1)),
  insert: (Person, { path }) => connect().insert(Person, [{ name: "bob" }, nested(path, 1)]),
  "a bulk's insert": (Person, { path }) =>
    Person.bulk([{ insertOne: { document: { name: "bob" } } }, { insertOne: { document: nested(path, 1) } }]),
  async "a property"(Person, { path }) {
    const person = await Person.one();
    setIn(person, path, 1);
    await person.save();
  },
  async _(Person, { path }) {
    const person = await Person.one();
    setIn(person._, path, 1);
    await connect().save(person);
  },
  async "an instance that a higher role loaded"(Person, { path }) {
    const person = await withRole("app", () => Person.one());
    setIn(person, path, 1);
    await person.save();
  },
};

/** These work from the value that is there. */
const SEEING_WRITES = {
  $inc: operator("$inc", 1),
  $mul: operator("$mul", 2),
  $min: operator("$min", 1),
  $max: operator("$max", 9999),
  $bit: operator("$bit", { xor: 1 }),
};

/** Each would change or wipe a guarded place without naming it, or names it in another way. */
const BROAD_WRITES = {
  "$set of what holds it": (Person) => Person.update(ID, { $set: { profile: { bio: "new" } } }),
  "$unset of what holds it": (Person) => Person.update(ID, { $unset: { "profile.bank": "" } }),
  "$set of an item": (Person) => Person.update(ID, { $set: { "jobs.0": { title: "chef" } } }),
  $pop: (Person) => Person.update(ID, { $pop: { jobs: 1 } }),
  $pull: (Person) => Person.update(ID, { $pull: { jobs: { title: "cook" } } }),
  $pullAll: (Person) => Person.update(ID, { $pullAll: { jobs: [{ title: "cook", rate: 7775 }] } }),
  $addToSet: (Person) => Person.update(ID, { $addToSet: { jobs: { title: "chef", rate: 1 } } }),
  "$push with $slice": (Person) => Person.update(ID, { $push: { jobs: { $each: [], $slice: 1 } } }),
  "$push with $sort": (Person) => Person.update(ID, { $push: { jobs: { $each: [], $sort: { title: 1 } } } }),
  "$rename from it": (Person) => Person.update(ID, { $rename: { salary: "notes" } }),
  "a pipeline's $unset": (Person) => Person.update(ID, [{ $unset: "profile" }]),
  "a pipeline's $project": (Person) => Person.update(ID, [{ $project: { name: 1 } }]),
  "a pipeline's $replaceWith": (Person) => Person.update(ID, [{ $replaceWith: { _id: "$_id" } }]),
  "a replacement, with one in an array": (Person) => Person.replace(ID, { name: "bob" }),
  "an upsert's filter": (Person) => Person.upsert({ _id: NEW_ID, salary: 1 }, { $set: { name: "bob" } }),
  async "dropping an item"(Person) {
    const person = await Person.one();
    person.jobs.shift();
    await person.save();
  },
  async "dropping an item of an instance that a higher role loaded"(Person) {
    const person = await withRole("app", () => Person.one());
    person.jobs.shift();
    await person.save();
  },
  async "dropping an object of an instance that a higher role loaded"(Person) {
    const person = await withRole("app", () => Person.one());
    delete person._.profile;
    await person.save();
  },
};

/** Each changes only what any role may, and gives the same change for the stored row. */
const EDITS = {
  "a field": [(person) => (person.name = "bob"), (row) => (row.name = "bob")],
  "a nested field": [(person) => (person.profile.bank.name = "south"), (row) => (row.profile.k.name = "south")],
  "a deleted field": [(person) => delete person._.profile.bio, (row) => delete row.profile.bio],
  "a whole object": [
    (person) => (person.profile = { bio: "new", bank: { name: "north" } }),
    (row) => (row.profile.bio = "new"),
  ],
  "a whole object, through _": [
    (person) => (person._.profile = { ...person.profile, bio: "new" }),
    (row) => (row.profile.bio = "new"),
  ],
  "an item": [(person) => (person.jobs[1].title = "chef"), (row) => (row.work[1].title = "chef")],
  "a value given back as it was seen": [(person) => (person.salary = person._.salary), () => {}],
  "a new item": [(person) => person.jobs.push({ title: "chef" }), (row) => row.work.push({ title: "chef" })],
  "a new item in a new array": [
    (person) => (person.jobs = [...person.jobs, { title: "chef" }]),
    (row) => row.work.push({ title: "chef" }),
  ],
};

describe("writing a guarded field", () => {
  const test = useDatabase();
  const people = () => test.native.collection("people");
  const rows = () => people().find().toArray();
  const reset = async () => (await people().deleteMany({}), people().insertOne(storedRow()));
  beforeEach(reset);

  /** A write that is allowed must change something, and one that is refused nothing. */
  async function attempt(role, allowed, write, message) {
    if (!allowed) {
      await withRole(role, () => refused(write, message));
      return assert.deepEqual(await rows(), [storedRow()], message);
    }
    await withRole(role, write);
    assert.notDeepEqual(await rows(), [storedRow()], message);
    await reset();
  }

  for (const place of PLACES) {
    it(`lets no role below its level write ${place.path}, by any route`, async () => {
      for (const { level, roles } of EDGES) {
        const { Person } = defineStaff({ write: level });
        for (const role of roles)
          for (const [route, write] of Object.entries({ ...BLIND_WRITES, ...SEEING_WRITES }))
            await attempt(role, allows(role, level), () => write(Person, place), `${route}, ${role} writing ${level}`);
      }
    });

    it(`lets a role that cannot read ${place.path} set it, but not work from its value`, async () => {
      const { Person } = defineStaff({ read: "admin" });
      for (const [route, write] of Object.entries(BLIND_WRITES))
        await attempt("dev", true, () => write(Person, place), route);
      for (const [route, write] of Object.entries(SEEING_WRITES))
        await attempt("dev", false, () => write(Person, place), route);
    });
  }

  for (const right of ["read", "write"]) {
    it(`refuses a write that would take with it a field that the role cannot ${right}`, async () => {
      for (const { level, roles } of EDGES) {
        const { Person } = defineStaff({ [right]: level });
        for (const role of roles)
          for (const [route, write] of Object.entries(BROAD_WRITES))
            await attempt(role, allows(role, level), () => write(Person), `${route}, ${role} at ${level}`);
      }
    });
  }

  for (const loader of ["user", "app"]) {
    it(`keeps what the role cannot see through each edit of an instance that ${loader} loaded`, async () => {
      const { Person } = defineStaff({ read: "admin", write: "admin" });
      for (const [route, [edit, expect]] of Object.entries(EDITS)) {
        const [person, row] = [await withRole(loader, () => Person.one()), storedRow()];
        await withRole("user", () => (edit(person), person.save()));
        expect(row);
        assert.deepEqual(await rows(), [row], route);
        await person.save();
        assert.deepEqual(await rows(), [row], `${route}, saved again with no role`);
        await reset();
      }
    });
  }

  it("moves the unseen part of an item with it, or refuses where that was not loaded", async () => {
    const { Person } = defineStaff({ read: "admin", write: "admin" });
    const reverse = (person) => (person.jobs.reverse(), person.save());
    await attempt("user", false, async () => reverse(await Person.one()), "not loaded");
    const person = await Person.one();
    await withRole("user", () => reverse(person));
    assert.deepEqual((await rows())[0].work, storedRow().work.reverse());
  });

  it("refuses items that were made anew, since nothing says which unseen part is whose", async () => {
    const { Person } = defineStaff({ read: "admin" });
    for (const person of [await withRole("user", () => Person.one()), await Person.one()]) {
      const remake = () => person.update({ jobs: person.jobs.map((job) => ({ ...job })).reverse() });
      await attempt("user", false, remake, "made anew");
    }
  });

  it("adds an item that leaves its guarded field out", async () => {
    const { Person } = defineStaff({ read: "admin", write: "admin" });
    const push = (job) => () => Person.update(ID, { $push: { jobs: { $each: [job] } } });
    await attempt("user", true, push({ title: "chef" }), "left out");
    await attempt("user", false, push({ title: "chef", rate: 1 }), "given");
  });

  it("refuses the other operators that write it", async () => {
    const guarded = { write: "admin" } as const;
    const Log = Model.define("people", {
      name: String,
      at: { type: Date, ...guarded },
      label: { type: String, ...guarded },
      codes: { type: [Number], ...guarded },
    });
    const changes = [
      { $currentDate: { at: true } },
      { $rename: { name: "label" } },
      { $push: { codes: 1 } },
      { $setOnInsert: { label: "a" } },
      [{ $set: { label: "a" } }],
    ];
    for (const change of changes) {
      const write = () => Log.upsert("$setOnInsert" in change ? NEW_ID : ID, change);
      for (const role of ["dev", "admin"]) await attempt(role, role === "admin", write, JSON.stringify(change));
    }
  });

  it("sends no write whose failure would have the server quote a guarded value", async () => {
    const { Person } = defineStaff({ read: "admin" });
    const Open = Model.define("people", { profile: { type: Object, read: "admin" } });
    const writes = [
      () => Person.update(ID, { $set: { "jobs.title": "a" } }),
      () => Person.update(ID, { $set: { "salary.part": 1 } }),
      () => Open.update(ID, { $set: { "profile.pin.part": 1 } }),
      () => Open.update(ID, { $push: { "profile.pin.part": 1 } }),
      () => Open.update(ID, { $set: { "profile.$[]": 1 } }),
    ];
    for (const write of writes)
      await assert.rejects(
        withRole("user", write),
        (error) => (assert.deepEqual(guardedIn(error), [], `${write}`), true),
      );
  });

  it("keeps the guarded part of an embedded copy that a low role assigns", async () => {
    const { Person, Team } = defineStaff({ read: "admin" });
    Team.embeds(Person, { at: "head", fields: ["name", "salary"] });
    await withRole("user", async () => {
      const head = await Person.one();
      await Team.create({ _id: TEAM_ID, head });
      await Person.update(ID, { $set: { name: "bob" } });
      await (await Team.one()).update({ name: "kitchen", head: await Person.one() });
    });
    assert.deepEqual((await test.native.collection("teams").findOne())?.head, { _id: ID, name: "bob", salary: 7771 });
  });

  describe("by a replacement", () => {
    const define = (options?) =>
      Model.define(
        "people",
        {
          name: String,
          rank: { type: String, default: "new", write: "admin" },
          salary: { type: Number, required: true, default: 0, read: "admin" },
          profile: { bio: String, code: { type: Number, as: "pin", read: "admin", write: "admin" } },
        },
        options,
      );
    const replacements = {
      replace: (Person) => Person.replace(ID, { name: "bob" }),
      "an upsert": (Person) => Person.replace(ID, { name: "bob" }, { upsert: true }),
      "save of a plain object": (Person) => Person.save({ _id: ID, name: "bob" }),
      "a bulk": (Person) => Person.bulk([{ replaceOne: { filter: { _id: ID }, replacement: { name: "bob" } } }]),
    };

    for (const options of [{}, { versioned: true, timestamps: true }]) {
      it(`keeps the fields that the role could not have given, with ${JSON.stringify(options)}`, async () => {
        const Person = define(options);
        for (const [route, replace] of Object.entries(replacements)) {
          await people().replaceOne({}, { ...storedRow(), rank: "old" });
          await withRole("user", () => replace(Person));
          const [{ _version, created_at, updated_at, ...row }] = await rows();
          assert.deepEqual(row, { _id: ID, name: "bob", rank: "old", salary: 7771, profile: { pin: 7773 } }, route);
          await test.native.collection("people.vermongo").deleteMany({});
        }
      });
    }

    it("refuses a value that the role may not write, and gives a new row its defaults", async () => {
      const Person = define();
      await attempt("user", false, () => Person.replace(ID, { rank: "boss" }), "rank");
      await attempt("user", false, () => Person.replace(ID, { profile: { code: 1 } }), "code");
      await withRole("user", () => Person.replace(NEW_ID, { name: "bob" }, { upsert: true }));
      assert.deepEqual(await people().findOne({ _id: NEW_ID }), { _id: NEW_ID, name: "bob", rank: "new", salary: 0 });
    });
  });
});
