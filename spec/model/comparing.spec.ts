import assert from "node:assert/strict";
import { inspect } from "node:util";
import clone from "lodash/clone";
import cloneDeep from "lodash/cloneDeep";
import isEqual from "lodash/isEqual";
import { belongsTo, connect, Decimal128, Model, ObjectId, withRole } from "../../lib";
import { useDatabase } from "../support";

describe("instances, to code that compares or copies objects", () => {
  const test = useDatabase();
  const declare = () =>
    class User extends Model.define("users", {
      name: String,
      born: Date,
      boss_id: ObjectId,
      photo: Buffer,
      price: Decimal128,
      extra: Object,
      password: { type: String, hidden: true },
      confirmation: { type: String, stored: false },
      salary: { type: String, read: "admin" },
      keys: [{ label: String, secret: { type: String, hidden: true }, code: { type: String, read: "admin" } }],
    }) {
      get boss() {
        return belongsTo(this, User, "boss_id");
      }
    };
  const values = {
    name: "a",
    born: new Date(5),
    boss_id: new ObjectId(),
    photo: Buffer.from("a"),
    price: "1.10",
    password: "hush",
    salary: "hush",
    keys: [{ label: "l", secret: "hush", code: "hush" }],
  };
  let User: ReturnType<typeof declare>;
  beforeEach(() => void (User = declare()));

  it("are equal when their values are, however they came by them", async () => {
    const [made, loaded] = [await User.create(values), await User.include("boss").one()];
    assert.deepEqual(loaded, made);
    assert.ok(isEqual(loaded, made));
    assert.deepEqual([Object.keys(made), JSON.stringify({ ...made })], [[], "{}"]);
  });

  for (const change of [
    { name: "b" },
    { born: new Date(6) },
    { boss_id: new ObjectId() },
    { photo: Buffer.from("b") },
    { price: "1.20" },
    { password: "hushed" },
    { confirmation: "hushed" },
    { salary: "hushed" },
    { keys: [{ label: "l", secret: "hushed", code: "hush" }] },
    { keys: [{ label: "l", secret: "hush", code: "hushed" }] },
  ]) {
    it(`differ by ${inspect(change, { breakLength: Infinity }).replace(/\('.*'\)/, "")}, and show no secret`, () => {
      const [one, other] = [new User(values), new User({ ...values, ...change })];
      assert.ok(!isEqual(one, other));
      assert.throws(
        () => assert.deepEqual(one, other),
        (error: Error) => (assert.doesNotMatch(inspect(error, { depth: null }), /hush/), true),
      );
    });
  }

  it("show no secret in a spread, even to a log that looks everywhere", () => {
    const user = new User({ ...values, extra: { friend: new User(values) } });
    const shown = inspect({ ...user }, { depth: null, showHidden: true, getters: true, customInspect: false });
    assert.match(shown, /label: 'l'/);
    assert.doesNotMatch(shown, /hush/);
  });

  it("give a role no way to test a guess at what it cannot read", () => {
    const [one, other] = [new User(values), new User({ ...values, salary: "other" })];
    assert.ok(withRole("user", () => isEqual(one, other)));
  });

  it("may hold themselves", () => {
    const [one, other] = [new User(), new User()];
    [one.extra, other.extra] = [{ self: one }, { self: other }];
    assert.deepEqual(one, other);
  });

  it("add nothing to a filter, a row or another instance that they are spread into", async () => {
    const user = await User.create(values);
    assert.equal(await User.count({ ...user, name: "a" } as object), 1);
    await connect().insert("log", { ...user, _id: 1 });
    assert.deepEqual(await test.native.collection("log").findOne(), { _id: 1 });
    assert.equal(Object.assign(new User({ name: "b" }), user).name, "b");
  });

  it("are copied by cloneDeep with their unsaved edits, and each copy goes its own way", async () => {
    const keys = [{ label: "l", old: 1 }, { label: "m" }];
    await test.native.collection("users").insertOne({ name: "a", password: "hush", keys });
    const [user, other] = [await User.one(), new User({ name: "new", extra: { friend: new User() } })];
    user.keys.reverse();
    const copy = cloneDeep({ user, list: [other] });
    assert.deepEqual(copy, { user, list: [other] });
    assert.deepEqual([copy.user.password, copy.user.isNew, copy.list[0].isNew], ["hush", false, true]);

    copy.user.keys[0].label = "edited";
    await copy.user.save();
    assert.deepEqual((await test.native.collection("users").findOne()).keys, [{ label: "edited" }, keys[0]]);
    assert.deepEqual([user.keys[0].label, user.changed(), copy.user.changed()], ["m", true, false]);
    assert.ok(!isEqual(copy.user, user));
    assert.deepEqual([cloneDeep(copy.user), clone(user)], [copy.user, user]);
  });

  it("keep their access levels and included rows in a copy", async () => {
    await User.create({ ...values, boss_id: (await User.create({ name: "boss" }))._id });
    const copy = cloneDeep(await User.where({ name: "a" }).include("boss").one());
    assert.deepEqual([copy.salary, withRole("user", () => copy.salary)], ["hush", undefined]);
    assert.equal(copy.boss.loaded.name, "boss");
  });
});
