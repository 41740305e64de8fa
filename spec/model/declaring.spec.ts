import assert from "node:assert/strict";
import { inspect } from "node:util";
import { ConfigError, connect, Model, ObjectId, ValidationError } from "../../lib";
import { useDatabase } from "../support";

const refused = (declare, message) => assert.throws(declare, { constructor: ConfigError, message });

describe("declaring a model", () => {
  const test = useDatabase();
  const row = (name = "users") => test.native.collection(name).findOne({}, { projection: { _id: 0 } });

  const forms = {
    define: () =>
      class User extends Model.define(
        "users",
        { name: { type: String, as: "n" }, role: { type: String, default: "guest" }, password: String },
        { scopes: { named: (users, name) => users.where({ name }) } },
      ) {
        set password(clear) {
          this._.password = `#${clear}`;
        }
        get masked() {
          return "***";
        }
      },
    "one at a time": () =>
      class User extends Model {
        static {
          this.collection("users", { scopes: { named: (users, name) => users.where({ name }) } });
          this.set("password", function (clear) {
            this._.password = `#${clear}`;
          });
          this.field("name", String, { as: "n" }).field("role", { type: String, default: "guest" });
          this.field("password", String).get("masked", () => "***");
        }
      },
  };
  for (const [form, declare] of Object.entries(forms)) {
    describe(form, () => {
      it("constructs through setters, and loads past them", async () => {
        const User = declare();
        await new User({ name: "a", password: "p" }).save();
        assert.deepEqual(await row(), { n: "a", role: "guest", password: "#p" });
        const user = await User.named("a").one();
        assert.ok(user instanceof User);
        assert.deepEqual([user.name, user.password, user.masked, user.isNew], ["a", "#p", "***", false]);
        assert.deepEqual(Object.keys(User.fields), ["_id", "name", "role", "password"]);
      });

      it("does not pass another instance's values through the setters again", async () => {
        const User = declare();
        const user = await User.create({ password: "p" });
        await User.replace(user, user);
        assert.deepEqual([new User(user).password, await row()], ["#p", { role: "guest", password: "#p" }]);
      });

      it("loads a literal row, with no defaults", async () => {
        const _id = new ObjectId();
        await test.native.collection("users").insertOne({ _id, n: "a" });
        const user = await declare().one();
        assert.deepEqual([user._, user.id, user.changed()], [{ _id, name: "a" }, _id.toHexString(), false]);
      });
    });
  }

  describe("values", () => {
    it("get an id at once on save, and not before", async () => {
      const user = new (Model.define("users", {}))();
      assert.equal(user.id, undefined);
      const saving = user.save();
      assert.ok(user._id instanceof Model.ObjectID);
      await saving;
    });

    it("may have an _id of another type, and an id of their own", async () => {
      const Country = Model.define("countries", { _id: String, id: Number });
      await assert.rejects(Country.create({ id: 1 }), /has no _id|is required/);
      await Country.create({ _id: "qc", id: 7 });
      assert.equal((await Country.one("qc")).id, 7);
    });

    it("get fresh defaults, which can read what was given, and none for an array", () => {
      const User = Model.define("users", {
        slug: {
          type: String,
          default() {
            return this.name?.toLowerCase();
          },
        },
        name: String,
        tags: [String],
        roles: { type: [String], default: ["guest"] },
        prefs: { size: { type: Number, default: 1 } },
      });
      new User().roles.push("admin");
      assert.deepEqual(new User({ name: "A" })._, { name: "A", slug: "a", roles: ["guest"], prefs: { size: 1 } });
      assert.equal(new User({ roles: null }).roles, null);
    });

    it("are copied from the caller, yet ??= works", () => {
      const User = Model.define("users", { tags: [String], ids: [Number], box: { on: Boolean } });
      const given = { tags: [], ids: ["1"] };
      const user = new User(given);
      user.tags.push("x");
      (user.box ??= {}).on = true;
      assert.deepEqual(
        [given, user._],
        [
          { tags: [], ids: ["1"] },
          { tags: ["x"], ids: [1], box: { on: true } },
        ],
      );
    });

    it("must be declared, and be a plain object", async () => {
      const User = Model.define("users", { name: String });
      assert.throws(() => new User({ nmae: "a" }), { constructor: ValidationError, message: /nmae.*name/s });
      assert.throws(() => new User(JSON.parse('{"__proto__": {"a": 1}}')), ValidationError);
      assert.throws(() => new User("a"), /plain object/);
      await assert.rejects(User.create({ save: 1 }), ValidationError);
      await assert.rejects(User.create(7), /plain object/);
    });

    it("that a constructor sets are dropped on load, while its own properties stay", async () => {
      class User extends Model.define("users", { name: String, role: String }) {
        notes = [];
        constructor(values) {
          values.role ??= "guest";
          super(values);
          this.name = "new";
        }
      }
      await test.native.collection("users").insertOne({ name: "a" });
      const user = await User.one();
      assert.deepEqual([user.name, user.role, user.notes, user.changed()], ["a", undefined, [], false]);
    });

    it("are tracked", async () => {
      const User = Model.define("users", { name: String, box: { on: Boolean, size: Number } });
      const user = await User.create({ name: "a", box: { on: true, size: 1 } });
      assert.deepEqual([user.changed(), user.changes()], [false, {}]);
      user.box.on = false;
      assert.deepEqual(
        ["name", "box", "box.on", "box.size"].map((path) => user.changed(path)),
        [false, true, true, false],
      );
      assert.deepEqual([user.was("box.on"), user.was("name")], [true, "a"]);
      assert.deepEqual(user.changes(), {
        box: [
          { on: true, size: 1 },
          { on: false, size: 1 },
        ],
      });
      assert.throws(() => user.changed("nmae"), /no field "nmae".*name/);
    });
  });

  describe("names", () => {
    for (const name of ["save", "changes", "isNew", "_", "toJSON", "constructor", "toString", "then", "afterLoad"])
      it(`refuses a field called ${name}`, () => refused(() => Model.define("a", { [name]: String }), /as: "/));

    it("keeps a stored name with as, and allows a field called count", async () => {
      const Diff = Model.define("diffs", { edits: { type: Number, as: "changes" }, count: Number });
      await (await Diff.create({ edits: 1, count: 2 })).update({ edits: 3 });
      assert.deepEqual(await row("diffs"), { changes: 3, count: 2 });
      assert.deepEqual(await Diff.where({ edits: 3 }).desc("edits").fields("edits").map("edits"), [3]);
      assert.equal(await Diff.count(), 1);
    });

    for (const name of ["count", "where", "name", "then", "loaded"])
      it(`refuses a scope called ${name}`, () =>
        refused(() => Model.define("a", {}, { scopes: { [name]: (rows) => rows } }), /cannot have a scope/));

    it("refuses a class property or a method that hides a field or a virtual", async () => {
      class User extends Model.define("users", { name: String }) {
        name = "a";
      }
      refused(() => new User(), /declare name/);
      await assert.rejects(User.all(), ConfigError);
      class Method extends Model.define("users", { name: String }) {
        name() {}
      }
      refused(() => new Method(), /method "name"/);
      class Virtual extends Model.define("users", {}).virtual("full", { get: () => 1 }) {
        full = 2;
      }
      refused(() => new Virtual(), /hides the virtual/);
    });

    it("refuses a shadow at save when the constructor cannot be tried beforehand", async () => {
      class User extends Model.define("users", { name: String }) {
        name = "a";
        constructor(values) {
          super({ name: values.name.trim() });
        }
      }
      await assert.rejects(User.create({ name: "b" }), /declare name/);
    });
  });

  it("explains bad declarations", () => {
    const make = () => Model.define("users", { name: String });
    refused(() => Model.define("users"), /name and its fields/);
    refused(() => Model.define("$", {}), /collection's name/);
    refused(() => Model.define("users", {}, { timestamp: true }), /timestamp/);
    refused(() => Model.define("users", {}, { indexes: {} }), /array of indexes/);
    refused(() => Model.define("users", {}, { pipeline: [] }), /viewOn/);
    refused(() => Model.define("users", {}, { scopes: { a: 1 } }), /rows => rows/);
    refused(() => Model.define("users", { _id: [String] }), /_id/);
    refused(() => Model.field("name"), /extends Model/);
    refused(() => make().get("a"), /name and a function/);
    refused(() => make().set("save", () => {}), /member/);
    refused(() => make().afterLoad(1), /function/);
    refused(() => make().timestamps({ made: "a" }), /made/);
    refused(() => make().virtual("a", {}), /getter/);
    refused(() => make().virtual("name", { get() {} }), /stored field/);
    refused(
      () =>
        make()
          .virtual("a", { get() {} })
          .field("a"),
      /virtual/,
    );
    refused(
      () =>
        make()
          .virtual("a", { needs: ["b"], get() {} })
          .virtual("b", { needs: ["a"], get() {} }),
      /itself/,
    );
  });

  it("turns on timestamps and history before or after it has a collection", async () => {
    class User extends Model {}
    User.timestamps().field("name").collection("users").versioned();
    const user = await (await User.create({ name: "a" })).update({ name: "b" });
    const { created_at, updated_at } = user;
    assert.deepEqual(await row(), { name: "b", created_at, updated_at, _version: 2 });
    assert.deepEqual([user._version, user.changed(), (await User.history(user._id)).length], [2, false, 1]);
  });

  describe("a subclass", () => {
    it("inherits fields, accessors, scopes and hooks, and leaves its parent as it was", async () => {
      const ran = [];
      const User = forms["one at a time"]();
      User.before("save", () => ran.push("user"));
      class Admin extends User {
        static {
          this.field("level", Number).field("role", String, { default: "admin" });
          this.collection("admins", { scopes: { senior: (admins) => admins.where({ level: 9 }) } });
          this.before("save", () => ran.push("admin"));
        }
        get password() {
          return "secret";
        }
      }
      await Admin.create({ name: "a", level: 9, password: "p" });
      await User.create({});
      assert.deepEqual(await row("admins"), { n: "a", role: "admin", password: "#p", level: 9 });
      assert.deepEqual([await row(), ran], [{ role: "guest" }, ["user", "admin", "user"]]);
      assert.ok((await Admin.named("a").senior().one()) instanceof Admin);
      assert.deepEqual([User.fields.level, User.senior, User.find().senior], [undefined, undefined, undefined]);
    });

    it("gets what its parent declares later, and may replace a named hook or a scope", async () => {
      const ran = [];
      const User = forms.define();
      class Admin extends User.define("users", {}, { scopes: { named: (rows) => rows.limit(0) } }) {}
      Admin.before("save", () => ran.push("admin"), { name: "audit" });
      User.field("late", Number).before("save", () => ran.push("user"), { name: "audit" });
      const admin = await Admin.create({ name: "a", late: 1 });
      assert.deepEqual([ran, await Admin.named("a").count(), await User.named("a").count()], [["admin"], 0, 1]);
      assert.equal((await User.one(admin)).late, 1);
    });

    it("may come from a base with no collection", async () => {
      class Base extends Model {}
      Base.field("tenant", String).timestamps();
      class Note extends Base.define("notes", { text: String }) {}
      const note = await Note.create({ tenant: "t", text: "a" });
      assert.ok(note instanceof Base && note.created_at instanceof Date);
      await assert.rejects(Base.find().all(), /Base has no collection/);
    });
  });

  describe("again, as after a hot reload", () => {
    const declareHooks = (Class, ran, mark) => {
      for (const event of ["insert", "save"]) Class.before(event, () => ran.push(`${event} ${mark}`));
      return Class;
    };
    const loaders = {
      ...forms,
      nameless: () => Model.define("users", { name: String }, { lock: true, timestamps: true }),
    };
    for (const [form, load] of Object.entries(loaders)) {
      it(`doubles no hook: ${form}`, async () => {
        const ran = [];
        connect()
          .collection("users")
          .before("insert", () => ran.push("plain"));
        await [1, 2, 3].map((mark) => declareHooks(load(), ran, mark))[2].create({ name: "a" });
        assert.deepEqual(ran, ["save 3", "plain", "insert 3"]);
      });
    }

    it("drops a hook that the new class lacks, but none of another class", async () => {
      const ran = [];
      declareHooks(forms.define(), ran, "old");
      declareHooks(class Other extends Model.define("users", {}) {}, ran, "other");
      await forms.define().create({});
      assert.deepEqual(ran, ["insert other"]);
    });

    it("keeps the new hooks when the old class is used late", async () => {
      const ran = [];
      const Old = forms.define();
      declareHooks(forms.define(), ran, "new");
      await Old.create({});
      assert.deepEqual(ran, ["insert new"]);
    });
  });

  it("names a nameless class after its collection", () => {
    assert.equal(inspect(new (Model.define("users", { name: String }))({ name: "a" })), "User { name: 'a' }");
  });

  it("joins a field's descriptor with the options after it, and refuses a fourth argument of define", () => {
    const User = Model.define("users", {}).field("name", { type: String, max: 3 }, { required: true });
    const { kind, max, required } = User.fields.name;
    assert.deepEqual({ kind, max, required }, { kind: "string", max: 3, required: true });
    refused(() => Model.define("users", {}, {}, { lock: true }), /Too many arguments/);
  });
});
