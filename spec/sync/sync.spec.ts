import assert from "node:assert/strict";
import { configure, connect, Decimal128, Model, ObjectId } from "../../lib";
import { useDatabase } from "../support";

describe("db.sync", () => {
  const test = useDatabase({ replicaSet: true });
  const posts = () => test.native.collection("posts");
  const sync = async (models, options) =>
    (await connect().sync(models, options)).map(({ action, collection, index }) => `${action} ${index ?? collection}`);
  const names = async () => (await posts().indexes()).map(({ name }) => name).sort();
  const collections = async () => (await test.native.listCollections().toArray()).map(({ name }) => name);
  const FIELDS = { title: String, body: { type: String, as: "b" }, at: Date, rank: Number, owner: ObjectId };
  const indexed = (...indexes) => Model.define("posts", FIELDS, { indexes });

  it("makes the collection and its indexes, and the second time only looks", async () => {
    const Post = Model.define("posts", {
      slug: { type: String, required: true, unique: true },
      author: { name: { type: String, index: true, as: "n" } },
    });
    const expected = [
      { action: "createCollection", collection: "posts", description: "posts: create the collection" },
      {
        action: "createIndex",
        collection: "posts",
        index: "slug_1",
        description: "posts: create the index slug_1 (unique)",
      },
      {
        action: "createIndex",
        collection: "posts",
        index: "author.n_1",
        description: "posts: create the index author.n_1",
      },
    ];
    assert.deepEqual(await connect().sync([Post], { dryRun: true }), expected);
    assert.deepEqual(await collections(), []);
    assert.deepEqual(await connect().sync([Post]), expected);
    const commands = await test.commands(async () => assert.deepEqual(await sync([Post], { drop: true }), []));
    assert.deepEqual(
      commands.map(({ name }) => name).filter((name) => name !== "listCollections"),
      ["listIndexes"],
    );
  });

  const english = (more) => ({ collation: { locale: "en", ...more } });
  const text = { title: "text", body: "text" };
  /** An index, what the server must list for it, and another form of it. */
  const INDEXES = {
    compound: [
      [{ rank: -1, body: 1 }, { name: "i" }],
      { key: { rank: -1, b: 1 } },
      [{ body: 1, rank: -1 }, { name: "i" }],
    ],
    unique: [{ keys: { rank: 1 }, unique: true }, { unique: true }, "rank"],
    sparse: [[{ rank: 1 }, { sparse: true }], { sparse: true }, [{ rank: 1 }, { sparse: false }]],
    hidden: [[{ rank: 1 }, { hidden: true }], { hidden: true }, "rank"],
    TTL: [[{ at: 1 }, { expireAfterSeconds: 0 }], { expireAfterSeconds: 0 }, [{ at: 1 }, { expireAfterSeconds: 60 }]],
    partial: [
      [{ at: 1 }, { partialFilterExpression: { rank: { $gt: "5" }, body: "x" } }],
      { partialFilterExpression: { rank: { $gt: 5 }, b: "x" } },
      [{ at: 1 }, { partialFilterExpression: { rank: { $gt: 6 }, body: "x" } }],
    ],
    collation: [[{ title: 1 }, english({ strength: 2 })], { name: "title_1" }, "title"],
    "collation strength": [[{ title: 1 }, english({ strength: 2 })], { name: "title_1" }, [{ title: 1 }, english()]],
    text: [text, { weights: { title: 1, b: 1 } }, { title: "text" }],
    "weighted text": [[text, { weights: { body: 3 } }], { weights: { title: 1, b: 3 } }, text],
    "French text": [[text, { default_language: "french" }], { default_language: "french" }, text],
    "compound text": [{ owner: 1, ...text }, { key: { owner: 1, _fts: "text", _ftsx: 1 } }, { ...text, owner: 1 }],
    "wildcard text": [{ "$**": "text" }, { weights: { "$**": 1 } }, text],
    wildcard: [
      [{ "$**": 1 }, { wildcardProjection: { title: 1 } }],
      { key: { "$**": 1 } },
      [{ "$**": 1 }, { wildcardProjection: { rank: 1 } }],
    ],
    geo: [
      [{ spot: "2dsphere" }, { name: "i" }],
      { key: { spot: "2dsphere" } },
      [{ spot: "2d" }, { name: "i", bits: 20 }],
    ],
  };
  for (const [kind, [index, listed, other]] of Object.entries(INDEXES)) {
    it(`makes a ${kind} index once, and makes it anew only with drop`, async () => {
      await sync([indexed(index)]);
      const made = await posts().indexes();
      assert.deepEqual({ ...made[1], ...listed }, made[1]);
      assert.deepEqual(await sync([indexed(index)], { drop: true }), []);

      const models = [Model.define("others", {}), indexed(other)];
      await assert.rejects(sync(models), { name: "ConfigError", message: /Nothing was synced.*drop: true/ });
      const planned = await sync(models, { drop: true, dryRun: true });
      assert.deepEqual([await posts().indexes(), await collections()], [made, ["posts"]]);
      assert.deepEqual(await sync(models, { drop: true }), planned);
      assert.deepEqual(
        planned.map((line) => line.split(" ")[0]),
        ["createCollection", "dropIndex", "createIndex"],
      );
      assert.deepEqual(await sync(models, { drop: true }), []);
    });
  }

  it("keeps an undeclared index without drop, and drops it last with it", async () => {
    await posts().createIndex({ old: 1 });
    assert.deepEqual(await sync([indexed("rank")]), ["createIndex rank_1"]);
    assert.deepEqual(await names(), ["_id_", "old_1", "rank_1"]);
    assert.deepEqual(await sync([indexed("rank", "at")], { drop: true }), ["createIndex at_1", "dropIndex old_1"]);
    assert.deepEqual(await names(), ["_id_", "at_1", "rank_1"]);
  });

  it("accepts an equal index under another name, and adds one beside another collation", async () => {
    await posts().createIndex({ rank: 1 }, { name: "by_rank" });
    await posts().createIndex({ title: 1 }, { name: "caseless", ...english({ strength: 2 }) });
    assert.deepEqual(await sync([indexed("rank", "title")]), ["createIndex title_1"]);
  });

  it("knows that indexes inherit their collection's collation", async () => {
    await test.native.createCollection("posts", { collation: { locale: "fr", strength: 1 } });
    const Post = indexed("title", [{ body: 1 }, { collation: { locale: "simple" } }]);
    assert.equal((await sync([Post])).length, 2);
    assert.deepEqual(await sync([Post]), []);
  });

  it("lets a listed index replace a field's, and refuses two listed under one name", async () => {
    const caseless = [{ title: 1 }, { unique: true, ...english({ strength: 2 }) }];
    const Post = Model.define("posts", { title: { type: String, index: true } }, { indexes: [caseless] });
    await sync([Post]);
    await Post.create({ title: "a" });
    await assert.rejects(Post.create({ title: "A" }), { errors: { title: ["is already taken"] } });
    await assert.rejects(sync([indexed(caseless, "title")], { drop: true }), /two different indexes.*title_1/);
  });

  it("joins the models of one collection, where a subclass's required field is in only some rows", async () => {
    const Post = indexed("rank");
    class Review extends Post {
      static {
        this.field("isbn", { type: String, required: true, unique: true });
      }
    }
    await sync([Post, Review], { validators: true });
    assert.deepEqual(await sync([Post, Review], { drop: true, validators: true }), []);
    await Post.create([{}, {}]);
    await Review.create({ isbn: "1" });
    await assert.rejects(Review.create({ isbn: "1" }), { errors: { isbn: ["is already taken"] } });
  });

  it("says so when the rows rule out a unique index", async () => {
    await posts().insertMany([{ rank: 1 }, { rank: 1 }]);
    await assert.rejects(sync([indexed([{ rank: 1 }, { unique: true }])]), {
      name: "DuplicateKeyError",
      fields: ["rank"],
      message: /cannot be unique/,
    });
  });

  it("can run in several processes at once", async () => {
    await posts().createIndex({ old: 1 });
    const models = [indexed("rank"), Model.define("others", {})];
    await Promise.all([1, 2, 3, 4].map(() => sync(models, { drop: true })));
    assert.deepEqual(await names(), ["_id_", "rank_1"]);
  });

  it("syncs a model in its own database", async () => {
    configure("sync-other", { uri: test.uri, name: `${test.name}-other` });
    const other = test.client.db(`${test.name}-other`);
    try {
      await sync([Model.define("posts", FIELDS, { database: "sync-other", indexes: ["rank"] })]);
      assert.deepEqual([await collections(), await other.collection("posts").indexExists("rank_1")], [[], true]);
    } finally {
      await other.dropDatabase();
    }
  });

  it("refuses what is no model, an unknown option, and a transaction", async () => {
    await assert.rejects(sync(["posts"]), /array of models/);
    await assert.rejects(sync([indexed()], { dryrun: true }), /"dryRun"/);
    await assert.rejects(
      connect().transaction(() => sync([indexed()])),
      { name: "TransactionError" },
    );
    assert.deepEqual(await collections(), []);
  });

  describe("an optional unique field", () => {
    const VALUES = [
      [String, ["", "a"]],
      [Number, [-Infinity, 1]],
      [BigInt, [-(2n ** 63n), 1n]],
      [Decimal128, ["-1e6000", "1.5"]],
      [Boolean, [false, true]],
      [Date, [new Date(-8.64e15), new Date()]],
      [ObjectId, ["0".repeat(24), new ObjectId()]],
      [Buffer, [Buffer.alloc(0), Buffer.from("a")]],
      [[String], [["a"], ["b"]]],
      [Object, [1, "a"]],
    ];
    for (const [type, values] of VALUES) {
      it(`of ${type.name ?? "an array"} has a partial index that equality uses`, async () => {
        const Post = Model.define("posts", { x: { type, unique: true } });
        await sync([Post]);
        assert.deepEqual(await sync([Post]), []);
        await Post.create([{}, {}, ...values.map((x) => ({ x }))]);
        for (const x of values) await assert.rejects(Post.create({ x }), { errors: { x: ["is already taken"] } });
        const commands = await test.commands(async () => {
          for (const x of values.flat()) assert.ok(await Post.one({ x }));
          assert.equal((await Post.all({ x: { $in: values.flat() } })).length, 2);
        });
        assert.deepEqual(
          // From 8.0 a lookup of one row by a unique index skips the planner, and its scan has another name.
          commands.map(({ entry }) => entry.planSummary.replace(/^EXPRESS_/, "")),
          Array(3).fill("IXSCAN { x: 1 }"),
        );
      });
    }
  });

  it("leaves the index of a clustered collection alone, whatever it is called", async () => {
    for (const [collection, name] of [
      ["named", { name: "by id" }],
      ["unnamed", {}],
    ] as const) {
      await test.native.createCollection(collection, { clusteredIndex: { key: { _id: 1 }, unique: true, ...name } });
      await test.native.collection(collection).createIndex({ old: 1 });
      assert.deepEqual(await sync([Model.define(collection, {})], { drop: true }), ["dropIndex old_1"]);
      assert.deepEqual(await sync([Model.define(collection, {}, { indexes: [{ _id: 1 }] })], { drop: true }), []);
    }
  });

  describe("views", () => {
    const view = (least, more) =>
      Model.define("best", FIELDS, { viewOn: indexed(), pipeline: [{ $match: { rank: { $gte: least } } }], ...more });

    it("are made once, and follow their pipeline", async () => {
      await posts().insertMany([{ rank: 1 }, { rank: 5 }]);
      assert.deepEqual(await sync([view(5n)]), ["createView best"]);
      assert.deepEqual(await sync([view(5n)], { drop: true, validators: true }), []);
      assert.deepEqual(await view(5).map("rank"), [5]);
      assert.deepEqual(await sync([view(1)]), ["updateView best"]);
      assert.equal(await view(1).count(), 2);
    });

    it("are read-only on every route", async () => {
      await posts().insertOne({ rank: 5 });
      const Best = view(1);
      await sync([Best]);
      const [best, $set] = [await Best.one(), { rank: 6 }];
      const writes = [
        () => Best.create({}),
        () => Best.update(best, { $set }),
        () => Best.upsert({}, { $set }),
        () => Best.modify(best, { $set }),
        () => Best.replace(best, $set),
        () => Best.remove(best),
        () => Best.bulk([{ deleteMany: { filter: {} } }]),
        () => best.update($set),
        () => best.remove(),
      ];
      for (const write of writes) await assert.rejects(write, { name: "QueryError", message: /read-only.*"posts"/ });
    });

    it("have no indexes", () => assert.rejects(sync([view(1, { indexes: ["rank"] })]), /view, which has no indexes/));

    it("never take the place of a collection, and give up theirs only with drop", async () => {
      await test.native.collection("best").insertOne({});
      await assert.rejects(sync([view(1)], { drop: true }), /never dropped for a view/);
      await test.native.dropCollection("best");
      await sync([view(1)]);
      const Best = Model.define("best", FIELDS);
      await assert.rejects(sync([Best]), /is a view.*drop: true/);
      assert.deepEqual(await sync([Best], { drop: true }), ["dropView best", "createCollection best"]);
    });
  });

  describe("validators", () => {
    const define = (max = 5) =>
      Model.define(
        "posts",
        {
          title: { type: String, required: true, match: /^[a-z ]*$/i, as: "t" },
          rank: { type: Number, min: 0, max },
          state: { type: String, enum: ["draft", "live"] },
          tags: { type: [String], max: 2 },
          by: { name: { type: String, required: true } },
          extra: { required: true },
          note: { type: String, match: /^\p{L}[^]*$/u },
          serial: { type: BigInt, max: 2n ** 60n, enum: [1n, 2n ** 59n] },
          price: Decimal128,
          at: { type: Date, min: new Date(0) },
          blob: Buffer,
          terms: { type: Boolean, required: true, stored: false },
        },
        { timestamps: true, lock: true },
      );
    const row = { t: "Hi", by: { name: "a" }, extra: 0 };
    const values = { title: "Hi", by: { name: "a" }, extra: 0, terms: true };

    it("are installed only when asked for, once, and again after a change", async () => {
      assert.deepEqual(await sync([define()]), ["createCollection posts"]);
      assert.deepEqual(await sync([define()], { validators: true }), ["setValidator posts"]);
      assert.deepEqual(await sync([define()], { validators: true }), []);
      assert.deepEqual(await sync([define(6)], { drop: true }), []);
      assert.deepEqual(await sync([define(6)], { validators: true }), ["setValidator posts"]);
    });

    it("take what the model takes, and undeclared keys", async () => {
      const Post = define();
      await sync([Post], { validators: true });
      const more = { note: "é\n", serial: 2n ** 59n, price: "1.5", at: new Date(), blob: Buffer.from("a") };
      await Post.create({ ...values, ...more, rank: 0.5, state: null, tags: [null] });
      await posts().insertOne({ ...row, legacy: 1 });
      assert.equal(await Post.count(), 2);
    });

    it("refuse what gets past the model, but let older rows be changed", async () => {
      const { insertedId: old } = await posts().insertOne({ rank: 99 });
      const Post = define();
      await sync([Post], { validators: true });
      const faults = [{ t: "" }, { t: "1" }, { t: null }, { state: "x" }, { tags: [1] }, { by: {} }, { extra: null }];
      for (const fault of faults) await assert.rejects(posts().insertOne({ ...row, ...fault }), { code: 121 });
      const post = await Post.create({ ...values, rank: 5 });
      const changes = [
        { $inc: { rank: 1 } },
        { $push: { tags: { $each: ["a", "b", "c"] } } },
        { $set: { "tags.0": "where there is no array" } },
        [{ $set: { rank: "x" } }],
      ];
      for (const change of changes) await assert.rejects(Post.update(post, change), { code: 121 });
      assert.equal((await Post.update(old, { $inc: { rank: 1 } })).modified, 1);
    });
  });
});
