import assert from "node:assert/strict";
import { connect, Double, hasMany, Int32, Model, ObjectId, UUID, withRole } from "../../lib";
import { useDatabase } from "../support";
import { refusedAt } from "../model/helpers";

const TEXT = "3b241101-e2bb-4255-8caf-4136c566a962";

describe("a UUID field", () => {
  const test = useDatabase();
  class Key extends Model.define("keys", { device: UUID }) {}
  class Device extends Model.define("devices", { _id: UUID, name: String }) {
    get keys() {
      return hasMany(this, Key, "device");
    }
  }

  it("takes text, is stored as subtype 4, and is text in JSON", async () => {
    const key = await Key.create({ device: TEXT.toUpperCase() });
    assert.equal((await test.native.collection("keys").findOne()).device.sub_type, 4);
    assert.equal(key.toJSON().device, TEXT);
    assert.deepEqual((await Key.one({ device: TEXT })).device, new UUID(TEXT));
    await refusedAt(Key.create({ device: "3b24" }), "device");
  });

  it("is made for an _id, and serves as a relation's key", async () => {
    const device = await Device.create({ name: "a" });
    await device.keys.create({});
    assert.equal((await Device.include("keys").byId(device.id)).keys.loaded.length, 1);
    assert.equal(await Device.byId("no uuid"), null);
  });

  it("loads from a client that promotes buffers", async () => {
    test.configure({ driver: { promoteBuffers: true } });
    await Key.create({ device: TEXT });
    assert.equal((await Key.one()).toJSON().device, TEXT);
  });
});

describe("Double and Int32 fields", () => {
  const test = useDatabase();
  class Reading extends Model.define("readings", { level: Double, count: Int32, levels: [Double] }) {}

  const ROUTES = {
    create: () => Reading.create({ level: 2, count: -0, levels: [1] }),
    save: async () => (await Reading.create({})).update({ level: 2, count: 1, levels: [1] }),
    $set: () => Reading.upsert({}, { $set: { level: 2, count: 1, levels: [1] } }),
    "$inc and $push": () => Reading.upsert({}, { $inc: { level: 2, count: 1 }, $push: { levels: 1 } }),
    "an upsert's filter": () => Reading.upsert({ level: 2, count: 1 }, { $addToSet: { levels: 1 } }),
    replace: () => Reading.replace({}, { level: 2, count: 1, levels: [1] }, { upsert: true }),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`keep their BSON types through ${route}`, async () => {
      await write();
      const row = await test.native.collection("readings").findOne({}, { promoteValues: false });
      assert.deepEqual(
        [row.level._bsontype, row.count._bsontype, row.levels[0]._bsontype],
        ["Double", "Int32", "Double"],
      );
      const reading = await Reading.one({ level: 2 });
      assert.deepEqual([reading.level, reading.levels, reading.changed()], [2, [1], false]);
    });
  }

  it("refuses what does not fit in 32 bits", async () => {
    for (const count of [1.5, 2 ** 31]) await refusedAt(Reading.create({ count }), "count");
    await refusedAt(Reading.upsert({}, { $inc: { count: 0.5 } }), "count");
  });
});

describe("a Map field", () => {
  const test = useDatabase();
  class Game extends Model.define("games", {
    scores: { type: Map, of: { type: Number, min: 0 }, max: 3 },
    players: { type: Map, of: { level: { type: Number, default: 1 }, pin: { type: String, hidden: true } } },
    notes: { type: Map, of: String, trim: true, read: "admin" },
  }) {}
  const row = () => test.native.collection("games").findOne();

  it("is a Map on an instance, and an object in the row, in JSON and under lean", async () => {
    await Game.create({ scores: new Map([["ada", "1"]]), players: { ada: { pin: "x" } } });
    assert.deepEqual((await row()).players, { ada: { level: 1, pin: "x" } });
    const game = await Game.one();
    assert.deepEqual(game.scores, new Map([["ada", 1]]));
    assert.deepEqual(game.toJSON(), { _id: game._id, scores: { ada: 1 }, players: { ada: { level: 1 } } });
    assert.deepEqual((await Game.lean().one()).scores, { ada: 1 });
    assert.equal(game.changed(), false);
  });

  it("saves key by key, so that two writers keep each other's", async () => {
    await Game.create({ players: { old: {} } });
    const [one, other] = [await Game.one(), await Game.one()];
    (one.scores ??= new Map()).set("ada", 1);
    one.players.delete("old");
    (other.scores ??= new Map()).set("__proto__", 2);
    other.players.set("new", {});
    assert.equal(one.changed("scores.ada"), true);
    assert.deepEqual(one.was("players"), new Map([["old", { level: 1 }]]));
    await one.save();
    await other.save();
    const { scores, players } = await one.reload();
    assert.deepEqual(Object.entries(Object.fromEntries(scores)), [
      ["ada", 1],
      ["__proto__", 2],
    ]);
    assert.deepEqual(players, new Map([["new", { level: 1 }]]));
  });

  it("casts and checks paths into it", async () => {
    await Game.create({});
    await Game.update({}, { $set: { "scores.ada": "3", "notes.a": " b " }, $inc: { "players.ada.level": 1 } });
    assert.equal(await Game.count({ "scores.ada": "3", "notes.a": "b " }), 1);
    await refusedAt(Game.update({}, { $set: { "scores.ada": -1 } }), "scores.ada");
    await refusedAt(Game.update({}, { $set: { "players.ada.levl": 1 } }), "players.ada.levl");
    await refusedAt(Game.update({}, { $set: { "scores.$x": 1 } }), "scores.$x");
    await refusedAt(Game.create({ scores: { a: 1, b: 1, c: 1, d: 1 } }), "scores");
  });

  for (const key of ["a.b", "$a", "a\0", "_bsontype", 1]) {
    it(`refuses the key ${JSON.stringify(key)} on every route`, async () => {
      const game = await Game.create({ scores: {} });
      const scores = new Map([[key, 1]]);
      await refusedAt(Game.create({ scores }), `scores.${key}`);
      await refusedAt(Game.update({}, { $set: { scores } }), `scores.${key}`);
      game.scores.set(key, 1);
      await refusedAt(game.save(), `scores.${key}`);
      assert.deepEqual((await row()).scores, {});
    });
  }

  it("knows which keys were loaded, also where they are numbers", async () => {
    const required = { type: Number, required: true };
    const Shop = Model.define("shops", { years: { type: Map, of: { sold: required, kept: required } } });
    await Shop.create({ years: { 2024: { sold: 1, kept: 1 } } });
    for (const scope of [Shop.find().fields("years.2024.sold"), Shop.omit("years.2024.kept")]) {
      const shop = await scope.one();
      shop.years.get("2024").sold++;
      await shop.save();
      shop.years.get("2024").sold = undefined;
      await refusedAt(shop.save(), "years.2024.sold");
    }
    assert.deepEqual((await Shop.lean().one()).years, { 2024: { sold: 3, kept: 1 } });
  });

  it("has an access level as a whole", async () => {
    await Game.create({ notes: { a: "b" } });
    await withRole("user", async () => {
      assert.equal((await Game.one()).notes, undefined);
      await assert.rejects(Game.count({ "notes.a": "b" }), { code: "ACCESS" });
    });
  });
});

describe("the normalizers", () => {
  const test = useDatabase();
  class User extends Model.define("users", {
    email: { type: String, trim: true, lowercase: true, match: /^[a-z@]+$/ },
    codes: { type: [String], uppercase: true },
    phone: { type: String, normalize: (phone) => phone.replace(/\D/g, "") || null },
    visits: Number,
  }) {}
  const GIVEN = { email: " Ada@X ", codes: ["qc"], phone: "(514) 1" };

  const ROUTES = {
    create: () => User.create(GIVEN),
    "an edit in place": async () => {
      const user = await User.create({ codes: [] });
      Object.assign(user._, { email: GIVEN.email, phone: GIVEN.phone }).codes.push("qc");
      await user.save();
    },
    operators: () =>
      User.upsert({}, { $set: { email: GIVEN.email }, $setOnInsert: { phone: GIVEN.phone }, $push: { codes: "qc" } }),
    "an upsert's filter": () => User.upsert(GIVEN, { $inc: { visits: 1 } }),
    replace: () => User.replace({}, GIVEN, { upsert: true }),
    bulk: () => User.bulk([{ updateOne: { filter: {}, update: { $set: GIVEN }, upsert: true } }]),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`come before validation in ${route}`, async () => {
      await write();
      const { email, codes, phone } = await test.native.collection("users").findOne();
      assert.deepEqual([email, codes, phone], ["ada@x", ["QC"], "5141"]);
    });
  }

  it("apply to equalities and lists in filters, and not to ranges or patterns", async () => {
    await User.create(GIVEN);
    const conditions = ["ADA@X", { $in: ["ADA@X"] }, { $ne: "ADA@X" }, { $nin: ["ADA@X"] }, { $gt: "B" }, /ADA/];
    assert.deepEqual(await Promise.all(conditions.map((email) => User.count({ email }))), [1, 1, 0, 0, 1, 0]);
    await User.update({ codes: "qc" }, { $pull: { codes: "qc" } });
    assert.deepEqual((await User.one()).codes, []);
  });

  it("leave a stored value as it is, on load and on a save of another", async () => {
    await test.native.collection("users").insertOne({ email: "ada@x", codes: ["old"] });
    const user = await User.one();
    user.codes.push("new");
    assert.deepEqual((await (await user.save()).reload()).codes, ["old", "NEW"]);
  });

  it("refuse a value that only the server knows", async () => {
    await refusedAt(User.update({}, [{ $set: { email: "$phone" } }]), "email");
    await refusedAt(User.update({}, { $rename: { phone: "email" } }), "email");
  });

  it("refuse a function that would change a value each time", () => {
    class Price extends Model.define("prices", { cents: { type: Number, normalize: (dollars) => dollars * 100 } }) {}
    assert.throws(() => new Price({ cents: 1 }), { code: "CONFIG", message: /own result again/ });
  });
});

describe("an immutable field", () => {
  const test = useDatabase();
  class Invoice extends Model.define("invoices", {
    number: { type: Number, immutable: true, required: true },
    token: { type: Number, immutable: true, default: Math.random },
    total: Number,
    to: { code: { type: String, immutable: true }, city: String },
    lines: [{ sku: { type: String, immutable: true }, qty: Number }],
  }) {}
  const VALUES = { number: 1, to: { code: "a" }, lines: [{ sku: "a" }, { sku: "b" }] };
  const rows = () => test.native.collection("invoices").find().toArray();
  let invoice;
  beforeEach(async () => (invoice = await Invoice.create(VALUES)));

  const ROUTES = {
    save: (number) => invoice.update({ number, total: 5 }),
    "a save that did not load it": async (number) =>
      (await Invoice.find().fields("total").one()).update({ number, total: 5 }),
    update: (number) => Invoice.update({}, { $set: { number, total: 5 } }),
    updateAll: (number) => Invoice.updateAll({}, { $set: { number, total: 5 } }),
    upsert: (number) => Invoice.upsert(invoice, { $set: { number, total: 5 } }),
    modify: (number) => Invoice.modify({}, { $set: { number, total: 5 } }),
    replace: (number) => Invoice.replace({}, { number, total: 5 }),
    "a save of values": (number) => Invoice.save({ _id: invoice._id, number, total: 5 }),
    bulk: (number) => Invoice.bulk([{ updateOne: { filter: {}, update: { $set: { number, total: 5 } } } }]),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`takes its own value through ${route}, and no other`, async () => {
      const before = await rows();
      await refusedAt(write(2), "number");
      assert.deepEqual(await rows(), before);
      await write(1);
      const [{ number, token, to, total }] = await rows();
      assert.deepEqual([number, token, to.code, total], [1, invoice.token, "a", 5]);
    });
  }

  for (const [change, path] of [
    [{ $inc: { number: 1 } }, "number"],
    [{ $unset: { token: "" } }, "token"],
    [{ $rename: { total: "token" } }, "token"],
    [{ $set: { to: { city: "x" } } }, "to.code"],
    [{ $set: { "lines.0.sku": "x" } }, "lines.0.sku"],
    [{ $set: { "lines.$[].sku": "a" } }, "lines.$[].sku"],
    [[{ $unset: "token" }], "token"],
  ])
    it(`refuses ${JSON.stringify(change)}`, () => refusedAt(Invoice.update({}, change), path));

  it("is set by an upsert that makes its row, which has to give one that is required", async () => {
    await Invoice.upsert({ total: 9 }, { $set: { number: 2 } });
    assert.equal(await Invoice.count({ number: 2 }), 1);
    await refusedAt(Invoice.replace({ total: 8 }, { total: 8 }, { upsert: true }), "number");
  });

  it("lets items come and go, and keeps that of each as it is", async () => {
    invoice.lines.reverse().pop();
    invoice.lines.push({ sku: "c" });
    await invoice.save();
    invoice.lines.reverse()[0].sku = "x";
    await refusedAt(invoice.save(), "lines.0.sku");
  });

  it("holds against a hook too", async () => {
    Invoice.before("update", (change) => void (change.$set.number = 7));
    await refusedAt(invoice.update({ total: 1 }), "number");
  });
});

describe("the newer fields beside other behaviours", () => {
  const test = useDatabase({ replicaSet: true });
  const FIELDS = {
    device: { type: UUID, immutable: true },
    level: Double,
    email: { type: String, lowercase: true, unique: true },
    scores: { type: Map, of: Int32 },
    team_id: ObjectId,
  };
  const VALUES = { device: TEXT, level: 1, email: "Ada", scores: { a: 1 } };
  let Team, User;
  beforeEach(() => {
    User = class User extends Model.define("users", FIELDS, { versioned: true }) {};
    Team = class Team extends Model.define("teams", {}) {
      get users() {
        return hasMany(this, User, "team_id");
      }
    };
  });
  const assertWhole = ({ device, email, scores }) =>
    assert.deepEqual([device, email, scores], [new UUID(TEXT), "ada", new Map([["a", 1]])]);

  it("come back from restore with their BSON types", async () => {
    const user = await User.create(VALUES);
    await user.update({ level: 2.5, email: "Bo", scores: {} });
    assert.deepEqual((await User.history(user._id))[0].scores, { a: 1 });
    assertWhole(await User.restore(user._id));
    assert.equal(await test.native.collection("users").countDocuments({ level: { $type: "double" } }), 1);
  });

  it("arrive by feeds, includes, batches and the cache", async () => {
    const feed = await User.where({ email: "ADA" }).watch();
    const { _id } = await (await Team.create({})).users.create(VALUES);
    for await (const { document } of feed) {
      assertWhole(document);
      break;
    }
    assertWhole((await Team.include("users").one()).users.loaded[0]);
    const twice = async () => {
      (await User.byId(_id)).scores.clear();
      return User.byId(_id);
    };
    for (const user of await Promise.all([connect().pin(twice, { cache: true }), twice(), twice()])) assertWhole(user);
    assert.equal((await User.aggregate([{ $match: { email: "ADA", device: TEXT, "scores.a": "1" } }])).length, 1);
  });

  it("are counted and copied", async () => {
    User.counterCache(Team, { key: "team_id", field: "adas", where: { email: "ADA" } });
    Team.embeds(User, { at: "members", key: "team_id", fields: ["device", "email", "scores"] });
    const team = await Team.create({});
    const user = await team.users.create({ ...VALUES, scores: {} });
    user.scores.set("a", 1);
    await user.save();
    const { adas, members } = (await team.reload()).toJSON();
    assert.deepEqual([adas, members], [1, [{ _id: user._id, device: TEXT, email: "ada", scores: { a: 1 } }]]);
  });

  it("hold in a transaction and under a role", async () => {
    await connect().sync([User]);
    await User.create(VALUES);
    for (const within of [(work) => connect().transaction(work), (work) => withRole("user", work)]) {
      await refusedAt(
        within(() => User.create({ email: "ADA" })),
        "email",
      );
      await refusedAt(
        within(() => User.update({}, { $set: { device: new UUID() } })),
        "device",
      );
      assertWhole(await within(() => User.modify({ email: "ADA" }, { $set: VALUES })));
    }
  });
});

describe("the newer field types in a validator", () => {
  const test = useDatabase();

  it("are checked by the server", async () => {
    const fields = { id: UUID, level: Double, count: Int32, scores: { type: Map, of: Number, max: 1 } };
    const Row = Model.define("rows", fields);
    await connect().sync([Row], { validators: true });
    await Row.create({ id: TEXT, level: 1, count: 1, scores: { a: 1 } });
    for (const wrong of [
      { id: TEXT },
      { level: 1 },
      { count: 1.5 },
      { scores: { a: "1" } },
      { scores: { a: 1, b: 1 } },
    ])
      await assert.rejects(test.native.collection("rows").insertOne(wrong), { code: 121 });
  });
});

describe("a wrong declaration of the newer options", () => {
  for (const [field, advice] of [
    [{ type: Map }, /type: Map, of: Number/],
    [{ type: String, of: Number }, /is for a Map/],
    [{ type: Map, of: { cost: { type: Number, read: "admin" } } }, /Give it to the Map/],
    [{ type: Number, trim: true }, /not a string/],
    [{ type: String, lowercase: true, uppercase: true }, /Keep one/],
    [{ type: { a: String }, normalize: String }, /to its fields/],
    [[{ type: String, immutable: true }], /belongs to the array/],
  ])
    it(`says ${advice}`, () =>
      assert.throws(() => Model.define("rows", { field }), { code: "CONFIG", message: advice }));
});
