import assert from "node:assert/strict";
import { connect, Model } from "../../lib";
import { useDatabase } from "../support";
import { failure, ids, stored } from "./helpers";

const FIELDS = { _id: String, name: { type: String, required: true }, code: { type: Number, unique: true } };
const upserting = (_id, $set) => ({ updateOne: { filter: { _id }, update: { $set }, upsert: true } });
const inserting = (document) => ({ insertOne: { document } });

for (const [route, options] of Object.entries({ together: {}, "one by one": { versioned: true } })) {
  describe(`the error of a list that is sent ${route}`, () => {
    const test = useDatabase({ replicaSet: true });
    const storedIds = async () => ids(await stored(test, "items"));
    async function define() {
      const Item = Model.define("items", FIELDS, options);
      await connect().sync([Item]);
      return Item;
    }

    for (const ordered of [true, false]) {
      it(`leaves out an upsert that could make no valid row, with ordered: ${ordered}`, async () => {
        const Item = await define();
        const requests = [upserting("a", { name: "A" }), upserting("b", { code: 2 }), upserting("c", { name: "C" })];
        const error = await failure(Item.bulk(requests, { ordered }));
        assert.deepEqual([error.name, error.errors, error.index], ["ValidationError", { name: ["is required"] }, 1]);
        assert.deepEqual(error.stored, ordered ? [requests[0]] : [requests[0], requests[2]]);
        assert.deepEqual(await storedIds(), ordered ? ["a"] : ["a", "c"]);
      });

      it(`has the index of the one that the server refused, with ordered: ${ordered}`, async () => {
        const Item = await define();
        const [a, b] = ["a", "b"].map((_id) => ({ _id, name: _id, code: 1 }));
        await Item.create(a);
        // Unordered, the insert is sent first.
        const requests = [{ deleteOne: { filter: { _id: "z" } } }, upserting("a", { name: "A" }), inserting(b)];
        const list = [{ _id: "c", name: "c" }, { _id: "d", name: "d" }, b, { _id: "e", name: "e" }];
        for (const write of [() => Item.bulk(requests, { ordered }), () => Item.insert(list, { ordered })]) {
          const undone = await failure(connect().transaction<unknown>(write));
          assert.deepEqual([undone.errors, undone.index, undone.stored], [{ code: ["is already taken"] }, 2, []]);
          assert.equal((await failure(write())).index, 2);
        }
      });
    }

    it("has the index of the one that a check or a hook refused, before any is sent", async () => {
      const Item = await define();
      const items = connect().collection("items");
      items.before("insert", ({ name }) => assert.notEqual(name, "hooked"));
      const good = () => ({ _id: "a", name: "A" });
      for (const [through, bad, name] of [
        [Item, { _id: "b" }, "ValidationError"],
        [Item, { _id: "b", name: "B", nmae: "B" }, "ValidationError"],
        [Item, { _id: "b", name: "hooked" }, "AssertionError"],
        [items, { at: new Date(NaN) }, "QueryError"],
        [items, { name: "hooked" }, "AssertionError"],
      ] as const) {
        await assert.rejects(through.insert([good(), bad]), { name, index: 1 });
        await assert.rejects(through.bulk([inserting(good()), inserting(bad)]), { name, index: 1 });
      }
      await assert.rejects(Item.bulk([inserting(good()), { removeOne: {} }]), { name: "QueryError", index: 1 });
      assert.deepEqual(await storedIds(), []);
    });

    it("lists what stands when an after hook throws, and keeps an error's own index", async () => {
      const Item = await define();
      connect()
        .collection("items")
        .after("insert", ({ _id }) => {
          if (_id === "b") throw new RangeError("Too late");
          if (_id === "c") throw Object.assign(new RangeError("Too late"), { index: "mine" });
        });
      const requests = ["a", "b"].map((_id) => inserting({ _id, name: _id }));
      await assert.rejects(Item.bulk(requests), { name: "RangeError", index: 1, stored: requests });
      await assert.rejects(Item.bulk([inserting({ _id: "c", name: "c" })]), { name: "RangeError", index: "mine" });
      assert.deepEqual(await storedIds(), ["a", "b", "c"]);
    });

    it("is none for an unacknowledged upsert that could make no valid row, and finds one", async () => {
      const Item = await define();
      await Item.create({ _id: "a", name: "A" });
      await Item.bulk([upserting("a", { code: 1 })], { writeConcern: { w: 0 } });
      assert.equal((await Item.byId("a")).code, 1);
    });
  });
}

describe("the error of a list", () => {
  const test = useDatabase();

  it("has no index where it is of no one item", async () => {
    const items = connect().collection("items");
    await test.failCommand(["insert"], { errorCode: 2 }, { times: 2 });
    for (const write of [() => items.insert([{}, {}]), () => items.bulk([inserting({}), inserting({})])]) {
      const error = await failure(write());
      assert.deepEqual([error.code, error.index, error.stored], [2, undefined, []]);
    }
  });
});
