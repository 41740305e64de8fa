import assert from "node:assert/strict";
import { connect, QueryError } from "../../lib";
import { runScript, useDatabase } from "../support";
import { calledBack, POSTS, seed, stored } from "./helpers";

declare function emit(key, value);

const ADA = { author: "ada" };
const BUMP = { $inc: { rank: 1 } };
const add = (sum, post) => sum + post.rank;
function countRows() {
  emit(1, 1);
}

const WITHOUT_SELECTOR = [
  ["first"],
  ["last"],
  ["byId", 3],
  ["map", "rank"],
  ["map", (post) => post._id],
  ["filter", "tags.1"],
  ["filter", (post) => post.rank > 30],
  ["reduce", add],
  ["reduce", 5, add],
  ["reduce", add, 5],
  ["paginate"],
  ["paginate", { perPage: 2 }],
  ["scroll"],
  ["scroll", { size: 2 }],
  ["aggregate", [{ $count: "n" }]],
  ["mapReduce", countRows, (key, values) => values.length],
  ["one"],
  ["all"],
  ["count"],
  ["exists"],
  ["distinct", "rank"],
  ["each", (post) => post],
  ["insert", { _id: 6 }],
  ["insert", [{ _id: 6 }], { ordered: false }],
  ["insert", []],
  ["save", { _id: 1, rank: 0 }],
  ["bulk", [{ deleteOne: { filter: { _id: 1 } } }]],
  ["bulk", []],
];
const WRITES = [
  ["update", BUMP],
  ["update", BUMP, { multi: true }],
  ["updateAll", BUMP],
  ["update_all", BUMP],
  ["upsert", BUMP],
  ["replace", { rank: 0 }],
  ["modify", BUMP],
  ["modify", BUMP, { returning: "before" }],
  ["remove"],
  ["remove", { multi: false }],
];
const selecting = (calls, ...first) => calls.map(([name, ...args]) => [name, ...first, ...args]);
const READS = [["one"], ["all"], ["count"], ["exists"], ["each", (post) => post]];

const CALLS = {
  scope: [(db) => db.find("posts", ADA), [...WITHOUT_SELECTOR, ...WRITES, ["next"], ["rewind"], ["close"]]],
  cursor: [(db) => db.find("posts", ADA).cursor(), [["next"], ["rewind"], ["close"]]],
  collection: [
    (db) => db.collection("posts"),
    [
      ...WITHOUT_SELECTOR,
      ...selecting([...WRITES, ...READS], ADA),
      ...selecting(READS, ADA, { skip: 1 }),
      ["distinct", "rank", ADA],
      ["index", "rank"],
      ["index", { _id: 1, rank: 1 }, { name: "both" }],
    ],
  ],
  database: [
    (db) => db,
    [
      ...selecting(
        [["count"], ["count", ADA], ["distinct", "rank"], ["distinct", "rank", ADA], ["insert", { _id: 6 }]],
        "posts",
      ),
      ...selecting([["update", BUMP], ["upsert", BUMP], ["remove"], ["remove", { multi: false }]], "posts", ADA),
      ["save", "posts", { _id: 1 }],
      ["command", { count: "posts" }],
      ["driver", (db) => db.databaseName],
    ],
  ],
};

describe("callbacks", () => {
  const test = useDatabase();

  /** What a call gives and leaves behind, from the same rows each time. */
  async function outcome(call) {
    await test.native.collection("posts").deleteMany({});
    await seed(test);
    return [await call(), await stored(test)];
  }

  for (const [kind, [reach, calls]] of Object.entries(CALLS)) {
    it(`give what the promise does, for every call of a ${kind}`, async () => {
      const db = connect();
      for (const [name, ...args] of calls) {
        const promised = await outcome(() => reach(db)[name](...args));
        const called = await outcome(async () => {
          const { error, result, db: handle } = await calledBack((done) => reach(db)[name](...args, done));
          assert.deepEqual([error, handle === db], [null, true], name);
          return result;
        });
        assert.deepEqual(called, promised, name);
      }
    });
  }

  it("get a plan from explain", async () => {
    const posts = await seed(test);
    assert.equal((await calledBack((done) => posts.explain(done))).result.executionStats.nReturned, 5);
  });

  it("get a document or null from find for an id, and else an array", async () => {
    const posts = await seed(test);
    const options = { order: [["rank", -1]], limit: 2, fields: [] };
    const cases = [
      [[2], POSTS[1]],
      [[9], null],
      [[[2]], [POSTS[1]]],
      [[{ _id: 9 }], []],
      [
        [ADA, options],
        [{ _id: 3 }, { _id: 5 }],
      ],
    ];
    for (const [args, wanted] of cases) {
      assert.deepEqual((await calledBack((done) => posts.find(...args, done))).result, wanted);
      assert.deepEqual((await calledBack((done) => connect().find("posts", ...args, done))).result, wanted);
    }
    assert.equal((await calledBack((done) => posts.find(done))).result.length, 5);
  });

  it("get a bad argument or a server's refusal as their error, never as a throw", async () => {
    const db = connect();
    const posts = db.collection("posts");
    const calls = [
      (done) => posts.find({ a: undefined }, done),
      (done) => db.find("", done),
      (done) => db.count(5, done),
      (done) => posts.remove(done),
      (done) => posts.update(BUMP, done),
      (done) => posts.insert(5, done),
      (done) => posts.paginate({ page: 0 }, done),
      (done) => posts.map(5, done),
    ];
    for (const call of calls) {
      const { error, result, db: handle } = await calledBack(call);
      assert.ok(error instanceof QueryError, error);
      assert.deepEqual([result, handle === db], [undefined, true]);
    }
    assert.equal((await calledBack((done) => posts.all({ $bad: 1 }, done))).error.name, "MongoServerError");
  });

  it("are not fed what they throw, and a failure that nobody awaits is not lost", async () => {
    await seed(test);
    const source = `
      import { once } from "node:events";
      import { connect, disconnect } from "poutine";
      const posts = connect().collection("posts");
      let calls = 0;
      const fail = (error, result) => { calls++; throw new Error("mine"); };
      for (const start of [() => posts.count(fail), () => posts.all({ $bad: 1 }, fail), () => posts.each(fail)]) {
        start();
        const [error, origin] = await once(process, "uncaughtException");
        console.log(error.message, origin);
      }
      posts.insert({ _id: 1 });
      console.log((await once(process, "unhandledRejection"))[0].code);
      await disconnect();
      console.log(String(calls));`;
    const run = await runScript(source, { env: { MONGODB_URI: test.uri } });
    assert.deepEqual(
      [run.code, run.stdout],
      [0, `${"mine uncaughtException\n".repeat(3)}DUPLICATE_KEY\n3\n`],
      run.stderr,
    );
  });
});
