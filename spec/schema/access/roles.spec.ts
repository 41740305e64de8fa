import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import {
  belongsTo,
  configure,
  connect,
  hasMany,
  loadModels,
  Model,
  ObjectId,
  pinRequests,
  withRole,
} from "../../../lib";
import { forgetConfigurations } from "../../../lib/config/registry";
import { folderWith, useDatabase } from "../../support";
import { allows, defineStaff, ID, LEVELS, refused, storedRow, TEAM_ID } from "./staff";

describe("roles", () => {
  const test = useDatabase({ replicaSet: true });
  const stored = (name) => test.native.collection(name).findOne();
  beforeEach(() => test.native.collection("people").insertOne(storedRow()));

  /** A row with one field for each level, so that what a reader got shows its role. */
  async function ladder() {
    const Ladder = Model.define("ladders", Object.fromEntries(LEVELS.map((read) => [read, { type: Number, read }])));
    await Ladder.create({ _id: ID, ...Object.fromEntries(LEVELS.map((level) => [level, 1])) });
    return Ladder;
  }
  const seenBy = (role) => ["_id", ...LEVELS.filter((level) => allows(role, level))];
  const ROLES = Array.from({ length: 100 }, (_, n) => LEVELS[n % LEVELS.length]);

  it("stay apart in 100 concurrent requests, which share a small pool and one instance", async () => {
    test.configure({ pool: 3 });
    const Ladder = await ladder();
    const shared = await Ladder.one();
    const pin = pinRequests({ cache: true });
    const { promise: allIn, resolve: go } = withResolvers();
    let arrived = 0;
    const server = createServer((request, response) =>
      pin(request, response, () =>
        withRole(request.url!.slice(1), async () => {
          if (++arrived === ROLES.length) go();
          await allIn;
          const rows = [
            await Ladder.lean().byId(ID),
            await Ladder.lean().byId(ID),
            await connect().outside(() => Ladder.lean().byId(ID)),
            await connect().transaction(() => Ladder.lean().one()),
            shared,
          ];
          response.end(JSON.stringify(rows));
        }),
      ),
    ).listen(0, "127.0.0.1");
    await once(server, "listening");
    try {
      const ask = async (role) => (await fetch(`http://127.0.0.1:${server.address().port}/${role}`)).json();
      const answers = await Promise.all(ROLES.map(ask));
      assert.deepEqual(
        answers.map((rows) => rows.map(Object.keys)),
        ROLES.map((role) => Array(5).fill(seenBy(role))),
      );
    } finally {
      server.close().closeAllConnections();
    }
  });

  const together = {
    "a batch": (work) => work(),
    "a pin's queue": (work) => connect().pin(work, { cache: true }),
    "a transaction": (work) => connect().transaction(work),
  };
  for (const [where, run] of Object.entries(together)) {
    it(`stay apart in ${where}`, async () => {
      const Ladder = await ladder();
      const rows = await run(() => Promise.all(ROLES.map((role) => withRole(role, () => Ladder.lean().byId(ID)))));
      assert.deepEqual(rows.map(Object.keys), ROLES.map(seenBy));
    });
  }

  it("refuse one insert of a batch, and store the others", async () => {
    const { Person } = defineStaff({ write: "admin" });
    const creating = LEVELS.map((role) => withRole(role, () => Person.create({ name: role, salary: 1 })));
    await Promise.allSettled(creating);
    assert.deepEqual(await Person.distinct("name", { salary: 1 }), ["admin", "app", "super"]);
  });

  it("come from defaultRole outside withRole, and allow everything with neither", async () => {
    const { Person } = defineStaff({ read: "admin", write: "admin" });
    const { Person: Fenced } = defineStaff({ read: "admin", write: "admin" }, { database: "fenced" });
    configure("fenced", { uri: test.uri, defaultRole: "user" });
    assert.equal((await Person.one()).salary, 7771);
    assert.equal((await Fenced.lean().one()).salary, undefined);
    assert.equal((await connect("fenced").find(Person).lean().one()).salary, undefined);
    await refused(() => Fenced.create({ salary: 1 }));
    const raised = await withRole("admin", () => Fenced.one());
    assert.deepEqual([raised.salary, withRole("admin", () => raised.salary)], [undefined, 7771]);
  });

  it("guard the model, and not the plain collection", () =>
    withRole("all", async () => {
      defineStaff({ read: "app", write: "app" });
      assert.deepEqual(await connect().collection("people").one({ salary: 7771 }), storedRow());
    }));

  it("are named in a refusal, with the field and the level that it needs", async () => {
    const { Person } = defineStaff({ read: "admin" });
    await assert.rejects(
      withRole("user", () => Person.asc("salary").all()),
      { name: "AccessError", message: /"user" may not sort by "salary".*withRole\("admin"/ },
    );
    assert.throws(() => withRole("root", () => {}), /"all".*"app"/);
  });

  it("do not bind defaults, timestamps, versions, counters and hooks", async () => {
    const app = { read: "app", write: "app" } as const;
    const Board = Model.define("boards", { cards_count: { type: Number, default: 0, ...app } });
    const Card = Model.define(
      "cards",
      {
        _id: { type: ObjectId, write: "app" },
        title: String,
        board_id: ObjectId,
        state: { type: String, default: "new", ...app },
        steps: [{ text: String, done: { type: Boolean, default: false, write: "app" } }],
        slug: { type: String, ...app },
        editor: { type: String, ...app },
        created_at: { type: Date, ...app },
        updated_at: { type: Date, ...app },
      },
      { timestamps: true, lock: true },
    );
    Card.counterCache(Board, { key: "board_id" });
    Card.before("save", (card) => (card.slug = card.title));
    Card.before("update", (change) => (change.$set = { ...change.$set, editor: "hook" }));
    await withRole("all", async () => {
      const card = await Card.create({ title: "a", board_id: (await Board.create())._id, steps: [{ text: "a" }] });
      await card.update({ title: "b" });
      await (await Card.one()).update({ title: "c" });
      await Card.update(card, { $push: { steps: { text: "b" } } });
      await refused(() => Card.create({ _id: ID }));
      await refused(() => Card.create({ state: "done" }));
      await refused(() => Card.create({ steps: [{ done: true }] }));
    });
    const { state, slug, editor, steps, created_at, updated_at } = await stored("cards");
    assert.deepEqual([state, slug, editor, steps[0].done], ["new", "c", "hook", false]);
    assert.ok(created_at instanceof Date && updated_at >= created_at);
    assert.equal((await stored("boards")).cards_count, 1);
  });

  it("let a filter hook, and the model's own order, use a guarded field", () =>
    withRole("user", async () => {
      const { Person } = defineStaff({ read: "admin" }, { sort: { salary: -1 } });
      await test.native.collection("people").insertMany([
        { name: "bob", salary: 9000 },
        { name: "cy", salary: 1 },
      ]);
      Person.before("filter", (filter) => (filter.salary = { $gt: 1 }));
      assert.deepEqual(await Person.map("name"), ["bob", "ann"]);
      await refused(() => Person.scroll({ size: 1 }), "its token would hold the value");
    }));

  it("refuse a write when it is saved, and let the instance be put right", () =>
    withRole("user", async () => {
      const person = await defineStaff({ write: "admin" }).Person.one();
      Object.assign(person, { name: "bob", salary: 1 });
      await refused(() => person.save());
      await person.update({ salary: person.was("salary") });
      assert.deepEqual(await stored("people"), { ...storedRow(), name: "bob" });
    }));

  it("keep validation from asking for, or telling of, what they cannot see", async () => {
    const Person = Model.define("people", {
      name: { type: String, max: 3 },
      salary: {
        type: Number,
        required: true,
        read: "admin",
        validate: (value) => value < 10 || `${value} is too much`,
      },
      profile: { bio: String, pin: { type: Number, required: true, max: 10, read: "admin" } },
    });
    for (const person of [await withRole("user", () => Person.one()), await Person.one()]) {
      person.name = "too long";
      assert.deepEqual(Object.keys(await withRole("user", () => person.validate())), ["name"]);
    }
    assert.deepEqual(Object.keys(await (await Person.one()).validate()), ["salary", "profile.pin"]);
    const errors = await withRole("user", () => new Person({ salary: 11 }).validate());
    assert.deepEqual(Object.keys(errors), ["salary", "profile.pin"]);
  });

  it("hold for a YAML model and for a bare constructor", async () => {
    const folder = folderWith({
      "person.yml": "keys:\n  name: { type: string }\n  salary: { type: integer, read: admin, write: super }",
    });
    class Bare {
      static collection_name = "people";
      static fields = { name: String, salary: { type: Number, read: "admin", write: "super" } };
    }
    for (const type of [loadModels(folder).Person, Bare]) {
      const person = await withRole("dev", () => connect().find(type, ID).one());
      assert.deepEqual([person.name, person.salary], ["ann", undefined]);
      await withRole("dev", () => refused(() => connect().count(type, { salary: 1 })));
      await withRole("admin", () => refused(() => connect().save(Object.assign(person, { salary: 1 }))));
    }
  });

  it("let an instance be made and read before anything is configured", () => {
    forgetConfigurations();
    assert.equal(new (defineStaff({ read: "admin" }).Person)({ salary: 1 }).salary, 1);
  });

  it("guard an embedded copy by the level of the field that holds it", async () => {
    const Team = Model.define("teams", { head: { type: Object, write: "admin" } });
    Team.embeds(defineStaff({}).Person, { at: "head", fields: ["name"] });
    await withRole("user", () => refused(() => Team.update(TEAM_ID, { $set: { "head.name": "bob" } })));
  });

  it("hide a relation whose key they cannot read", async () => {
    await test.native.collection("teams").insertOne({ _id: TEAM_ID });
    const Team = Model.define("teams", {});
    class Person extends Model.define("people", { team_id: { type: ObjectId, read: "admin" } }) {
      get team() {
        return belongsTo(this, Team, "team_id");
      }
    }
    const whole = await Person.include("team").one();
    assert.ok(whole.toJSON().team);
    await withRole("user", async () => {
      for (const person of [whole, await Person.include("team").one()]) {
        assert.equal(await person.team.one(), null);
        assert.ok(!JSON.stringify(person).includes(TEAM_ID.toHexString()));
      }
      await refused(() => hasMany(new Team({ _id: TEAM_ID }), Person, "team_id").all());
    });
  });
});

function withResolvers() {
  let resolve;
  return { promise: new Promise((done) => (resolve = done)), resolve };
}
