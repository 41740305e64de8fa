import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, ValidationError } from "../../lib";
import { useDatabase } from "../support";

describe("a unique index of a model", () => {
  const test = useDatabase();
  let User, ada, bo;

  beforeEach(async () => {
    User = Model.define(
      "users",
      {
        email: { type: String, unique: true, as: "e" },
        logins: [{ key: { type: String, unique: true, as: "k" } }],
        org: Number,
        seat: Number,
        meta: Object,
      },
      {
        indexes: [
          [
            { org: 1, seat: 1 },
            { unique: true, partialFilterExpression: { seat: { $gte: 0 } } },
          ],
          [{ "meta.code": 1 }, { unique: true, sparse: true }],
        ],
      },
    );
    await connect().sync([User]);
    const first = { email: "ada", logins: [{ key: "k" }], org: 1, seat: 1, meta: { code: 1 } };
    [ada, bo] = await User.create([first, { email: "bo" }]);
  });

  const taken =
    (...paths) =>
    (error) => {
      assert.ok(error instanceof ValidationError, error.stack);
      assert.deepEqual(error.errors, Object.fromEntries(paths.map((path) => [path, ["is already taken"]])));
      assert.ok(error.cause instanceof DuplicateKeyError);
      return true;
    };

  const ROUTES = {
    create: (values) => User.create(values),
    "insert of many": (values) => User.insert([{}, values]),
    save: (values) => bo.update(values),
    replace: (values) => User.replace(bo, values),
    update: ($set) => User.update(bo, { $set }),
    updateAll: ($set) => User.updateAll({ email: "bo" }, { $set }),
    upsert: ($set) => User.upsert({ email: "cy" }, { $set }),
    modify: ($set) => User.modify(bo, { $set }),
    "bulk insertOne": (document) => User.bulk([{ insertOne: { document } }]),
    "bulk updateOne": ($set) => User.bulk([{ updateOne: { filter: { email: "bo" }, update: { $set } } }]),
  };
  const CLASHES = [
    [() => ({ email: "ada" }), ["email"]],
    [() => ({ logins: [{ key: "k" }] }), ["logins.key"]],
    [() => ({ org: 1, seat: 1 }), ["org", "seat"]],
    [() => ({ meta: { code: 1 } }), ["meta.code"]],
  ];
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`is reported on its fields by ${route}`, async () => {
      for (const [values, paths] of CLASHES) {
        await assert.rejects(write(values()), taken(...paths));
        await bo.reload();
      }
    });
  }

  it("is reported on _id", () => assert.rejects(User.create({ _id: ada.id }), taken("_id")));

  it("says which rows of a list were stored", async () => {
    const users = [new User({ email: "cy" }), new User({ email: "ada" }), new User({ email: "di" })];
    const error = await User.insert(users, { ordered: false }).catch((thrown) => thrown);
    taken("email")(error);
    assert.deepEqual(error.stored, [users[0], users[2]]);
    assert.deepEqual(
      users.map((user) => user.isNew),
      [false, true, false],
    );
    const requests = ["ed", "ada", "flo"].map((email) => ({ insertOne: { document: { email } } }));
    await assert.rejects(User.bulk(requests), { name: "ValidationError", stored: [requests[0]] });
  });

  it("gives each caller in a batch of inserts its own error", async () => {
    const rows = [{ email: "cy" }, { email: "ada" }, { org: 1, seat: 1 }, { email: "di" }, { org: "x" }];
    let outcomes;
    const commands = await test.commands(async () => {
      outcomes = await Promise.allSettled(rows.map((row) => User.create(row)));
    });
    assert.equal(commands.find(({ name }) => name === "insert").entry.ninserted, 2);
    assert.deepEqual(
      outcomes.map(({ reason }) => reason && Object.keys(reason.errors)),
      [undefined, ["email"], ["org", "seat"], undefined, ["org"]],
    );
  });

  it("lets many rows lack an optional field, or have null", async () => {
    await User.create([{}, {}, { email: null, logins: [] }, { email: null, logins: [{}] }, { logins: [] }]);
    assert.equal(await User.count(), 7);
  });

  it("stays a DuplicateKeyError on the plain collection", () =>
    assert.rejects(connect().insert("users", { e: "ada" }), { name: "DuplicateKeyError", fields: ["e"] }));
});
