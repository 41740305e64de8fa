import assert from "node:assert/strict";
import { inspect } from "node:util";
import { connect, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import {
  ALL_GUARDED,
  allows,
  defineStaff,
  EDGES,
  guardedIn,
  ID,
  LEVELS,
  PLACES,
  refused,
  storedRow,
  TEAM_ID,
} from "./staff";

const TOUCH = { $set: { notes: 1 } };
const PATHS = PLACES.map(({ path }) => path);

/** Each gives the row in some form. */
const LOADS = {
  one: ({ Person }) => Person.one(),
  all: ({ Person }) => Person.all(),
  first: ({ Person }) => Person.first(),
  last: ({ Person }) => Person.limit(2).last(),
  "a batch of ids": ({ Person }) => Promise.all([Person.byId(ID), Person.byId(ID), Person.one(TEAM_ID)]),
  "a callback": ({ Person }) => new Promise((resolve) => Person.find(ID, (error, row) => resolve(error ?? row))),
  "a handle": ({ Person }) => connect().find(Person, ID).one(),
  "a handle's collection": ({ Person }) => connect().collection(Person).all(),
  lean: ({ Person }) => Person.lean().all(),
  fields: ({ Person }) => Person.find().fields(PATHS).all(),
  "fields that hold one": ({ Person }) => Person.lean().fields("salary", "bonus", "profile", "jobs").all(),
  omit: ({ Person }) => Person.omit("name").lean().all(),
  "map by a name": ({ Person }) => Promise.all(["salary", "bonus", "profile", "jobs"].map((name) => Person.map(name))),
  reduce: ({ Person }) => Person.lean().reduce([], (rows, row) => [...rows, row]),
  cursor: ({ Person }) => Person.lean().limit(1).cursor().next(),
  stream: ({ Person }) => Person.lean().stream().toArray(),
  paginate: ({ Person }) => Person.lean().paginate(),
  scroll: ({ Person }) => Person.lean().asc("name").scroll(),
  aggregate: ({ Person }) => Person.aggregate([{ $replaceWith: { row: "$$ROOT" } }]),
  "aggregate with fields": ({ Person }) => Person.find().fields("salary", "bonus", "profile", "jobs").aggregate([]),
  pipeline: ({ Person }) => Person.pipeline([{ $limit: 1 }]).next(),
  "a virtual": ({ Person }) => Person.lean().fields("pay").map("pay"),
  "a relation": async ({ Team }) => (await Team.one()).people.lean().all(),
  include: ({ Team }) => Team.include("people").all(),
  "include with a limit": ({ Team }) =>
    Team.include({ people: (people) => people.limit(1) })
      .lean()
      .all(),
  "a nested include": ({ Person }) => Person.lean().fields("name", "team.people").all(),
  modify: ({ Person }) => Person.lean().modify(TOUCH),
  "modify, giving the row before": ({ Person }) => Person.modify(ID, TOUCH, { returning: "before" }),
  reload: async ({ Person }) => (await withRole("app", () => Person.one())).reload(),
  "a pin": ({ Person }) => connect().pin(() => Person.lean().all()),
  "a transaction": ({ Person }) => connect().transaction(() => Person.lean().all()),
  "a cache that a higher role has filled": ({ Person }) =>
    connect().pin(() => withRole("app", () => Person.lean().all()).then(() => Person.lean().all()), { cache: true }),
  async "an after hook"({ Person }) {
    let seen;
    const remove = Person.after("find", (rows) => (seen = structuredClone(rows)));
    await Person.all().finally(remove);
    return seen;
  },
};

/** Each looks at an instance that was loaded with every field. */
const LOOKS = {
  properties: (person) => [person.salary, person.bonus, person.profile, person.jobs],
  "nested properties": ({ salary, bonus, profile, jobs }) => [
    salary,
    bonus,
    profile.pin,
    profile.bank.code,
    jobs[0].rate,
  ],
  _: (person) => person._,
  "a spread of _": (person) => ({ ...person._ }),
  toJSON: (person) => person.toJSON(),
  "JSON.stringify": (person) => JSON.stringify(person),
  "util.inspect": (person) => inspect(person, { depth: null }),
  toBSON: (person) => person.toBSON(),
  "a virtual": (person) => person.pay,
  was: (person) => ["salary", "bonus", "profile", "jobs"].map((name) => person.was(name)),
  "was, by a path": (person) => PATHS.map((path) => person.was(path.replace("jobs.", "jobs.0."))),
  changes(person) {
    withRole("app", () => Object.assign(person, { salary: 1, bonus: 1, profile: { bio: "new" }, jobs: [] }));
    return person.changes();
  },
  "a new instance made from it": (person) => {
    const copy = new person.constructor(person);
    return withRole("app", () => copy.toJSON());
  },
  "a copy in an open field"(person) {
    person.notes = [person.salary, person.bonus, person.profile, person.jobs];
    return person.notes;
  },
  "a copy in another array"(person) {
    person.jobs.push(person.profile);
    return [person.salary, person.bonus, person.jobs];
  },
  "an object given through _"(person) {
    const given = { ...person.profile };
    person._.profile = given;
    return [person.salary, person.bonus, person.jobs, given];
  },
  "a copy made through _"(person) {
    person._.notes = person._.profile;
    return [person.salary, person.bonus, person.jobs, person.notes];
  },
};

/** Each makes its answer depend on one guarded place. */
const QUESTIONS = {
  "a filter": (Person, { path, value }) => Person.all({ [path]: value }),
  "a filter by the stored name": (Person, { stored, value }) => Person.all({ [stored]: value }),
  $exists: (Person, { path }) => Person.count({ [path]: { $exists: true } }),
  "a comparison with null": (Person, { path }) => Person.exists({ [path]: null }),
  "$or, $and and $nor": (Person, { path }) =>
    Person.all({ $or: [{ $and: [{ $nor: [{ [path]: { $not: { $gt: 1 } } }] }] }] }),
  $expr: (Person, { stored }) => Person.all({ $expr: { $gt: [`$${stored}`, 1] } }),
  "$expr through $$ROOT": (Person, { stored }) => Person.all({ $expr: { $gt: [`$$ROOT.${stored}`, 1] } }),
  "$expr through $$CURRENT": (Person, { stored }) => Person.all({ $expr: { $gt: [`$$CURRENT.${stored}`, 1] } }),
  whereEqual: (Person, { path, value }) => Person.whereEqual({ [path]: value }).all(),
  "the filter of an update": (Person, { path }) => Person.update({ [path]: 1 }, TOUCH),
  "the filter of a removal": (Person, { path }) => Person.remove({ [path]: 1 }),
  "the filter of a bulk": (Person, { path }) => Person.bulk([{ deleteMany: { filter: { [path]: 1 } } }]),
  explain: (Person, { path }) => Person.where({ [path]: 1 }).explain(),
  sort: (Person, { path }) => Person.desc(path).all(),
  "the sort of a page": (Person, { path }) => Person.asc(path).paginate(),
  "the sort of modify": (Person, { path }) => Person.asc(path).modify(TOUCH),
  distinct: (Person, { path }) => Person.distinct(path),
  "distinct of what holds it": (Person, { path }) => Person.distinct(path.split(".")[0]),
  $match: (Person, { path }) => Person.aggregate([{ $match: { [path]: 1 } }]),
  $group: (Person, { stored }) => Person.aggregate([{ $group: { _id: `$${stored}` } }]),
  $sort: (Person, { stored }) => Person.aggregate([{ $limit: 1 }, { $sort: { [stored]: 1 } }]),
  $project: (Person, { stored }) => Person.aggregate([{ $project: { [stored]: 1 } }]),
  $facet: (Person, { stored }) =>
    Person.aggregate([{ $facet: { one: [{ $limit: 1 }, { $sortByCount: `$${stored}` }] } }]),
  "a pipeline update that copies it": (Person, { stored }) => Person.update(ID, [{ $set: { notes: `$${stored}` } }]),
  "the filter of an include": (Person, { path }) =>
    Person.include({ team: (team) => team.include({ people: (people) => people.where({ [path]: 1 }) }) }).all(),
};

/** Each could reach any field, or a guarded one by way of what holds it. */
const SWEEPS = {
  $where: (Person) => Person.all({ $where: "this.salary > 1" }),
  $text: (Person) => Person.all({ $text: { $search: "ann" } }),
  $jsonSchema: (Person) => Person.all({ $jsonSchema: { required: ["salary"] } }),
  $$ROOT: (Person) => Person.all({ $expr: { $gt: [{ $bsonSize: "$$ROOT" }, 1] } }),
  $getField: (Person) => Person.all({ $expr: { $gt: [{ $getField: "salary" }, 1] } }),
  "a whole object": (Person) => Person.all({ profile: { bio: "hi", pin: 1 } }),
  "an array position": (Person) => Person.all({ "jobs.0.rate": 1 }),
  $elemMatch: (Person) => Person.all({ jobs: { $elemMatch: { title: "cook", rate: 1 } } }),
  "an array filter": (Person) =>
    Person.update(ID, { $set: { "jobs.$[job].title": "x" } }, { arrayFilters: [{ "job.rate": 1 }] }),
  "a scroll's token": (Person) => Person.asc("salary").scroll({ size: 1 }),
  "a feed's filter": async (Person) => (await Person.where({ salary: 1 }).watch()).close(),
  $lookup: (Person) => Person.aggregate([{ $lookup: { from: "people", pipeline: [], as: "all" } }]),
  "$lookup in $facet": (Person) =>
    Person.aggregate([{ $facet: { one: [{ $lookup: { from: "people", pipeline: [], as: "all" } }] } }]),
  $graphLookup: (Person) =>
    Person.aggregate([
      {
        $graphLookup: { from: "people", startWith: "$_id", connectFromField: "_id", connectToField: "_id", as: "all" },
      },
    ]),
  $unionWith: (Person) => Person.aggregate([{ $unionWith: "people" }]),
  $geoNear: (Person) => Person.aggregate([{ $geoNear: { near: [0, 0], distanceField: "far" } }]),
  $meta: (Person) => Person.where({ name: "ann" }).aggregate([{ $set: { key: { $meta: "indexKey" } } }]),
  $out: (Person) => Person.aggregate([{ $out: "copies" }]),
  $merge: (Person) => Person.aggregate([{ $merge: "copies" }]),
  mapReduce: (Person) => Person.mapReduce(new Function("emit(1, this.salary)"), (_, values) => values[0]),
  "a hint by keys": (Person) => Person.options({ hint: { name: 1, salary: 1 } }).all(),
  "a hint by name": (Person) => Person.options({ hint: "name_1_salary_1" }).all(),
};

describe("reading a guarded field", () => {
  const test = useDatabase({ replicaSet: true });

  beforeEach(async () => {
    await test.native.collection("people").insertOne(storedRow());
    await test.native.collection("teams").insertOne({ _id: TEAM_ID, name: "kitchen" });
  });

  async function atEveryLevel(check, options?) {
    for (const { level, roles } of EDGES) {
      const models = defineStaff({ read: level }, options);
      for (const role of roles)
        await withRole(role, () => check(models, allows(role, level), `${role} reading ${level}`));
    }
  }

  const assertSeen = (result, allowed, message) =>
    assert.deepEqual(guardedIn(result), allowed ? ALL_GUARDED : [], message);

  it("ranks the levels from all to app", async () => {
    for (const level of LEVELS) {
      const { Person } = defineStaff({ read: level });
      for (const role of LEVELS)
        assertSeen(await withRole(role, () => Person.lean().one()), allows(role, level), `${role} reading ${level}`);
    }
  });

  it("gives it to no role below its level, by any way of loading", () =>
    atEveryLevel(async (models, allowed, who) => {
      for (const [route, load] of Object.entries(LOADS)) {
        const result = await load(models);
        // Looked at with every right, so that it is the load that is tested.
        withRole("app", () => assertSeen(result, allowed, `${route}, ${who}`));
      }
    }));

  it("hides it in an instance that a higher role loaded", () =>
    atEveryLevel(async ({ Person }, allowed, who) => {
      for (const [route, look] of Object.entries(LOOKS))
        assertSeen(look(await withRole("app", () => Person.one())), allowed, `${route}, ${who}`);
    }));

  for (const place of PLACES) {
    it(`refuses each question about ${place.path} from a role below its level`, () =>
      atEveryLevel(async ({ Person }, allowed, who) => {
        for (const [route, ask] of Object.entries(QUESTIONS))
          await (allowed ? ask(Person, place) : refused(() => ask(Person, place), `${route}, ${who}`));
      }));
  }

  it("refuses what could reach any field, while there is one that the role cannot read", async () => {
    const indexes = [
      { name: "text", salary: "text" },
      { name: 1, salary: 1 },
      { place: "2d", salary: 1 },
    ];
    await test.native.collection("people").createIndexes(indexes.map((key) => ({ key })));
    for (const { level, roles } of EDGES.slice(1)) {
      const { Person } = defineStaff({ read: level });
      for (const [route, sweep] of Object.entries(SWEEPS)) {
        await withRole(roles[0], () => refused(() => sweep(Person), `${route}, ${roles[0]} reading ${level}`));
        if (level === "admin") await withRole(level, () => sweep(Person));
      }
    }
  });

  it("leaves it out of history, and refuses to restore", async () => {
    await defineStaff({}, { versioned: true }).Person.update(ID, TOUCH);
    await atEveryLevel(
      async ({ Person }, allowed, who) => {
        assertSeen(await Person.history(ID), allowed, who);
        assertSeen(await Person.lean().modify({ $inc: { notes: 1 } }), allowed, who);
        if (!allowed) await refused(() => Person.where({ salary: 1 }).history(ID), who);
        await (allowed ? Person.restore(ID) : refused(() => Person.restore(ID), who));
      },
      { versioned: true },
    );
  });

  it("leaves it out of a feed, by the role that opened it", async () => {
    const feeds = [];
    await atEveryLevel(async ({ Person }, allowed, who) => feeds.push([await Person.lean().watch(), allowed, who]));
    await test.native.collection("people").updateOne({ _id: ID }, TOUCH);
    for (const [feed, allowed, who] of feeds) {
      const events = feed[Symbol.asyncIterator]();
      assertSeen((await events.next()).value, allowed, who);
      await events.return();
    }
  });

  it("leaves it out of embedded copies", async () => {
    const copy = (({ name, team_id, ...copied }) => copied)(storedRow());
    await test.native.collection("teams").updateOne({}, { $set: { head: copy, members: [copy] } });
    await atEveryLevel(async ({ Person, Team }, allowed, who) => {
      const fields = ["salary", "bonus", "profile", "jobs"];
      Team.embeds(Person, { at: "head", fields }).embeds(Person, { at: "members", key: "team_id", fields });
      const whole = await withRole("app", () => Team.one());
      for (const at of ["head", "members"]) {
        assertSeen(await Team.lean().map(at), allowed, `${at}, ${who}`);
        assertSeen(whole[at], allowed, `${at} of an instance, ${who}`);
        if (!allowed) await refused(() => Team.all({ [`${at}.salary`]: 1 }), who);
      }
    });
  });

  it("does not ask the server for it", async () => {
    const { Person } = defineStaff({ read: "admin" });
    const [command] = await test.commands(() => withRole("user", () => Person.all()));
    assert.match(JSON.stringify(command), /"salary":0,"b":0,"profile.pin":0,"profile.k.c":0,"work.r":0/);
  });

  it("still answers about the fields beside it", () =>
    withRole("user", async () => {
      const { Person } = defineStaff({ read: "admin" });
      const filter = {
        "profile.bank.name": "north",
        profile: { $exists: true },
        jobs: { $size: 2, $elemMatch: { title: "cook" } },
        $expr: { $ne: ["$name", { $literal: "$salary" }] },
      };
      const person = await Person.where(filter)
        .options({ hint: { _id: 1 } })
        .asc("jobs.title")
        .lean()
        .one();
      assert.deepEqual(person.profile, { bio: "hi", bank: { name: "north" } });
      assert.deepEqual(await Person.distinct("jobs.title"), ["clerk", "cook"]);
      const stages = [{ $unwind: "$work" }, { $group: { _id: null, salary: { $sum: 1 } } }, { $sort: { salary: 1 } }];
      assert.deepEqual(await Person.aggregate(stages), [{ _id: null, salary: 2 }]);
    }));
});
