import assert from "node:assert/strict";
import { connect, DuplicateKeyError, Model, ValidationError } from "../../../lib";
import { useDatabase } from "../../support";

async function synced(email, options = {}) {
  const User = Model.define("users", { email, team: String }, { softDelete: true, ...options });
  await connect().sync([User]);
  assert.deepEqual(await connect().sync([User], { dryRun: true }), []);
  return User;
}

async function indexed(keys, options) {
  const users = connect().collection("users").softDelete();
  await users.index(keys, options);
  return users;
}

const SPARSE = { unique: true, sparse: true };
const INDEXES = {
  "a required field": [() => synced({ type: String, unique: true, required: true }), ValidationError],
  "an optional field": [() => synced({ type: String, unique: true }), ValidationError, "may be missing"],
  "a listed sparse index": [
    () => synced(String, { indexes: [[{ email: 1 }, SPARSE]] }),
    ValidationError,
    "may be missing",
  ],
  "index()": [() => indexed({ email: 1 }, { unique: true }), DuplicateKeyError],
  "a sparse index()": [() => indexed({ email: 1 }, SPARSE), DuplicateKeyError, "may be missing"],
  "a sparse index() on two fields": [() => indexed({ email: 1, team: 1 }, SPARSE), DuplicateKeyError, "may be missing"],
};

describe("soft delete and unique values", () => {
  useDatabase();

  for (const [name, [declare, Duplicate, mayBeMissing]] of Object.entries(INDEXES)) {
    it(`covers the live rows, by ${name}`, async () => {
      const users = await declare();
      const email = "ada@example.com";
      for (let round = 0; round < 2; round++) {
        await users.insert({ email });
        await assert.rejects(users.insert({ email }), Duplicate);
        assert.equal(await users.remove({ email }), 1);
      }
      assert.equal((await users.upsert({ email }, { $set: { email } })).matched, 0);
      await assert.rejects(users.undelete({ email }), Duplicate);
      assert.deepEqual([await users.count(), await users.onlyDeleted().count()], [1, 2]);

      const { queryPlanner, executionStats } = await users.where({ email }).explain();
      assert.match(JSON.stringify(queryPlanner.winningPlan), /"IXSCAN".*"isPartial":true/);
      assert.equal(executionStats.totalDocsExamined, 1);
      if (mayBeMissing) await users.insert([{}, {}]);
    });
  }

  it("has check.unique pass over marked rows", async () => {
    const User = Model.define("users", { email: String }, { softDelete: true });
    User.validate((_, check) => check.unique("email"));
    const first = await User.create({ email: "a" });
    await assert.rejects(User.create({ email: "a" }), ValidationError);
    await first.remove();
    await User.create({ email: "a" });
  });

  it("reports an index from before, and replaces it when told to", async () => {
    const email = { type: String, unique: true };
    await connect().sync([Model.define("users", { email })]);
    const User = Model.define("users", { email }, { softDelete: true });
    await assert.rejects(connect().sync([User]), /drop: true/);
    await connect().sync([User], { drop: true });
    await (await User.create({ email: "a" })).remove();
    await User.create({ email: "a" });
  });
});
