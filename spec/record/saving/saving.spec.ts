import assert from "node:assert/strict";
import { ConflictError, connect, Model, NotFoundError, ObjectId, QueryError, ValidationError } from "../../../lib";
import { useDatabase } from "../../support";

const FIELDS = {
  name: String,
  age: Number,
  seen: Date,
  tags: [String],
  box: { on: Boolean, tags: [String] },
  prefs: { ui: { dark: Boolean, size: Number } },
  items: [{ sku: String, qty: Number }],
  extra: Object,
};

describe("saving an instance", () => {
  const test = useDatabase();
  const _id = new ObjectId();
  const rows = () => test.native.collection("users");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  let User;
  beforeEach(() => {
    User = class User extends Model.define("users", FIELDS) {};
  });

  async function loaded(stored, scope = User.find()) {
    await rows().insertOne({ _id, ...stored });
    return scope.one();
  }

  async function sent(user) {
    const commands = await test.commands(() => user.save());
    assert.ok(commands.every(({ name }) => name === "update"));
    return commands.map(({ command }) => command.u);
  }

  describe("sends only what differs", () => {
    const items = [
      { sku: "a", qty: 1, legacy: 1 },
      { sku: "b", qty: 2, legacy: 2 },
    ];
    const stored = { name: "a", age: 1, seen: new Date(0), tags: ["x", "y"], prefs: { ui: { dark: false } }, items };
    const cases = {
      "a value": [(user) => (user.age = 2), { $set: { age: 2 } }],
      "a write to _": [(user) => (user._.age = "3"), { $set: { age: 3 } }],
      null: [(user) => (user.age = null), { $set: { age: null } }],
      undefined: [(user) => (user.age = undefined), { $unset: { age: "" } }],
      "a key deleted from _": [(user) => delete user._.age, { $unset: { age: "" } }],
      "a nested flag flipped in place": [(user) => (user.prefs.ui.dark = true), { $set: { "prefs.ui.dark": true } }],
      "a new nested object": [(user) => (user.box = { on: true }), { $set: { "box.on": true } }],
      "an empty nested object": [(user) => (user.box = {}), { $set: { box: {} } }],
      "a date changed in place": [(user) => user.seen.setTime(5), { $set: { seen: new Date(5) } }],
      "an append": [(user) => user.tags.push("z"), { $push: { tags: { $each: ["z"] } } }],
      "a reordered array": [(user) => user.tags.reverse(), { $set: { tags: ["y", "x"] } }],
      "an item edited in place": [(user) => user.items[1].qty++, { $set: { "items.1.qty": 3 } }],
      "an item taken out": [(user) => user.items.shift(), { $set: { items: [items[1]] } }],
      nothing: [() => {}],
      "an equal value": [(user) => Object.assign(user, { age: "1", seen: new Date(0), tags: ["x", "y"] })],
      "a change that was taken back": [(user) => (user.tags.push("z"), user.tags.pop())],
      "an undeclared key of _": [(user) => (user._.nope = 1)],
    };
    for (const [title, [edit, change]] of Object.entries(cases)) {
      it(title, async () => {
        const user = await loaded(stored);
        edit(user);
        assert.deepEqual(await sent(user), change ? [change] : []);
        assert.deepEqual(await sent(user), []);
      });
    }

    it("keys that no path can name, by writing their object whole", async () => {
      const user = await loaded({ extra: { a: 1 } });
      user.extra["b.c"] = 2;
      assert.deepEqual(await sent(user), [{ $set: { extra: { a: 1, "b.c": 2 } } }]);
    });
  });

  describe("after a projection", () => {
    const items = [
      { sku: "a", qty: 1 },
      { sku: "b", qty: 1 },
    ];

    it("spares the rest of a nested object", async () => {
      const user = await loaded({ box: { on: true, tags: ["a"] } }, User.find().fields("box.on"));
      user.box.on = false;
      await user.save();
      assert.deepEqual(await row(), { box: { on: false, tags: ["a"] } });
      user.box = undefined;
      await user.save();
      assert.deepEqual(await row(), { box: { tags: ["a"] } });
    });

    it("writes a field that was not loaded only when it is assigned", async () => {
      const user = await loaded({ name: "a", age: 1, box: { tags: ["a"] } }, User.find().fields());
      await user.update({ age: 2, box: { on: true } });
      assert.deepEqual(await row(), { name: "a", age: 2, box: { tags: ["a"], on: true } });
    });

    it("edits and appends items, but refuses to rewrite their array", async () => {
      const user = await loaded({ items }, User.find().fields("items.qty"));
      user.items[1].qty = 5;
      await user.save();
      user.items.push({ qty: 7 });
      await user.save();
      user.items.shift();
      await assert.rejects(user.save(), /Only part of "items" was loaded/);
      assert.deepEqual(await row(), { items: [items[0], { sku: "b", qty: 5 }, { qty: 7 }] });
    });

    it("edits no wrong item when the projection has dropped a null", async () => {
      const user = await loaded({ items: [null, ...items] }, User.find().fields("items.qty"));
      user.items[1].qty = 5;
      await assert.rejects(user.save(), ConflictError);
      assert.deepEqual(await row(), { items: [null, ...items] });
    });

    it("needs the _id", async () => {
      const user = await loaded({ age: 1 }, User.omit("_id"));
      await assert.rejects(user.update({ age: 2 }), /loaded without its _id/);
    });
  });

  it("keeps stored fields that are not declared, and does not load them", async () => {
    const user = await loaded({ old: 1, box: { on: true, old: 2 } });
    assert.deepEqual(user._, { _id, box: { on: true } });
    await user.update({ box: { tags: [] } });
    assert.deepEqual(await row(), { old: 1, box: { old: 2, tags: [] } });
  });

  it("leaves a value of the wrong type alone until it is changed", async () => {
    const user = await loaded({ age: "7" });
    assert.equal(user.age, "7");
    user.name = "a";
    assert.deepEqual(await sent(user), [{ $set: { name: "a" } }]);
  });

  it("refuses a new _id, and undeclared names in update", async () => {
    const user = await loaded({ age: 1 });
    await assert.rejects(user.update({ age: 2, nmae: "a" }), ValidationError);
    assert.equal(user.age, 1);
    await assert.rejects(user.update({ _id: new ObjectId() }), /cannot change/);
  });

  describe("beside other writers", () => {
    it("keeps both saves of different fields, and both appends", async () => {
      const [one, two] = [await loaded({ tags: [] }), await User.one()];
      one.tags.push("x");
      two.tags.push("y");
      await Promise.all([one.update({ name: "a", box: { on: true } }), two.update({ age: 2, box: { tags: [] } })]);
      const { tags, ...rest } = await row();
      assert.deepEqual([tags.sort(), rest], [["x", "y"], { name: "a", age: 2, box: { on: true, tags: [] } }]);
    });

    it("does not pad an array that has shrunk", async () => {
      const user = await loaded({ items: [{ qty: 1 }, { qty: 2 }] });
      await rows().updateOne({ _id }, { $set: { items: [] } });
      user.items[1].qty = 3;
      await assert.rejects(user.save(), ConflictError);
      assert.deepEqual(await row(), { items: [] });
    });

    it("is a NotFoundError once the row has gone", async () => {
      const user = await loaded({ age: 1 });
      await rows().deleteMany({});
      await assert.rejects(user.update({ age: 2 }), NotFoundError);
      await assert.rejects(user.reload(), NotFoundError);
      assert.equal(await user.remove(), false);
      assert.equal(await rows().countDocuments(), 0);
    });

    it("does not take an unacknowledged write for a missing row", async () => {
      const user = await loaded({ age: 1 });
      await user.update({ age: 2 }, { writeConcern: { w: 0 } });
      assert.equal(user.changed(), false);
    });
  });

  describe("with lock", () => {
    beforeEach(() => {
      User = class User extends Model.define("users", FIELDS, { lock: true }) {};
    });

    it("lets one of two concurrent saves through, and the other after a reload", async () => {
      await User.create({ _id });
      const users = [await User.one(), await User.find().fields("age").one()];
      const outcomes = await Promise.allSettled([users[0].update({ name: "a" }), users[1].update({ age: 1 })]);
      const loser = outcomes.findIndex(({ status }) => status === "rejected");
      assert.ok(outcomes[loser].reason instanceof ConflictError);
      assert.equal(outcomes[1 - loser].status, "fulfilled");
      await (await users[loser].reload()).update({ name: "a", age: 1 });
      assert.deepEqual(await row(), { name: "a", age: 1, _version: 3 });
    });

    it("counts on over one instance's saves, from a row that had no version", async () => {
      const user = await loaded({ age: 0 });
      for (const age of [1, 2]) await user.update({ age });
      assert.deepEqual([user._version, await row()], [2, { age: 2, _version: 2 }]);
    });

    it("notices an update by operators, and tells a removal from a conflict", async () => {
      const user = await User.create({ age: 1 });
      await User.update(user, { $inc: { age: 1 } });
      await assert.rejects(user.update({ age: 9 }), ConflictError);
      await User.remove(user);
      await assert.rejects(user.save(), NotFoundError);
    });
  });

  describe("calls that overlap", () => {
    it("insert once, and append once", async () => {
      const user = new User({ _id, tags: [] });
      await Promise.all([connect().insert(user), user.save(), user.save()]);
      user.tags.push("x");
      await Promise.all([user.save(), user.save()]);
      assert.deepEqual(await row(), { tags: ["x"] });
    });

    it("wait for the save before them", async () => {
      const user = new User({ age: 1 });
      const [, reloaded] = await Promise.all([user.save(), user.reload()]);
      assert.equal(reloaded.age, 1);
      const other = new User();
      assert.deepEqual(await Promise.all([other.save(), other.remove()]), [other, true]);
    });

    it("leave an edit made during a save for the next one", async () => {
      const user = await loaded({ age: 1 });
      const stop = User.before("update", () => void (user.age = 3));
      await user.update({ age: 2 });
      stop();
      assert.deepEqual(user.changes(), { age: [2, 3] });
    });

    it("keep their places in a pin, with a pool of one", async () => {
      test.configure({ pool: 1 });
      const db = connect();
      await db.pin(async () => {
        const user = new User({ age: 1 });
        const calls = [db.insert(user), user.save(), User.count(), user.remove(), User.count()];
        assert.deepEqual((await Promise.all(calls)).slice(2), [1, true, 0]);
      });
    });

    it("let a hook in a pin save an instance whose own save is queued behind it", async () => {
      const user = await loaded({ age: 1 });
      const db = connect();
      db.collection("log").before("insert", async () => user.update({ age: (await User.count()) + 1 }));
      await db.pin(() => Promise.all([db.insert("log", {}), user.save()]));
      assert.deepEqual(await row(), { age: 2 });
    });

    it("can be called off while they wait", async () => {
      const user = new User({ _id, age: 1 });
      const controller = new AbortController();
      const calls = [user.save(), user.update({ age: 2 }, { signal: controller.signal })];
      controller.abort();
      await assert.rejects(calls[1], { name: "AbortError" });
      await calls[0];
      await user.reload();
      assert.equal(user.age, 1);
    });
  });

  describe("remove and reload", () => {
    it("need a stored instance", async () => {
      await assert.rejects(new User().remove(), /Save it first/);
      await assert.rejects(new User().reload(), /Save it first/);
    });

    it("remove says whether it removed, and insert stores the instance again", async () => {
      const user = await loaded({ age: 1, old: true });
      assert.deepEqual([await user.remove(), await user.remove()], [true, false]);
      await assert.rejects(user.save(), NotFoundError);
      await User.insert(user);
      await user.update({ age: 2 });
      assert.deepEqual(await row(), { age: 2, old: true });
    });

    it("an insert of a partly loaded instance is checked in full", async () => {
      User.field("name", String, { required: true });
      const user = await loaded({ name: "a", age: 1 }, User.find().fields("age"));
      await user.remove();
      await assert.rejects(User.insert(user), { errors: { name: ["is required"] } });
      assert.equal(user.isNew, false);
    });

    it("reload loads the whole row, drops edits, and passes the request cache", async () => {
      const user = await loaded({ name: "a", age: 1 }, User.find().fields("age"));
      const reloadTwice = async () => {
        await user.reload({ comment: "first" });
        await rows().updateOne({ _id }, { $set: { age: 2 } });
        user.name = "b";
        await user.reload({ comment: "first" });
      };
      await connect().pin(reloadTwice, { cache: true });
      assert.deepEqual(user._, { _id, name: "a", age: 2 });
      await assert.rejects(user.reload({ safe: true }), QueryError);
    });
  });
});
