import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { ConfigError, connect, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

describe("two models of one collection", () => {
  const test = useDatabase();
  let ran, warnings;
  const onWarning = (warning) => warnings.push(warning.message);
  beforeEach(() => {
    [ran, warnings] = [[], []];
    process.on("warning", onWarning);
  });
  afterEach(() => process.off("warning", onWarning));

  // Which class took over from which outlives a test, so each has a collection of its own.
  const define = (options?) => Model.define(test.name, { post_id: ObjectId }, options);
  const audit = () => ran.push("audit");
  const mail = () => ran.push("mail");

  /** The hooks that an insert runs. Any warning that is due has been heard afterwards. */
  async function hooksOf(model) {
    await model.create({});
    await setImmediate();
    return ran.splice(0);
  }

  const NAMED = {
    define: (name) => define({ name }),
    "define, under classes that are called alike": (name) => class User extends define({ name }) {},
    collection: (name) =>
      class User extends Model {
        static {
          this.collection(test.name, { name });
        }
      },
  };
  for (const [title, named] of Object.entries(NAMED)) {
    describe(`with a name given to ${title}`, () => {
      it("keep their hooks if the names differ", async () => {
        named("Reader").before("insert", audit);
        const Writer = named("Writer");
        Writer.before("insert", mail);
        assert.deepEqual([await hooksOf(Writer), warnings], [["audit", "mail"], []]);
      });

      it("are one model if it is the same, so the later takes over with no warning", async () => {
        named("Reader").before("insert", audit);
        const Reloaded = named("Reader");
        Reloaded.before("insert", mail);
        assert.deepEqual([await hooksOf(Reloaded), warnings], [["mail"], []]);
      });
    });
  }

  it("are one model by their name, whatever their classes are called", async () => {
    class a extends define({ name: "User" }) {}
    a.before("insert", audit);
    class b extends define({ name: "User" }) {}
    b.before("insert", audit);
    assert.deepEqual(await hooksOf(b), ["audit"]);
  });

  it("keep their hooks if only one has a name", async () => {
    define().before("insert", audit);
    const Writer = define({ name: "Writer" });
    Writer.before("insert", mail);
    assert.deepEqual([await hooksOf(Writer), warnings], [["audit", "mail"], []]);
  });

  it("keep their hooks if they are subclasses of one with a name", async () => {
    class User extends define({ name: "User" }) {}
    class Admin extends User {}
    class Guest extends User {}
    for (const model of [User, Admin, Guest]) model.before("insert", audit);
    assert.deepEqual([await hooksOf(Guest), warnings], [["audit", "audit", "audit"], []]);
  });

  it("keep their counters if their names differ", async () => {
    class Post extends Model.define("posts", {}) {}
    for (const name of ["a", "b"]) define({ name }).counterCache(Post, { key: "post_id", field: name });
    const post = await Post.create({});
    await connect().insert(test.name, { post_id: post._id });
    assert.deepEqual(await test.native.collection("posts").findOne(), { _id: post._id, a: 1, b: 1 });
  });

  it("must have a string for a name", () => assert.throws(() => define({ name: 7 }), ConfigError));

  const UNNAMED = {
    "nameless classes": () => define(),
    "classes that are called alike": () => class User extends define() {},
  };
  for (const [title, unnamed] of Object.entries(UNNAMED)) {
    describe(`with no name, as ${title}`, () => {
      it("warn once if the takeover drops hooks that the later lacks", async () => {
        const First = unnamed();
        for (const event of ["insert", "update"]) First.before(event, audit);
        const Second = unnamed();
        Second.before("insert", mail);
        assert.deepEqual([await hooksOf(Second), await hooksOf(Second)], [["mail"], ["mail"]]);
        assert.equal(warnings.length, 1);
        assert.ok(warnings[0].includes(test.name) && /\bname\b/.test(warnings[0]), warnings[0]);
      });

      it("do not warn if the later has the same hooks, as after a hot reload", async () => {
        const load = () => {
          const model = unnamed();
          model.before("insert", () => ran.push("audit"));
          model.before("insert", () => ran.push("mail"));
          return model;
        };
        await hooksOf(load());
        assert.deepEqual([await hooksOf(load()), warnings], [["audit", "mail"], []]);
      });
    });
  }
});
