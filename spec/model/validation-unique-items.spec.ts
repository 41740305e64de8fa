import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, ValidationError } from "../../lib";
import { useDatabase } from "../support";

describe("a unique field of an array's items", () => {
  useDatabase();
  let Team, other;
  beforeEach(async () => {
    Team = class Team extends (
      Model.define("teams", {
        name: String,
        members: [{ name: String, badge: { type: String, unique: true, as: "b" } }],
      })
    ) {};
    await connect().sync([Team]);
    [, other] = await Team.create([{ members: [{ badge: "1" }, { name: "none" }] }, { name: "other" }]);
  });

  async function messageOf(write) {
    const error = await write.then(
      () => assert.fail("It was stored"),
      (thrown) => thrown,
    );
    assert.ok(error instanceof ValidationError && error.cause instanceof DuplicateKeyError, error.stack);
    assert.deepEqual(Object.keys(error.errors), ["members.badge"]);
    return error.errors["members.badge"].join();
  }

  const ROUTES = {
    create: (members) => Team.create({ members }),
    "insert of a list": (members) => Team.insert([{}, { members }]),
    "a batch of inserts": (members) => Promise.all([Team.create({}), Team.create({ members })]),
    "an instance's update": (members) => other.update({ members }),
    "save of plain values": (members) => Team.save({ _id: other._id, members }),
    $push: ($each) => Team.update(other, { $push: { members: { $each } } }),
    upsert: (members) => Team.upsert({ name: "new" }, { $set: { members } }),
    modify: (members) => Team.modify(other, { $set: { members } }),
    bulk: (members) => Team.bulk([{ insertOne: { document: { members } } }]),
  };
  for (const [route, write] of Object.entries(ROUTES)) {
    it(`tells a clash of items without a value from a value that is taken, by ${route}`, async () => {
      assert.equal(await messageOf(write([{ badge: "1" }])), "is already taken");
      for (const without of [{}, { badge: null }])
        assert.match(await messageOf(write([{ badge: "2" }, without])), /without a value/);
    });
  }
});
