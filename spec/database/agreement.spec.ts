import assert from "node:assert/strict";
import fc from "fast-check";
import { connect } from "../../lib";
import { useDatabase } from "../support";
import { ids, range, scrollThrough } from "./helpers";

/** With ties, nulls, missing fields and mixed types, and stored out of the order of their ids. */
const ROWS = range(30).map((n) => ({
  _id: (n * 7) % 31,
  ...(n % 6 > 0 && { a: [0, 1, 2, null, "1"][n % 5] }),
  b: n % 4,
  tags: ["x", "y", "z"].slice(n % 3, n % 4),
  ...(n % 7 > 0 && { meta: { lang: ["en", "fr"][n % 2], n: n % 3 } }),
}));

const small = fc.nat(3);
const condition = fc.oneof(
  fc.constantFrom(0, 1, null, "1", { $exists: true }, { $ne: 1 }, { $in: [0, 2, null] }).map((a) => ({ a })),
  fc.tuple(fc.constantFrom("$gte", "$lte", "$ne"), small).map(([operator, n]) => ({ b: { [operator]: n } })),
  fc.constantFrom({}, { tags: "y" }, { "meta.lang": /^e/ }, { "meta.n": { $gt: 0 } }),
);
const combined = fc.tuple(fc.constantFrom("$and", "$or", "$nor"), fc.array(condition, { minLength: 1, maxLength: 2 }));
const paths = fc.uniqueArray(fc.constantFrom("a", "b", "tags", "meta.lang", "meta.n"), { maxLength: 3 });
const call = (name, argument) => fc.tuple(fc.constant(name), argument);

const chains = fc.array(
  fc.oneof(
    call("where", condition),
    call(
      "where",
      combined.map(([operator, list]) => ({ [operator]: list })),
    ),
    call("where", fc.array(fc.nat(32), { minLength: 15, maxLength: 30 })),
    call(
      "whereEqual",
      small.map((b) => ({ b })),
    ),
    call("asc", fc.constantFrom("a", "b", "meta.n")),
    call("desc", fc.constantFrom("a", "b", "meta.lang")),
    call("fields", paths),
    call("omit", paths),
    call("skip", fc.nat(6)),
    call("limit", fc.nat(12)),
  ),
  { maxLength: 6 },
);

/** What a chain means, said without the library. */
function meaningOf(chain) {
  const given = (...names) => chain.filter(([name]) => names.includes(name));
  const last = (name) => given(name).at(-1)?.[1];
  const filters = given("where", "whereEqual").map(([, it]) => (Array.isArray(it) ? { _id: { $in: it } } : it));
  const sort = new Map(given("asc", "desc").map(([name, path]) => [path, name === "asc" ? 1 : -1]));
  const [fields, omitted] = [last("fields"), given("omit").flatMap(([, names]) => names)];
  const marks = fields
    ? ["_id", ...fields.filter((path) => !omitted.includes(path))].map((path) => [path, 1])
    : omitted.map((path) => [path, 0]);
  const window = { skip: last("skip") ?? 0, limit: last("limit") };
  return { filter: { $and: [{}, ...filters] }, sort, projection: Object.fromEntries(marks), ...window };
}

describe("random chains", () => {
  const test = useDatabase();
  const native = () => test.native.collection("rows");
  const everything = () => native().find().sort({ _id: 1 }).toArray();

  async function reset() {
    await native().deleteMany();
    await native().insertMany(ROWS);
  }

  /** The chain's scope, with the rows that the driver finds for it. Ties have no defined order, so `_id` ends a sort. */
  async function run(chain, alwaysSorted) {
    const isSorted = alwaysSorted || chain.some(([name]) => name === "asc" || name === "desc");
    const steps = isSorted ? [...chain, ["asc", "_id"]] : chain;
    const { filter, projection, ...options } = meaningOf(steps);
    const find = (more) =>
      options.limit === 0
        ? []
        : native()
            .find(filter, { ...options, ...more })
            .toArray();
    const scope = steps.reduce((scope, [name, argument]) => scope[name](argument), connect().find("rows"));
    return { scope, isSorted, whole: await find(), rows: await find({ projection }) };
  }

  async function gather(iterable) {
    const rows = [];
    for await (const row of iterable) rows.push(row);
    return rows;
  }

  it("read what the driver reads, through every running call", async () => {
    await reset();
    let withRows = 0;
    const property = fc.asyncProperty(chains, async (chain) => {
      const { scope, isSorted, rows, whole } = await run(chain, false);
      const inOrder = isSorted ? rows : rows.toSorted((left, right) => left._id - right._id);
      if (rows.length > 1) withRows++;

      assert.deepEqual(await scope.all(), rows);
      assert.deepEqual(await scope.one(), rows[0] ?? null);
      assert.deepEqual(await scope.first(), inOrder[0] ?? null);
      assert.deepEqual(await scope.last(), inOrder.at(-1) ?? null);
      assert.equal(await scope.count(), rows.length);
      assert.equal(await scope.exists(), rows.length > 0);
      for (const path of ["a", "tags"]) {
        const values = await native().distinct(path, { _id: { $in: ids(whole) } });
        assert.deepEqual(new Set(await scope.distinct(path)), new Set(values));
      }
      assert.deepEqual(await scope.aggregate([]), rows);
      assert.equal((await scope.explain()).executionStats.nReturned, rows.length);

      const batched = scope.options({ batchSize: 7 });
      const visited = [];
      await batched.each((row) => visited.push(row));
      assert.deepEqual(visited, rows);
      assert.deepEqual(await batched.map("_id"), ids(rows));
      assert.deepEqual(
        await batched.filter("b"),
        rows.filter(({ b }) => b),
      );
      assert.deepEqual(await batched.reduce([], (sum, row) => [...sum, row]), rows);
      for (const iterable of [batched, batched.cursor(), batched.stream(), batched.pipeline([])])
        assert.deepEqual(await gather(iterable), rows);
      for (const row of [...rows, null]) assert.deepEqual(await batched.next(), row);
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
    assert.ok(withRows > 50, `Only ${withRows} chains had several rows.`);
  });

  it("page through what the driver reads", async () => {
    await reset();
    const property = fc.asyncProperty(chains, fc.integer({ min: 2, max: 9 }), small, async (chain, size, before) => {
      const { scope, rows } = await run(chain, true);
      assert.deepEqual((await scrollThrough(scope, size)).flat(), rows);
      assert.deepEqual(await scope.paginate({ page: before + 1, perPage: size }), {
        items: rows.slice(before * size, (before + 1) * size),
        total: rows.length,
        page: before + 1,
        perPage: size,
        pages: Math.ceil(rows.length / size),
      });
    });
    await fc.assert(property, { seed: 2, numRuns: 100 });
  });

  it("write the rows that the driver reads, and no others", async () => {
    const mark = { $set: { marked: true } };
    const marking = (row) => [{ ...row, marked: true }];
    /** The call, which gives its number of rows; how many it may write; and what it makes of each. */
    const WRITES = {
      update: [async (scope) => (await scope.update(mark)).modified, 1, marking],
      updateAll: [async (scope) => (await scope.updateAll(mark)).modified, Infinity, marking],
      replace: [async (scope) => (await scope.replace({ z: 1 })).modified, 1, ({ _id }) => [{ _id, z: 1 }]],
      modify: [async (scope) => ((await scope.modify(mark)) ? 1 : 0), 1, marking],
      remove: [(scope) => scope.remove({ all: true }), Infinity, () => []],
      removeOne: [(scope) => scope.remove({ all: true, multi: false }), 1, () => []],
    };
    const property = fc.asyncProperty(chains, fc.constantFrom(...Object.keys(WRITES)), async (chain, name) => {
      await reset();
      const [write, most, outcome] = WRITES[name];
      const { scope, rows } = await run(chain, true);
      const chosen = ids(rows).slice(0, most);
      const expected = (await everything()).flatMap((row) => (chosen.includes(row._id) ? outcome(row) : [row]));
      assert.equal(await write(scope), chosen.length);
      assert.deepEqual(await everything(), expected);
    });
    await fc.assert(property, { seed: 3, numRuns: 150 });
  });
});
