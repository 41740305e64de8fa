import assert from "node:assert/strict";
import { inspect } from "node:util";
import { belongsTo, connect, fromRow, hasMany, Model, ObjectId, toRow, withRole } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";

function defineEvents(options = {}) {
  class Event extends Model.define(
    "events",
    { at: Number, page_id: ObjectId },
    { discriminator: "kind", ...options },
  ) {}
  class Click extends Event.extend({
    url: { type: String, required: true, lowercase: true, unique: true },
    code: { type: String, immutable: true },
    ip: { type: String, read: "admin", write: "admin" },
    token: { type: String, hidden: true },
  }) {
    static {
      this.variant("click");
    }
    host() {
      return this.url.split("/")[0];
    }
  }
  class Tap extends Click.extend({ fingers: { type: Number, default: 1, as: "f" } }) {
    static {
      this.variant("tap");
    }
  }
  class View extends Event.extend({ seconds: { type: Number, min: 0 }, url: String, code: String }) {
    static {
      this.variant("view");
    }
  }
  return { Event, Click, Tap, View };
}

const classesOf = (rows) => rows.map((row) => row.constructor.name);

describe("variants", () => {
  const test = useDatabase({ replicaSet: true });
  const events = () => test.native.collection("events");
  const rows = () => events().find().sort({ at: 1 }).toArray();
  const row = (at) => events().findOne({ at }, { projection: { _id: 0, at: 0 } });
  let Event, Click, Tap, View, ids;

  async function seed(options = {}) {
    ({ Event, Click, Tap, View } = defineEvents(options));
    await events().deleteMany();
    ({ insertedIds: ids } = await events().insertMany([
      { at: 0, kind: "view", seconds: 5 },
      { at: 1, kind: "click", url: "a/1", code: "c", ip: "ip", token: "t" },
      { at: 2, kind: "tap", url: "b/2", f: 2 },
      { at: 3, kind: "legacy", old: true },
      { at: 4 },
    ]));
  }
  beforeEach(() => seed());

  const PLACES = {
    alone: (work) => work(),
    "in a pin with a cache": (work) => connect().pin(work, { cache: true }),
    "in a transaction": (work) => connect().transaction(work),
    "under a role": (work) => withRole("user", work),
  };

  describe("read their own rows and those of their sub-variants", () => {
    const times = (found) => found.map(({ at }) => at).sort();
    const READS = {
      all: async (model) => times(await model.all()),
      lean: async (model) => times(await model.lean().all()),
      stream: (model) => model.asc("at").map("at"),
      distinct: (model) => model.distinct("at"),
      paginate: async (model) => times((await model.find().paginate()).items),
      scroll: async (model) => times((await model.asc("at").scroll()).items),
      aggregate: async (model) => times(await model.aggregate([{ $project: { at: 1 } }])),
      "a handle": async (model) => times(await connect().find(model).all()),
      "byId in a batch": async (model) =>
        times((await Promise.all(Object.values(ids).map((id) => model.byId(id)))).filter(Boolean)),
      count: async (model) =>
        (await Promise.all([0, 1, 2, 3, 4].map((at) => model.count({ at })))).flatMap((n, at) => (n ? [at] : [])),
    };
    for (const [name, read] of Object.entries(READS)) {
      it(`by ${name}, wherever it runs`, async () => {
        for (const within of Object.values(PLACES)) {
          const found = await within(() => Promise.all([Event, Click, Tap, View].map(read)));
          assert.deepEqual(found, [[0, 1, 2, 3, 4], [1, 2], [2], [0]]);
        }
      });
    }

    it("whatever the filter says of the mark", async () => {
      assert.equal(await Click.count({ kind: "view" }), 0);
      assert.equal(await Click.count({ $or: [{ kind: "view" }, { at: 1 }] }), 1);
    });
  });

  describe("write their own rows only", () => {
    const $set = { at: 9 };
    const WRITES = {
      update: (id) => Click.update(id, { $set }),
      updateAll: (id) => Click.updateAll(id, { $set }),
      "a pipeline": (id) => Click.update(id, [{ $set }]),
      modify: (id) => Click.modify(id, { $set }),
      replace: (id) => Click.replace(id, { at: 9, url: "z" }),
      remove: (id) => Click.remove(id),
      "a window": (id) => Click.find(id).asc("at").limit(1).remove(),
      bulk: (_id) => Click.bulk([{ updateOne: { filter: { _id }, update: { $set } } }]),
      "a bulk removal": (_id) => Click.bulk([{ deleteMany: { filter: { _id } } }]),
    };
    for (const [name, write] of Object.entries(WRITES)) {
      it(`by ${name}`, async () => {
        const before = await rows();
        await write(ids[0]);
        assert.deepEqual(await rows(), before);
        await write(ids[2]);
        assert.equal(await row(2), null);
        assert.equal(await events().countDocuments({ at: 9, kind: { $ne: "tap" } }), 0);
      });
    }

    it("and still need all: true to remove them all", async () => {
      await assert.rejects(Click.remove({}), /all: true/);
      assert.equal(await Click.remove({}, { all: true }), 2);
    });
  });

  describe("give a new row its mark", () => {
    const given = (more) => ({ at: 9, url: "N", ...more });
    const MAKING = {
      create: (model, mark) => model.create(given(mark)),
      insert: (model, mark) => model.insert([given(mark)]),
      "a save of values": (model, mark) => model.save(given(mark)),
      "a save of values with an id": (model, mark) => model.save(given({ ...mark, _id: new ObjectId() })),
      upsert: (model, mark) => model.upsert({ at: 9, ...mark }, { $set: { url: "N" } }),
      "an upsert by pipeline": (model, mark) => model.upsert(given(mark), [{ $set: { at: 9 } }]),
      modify: (model, mark) => model.modify({ at: 9, ...mark }, { $set: { url: "N" } }, { upsert: true }),
      replace: (model, mark) => model.replace({ at: 9 }, given(mark), { upsert: true }),
      "a scope's create": (model, mark) => model.where({ at: 9, ...mark }).create({ url: "N" }),
      "a bulk insert": (model, mark) => model.bulk([{ insertOne: { document: given(mark) } }]),
      "a bulk upsert": (model, mark) =>
        model.bulk([{ updateOne: { filter: { at: 9, ...mark }, update: { $set: { url: "N" } }, upsert: true } }]),
    };
    for (const [name, make] of Object.entries(MAKING)) {
      it(`by ${name}, on the variant and on a base that is told the mark`, async () => {
        for (const [model, mark, expected] of [
          [Click, {}, { kind: "click", url: "n" }],
          [Tap, {}, { kind: "tap", url: "n", f: 1 }],
          [Event, { kind: "tap" }, { kind: "tap", url: "n", f: 1 }],
        ]) {
          await make(model, mark);
          assert.deepEqual(await row(9), expected);
          await events().deleteMany({ at: 9 });
        }
      });

      it(`by ${name}, but not one that is unknown or another variant's`, async () => {
        await assert.rejects(async () => make(Event, { kind: "nope" }), { code: "VALIDATION" });
        await assert.rejects(async () => make(Click, { kind: "view" }), { code: "VALIDATION" });
        assert.equal(await row(9), null);
      });
    }

    it("which an upsert's filter cannot make up", async () => {
      await refusedAt(Event.upsert({ kind: "nope" }, { $set: { at: 9 } }), "kind");
      await refusedAt(Event.replace({ kind: "nope" }, { at: 9 }, { upsert: true }), "kind");
      // The server copies a list of one into the new row.
      await refusedAt(Event.upsert({ kind: { $in: ["click"] }, at: 9 }, { $set: { at: 9 } }), "url");
      await Event.upsert({ kind: "legacy" }, { $set: { at: 9 } });
      assert.deepEqual(await row(9), { kind: "legacy", old: true });
    });

    it("and check it as that variant", async () => {
      await refusedAt(Event.create({ kind: "click" }), "url");
      await refusedAt(Event.create({ url: "a" }), "url");
      await refusedAt(new Event({ kind: "click" }).save(), "kind");
      await refusedAt(Event.upsert({ kind: "click", at: 9 }, { $set: { at: 9 } }), "url");
      assert.ok((await Event.create({ kind: "click", url: "a" })) instanceof Click);
      assert.equal((await Event.create({})).kind, undefined);
    });
  });

  describe("load through the base", () => {
    const ALL = ["View", "Click", "Tap", "Event", "Event"];

    it("each as its class, under fields and omit too", async () => {
      for (const scope of [Event.find(), Event.find().fields("url"), Event.omit("kind")])
        assert.deepEqual(classesOf(await scope.asc("at").all()), ALL);
      assert.deepEqual(await Event.asc("at").map((event) => event.constructor.name), ALL);
      assert.equal((await Event.modify({ at: 1 }, { $set: { at: 1 } })).host(), "a");
    });

    it("with the variant's names, JSON and hidden fields", async () => {
      assert.deepEqual(await Event.lean().byId(ids[2]), { _id: ids[2], at: 2, kind: "tap", url: "b/2", fingers: 2 });
      const click = await Event.byId(ids[1]);
      assert.deepEqual(click.toJSON(), { _id: ids[1], at: 1, kind: "click", url: "a/1", code: "c", ip: "ip" });
      assert.deepEqual(await Event.lean({ hidden: false }).byId(ids[1]), click.toJSON());
      assert.match(inspect(click), /^Click \{(?![^]*token)/);
      assert.deepEqual(click, await Click.byId(ids[1]));
      assert.deepEqual(toRow(fromRow(Event, (await rows())[2])), (await rows())[2]);
      assert.ok(fromRow(Event, { kind: "tap" }) instanceof Tap);
    });

    it("by a filter on a variant's field, which is cast", async () => {
      assert.equal(await Event.count({ fingers: "2" }), 1);
      assert.equal(await Event.count({ kind: "click", url: "A/1" }), 1);
      assert.equal(await Click.count({ url: "B/2" }), 1);
    });

    it("by a filter that is normalized where all the variants agree", async () => {
      for (const mark of ["a", "b"]) Event.extend({ email: { type: String, lowercase: true } }).variant(mark);
      await Event.create({ kind: "a", email: "Ada" });
      assert.equal(await Event.count({ email: "ADA" }), 1);
    });

    it("and save as that class, with its rules and hooks", async () => {
      const seen = [];
      Event.before("save", () => void seen.push("event"));
      View.before("save", () => void seen.push("view"));
      View.afterLoad(() => void seen.push("loaded"));
      const [view, click] = await Event.asc("at").all();
      await refusedAt(view.update({ seconds: -1 }), "seconds");
      await click.update({ url: "C" });
      await view.update({ seconds: 1, code: "free" });
      assert.deepEqual(seen, ["loaded", "event", "event", "view"]);
      assert.deepEqual([(await row(1)).url, (await row(0)).code], ["c", "free"]);
    });

    it("and save as that class through the base too", async () => {
      const view = await Event.byId(ids[0]);
      view.code = "free";
      await Event.save(view);
      assert.equal((await row(0)).code, "free");
    });

    it("as the base if the mark is unknown or missing, and a save keeps all", async () => {
      for (const event of await Event.all({ at: { $gte: 3 } })) await event.update({ at: event.at + 5 });
      assert.deepEqual([await row(8), await row(9)], [{ kind: "legacy", old: true }, {}]);
    });
  });

  describe("check a write through the base", () => {
    const ROUTES = {
      update: (filter, change) => Event.update(filter, change),
      updateAll: (filter, change) => Event.where(filter).updateAll(change),
      upsert: (filter, change) => Event.upsert(filter, change),
      modify: (filter, change) => Event.modify(filter, change),
      bulk: (filter, update) => Event.bulk([{ updateMany: { filter, update } }]),
    };
    for (const [name, write] of Object.entries(ROUTES)) {
      it(`by ${name} against the variant that its filter fixes, or else the base`, async () => {
        const before = await rows();
        await refusedAt(write({ kind: "view" }, { $set: { seconds: -1 } }), "seconds");
        await refusedAt(write({ kind: "view" }, { $set: { fingers: 1 } }), "fingers");
        await refusedAt(write({ at: 0 }, { $set: { seconds: 1 } }), "seconds");
        await refusedAt(write({ at: 1 }, { $unset: { url: "" } }), "url");
        await refusedAt(write({ at: 1 }, [{ $unset: "url" }]), "url");
        await refusedAt(write({ at: 1 }, [{ $unset: ["code"] }]), "code");
        await refusedAt(write({ kind: "click" }, { $set: { code: "x" } }), "code");
        assert.deepEqual(await rows(), before);
        await write({ kind: "view" }, { $set: { seconds: "7", code: "x" } });
        assert.deepEqual(await row(0), { kind: "view", seconds: 7, code: "x" });
      });

      it(`by ${name} against every variant's levels`, async () => {
        await withRole("user", async () => {
          await assert.rejects(write({ kind: "click" }, { $set: { ip: "x" } }), { code: "ACCESS" });
          await assert.rejects(write({ ip: "ip" }, { $set: { at: 9 } }), { code: "ACCESS" });
          await assert.rejects(write({ at: 1 }, [{ $set: { at: "$ip" } }]), { code: "ACCESS" });
        });
      });

      it(`by ${name}, which cannot change a mark`, async () => {
        const before = await rows();
        for (const filter of [{ at: 1 }, { kind: "click" }, { at: 4 }]) {
          for (const change of [{ $set: { kind: "view" } }, [{ $set: { kind: "view" } }], [{ $project: { at: 1 } }]])
            await assert.rejects(write(filter, change), (error) => "kind" in error.errors);
        }
        await refusedAt(write({ at: 1 }, { $unset: { kind: "" } }), "kind");
        assert.deepEqual(await rows(), before);
      });
    }

    it("and say how to reach a variant's field", () =>
      assert.rejects(Event.update({}, { $set: { seconds: 1 } }), /a variant's field.*filter.*kind/));

    it("by a replacement, which keeps what the base does not know", async () => {
      await withRole("user", () => Event.replace({ at: 1 }, { at: 8 }));
      await Event.save({ _id: ids[2], at: 9 });
      assert.deepEqual(await row(8), { kind: "click", url: "a/1", code: "c", ip: "ip", token: "t" });
      assert.deepEqual(await row(9), { kind: "tap", url: "b/2", f: 2 });
    });

    it("by a save of a row's JSON, whatever its mark", async () => {
      const before = await rows();
      for (const event of await Event.all({ at: { $ne: 3 } })) await Event.save(JSON.parse(JSON.stringify(event)));
      assert.deepEqual(await rows(), before);
    });

    it("by a save, which cannot change a mark", async () => {
      const before = await rows();
      for (const event of await Event.all()) await refusedAt(event.update({ kind: "other" }), "kind");
      await assert.rejects(Event.save({ _id: ids[1], kind: "view" }), { code: "VALIDATION" });
      await assert.rejects(Click.save({ _id: ids[2], kind: "click", url: "x" }), { code: "VALIDATION" });
      assert.deepEqual(await rows(), before);
    });
  });

  it("keep a variant's guarded field from a role that reads through the base", async () => {
    await withRole("user", async () => {
      const found = [await Event.byId(ids[1]), await Event.lean().byId(ids[1]), ...(await Event.aggregate([]))];
      assert.deepEqual(new Set(found.map(({ ip }) => ip)), new Set([undefined]));
      await assert.rejects(Event.distinct("ip"), { code: "ACCESS" });
      await assert.rejects(Event.create({ kind: "click", url: "a", ip: "x" }), { code: "ACCESS" });
      await found[0].update({ url: "z" });
    });
    assert.equal((await row(1)).ip, "ip");
  });

  it("have their own history", async () => {
    await seed({ versioned: true });
    await Event.updateAll({}, { $inc: { at: 10 } });
    assert.deepEqual([(await Event.history(ids[2]))[0].fingers, await View.history(ids[2])], [2, []]);
    await assert.rejects(View.restore(ids[2]), { code: "NOT_FOUND" });
    assert.deepEqual(classesOf([await Event.restore(ids[2])]), ["Tap"]);
    await View.remove(ids[0]);
    assert.equal((await View.restore(ids[0])).kind, "view");
  });

  it("share the collection's hooks", async () => {
    View.before("filter", (filter) => void (filter.at = { $lt: 2 }));
    assert.deepEqual([await Click.count(), await Event.count()], [1, 2]);
  });

  for (const images of [false, true]) {
    it(`have their own feed, ${images ? "with" : "but for removals without"} pre-images`, async () => {
      await test.native.command({ collMod: "events", changeStreamPreAndPostImages: { enabled: images } });
      const feed = await Click.watch();
      await View.create({ at: 7 });
      await Event.updateAll({}, { $inc: { at: 10 } });
      await View.remove(ids[0]);
      await Event.create({ kind: "tap", url: "last" });
      const seen = [];
      for await (const { type, document } of feed) {
        seen.push(`${type} ${document?.constructor.name}`);
        if (type === "insert") break;
      }
      assert.deepEqual(seen, ["update Click", "update Tap", ...(images ? [] : ["remove undefined"]), "insert Tap"]);
    });
  }

  describe("in relations", () => {
    let Page, page;
    beforeEach(async () => {
      Page = class Page extends Model.define("pages", { last_id: ObjectId }) {
        get events() {
          return hasMany(this, Event, "page_id").asc("at");
        }
        get clicks() {
          return hasMany(this, Click, "page_id");
        }
        get last() {
          return belongsTo(this, Click, "last_id");
        }
      };
      page = await Page.create({ last_id: ids[0] });
    });

    it("load as their classes, and only where they belong", async () => {
      await Event.updateAll({}, { $set: { page_id: page._id } });
      const found = await Page.include("events", "clicks", "last").one();
      assert.deepEqual(classesOf(found.events.loaded), ["View", "Click", "Tap", "Event", "Event"]);
      assert.deepEqual([found.clicks.loaded.length, found.last.loaded, await page.last.one()], [2, null, null]);
      assert.equal((await Page.include("events").lean().one()).events[2].fingers, 2);
      const made = [await page.events.create({ kind: "view" }), await page.clicks.create({ url: "x" })];
      assert.deepEqual(classesOf(made), ["View", "Click"]);
    });

    it("are counted and copied on their own", async () => {
      Click.counterCache(Page, { key: "page_id", field: "clicks_count" });
      Page.embeds(Click, { at: "links", key: "page_id", fields: ["url"] });
      await Event.updateAll({}, { $set: { page_id: page._id } });
      await View.create({ page_id: page._id, url: "view" });
      await Tap.create({ page_id: page._id, url: "new" });
      await Event.remove({ at: { $lt: 2 } });
      await page.reload();
      assert.deepEqual([page.clicks_count, page.links.map(({ url }) => url)], [2, ["b/2", "new"]]);
      assert.deepEqual([await page.clicks.count(), await page.events.count(), await Click.recount()], [2, 5, 0]);
    });

    it("give a single copy of their own rows only", async () => {
      Page.embeds(Click, { at: "best", fields: ["url"] });
      await View.update(ids[0], { $set: { url: "view" } });
      const copyOf = async (_id) => (await (await page.update({ best: { _id } })).reload()).best.url;
      assert.deepEqual([await copyOf(ids[2]), await copyOf(ids[0])], ["b/2", undefined]);
    });

    it("are the only rows of a view on them", async () => {
      const Links = Model.define("links", { url: String }, { viewOn: Click });
      await connect().sync([Links]);
      assert.deepEqual(await Links.asc("url").map("url"), ["a/1", "b/2"]);
      assert.deepEqual(await connect().sync([Links]), []);
    });
  });

  describe("in sync", () => {
    it("have a unique index over their own rows", async () => {
      await connect().sync([Event]);
      assert.deepEqual(await connect().sync([View, Click, Tap, Event], { drop: true }), []);
      await View.create([{ url: "a/1" }, { url: "a/1" }]);
      await refusedAt(Tap.create({ url: "a/1" }), "url");
      await refusedAt(Event.create({ kind: "click", url: "b/2" }), "url");
    });

    it("may each have a unique field of one name", async () => {
      const [A, B] = ["a", "b"].map((mark) => Event.extend({ n: { type: Number, unique: true } }).variant(mark));
      await connect().sync([A]);
      assert.deepEqual(await connect().sync([B], { drop: true }), []);
      await Promise.all([A.create([{ n: 1 }, {}, {}]), B.create({ n: 1 })]);
      await refusedAt(B.create({ n: 1 }), "n");
    });

    it("ask check.unique among their own rows", async () => {
      View.validate((_view, check) => check.unique("url"));
      await View.create({ url: "a/1" });
      await refusedAt(View.create({ url: "a/1" }), "url");
    });

    it("have a validator that goes by the mark", async () => {
      await connect().sync([Click], { validators: true });
      assert.deepEqual(await connect().sync([Event, View], { validators: true }), []);
      await events().insertMany([{ kind: "view" }, { kind: "legacy", url: 1 }, {}]);
      for (const wrong of [{ kind: "tap" }, { kind: "view", seconds: -1 }, { at: "x" }])
        await assert.rejects(events().insertOne(wrong), { code: 121 });
    });

    it("leave the others behind on moving to a collection of their own", async () => {
      class Old extends Click.define("old_clicks", { n: Number }) {}
      await connect().sync([Old], { validators: true });
      assert.equal((await Old.create({ url: "a" })).kind, "click");
      await refusedAt(Old.create({ url: "a" }), "url");
      await assert.rejects(test.native.collection("old_clicks").insertOne({ kind: "click", url: "b", n: "x" }), {
        code: 121,
      });
    });
  });

  it("take over from a class of the same name, as after a hot reload", async () => {
    const Reloaded = class View extends Event.extend({ seconds: Number, more: String }) {
      static {
        this.variant("view");
      }
    };
    assert.ok((await Event.byId(ids[0])) instanceof Reloaded);
    await Event.update({ kind: "view" }, { $set: { more: "x", seconds: -1 } });
    assert.equal(await View.count(), 1);
  });

  it("can be made by define too, in the base's collection", async () => {
    const Legacy = Event.define("events", { old: Boolean }).variant("legacy");
    assert.ok((await Event.byId(ids[3])) instanceof Legacy);
  });

  it("can have a mark that is stored under another name", async () => {
    const Shape = Model.define("shapes", { type: { type: String, as: "t" } }, { discriminator: "type" });
    const Circle = Shape.extend({ r: Number }).variant("circle");
    await Shape.upsert({ type: "circle" }, { $set: { r: 1 } });
    assert.equal((await test.native.collection("shapes").findOne()).t, "circle");
    assert.ok((await Shape.find().fields("r").one()) instanceof Circle);
  });

  describe("that are declared wrongly", () => {
    const based = (kind) => Model.define("rows", { kind }, { discriminator: "kind" });
    const WRONG = [
      [() => based(Number), /must be a stored String/],
      [() => based({ type: String, read: "admin" }), /no access level/],
      [() => based({ type: String, default: () => "a" }), /default that is text/],
      [() => based({ type: String, default: "a" }).extend({}).variant("a"), /default/],
      [
        () =>
          based({ type: String, enum: ["a"] })
            .extend({})
            .variant("b"),
        /Add it to the enum/,
      ],
      [() => Model.define("rows", {}, { discriminator: "a.b" }), /no dot/],
      [() => Event.extend({}).variant(""), /variant\("click"\)/],
      [() => Click.variant("again"), /Keep one mark/],
      [() => class Other extends Event {}.variant("click"), /since Click is/],
      [() => Event.extend({}, { discriminator: "other" }), /discriminator/],
      [() => Event.extend({ x: String }).count(), /has no mark/],
      [() => Event.extend({ x: String }).create({}), /has no mark/],
    ];
    for (const [declare, message] of WRONG)
      it(`say ${message}`, () => assert.rejects(async () => declare(), { code: "CONFIG", message }));
  });
});
