import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import * as v from "valibot";
import { z } from "zod";
import { ConfigError, Model } from "../../lib";
import { useDatabase } from "../support";

describe("validators and rules", () => {
  const test = useDatabase();
  const rows = () => test.native.collection("users").find().project({ _id: 0 }).toArray();

  describe("a validator function", () => {
    const ANSWERS = [
      [true, undefined],
      [undefined, undefined],
      [["a match"], undefined],
      [false, ["is not valid"]],
      [null, ["is not valid"]],
      ["", ["is not valid"]],
      ["is odd", ["is odd"]],
    ];
    for (const [answer, messages] of ANSWERS) {
      it(`${messages ? "fails" : "passes"} by giving ${JSON.stringify(answer)}, now or later`, async () => {
        for (const validate of [() => answer, async () => answer]) {
          const User = Model.define("users", { n: { type: Number, validate } });
          assert.deepEqual((await new User({ n: 1 }).validate()).n, messages);
        }
      });
    }

    it("gets the cast value, and never an absent one or one of another type", async () => {
      const seen = [];
      const User = Model.define("users", { n: { type: Number, validate: (n) => void seen.push(n) } });
      for (const n of ["4", null, undefined, "x"]) await new User({ n }).validate();
      assert.deepEqual(seen, [4]);
    });

    it("has the instance as this, but none under an operator", async () => {
      const seen = [];
      const validate = function () {
        seen.push(this?.name);
      };
      const User = Model.define("users", { name: String, n: { type: Number, validate } });
      const { _id } = await User.create({ name: "a", n: 1 });
      await User.replace(_id, { name: "b", n: 2 });
      await User.update(_id, { $set: { name: "c", n: 3 } });
      assert.deepEqual(seen, ["a", "b", undefined]);
    });

    it("stops the write with what it throws, while others are still running", async () => {
      const late = () => setImmediate().then(() => Promise.reject(new Error("late")));
      const User = Model.define("users", {
        a: { type: Number, validate: late },
        b: { type: Number, validate: () => assert.fail("at once") },
      });
      await assert.rejects(User.create({ a: 1, b: 1 }), /at once/);
      await assert.rejects(User.create({ a: 1 }), /late/);
      assert.deepEqual(await rows(), []);
    });
  });

  const isFree = async (name) => name !== "root";
  const SCHEMAS = {
    Zod: {
      email: z.email("bad email"),
      name: z.string().refine(isFree, "reserved"),
      prefs: z.object({ sizes: z.array(z.number("not a size")) }),
      trimmed: z.string().trim(),
    },
    Valibot: {
      email: v.pipe(v.string(), v.email("bad email")),
      name: v.pipeAsync(v.string(), v.checkAsync(isFree, "reserved")),
      prefs: v.object({ sizes: v.array(v.number("not a size")) }),
      trimmed: v.pipe(v.string(), v.trim()),
    },
  };
  for (const [library, schemas] of Object.entries(SCHEMAS)) {
    describe(`a ${library} schema`, () => {
      const define = () =>
        Model.define("users", {
          email: { type: String, validate: [schemas.email, (email) => email.length > 3 || "too short"] },
          name: { type: String, validate: schemas.name },
          prefs: { validate: schemas.prefs },
          note: { type: String, validate: schemas.trimmed },
        });

      it("reports each issue on its own path, sync or async", async () => {
        const User = define();
        const values = { email: "x", name: "root", prefs: { sizes: [1, "L"] } };
        const errors = { email: ["bad email", "too short"], name: ["reserved"], "prefs.sizes.1": ["not a size"] };
        await assert.rejects(User.create({ ...values }), { errors });
        await assert.rejects(User.upsert({}, { $set: values }), { errors });
        assert.deepEqual(await rows(), []);
      });

      it("passes valid values, which are stored as given and not as its output", async () => {
        const values = { email: "a@example.com", name: "ada", prefs: { sizes: [1], more: 1 }, note: " hi " };
        await define().create({ ...values });
        assert.deepEqual(await rows(), [values]);
      });
    });
  }

  describe("a class's rule", () => {
    function ruled(...rules) {
      const User = Model.define("users", {
        name: { type: String, max: 5, as: "n" },
        tags: [String],
        address: { city: String },
        password: String,
        password_confirmation: { type: String, stored: false },
        again: { type: String, stored: false },
      });
      for (const rule of rules) User.validate(rule);
      return User;
    }
    const errorsOf = (rule, values) => new (ruled((_, check) => rule(check)))(values).validate();

    it("runs after the fields' checks and the rules before it, and adds to them", async () => {
      const seen = [];
      const User = ruled(
        async (user, check) => (await setImmediate(), check.add("address.city", `is far from ${user.name}`)),
        (_, check) => seen.push(check.has(), check.has("name"), check.has("address"), check.has("addr")),
      );
      const errors = { name: ["must have at most 5 characters"], "address.city": ["is far from Adalbert"] };
      await assert.rejects(User.create({ name: "Adalbert" }), { errors });
      assert.deepEqual(seen, [true, true, true, false]);
    });

    it("runs for inserts, saves and replacements, and not for operators", async () => {
      const seen = [];
      const User = ruled((user, check) => seen.push([user.name, check.isNew, check.changed("name"), check.changed()]));
      const user = await User.create({ name: "a" });
      await user.update({ tags: ["x"] });
      await User.replace(user, { name: "b" });
      await User.bulk([{ insertOne: { document: { name: "c" } } }]);
      await User.update(user, { $set: { name: "d" } });
      assert.deepEqual(seen, [
        ["a", true, true, true],
        ["a", false, false, true],
        ["b", true, true, true],
        ["c", true, true, true],
      ]);
    });

    it("is inherited, and does not reach the parent", async () => {
      const User = ruled((_, check) => check.present("name"));
      class Admin extends User {}
      Admin.validate((_, check) => check.present("password"));
      assert.deepEqual(Object.keys(await new Admin().validate()), ["name", "password"]);
      assert.deepEqual(Object.keys(await new User().validate()), ["name"]);
    });

    it("has present, which refuses blanks but not what was left unloaded", async () => {
      const rule = (check) => [check.present("name"), check.present("tags", "none"), check.present("address.city")];
      const errors = { name: ["is required"], tags: ["none"], "address.city": ["is required"] };
      assert.deepEqual(await errorsOf(rule, { name: " ", tags: [] }), errors);
      const User = ruled((_, check) => rule(check));
      await User.create({ name: "a", tags: ["a"], address: { city: "b" } });
      assert.deepEqual(await (await User.find().fields("name").one()).validate(), {});
    });

    it("has matches, with named patterns", async () => {
      const CASES = [
        ["email", "a.b@example.com", "a@b", "must be a valid email"],
        ["url", "https://example.com/a?b", "javascript:alert(1)", "must be a valid url"],
        ["slug", "a-1", "a--1", "must be a valid slug"],
        ["uuid", "123e4567-e89b-12d3-a456-426614174000", "123", "must be a valid uuid"],
        [/^a/, "ab", "ba", "must match /^a/"],
      ];
      for (const [pattern, good, bad, message] of CASES) {
        const rule = (check) => check.matches("password", pattern);
        for (const password of [good, undefined]) assert.deepEqual(await errorsOf(rule, { password }), {});
        assert.deepEqual(await errorsOf(rule, { password: bad }), { password: [message] });
      }
      const own = (check) => check.matches("name", check.patterns.slug, "no");
      assert.deepEqual(await errorsOf(own, { name: "A" }), { name: ["no"] });
    });

    it("has confirms, which asks only when the value changes", async () => {
      const User = ruled((_, check) => check.confirms("password"));
      const errors = { password: ["does not match its confirmation"] };
      await assert.rejects(User.create({ password: "a", password_confirmation: "b" }), { errors });
      await User.create({ password: "a", password_confirmation: "a" });
      const user = await User.one();
      await user.update({ name: "x" });
      await assert.rejects(user.update({ password: "b" }), { errors });
      assert.deepEqual(await rows(), [{ password: "a", n: "x" }]);
      const named = (check) => check.confirms("password", "again");
      assert.deepEqual(await errorsOf(named, { password: "a", again: "a" }), {});
    });

    it("has unique, which leaves out the row itself and counts even if not awaited", async () => {
      const User = ruled((_, check) => void [check.unique("name"), check.unique("tags", "in use")]);
      const [ada, bo] = await User.create([{ name: "ada", tags: ["a", "b"] }, { tags: [] }]);
      await User.create({ tags: [] });
      const errors = { name: ["is already taken"], tags: ["in use"] };
      await assert.rejects(User.create({ name: "ada", tags: ["c", "b"] }), { errors });
      await assert.rejects(bo.update({ name: "ada", tags: ["a"] }), { errors });
      await assert.rejects(User.replace(bo, { name: "ada", tags: ["a"] }), { errors });
      await ada.update({ tags: ["a", "z"] });
      await User.replace(ada, { name: "ada" });
      assert.equal(await User.count({ name: "ada" }), 1);
    });

    it("is stopped by a misspelt path or pattern, which would otherwise pass", async () => {
      for (const helper of ["present", "confirms", "unique"])
        await assert.rejects(
          errorsOf((check) => check[helper]("nmae"), {}),
          /"nmae", which is not a field.*"name"/,
        );
      await assert.rejects(
        errorsOf((check) => check.matches("address.ctiy", "slug"), {}),
        ConfigError,
      );
      await assert.rejects(
        errorsOf((check) => check.matches("name", "emial"), {}),
        /one of: email/,
      );
    });
  });
});
