import assert from "node:assert/strict";
import { ConflictError, connect, Model, ObjectId, persist, withRole } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = {
  name: String,
  address: { city: String, street: String, code: { type: String, read: "admin" }, geo: { lat: Number } },
  lines: [{ sku: String, size: { width: Number } }],
  tags: [String],
  extra: Object,
};
const address = { city: "Laval" };

describe("saving an object where the row has null", () => {
  const test = useDatabase({ replicaSet: true });
  const _id = new ObjectId();
  const rows = () => test.native.collection("users");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  let User;
  beforeEach(() => {
    User = class User extends Model.define("users", FIELDS) {};
  });

  const named = () => User.find().fields("name").one();
  const assigned = async (type) =>
    connect().save(Object.assign(await connect().find(type).fields("name").one(), { address }));
  const ROUTES = {
    "that was loaded": async () => (await User.one()).update({ address }),
    "that fields left out": async () => (await named()).update({ address }),
    "that omit left out": async () => (await User.omit("address").one()).update({ address }),
    "of which fields named a part": async () => (await User.find().fields("address.city").one()).update({ address }),
    "of which omit named a part": async () => (await User.omit("address.street").one()).update({ address }),
    "of which a role cannot read a part": () => withRole("user", async () => (await User.one()).update({ address })),
    "in a transaction": () => connect().transaction(async () => (await named()).update({ address })),
    "from a persisted class": () => {
      class Person {}
      persist(Person, { collection: "users" });
      return assigned(Person);
    },
    "from a bare constructor": () =>
      assigned(
        class Person {
          static collection_name = "users";
          static fields = FIELDS;
        },
      ),
  };
  for (const [title, save] of Object.entries(ROUTES)) {
    it(`stores one ${title}`, async () => {
      await rows().insertOne({ _id, address: null });
      await save();
      assert.deepEqual(await row(), { address });
    });
  }

  it("stores inner and untyped ones, and still merges into those that are there", async () => {
    await rows().insertOne({ _id, address: { street: "Main", geo: null }, extra: null });
    await (await named()).update({ name: "$name", address: { geo: { lat: 45 } }, extra: { a: "$b" } });
    assert.deepEqual(await row(), { name: "$name", address: { street: "Main", geo: { lat: 45 } }, extra: { a: "$b" } });
  });

  it("stores one in an item", async () => {
    await rows().insertOne({ _id, lines: [{ sku: "a", size: null }] });
    const user = await User.find().fields("lines.sku").one();
    user.lines[0].size = { width: 1 };
    await user.save();
    assert.deepEqual(await row(), { lines: [{ sku: "a", size: { width: 1 } }] });
  });

  it("makes one version and runs the hooks once", async () => {
    User = class Page extends Model.define("users", FIELDS, { versioned: true, lock: true }) {};
    await User.create({ _id, address: null });
    const events = [];
    for (const event of ["save", "update"]) User.before(event, () => events.push(event));
    await (await named()).update({ address });
    assert.deepEqual([await row(), events], [{ address, _version: 2 }, ["save", "update"]]);
  });

  const LATE = {
    address: [{ street: "Main" }, (user) => (user.address.city = "Laval"), address],
    tags: [["a"], (user) => user.tags.push("b"), ["b"]],
  };
  for (const [key, [stored, edit, expected]] of Object.entries(LATE)) {
    it(`stores an edit, or is a ConflictError, if another writer has set ${key} to null`, async () => {
      const user = await User.create({ _id, [key]: stored });
      await rows().updateOne({ _id }, { $set: { [key]: null } });
      edit(user);
      const value = await user.save().then(
        () => expected,
        (error) => (error instanceof ConflictError ? null : Promise.reject(error)),
      );
      assert.deepEqual(await row(), { [key]: value });
    });
  }
});
