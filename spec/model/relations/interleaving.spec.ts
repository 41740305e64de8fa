import assert from "node:assert/strict";
import { on } from "node:events";
import fc from "fast-check";
import { connect } from "../../../lib";
import { poolOf } from "../../../lib/pool/manager";
import { useDatabase } from "../../support";
import { range } from "./blog";
import { assertInStep, forum } from "./forum";

/** `i` and `j` pick among three users, posts or kinds of comment, so that writes often meet. */
const WRITES = {
  insert: ({ Comment, posts, users }, i, j) =>
    Comment.create({ post_id: posts[i], stars: 3 + j, text: `t${j}`, by: { _id: users[j] } }),
  insertMany: ({ Comment, posts, users }, i, j) =>
    Comment.create(posts.map((post_id) => ({ post_id, stars: 3 + i, by: { _id: users[j] } }))),
  move: ({ Comment, posts }, i, j) => Comment.update({ post_id: posts[i] }, { $set: { post_id: posts[j] } }),
  moveMany: ({ Comment, posts }, i, j) => Comment.update_all({ post_id: posts[i] }, { $set: { post_id: posts[j] } }),
  orphan: ({ Comment, posts }, i) => Comment.update({ post_id: posts[i] }, { $unset: { post_id: "" } }),
  rate: ({ Comment, posts }, i, j) =>
    Comment.where({ post_id: posts[i] }).modify({ $inc: { stars: j - 1 } }, { returning: "before" }),
  rateMany: ({ Comment }, i, j) =>
    Comment.update_all({ stars: { $ne: 3 + i } }, [{ $set: { stars: { $add: ["$stars", j - 1] } } }]),
  editMany: ({ Comment, posts }, i, j) => Comment.update_all({ post_id: posts[i] }, { $set: { text: `e${j}` } }),
  replace: ({ Comment, posts, users }, i, j) =>
    Comment.where({ post_id: posts[i] }).replace({ post_id: posts[j], stars: 4, by: { _id: users[i] } }),
  upsert: ({ Comment, posts }, i, j) =>
    Comment.where({ text: `t${j}` }).upsert({ $set: { post_id: posts[i], stars: 5 } }),
  remove: ({ Comment, posts }, i) => Comment.remove({ post_id: posts[i] }, { multi: false }),
  removeMany: ({ Comment }, i) => Comment.remove({ stars: 3 + i }),
  assign: ({ Comment, posts, users }, i, j) =>
    Comment.update_all({ post_id: posts[i] }, { $set: { by: { _id: users[j] } } }),
  rename: ({ User, users }, i, j) => User.update(users[i], { $set: { name: `n${j}` } }),
  renameMany: ({ User }, i) => User.update_all({}, [{ $set: { name: { $concat: ["$name", String(i)] } } }]),
  replaceHolder: ({ Post, posts }, i, j) => Post.find(posts[i]).replace({ rank: j }),
};

const write = fc.tuple(fc.constantFrom(...Object.keys(WRITES)), fc.nat(2), fc.nat(2));
const task = fc.record({
  how: fc.constantFrom("plain", "plain", "commit", "abort"),
  writes: fc.array(write, { minLength: 1, maxLength: 2 }),
});
/** The tasks of one round run at once. */
const rounds = fc.array(fc.array(task, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 4 });

describe("counters and copies under concurrent writes", function () {
  this.timeout(180_000);
  const test = useDatabase({ replicaSet: true, driver: { monitorCommands: true } });

  async function populated(models) {
    for (const name of ["users", "posts", "comments"]) await test.native.collection(name).deleteMany();
    const idsOf = async (model) => (await model.create([{}, {}, {}])).map(({ _id }) => _id);
    const world = { ...models, users: await idsOf(models.User), posts: await idsOf(models.Post) };
    await models.User.update_all({}, { $set: { name: "first" } });
    for (const kind of range(3)) await WRITES.insertMany(world, kind, kind);
    return world;
  }

  async function run(world, { how, writes }) {
    const abort = new Error("abort");
    const work = async () => {
      for (const [name, i, j] of writes) await WRITES[name](world, i, j);
      if (how === "abort") throw abort;
    };
    await (how === "plain" ? work() : connect().transaction(work)).catch((error) => assert.equal(error, abort));
  }

  for (const [setup, options, numRuns] of [
    ["", {}, 25],
    [", with history", { versioned: true }, 8],
  ]) {
    it(`equal their sources after any writes${setup}`, async () => {
      const models = forum({ User: options, Post: options, Comment: options });
      const property = fc.asyncProperty(rounds, async (all) => {
        const world = await populated(models);
        for (const tasks of all) {
          await Promise.all(tasks.map((one) => run(world, one)));
          await assertInStep(test.native);
        }
      });
      await fc.assert(property, { seed: Number(process.env.SEED ?? 7), numRuns, endOnFailure: true });
    });
  }

  it("count racing removals of one row once", async () => {
    const { Comment, posts } = await populated(forum());
    for (const { _id } of await Comment.where({ post_id: posts[0] }).all()) {
      const [first, second] = await Promise.all([Comment.byId(_id), Comment.byId(_id)]);
      const removed = await Promise.all([first.remove(), second.remove(), Comment.remove(_id), Comment.remove([_id])]);
      assert.equal(removed.filter(Boolean).length, 1);
      await assertInStep(test.native);
    }
  });

  it("count racing upserts of one row once", async () => {
    const { Comment, Post, posts } = await populated(forum());
    const id = new Post.ObjectID();
    await Promise.all(
      range(9).map((turn) => Comment.upsert(id, { $set: { post_id: posts[turn % 3] }, $inc: { stars: 1 } })),
    );
    assert.equal((await Comment.byId(id)).stars, 9);
    await assertInStep(test.native);
  });

  /** Another transaction holds a comment, so that `write` stalls on it, with its copy in hand, while the user is renamed. */
  async function overtaken(user, hold, write) {
    const session = test.client.startSession();
    session.startTransaction();
    await hold(test.native.collection("comments"), { session });
    const commands = on(poolOf(test.name).connection.db.client, "commandStarted");
    const writing = write();
    for await (const [{ command }] of commands) if ((command.update ?? command.insert) === "comments") break;
    await test.native.collection("users").updateOne({ _id: user }, { $set: { name: "last" } });
    await session.endSession();
    await writing;
    await assertInStep(test.native);
  }

  it("do not keep the name of an update that was overtaken", async () => {
    const { User, users } = await populated(forum());
    await overtaken(
      users[0],
      (comments, options) => comments.updateMany({}, { $set: { text: "held" } }, options),
      () => User.update(users[0], { $set: { name: "slow" } }),
    );
  });

  it("do not keep the name that an insert read before it was overtaken", async () => {
    const { Comment, users } = await populated(forum());
    const _id = new Comment.ObjectID();
    await overtaken(
      users[0],
      (comments, options) => comments.insertOne({ _id }, options),
      () => Comment.create({ _id, by: { _id: users[0] } }),
    );
  });

  it("mend a copy that a transaction took before its original changed", async () => {
    const { Comment, User, users } = await populated(forum());
    const db = connect();
    await db.transaction(async () => {
      await Comment.create({ text: "late", by: { _id: users[0] } });
      await db.outside(() => User.update(users[0], { $set: { name: "changed" } }));
    });
    assert.equal((await Comment.one({ text: "late" })).by.name, "changed");
  });

  it("mend a copy that was taken while a transaction changed its original", async () => {
    const { Comment, User, users } = await populated(forum());
    const db = connect();
    await db.transaction(async () => {
      await User.update(users[0], { $set: { name: "changed" } });
      await db.outside(() => Comment.create({ text: "late", by: { _id: users[0] } }));
    });
    assert.equal((await Comment.one({ text: "late" })).by.name, "changed");
  });
});
