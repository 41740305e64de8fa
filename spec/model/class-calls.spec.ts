import assert from "node:assert/strict";
import { ConfigError, configure, connect, Model, ObjectId, QueryError, ValidationError } from "../../lib";
import { useDatabase } from "../support";

const called = (call) =>
  new Promise((resolve) =>
    assert.equal(
      call((...answer) => resolve(answer)),
      undefined,
    ),
  );

describe("a class with no collection", () => {
  useDatabase();
  class Base extends Model {
    static {
      this.field("name", String);
    }
  }
  const refusal = { name: "ConfigError", message: /^Base has no collection\. Extend Model\.define/ };
  const id = new ObjectId();
  const change = { $set: { name: "a" } };
  const same = (row) => row;
  const ofClass = {
    ...Object.fromEntries(
      ["one", "all", "count", "exists", "first", "last", "paginate", "scroll", "explain", "watch", "recount"].map(
        (name) => [name, []],
      ),
    ),
    ...Object.fromEntries(["update", "updateAll", "upsert", "modify"].map((name) => [name, [id, change]])),
    ...Object.fromEntries(["byId", "remove", "history", "restore"].map((name) => [name, [id]])),
    ...Object.fromEntries(["create", "insert", "save"].map((name) => [name, [{ name: "a" }]])),
    ...Object.fromEntries(["each", "map", "filter"].map((name) => [name, [same]])),
    reduce: [0, same],
    replace: [id, { name: "a" }],
    distinct: ["name"],
    aggregate: [[]],
    bulk: [[{ insertOne: { document: {} } }]],
    index: [{ name: 1 }],
  };
  const ofInstance = { save: [], update: [{}], validate: [] };

  for (const [what, calls, make] of [
    ["class", ofClass, () => Base],
    ["instance", ofInstance, () => new Base({ _id: id })],
  ]) {
    for (const [name, args] of Object.entries(calls)) {
      it(`rejects or calls back from the ${what}'s ${name}`, async () => {
        await assert.rejects(make()[name](...args), refusal);
        const [error] = await called((callback) => make()[name](...args, callback));
        assert.match(error.message, refusal.message);
      });
    }
  }

  it("calls back from find, and from each with a callback for rows", async () => {
    for (const name of ["find", "each"]) {
      const error = await new Promise((resolve) => Base[name]((error, _row) => resolve(error)));
      assert.match(error.message, refusal.message);
    }
  });

  it("rejects the removal or reload of an instance, which cannot have been stored", async () => {
    for (const name of ["remove", "reload"]) await assert.rejects(new Base()[name](), /has not been stored yet/);
  });

  it("refuses a hook of the collection at once", () => {
    assert.throws(() => Base.before("insert", same), refusal);
  });
});

describe("the calls of a model's class", () => {
  const test = useDatabase();
  const names = async (rows) => (await rows).map(({ name }) => name).join("");
  const declare = (options = {}) =>
    class User extends Model.define(
      "users",
      { name: String, age: { type: Number, as: "a" } },
      {
        scopes: {
          adults: (users) => users.where({ age: { $gte: 18 } }),
          named: (users, ...name) => users.where({ name: { $in: name } }),
          broken: () => [],
        },
        ...options,
      },
    ) {};
  const seed = (User) => User.create([30, 10, 20].map((age, place) => ({ name: "abc"[place], age })));

  it("chain named scopes in any order", async () => {
    const User = declare();
    await seed(User);
    const scopes = [
      User.adults().named("b", "c"),
      User.named("b", "c").limit(5).adults(),
      User.lean().adults().named("c"),
      connect().collection(User).adults().named("c"),
      connect().find(User, { name: "c" }).adults(),
    ];
    for (const scope of scopes) assert.equal(await names(scope.all()), "c");
    assert.throws(() => User.broken(), ConfigError);
  });

  it("go by the default sort and page size, unless the query has its own", async () => {
    const User = declare({ sort: { age: -1 }, perPage: 2 });
    await seed(User);
    assert.deepEqual([await names(User.all()), await names(User.desc("name").all())], ["acb", "cba"]);
    assert.deepEqual([(await User.first()).name, (await User.last()).name], ["a", "b"]);
    const [page, scrolled] = [await User.paginate(), await User.scroll()];
    assert.deepEqual([await names(page.items), page.pages, await names(scrolled.items)], ["ac", 2, "ac"]);
    assert.equal(await names((await User.scroll({ after: scrolled.next })).items), "b");
    assert.equal((await User.paginate({ perPage: 3 })).items.length, 3);
    await User.skip(2).limit(1).remove({ all: true });
    assert.equal(await names(User.all()), "ac");
  });

  it("take instances as selectors, and as their own targets", async () => {
    const [User, db] = [declare(), connect()];
    const users = [new User({ name: "a" }), new User({ name: "b" })];
    assert.equal(await db.insert(users), users);
    assert.equal(await names(User.all([users[1]])), "b");
    await db.update(users[0], { $set: { age: 1 } });
    users[0].name = "c";
    await db.save(users[0]);
    assert.equal(await db.remove(users[1]), 1);
    assert.deepEqual(await db.find(User).lean().all(), [{ _id: users[0]._id, name: "c", age: 1 }]);
    await assert.rejects(User.remove(new User()), /has no id/);
  });

  it("insert and save plain values, and give them their id", async () => {
    const User = declare();
    const [one, two] = [{ name: "a" }, { name: "b", age: 1 }];
    await User.insert(one);
    await User.save(two);
    assert.ok(one._id instanceof ObjectId);
    await User.save({ _id: String(two._id), name: "c" });
    assert.deepEqual(await User.lean().all(), [one, { _id: two._id, name: "c" }]);
    await assert.rejects(User.save([one]), /takes one object/);
    await assert.rejects(User.update(one._id, { name: "d" }), /\$set.*replace/);
  });

  it("remove nothing for a misspelt key", async () => {
    const User = declare();
    await seed(User);
    assert.deepEqual([await User.remove({ nmae: "a" }), await User.count()], [0, 3]);
  });

  it("call back", async () => {
    const User = declare();
    const [error, user, db] = await called((done) => User.create({ name: "a" }, done));
    assert.deepEqual([error, user.name, db.name], [null, "a", test.name]);
    const results = [
      [(done) => user.save(done), user],
      [(done) => user.update({ age: 1 }, { safe: true }, done), user],
      [(done) => user.reload(done), user],
      [(done) => user.validate(done), {}],
      [(done) => User.count(done), 1],
    ];
    for (const [call, result] of results) assert.deepEqual((await called(call)).slice(0, 2), [null, result]);
    assert.equal((await called((done) => User.find(user.id, done)))[1].age, 1);
    assert.ok((await called((done) => db.find(User, { age: 1 }, done)))[1][0] instanceof User);
    assert.ok((await called((done) => user.update({ nope: 1 }, done)))[0] instanceof ValidationError);
    assert.ok((await called((done) => user.save({ nope: 1 }, done)))[0] instanceof QueryError);
    assert.equal((await called((done) => user.remove(done)))[1], true);
  });

  it("keep the order of a handle's own pin", async () => {
    const [User, db] = [declare(), connect()];
    const end = db.begin();
    const user = new User({ name: "a" });
    void db.insert(user);
    const found = await db.find(User, user).one();
    void found.update({ name: "b" });
    assert.equal(await db.count(User, { name: "b" }), 1);
    await end();
  });

  describe("with two databases", () => {
    const other = () => test.client.db(`${test.name}-other`);
    const counts = () =>
      Promise.all([test.native, other()].map((db) => db.collection("users").countDocuments({ a: 2 })));
    beforeEach(() => void configure("other", { uri: test.uri.replace(test.name, `${test.name}-other`) }));
    afterEach(() => other().dropDatabase());

    it("use the one that the model names", async () => {
      await (await declare({ database: "other" }).create({ age: 1 })).update({ age: 2 });
      assert.deepEqual(await counts(), [0, 1]);
      await assert.rejects(declare({ database: "nope" }).all(), ConfigError);
    });

    it("go through the handle that is given, where an instance then saves too", async () => {
      const [User, db] = [declare({ timestamps: true }), connect("other")];
      const made = await db.collection(User).create({ age: 1 });
      await db.insert(new User({ age: 1 }));
      await made.update({ age: 2 });
      await (await db.find(User, { age: 1 }).one()).update({ age: 2 });
      assert.deepEqual(await counts(), [0, 2]);
      assert.ok(made.created_at instanceof Date);
    });
  });
});
