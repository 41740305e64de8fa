// The same tests for each runner, which hands in its own `test`, its own comparisons and its own fake timers.
const assert = require("node:assert/strict");
const { randomUUID } = require("node:crypto");
const { stripVTControlCharacters } = require("node:util");

const NOW = new Date("2001-02-03T04:05:06Z");

module.exports = function cases({ poutine, test, comparisons, hasDiff = true, useFakeTimers, useRealTimers }) {
  const { configure, connect, disconnect, Model, QueryError } = poutine;
  configure("test", { uri: process.env.MONGODB_URI, pool: 2 });

  const model = (options) =>
    Model.define(
      randomUUID(),
      { name: String, born: { type: Date, min: new Date(0) }, tags: [String], pin: { type: String, hidden: true } },
      { name: "User", ...options },
    );

  for (const isFake of [false, true]) {
    // Each test makes its own connections, under its own timers.
    const it = (title, work) =>
      test(`${title}, with ${isFake ? "fake" : "real"} timers`, { timeout: 60_000 }, async () => {
        if (isFake) useFakeTimers(NOW);
        try {
          await work();
        } finally {
          await disconnect();
          useRealTimers();
        }
      });

    it("stores dates, in inserts that are made at once", async () => {
      const User = model({ timestamps: true });
      await Promise.all([User.create({ name: "a", born: new Date(5) }), User.create({ name: "b" })]);
      const [a, b] = await User.asc("name").all();
      assert.equal(a.born.getTime(), 5);
      assert.equal(b.created_at.getTime() === NOW.getTime(), isFake);
      await assert.rejects(User.create({ born: new Date(-1) }), /no earlier than 1970/);
    });

    it("serves more callers than it has connections, and those who lose a race", async () => {
      const User = model({ versioned: true });
      const { _id } = await User.create({ tags: [] });
      const push = (tag) => User.update(_id, { $push: { tags: tag } });
      const [, , ...loaded] = await Promise.all([User.count(), User.count(), User.byId(_id), User.byId(_id)]);
      await Promise.all([..."abcdefgh"].map(push));
      assert.equal(loaded[1].id, String(_id));
      assert.equal((await User.one()).tags.length, 8);
    });

    it("calls back, streams, commits and watches", async () => {
      const rows = connect().collection(randomUUID());
      await new Promise((resolve, reject) => rows.insert({ n: 0 }, (error) => (error ? reject(error) : resolve())));
      const feed = await rows.watch();
      const heard = new Promise((resolve) => feed.once("insert", resolve));
      await connect().transaction(() => rows.insert(Array.from({ length: 300 }, (_, n) => ({ n }))));
      await heard;
      let count = 0;
      await rows.options({ batchSize: 50 }).each((row) => (count += "n" in row));
      assert.equal(count, 301);
    });

    it("keeps to a timeout", async () => {
      const [first, second] = [connect(), connect()];
      const ends = [first.begin(), second.begin()];
      await Promise.all([first.count("rows"), second.count("rows")]);
      await assert.rejects(connect().count("rows", {}, { timeout: 20 }), { name: "PoolTimeoutError" });
      await Promise.all(ends.map((end) => end()));
    });

    it("explains a document that is too large", async () => {
      const large = { text: "x".repeat(18 * 1024 * 1024) };
      await assert.rejects(connect().insert("rows", large), QueryError);
      await assert.rejects(connect().update("rows", { n: 1 }, { $set: large }), QueryError);
    });

    for (const [name, compare] of Object.entries(comparisons)) {
      it(`tells instances apart by ${name}`, async () => {
        const User = model();
        const made = await User.create({ name: "Curds", born: new Date(5), tags: ["a"], pin: "hush" });
        compare(await User.one(), made);
        const failure = (actual, expected) => {
          try {
            compare(actual, expected);
          } catch (error) {
            return stripVTControlCharacters(error.message);
          }
          assert.fail("They compare as equal.");
        };
        const edited = async (values) => Object.assign(await User.one(), values);
        const message = failure(await edited({ name: "Gravy" }), made);
        if (hasDiff) assert.match(message, /^(?=[^]*Gravy)(?=[^]*Curds)/);
        assert.doesNotMatch(failure(await edited({ pin: "hushed" }), made), /hush/);
        assert.doesNotMatch(failure(made, { name: "Gravy" }), /hush|Cannot read/);
      });
    }
  }
};
