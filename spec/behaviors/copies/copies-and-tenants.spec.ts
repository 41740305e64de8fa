import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";

describe("a first copy of a row that a filter hook fences", () => {
  const test = useDatabase({ replicaSet: true });
  const [_id, ann] = [new ObjectId(), new ObjectId()];
  const notes = () => test.native.collection("notes");
  const copy = async () => (await notes().findOne()).by;
  let User, Note;

  beforeEach(async () => {
    User = class User extends Model.define("users", { name: String, tenant: String }) {};
    Note = class Note extends Model.define("notes", { text: String }) {};
    Note.embeds(User, { at: "by", fields: ["name"] });
    User.before("filter", (filter, operation) => {
      operation.filter = { $and: [filter, { tenant: operation.context.tenant }] };
    });
    await test.native.collection("users").insertOne({ _id: ann, name: "Ann", tenant: "north" });
  });

  const by = { _id: ann };
  const existing = (write) => async (context) => {
    await notes().insertOne({ _id });
    return write(Note.context(context));
  };
  const ROUTES = {
    "save of a new instance": (context) => Note.context(context).save(new Note({ by })),
    "insert of a list": (context) => Note.context(context).insert([{ by }]),
    "save of an instance": existing(async (scope) => scope.save(Object.assign(await scope.one(), { by }))),
    "save of plain values": (context) => Note.context(context).save({ _id, by }),
    replace: existing((scope) => scope.replace({ by })),
    $set: existing((scope) => scope.update({ $set: { by } })),
    "$set of the id alone": existing((scope) => scope.updateAll({ $set: { "by._id": ann } })),
    "a pipeline": existing((scope) => scope.update([{ $set: { by } }])),
    upsert: (context) => Note.context(context).where({ _id }).upsert({ $set: { by } }),
    modify: existing((scope) => scope.modify({ $set: { by } })),
    bulk: (context) => Note.context(context).bulk([{ insertOne: { document: { by } } }]),
    "the plain collection": (context) => connect().collection("notes").context(context).insert({ by }),
    "a transaction": (context) => connect().transaction(() => Note.context(context).insert({ by })),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`is made by ${route} only for a context that can see the row`, async () => {
      await write({ tenant: "north" });
      assert.deepEqual(await copy(), { _id: ann, name: "Ann" });
      await notes().deleteMany({});
      const result = await write({ tenant: "south" });
      assert.deepEqual(await copy(), { _id: ann });
      assert.doesNotMatch(JSON.stringify(result), /Ann/);
    });
  }

  it("is made or not for each of two tenants that write at once", async () => {
    await Promise.all(["north", "south"].map((tenant) => Note.context({ tenant }).insert({ text: tenant, by })));
    const stored = await notes().find().sort("text").toArray();
    assert.deepEqual(
      stored.map((note) => note.by),
      [{ _id: ann, name: "Ann" }, { _id: ann }],
    );
  });

  it("is not made by a later write of the same tenant", async () => {
    const south = Note.context({ tenant: "south" });
    await south.insert({ _id, by });
    await south.update({ $set: { text: "a" } });
    await south.save({ _id, text: "b", by });
    assert.deepEqual(await copy(), { _id: ann });
  });

  it("is made by a write with no context, and then follows its original", async () => {
    await Note.create({ by });
    assert.equal((await copy()).name, "Ann");
    await User.context({ tenant: "north" }).update({ $set: { name: "Anne" } });
    assert.equal((await copy()).name, "Anne");
  });
});
