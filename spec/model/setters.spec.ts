import assert from "node:assert/strict";
import { ConfigError, Model, ValidationError, withRole } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = { email: { type: String, as: "e" }, hash: String, age: Number, address: { zip: String } };

describe("a field's setter", () => {
  const test = useDatabase();
  const row = () => test.native.collection("users").findOne({}, { projection: { _id: 0 } });
  let User;
  beforeEach(() => {
    User = class User extends Model.define("users", FIELDS) {};
  });

  describe("that returns a value", () => {
    const ROUTES = {
      create: (values) => User.create(values),
      "the constructor": (values) => new User(values).save(),
      assignment: async (values) => Object.assign(await User.create({}), values).save(),
      update: async (values) => (await User.create({})).update(values),
      "a subclass": (values) => class Admin extends User {}.create(values),
      "a role": (values) => withRole("user", () => User.create(values)),
    };
    for (const [route, write] of Object.entries(ROUTES)) {
      it(`has it stored, by ${route}`, async () => {
        User.set("email", (email) => email.toLowerCase());
        const user = await write({ email: "Ada@Example.com" });
        assert.deepEqual([user.email, await row()], ["ada@example.com", { e: "ada@example.com" }]);
      });
    }

    it("has it stored if it is falsy", () => {
      User.set("age", (age) => (age < 0 ? null : age - 1));
      assert.deepEqual([new User({ age: 1 }).age, new User({ age: -1 }).age], [0, null]);
    });

    it("has it cast and checked like any value", async () => {
      User.set("age", (age) => age.trim());
      await assert.rejects(User.create({ age: " old " }), ValidationError);
      await User.create({ age: " 36 " });
      assert.deepEqual(await row(), { age: 36 });
    });

    it("has it stored if it only read other fields", () => {
      User.set("email", function (email) {
        return `${email}${this.age}${this._.age}`;
      });
      assert.equal(new User({ age: 1, email: "a" }).email, "a11");
    });
  });

  describe("has its result ignored", () => {
    // Each is called twice with one value: the second time, what it assigns is no change.
    const SETTERS = {
      "if it assigned its own field": [(user, email) => ((user._.email = email.toLowerCase()), email), { e: "ada" }],
      "if it assigned another through _": [(user, email) => (user._.hash = `#${email}`), { hash: "#Ada" }],
      "if it assigned another's property": [(user, email) => (user.hash = `#${email}`), { hash: "#Ada" }],
      "if it is undefined": [() => undefined, {}],
      "if it is a promise": [async (_, email) => email, {}],
      "if it is the instance": [(user) => user, {}],
    };
    for (const [title, [set, expected]] of Object.entries(SETTERS)) {
      it(title, async () => {
        User.set("email", function (email) {
          return set(this, email);
        });
        await (await User.create({ email: "Ada" })).update({ email: "Ada" });
        assert.deepEqual(await row(), expected);
      });
    }
  });

  it("cannot be given to a nested path, and nor can a getter", () => {
    for (const kind of ["set", "get"])
      assert.throws(
        () => User[kind]("address.zip", (zip) => zip),
        (error) => error instanceof ConfigError && error.message.includes("address.zip"),
      );
  });

  it("is not reached by delete, so a field is unset by assigning undefined", async () => {
    const user = await User.create({ age: 36 });
    delete user.age;
    await user.save();
    assert.deepEqual([user.age, await row()], [36, { age: 36 }]);
    user.age = undefined;
    await user.save();
    assert.deepEqual(await row(), {});
  });
});
