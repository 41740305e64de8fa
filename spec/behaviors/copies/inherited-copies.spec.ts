import assert from "node:assert/strict";
import { connect, Model, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";

describe("the copies that a subclass with its own collection inherits", () => {
  const test = useDatabase();
  const row = (name) => test.native.collection(name).findOne();
  const moved = (Parent, name) =>
    class extends Parent {
      static {
        this.collection(name);
      }
    };
  let User, Note, ann;
  beforeEach(async () => {
    User = class User extends Model.define("users", { name: String }) {};
    Note = class Note extends Model.define("notes", { text: String, user_id: ObjectId }) {};
    Note.embeds(User, { at: "by", fields: ["name"] });
    ann = await User.create({ name: "Ann" });
  });

  it("are taken from the original", async () => {
    await moved(Note, "drafts").create({ by: { _id: ann._id } });
    assert.deepEqual((await row("drafts")).by, { _id: ann._id, name: "Ann" });
  });

  const CHANGES = {
    "an instance": () => ann.update({ name: "Anne" }),
    operators: () => User.updateAll({}, { $set: { name: "Anne" } }),
    "the plain collection": () => connect().collection("users").replace(ann._id, { name: "Anne" }),
  };
  for (const [route, rename] of Object.entries(CHANGES)) {
    it(`follow a change by ${route}, as do the parent's and a further subclass's`, async () => {
      const Draft = moved(Note, "drafts");
      for (const model of [Note, Draft, moved(Draft, "sketches")]) await model.create({ by: ann });
      await rename();
      for (const name of ["notes", "drafts", "sketches"]) assert.equal((await row(name)).by.name, "Anne", name);
    });
  }

  it("follow before the subclass has made any query", async () => {
    moved(Note, "drafts");
    await test.native.collection("drafts").insertOne({ by: { _id: ann._id, name: "Ann" } });
    await ann.update({ name: "Anne" });
    assert.equal((await row("drafts")).by.name, "Anne");
  });

  it("follow in a list", async () => {
    User.embeds(Note, { at: "notes", key: "user_id", fields: ["text"] });
    const admin = await moved(User, "admins").create({});
    const note = await Note.create({ text: "a", user_id: admin._id });
    await note.update({ text: "b" });
    assert.deepEqual((await row("admins")).notes, [{ _id: note._id, text: "b" }]);
  });

  it("get their index from sync", async () => {
    await connect().sync([moved(Note, "drafts")]);
    assert.ok((await test.native.collection("drafts").indexes()).some(({ key }) => "by._id" in key));
  });
});
