import assert from "node:assert/strict";
import { connect, ObjectId } from "../../../lib";
import { useDatabase } from "../../support";
import { assertInStep, forum } from "./forum";

/** Each write must change what is stored. `a` has the comments "one" (5 stars) and "two" (1), both by Ann. `b` has none. */
const ROUTES = {
  insert: ({ comments, b, bob }) =>
    comments.insert({ post_id: b, stars: 5, text: "x", by: { _id: bob, name: "stale" } }),
  "insert of many": ({ comments, a, b }) =>
    comments.insert([{ post_id: a, stars: 4 }, { post_id: b }, { text: "none" }]),
  "$set of the key": ({ comments, one, b }) => comments.update(one, { $set: { post_id: b, text: "moved" } }),
  "$unset of the key": ({ comments, one }) => comments.update(one, { $unset: { post_id: "" } }),
  "$inc across the condition": ({ comments, one }) => comments.update(one, { $inc: { stars: -3 } }),
  $rename: ({ comments, one }) => comments.update(one, { $rename: { post_id: "author_id" } }),
  "move of many": ({ comments, a, b }) => comments.update_all({ post_id: a }, { $set: { post_id: b } }),
  "$inc of many": ({ comments }) => comments.update_all({}, { $inc: { stars: 3 } }),
  "edit of many": ({ comments }) => comments.update_all({}, { $set: { text: "same" } }),
  "window of many": ({ comments, b }) =>
    comments
      .desc("stars")
      .limit(1)
      .update_all({ $set: { post_id: b } }),
  pipeline: ({ comments }) =>
    comments.update_all({}, [{ $set: { stars: { $subtract: [7, "$stars"] }, text: { $toUpper: "$text" } } }]),
  replace: ({ comments, one, b, bob }) => comments.find(one).replace({ post_id: b, stars: 1, by: { _id: bob } }),
  "upsert that inserts": ({ comments, b, bob }) =>
    comments.where({ post_id: b }).upsert({ $set: { stars: 5 }, $setOnInsert: { by: { _id: bob } } }),
  "upsert that updates": ({ comments, b }) => comments.where({ text: "one" }).upsert({ $set: { post_id: b } }),
  "upsert of a replacement": ({ comments, b }) =>
    comments.find(new ObjectId()).replace({ post_id: b, stars: 4 }, { upsert: true }),
  async "modify, after"({ comments, one }) {
    const row = await comments
      .find(one)
      .fields("text")
      .modify({ $inc: { stars: -4 }, $set: { text: "new" } });
    assert.deepEqual([row.text, row.stars], ["new", undefined]);
  },
  async "modify, before"({ comments, b }) {
    const row = await comments
      .asc("stars")
      .modify({ $inc: { stars: 4 }, $set: { post_id: b } }, { returning: "before" });
    assert.deepEqual([row.text, row.stars], ["two", 1]);
  },
  async "modify of a plain change, before"({ comments, one, a, b }) {
    assert.deepEqual((await comments.find(one).modify({ $set: { post_id: b } }, { returning: "before" })).post_id, a);
  },
  async "modify that inserts"({ comments, b }) {
    const upsert = (text, returning) =>
      comments.where({ text }).modify({ $set: { post_id: b } }, { upsert: true, returning });
    assert.equal(await upsert("x", "before"), null);
    assert.equal((await upsert("y", "after")).text, "y");
  },
  async bulk({ comments, one, two, a, b }) {
    const counts = await comments.bulk([
      { insertOne: { document: { post_id: b, stars: 5 } } },
      { updateOne: { filter: { _id: one }, update: { $set: { post_id: b } } } },
      { updateMany: { filter: { post_id: b }, update: { $inc: { stars: -2 } } } },
      { replaceOne: { filter: { text: "new" }, replacement: { post_id: a, stars: 4 }, upsert: true } },
      { deleteOne: { filter: { _id: two } } },
    ]);
    assert.deepEqual(
      [counts.insertedCount, counts.matchedCount, counts.upsertedCount, counts.deletedCount],
      [1, 3, 1, 1],
    );
  },
  remove: ({ comments, one }) => comments.remove(one),
  "remove of many": ({ comments, a }) => comments.remove({ post_id: a }),
  "remove of the first": ({ comments }) =>
    comments
      .where({ stars: { $gt: 0 } })
      .desc("stars")
      .remove({ multi: false }),

  "holder's replacement": ({ posts, a }) => posts.find(a).replace({ title: "new", comments_count: 9, recent: [] }),
  "original's update": ({ users, ann }) => users.update(ann, { $set: { name: "Anne" } }),
  "original's replacement": ({ users, ann }) => users.find(ann).replace({ name: "Anne" }),
  "original's pipeline": ({ users }) => users.update_all({}, [{ $set: { name: { $toUpper: "$name" } } }]),
  "original's modify": ({ users, ann }) => users.find(ann).modify({ $set: { name: "Anne" } }, { returning: "before" }),
  "original's upsert": ({ users }) => users.where({ name: "Ann" }).upsert({ $set: { name: "Anne" } }),
  "original's bulk": ({ users }) => users.bulk([{ updateMany: { filter: {}, update: { $set: { name: "Anon" } } } }]),
  "copy's assignment": ({ comments, bob }) => comments.update_all({}, { $set: { by: { _id: bob, name: "stale" } } }),
  "copy's assignment by id": ({ comments, one, bob }) => comments.update(one, { $set: { "by._id": bob } }),
  "copy's assignment by a pipeline": ({ comments, bob }) => comments.update_all({}, [{ $set: { by: { _id: bob } } }]),
};

const INSTANCE_ROUTES = {
  async save({ Comment, User, one, b, bob }) {
    await (await Comment.byId(one)).update({ post_id: b, stars: 2, by: await User.byId(bob) });
  },
  "instance's removal": async ({ Comment, one }) => (await Comment.byId(one)).remove(),
  "original's save": async ({ User, ann }) => (await User.byId(ann)).update({ name: "Anne" }),
};

const RESTORES = {
  async "restore of a move"({ comments, one, b }) {
    await comments.update(one, { $set: { post_id: b, stars: 0 } });
    await comments.restore(one);
  },
  async "restore of a removal, with a copy that has aged"({ comments, users, one, ann }) {
    await comments.remove(one);
    await users.update(ann, { $set: { name: "Anne" } });
    await comments.restore(one);
  },
  "holder's restore": ({ posts, a }) => posts.restore(a, 1),
  async "original's restore"({ users, ann }) {
    await users.update(ann, { $set: { name: "Anne" } });
    await users.restore(ann);
  },
};

const SETUPS = {
  "on a model": {},
  "on the plain collection": { plain: true },
  "with history": { options: { versioned: true } },
  "with a lock and timestamps": { options: { lock: true, timestamps: true } },
  "in a transaction, with history and a lock": { options: { versioned: true, lock: true }, transaction: true },
};

describe("counters and copies on every write route, with a pool of 1", () => {
  const test = useDatabase({ replicaSet: true, pool: 1 });
  const stored = () =>
    Promise.all(["users", "posts", "comments"].map((name) => test.native.collection(name).find().toArray()));

  for (const [setup, { plain, options, transaction }] of Object.entries(SETUPS)) {
    // One database for all the routes, since making collections is what takes the time.
    it(`hold ${setup}`, async () => {
      const models = forum({ User: options, Post: options, Comment: options });
      const { User, Post, Comment } = models;
      const db = connect();
      const [users, posts, comments] = plain
        ? ["users", "posts", "comments"].map((name) => db.collection(name))
        : [User, Post, Comment].map((model) => db.collection(model));
      const routes = { ...ROUTES, ...(!plain && INSTANCE_ROUTES), ...(options?.versioned && RESTORES) };

      for (const [route, write] of Object.entries(routes)) {
        for (const name of ["users", "posts", "comments"]) await test.native.collection(name).deleteMany();
        const [ann, bob] = await User.create([{ name: "Ann" }, { name: "Bob" }]);
        const [a, b] = await Post.create([{ title: "a" }, { title: "b" }]);
        const [one, two] = await a.comments.create([
          { text: "one", stars: 5, by: ann },
          { text: "two", stars: 1, by: ann },
        ]);
        const ids = Object.fromEntries(
          Object.entries({ ann, bob, a, b, one, two }).map(([name, row]) => [name, row._id]),
        );
        const run = () => write({ ...models, ...ids, users, posts, comments });
        try {
          const before = await stored();
          if (transaction) {
            await assert.rejects(
              db.transaction(async () => (await run(), Promise.reject(new Error("undo")))),
              /undo/,
            );
            assert.deepEqual(await stored(), before);
          }
          await (transaction ? db.transaction(run) : run());
          assert.notDeepEqual(await stored(), before);
          await assertInStep(test.native);
        } catch (cause) {
          throw new Error(`${route}: ${cause.message}`, { cause });
        }
      }
    });
  }
});
