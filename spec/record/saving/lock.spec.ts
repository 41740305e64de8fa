import assert from "node:assert/strict";
import { ConflictError, connect, Model } from "../../../lib";
import { useDatabase } from "../../support";

describe("with lock, values that carry a _version", () => {
  const test = useDatabase({ replicaSet: true });
  const row = () => test.native.collection("pages").findOne({}, { projection: { _id: 0, text: 1, _version: 1 } });
  const bodyOf = (page, text) => ({ ...JSON.parse(JSON.stringify(page)), text });

  const ROUTES = {
    "save of plain values": (Page, body) => Page.save(body),
    "a handle's save": (Page, body) => connect().save(Page, body),
    "save in a transaction": (Page, body) => connect().transaction(() => Page.save(body)),
    update: async (Page, body) => (await Page.one()).update(body),
    "update after fields": async (Page, body) => (await Page.find().fields("text").one()).update(body),
    "assignment and save": async (Page, body) => Object.assign(await Page.one(), body).save(),
  };

  for (const [title, options] of Object.entries({ alone: {}, "and history": { versioned: true } })) {
    describe(title, () => {
      let Page, stale, current;
      beforeEach(async () => {
        Page = class Page extends Model.define("pages", { text: String }, { lock: true, ...options }) {};
        const page = await Page.create({ text: "a" });
        stale = bodyOf(page, "stale");
        current = bodyOf(await page.update({ text: "b" }), "c");
      });

      for (const [route, send] of Object.entries(ROUTES)) {
        it(`are a ConflictError by ${route} if it is not the row's`, async () => {
          for (const body of [stale, { ...stale, _version: 3 }]) await assert.rejects(send(Page, body), ConflictError);
          assert.deepEqual(await row(), { text: "b", _version: 2 });
        });

        it(`are saved by ${route} if it is`, async () => {
          await send(Page, current);
          assert.deepEqual(await row(), { text: "c", _version: 3 });
        });
      }

      it("may have it as digits, as from a form", async () => {
        await assert.rejects(Page.save({ ...stale, _version: "1" }), ConflictError);
        await (await Page.one()).update({ ...current, _version: "2" });
        assert.deepEqual(await row(), { text: "c", _version: 3 });
      });

      it("are saved once when several are sent at once", async () => {
        const outcomes = await Promise.allSettled(["x", "y", "z"].map((text) => Page.save({ ...current, text })));
        const refused = outcomes.filter(({ reason }) => reason instanceof ConflictError);
        assert.deepEqual([refused.length, (await row())._version], [2, 3]);
      });

      it("leave an instance usable after a reload", async () => {
        const page = await Page.one();
        await assert.rejects(page.update(stale), ConflictError);
        await (await page.reload()).update({ text: "c" });
        assert.deepEqual(await row(), { text: "c", _version: 3 });
      });

      it("differ from values with none, which replace the row", async () => {
        await Page.save({ _id: stale._id, text: "c" });
        assert.deepEqual(await row(), { text: "c", _version: 3 });
      });
    });
  }
});
