import assert from "node:assert/strict";
import { connect, Model, ObjectId, persist } from "../../lib";
import { useDatabase } from "../support";

describe("id in a model's filter", () => {
  const test = useDatabase();
  const [keep, other] = [new ObjectId(), new ObjectId()];
  const hex = keep.toHexString();
  const rows = () => test.native.collection("tags");
  let Tag;
  beforeEach(async () => {
    Tag = class Tag extends Model.define("tags", { name: String, links: [{ id: String }] }) {};
    await rows().insertMany([
      { _id: keep, name: "keep" },
      { _id: other, name: "other" },
    ]);
  });

  const FILTERS = {
    "an equality": (id) => [{ id }, "keep"],
    $eq: (id) => [{ id: { $eq: id } }, "keep"],
    $ne: (id) => [{ id: { $ne: id } }, "other"],
    $in: (id) => [{ id: { $in: [id] } }, "keep"],
    $nin: (id) => [{ id: { $nin: [id] } }, "other"],
    $gt: (id) => [{ id: { $gt: id } }, "other"],
    $not: (id) => [{ id: { $not: { $eq: id } } }, "other"],
    $nor: (id) => [{ $nor: [{ id }] }, "other"],
    "$or within $and": (id) => [{ $and: [{ $or: [{ id }, { name: "none" }] }] }, "keep"],
    "a filter that has _id too": (id) => [{ id: { $ne: id }, _id: { $in: [keep, other] } }, "other"],
  };
  for (const [title, make] of Object.entries(FILTERS)) {
    it(`means _id in ${title}`, async () => {
      for (const [filter, name] of [make(hex), make(keep)])
        assert.deepEqual(await Tag.where(filter).map("name"), [name]);
    });
  }

  const others = { id: { $ne: hex } };
  const change = { $set: { name: "changed" } };
  const WRITES = {
    remove: () => Tag.remove(others),
    updateAll: () => Tag.updateAll(others, change),
    replace: () => Tag.replace(others, { name: "changed" }),
    modify: () => Tag.modify(others, change),
    bulk: () => Tag.bulk([{ deleteMany: { filter: others } }]),
    "a bare constructor": () => {
      class Label {
        static collection_name = "tags";
        static fields = { name: String };
      }
      return connect().remove(Label, others);
    },
  };
  for (const [route, write] of Object.entries(WRITES)) {
    it(`spares the row that $ne names, by ${route}`, async () => {
      await write();
      assert.deepEqual(
        await rows()
          .find({ name: { $ne: "changed" } })
          .toArray(),
        [{ _id: keep, name: "keep" }],
      );
    });
  }

  it("means _id in whereEqual and in a pipeline's first $match", async () => {
    assert.equal(await Tag.whereEqual({ id: hex }).count(), 1);
    assert.equal((await Tag.aggregate([{ $match: others }])).length, 1);
  });

  it("gives an upsert's row its _id", async () => {
    const _id = new ObjectId();
    await Tag.upsert({ id: _id.toHexString() }, change);
    assert.deepEqual(await rows().findOne({ name: "changed" }), { _id, name: "changed" });
  });

  describe("stays id", () => {
    beforeEach(() => rows().updateOne({ _id: other }, { $set: { id: hex, links: [{ id: hex }] } }));
    const assertOther = async (scope) => assert.deepEqual(await scope.map("name"), ["other"]);

    it("when it is compared with something else", async () => {
      await assertOther(Tag.where({ id: { $exists: true } }));
      await rows().updateOne({ _id: other }, { $set: { id: 7 } });
      await assertOther(Tag.where({ id: 7 }));
    });

    it("inside an item", () => assertOther(Tag.where({ links: { $elemMatch: { id: hex } } })));

    it("where a field has that name", () =>
      assertOther(Model.define("tags", { id: String, name: String }).where({ id: hex })));

    it("where _id is of another type", () =>
      assertOther(Model.define("tags", { _id: String, name: String }).where({ id: hex })));

    it("on a plain collection", () => assertOther(connect().find("tags", { id: hex })));

    it("for a persisted class, which may have any property", () => {
      class Label {}
      persist(Label, { collection: "tags" });
      return assertOther(connect().find(Label, { id: hex }));
    });
  });
});
