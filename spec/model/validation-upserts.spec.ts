import assert from "node:assert/strict";
import { Model } from "../../lib";
import { useDatabase } from "../support";

describe("upserts on a model", () => {
  const test = useDatabase();
  const native = () => test.native.collection("pages");
  const rows = (projection = { _id: 0 }) => native().find({}, { projection }).toArray();
  const failsOn = (writing, ...paths) =>
    assert.rejects(writing, (error) => (assert.deepEqual(Object.keys(error.errors ?? error), paths), true));

  describe("defaults", () => {
    const DEFAULTS = { state: "draft", stats: { views: 0, likes: 0 } };
    let Page;

    beforeEach(() => {
      Page = Model.define("pages", {
        path: String,
        title: String,
        state: { type: String, required: true, default: "draft" },
        stats: { views: { type: Number, default: 0 }, likes: { type: Number, default: "0" } },
        links: [{ to: String, weight: { type: Number, default: 1 } }],
      });
    });

    const [filter, update] = [{ path: "/" }, { $set: { title: "Home" } }];
    const ROUTES = {
      upsert: () => Page.upsert(filter, update),
      update: () => Page.update(filter, update, { upsert: true }),
      updateAll: () => Page.updateAll(filter, update, { upsert: true }),
      modify: () => Page.modify(filter, update, { upsert: true }),
      pipeline: () => Page.upsert(filter, [update]),
      replace: () => Page.replace(filter, { title: "Home" }, { upsert: true }),
      bulk: () => Page.bulk([{ updateOne: { filter, update, upsert: true } }]),
    };
    for (const [route, upsert] of Object.entries(ROUTES)) {
      it(`go into the row that ${route} makes`, async () => {
        await upsert();
        await upsert();
        assert.deepEqual(await rows(), [{ path: "/", title: "Home", ...DEFAULTS }]);
      });
    }

    it("stay out of a row that exists", async () => {
      await native().insertOne({ path: "/" });
      await Page.upsert(filter, update);
      assert.deepEqual(await rows(), [{ path: "/", title: "Home" }]);
    });

    it("give way to the filter and to each operator, with no conflict", async () => {
      await Page.upsert({ state: "live" }, { $inc: { "stats.views": 5 } });
      assert.deepEqual(await rows(), [{ state: "live", stats: { views: 5, likes: 0 } }]);
    });

    it("fill in an object that an operator writes whole", async () => {
      await Page.upsert(filter, { $set: { stats: { views: 2 } }, $push: { links: { to: "/a" } } });
      const links = [{ to: "/a", weight: 1 }];
      assert.deepEqual(await rows(), [{ path: "/", state: "draft", stats: { views: 2, likes: 0 }, links }]);
    });

    it("fill in what an old row lacks under a pipeline, and leave its nulls", async () => {
      await native().insertOne({ path: "/", stats: null });
      await Page.upsert(filter, [update]);
      assert.deepEqual(await rows(), [{ path: "/", title: "Home", state: "draft", stats: null }]);
    });

    it("stay out of a replacement that is no upsert, and of a loaded row", async () => {
      await native().insertOne({ path: "/" });
      await failsOn(Page.replace(filter, { path: "/" }), "state");
      const page = await Page.one();
      await page.update({ links: [{ to: "/a" }] });
      assert.deepEqual(await rows(), [{ path: "/", links: [{ to: "/a", weight: 1 }] }]);
    });

    it("make an id only for a row that is new", async () => {
      let made = 0;
      const Keyed = Model.define("pages", { _id: { type: String, default: () => `p${++made}` }, path: String });
      for (let turn = 0; turn < 2; turn++) await Keyed.replace(filter, { path: "/" }, { upsert: true });
      for (let turn = 0; turn < 2; turn++) await Keyed.upsert({ path: "/b" }, { $set: { path: "/b" } });
      assert.deepEqual(await Keyed.asc("path").map("_id"), ["p1", "p2"]);
    });
  });

  describe("that could not make a valid row", () => {
    let Page;

    beforeEach(() => {
      Page = Model.define("pages", {
        path: { type: String, match: /^\// },
        title: { type: String, required: true },
        tags: [String],
        stats: { type: { views: Number, since: { type: Date, required: true } } },
      });
    });

    const update = { $push: { tags: "a" } };
    const ROUTES = {
      upsert: (filter) => Page.upsert(filter, update),
      modify: (filter) => Page.modify(filter, update, { upsert: true }),
      bulk: (filter) => Page.bulk([{ updateOne: { filter, update, upsert: true } }]),
    };
    for (const [route, upsert] of Object.entries(ROUTES)) {
      it(`update a row that exists, and make none, by ${route}`, async () => {
        await native().insertOne({ path: "/", title: "Home" });
        await upsert({ path: "/" });
        await failsOn(upsert({ path: "/new" }), "title");
        assert.deepEqual(await rows(), [{ path: "/", title: "Home", tags: ["a"] }]);
      });
    }

    it("are told by the filter's values too", async () => {
      const $set = { title: "Home" };
      await failsOn(Page.upsert({ path: "home" }, { $set }), "path");
      await failsOn(Page.upsert({ tags: "a" }, { $set }), "tags");
      await failsOn(Page.upsert({ pth: "/", "stats.veiws": 1 }, { $set }), "pth", "stats.veiws", "stats.since");
      await failsOn(Page.replace({ path: "home" }, $set, { upsert: true }), "path");
      await failsOn(Page.replace({ pth: "/" }, $set, { upsert: true }), "pth");
      assert.deepEqual(await rows(), []);
    });

    it("are told by what an object lacks beside a computed value", async () => {
      await failsOn(Page.upsert({ title: "Home" }, { $inc: { "stats.views": 1 } }), "stats.since");
      await Page.upsert({ title: "Home" }, { $inc: { "stats.views": 1 }, $currentDate: { "stats.since": true } });
      assert.equal((await rows()).length, 1);
    });

    it("are told by a required array that is only pulled from, and by an id that cannot be made", async () => {
      const Keyed = Model.define("pages", { _id: String, tags: { type: [String], required: true } });
      await failsOn(Keyed.upsert("a", { $pull: { tags: "x" } }), "tags");
      await failsOn(Keyed.upsert({}, { $push: { tags: "x" } }), "_id");
      await failsOn(Keyed.replace({}, { tags: [] }, { upsert: true }), "_id");
      assert.deepEqual(await rows(), []);
    });
  });
});
