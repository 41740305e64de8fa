import assert from "node:assert/strict";
import { inspect } from "node:util";
import { connect, Decimal128, hasMany, Long, Model, ObjectId, QueryError } from "../../lib";
import { useDatabase } from "../support";

const json = (value) => JSON.parse(JSON.stringify(value));

describe("what a model shows", () => {
  const test = useDatabase();

  describe("JSON", () => {
    const declare = () =>
      class User extends Model.define("users", {
        name: { type: String, tags: ["card"], as: "n" },
        password: { type: String, hidden: true, tags: ["card"] },
        confirmation: { type: String, stored: false },
        address: { city: { type: String, tags: ["card"] }, street: String },
        keys: [{ label: String, secret: { type: String, hidden: true } }],
      }) {};
    const values = {
      name: "a",
      password: "hush",
      confirmation: "hush",
      address: { city: "c", street: "s" },
      keys: [{ label: "l", secret: "hush" }],
    };

    it("has no hidden or unstored field, at any depth, straight from create too", async () => {
      const User = declare();
      for (const user of [await User.create(values), await User.one()]) {
        assert.deepEqual(json(user), { _id: user.id, name: "a", address: values.address, keys: [{ label: "l" }] });
        assert.doesNotMatch(inspect([user, { ...user }], { depth: 9 }), /hush/);
        assert.equal(user.password, "hush");
      }
    });

    it("gives a tag's fields", async () => {
      const user = await declare().create(values);
      assert.deepEqual(user.toJSON({ tag: "card" }), { _id: user._id, name: "a", address: { city: "c" } });
      assert.throws(() => user.toJSON({ tags: "card" }), QueryError);
    });

    it("gives an included relation under a tag, with only that tag's fields of its rows", async () => {
      const User = declare().field("team_id", ObjectId);
      class Team extends Model.define("teams", { title: String }) {
        get users() {
          return hasMany(this, User, "team_id");
        }
      }
      const team = await Team.create({ title: "t" });
      const { _id } = await team.users.create(values);
      assert.deepEqual(team.toJSON({ tag: "card" }), { _id: team._id });
      for (const users of [true, (scope) => scope.lean()]) {
        assert.deepEqual((await Team.include({ users }).one()).toJSON({ tag: "card" }), {
          _id: team._id,
          users: [{ _id, name: "a", address: { city: "c" } }],
        });
      }
    });

    it("goes through getters, and is a copy", () => {
      const user = new (declare().get("name", () => "***"))(values);
      user.toJSON().address.city = "edited";
      assert.deepEqual([user.toJSON().name, user.address.city], ["***", "c"]);
    });

    it("gives big numbers as digits", async () => {
      const big = Long.fromString("9007199254740993");
      await test.native.collection("sums").insertOne({ a: big, b: { c: [big] }, d: Decimal128.fromString("1.10") });
      const { _id, ...sum } = json(await Model.define("sums", { a: BigInt, b: Object, d: Decimal128 }).one());
      assert.deepEqual(sum, { a: "9007199254740993", b: { c: ["9007199254740993"] }, d: "1.10" });
    });

    it("survives an instance that holds itself", () => {
      const node = new (Model.define("nodes", { next: Object }))();
      node.next = node;
      assert.deepEqual(json(node), {});
      assert.match(inspect(node), /Circular/);
      assert.equal(inspect([node], { depth: 0 }), "[ [Node] ]");
    });

    it("of an instance inside another row is not what is stored", async () => {
      await connect().insert("log", { user: new (declare())({ name: "a", password: "p" }) });
      assert.deepEqual((await test.native.collection("log").findOne()).user, { n: "a", password: "p" });
    });

    it("is not what lean gives, which keeps hidden fields and runs no getter", async () => {
      const User = declare().get("name", () => "***");
      const { _id } = await User.create(values);
      await test.native.collection("users").updateOne({}, { $set: { old: 1 } });
      const { confirmation: _confirmation, ...stored } = values;
      assert.deepEqual(await User.lean().all(), [{ _id, ...stored }]);
    });
  });

  describe("virtuals", () => {
    let User;
    beforeEach(async () => {
      User = class User extends (
        Model.define("users", { first: String, last: String, pin: { type: String, hidden: true } })
      ) {};
      User.virtual("full", {
        needs: ["first", "last"],
        tags: ["card"],
        get() {
          return `${this.first} ${this.last}`;
        },
        set(full) {
          [this.first, this.last] = full.split(" ");
        },
      });
      const derived = (name, need, get, more) =>
        User.virtual(name, {
          needs: [need],
          get() {
            return get(this[need]);
          },
          ...more,
        });
      derived("loud", "full", (full) => full.toUpperCase());
      derived("url", "id", (id) => `/${id.length}`);
      derived("hint", "pin", (pin) => pin[0]);
      derived("inner", "first", (first) => first, { hidden: true });
      derived("outer", "inner", (inner) => inner);
      await User.create({ full: "a b", pin: "12" });
    });
    const shown = async (scope, options?) => {
      const { _id, ...rest } = (await scope.one()).toJSON(options);
      return rest;
    };

    it("are in JSON when all that they need is loaded and not hidden", async () => {
      assert.deepEqual(await shown(User), { first: "a", last: "b", full: "a b", loud: "A B", url: "/24" });
      assert.deepEqual(await shown(User.omit("last")), { first: "a", url: "/24" });
      assert.deepEqual(await shown(User, { tag: "card" }), { full: "a b" });
      assert.deepEqual(await shown(User.find().fields("hint")), { hint: "1", url: "/24" });
    });

    it("load what they need when fields names them, under lean too", async () => {
      let row;
      const [{ command }] = await test.commands(async () => (row = await User.lean().fields("loud").one()));
      assert.deepEqual(command.projection, { _id: 1, first: 1, last: 1 });
      assert.deepEqual(row, { _id: row._id, first: "a", last: "b", loud: "A B" });
      assert.deepEqual(await User.map("full"), ["a b"]);
    });

    it("run the named hooks that they need", async () => {
      User.field("score", Number).virtual("rank", {
        needs: ["scores"],
        get() {
          return this.score;
        },
      });
      User.after("find", (rows) => rows.forEach((row) => (row.score = 5)), { name: "scores", run: "requested" });
      assert.equal((await User.find().fields("rank").one()).rank, 5);
      assert.equal((await User.one()).rank, undefined);
    });

    it("explain a name that is not known", () => {
      assert.throws(() => User.find().fields("ful"), /no field "ful".*full/);
      assert.throws(() => User.omit("nope"), /no field "nope"/);
      User.virtual("odd", { needs: ["nope"], get() {} });
      assert.throws(() => User.find().fields("odd"), /the virtual "odd" needs/);
    });
  });
});
