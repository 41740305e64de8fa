import assert from "node:assert/strict";
import { connect, Model, models, ObjectId } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "./helpers";

describe("extend", () => {
  const test = useDatabase();

  it("gives a subclass more fields, scopes and indexes, which do not reach its parent", async () => {
    class User extends Model.define("users", { name: String }, { timestamps: true }) {}
    class Admin extends User.extend(
      { level: { type: Number, min: 1 } },
      { scopes: { senior: (rows) => rows.where({ level: { $gt: 1 } }) }, indexes: [{ level: 1 }], sort: { level: -1 } },
    ) {}
    await Admin.create([{ level: 1 }, { name: "Ada", level: 2 }]);
    const ada = await Admin.senior().one();
    assert.deepEqual([ada instanceof User, ada.name, ada.created_at instanceof Date], [true, "Ada", true]);
    assert.deepEqual(await Admin.map("level"), [2, 1]);
    assert.deepEqual([User.senior, (await User.one()).level, await User.count()], [undefined, undefined, 2]);
    await refusedAt(Admin.create({ level: 0 }), "level");
    await refusedAt(User.create({ level: 1 }), "level");
    assert.equal((await connect().sync([Admin])).at(-1).index, "level_1");
  });

  it("on Model gives a base with no collection, which each define builds on", async () => {
    class Owned extends Model.extend(
      { owner_id: ObjectId },
      { timestamps: true, scopes: { of: (rows, owner_id) => rows.where({ owner_id }) } },
    ) {
      isOwned() {
        return this.owner_id !== undefined;
      }
    }
    class Note extends Owned.define("notes", { text: String }) {}
    class Photo extends Owned.define("photos", { url: String }) {}
    const owner_id = new ObjectId();
    await Note.create({ text: "a", owner_id });
    const note = await Note.of(owner_id).one();
    assert.deepEqual(
      [note.isOwned(), note.updated_at instanceof Date, await Photo.of(owner_id).count()],
      [true, true, 0],
    );
    assert.deepEqual(
      [Owned.collection_name, Note.collection_name, "text" in Photo.fields],
      [undefined, "notes", false],
    );
    assert.deepEqual(
      [Owned, Note, Photo].map((model) => models().includes(model)),
      [false, true, true],
    );
    await assert.rejects(async () => Owned.all(), { code: "CONFIG", message: /has no collection/ });
  });

  it("lets a base ask for a discriminator, which each of its models has apart", async () => {
    const Base = Model.extend({}, { discriminator: "kind" });
    const [Note, Photo] = [Base.define("notes", {}), Base.define("photos", {})];
    const Memo = Note.extend({}).variant("memo");
    assert.ok((await Note.create({ kind: "memo" })) instanceof Memo);
    await refusedAt(Photo.create({ kind: "memo" }), "kind");
  });

  it("leaves its parent's hooks in place, and has its own once after a hot reload", async () => {
    const seen = [];
    class User extends Model.define("users", {}) {}
    User.before("find", () => void seen.push("user"));
    const load = () => {
      class Admin extends User.extend({ level: Number }) {}
      Admin.before("find", () => void seen.push("admin"));
      return Admin;
    };
    load();
    await load().all();
    assert.deepEqual(seen, ["user", "admin"]);
  });

  for (const [declare, message] of [
    [() => Model.extend(), /extend\(\{ url: String \}\)/],
    [() => Model.define("rows", {}).extend({}, { timestamps: true }), /timestamps/],
    [() => Model.extend({}, { name: "Base" }), /name/],
    [() => Model.extend({ save: String }), /as: "save"/],
    [() => Model.extend({}, {}, {}), /extend\(fields, options\)/],
  ])
    it(`says ${message} of a wrong declaration`, () => assert.throws(declare, { code: "CONFIG", message }));

  describe("and the other newer names give way to a class's own", () => {
    const NAMES = ["extend", "embedded", "variant", "collection_name", "discriminator", "plugins"];
    for (const name of NAMES) {
      it(`field, scope, method and static called ${name}`, async () => {
        const scopes = { [name]: (rows) => rows.where({ [name]: "a" }) };
        const Row = Model.define("rows", { [name]: String }, { scopes });
        await Row.create([{ [name]: "a" }, {}]);
        assert.deepEqual(await Row[name]().map(name), ["a"]);
        class Other extends Model.define("rows", {}) {
          static [name] = 1;
          [name]() {
            return 2;
          }
        }
        assert.deepEqual([Other[name], (await Other.one())[name](), await Other.count()], [1, 2, 2]);
      });
    }

    it("nested fields called like the newer options", async () => {
      const style = { trim: Boolean, of: String, immutable: { type: Boolean }, normalize: [String] };
      const values = { trim: true, of: "a", immutable: false, normalize: [] };
      await Model.define("rows", { style }).create({ style: values });
      assert.deepEqual((await test.native.collection("rows").findOne()).style, values);
    });
  });
});
