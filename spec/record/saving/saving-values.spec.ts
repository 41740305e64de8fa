import assert from "node:assert/strict";
import { connect, Model, ObjectId, ValidationError, VetoError, withRole } from "../../../lib";
import { useDatabase } from "../../support";
import { refusedAt } from "../../model/helpers";

describe("saving plain values through a model", () => {
  const test = useDatabase({ replicaSet: true });
  const _id = new ObjectId();
  const rows = () => test.native.collection("users");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  let User;
  beforeEach(() => {
    User = class User extends (
      Model.define("users", {
        name: { type: String, as: "n" },
        password: { type: String, max: 8 },
        grade: { type: Number, read: "admin", write: "admin" },
      })
    ) {};
    User.before("save", (user) => {
      if (user.changed("password") && user.password) user.password = `hash of ${user.password}`;
    });
  });

  function listen() {
    const events = [];
    for (const event of ["validate", "save", "create"]) {
      User.before(event, (user) => events.push(user instanceof User ? `before ${event}` : "no instance"));
      if (event !== "validate") User.after(event, () => events.push(`after ${event}`));
    }
    return events;
  }

  const ROUTES = {
    "Model.save": (values) => User.save(values),
    "a scope": (values) => User.context({}).save(values),
    "a handle": (values) => connect().save(User, values),
    "a handle's collection": (values) => connect().collection(User).save(values),
    "a transaction": (values) => connect().transaction(() => User.save(values)),
    "a callback": (values) =>
      new Promise((resolve, reject) => User.save(values, (error) => (error ? reject(error) : resolve(0)))),
  };
  for (const [route, save] of Object.entries(ROUTES)) {
    it(`runs the save hooks for a new row and for a stored one, by ${route}`, async () => {
      for (const password of ["curds", "gravy"]) {
        await save({ _id, password });
        assert.deepEqual(await row(), { password: `hash of ${password}` });
      }
    });
  }

  it("runs them with no _id, and with one in hex", async () => {
    await User.save({ password: "curds" });
    await User.save({ _id: _id.toHexString(), password: "curds" });
    assert.equal(await rows().countDocuments({ password: "hash of curds" }), 2);
  });

  it("runs the create hooks only if there is no row", async () => {
    const events = listen();
    await User.save({ _id, name: "a" });
    assert.deepEqual(events.splice(0), [
      "before validate",
      "before save",
      "before create",
      "after create",
      "after save",
    ]);
    await User.save({ _id, name: "b" });
    assert.deepEqual(events, ["before validate", "before save", "after save"]);
  });

  it("compares with the stored row", async () => {
    await rows().insertOne({ _id, n: "a", password: "hashed", grade: 1 });
    let seen;
    User.before("save", (user) => (seen = [user.isNew, user.was("name"), user.changed("password"), user.changes()]));
    await User.save({ _id, name: "b", password: "hashed" });
    assert.deepEqual(seen, [false, "a", false, { name: ["a", "b"], grade: [1, undefined] }]);
    assert.deepEqual(await row(), { n: "b", password: "hashed" });
  });

  it("replaces the row, and gives back the values", async () => {
    await rows().insertOne({ _id, n: "a", old: true });
    const values = { _id, password: "curds" };
    assert.equal(await User.save(values), values);
    assert.deepEqual(values, { _id, password: "curds" });
    assert.deepEqual(Object.keys(await row()), ["password"]);
  });

  for (const event of ["validate", "save", "create"]) {
    it(`stores nothing if a guard of ${event} refuses`, async () => {
      User.guard(event, () => false);
      await assert.rejects(User.save({ _id, name: "a" }), VetoError);
      assert.equal(await row(), null);
    });
  }

  it("leaves the stored row alone if a guard refuses", async () => {
    await rows().insertOne({ _id, n: "a" });
    User.guard("save", (user) => !user.changed("name"));
    await assert.rejects(User.save({ _id, name: "b" }), VetoError);
    assert.deepEqual(await row(), { n: "a" });
  });

  it("validates after the validate hooks, and before the save hooks", async () => {
    User.before("validate", (user) => (user.password = user.password.trim()));
    await assert.rejects(User.save({ _id, password: "far too long" }), ValidationError);
    await User.save({ _id, password: "   curds   " });
    assert.deepEqual(await row(), { password: "hash of curds" });
  });

  it("gives the hooks the scope's context", async () => {
    User.before("save", (user, { context }) => (user.name = context.name));
    await User.context({ name: "a" }).save({ _id });
    assert.deepEqual(await row(), { n: "a" });
  });

  it("still raises the collection's update, once, and not its insert", async () => {
    const events = [];
    for (const event of ["insert", "update"]) User.before(event, () => events.push(event));
    for (const name of ["a", "b"]) await User.save({ _id, name });
    assert.deepEqual(events, ["update", "update"]);
  });

  it("shows the hooks nothing of a row outside the scope's filter", async () => {
    await rows().insertOne({ _id, n: "theirs" });
    User.before("save", (user) => assert.equal(user.was("name"), undefined));
    await assert.rejects(User.where({ name: "mine" }).save({ _id, name: "mine" }), {
      errors: { _id: ["is already taken"] },
    });
    assert.deepEqual(await row(), { n: "theirs" });
  });

  it("keeps what a role cannot see", async () => {
    await rows().insertOne({ _id, grade: 3 });
    await withRole("user", () => User.save({ _id, password: "curds" }));
    assert.deepEqual(await row(), { grade: 3, password: "hash of curds" });
  });

  it("hashes once when a transaction is tried again", async () => {
    const values = { _id, password: "curds" };
    await test.failCommand(["commitTransaction"], { errorCode: 112, errorLabels: ["TransientTransactionError"] });
    await connect().transaction(() => User.save(values));
    assert.deepEqual(await row(), { password: "hash of curds" });
  });

  it("differs from writes by selector, which raise only the collection's events", async () => {
    const events = listen();
    await User.replace(_id, { password: "a" }, { upsert: true });
    await User.replace(_id, { password: "b" });
    await User.bulk([{ replaceOne: { filter: { _id }, replacement: { password: "c" } } }]);
    assert.deepEqual([events, await row()], [[], { password: "c" }]);
  });
});

describe("saving values that lack the hidden fields", () => {
  const test = useDatabase();
  const row = () => test.native.collection("users").findOne({}, { projection: { _id: 0 } });
  const hidden = { type: String, hidden: true };
  const FIELDS = {
    name: String,
    password: { ...hidden, required: true, max: 8 },
    bank: { type: { name: String, pin: hidden }, validate: ({ name, pin }) => name !== pin },
  };

  for (const hooked of [false, true]) {
    describe(hooked ? "with hooks" : "with no hooks", () => {
      const STORED = { name: "Ada", password: "a hash that is long", bank: { name: "North", pin: "1" } };
      let User, json, changed;
      beforeEach(async () => {
        User = Model.define("users", FIELDS);
        changed = [];
        if (hooked) User.before("save", (user) => void changed.push(...Object.keys(user.changes())));
        await test.native.collection("users").insertOne({ ...STORED });
        json = JSON.parse(JSON.stringify(await User.one()));
      });

      it("keeps them, unchanged and unchecked", async () => {
        await User.save({ ...json, name: "Bo" });
        assert.deepEqual([await row(), changed], [{ ...STORED, name: "Bo" }, hooked ? ["name"] : []]);
      });

      it("takes one that is given, and drops one whose object is left out", async () => {
        await User.save({ _id: json._id, password: "new" });
        assert.deepEqual(await row(), { password: "new" });
      });

      it("still checks what is given, and the object around one", async () => {
        await refusedAt(User.save({ ...json, password: "much too long" }), "password");
        await refusedAt(User.save({ ...json, bank: { name: "1" } }), "bank");
        await refusedAt(User.save({ ...json, bank: { nmae: "South" } }), "bank.nmae");
        await refusedAt(User.save({ ...json, _id: new ObjectId() }), "password");
        assert.deepEqual(await row(), STORED);
      });

      it("differs from replace, which drops them", async () => {
        await User.replace({}, { ...json, password: "new" });
        assert.deepEqual((await row()).bank, { name: "North" });
      });
    });
  }
});
