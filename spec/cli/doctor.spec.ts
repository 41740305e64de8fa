import assert from "node:assert/strict";
import { join } from "node:path";
import { ObjectId } from "mongodb";
import { folderWith, ROOT, START_TIMEOUT, startFile, useDatabase } from "../support";

const MODELS = `import { belongsTo, hasMany, Model, ObjectId } from "poutine";
  export class User extends Model.define("users", { name: { type: String, required: true, unique: true } }) {
    get posts() { return hasMany(this, Post, "author_id"); }
  }
  export class Post extends Model.define(
    "posts",
    { author_id: ObjectId, votes: { type: Number, min: 0 } },
    { timestamps: true, lock: true, shardKey: { _id: "hashed" } },
  ) {
    get author() { return belongsTo(this, User, "author_id"); }
    get comments() { return hasMany(this, Comment, "post_id"); }
  }
  export class Comment extends Model.define("comments", { post_id: { type: ObjectId, index: true } }) {}
  Comment.counterCache(Post, { key: "post_id" });
  Post.embeds(User, { at: "by", fields: ["name"] });
  Post.before("update", () => { throw new Error("A hook ran."); });`;

for (const cluster of [false, true]) {
  describe(`poutine doctor${cluster ? " on a cluster" : ""}`, function () {
    this.timeout(START_TIMEOUT);
    const test = useDatabase({ cluster });
    const run = (line) =>
      startFile(join(ROOT, "lib/cli/main.ts"), {
        args: line.split(" "),
        cwd: folderWith({ "models.ts": MODELS }),
        env: { MONGODB_URI: test.uri, NODE_ENV: undefined },
        timeout: START_TIMEOUT,
      }).finished;
    const brief = (notes) =>
      notes.map(({ kind, collection, path = "", count }) => `${kind} ${collection} ${path} ${count}`);

    it("finds each kind of fault, mends only counters and copies, and passes once all is well", async () => {
      assert.equal((await run("sync --models models.ts")).code, 0);
      const [users, posts, comments] = ["users", "posts", "comments"].map((name) => test.native.collection(name));
      const [ann, post] = [new ObjectId(), new ObjectId()];
      const kept = { _id: post, author_id: ann, votes: -1, updated_at: new Date(0), _version: 3 };
      await users.insertOne({ _id: ann, name: "Ann" });
      await posts.insertOne({ ...kept, by: { _id: ann, name: "Old" }, comments_count: 5 });
      await comments.insertMany(
        [post, ...Array.from({ length: 1200 }, () => new ObjectId())].map((post_id) => ({ post_id })),
      );
      await comments.dropIndex("post_id_1");

      const found = await run("doctor --models models.ts --json");
      assert.equal(found.code, 1, found.stderr);
      const { findings } = JSON.parse(found.stdout);
      assert.deepEqual(brief(findings).sort(), [
        "danglingKeys comments post_id 1200",
        "invalidRows posts  1",
        "missingIndexes comments  1",
        "staleCopies posts by 1",
        "unindexedKeys posts author_id 1",
        "wrongCounters posts comments_count 1",
      ]);
      assert.deepEqual(findings[0].examples, [{ id: String(post), problem: "votes must be at least 0" }]);
      assert.equal(findings.find(({ kind }) => kind === "danglingKeys").examples.length, 5);
      assert.equal((await posts.findOne()).comments_count, 5);

      const fixed = await run("doctor --models models.ts --fix");
      assert.equal(fixed.code, 1, fixed.stderr);
      assert.match(fixed.stdout, /posts\.comments_count: mended 1 wrong counter\n\nposts\.by: mended 1 stale copy/);
      assert.match(fixed.stdout, /and 1195 more\n {2}Remedy: Clear the key[^]*Remedy: Run poutine sync[^]*4 findings/);
      assert.deepEqual(await posts.findOne(), { ...kept, by: { _id: ann, name: "Ann" }, comments_count: 1 });

      await posts.updateOne({ _id: post }, { $set: { votes: 0 } });
      await comments.deleteMany({ post_id: { $ne: post } });
      await comments.createIndex({ post_id: 1 });
      await posts.createIndex({ author_id: 1, votes: -1 });
      const clean = await run("doctor --models models.ts");
      assert.deepEqual([clean.code, clean.stdout], [0, "Nothing is wrong.\n"]);
    });

    if (cluster) return;
    it("names an index that differs, and asks for the models", async () => {
      await test.native.collection("users").createIndex({ name: 1 });
      const [differing, bare] = await Promise.all([run("doctor --models models.ts --json"), run("doctor")]);
      const { remedy, examples } = JSON.parse(differing.stdout).findings.find(
        ({ collection }) => collection === "users",
      );
      assert.match(remedy, /--drop/);
      assert.equal(examples[0].id, "name_1");
      assert.equal(bare.code, 1);
      assert.match(bare.stderr, /--models PATH/);
    });
  });
}
