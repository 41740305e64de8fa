import assert from "node:assert/strict";
import { inspect } from "node:util";
import { connect, Model, withRole } from "../../lib";
import { useDatabase } from "../support";

const FIELDS = {
  nick: { type: String, as: "n" },
  password: { type: String, hidden: true },
  grade: { type: Number, as: "g", read: "admin" },
  cards: [{ label: { type: String, as: "l" }, pin: { type: String, hidden: true } }],
};
const json = (value) => JSON.parse(JSON.stringify(value));

describe("the history of a model", () => {
  const test = useDatabase();
  let User, user;
  beforeEach(async () => {
    User = class User extends Model.define("users", FIELDS, { versioned: true }) {};
    user = await User.create({ nick: "a", password: "secret", grade: 1, cards: [{ label: "x", pin: "secret" }] });
    for (const nick of ["b", "c"]) await user.update({ nick });
  });

  it("has the declared names, and hidden fields to read", async () => {
    for (const [first] of [await User.history(user.id), await connect().collection(User).history(user._id)])
      assert.deepEqual([first.nick, first.n, first.cards[0].label, first.password], ["a", undefined, "x", "secret"]);
  });

  it("has no hidden field in JSON or in the console", async () => {
    const [first] = await User.history(user._id);
    const _id = { _id: user.id, _version: 1 };
    assert.deepEqual(json(first), { _id, nick: "a", grade: 1, cards: [{ label: "x" }], _version: 1 });
    assert.doesNotMatch(inspect(first, { depth: null }), /secret/);
  });

  it("does the same for the state that a removal archived", async () => {
    await user.remove();
    const last = json(await User.history(user._id)).at(-1);
    assert.deepEqual([last.nick, last._version, last.password], ["c", "deleted:3", undefined]);
  });

  it("takes declared names in its filter, sort and fields", async () => {
    const nicks = async (scope) => (await scope.history(user._id)).map(({ nick }) => nick);
    assert.deepEqual(await nicks(User.where({ nick: "b" })), ["b"]);
    assert.deepEqual(await nicks(User.desc("nick").fields("nick")), ["b", "a"]);
  });

  it("gives plain objects of the declared fields under lean", async () => {
    const [{ _id, ...first }] = await User.lean().history(user._id);
    assert.deepEqual(first, {
      nick: "a",
      password: "secret",
      grade: 1,
      cards: [{ label: "x", pin: "secret" }],
      _version: 1,
    });
  });

  it("leaves out what a role cannot read", async () => {
    const [first] = await withRole("user", () => User.history(user._id));
    assert.deepEqual([first.nick, first.grade, first.g], ["a", undefined, undefined]);
  });

  it("restores the stored names, and gives the declared ones", async () => {
    const restored = await User.restore(user._id, 1);
    assert.equal(restored.nick, "a");
    assert.doesNotMatch(JSON.stringify(restored), /secret/);
    const { n, password } = await test.native.collection("users").findOne();
    assert.deepEqual([n, password], ["a", "secret"]);
  });

  it("has the declared names for a bare constructor", async () => {
    class Account {
      static collection_name = "users";
      static fields = FIELDS;
    }
    assert.equal((await connect().collection(Account).history(user._id))[0].nick, "a");
  });

  it("stays as it is stored on the plain collection", async () => {
    const [{ n, password }] = await connect().collection("users").history(user._id);
    assert.deepEqual([n, password], ["a", "secret"]);
  });
});
