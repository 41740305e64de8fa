import assert from "node:assert/strict";
import { setImmediate } from "node:timers/promises";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { calledBack, ids, POSTS, range, rejectsQuery, seed } from "./helpers";

describe("iterating", () => {
  const test = useDatabase({ pool: 1 });
  const inPairs = async () => (await seed(test)).asc("_id").options({ batchSize: 2 });

  it("awaits the function of each before the next row", async () => {
    const log = [];
    const done = await (await inPairs()).limit(3).each(async ({ _id }) => {
      log.push(`start ${_id}`);
      await setImmediate();
      log.push(`end ${_id}`);
    });
    assert.equal(done, undefined);
    assert.deepEqual(log, ["start 1", "end 1", "start 2", "end 2", "start 3", "end 3"]);
  });

  it("calls a function of two parameters for each row, and then with null", async () => {
    const db = connect();
    await seed(test);
    const calls = [];
    await new Promise((resolve) => {
      const returned = db.collection("posts").each({ author: "ada" }, { order: { _id: 1 } }, (error, post, handle) => {
        calls.push([error, post, handle === db]);
        if (!post) resolve();
      });
      assert.deepEqual([returned, calls], [undefined, []]);
    });
    assert.deepEqual(
      calls,
      [POSTS[0], POSTS[2], POSTS[4], null].map((post) => [null, post, true]),
    );
  });

  it("gives each's failure to whichever form was used", async () => {
    const posts = await seed(test);
    for (const [selector, message] of [
      [{ $bad: 1 }, /\$bad/],
      [{ a: undefined }, /"a" is undefined/],
    ]) {
      await assert.rejects(
        posts.each(selector, () => {}),
        message,
      );
      const perRow = await calledBack((done) => posts.each(selector, (error, row) => done(error, row)));
      assert.match(perRow.error.message, message);
      assert.match((await calledBack((done) => posts.each(selector, () => {}, done))).error.message, message);
    }
    await rejectsQuery(posts.each({}), /each takes a function/);
    await rejectsQuery(
      posts.find().each(() => {}, { limit: 1 }),
      /Too many/,
    );
  });

  it("maps and filters by a function, an async one or a field", async () => {
    const posts = await inPairs();
    assert.deepEqual(await posts.map((post) => post.rank / 10), [3, 1, 5, 2, 4]);
    assert.deepEqual(await posts.map(async (post) => post._id), range(5));
    assert.deepEqual(await posts.map("meta.lang"), ["en", "fr", "en", "de", "fr"]);
    assert.deepEqual(ids(await posts.filter((post) => post.rank > 30)), [3, 5]);
    assert.deepEqual(ids(await posts.filter(async (post) => post.rank < 30)), [2, 4]);
    assert.deepEqual(ids(await posts.filter("tags.1")), [1]);
  });

  it("reads a field through arrays, and never from Object.prototype", async () => {
    const posts = await seed(test, [{ items: [{ n: 1 }, { n: 2 }] }, { items: null }]);
    assert.deepEqual(await posts.map("items.n"), [[1, 2], undefined]);
    assert.deepEqual(await posts.map("constructor"), [undefined, undefined]);
    assert.deepEqual(await posts.filter("__proto__"), []);
  });

  it("reduces from null, or from a value on either side of the function", async () => {
    const posts = await inPairs();
    const join = (text, post) => `${text}${post._id}`;
    assert.equal(await posts.reduce(join), "null12345");
    assert.equal(await posts.reduce(">", join), ">12345");
    assert.equal(await posts.reduce(join, ">"), ">12345");
    assert.equal(await posts.reduce(0, async (sum, post) => sum + post.rank), 150);
    assert.equal(await posts.where([]).reduce(join), null);
    await rejectsQuery(posts.reduce(0), /reduce takes a function/);
  });

  it("lets a query run inside every kind of loop, with a pool of one", async () => {
    const posts = await inPairs();
    const twin = (post) => connect().collection("posts").byId(post._id);
    assert.deepEqual(await posts.map(twin), POSTS);
    for (const rows of [posts, posts.stream(), posts.cursor(), posts.pipeline([])]) {
      const twins = [];
      for await (const post of rows) twins.push(await twin(post));
      assert.deepEqual(twins, POSTS);
    }
  });

  it("iterates a collection as a whole", async () => {
    const seen = [];
    for await (const post of await seed(test)) seen.push(post._id);
    assert.deepEqual(seen.sort(), range(5));
  });

  it("steps with next, gives null at the end, and starts again after rewind", async () => {
    const posts = (await inPairs()).limit(3);
    const steps = await Promise.all(range(5).map(() => posts.next()));
    assert.deepEqual(steps, [...POSTS.slice(0, 3), null, null]);
    void posts.rewind();
    assert.deepEqual(await posts.next(), POSTS[0]);
    await posts.close();
    assert.equal(await posts.next(), null);
  });

  it("never shares a position between a scope, its children, its cursors and its loops", async () => {
    const posts = await inPairs();
    await posts.next();
    const [child, cursor] = [posts.fields(), posts.cursor()];
    assert.deepEqual(ids([await child.next(), await cursor.next(), await cursor.next()]), [1, 1, 2]);
    assert.deepEqual(await posts.map("_id"), range(5));
    assert.equal((await posts.next())._id, 2);
  });
});
