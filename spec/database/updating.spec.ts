import assert from "node:assert/strict";
import { connect, ObjectId } from "../../lib";
import { until, useDatabase } from "../support";
import { ids, POSTS, range, rejectsQuery, seed, sent, stored } from "./helpers";

const HEX = "65a1b2c3d4e5f60718293a4b";
const MARK = { $set: { marked: true } };
const result = (matched, modified, upsertedId = null) => ({ matched, modified, upsertedId });
const marked = async (test) => ids((await stored(test)).filter((row) => row.marked));

describe("update", () => {
  const test = useDatabase();

  it("changes one row, unless it is told to change all", async () => {
    const posts = await seed(test);
    const ada = posts.where({ author: "ada" });
    assert.deepEqual(await ada.update(MARK), result(1, 1));
    assert.deepEqual(await ada.update(MARK, { multi: true }), result(3, 2));
    assert.deepEqual(await ada.updateAll(MARK), result(3, 0));
    assert.deepEqual(await posts.update_all([1, 2], MARK), result(2, 1));
    assert.deepEqual(await posts.update(99, MARK), result(0, 0));
    assert.deepEqual(await marked(test), [1, 2, 3, 5]);
  });

  it("takes a pipeline, and arrayFilters", async () => {
    const posts = await seed(test);
    await posts.update(1, [{ $set: { rank: { $add: ["$rank", "$meta.words"] } } }]);
    await posts.update(1, { $set: { "tags.$[tag]": "z" } }, { arrayFilters: [{ tag: "b" }] });
    assert.deepEqual((await stored(test))[0], { ...POSTS[0], rank: 130, tags: ["a", "z"] });
  });

  it("replaces the row with a plain document, as replace does", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.update(1, { title: "a" }), result(1, 1));
    assert.deepEqual(await posts.where(2).replace({ title: "b" }), result(1, 1));
    assert.deepEqual(await posts.replace(9, { title: "c" }), result(0, 0));
    assert.deepEqual((await stored(test)).slice(0, 2), [
      { _id: 1, title: "a" },
      { _id: 2, title: "b" },
    ]);
  });

  it("leaves an undefined out of $set, and does not change what it was given", async () => {
    const posts = await seed(test);
    const change = Object.freeze({ $set: Object.freeze({ author: undefined, rank: 1 }) });
    await posts.update(1, change);
    assert.deepEqual(await posts.update(1, { $set: { author: undefined } }), result(1, 0));
    assert.deepEqual((await stored(test))[0], { ...POSTS[0], rank: 1 });
  });

  it("refuses a change that would lose data, or that it cannot read", async () => {
    const posts = await seed(test);
    const refused = [
      [posts.update(1, {}), /empty replacement/],
      [posts.update(1, { title: undefined }), /empty replacement/],
      [posts.update(1, []), /must be an object/],
      [posts.update(1, null), /must be an object/],
      [posts.update(1, [5]), /array of stages/],
      [posts.updateAll({}, { title: "a" }), /\$set/],
      [posts.update({}, { title: "a" }, { multi: true }), /\$set/],
      [posts.update(1, { $inc: { rank: 1 }, title: "a" }), /mixes operators with the field "title"/],
      [posts.update(1, { title: "a", $inc: { rank: 1 } }), /cannot hold the operator \$inc/],
      [posts.replace(1, MARK), /cannot hold the operator \$set/],
      [posts.update(1, { $set: "a" }), /\$set takes a plain object/],
      [posts.update(1, { $inc: { rank: undefined } }), /"rank" is undefined in \$inc/],
      [posts.update(1, { $pull: { tags: { name: undefined } } }), /"tags\.name" is undefined/],
      [posts.update(1, { title: "a" }, { arrayFilters: [{ a: 1 }] }), /arrayFilters go with/],
      [posts.update(1, MARK, { arrayFilters: [{ a: undefined }] }), /"0\.a" is undefined/],
      [posts.update(1, MARK, { upsret: true }), /"upsret".*"upsert"/],
      [posts.updateAll({}, MARK, { multi: false }), /no option "multi"/],
      [posts.update(MARK), /selector first/],
      [posts.where(1).update({ author: "ada" }, MARK), /no option "\$set"/],
    ];
    await Promise.all(refused.map(([call, pattern]) => rejectsQuery(call, pattern)));
    assert.deepEqual(await stored(test), POSTS);
  });

  it("honours the sort, skip and limit", async () => {
    const posts = await seed(test);
    assert.deepEqual(await posts.desc("rank").limit(0).updateAll(MARK), result(0, 0));
    assert.deepEqual(await posts.desc("rank").skip(5).update(MARK), result(0, 0));
    await posts.asc("rank").update(MARK);
    assert.deepEqual(await marked(test), [2]);
    assert.deepEqual(await posts.desc("rank").skip(1).limit(2).updateAll(MARK), result(2, 2));
    assert.deepEqual(await marked(test), [1, 2, 5]);
  });

  it("checks the filter again when it writes the rows that it chose", async () => {
    const posts = await seed(test);
    const commands = await test.commands(() =>
      posts
        .where({ tags: "a" })
        .desc("rank")
        .limit(1)
        .updateAll({ $set: { "tags.$": "z" } }),
    );
    assert.deepEqual(commands.at(-1).command.q, { tags: "a", rank: 40, _id: { $in: [5] } });
    assert.deepEqual((await stored(test))[4].tags, ["z"]);
  });

  it("changes each row of a large window once, though the change moves it", async () => {
    const posts = await seed(
      test,
      range(10_050).map((n) => ({ _id: n, n })),
    );
    await posts.index("n");
    assert.deepEqual(
      await posts
        .asc("n")
        .skip(10)
        .updateAll({ $inc: { n: 20_000 } }),
      result(10_040, 10_040),
    );
    assert.equal(await posts.count({ $expr: { $eq: ["$n", { $add: ["$_id", 20_000] }] } }), 10_040);
  });

  it("writes only the chosen row when a collation makes ids equal", async () => {
    const posts = await seed(test, [
      { _id: "a", n: 1 },
      { _id: "A", n: 2 },
    ]);
    await posts
      .options({ collation: { locale: "en", strength: 2 } })
      .desc("n")
      .limit(1)
      .updateAll(MARK);
    assert.deepEqual(await marked(test), ["A"]);
  });

  it("is sent once without an acknowledgement, and counts nothing", async () => {
    test.configure({ driver: { maxPoolSize: 1 } });
    const posts = await seed(test, [{ _id: 1, n: 0 }]);
    const options = { writeConcern: { w: 0 } };
    assert.deepEqual(await posts.asc("n").upsert({ $inc: { n: 1 } }, options), result(0, 0));
    assert.equal(await posts.remove(9, options), 0);
    await posts.insert({ _id: 2 }, options);
    await until("the last write arrived", async () => (await stored(test)).length === 2);
    assert.deepEqual(await stored(test), [{ _id: 1, n: 1 }, { _id: 2 }]);
  });
});

describe("upsert", () => {
  const test = useDatabase();

  it("makes one row, however often a replacement is repeated", async () => {
    const mine = connect().collection("posts").where({ org: 1 });
    const { upsertedId } = await mine.upsert({ v: 2 });
    assert.equal((await mine.upsert({ v: 2 })).matched, 1);
    assert.deepEqual(await mine.asc("v").upsert({ v: 3 }), result(1, 1));
    assert.deepEqual(await stored(test), [{ _id: upsertedId, org: 1, v: 3 }]);
  });

  it("gives a new row the scope's equalities and nothing else, and lets its own values win", async () => {
    const scope = connect()
      .collection("posts")
      .where({ _id: 1, "a.b": 1, c: { $eq: 2 }, d: { $in: [3] }, e: { $gt: 4 }, f: /x/, own: 1 })
      .whereEqual({ g: [5] });
    await scope.upsert({ own: 2, a: { z: 0 } });
    assert.deepEqual(await stored(test), [{ _id: 1, own: 2, a: { z: 0, b: 1 }, c: 2, d: 3, g: [5] }]);
  });

  it("accepts the same equality twice, however it is spelt", async () => {
    const posts = connect().collection("posts");
    await posts
      .where({ _id: 1, org: 1 })
      .where({ org: 1 })
      .where({ org: { $eq: 1 } })
      .where([1])
      .upsert(MARK);
    assert.deepEqual(await stored(test), [{ _id: 1, org: 1, marked: true }]);
  });

  for (const [kind, change] of [
    ["operators", MARK],
    ["a replacement", { marked: true }],
    ["a pipeline", [MARK]],
  ]) {
    it(`makes one row under the ObjectId for a hex id, with ${kind}`, async () => {
      const posts = connect().collection("posts");
      assert.deepEqual(await posts.upsert(HEX, change), result(0, 0, new ObjectId(HEX)));
      assert.equal((await posts.upsert(HEX, change)).matched, 1);
      assert.deepEqual(await stored(test), [{ _id: new ObjectId(HEX), marked: true }]);
    });

    it(`updates the row whose id is that hex string, with ${kind}`, async () => {
      const posts = await seed(test, [{ _id: HEX }]);
      assert.deepEqual(await posts.upsert(HEX, change), result(1, 1));
      assert.deepEqual(await stored(test), [{ _id: HEX, marked: true }]);
    });
  }

  it("is an option of update, updateAll and replace, with a sort too", async () => {
    const posts = connect().collection("posts");
    await posts.update(1, MARK, { upsert: true });
    await posts.where(2).limit(3).updateAll(MARK, { upsert: true });
    await posts.where(3).desc("rank").replace({ marked: true }, { upsert: true });
    assert.deepEqual(await marked(test), [1, 2, 3]);
  });

  it("is refused after skip or limit(0), where it would make a row each time", async () => {
    const posts = connect().collection("posts");
    await rejectsQuery(posts.skip(1).upsert(MARK), /after skip/);
    await rejectsQuery(posts.limit(0).modify(MARK, { upsert: true }), /limit\(0\)/);
  });
});

describe("modify", () => {
  const test = useDatabase();

  it("changes the first row by the sort in one command, and gives its fields", async () => {
    const best = (await seed(test)).desc("rank").fields("rank");
    const { result, name } = await sent(test, () => best.modify({ $inc: { rank: 1 } }));
    assert.deepEqual([result, name], [{ _id: 3, rank: 51 }, "findAndModify"]);
    assert.deepEqual(await best.modify({ $inc: { rank: 1 } }, { returning: "before" }), { _id: 3, rank: 51 });
    assert.deepEqual(await best.skip(1).modify({ rank: 0 }), { _id: 5, rank: 0 });
  });

  it("gives null where there is no row, and can upsert", async () => {
    const posts = connect().collection("posts");
    assert.equal(await posts.modify(1, MARK), null);
    assert.equal(await posts.modify(1, MARK, { upsert: true, returning: "before" }), null);
    assert.equal(await posts.limit(0).modify({ $set: { marked: false } }), null);
    assert.deepEqual(await posts.modify({ _id: 2, org: 1 }, { v: 1 }, { upsert: true }), { _id: 2, org: 1, v: 1 });
    assert.deepEqual(await marked(test), [1]);
    await rejectsQuery(posts.modify(1, MARK, { returning: "new" }), /"before", "after"/);
  });

  it("gives each of many racing callers another row", async () => {
    const jobs = await seed(
      test,
      range(20).map((_id) => ({ _id, open: true })),
    );
    const take = () =>
      jobs
        .where({ open: true })
        .asc("_id")
        .modify({ $set: { open: false } });
    const taken = (await Promise.all(range(25).map(take))).filter(Boolean);
    assert.deepEqual(
      ids(taken).sort((a, b) => a - b),
      range(20),
    );
  });

  it("refuses to go unacknowledged, since it could not give the row", async () => {
    const posts = await seed(test);
    await rejectsQuery(posts.modify(1, MARK, { writeConcern: { w: 0 } }), /w: 0.*update/);
    assert.deepEqual(await marked(test), []);
  });

  it("gives the row where the configuration's writes go unacknowledged", async () => {
    test.configure({ driver: { w: 0 } });
    assert.deepEqual(await (await seed(test)).where(1).fields("marked").modify(MARK), { _id: 1, marked: true });
  });
});

describe("remove", () => {
  const test = useDatabase();

  it("removes every row that matches, or one, and gives the number", async () => {
    const posts = await seed(test);
    assert.equal(await posts.where({ author: "ada" }).desc("rank").remove({ multi: false }), 1);
    assert.deepEqual(ids(await stored(test)), [1, 2, 4, 5]);
    assert.equal(await posts.remove({ author: "ada" }), 2);
    assert.equal(await posts.remove([2, 4], { multi: false }), 1);
    assert.equal(await posts.remove(99), 0);
  });

  it("removes 5 of 50 after limit(5), and honours sort and skip", async () => {
    const old = (
      await seed(
        test,
        range(50).map((_id) => ({ _id, old: true })),
      )
    ).where({ old: true });
    assert.equal(await old.limit(5).remove(), 5);
    assert.equal(await old.limit(0).remove(), 0);
    assert.equal((await stored(test)).length, 45);
    const newest = await old.desc("_id").limit(3).all();
    assert.equal(await old.desc("_id").skip(3).remove(), 42);
    assert.deepEqual(await stored(test), newest.reverse());
  });

  it("refuses an empty filter, however it is spelt, without all: true", async () => {
    const posts = await seed(test);
    for (const filter of [{}, { $and: [{}] }, { $or: [{ a: 1 }, {}] }, { $comment: "tidy" }])
      await rejectsQuery(posts.remove(filter), /all: true/);
    await rejectsQuery(posts.whereEqual({}).limit(1).remove(), /all: true/);
    await rejectsQuery(posts.remove(), /selector first/);
    await rejectsQuery(posts.where({ author: "ada" }).remove({ rank: 30 }), /no option "rank"/);
    assert.equal(await posts.remove({}, { all: true }), 5);
  });
});
