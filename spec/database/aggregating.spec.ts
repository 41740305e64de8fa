import assert from "node:assert/strict";
import { connect, TransactionError } from "../../lib";
import { useDatabase } from "../support";
import { ids, rejectsQuery, seed, sent, stored, throwsQuery } from "./helpers";

declare function emit(key, value);

describe("aggregate", () => {
  const test = useDatabase();
  const total = { $group: { _id: null, rank: { $sum: "$rank" } } };

  it("runs after the scope's own stages", async () => {
    const scope = (await seed(test)).where({ author: "ada" }).desc("rank").skip(1).limit(5).fields("rank");
    const { result, command } = await sent(test, () => scope.aggregate([total]));
    assert.deepEqual(result, [{ _id: null, rank: 70 }]);
    assert.deepEqual(command.pipeline, [
      { $match: { author: "ada" } },
      { $sort: { rank: -1 } },
      { $skip: 1 },
      { $limit: 5 },
      { $project: { _id: 1, rank: 1 } },
      total,
    ]);
  });

  it("adds no stage for a whole collection, so any may come first", async () => {
    const posts = await seed(test);
    assert.equal((await posts.aggregate([{ $collStats: { count: {} } }]))[0].count, 5);
  });

  it("gives the scope's filter to a $geoNear or $text that must come first", async () => {
    const rows = [1, 2, 3].map((_id) => ({
      _id,
      at: [4 - _id, 0],
      open: _id > 1,
      text: _id < 3 ? "cheese curds" : "gravy",
    }));
    const places = await seed(test, rows);
    await places.index({ at: "2d" });
    await places.index({ text: "text" });
    const open = places.where({ open: true });
    assert.deepEqual(ids(await open.aggregate([{ $geoNear: { near: [0, 0], distanceField: "far" } }])), [3, 2]);
    assert.deepEqual(ids(await open.aggregate([{ $match: { $text: { $search: "cheese" } } }])), [2]);
  });

  it("writes with $merge", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.aggregate([total, { $set: { _id: "all" } }, { $merge: "totals" }]), []);
    assert.deepEqual(await stored(test, "totals"), [{ _id: "all", rank: 150 }]);
  });

  it("gives a cursor as pipeline", async () => {
    const scope = (await seed(test)).asc("rank").options({ batchSize: 2 });
    const cursor = scope.pipeline([{ $project: { _id: "$rank" } }]);
    assert.deepEqual(await cursor.next(), { _id: 10 });
    const rest = [];
    for await (const row of cursor) rest.push(row._id);
    assert.deepEqual(rest, [20, 30, 40, 50]);
  });

  it("refuses what is no pipeline, and an undefined inside one", async () => {
    const posts = connect().collection("posts");
    await rejectsQuery(posts.aggregate(total), /array of stages/);
    await rejectsQuery(posts.aggregate([{ $match: { owner: undefined } }]), /"0\.\$match\.owner" is undefined/);
    throwsQuery(() => posts.pipeline([null]), /array of stages/);
  });
});

describe("mapReduce", () => {
  const test = useDatabase({ replicaSet: true });
  const sum = (key, values) => values.reduce((left, right) => left + right);
  const byId = (rows) => rows.sort((left, right) => left._id.localeCompare(right._id));
  function rankByAuthor() {
    emit(this.author, this.rank);
  }

  it("runs on the scope's rows, inline", async () => {
    const posts = await seed(test);
    const scope = posts
      .where({ rank: { $gt: 10 } })
      .asc("rank")
      .limit(3);
    const wanted = [
      { _id: "ada", value: 70 },
      { _id: "cyd", value: 20 },
    ];
    assert.deepEqual(byId(await scope.mapReduce(rankByAuthor, sum)), wanted);
    assert.deepEqual(byId(await scope.options({ hint: "_id_" }).mapReduce(rankByAuthor, sum)), wanted);
    assert.deepEqual(await scope.limit(0).mapReduce(rankByAuthor, sum), []);
  });

  it("takes a reduce that is written with the function keyword", async () => {
    const result = await (await seed(test)).where({ author: "ada" }).mapReduce(rankByAuthor, function (key, values) {
      return Math.max(...values);
    });
    assert.deepEqual(result, [{ _id: "ada", value: 50 }]);
  });

  it("refuses text, a map with no this, and what the command cannot honour", async () => {
    const posts = connect().collection("posts");
    await rejectsQuery(posts.mapReduce("function () {}", sum), /takes a function/);
    await rejectsQuery(
      posts.mapReduce(() => emit(1, 1), sum),
      /write it as function/,
    );
    for (const scope of [posts.skip(1), posts.fields("a"), posts.omit("a")])
      await rejectsQuery(scope.mapReduce(rankByAuthor, sum), /Use aggregate/);
    await assert.rejects(
      connect().transaction(() => posts.mapReduce(rankByAuthor, sum)),
      TransactionError,
    );
  });
});
