import assert from "node:assert/strict";
import { connect, Model, ValidationError, VetoError } from "../../../lib";
import { useDatabase } from "../../support";

describe("instance hooks", () => {
  const test = useDatabase({ pool: 1 });
  const row = () => test.native.collection("users").findOne({}, { projection: { _id: 0 } });
  let User, ran;
  beforeEach(() => {
    ran = [];
    User = class User extends Model.define("users", { name: String, password: { type: String, max: 3 } }) {};
  });
  function record(...events) {
    for (const event of events)
      for (const kind of ["before", "after"]) User[kind](event, async () => ran.push(`${kind} ${event}`));
  }
  const hashPasswords = () =>
    User.before("save", (user) => void (user.changed("password") && (user.password = `hash:${user.password}`)));

  it("have the instance as this, too", async () => {
    User.before("save", function () {
      this.name = this.name.toUpperCase();
    });
    await User.create({ name: "ada" });
    assert.deepEqual(await row(), { name: "ADA" });
  });

  it("run around the collection's own", async () => {
    record("validate", "save", "create", "destroy", "insert", "update", "remove");
    const around = (...events) => [
      ...events.map((one) => `before ${one}`),
      ...events.toReversed().map((one) => `after ${one}`),
    ];
    const user = await User.create({});
    assert.deepEqual(ran.splice(0), [...around("validate"), ...around("save", "create", "insert")]);
    await user.update({ name: "a" });
    assert.deepEqual(ran.splice(0), [...around("validate"), ...around("save", "update")]);
    await user.save();
    assert.deepEqual(ran.splice(0), [...around("validate"), ...around("save")]);
    await user.remove();
    assert.deepEqual(ran, around("destroy", "remove"));
  });

  it("do not run for writes by selector", async () => {
    const user = await User.create({});
    record("save", "destroy");
    await User.update(user, { $set: { name: "a" } });
    assert.deepEqual([await User.remove(user), ran], [1, []]);
  });

  it("store what they edit, and check only its type", async () => {
    hashPasswords();
    const user = await User.create({ password: "abc" });
    await user.update({ name: "a" });
    assert.deepEqual(await row(), { name: "a", password: "hash:abc" });
    User.before("save", (one) => (one.name = {}));
    await assert.rejects(user.save(), ValidationError);
  });

  it("have their edits undone when the save fails", async () => {
    hashPasswords();
    const user = new User({ password: "abc" });
    const allow = User.guard("insert", () => false);
    await assert.rejects(user.save(), VetoError);
    allow();
    await user.save();
    await test.failCommand(["update"], { errorCode: 2 });
    await assert.rejects(user.update({ password: "def" }), { code: 2 });
    await user.save();
    assert.deepEqual(await row(), { password: "hash:def" });
  });

  it("can refuse, with the query's context", async () => {
    User.guard("destroy", (user) => user.name !== "root");
    User.guard("create", (_, { context }) => context.admin);
    await assert.rejects(User.create({}), VetoError);
    const user = await User.context({ admin: true }).save(new User({ name: "root" }));
    await assert.rejects(user.remove(), VetoError);
    assert.equal(await User.count(), 1);
  });

  it("may query and save again afterwards, in a pin with a pool of one", async () => {
    User.after("create", async (user) => user.update({ name: `no. ${await User.count()}` }));
    User.after("save", (user) => user.password ?? user.update({ password: "p" }));
    await connect().pin(() => User.create({}));
    assert.deepEqual(await row(), { name: "no. 1", password: "p" });
  });

  it("may save in place of a removal", async () => {
    User.guard("destroy", async (user) => void (await user.update({ name: "archived" })));
    await assert.rejects((await User.create({})).remove(), VetoError);
    assert.deepEqual(await row(), { name: "archived" });
  });

  it("get an error, and no deadlock, for saving the instance whose save waits for them", async () => {
    User.before("save", async (user) => (await User.count(), user.save()));
    await assert.rejects(new User().save(), /cannot save the User whose save is waiting/);
  });

  it("run afterwards only for the stored part of a list", async () => {
    const { _id } = await User.create({});
    User.after("create", (user) => ran.push(user.name));
    const users = [new User({ name: "a" }), new User({ _id, name: "b" }), new User({ name: "c" })];
    await assert.rejects(User.insert(users), ValidationError);
    assert.deepEqual([ran, users.map(({ isNew }) => isNew)], [["a"], [false, true, true]]);
  });

  it("show the instance what a collection's hook stored", async () => {
    User.before("insert", (document) => (document.name = "inserted"));
    User.before("update", (change) => Object.assign(change, { $set: { name: "updated" }, $unset: { password: "" } }));
    const user = await User.create({ password: "p" });
    assert.equal(user.name, "inserted");
    await user.update({ name: "a" });
    assert.deepEqual([user._, user.changed()], [{ _id: user._id, name: "updated" }, false]);
  });

  it("can be listed, chosen, removed and cleared", async () => {
    User.before("save", () => ran.push("audit"), { name: "audit", run: "requested" });
    User.before("insert", () => {});
    User.after("save", () => ran.push("removed"))();
    await User.hooks("audit").save(await User.create({}));
    assert.deepEqual([ran, User.listHooks().map(({ event }) => event)], [["audit"], ["save", "insert"]]);
    User.clearHooks("save");
    assert.deepEqual([User.listHooks("save").length, User.listHooks("insert").length], [0, 1]);
    User.clearHooks();
    assert.deepEqual(User.listHooks(), []);
    assert.throws(() => User.before("saev", () => {}), /save/);
  });

  describe("afterLoad", () => {
    it("is awaited, sees the fields and the stored row, and is skipped by create and lean", async () => {
      class Admin extends User {
        async afterLoad(document) {
          ran.push([this.name, document.old, await User.count()]);
          document.name = "scribble";
        }
      }
      User.afterLoad(function (document) {
        ran.push([this.name, document.name]);
      });
      await Admin.create({ name: "a" });
      await test.native.collection("users").updateOne({}, { $set: { old: 1 } });
      await Admin.lean().all();
      assert.deepEqual(ran, []);
      const once = [
        ["a", 1, 1],
        ["a", "a"],
      ];
      for await (const admin of Admin) await admin.reload();
      await Admin.modify({}, { $set: { password: "p" } });
      assert.deepEqual(ran, [...once, ...once, ...once]);
    });

    it("fails the query when it throws", async () => {
      await User.afterLoad(() => Promise.reject(new Error("Bad row"))).create({});
      await assert.rejects(User.all(), /Bad row/);
    });
  });
});
