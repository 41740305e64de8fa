import assert from "node:assert/strict";
import { MongoServerError } from "mongodb";
import { disconnect, Model } from "../../lib";
import { folderWith, until } from "../support";
import { assertDiscreet, failureOf, PASSWORD, SECRET, useSecured } from "./helpers";

/** The last words would pass for other errors, in a message that quoted them. */
const row = { text: `${SECRET}\n    at resume token, object to insert too large` };
const change = { $set: row };
const rows = (db) => db.collection("rows");
const thrice = (call) => Promise.allSettled([0, 1, 2].map(call)).then(rejectWithAll);
const migrations = (head = "") =>
  folderWith({ "1.cjs": `${head} exports.up = (db) => db.insert("rows", ${JSON.stringify(row)});` });

function rejectWithAll(results) {
  throw results.map(({ reason }) => reason);
}

/** Each with the command that it is refused at. */
const WRITES: Record<string, [string, (db) => PromiseLike<unknown>]> = {
  insert: ["insert", (db) => rows(db).insert({ ...row })],
  "an insert of many": ["insert", (db) => rows(db).insert([{ _id: SECRET }, { ...row }], { ordered: false })],
  "a batch of inserts": ["insert", (db) => thrice(() => rows(db).insert({ ...row }))],
  bulk: ["insert", (db) => rows(db).bulk([{ insertOne: { document: { _id: SECRET } } }])],
  update: ["update", (db) => rows(db).update(row, change)],
  updateAll: ["update", (db) => rows(db).updateAll(row, change)],
  modify: ["findAndModify", (db) => rows(db).modify(row, change)],
  "a model's modify": ["findAndModify", () => Model.define("rows", { text: String }).modify(row, change)],
  remove: ["delete", (db) => rows(db).remove(row)],
  index: ["createIndexes", (db) => rows(db).index("text", { partialFilterExpression: row })],
  command: ["insert", (db) => db.command({ insert: "rows", documents: [row] })],
  "a pin": ["insert", (db) => db.pin(() => rows(db).insert({ ...row }))],
  "a transaction": ["insert", (db) => db.transaction(() => rows(db).insert([{ _id: SECRET }, { ...row }]))],
};

const READS: typeof WRITES = {
  all: ["find", (db) => rows(db).where(row).all()],
  "a batch of reads": ["find", (db) => thrice((place) => rows(db).byId(SECRET + place))],
  count: ["aggregate", (db) => rows(db).count(row)],
  // Behind a router it is a pipeline.
  distinct: ["(distinct|aggregate)", (db) => rows(db).where(row).distinct("text")],
  explain: ["find", (db) => rows(db).where(row).explain()],
  "a cursor": ["find", (db) => rows(db).where(row).cursor().next()],
  "a feed": ["aggregate", (db) => rows(db).where(row).watch()],
};

const UPKEEP: typeof WRITES = {
  sync: ["listCollections", (db) => db.sync([Model.define("synced", { text: String })])],
  migrate: ["find", (db) => db.migrate({ folder: migrations() })],
};

const ROUTES = Object.entries({ ...WRITES, ...READS, ...UPKEEP });

async function assertRefused(call: PromiseLike<unknown>, code: number, message: RegExp, route = "") {
  for (const error of [await failureOf(call)].flat()) {
    assert.ok(error instanceof MongoServerError, `${route}: ${error}`);
    assert.deepEqual([route, error.code, error.outcome], [route, code, undefined]);
    assert.match(error.message, message, `${route}: ${error.message}`);
    assert.ok(error.stack.includes(error.message), route);
    assertDiscreet(error);
  }
}

for (const kind of ["replica set", "cluster"] as const) {
  describe(`a refusal by a ${kind} names its cause and its fix, and quotes no value`, () => {
    const test = useSecured(kind);

    it("on every route, for a login that lacks the privilege", async () => {
      const db = await test.logIn({});
      for (const [route, [command, call]] of ROUTES) {
        const message = `^The login of "app" is not authorized on ${test.name} to run ${command}\\b.*\\. Grant it `;
        await assertRefused(call(db), 13, new RegExp(message), route);
      }
    });

    it("for a read-only login's saves, alone and in a batch", async () => {
      await test.native.collection("rows").insertMany([{}, {}, {}]);
      await test.logIn("read");
      const loaded = await Model.define("rows", { text: String }).all();
      const message = /to run update on "rows". Grant it "update"/;
      await assertRefused(loaded[0].update(row), 13, message);
      await assertRefused(
        thrice((place) => loaded[place].update(row)),
        13,
        message,
      );
    });

    it("for a counter that cannot follow its row, which stays written", async () => {
      await test.logIn({ comments: ["find", "insert"] });
      const Comment = Model.define("comments", { post_id: String });
      Comment.counterCache(Model.define("posts", { _id: String }), { key: "post_id" });
      const error = await failureOf(Comment.create({ post_id: SECRET }));
      assert.deepEqual([error.code, error.outcome], [13, "unknown"]);
      assert.match(error.message, /to run update on "posts". Grant it "update"/);
      assertDiscreet(error);
      assert.equal(await Comment.count(), 1);
    });

    it("in a migration, and in its record", async () => {
      const bookkeeping = ["find", "insert", "update", "remove"];
      const db = await test.logIn({ _migrations: bookkeeping, "_migrations.lock": bookkeeping });
      for (const head of ["exports.transaction = true;", ""]) {
        const error = await failureOf(db.migrate({ folder: migrations(head) }));
        assert.match(error.message, /to run insert on "rows". Grant it "insert"/);
        assertDiscreet(error);
      }
      assertDiscreet(await test.native.collection("_migrations").findOne({ state: "failed" }));
    });

    it("on every route, for a configuration with no login", async () => {
      const db = test.configure();
      for (const [route, [, call]] of ROUTES)
        await assertRefused(call(db), 13, /requires authentication, and "app" has no login. Set its user/, route);
    });

    it("for a cursor whose login has lost its privilege", async () => {
      await test.native.collection("rows").insertMany([1, 2, 3, 4, 5].map(() => ({ ...row })));
      const cursor = rows(await test.logIn("read"))
        .where(row)
        .options({ batchSize: 1 })
        .cursor();
      await cursor.next();
      await test.native.command({ updateUser: test.name, roles: [] });
      const readOn = async () => (await cursor.next()) && readOn();
      await assertRefused(readOn(), 13, /has lost a privilege.*Grant it "find" again/);
    });

    it("for a user that is dropped before a commit, and the fix works", async () => {
      const db = await test.logIn("readWrite", { driver: { maxPoolSize: 1 } });
      const message = /the user is dropped. Create the user again and call disconnect\(\)/;
      const dropping = async () => {
        await db.insert("rows", { ...row });
        await test.native.command({ dropUser: test.name });
      };
      await assertRefused(db.transaction(dropping), 13, message);
      await assertRefused(db.count("others", row), 13, message);
      await test.native.command({ createUser: test.name, pwd: PASSWORD, roles: ["readWrite"] });
      await disconnect();
      assert.equal(await db.count("others"), 0);
    });

    describe("after a change of password", () => {
      const advice = /Authentication failed.*Check the user and password/;

      /** The driver checks the server again after each refused login, and by default no sooner than in 500 ms. */
      const QUICK = { minHeartbeatFrequencyMS: 10, heartbeatFrequencyMS: 50 };
      const changePassword = () => test.native.command({ updateUser: test.name, pwd: "another" });

      it("on every route", async () => {
        const db = await test.logIn("readWrite", { driver: { ...QUICK, maxIdleTimeMS: 1 } });
        await db.count("rows");
        await changePassword();
        await until("the last socket has idled out", () => db.count("rows").then(() => false, Boolean));
        for (const [route, [, call]] of ROUTES) await assertRefused(call(db), 18, advice, route);
      });

      it("while other writes go through on a socket from before", async () => {
        const db = await test.logIn("readWrite", { driver: QUICK, batch: false });
        await db.insert("rows", {});
        await changePassword();
        const inserts = [0, 1, 2, 3, 4, 5].map((place) => db.insert("rows", [{ _id: SECRET + place }, { ...row }]));
        const errors = (await Promise.allSettled(inserts)).flatMap((end) =>
          end.status === "rejected" ? [end.reason] : [],
        );
        assert.ok(errors.some(({ code }) => code === 18));
        for (const error of errors) {
          assert.match(error.message, advice);
          assertDiscreet(error);
          // Behind a router, the client cannot tell a first try from the repeat of a write that lost its shard.
          if (kind === "replica set") assert.equal(error.outcome, undefined);
        }
        assert.equal(await test.native.collection("rows").countDocuments(row), inserts.length - errors.length);
      });
    });
  });
}
