import assert from "node:assert/strict";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { ids, range, rejectsQuery, scrollThrough, seed, sent } from "./helpers";

/** Stored out of the order of their ids. */
const equalRanks = (test) =>
  seed(
    test,
    range(25).map((n) => ({ _id: ((n * 7) % 25) + 1, rank: 1 })),
  );

describe("paginate", () => {
  const test = useDatabase();

  it("gives 20 rows and the totals by default", async () => {
    const { items, ...rest } = await (await equalRanks(test)).paginate();
    assert.deepEqual([ids(items), rest], [range(20), { total: 25, page: 1, perPage: 20, pages: 2 }]);
  });

  it("takes the defaults for what a query string lacks or leaves blank, as scroll does", async () => {
    const posts = await equalRanks(test);
    for (const search of ["", "page=&size=&after="]) {
      const [page, size, after] = ["page", "size", "after"].map((name) => new URLSearchParams(search).get(name));
      assert.deepEqual(ids((await posts.paginate({ page, perPage: size })).items), range(20));
      assert.deepEqual(ids((await posts.scroll({ size, after })).items), range(20));
    }
    await rejectsQuery(posts.paginate({ page: "two" }), /"page" must be a whole number.*text other than digits/);
    await rejectsQuery(posts.paginate({ pages: null }), /no option "pages"/);
  });

  it("gives each of 25 rows of equal rank once, with ties broken in the last key's direction", async () => {
    const posts = await equalRanks(test);
    for (const [scope, expected] of [
      [posts.asc("rank"), range(25)],
      [posts.desc("rank"), range(25).reverse()],
    ]) {
      const pages = await Promise.all(["1", "2", "3"].map((page) => scope.paginate({ page, perPage: "10" })));
      assert.deepEqual(ids(pages.flatMap(({ items }) => items)), expected);
    }
  });

  it("pages within skip and limit, and gives no rows past the end", async () => {
    const some = (await equalRanks(test)).skip(3).limit(12);
    const { items, ...rest } = await some.paginate({ page: 2, perPage: 10 });
    assert.deepEqual([ids(items), rest], [[14, 15], { total: 12, page: 2, perPage: 10, pages: 2 }]);
    assert.deepEqual((await some.paginate({ page: 3, perPage: 10 })).items, []);
    assert.deepEqual(await some.where([]).paginate(), { items: [], total: 0, page: 1, perPage: 20, pages: 0 });
  });

  it("does not count with total: false", async () => {
    const posts = await equalRanks(test);
    const { result } = await sent(test, () => posts.fields().paginate({ perPage: 1, total: false }));
    assert.deepEqual(result, { items: [{ _id: 1 }], total: null, page: 1, perPage: 1, pages: null });
  });

  it("keeps the order of $near", async () => {
    const places = await seed(
      test,
      [3, 1, 2].map((x, _id) => ({ _id, at: [x, 0] })),
    );
    await places.index({ at: "2d" });
    const { items, total } = await places.where({ at: { $near: [0, 0] } }).paginate({ perPage: 2 });
    assert.deepEqual([ids(items), total], [[1, 2], 3]);
  });

  it("refuses a page that is no whole number from 1, or is over 10,000 rows", async () => {
    const posts = connect().collection("posts");
    for (const page of [0, -1, 1.5, " ", "2x", NaN, false, ["1"], { $gt: 0 }])
      await rejectsQuery(posts.paginate({ page }), /"page" must be a whole number/);
    await rejectsQuery(posts.paginate({ perPage: 10_001 }), /from 1 to 10000/);
    await rejectsQuery(posts.scroll({ size: 10_001 }), /from 1 to 10000/);
    await rejectsQuery(posts.paginate({ per_page: 5 }), /"perPage"/);
    await rejectsQuery(posts.paginate(2), /plain object/);
    assert.equal((await posts.paginate({ perPage: 10_000, page: undefined })).page, 1);
  });
});

describe("scroll", () => {
  const test = useDatabase();

  it("gives each of 25 rows of equal rank once, and null after the last page", async () => {
    const posts = await equalRanks(test);
    assert.deepEqual((await scrollThrough(posts.asc("rank"), 10)).map(ids), [range(10), range(10, 11), range(5, 21)]);
    assert.deepEqual(ids((await scrollThrough(posts.desc("rank"), 5)).flat()), range(25).reverse());
    assert.equal((await scrollThrough(posts, 25)).length, 1);
    assert.deepEqual(await posts.where([]).scroll(), { items: [], next: null });
  });

  it("skips once, and stops at the limit", async () => {
    const posts = await equalRanks(test);
    assert.deepEqual((await scrollThrough(posts.skip(2).limit(5), 2)).map(ids), [[3, 4], [5, 6], [7]]);
    assert.deepEqual(await posts.limit(0).scroll(), { items: [], next: null });
  });

  it("neither repeats nor misses a row when earlier ones come and go", async () => {
    const posts = await seed(test);
    const { next } = await posts.desc("rank").scroll({ size: 2 });
    await posts.remove(5);
    await posts.insert([{ rank: 60 }, { rank: 70 }]);
    assert.deepEqual(ids((await posts.desc("rank").scroll({ after: next })).items), [1, 4, 2]);
  });

  it("goes by keys that it does not load, and does not show them", async () => {
    const posts = (await seed(test)).desc("meta.words");
    for (const scope of [posts.fields("rank").omit("_id"), posts.omit("meta", "_id", "tags", "author")])
      assert.deepEqual(
        (await scrollThrough(scope, 2)).flat(),
        [40, 20, 50, 10, 30].map((rank) => ({ rank })),
      );
  });

  it("orders text by the scope's collation", async () => {
    const posts = await seed(
      test,
      ["b", "A", "a", "B", "c"].map((name, _id) => ({ _id, name })),
    );
    const scope = posts.asc("name").options({ collation: { locale: "en", strength: 2 } });
    assert.deepEqual(ids((await scrollThrough(scope, 1)).flat()), [1, 2, 0, 3, 4]);
  });

  for (const direction of [1, -1]) {
    it(`reads only a page's worth of a compound index, however deep the page, in direction ${direction}`, async () => {
      const posts = await seed(
        test,
        range(3000).map((_id) => ({ _id, org: _id % 2, rank: _id % 7 })),
      );
      await posts.index({ org: 1, rank: -1, _id: -1 });
      const scope = posts.where({ org: 1 }).sort({ rank: direction });
      const { next } = await scope.scroll({ size: 1000 });
      const { result, entry } = await sent(test, () => scope.scroll({ size: 10, after: next }));
      assert.equal(result.items.length, 10);
      assert.ok(!entry.hasSortStage && entry.keysExamined < 50, `${entry.keysExamined} keys, ${entry.planSummary}`);
    });
  }

  it("goes by _id under $near or $text, where there is no sort", async () => {
    const rows = [3, 1, 2].map((x, _id) => ({ _id, at: [x, 0], name: "chip stand" }));
    const places = await seed(test, rows);
    await Promise.all([places.index({ at: "2d" }), places.index({ name: "text" })]);
    for (const filter of [{ at: { $near: [0, 0] } }, { $text: { $search: "chip" } }])
      assert.deepEqual((await scrollThrough(places.where(filter), 1)).flat(), rows);
  });

  it("refuses a key that holds arrays", async () => {
    const posts = await seed(test, [{ _id: 1, tags: ["a"], parts: [{ n: 1 }] }]);
    for (const scope of [posts.asc("tags"), posts.asc("parts.n"), posts.asc("parts.n").fields()])
      await rejectsQuery(scope.scroll(), /holds arrays.*paginate/);
  });
});
