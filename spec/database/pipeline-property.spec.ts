// Random chains on the real films, against the same work in plain JavaScript.
import assert from "node:assert/strict";
import fc from "fast-check";
import { connect, Model } from "../../lib";
import { movies } from "../examples/helpers";
import { useDatabase } from "../support";

const FILMS = movies.map((film, _id) => ({
  _id,
  genre: film["Major Genre"],
  rating: film["MPAA Rating"],
  score: film["Rotten Tomatoes Rating"],
  minutes: film["Running Time min"],
  words:
    String(film.Title)
      .toLowerCase()
      .match(/[a-z]+/g) ?? [],
}));

/** What is known of the rows at one point: the kind of each field, and the fields that tell two rows apart. */
const START = {
  kinds: { genre: "text", rating: "text", score: "number", minutes: "number", words: "list" },
  keys: ["_id"],
};

const named = ({ kinds }, ...wanted) => Object.keys(kinds).filter((name) => wanted.includes(kinds[name]));
const pickOf = (list, n) => list[n % list.length];
const present = (rows, name) => rows.map((row) => row[name]).filter((value) => value !== null);
const total = (numbers) => numbers.reduce((sum, one) => sum + one, 0);
const compare = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1);
const sortedBy = (rows, pairs) =>
  rows.toSorted((a, b) => pairs.map(([name, way]) => way * compare(a[name], b[name])).find(Boolean) ?? 0);

/** Each gives the scope, the rows and what is known after it, or nothing where it does not fit. */
const LINKS = {
  where({ scope, rows, known }, n) {
    const name = pickOf(named(known, "number"), n);
    const least = name && present(rows, name)[n % 7];
    if (least === undefined) return undefined;
    return {
      scope: scope.where({ [name]: { $gte: least } }),
      rows: rows.filter((row) => row[name] !== null && row[name] >= least),
      known,
    };
  },
  unwind({ scope, rows, known }) {
    if (known.kinds.words !== "list") return undefined;
    return {
      scope: scope.unwind("words"),
      rows: rows.flatMap((row) => row.words.map((words) => ({ ...row, words }))),
      known: { kinds: { ...known.kinds, words: "text" }, keys: [...known.keys, "words"] },
    };
  },
  compute({ scope, rows, known }, n) {
    const name = pickOf(named(known, "number"), n);
    if (name === undefined || "tens" in known.kinds) return undefined;
    return {
      scope: scope.compute({ tens: { $floor: { $divide: [`$${name}`, 10] } } }),
      rows: rows.map((row) => ({ ...row, tens: row[name] === null ? null : Math.floor(row[name] / 10) })),
      known: { ...known, kinds: { ...known.kinds, tens: "number" } },
    };
  },
  group({ scope, rows, known }, n) {
    const candidates = named(known, "text", "number");
    const keys = [...new Set([pickOf(candidates, n), pickOf(candidates, n >> 3)].slice(0, n % 3))];
    const summed = pickOf(named(known, "number"), n >> 6);
    const [count, sum, most] = ["count", "sum", "most"].map(
      (name) => `${name}${Object.keys(known.kinds).join("").length}`,
    );
    if (summed === undefined || keys.some((key) => [count, sum, most].includes(key))) return undefined;

    const groups = new Map();
    for (const row of rows) {
      const key = JSON.stringify(keys.map((name) => row[name]));
      if (!groups.get(key)?.push(row)) groups.set(key, [row]);
    }
    const sums = { [count]: { $count: {} }, [sum]: { $sum: `$${summed}` }, [most]: { $max: `$${summed}` } };
    return {
      scope: scope.group(keys.length > 0 ? keys : null, sums),
      rows: [...groups.values()].map((members) => ({
        ...Object.fromEntries(keys.map((name) => [name, members[0][name]])),
        [count]: members.length,
        [sum]: total(present(members, summed)),
        [most]: present(members, summed).sort(compare).at(-1) ?? null,
      })),
      known: {
        kinds: {
          ...Object.fromEntries(keys.map((name) => [name, known.kinds[name]])),
          [count]: "number",
          [sum]: "number",
          [most]: "number",
        },
        keys,
      },
    };
  },
  window({ scope, rows, known }, n) {
    const pairs = [
      ...new Map([[pickOf(named(known, "text", "number"), n), -1], ...known.keys.map((name) => [name, 1])]),
    ];
    const [skip, limit] = [n % 3, 1 + (n % 400)];
    return {
      scope: scope.sort(pairs).skip(skip).limit(limit),
      rows: sortedBy(rows, pairs).slice(skip, skip + limit),
      known,
    };
  },
};

const unordered = (rows) => rows.map((row) => JSON.stringify(Object.entries(row).sort())).sort();

describe("random chains of stages on the films", () => {
  const test = useDatabase();
  const fields = {
    _id: Number,
    genre: { type: String, as: "g" },
    rating: String,
    score: Number,
    minutes: Number,
    words: { type: [String], as: "w" },
  };

  const STARTS = {
    "a plain collection": [FILMS, () => connect().collection("films").find()],
    "a model with stored names": [
      FILMS.map(({ genre, words, ...rest }) => ({ ...rest, g: genre, w: words })),
      () => Model.define("films", fields).find(),
    ],
  };
  for (const [what, [stored, start]] of Object.entries(STARTS)) {
    it(`give what plain JavaScript gives, on ${what}`, async () => {
      await test.native.collection("films").insertMany(stored);
      const step = fc.tuple(fc.constantFrom(...Object.keys(LINKS)), fc.nat({ max: 1023 }));
      const used = new Set();

      const property = fc.asyncProperty(
        fc.nat({ max: 2400 }),
        fc.array(step, { minLength: 2, maxLength: 6 }),
        async (from, steps) => {
          const scope = start()
            .where({ _id: { $gte: from, $lt: from + 800 } })
            .stage({ $match: {} });
          let state = { scope, rows: FILMS.slice(from, from + 800), known: START };
          for (const [link, n] of steps) {
            const next = LINKS[link](state, n);
            if (next) used.add(link);
            state = next ?? state;
          }
          assert.deepEqual(unordered(await state.scope.all()), unordered(state.rows));

          const perPage = Math.ceil(state.rows.length / 2) || 1;
          const pages = await Promise.all([1, 2].map((page) => state.scope.paginate({ page, perPage })));
          assert.deepEqual(unordered(pages.flatMap(({ items }) => items)), unordered(state.rows));
          assert.equal(pages[0].total, state.rows.length);
          const [number] = named(state.known, "number");
          assert.equal(await state.scope.sum(number), total(present(state.rows, number)));
        },
      );
      await fc.assert(property, { seed: 1, numRuns: 40 });
      assert.equal(used.size, Object.keys(LINKS).length);
    });
  }
});
