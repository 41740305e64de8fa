import assert from "node:assert/strict";
import { hasMany, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

describe("create with validate: false", () => {
  const test = useDatabase();
  const hooks = [];

  class Note extends Model.define("notes", { stars: { type: Number, max: 5 }, shelf_id: ObjectId }) {}
  class Pin extends Model.define("pins", { shelf_id: ObjectId, note_id: ObjectId }) {}
  class Shelf extends Model.define("shelves", {}) {
    get notes() {
      return hasMany(this, Note, "shelf_id");
    }
    get pinned() {
      return hasMany(this, Note, { through: Pin, from: "shelf_id", to: "note_id" });
    }
  }
  for (const event of ["validate", "create"] as const) Note.before(event, () => void hooks.push(event));

  const homes = {
    "a class": () => Note,
    "a scope": () => Note.where({ shelf_id: new ObjectId() }),
    "a relation": (shelf) => shelf.notes,
    "a relation through a third model": (shelf) => shelf.pinned,
  };
  for (const [name, homeOf] of Object.entries(homes)) {
    it(`checks types, and no rule, on ${name}`, async () => {
      const home = homeOf(await Shelf.create({}));
      const refusal = { name: "ValidationError", message: /stars/ };
      await assert.rejects(home.create({ stars: 9 }, { validate: true }), refusal);
      await assert.rejects(home.create({ stars: "many" }, { validate: false }), refusal);
      hooks.length = 0;
      await home.create({ stars: 9 }, { validate: false });
      await home.create([{ stars: 8 }, { stars: 7 }], { validate: false, ordered: false });
      assert.deepEqual(hooks, ["create", "create", "create"]);
      assert.deepEqual(await test.native.collection("notes").distinct("stars"), [7, 8, 9]);
    });
  }
});
