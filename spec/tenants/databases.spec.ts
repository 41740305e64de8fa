import assert from "node:assert/strict";
import { belongsTo, configure, connect, hasMany, Model, persist, withContext } from "../../lib";
import { useDatabase } from "../support";
import { useTenants } from "./helpers";

describe("another database of a configuration", () => {
  const test = useDatabase({ replicaSet: true, pool: 2 });
  const tenants = useTenants(test, 2);
  const titles = async (name) =>
    (await test.client.db(name).collection("posts").find().toArray()).map(({ title }) => title);
  let db, a, b, Post, Comment;
  beforeEach(() => {
    [db, a, b] = [connect(), ...tenants.names];
    Post = class extends Model.define("posts", { _id: Number, title: String }) {
      get comments() {
        return hasMany(this, Comment, "post_id");
      }
    };
    Comment = class extends Model.define("comments", { post_id: Number }) {
      get post() {
        return belongsTo(this, Post, "post_id");
      }
    };
  });
  const seed = () =>
    Promise.all([test.name, a, b].map((name) => db.database(name).insert("posts", { _id: 1, title: name })));

  it("is reached by a handle, which shares the declared behaviours", async () => {
    db.collection("posts").timestamps();
    const tenant = db.database(a);
    await tenant.insert("posts", { title: "A" });
    assert.deepEqual([tenant.name, await titles(a), await titles(test.name)], [a, ["A"], []]);
    assert.ok((await tenant.collection("posts").one()).created_at);
    assert.equal(await tenant.driver((native) => native.databaseName), a);
    assert.equal((await tenant.command({ dbStats: 1 })).db, a);
    assert.equal(await tenant.driver(() => db.count("posts")), 1);
    assert.equal(await tenant.driver(() => db.database(test.name).count("posts")), 0);
  });

  it("is ambient for handles, collections and models of that configuration alone", async () => {
    await seed();
    configure("other", { uri: test.uri });
    const [posts, fixed] = [db.collection("posts"), db.database(b)];
    const seen = () =>
      Promise.all([posts.one(), Post.one(), fixed.find("posts").one(), connect("other").find("posts").one()]);
    assert.deepEqual(
      (await db.withDatabase(a, seen)).map(({ title }) => title),
      [a, a, b, test.name],
    );
    assert.deepEqual(
      db.withDatabase(a, (own) => [own.name, db.name, db.withDatabase(b, () => db.name), db.name]),
      [a, a, b, a],
    );
    assert.equal(db.name, test.name);
  });

  it("shares the pin and the transaction", async () => {
    const work = async () => {
      await db.withDatabase(a, () => Post.create({ _id: 1, title: "A" }));
      await db.database(b).insert("posts", { title: "B" });
      assert.deepEqual([await db.database(a).count("posts"), await titles(a), db.stats().borrowed], [1, [], 1]);
    };
    await assert.rejects(
      db.transaction(() => work().then(() => Promise.reject(new Error("no")))),
      /no/,
    );
    assert.deepEqual([await titles(a), await titles(b)], [[], []]);
    await db.transaction(work);
    assert.deepEqual([await titles(a), await titles(b)], [["A"], ["B"]]);

    const end = db.begin();
    void db.database(a).insert("posts", { title: "pinned" });
    assert.deepEqual([await db.database(a).count("posts"), db.stats().pinned], [2, 1]);
    await end();
  });

  it("costs no more sockets for many tenants than for one", async () => {
    await Promise.all(Array.from({ length: 200 }, (_, n) => db.database(`${a}-${n}`).count("posts")));
    // The pool, and the driver's two for watching the server.
    assert.ok((await test.openSockets()) <= 2 + 2);
  });

  it("stays with an instance, its relations and its hooks, wherever it is used", async () => {
    await seed();
    Post.after("save", (post) => Comment.create({ post_id: post._id }));
    const [own, post] = [await Post.one(), await db.withDatabase(a, () => Post.one())];
    await post.update({ title: "edited" });
    await db.withDatabase(b, async () => {
      await Post.save(Object.assign(post, { title: "again" }));
      await own.update({ title: "own" });
      assert.equal((await (await post.comments.first()).post.one()).title, "again");
      assert.deepEqual([await post.comments.count(), await own.comments.count(), await Comment.count()], [2, 1, 0]);
    });
    assert.deepEqual([await titles(test.name), await titles(a), await titles(b)], [["own"], ["again"], [b]]);
    const made = await db.withDatabase(b, () => Post.create({ _id: 2 }));
    assert.equal(await (await made.reload()).remove(), true);
  });

  it("stays with an object of the user's own class", async () => {
    const Note = persist(class Note {}, { collection: "posts" });
    await seed();
    const note = await db.database(a).collection(Note).one();
    await db.save(Object.assign(note, { title: "edited" }));
    assert.deepEqual([await titles(test.name), await titles(a)], [[test.name], ["edited"]]);
  });

  it("refuses an instance where its id would name another tenant's row", async () => {
    await seed();
    const post = await db.withDatabase(a, () => Post.one());
    const stranger = { name: "QueryError", message: new RegExp(`belongs to the database "${a}"`) };
    await assert.rejects(Post.remove(post), stranger);
    await assert.rejects(db.database(b).save(Object.assign(post, { title: "x" })), stranger);
    assert.deepEqual([await titles(test.name), await titles(b)], [[test.name], [b]]);
  });

  it("stays with a cursor, a stream and a feed, and with the hooks of their later batches", async () => {
    await db.database(a).insert("posts", [{ _id: 1 }, { _id: 2 }]);
    const seen = new Set();
    Post.afterLoad(() => void seen.add(db.name));
    const scope = Post.options({ batchSize: 1 });
    const [cursor, stream, feed] = await db.withDatabase(a, async () => [
      scope.cursor(),
      scope.stream(),
      await Post.watch(),
    ]);
    await db.withDatabase(b, async () => {
      assert.deepEqual(
        [(await cursor.next())._id, (await cursor.next())._id, (await stream.toArray()).length],
        [1, 2, 2],
      );
      await Post.create({ _id: 3 });
    });
    await db.database(a).insert("posts", { _id: 4 });
    for await (const { id } of feed) if (assert.equal(id, 4) === undefined) break;
    await cursor.close();
    assert.deepEqual([...seen], [a]);
  });

  it("stays with what waits for a commit", async () => {
    const seen = [];
    db.collection("posts").before("insert", (_, { context }) => void seen.push(context.user));
    const later = () => db.afterCommit(() => db.insert("posts", { title: "late" }));
    await db.transaction(() => withContext({ user: "ada" }, () => db.withDatabase(a, later)));
    assert.deepEqual([await titles(a), seen], [["late"], ["ada"]]);
  });

  it("is synced by itself", async () => {
    const Tag = Model.define("tags", { name: { type: String, unique: true } });
    assert.equal((await db.database(a).sync([Tag])).length, 2);
    assert.deepEqual(await db.withDatabase(a, () => db.sync([Tag])), []);
    assert.equal((await db.sync([Tag], { dryRun: true })).length, 2);
  });

  it("has a name that is a legal string, and not the server's own", () => {
    for (const name of [
      undefined,
      42,
      { $ne: 1 },
      "",
      "a.b",
      "a b",
      "a/b",
      "$a",
      "a\0",
      "é".repeat(32),
      "admin",
      "LOCAL",
      "Config",
    ]) {
      assert.throws(() => db.database(name), { name: "ConfigError" });
      assert.throws(() => db.withDatabase(name, () => assert.fail()), { name: "ConfigError" });
    }
  });
});

describe("withContext", () => {
  useDatabase();

  it("gives every hook its values, under those of an inner call and of the scope", async () => {
    const seen = [];
    const note = (_, { context }) => void seen.push({ ...context });
    class Post extends Model.define("posts", {}) {}
    Post.before("save", note);
    Post.before("find", note);
    const cursor = await withContext({ user: "ada", ip: 1 }, async () => {
      await new Post().save();
      await withContext({ user: "bob" }, () => Promise.all([Post.all(), Post.context({ user: "eve" }).all()]));
      return Post.cursor();
    });
    await cursor.next();
    await Post.all();
    assert.deepEqual(seen, [...["ada", "bob", "eve", "ada"].map((user) => ({ user, ip: 1 })), {}]);
  });

  it("refuses what is no object, or no function", () => {
    assert.throws(() => withContext("ada", () => {}), /plain object/);
    assert.throws(() => withContext({}), /function/);
  });
});
