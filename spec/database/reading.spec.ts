import assert from "node:assert/strict";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { ids, POSTS, range, rejectsQuery, seed, sent, throwsQuery } from "./helpers";

describe("reading a scope", () => {
  const test = useDatabase();

  it("gives one row, or null", async () => {
    const posts = await seed(test);
    const { result, command } = await sent(test, () => posts.desc("rank").skip(1).one());
    assert.deepEqual(result, POSTS[4]);
    assert.deepEqual([command.limit, command.singleBatch], [1, true]);
    for (const call of ["one", "first", "last"]) assert.equal(await posts.where({ rank: 0 })[call](), null);
  });

  it("gives all rows in one round trip", async () => {
    const posts = await seed(
      test,
      range(500).map((_id) => ({ _id })),
    );
    assert.deepEqual(ids((await sent(test, () => posts.all())).result), range(500));
  });

  it("goes by _id for first and last where there is no sort", async () => {
    const posts = await seed(test);
    const { result, command } = await sent(test, () => posts.last());
    assert.deepEqual([result, command.sort, command.limit], [POSTS[4], { _id: -1 }, 1]);
    assert.deepEqual(await posts.first(), POSTS[0]);
    const window = posts.skip(1).limit(3);
    assert.deepEqual(await window.map("_id"), [5, 1, 4]);
    assert.deepEqual(ids([await window.first(), await window.last()]), [1, 5]);
  });

  it("goes by the sort for first and last, within skip and limit", async () => {
    const ranked = (await seed(test)).asc("rank");
    const { result, command } = await sent(test, () => ranked.last());
    assert.deepEqual([result, command.sort], [POSTS[2], { rank: -1 }]);
    assert.equal((await ranked.skip(1).first()).rank, 20);
    assert.equal((await ranked.skip(1).limit(2).last()).rank, 30);
    assert.equal((await ranked.limit(99).last()).rank, 50);
    assert.equal(await ranked.skip(5).last(), null);
  });

  it("gives the last row of all when the sort key holds arrays", async () => {
    const posts = await seed(test, [
      { _id: 1, n: [1, 9] },
      { _id: 2, n: [5] },
      { _id: 3, n: 4 },
    ]);
    for (const scope of [posts.asc("n"), posts.desc("n"), posts.asc("n").fields()])
      assert.deepEqual(await scope.last(), (await scope.all()).at(-1));
  });

  it("counts, and finds distinct values, within skip and limit", async () => {
    const posts = await seed(test);
    const ranked = posts.asc("rank");
    assert.deepEqual([await posts.count(), await ranked.skip(3).count(), await ranked.limit(2).count()], [5, 2, 2]);
    assert.deepEqual([await ranked.skip(4).exists(), await ranked.skip(5).exists()], [true, false]);
    assert.deepEqual(await posts.distinct("tags"), ["a", "b", "c"]);
    assert.deepEqual(await posts.distinct("meta.lang", { author: "ada" }), ["en", "fr"]);
    assert.deepEqual(await ranked.limit(2).distinct("author"), ["bob", "cyd"]);
    assert.deepEqual(await ranked.skip(9).distinct("author"), []);
  });

  it("honours a window that is too large for one command", async () => {
    const posts = await seed(
      test,
      range(10_050).map((_id) => ({ _id, kind: _id > 10_040 ? "late" : _id % 2 })),
    );
    const window = posts.skip(1).limit(10_044);
    assert.deepEqual((await window.distinct("kind")).sort(), [0, 1, "late"]);
    assert.deepEqual(ids([await window.first(), await window.last()]), [2, 10_045]);
    assert.equal((await window.updateAll({ $set: { seen: true } })).modified, 10_044);
    assert.equal(await window.remove({ all: true }), 10_044);
  });

  it("has no rows after limit(0), and asks the server for none", async () => {
    const none = (await seed(test)).where({ author: "ada" }).limit(0);
    const commands = await test.commands(async () => {
      for (const call of ["one", "first", "last", "next"]) assert.equal(await none[call](), null);
      for (const rows of [none.all(), none.map("_id"), none.distinct("rank")]) assert.deepEqual(await rows, []);
      assert.deepEqual([await none.count(), await none.exists(), await none.remove()], [0, false, 0]);
      assert.deepEqual(await none.updateAll({ $set: { a: 1 } }), { matched: 0, modified: 0, upsertedId: null });
      assert.equal(await none.modify({ $set: { a: 1 } }), null);
    });
    assert.deepEqual(commands, []);
    assert.deepEqual(await none.aggregate([]), []);
    assert.equal((await none.explain()).executionStats.nReturned, 0);
  });

  it("reads a collection that does not exist as empty", async () => {
    const none = connect().collection("none");
    assert.deepEqual([await none.all(), await none.count(), await none.last()], [[], 0, null]);
  });

  it("explains its plan", async () => {
    const scope = (await seed(test)).where({ author: "ada" }).limit(2);
    assert.equal((await scope.explain()).executionStats.nReturned, 2);
    const planOnly = await scope.explain("queryPlanner");
    assert.deepEqual(
      [planOnly.queryPlanner.parsedQuery, planOnly.executionStats],
      [{ author: { $eq: "ada" } }, undefined],
    );
    await rejectsQuery(scope.explain("all"), /"verbosity" must be one of/);
  });

  it("refuses a filter where a call takes none, since ignoring it would widen the call", async () => {
    const scope = connect().find("posts");
    for (const call of ["one", "first", "last", "all", "count", "exists"])
      await rejectsQuery(scope[call]({ a: 1 }), new RegExp(`where\\(filter\\)\\.${call}\\(\\)`));
    for (const [call, first] of [
      ["distinct", "a"],
      ["map", "a"],
      ["byId", 1],
      ["paginate", {}],
      ["scroll", {}],
      ["aggregate", []],
    ])
      await rejectsQuery(scope[call](first, { a: 1 }), /Too many/);
    for (const call of ["cursor", "stream"]) throwsQuery(() => scope[call]({ a: 1 }), /Too many/);
  });

  it("works with filters that a pipeline refuses", async () => {
    const point = (x) => ({ type: "Point", coordinates: [x, 0] });
    const places = await seed(
      test,
      range(4).map((_id) => ({ _id, at: point(5 - _id) })),
    );
    await places.index({ at: "2dsphere" });
    const near = places.where({ at: { $near: { $geometry: point(0), $maxDistance: 400_000 } } });
    assert.deepEqual([await near.count(), await near.skip(1).count(), await near.exists()], [3, 2, true]);
    assert.deepEqual(ids([await near.first(), await near.last()]), [4, 2]);
    assert.deepEqual(await near.fields().aggregate([]), [{ _id: 4 }, { _id: 3 }, { _id: 2 }]);
    const { items, total } = await near.paginate({ perPage: 2 });
    assert.deepEqual([ids(items), total], [[4, 3], 3]);
    assert.equal(await places.count({ $where: "this._id > 1" }), 3);
    assert.equal(await near.limit(1).remove(), 1);
    assert.deepEqual(await near.distinct("_id"), [2, 3]);
  });
});

describe("a database handle", () => {
  const test = useDatabase();

  it("has a collection's calls, with the name first", async () => {
    const db = connect();
    assert.equal(db.name, test.name);
    assert.deepEqual(await db.insert("posts", [{ _id: 1, n: 1 }]), [{ _id: 1, n: 1 }]);
    assert.equal((await db.update("posts", 1, { $inc: { n: 1 } })).modified, 1);
    assert.equal((await db.upsert("posts", 2, { n: 5 })).upsertedId, 2);
    await db.save("posts", { _id: 3, n: 5 });
    assert.deepEqual(await db.distinct("posts", "n"), [2, 5]);
    assert.equal(await db.count("posts", { n: 5 }), 2);
    assert.equal(await db.remove("posts", { n: 5 }), 2);
    assert.deepEqual(await db.find("posts").all(), [{ _id: 1, n: 2 }]);
    assert.deepEqual(await db.insert([]), []);
  });

  it("refuses a target that names no collection", async () => {
    const db = connect();
    for (const name of ["", "a$b", "a\0", ".a", "a..b"]) throwsQuery(() => db.collection(name), /collection's name/);
    throwsQuery(() => db.find(undefined), /A target is/);
    throwsQuery(() => db.collection(class Order {}), /class Order/);
    await rejectsQuery(db.insert({ title: "x" }), /A target is/);
  });

  it("runs a command, and lends the driver's database", async () => {
    await seed(test);
    assert.equal((await connect().command({ count: "posts", query: { author: "ada" } })).n, 3);
    assert.equal(await connect().driver((db) => db.collection("posts").countDocuments()), 5);
    await rejectsQuery(connect().command("ping"), /plain object/);
    await rejectsQuery(connect().driver(), /takes a function/);
  });
});
