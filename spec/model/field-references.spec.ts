import assert from "node:assert/strict";
import { filterReferences, WHOLE_ROW } from "../../lib/query/references";

describe("the paths that a filter reads", () => {
  /** A path in brackets is read only for its presence or size. */
  const pathsOf = (filter) => filterReferences(filter).map(({ path, outward }) => (outward ? `(${path})` : path));

  const CASES = [
    ["values and operators", { a: 1, "b.c": { $gt: 1 }, $comment: "$d" }, ["a", "b.c"]],
    ["logical operators", { $or: [{ a: 1 }, { $nor: [{ b: { $not: { $lt: 1 } } }] }] }, ["a", "b"]],
    ["presence and size", { a: null, b: { $exists: true }, c: { $size: 1 } }, ["(a)", "(b)", "(c)"]],
    ["$elemMatch", { a: { $elemMatch: { b: 1 } }, c: { $elemMatch: { $gt: 1 } } }, ["(a)", "a.b", "(c)", "c"]],
    ["$expr", { $expr: { $in: ["$a", ["$$ROOT.b", "$$NOW", "c", { $literal: "$d" }, 1]] } }, ["a", "b"]],
    ["a Map in $expr", { $expr: new Map([["$not", "$$CURRENT.a"]]) }, ["a"]],
    ["$getField with an input", { $expr: { $getField: { field: "b", input: "$a" } } }, ["a"]],
    ["$getField with none", { $expr: { $getField: "a" } }, [WHOLE_ROW]],
    ["code and $$ROOT", { $where: "this.a", $expr: { $bsonSize: "$$ROOT" } }, [WHOLE_ROW, WHOLE_ROW]],
  ];
  for (const [what, filter, paths] of CASES) it(`are found in ${what}`, () => assert.deepEqual(pathsOf(filter), paths));
});
