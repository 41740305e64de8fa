// Proves the table of docs/deployment.md, which it reads: each row is enough, and nothing in it is spare.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Document } from "mongodb";
import { connect, Model, ObjectId } from "../../lib";
import { MIGRATOR } from "../../lib/migrations/for-command";
import { startDatabase } from "../../lib/testing";
import { folderWith, ROOT } from "../support";
import { failureOf, PASSWORD, type Privileges, useSecured } from "./helpers";
import { authority } from "./servers";

const RESOURCES = { "The database": "", "Every database": "*" };

function documented() {
  const page = readFileSync(join(ROOT, "docs", "deployment.md"), "utf8");
  const [table] = page.slice(page.indexOf("| Feature | On | Privileges |")).split("\n\n");
  const features: [string, Privileges][] = [];
  for (const line of table.replaceAll("`", "").split("\n").slice(2)) {
    const [, feature, on, actions] = line.split("|").map((cell) => cell.trim());
    if (feature) features.push([feature, {}]);
    features.at(-1)[1][RESOURCES[on] ?? on] = actions.split(", ");
  }
  return features;
}

const posts = () => connect().collection("posts");
const postsWith = (fields, options = {}) => Model.define("posts", { title: String, ...fields }, options);
const synced = async (model, options = {}) => (await connect().sync([model], options)).map(({ action }) => action);
const THREE = (): Document[] => [1, 2, 3].map((_id) => ({ _id, title: "a" }));

/** Each uses its feature as the login, and prepares and checks with `native`, which may do everything. */
const FEATURES: Record<string, (test: ReturnType<typeof useSecured>) => Promise<void>> = {
  async "Reads, cursors and pipelines"({ native }) {
    await native.collection("posts").insertMany(THREE());
    const together = await Promise.all([1, 2].map((_id) => posts().byId(_id)));
    assert.deepEqual(together, THREE().slice(0, 2));
    // These would share a command, if the login could list the indexes.
    const byField = await Promise.all(["a", "b"].map((title) => posts().where({ title }).all()));
    assert.deepEqual(byField, [THREE(), []]);
    const cursor = posts().options({ batchSize: 1 }).cursor();
    assert.deepEqual([await cursor.next(), await cursor.next()], together);
    await cursor.close();
    assert.deepEqual(await posts().distinct("title"), ["a"]);
    assert.deepEqual(
      await posts()
        .group("title", { n: { $sum: 1 } })
        .all(),
      [{ title: "a", n: 3 }],
    );
    assert.equal(await connect().transaction(() => posts().count()), 3);
  },
  async insert({ native }) {
    await Promise.all(THREE().map((post) => posts().insert(post)));
    await connect().transaction(() => posts().insert({}));
    assert.equal(await native.collection("posts").countDocuments(), 4);
  },
  async "update and updateAll"({ native }) {
    await native.collection("posts").insertMany(THREE());
    assert.equal((await connect().pin(() => posts().update(1, { $set: { title: "b" } }))).matched, 1);
    assert.equal((await posts().updateAll({}, { $set: { title: "c" } })).matched, 3);
  },
  async upsert({ native }) {
    await posts().upsert({ _id: 1 }, { $set: { title: "a" } });
    assert.equal(await native.collection("posts").countDocuments(), 1);
  },
  async modify({ native }) {
    await native.collection("posts").insertMany(THREE());
    assert.equal((await posts().modify(2, { $set: { title: "b" } }))._id, 2);
  },
  async remove({ native }) {
    await native.collection("posts").insertMany(THREE());
    assert.equal(await posts().remove({ title: "a" }), 3);
  },
  async "A model's writes, and writes with a limit"() {
    const Post = postsWith({}, { lock: true });
    const [post] = await Post.create([{}, {}, {}, {}]);
    await post.update({ title: "a" });
    await post.remove();
    assert.equal(await Post.where({ title: null }).limit(2).remove(), 2);
  },
  async History() {
    const versioned = posts().versioned();
    await versioned.insert({ _id: 1, title: "a" });
    await versioned.update(1, { $set: { title: "b" } });
    await connect().transaction(() => versioned.update(1, { $set: { title: "c" } }));
    await versioned.remove(1);
    assert.equal((await versioned.history(1)).length, 3);
    assert.equal((await versioned.restore(1, 1)).title, "a");
  },
  async "A counter of comments, with or without where"({ native }) {
    const { insertedId: post_id } = await native.collection("posts").insertOne({});
    const Comment = Model.define("comments", { post_id: ObjectId, stars: Number });
    const Post = postsWith({});
    Comment.counterCache(Post, { key: "post_id", field: "all" });
    Comment.counterCache(Post, { key: "post_id", field: "praise", where: { stars: { $gte: 4 } } });
    const [low, high] = await Comment.create([1, 5, 2].map((stars) => ({ post_id, stars })));
    await low.update({ stars: 4 });
    await high.remove();
    assert.equal(await Comment.recount(), 0);
    assert.deepEqual(await native.collection("posts").findOne(), { _id: post_id, all: 2, praise: 1 });
  },
  async "Copies of users in posts"({ native }) {
    const { insertedId: _id } = await native.collection("users").insertOne({ name: "Ann" });
    const User = Model.define("users", { name: String });
    const Post = postsWith({});
    Post.embeds(User, { at: "by", fields: ["name"] });
    await Post.create({ by: { _id } });
    await User.update(_id, { $set: { name: "Anne" } });
    assert.deepEqual((await Post.find().lean().one()).by, { _id, name: "Anne" });
  },
  async "A feed"({ native }) {
    const feed = await posts().watch();
    await native.collection("posts").insertOne({ title: "a" });
    for await (const { document } of feed) return assert.equal(document.title, "a");
    assert.fail("The feed ended.");
  },
  async "sync with dryRun"({ native }) {
    await native.createCollection("posts");
    assert.deepEqual(await synced(postsWith({}, { indexes: [{ title: 1 }] }), { dryRun: true }), ["createIndex"]);
  },
  async sync({ native }) {
    const Post = postsWith({}, { indexes: [{ title: 1 }] });
    assert.deepEqual([await synced(Post), await synced(Post)], [["createCollection", "createIndex"], []]);
    await native.dropCollection("posts");
    const Series = postsWith({ at: Date }, { timeseries: { timeField: "at" }, indexes: [{ title: 1 }] });
    assert.deepEqual([await synced(Series), await synced(Series)], [["createCollection", "createIndex"], []]);
  },
  async "sync with validators, or of a view or an expiry that has changed"({ native }) {
    assert.deepEqual(await synced(postsWith({}), { validators: true }), ["createCollection", "setValidator"]);
    assert.deepEqual(await synced(postsWith({}), { validators: true }), []);
    await native.dropCollection("posts");
    assert.deepEqual(await synced(postsWith({}, { viewOn: "drafts" })), ["createView"]);
    assert.deepEqual(await synced(postsWith({}, { viewOn: "drafts", pipeline: [{ $limit: 1 }] })), ["updateView"]);
    await native.dropCollection("posts");
    const series = (expireAfterSeconds) =>
      postsWith({ at: Date }, { timeseries: { timeField: "at", expireAfterSeconds } });
    assert.deepEqual([await synced(series(60)), await synced(series(90))], [["createCollection"], ["createIndex"]]);
  },
  async "sync with drop"({ native }) {
    await native.createCollection("posts", { viewOn: "drafts" });
    const indexed = postsWith({}, { indexes: [{ title: 1 }] });
    assert.deepEqual(await synced(indexed, { drop: true }), ["dropView", "createCollection", "createIndex"]);
    const unique = postsWith({}, { indexes: [[{ title: 1 }, { unique: true }]] });
    assert.deepEqual(await synced(unique, { drop: true }), ["dropIndex", "createIndex"]);
    assert.deepEqual(await synced(postsWith({}), { drop: true }), ["dropIndex"]);
  },
  async "sync of a capped collection"() {
    const Post = postsWith({}, { capped: { size: 5000 } });
    assert.deepEqual([await synced(Post), await synced(Post)], [["createCollection"], []]);
  },
  async "Migrations, besides what they do themselves"({ native }) {
    const steps = "exports.up = exports.down = () => {};";
    const folder = folderWith({ "1.cjs": steps, "2.cjs": `${steps} exports.transaction = true;` });
    assert.deepEqual(await connect().migrate({ folder }), ["1", "2"]);
    await native.collection("_migrations.lock").deleteMany();
    const tools = { load: async (path) => createRequire(path)(path), report() {} };
    assert.deepEqual(await connect()[MIGRATOR]({ folder }, tools).down(), ["2"]);
    assert.equal(await native.collection("_migrations").countDocuments({ state: "applied" }), 1);
  },
  async "The test kit with uri, besides what the tests do"({ name, address, root }) {
    const tls = new URLSearchParams({ tls: "true", tlsCAFile: authority().file });
    const kit = await startDatabase({ name: "kit", uri: `mongodb://${name}:${PASSWORD}@${address}/${name}?${tls}` });
    const own = root.db(connect("kit").name);
    try {
      await own.collection("posts").insertOne({});
      await kit.reset();
      assert.equal(await own.collection("posts").countDocuments(), 0);
    } finally {
      await kit.stop();
    }
    assert.deepEqual(await own.listCollections().toArray(), []);
  },
};

describe("the documented privileges", () => {
  it("are those of the features that are tried here", () =>
    assert.deepEqual(
      documented().map(([feature]) => feature),
      Object.keys(FEATURES),
    ));

  for (const kind of ["replica set", "cluster"] as const) {
    describe(`on a ${kind}`, () => {
      const test = useSecured(kind);

      if (kind === "replica set") {
        it("are in the role readWrite, except for collMod and dropDatabase", async () => {
          const [role] = (await test.native.command({ rolesInfo: "readWrite", showPrivileges: true })).roles;
          const { actions } = role.privileges.find(({ resource }) => resource.collection === "");
          const listed = new Set(documented().flatMap(([, privileges]) => Object.values(privileges).flat()));
          assert.deepEqual(
            [...listed].filter((action) => !actions.includes(action)),
            ["collMod", "dropDatabase"],
          );
        });
      }

      if (kind === "cluster") {
        it("are enough to shard, with the two that the page on sharding names", async () => {
          const onEach = ["listIndexes", "createCollection", "createIndex", "enableSharding"];
          await test.logIn({ "": ["listCollections"], posts: onEach, "posts.vermongo": onEach });
          const Post = postsWith({}, { shardKey: { title: 1 }, versioned: true });
          assert.equal((await connect().sync([Post])).filter(({ shardKey }) => shardKey).length, 2);
          await assert.rejects(connect().sync([Post]), { name: "ConfigError", message: /Grant it find on/ });

          const privileges = [{ resource: { db: "config", collection: "collections" }, actions: ["find"] }];
          await test.root.db("admin").command({ grantPrivilegesToRole: test.name, privileges });
          assert.deepEqual(await connect().sync([Post]), []);
        });
      }

      for (const [feature, privileges] of documented()) {
        it(`are enough for: ${feature}`, async () => {
          await test.logIn(privileges);
          await FEATURES[feature](test);
        });

        if (kind === "cluster") continue;
        it(`are all needed, and named where one is missing, for: ${feature}`, async () => {
          for (const [on, actions] of Object.entries(privileges)) {
            for (const missing of actions) {
              await test.startAfresh();
              await test.logIn({ ...privileges, [on]: actions.filter((action) => action !== missing) });
              const { message } = await failureOf(FEATURES[feature](test), `It works without ${missing} on ${on}.`);
              const command = missing === "remove" ? "delete" : missing;
              assert.match(message, new RegExp(`not authorized.*(Grant it .*"${missing}"|(run|command {) ${command})`));
            }
          }
        });
      }
    });
  }
});
