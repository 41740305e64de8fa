// Every pair of a key's type and an id's, in every place and direction. SPEC_KEYS=all runs each cell. Otherwise the
// pairs take turns at the places and directions.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { forgetDeclarations } from "../../../../lib/behaviors/declarations";
import { parseField } from "../../../../lib/schema/parse";
import { useDatabase } from "../../../support";
import { DECLARATIONS, DIRECTIONS, RELATIONS } from "./directions";
import { PLACES, TYPES } from "./types";
import { modelsFor, planFor, seed } from "./world";

const RUNS_ALL = process.env.SPEC_KEYS === "all";
const TURNS = 5;
const KINDS = Object.keys(TYPES);
const ID_KINDS = KINDS.filter((kind) => kind !== "array");
const PAIRS = ID_KINDS.flatMap((id) => KINDS.map((key) => ({ id, key })));
const canJoin = (pair) => planFor({ ...pair, place: {} }).children.some(({ parents }) => parents.length > 0);

describe("the table of keys", () => {
  const test = useDatabase();

  async function runDirections(cell, directions) {
    const { place } = cell;
    const plan = planFor(cell);
    let models = modelsFor(cell);
    const reset = await seed(test.native, models, plan, place);
    const failures = [];
    let isWritten = false;
    for (const { title, writes, declare, isRefused, isKeyless, check } of directions) {
      if (isWritten) await reset();
      isWritten = writes;
      if (declare) {
        forgetDeclarations();
        models = modelsFor(cell);
      }
      const world = { ...models, plan, place, reseed: () => seed(test.native, models, plan, place) };
      try {
        if (isRefused?.(place) || (declare && !isKeyless && place.hasTwoArrays)) {
          assert.throws(() => declare(world), { name: "ConfigError" });
          continue;
        }
        declare?.(world);
        await check(world);
      } catch (error) {
        failures.push(`${title}: ${error.message}`);
      }
    }
    forgetDeclarations();
    return failures;
  }

  const places = Object.entries(PLACES);
  const placesFor = ({ key }, turn) => {
    const fitting = places.filter(([, { only = key }]) => only === key);
    return RUNS_ALL ? fitting : [fitting[turn % fitting.length]];
  };
  const joining = PAIRS.filter(canJoin);
  for (const id of ID_KINDS) {
    it(`agrees in every direction for an id that is ${id}`, async function () {
      if (RUNS_ALL) this.timeout(3_600_000);
      const failures = [];
      for (const pair of joining.filter((one) => one.id === id)) {
        const turn = joining.indexOf(pair);
        // Text and untyped keys have the most spellings, and those that hold ObjectIds or UUIDs are the most common.
        const isCommon = ["string", "any"].includes(pair.key) && ["objectId", "uuid"].includes(id);
        const directions = DIRECTIONS.filter((_, at) => RUNS_ALL || isCommon || (at + turn) % TURNS === 0);
        for (const [where, place] of placesFor(pair, turn))
          for (const failure of await runDirections({ ...pair, place }, directions))
            failures.push(`${pair.key} ${where}, ${failure}`);
      }
      if (failures.length > 0) assert.fail(failures.join("\n"));
    });
  }

  it("refuses each other pair, by every kind", () => {
    const refusal = { name: "ConfigError", message: /can never hold|at most one array|cannot unset/ };
    for (const pair of PAIRS.filter((one) => !joining.includes(one))) {
      for (const [where, place] of placesFor(pair, PAIRS.indexOf(pair))) {
        const models = modelsFor({ ...pair, place });
        const what = `${pair.key} ${where}, to ${pair.id}`;
        for (const { owner, name } of Object.values(RELATIONS)) {
          assert.throws(() => new models[owner]()[name], refusal, what);
          for (const call of ["include", "whereHas"]) assert.throws(() => models[owner][call](name), refusal, what);
        }
        for (const { declare } of Object.values(DECLARATIONS).filter(({ isKeyless }) => !isKeyless))
          assert.throws(() => declare({ ...models, place }), refusal, what);
      }
    }
  });

  describe("is complete:", () => {
    const source = (path) => readFileSync(join(__dirname, "../../../../lib", path), "utf8");
    const all = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);
    const covered = (table) => [...new Set(Object.values(table).map(({ covers }) => covers))].sort();

    it("it has every type of field", () => {
      const [union] = all(source("types/fields.ts"), /type FieldKind =([^;]+);/g);
      assert.deepEqual(KINDS.filter((kind) => !TYPES[kind].kind).sort(), all(union, /"(\w+)"/g).sort());
      for (const kind of KINDS) assert.equal(parseField("key", TYPES[kind].type, "Row").kind, TYPES[kind].kind ?? kind);
      assert.throws(
        () => modelsFor({ id: "array", key: "any", place: places[0][1] }),
        /cannot be renamed or be an array/,
      );
    });

    it("it has every kind of relation", () => {
      const [link] = all(source("model/query.ts"), /interface Link \{([^}]+)\}/g);
      // These say how far one of the others goes, and through which class it was named. Its keys stay the same.
      const marks = all(link, /(\w+)\?:/g).filter((name) => !["deep", "place"].includes(name));
      assert.deepEqual(covered(RELATIONS), [...all(link, /"(\w+)"/g), ...marks].sort());
    });

    it("it has every declaration that goes by a key", () => {
      const signatures = source("model/relations/declare.ts");
      assert.deepEqual(
        covered(DECLARATIONS),
        all(signatures, /^export function (\w+)\(\w+: Definition, type/gm).sort(),
      );
    });
  });
});
