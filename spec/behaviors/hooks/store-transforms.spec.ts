import assert from "node:assert/strict";
import { connect, Model, ObjectId, persist, PoutineError, withRole } from "../../../lib";
import { useDatabase } from "../../support";

const FIELDS = {
  name: String,
  pin: String,
  puk: String,
  text: String,
  bank: { name: String, pin: String },
  cards: [{ name: String, pin: String }],
  grade: { type: Number, read: "admin" },
};

/** A copy in which every `pin` and `puk`, at any depth, has gone through `code`. */
function coded(value, code) {
  if (Array.isArray(value)) return value.map((item) => coded(item, code));
  if (value?.constructor !== Object) return value;
  const entries = Object.entries(value).map(([key, inner]) => [
    key,
    /^p(in|uk)$/.test(key) ? code(inner) : coded(inner, code),
  ]);
  return Object.fromEntries(entries);
}

describe("saving edits to a collection with transforms", () => {
  const test = useDatabase({ replicaSet: true });
  const _id = new ObjectId();
  const rows = () => test.native.collection("users");
  const row = () => rows().findOne({ _id }, { projection: { _id: 0 } });
  const model = (options?) => class User extends Model.define("users", FIELDS, options) {};

  function transform(store, load) {
    connect().collection("users").transform("store", store);
    connect().collection("users").transform("load", load);
  }
  const seal = (salt: () => unknown = () => "sealed") =>
    transform(
      (user) => coded(user, (pin) => `${salt()}:${pin}`),
      (user) => coded(user, (pin) => pin.split(":")[1]),
    );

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
  const [a, b] = ["a", "b"].map((name) => ({ name, pin: `sealed:${name}` }));
  const EDITS = {
    "a field": [{ pin: "sealed:1" }, (user) => (user.pin = "2"), { pin: "sealed:2" }],
    "a new field": [{}, (user) => (user.pin = "2"), { pin: "sealed:2" }],
    "a field that is unset": [a, (user) => (user.pin = undefined), { name: "a" }],
    "a nested field": [{ bank: a }, (user) => (user.bank.pin = "2"), { bank: { ...a, pin: "sealed:2" } }],
    "an item": [{ cards: [a, b] }, (user) => (user.cards[1].pin = "2"), { cards: [a, { ...b, pin: "sealed:2" }] }],
    "an append": [{ cards: [a] }, (user) => user.cards.push({ name: "b", pin: "b" }), { cards: [a, b] }],
    "items that move": [{ cards: [a, b] }, (user) => user.cards.reverse(), { cards: [b, a] }],
  };
  for (const [kind, define] of Object.entries(KINDS)) {
    for (const [title, [stored, edit, expected]] of Object.entries(EDITS)) {
      it(`stores ${title} as the transform makes it, from ${kind}`, async () => {
        seal();
        await rows().insertOne({ _id, ...stored });
        const user = await connect().find(define()).one();
        edit(user);
        await connect().save(user);
        assert.deepEqual(await row(), expected);
        const again = await test.commands(() => connect().save(user));
        assert.ok(again.every(({ name }) => name !== "update"));
      });
    }
  }

  const ROUTES = {
    "after create": async (User) =>
      (await rows().deleteMany({}), await User.create({ _id, grade: 1 })).update({ pin: "2" }),
    "after fields": async (User) => (await User.find().fields("pin").one()).update({ pin: "2" }),
    "under a role": (User) => withRole("user", async () => (await User.one()).update({ pin: "2" })),
    "in a transaction": (User) => connect().transaction(async () => (await User.one()).update({ pin: "2" })),
  };
  for (const [title, update] of Object.entries(ROUTES)) {
    it(`stores the encoded value and keeps the clear one, ${title}`, async () => {
      seal();
      await rows().insertOne({ _id, pin: "sealed:1", grade: 1 });
      const user = await update(model());
      assert.deepEqual([await row(), user.pin, user.changed()], [{ pin: "sealed:2", grade: 1 }, "2", false]);
    });
  }

  it("encodes once for a save of plain values", async () => {
    seal();
    const User = model();
    for (const pin of ["1", "2"]) await User.save({ _id, pin });
    assert.deepEqual(await row(), { pin: "sealed:2" });
  });

  it("rewrites no other path, although the transform never gives the same twice", async () => {
    let salt = 0;
    seal(() => ++salt);
    await rows().insertOne({ _id, name: "a", pin: "old:1", puk: "old:1", bank: { name: "a", pin: "old:1" } });
    await (await model().one()).update({ pin: "2", bank: { name: "b", pin: "1" } });
    const { pin, ...rest } = await row();
    assert.match(pin, /^\d+:2$/);
    assert.deepEqual(rest, { name: "a", puk: "old:1", bank: { name: "b", pin: "old:1" } });
  });

  it("keeps another writer's change of an encoded field", async () => {
    seal();
    await rows().insertOne({ _id, pin: "sealed:1", puk: "sealed:1" });
    const User = model();
    const [one, two] = [await User.one(), await User.one()];
    await one.update({ puk: "2" });
    await two.update({ pin: "3" });
    assert.deepEqual(await row(), { pin: "sealed:3", puk: "sealed:2" });
  });

  it("stores a field under the key that the transform moves it to", async () => {
    transform(
      ({ text, ...rest }) => ({ ...rest, lines: text.split("\n") }),
      ({ lines, ...rest }) => ({ ...rest, text: lines.join("\n") }),
    );
    await rows().insertOne({ _id, name: "a", lines: ["a"] });
    await (await model().one()).update({ text: "b\nc" });
    assert.deepEqual(await row(), { name: "a", lines: ["b", "c"] });
  });

  it("stores the right value or nothing, where the transform needs a field that was not loaded", async () => {
    transform(
      (user) => coded(user, (pin) => `${user.name}:${pin}`),
      (user) => coded(user, (pin) => pin.split(":")[1]),
    );
    await rows().insertOne({ _id, name: "a", pin: "a:1" });
    const user = await model().find().fields("pin").one();
    const pin = await user.update({ pin: "2" }).then(
      () => "a:2",
      (error) => (error instanceof PoutineError ? "a:1" : Promise.reject(error)),
    );
    assert.deepEqual(await row(), { name: "a", pin });
  });

  it("differs from update operators, which work on the stored form", async () => {
    seal();
    await rows().insertOne({ _id });
    await model().update(_id, { $set: { pin: "raw:1" } });
    assert.deepEqual(await row(), { pin: "raw:1" });
  });
});
