import assert from "node:assert/strict";
import { ConfigError, connect, Model } from "../../../lib";
import { MONITORED, sentCommands } from "../../pool/helpers";
import { until, useDatabase } from "../../support";
import { eventsOf } from "../helpers";

const IMAGES = { changeStreamPreAndPostImages: { enabled: true } };
const ANY_CASE = { collation: { locale: "en", strength: 2 } };
const MAJORITY = { writeConcern: { w: "majority" } } as const;

describe("a filtered feed", () => {
  const test = useDatabase({ replicaSet: true, ...MONITORED });
  const rows = () => connect().collection("rows");
  const open = () => rows().where({ open: true });
  const keepImages = (enabled) => test.native.command({ collMod: "rows", changeStreamPreAndPostImages: { enabled } });

  /** Every event up to a last insert, so that one too many shows as well as one too few. */
  async function heardBy(feed, last: object = { open: true }) {
    await rows().insert({ _id: "last", ...last });
    const heard = [];
    for await (const { type, id } of feed) {
      if (id === "last") break;
      heard.push(`${type} ${id}`);
    }
    return heard;
  }

  async function tokenOfFirstRow() {
    const feed = await open().watch();
    await rows().insert({ _id: 1, open: true });
    const [{ token }] = await eventsOf(feed, 1);
    await feed.close();
    return token;
  }

  describe("whose last event was an update of a row that has left the filter", () => {
    async function afterUpdate() {
      await rows().insert({ _id: 1, open: true });
      const feed = await open().watch();
      await rows().update(1, { $set: { n: 1 } });
      const [{ token }] = await eventsOf(feed, 1);
      return token;
    }

    for (const [how, leave, expected] of [
      ["by an update", () => rows().update(1, { $set: { open: false } }, MAJORITY), []],
      ["by its removal", () => rows().remove(1, MAJORITY), ["remove 1"]],
    ] as const) {
      it(`resumes from its token: ${how}`, async () => {
        const token = await afterUpdate();
        await leave();
        assert.deepEqual(await heardBy(await open().watch({ resumeAfter: token })), expected);
      });
    }

    for (const [how, failure] of Object.entries({
      "the driver resumes": { closeConnection: true },
      "the driver gives up": { errorCode: 10107, errorLabels: [] },
    })) {
      it(`goes on after a lost getMore, where ${how}`, async () => {
        const token = await tokenOfFirstRow();
        await rows().update(1, { $set: { n: 1 } });
        await rows().insert({ _id: 2, open: true }, MAJORITY);
        // With more to come, the driver's token is the event's own.
        const feed = await open().options({ batchSize: 1 }).watch({ resumeAfter: token });
        assert.equal((await eventsOf(feed, 1))[0].type, "update");
        await rows().update(1, { $set: { open: false } }, MAJORITY);
        await test.failCommand(["getMore"], failure);
        assert.deepEqual(await heardBy(feed), ["insert 2"]);
      });
    }
  });

  it("resumes from a plain change stream's token, whose event it would never have given", async () => {
    await test.native.createCollection("rows");
    const { operationTime } = await test.native.command({ ping: 1 });
    await rows().insert([{ _id: 1 }, { _id: 2, open: true }]);
    await using plain = test.native.collection("rows").watch([], { startAtOperationTime: operationTime });
    const { _id } = await plain.next();
    assert.deepEqual(await heardBy(await open().watch({ resumeAfter: _id._data })), ["insert 2"]);
  });

  it("of a model goes on after the server has lost its cursor", async () => {
    const Row = Model.define("rows", { _id: {}, open: Boolean });
    await test.native.createCollection("rows");
    await test.failCommand(["getMore"], { errorCode: 43 });
    const sent = await sentCommands(connect());
    const feed = await Row.where({ open: true }).watch();
    const hearing = eventsOf(feed, 1);
    const reopened = () => sent.filter(({ commandName }) => commandName === "aggregate").length === 2;
    await Promise.race([hearing, until("the feed has reopened", reopened)]);
    await Row.create({ _id: 1, open: true });
    assert.ok((await hearing)[0].document instanceof Row);
  });

  describe("and collations", () => {
    const laval = () => rows().where({ city: "laval" });
    const insertCities = () => rows().insert(["Laval", "laval", "Lévis"].map((city, _id) => ({ _id, city })));
    const [BOTH, LAST] = [["insert 0", "insert 1"], { city: "laval" }];

    it("matches by the collection's, as a find does", async () => {
      await test.native.createCollection("rows", ANY_CASE);
      const feed = await laval().watch();
      await insertCities();
      assert.equal(await laval().count(), 2);
      assert.deepEqual(await heardBy(feed, LAST), BOTH);
    });

    it("prefers the scope's", async () => {
      await test.native.createCollection("rows", ANY_CASE);
      const feed = await laval()
        .options({ collation: { locale: "simple" } })
        .watch();
      await insertCities();
      assert.deepEqual(await heardBy(feed, LAST), ["insert 1"]);
    });

    it("takes that of a collection that is made later", async () => {
      const feed = await laval().watch();
      await test.native.createCollection("rows", ANY_CASE);
      await insertCities();
      assert.deepEqual(await heardBy(feed, LAST), BOTH);
    });

    it("takes that of a collection that is made anew", async () => {
      await test.native.createCollection("rows");
      const feed = await laval().watch();
      await test.native.dropCollection("rows");
      await test.native.createCollection("rows", ANY_CASE);
      await insertCities();
      assert.deepEqual(await heardBy(feed, LAST), BOTH);
    });

    it("is not left with none by a connection that breaks as it asks", async () => {
      test.configure({ driver: { retryReads: false } });
      await test.native.createCollection("rows", ANY_CASE);
      await test.failCommand(["listCollections"], { closeConnection: true });
      const feed = await laval().watch();
      await insertCities();
      assert.deepEqual(await heardBy(feed, LAST), BOTH);
    });

    it("does without for a login that may not ask", async () => {
      await test.native.createCollection("rows", ANY_CASE);
      await test.failCommand(["listCollections"], { errorCode: 13 }, "alwaysOn");
      const feed = await laval().watch();
      await insertCities();
      assert.deepEqual(await heardBy(feed, LAST), ["insert 1"]);
    });
  });

  describe("with post-images", () => {
    it("looks up the rows of updates from before they were turned on", async () => {
      const resumeAfter = await tokenOfFirstRow();
      await rows().insert([{ _id: 2 }, { _id: 3 }]);
      await rows().updateAll({}, { $set: { n: 1 } });
      await rows().remove(3);
      await keepImages(true);
      const [filtered, all] = [await open().omit("n").watch({ resumeAfter }), await rows().watch({ resumeAfter })];
      assert.deepEqual((await eventsOf(filtered, 1))[0].document, { _id: 1, open: true });
      assert.deepEqual(await heardBy(filtered), ["remove 3"]);
      assert.deepEqual(
        (await eventsOf(all, 5)).slice(2).map(({ document }) => document),
        [{ _id: 1, open: true, n: 1 }, { _id: 2, n: 1 }, null],
      );
    });

    it("does so after they were turned off, and across a lost lookup", async () => {
      test.configure({ driver: { retryReads: false } });
      await test.native.createCollection("rows", IMAGES);
      const feed = await open().watch();
      await keepImages(false);
      await rows().insert({ _id: 1 });
      await rows().update(1, { $set: { open: true } });
      await test.failCommand(["find"], { closeConnection: true });
      assert.deepEqual(await heardBy(feed), ["update 1"]);
    });
  });

  describe("and removals", () => {
    for (const [removals, expected] of [
      [undefined, ["remove 1", "remove 2"]],
      ["all", ["remove 1", "remove 2"]],
      ["matching", ["remove 1"]],
    ] as const) {
      it(`hears ${expected.length} of 2 with ${removals}`, async () => {
        await test.native.createCollection("rows", IMAGES);
        await rows().insert([{ _id: 1, open: true }, { _id: 2 }]);
        const feed = await open().watch({ removals });
        await rows().remove({}, { all: true });
        assert.deepEqual(await heardBy(feed), expected);
      });
    }

    it("tests them by a hook's filter too, and does not show the row", async () => {
      await test.native.createCollection("rows", IMAGES);
      await rows().insert([
        { _id: 1, tenant: "b" },
        { _id: 2, tenant: "a" },
      ]);
      rows().before("filter", (filter) => void (filter.tenant = "a"));
      const feed = await rows().watch({ removals: "matching" });
      await test.native.collection("rows").deleteMany({});
      const [{ type, id, document }] = await eventsOf(feed, 1);
      assert.deepEqual([type, id, document], ["remove", 2, null]);
    });

    it("lets one pass that has no pre-image to test", async () => {
      const resumeAfter = await tokenOfFirstRow();
      await rows().remove(1);
      await keepImages(true);
      assert.deepEqual(await heardBy(await open().watch({ resumeAfter, removals: "matching" })), ["remove 1"]);
    });

    it("refuses to test them where the collection keeps no pre-images", async () => {
      const refused = (error) => error instanceof ConfigError && /changeStreamPreAndPostImages/.test(error.message);
      await assert.rejects(open().watch({ removals: "matching" }), refused);
      await test.native.createCollection("rows");
      await assert.rejects(open().watch({ removals: "matching" }), refused);
      await assert.rejects(open().watch({ removals: "none" } as never), /one of "all", "matching"/);
      assert.deepEqual(await heardBy(await rows().watch({ removals: "matching" })), []);
    });
  });
});
