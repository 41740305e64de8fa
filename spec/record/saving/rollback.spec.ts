import assert from "node:assert/strict";
import { connect, Model } from "../../../lib";
import { useDatabase } from "../../support";

describe("instances in a transaction", () => {
  const test = useDatabase({ replicaSet: true });
  const row = () =>
    test.native.collection("users").findOne({}, { projection: { _id: 0, created_at: 0, updated_at: 0 } });
  const failOnce = (command) =>
    test.failCommand([command], { errorCode: 112, errorLabels: ["TransientTransactionError"] });
  const rolledBack = (work) =>
    assert.rejects(
      connect().transaction(async () => {
        await work();
        throw new Error("Undo");
      }),
      /Undo/,
    );
  let User;
  beforeEach(() => {
    const fields = { name: String, password: String, tags: [String], meta: { by: String, note: String } };
    User = class User extends Model.define("users", fields, { lock: true, timestamps: true }) {};
    User.before("save", (user) => {
      if (user.changed("password")) user.password = `#${user.password}`;
    });
  });

  for (const command of ["update", "commitTransaction"]) {
    it(`stores a change once when the first ${command} meets a transient error`, async () => {
      const user = await User.create({ name: "a", tags: [] });
      user.tags.push("x");
      user.password = "p";
      let attempts = 0;
      await failOnce(command);
      await connect().transaction(() => (attempts++, user.save()));
      assert.deepEqual([attempts, await row()], [2, { name: "a", tags: ["x"], password: "#p", _version: 2 }]);
      assert.equal(user.changed(), false);
    });
  }

  it("stores a change to an instance that each attempt loads", async () => {
    await User.create({ name: "a" });
    await failOnce("commitTransaction");
    await connect().transaction(async () => {
      const user = await User.one();
      await user.update({ name: `${user.name}b` });
    });
    assert.deepEqual(await row(), { name: "ab", _version: 2 });
  });

  it("makes a created instance new again, with the same id", async () => {
    const user = new User({ password: "p" });
    await rolledBack(() => user.save());
    assert.equal(user.isNew, true);
    assert.deepEqual(user._, { _id: user._id, password: "p" });
    const { id } = user;
    assert.equal((await user.save()).id, id);
    assert.deepEqual(await row(), { password: "#p", _version: 1 });
  });

  it("gives back the edits of several saves, and the old version and time", async () => {
    const user = await User.create({ name: "a" });
    const { updated_at } = user;
    await rolledBack(async () => {
      await user.update({ name: "b", password: "p" });
      await user.update({ password: "q" });
    });
    assert.deepEqual(user.changes(), { name: ["a", "b"], password: [undefined, "q"] });
    assert.deepEqual([user._version, user.updated_at], [1, updated_at]);
    await user.save();
    assert.deepEqual(await row(), { name: "b", password: "#q", _version: 2 });
  });

  it("takes a hook's edit out of an object that the caller has edited since", async () => {
    User.before("save", (user) => void ((user.meta ??= {}).by = "hook"));
    const user = new User();
    await rolledBack(async () => {
      await user.save();
      user.meta.note = "mine";
    });
    assert.deepEqual(user.meta, { note: "mine" });
  });

  it("forgets what a reload saw", async () => {
    const user = await User.create({ name: "a" });
    await rolledBack(async () => {
      await user.update({ name: "b" });
      await User.update(user, { $set: { tags: ["never"] } });
      await user.reload();
    });
    assert.deepEqual([user.changes(), user.tags], [{ name: ["a", "b"] }, undefined]);
  });

  it("can save an instance whose removal was rolled back", async () => {
    const user = await User.create({ name: "a" });
    await rolledBack(() => user.remove());
    await user.update({ name: "b" });
    assert.equal((await row()).name, "b");
  });

  it("does not tie an instance to the transaction that loaded it", async () => {
    await User.create({ name: "a" });
    let user;
    await rolledBack(async () => (user = await User.one()));
    await user.update({ name: "b" });
    assert.equal((await row()).name, "b");
  });
});
