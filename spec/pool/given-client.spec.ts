import assert from "node:assert/strict";
import { MongoClient } from "mongodb";
import mongoose from "mongoose";
import mongoose8 from "mongoose8";
import { configure, connect, disconnect, DuplicateKeyError, Model, ObjectId, type PoutineError, UUID } from "../../lib";
import { poolOf } from "../../lib/pool/manager";
import { freePort, until, useDatabase } from "../support";
import { anotherDriver } from "./other-clients";

const listenersOf = (client) => [
  client.getMaxListeners(),
  client.eventNames().map((name) => [name, client.listenerCount(name)]),
];

for (const [where, needs] of Object.entries({
  "a replica set": { replicaSet: true },
  "a cluster": { cluster: true },
})) {
  describe(`the setting client, from another copy of the driver and of bson, on ${where}`, () => {
    let driver: ReturnType<typeof anotherDriver>;
    let client: MongoClient;
    afterEach(() => disconnect().then(() => client.close()));
    const test = useDatabase(needs);
    before(() => void (driver = anotherDriver()));
    beforeEach(() => {
      client = new driver.MongoClient(test.uri, { appName: test.name });
      configure(test.name, { client });
    });

    it("connects it, and leaves it open and as it was", async () => {
      const before = listenersOf(client);
      const db = connect();
      assert.equal(db.name, test.name);
      await db.insert("posts", { title: "Curds" });
      assert.equal(await db.client(), client);
      await disconnect();
      assert.deepEqual(listenersOf(client), before);
      assert.equal(await client.db().collection("posts").countDocuments(), 1);
      assert.equal(await db.count("posts"), 1);
    });

    it("knows the servers of a client that has connected already", async () => {
      await client.connect();
      await connect().count("posts");
      const { isStandalone, hasRouters } = poolOf(test.name).connection.servers;
      assert.equal(isStandalone, false);
      assert.equal(hasRouters, (await test.native.command({ hello: 1 })).msg === "isdbgrid");
    });

    it("gives rows of our own classes, by every way of reading", async () => {
      assert.notEqual(driver.ObjectId, ObjectId);
      class Post extends Model.define("posts", { key: UUID, author: ObjectId, n: Number, extra: Object }) {}
      const values = { key: new UUID(), author: new ObjectId(), n: 1, extra: { constructor: [1] } };
      const post = await Post.create(values);
      const posts = connect().collection("posts");
      const rows = [
        await posts.one(),
        await posts.where({ _id: post._id }).modify({ $set: { n: 1 } }),
        await connect().transaction(() => posts.one()),
      ];
      for await (const row of posts.find()) rows.push(row);
      for (const { extra, ...row } of rows) {
        assert.deepEqual(row, { _id: post._id, key: values.key, author: values.author, n: 1 });
        assert.deepEqual(extra.constructor, [1]);
      }
      assert.ok(post._id instanceof ObjectId);
      const [author] = await posts.distinct("author");
      assert.deepEqual((await Post.where({ author }).one()).key, values.key);
    });

    it("tells each caller of a batch, an insert of many and a bulk what was refused", async () => {
      const posts = connect().collection<{ _id: number }>("posts");
      await posts.insert({ _id: 2 });
      const results = await Promise.allSettled([1, 2, 3].map((_id) => posts.insert({ _id })));
      assert.deepEqual(
        results.map((one) => one.status === "rejected" && one.reason instanceof DuplicateKeyError),
        [false, true, false],
      );
      await assert.rejects(posts.insert([{ _id: 4 }, { _id: 2 }]), {
        code: "DUPLICATE_KEY",
        index: 1,
        stored: [{ _id: 4 }],
      });
    });

    it("reads again after a failover's error", async () => {
      const posts = connect().collection("posts");
      await posts.insert({ title: "Curds" });
      await test.failCommand(["find"], { errorCode: 11602 }, { times: 3 });
      assert.equal((await posts.all()).length, 1);
    });

    it("serves tenants, pins, the cache, cursors and feeds", async () => {
      const db = connect();
      const posts = db.collection("posts");
      await posts.insert([1, 2, 3].map((n) => ({ n })));
      assert.equal(await db.database(`${test.name}-other`).count("posts"), 0);
      const reading = () => db.pin(async () => [await posts.count(), await posts.count()], { cache: true });
      assert.deepEqual(await reading(), [3, 3]);
      const seen = [];
      for await (const { n } of posts.find().asc("n").options({ batchSize: 1 })) seen.push(n);
      assert.deepEqual(seen, [1, 2, 3]);
      const feed = await posts.watch();
      await posts.insert({ n: 4 });
      for await (const { document: row } of feed) {
        assert.equal(row.n, 4);
        assert.ok(row._id instanceof ObjectId);
        break;
      }
    });

    it("aborts its open transaction at disconnect", async () => {
      const db = connect();
      await db.insert("posts", { _id: 1, n: 0 });
      let goOn;
      const running = db.transaction(async () => {
        await db.update("posts", { _id: 1 }, { $inc: { n: 1 } });
        await new Promise((resolve) => (goOn = resolve));
      });
      await until("the write is done", () => goOn);
      await disconnect(test.name, { timeout: 1 });
      await test.native
        .collection<{ _id: number }>("posts")
        .updateOne({ _id: 1 }, { $inc: { n: 10 } }, { maxTimeMS: 20_000 });
      goOn();
      await assert.rejects(running, { code: "DISCONNECTED" });
      assert.equal((await test.native.collection("posts").findOne()).n, 10);
    });

    it("says that the owner has closed it, and does not open it again", async () => {
      const db = connect();
      const closed = { code: "DISCONNECTED", message: /closed by its owner/ };
      await db.insert("posts", {});
      const feed = await db.collection("posts").watch();
      // The client kills its cursors as it closes, and the server may be the first to say so.
      const feedEnds = assert.rejects(feed[Symbol.asyncIterator]().next(), {
        message: /closed by its owner|interrupted|cursor id/,
      });
      await client.close();
      await feedEnds;
      await assert.rejects(
        db.insert("posts", {}),
        (error: PoutineError) => closed.message.test(error.message) && !error.outcome,
      );
      await assert.rejects(
        db.transaction(() => db.count("posts")),
        closed,
      );
      await disconnect();
      await assert.rejects(db.count("posts"), closed);
    });
  });
}

describe("the setting client", () => {
  const test = useDatabase();
  const refuses = (settings, message: RegExp) => {
    configure("given", settings);
    return assert.rejects(connect("given").count("posts"), { code: "CONFIG", message });
  };

  it("refuses what it cannot go with", async () => {
    const client = new MongoClient(test.uri);
    for (const [name, value] of Object.entries({
      uri: test.uri,
      port: 1,
      user: "ada",
      tls: false,
      driver: {},
      dedicated: true,
    }))
      await refuses({ client, [name]: value }, new RegExp(`"${name}"`));
    configure("given", { client });
    await assert.rejects(
      connect("given").pin(() => {}, { dedicated: true }),
      { code: "CONFIG", message: /dedicated pin/ },
    );
  });

  it("refuses what is no client", async () => {
    await refuses({ client: test.uri }, /must be a MongoClient/);
    await refuses({ client: mongoose }, /getClient/);
    await refuses({ client: mongoose.connection }, /getClient/);
    await refuses({ client: Promise.resolve() }, /Await it/);
    assert.throws(() => configure("given", { client: mongoose.connection.getClient() }), {
      code: "CONFIG",
      message: /mongoose.connect\(\)/,
    });
  });

  it("says why Mongoose 8's client will not do", async () => {
    const connection = await mongoose8.createConnection(test.uri).asPromise();
    await refuses({ client: connection.getClient() }, /version 6 .* ObjectIds.* Mongoose 9/).finally(() =>
      connection.destroy(),
    );
  });

  it("does not guess the database", async () => {
    await refuses({ client: new MongoClient(test.uri.replace(test.name, "")) }, /Set "name"/);
  });

  it("keeps its pool for the same client, and refuses another while it is open", async () => {
    configure("given", { client: test.client, name: test.name });
    await connect("given").count("posts");
    configure("given", { client: test.client, name: test.name });
    assert.throws(() => configure("given", { client: new MongoClient(test.uri), name: test.name }), {
      code: "CONFIG",
      message: /in use/,
    });
  });

  it("gives up on a missing server after connectTimeout, each time", async () => {
    const client = new MongoClient(`mongodb://127.0.0.1:${await freePort()}/shop`, { serverSelectionTimeoutMS: 50 });
    const before = listenersOf(client);
    configure("given", { client, connectTimeout: 2000 });
    for (let attempt = 0; attempt < 2; attempt++)
      await assert.rejects(connect("given").count("posts"), { code: "CONNECTION", message: /ECONNREFUSED/ });
    assert.deepEqual(listenersOf(client), before);
    await client.close();
  });
});

describe("db.client", () => {
  const test = useDatabase({ pool: 1 });

  it("gives one connected client, with no connection of the pool, until disconnect", async () => {
    const db = connect();
    const client = await db.client();
    assert.equal(db.stats().borrowed, 0);
    assert.equal(await db.driver(() => db.outside(() => db.client())), client);
    assert.equal(await new Promise((resolve) => db.client((_, given) => resolve(given))), client);
    await client.db(test.name).collection("posts").insertOne({});
    await disconnect();
    await assert.rejects(client.db(test.name).command({ ping: 1 }), { name: "MongoNotConnectedError" });
    assert.equal(await (await db.client()).db(test.name).collection("posts").countDocuments(), 1);
  });

  it("says so if a borrower has closed it", async () => {
    const db = connect();
    await (await db.client()).close();
    await assert.rejects(db.count("posts"), { code: "DISCONNECTED", message: /db\.client\(\)/ });
    await disconnect();
    assert.equal(await db.count("posts"), 0);
  });
});
