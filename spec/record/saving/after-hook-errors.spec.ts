import assert from "node:assert/strict";
import { connect, Model, persist } from "../../../lib";
import { useDatabase } from "../../support";

const FIELDS = { password: String, tags: [String] };

describe("a write that stands although an after hook threw", () => {
  const test = useDatabase({ replicaSet: true });
  const rows = () =>
    test.native
      .collection("users")
      .find({}, { projection: { _id: 0 } })
      .toArray();
  const model = (options?) => class User extends Model.define("users", FIELDS, options) {};

  function failOnce(event, owner = connect().collection("users")) {
    const stop = owner.after(event, () => {
      stop();
      throw new Error("The mail is down");
    });
  }
  const fails = (write) => assert.rejects(write, /The mail is down/);

  const INSERTS = {
    save: (user) => user.save(),
    insert: (user) => user.constructor.insert(user),
    "insert of a list": (user) => user.constructor.insert([user]),
    "a handle": (user) => connect().save(user),
    "a pin": (user) => connect().pin(() => user.save()),
  };
  for (const [route, insert] of Object.entries(INSERTS)) {
    it(`leaves an instance stored, by ${route}`, async () => {
      const user = new (model())({ tags: ["a"] });
      failOnce("insert");
      await fails(insert(user));
      assert.deepEqual([user.isNew, user.changed()], [false, false]);
      await user.save();
      assert.deepEqual(await rows(), [{ tags: ["a"] }]);
    });
  }

  it("leaves every instance of a list stored", async () => {
    const User = model();
    const users = [new User(), new User()];
    failOnce("insert");
    await fails(User.insert(users));
    assert.deepEqual(
      users.map(({ isNew }) => isNew),
      [false, false],
    );
  });

  const KINDS = {
    "an instance": model,
    "a persisted class": () => {
      class User {}
      persist(User, { collection: "users" });
      return User;
    },
    "a bare constructor": () =>
      class User {
        static collection_name = "users";
        static fields = FIELDS;
      },
  };
  for (const [kind, define] of Object.entries(KINDS)) {
    it(`is not sent again by ${kind}`, async () => {
      const user = Object.assign(new (define())(), { tags: [] });
      failOnce("insert");
      await fails(connect().save(user));
      await connect().save(user);
      user.tags.push("a");
      failOnce("update");
      await fails(connect().save(user));
      await test.native.collection("users").updateOne({}, { $push: { tags: "b" } });
      await connect().save(user);
      assert.deepEqual(await rows(), [{ tags: ["a", "b"] }]);
    });
  }

  it("is not sent again after the instance's own hook", async () => {
    const User = model();
    const user = await User.create({ tags: [] });
    user.tags.push("a");
    failOnce("save", User);
    await fails(user.save());
    await user.save();
    assert.deepEqual(await rows(), [{ tags: ["a"] }]);
  });

  it("keeps the edits of the before hooks", async () => {
    const User = model();
    User.before("save", (user) => user.changed("password") && (user.password = `#${user.password}`));
    const user = await User.create({});
    failOnce("update");
    await fails(user.update({ password: "p" }));
    assert.deepEqual([user.password, user.changed()], ["#p", false]);
  });

  for (const options of [{ lock: true }, { lock: true, versioned: true }]) {
    it(`gives the instance its new version, with ${Object.keys(options).join(" and ")}`, async () => {
      const user = await model(options).create({});
      failOnce("update");
      await fails(user.update({ password: "a" }));
      await user.update({ password: "b" });
      assert.deepEqual(await rows(), [{ password: "b", _version: 3 }]);
    });
  }

  it("lets a removed instance be inserted again", async () => {
    const User = model();
    const user = await User.create({ tags: ["a"] });
    failOnce("remove");
    await fails(user.remove());
    await assert.rejects(user.save(), { name: "NotFoundError" });
    await User.insert(user);
    assert.deepEqual(await rows(), [{ tags: ["a"] }]);
  });

  describe("in a transaction", () => {
    let user;
    beforeEach(async () => {
      user = await model().create({ tags: [] });
      user.tags.push("a");
      failOnce("update");
    });

    it("is kept if the error is caught", async () => {
      await connect().transaction(() => fails(user.save()));
      await user.save();
      assert.deepEqual(await rows(), [{ tags: ["a"] }]);
    });

    it("is undone, in the instance too, if the error gets out", async () => {
      await fails(connect().transaction(() => user.save()));
      assert.deepEqual([user.changed(), await rows()], [true, [{ tags: [] }]]);
      await user.save();
      assert.deepEqual(await rows(), [{ tags: ["a"] }]);
    });
  });
});
