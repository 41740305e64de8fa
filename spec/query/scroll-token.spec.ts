import assert from "node:assert/strict";
import fc from "fast-check";
import { BSON } from "mongodb";
import { Code, ObjectId, QueryError } from "../../lib";
import { ids, rejectsQuery, seed } from "../database/helpers";
import { useDatabase } from "../support";

/** Tokens live on in links and bookmarks. Never change this one: add another beside it for a new format. */
const FORMAT_1 =
  "UwAAABB2AAEAAAACcwAXAAAAW1siYXQiLC0xXSxbIl9pZCIsLTFdXQAEawAfAAAACTAAAKyezIwBAAAHMQAAAAAAAAAAAAAAAAMAEG4AAgAAAAA";

const encoded = (parts) => Buffer.from(BSON.serialize(parts)).toString("base64url");
const byAuthor = (parts) => encoded({ v: 1, s: '[["author",1],["_id",1]]', k: ["ada", 1], n: 1, ...parts });

describe("a scroll token", () => {
  const test = useDatabase();

  it("of format 1 still opens, and counts towards the limit", async () => {
    const rows = [1, 2, 3, 4].map((day) => ({
      _id: new ObjectId(String(day).padStart(24, "0")),
      at: new Date(Date.UTC(2024, 0, day)),
    }));
    const newest = (await seed(test, rows)).desc("at");
    assert.deepEqual(await newest.scroll({ after: FORMAT_1 }), { items: [rows[1], rows[0]], next: null });
    assert.deepEqual(await newest.limit(3).scroll({ after: FORMAT_1 }), { items: [rows[1]], next: null });
  });

  it("needs no escaping in a URL", async () => {
    const posts = await seed(test, [{ _id: "???>>>~~~ é/+" }, { _id: "z" }]);
    assert.match((await posts.scroll({ size: 1 })).next, /^[\w-]+$/);
  });

  it("is not given out when it would be too long to take back", async () => {
    const posts = await seed(test, [{ text: "a".repeat(800_000) }, { text: "b" }]);
    await rejectsQuery(posts.asc("text").scroll({ size: 1 }), /over 1 MB.*shorter field/);
  });

  it("is refused when it is damaged, or was made for another order", async () => {
    const posts = (await seed(test)).asc("author");
    assert.deepEqual(ids((await posts.scroll({ after: byAuthor({}) })).items), [3, 5, 2, 4]);
    for (const after of [" ", "a b", 5, { $gt: "" }, [FORMAT_1], "A".repeat(2 ** 20 + 1)])
      await rejectsQuery(posts.scroll({ after }), /is not a token/);
    const parts = [{ v: 2 }, { k: "ada" }, { k: [["ada"], 1] }, { n: -1 }, { n: "1" }];
    for (const after of ["abc", FORMAT_1.slice(0, -4), ...parts.map(byAuthor)])
      await rejectsQuery(posts.scroll({ after }), /is damaged/);
    for (const after of [FORMAT_1, byAuthor({ k: ["ada"] })])
      await rejectsQuery(posts.scroll({ after }), /another sort order/);
  });

  it("holds values, never operators, patterns or code", async () => {
    const posts = (await seed(test)).asc("author");
    // Each of these sorts after every string, so a row could only come from running it.
    for (const key of [{ $ne: null }, /./, new Code("return true")])
      assert.deepEqual((await posts.scroll({ after: byAuthor({ k: [key, 0] }) })).items, []);
  });

  it("with any byte changed is refused, or gives rows of the scope", async () => {
    const posts = (await seed(test)).where({ "meta.lang": "en" }).asc("author");
    const bytes = Buffer.from(byAuthor({}), "base64url");
    const outcomes = new Set();
    const property = fc.asyncProperty(fc.nat(bytes.length - 1), fc.nat(255), async (place, byte) => {
      const after = Buffer.from(bytes.with(place, byte)).toString("base64url");
      const page = await posts.scroll({ after }).catch((error) => assert.ok(error instanceof QueryError, error));
      assert.ok((page?.items ?? []).every((post) => post.meta.lang === "en"));
      outcomes.add(page === undefined);
    });
    await fc.assert(property, { seed: 3, numRuns: 500 });
    assert.equal(outcomes.size, 2);
  });
});
