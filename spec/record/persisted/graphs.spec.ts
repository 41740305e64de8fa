import assert from "node:assert/strict";
import fc from "fast-check";
import { connect, Decimal128, ObjectId, persist, UUID } from "../../../lib";
import { useDatabase } from "../../support";

class Town {}
class Road {}
class Sign {}
class Depot {}

const KEYS = ["a", "b", "0", "", "a.b", "é", "$ref", "$id", "$set", "_class_name", "_entries", "_items", "_value"];
const key = fc.constantFrom(...KEYS, "__proto__", "constructor", "_bsontype", "nul\0", "toBSON", "_version");

// A recipe is a function of the graph's rows, so that any value can refer to any of them.
const given = (values) => values.map((value) => () => value);
const leaf = fc.oneof(
  given(fc.oneof(fc.string({ unit: "grapheme" }), fc.double(), fc.integer(), fc.boolean(), fc.constant(null))),
  given(fc.constantFrom("Sign", "Town", "Map", "Set", "Object", "BigInt", "towns")),
  given(fc.oneof(fc.date({ noInvalidDate: true }), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n))),
  given(fc.uint8Array().map((bytes) => Buffer.from(bytes))),
  given(fc.constantFrom(new ObjectId("0".repeat(24)), Decimal128.fromString("1.50"), new UUID("1".repeat(32)), /a/i)),
  { weight: 3, arbitrary: fc.nat().map((place) => (rows) => rows[place % rows.length]) },
);

function filled(object, properties, rows) {
  for (const [name, recipe] of properties)
    Object.defineProperty(object, name, { value: recipe(rows), enumerable: true, writable: true, configurable: true });
  return object;
}

const { properties } = fc.letrec((tie) => ({
  properties: fc.array(fc.tuple(key, tie("value")), { maxLength: 4 }),
  list: fc.array(tie("value"), { maxLength: 3 }),
  value: fc.oneof(
    { maxDepth: 3 },
    leaf,
    tie("properties").map((all) => (rows) => filled({}, all, rows)),
    tie("properties").map((all) => (rows) => filled(new Sign(), all, rows)),
    tie("list").map((all) => (rows) => all.map((recipe) => recipe(rows))),
    tie("list").map((all) => (rows) => new Set(all.map((recipe) => recipe(rows)))),
    fc
      .array(fc.tuple(fc.oneof(given(key), tie("value")), tie("value")), { maxLength: 3 })
      .map((all) => (rows) => new Map(all.map(([name, value]) => [name(rows), value(rows)]))),
  ),
}));

/** Lists a graph with its prototypes, and each row once, so that equal lists mean that the same rows are shared. */
function outline(root) {
  const rows = [root];
  const show = (value) => {
    if (value instanceof Town || value instanceof Road)
      return ["row", rows.includes(value) ? rows.indexOf(value) : rows.push(value) - 1];
    if (value instanceof Map || value instanceof Set || Array.isArray(value))
      return [Object.getPrototypeOf(value), [...value].map(show)];
    const isObject = value instanceof Sign || (value && Object.getPrototypeOf(value) === Object.prototype);
    return isObject ? inside(value) : value;
  };
  const inside = (object) => [
    object instanceof Town ? "Town" : object instanceof Road ? "Road" : object instanceof Sign ? "Sign" : "plain",
    Object.keys(object)
      .sort()
      .map((name) => [name, show(object[name])]),
  ];
  const shown = [];
  for (const row of rows) shown.push(inside(row));
  return shown;
}

describe("graphs of own objects", () => {
  const test = useDatabase();
  beforeEach(() => {
    persist(Town, { collection: "towns" });
    persist(Road, { collection: "map.roads" });
    persist(Sign);
  });

  const graphs = fc.array(fc.tuple(fc.boolean(), properties, properties), { minLength: 1, maxLength: 5 });
  function build(recipes) {
    const rows = recipes.map(([isTown], place) => (isTown || place === 0 ? new Town() : new Road()));
    recipes.forEach(([, first], place) => filled(rows[place], first, rows));
    return Object.assign(rows[0], { rows });
  }
  const reloaded = (root) => connect().find(Town, root._id).one();

  it("loads what was saved, with its prototypes and its sharing", async () => {
    const property = fc.asyncProperty(graphs, async (recipes) => {
      const root = await connect().save(build(recipes));
      assert.deepEqual(outline(await reloaded(root)), outline(root));
    });
    await fc.assert(property, { seed: 8, numRuns: 150 });
  });

  it("loads what was changed after loading", async () => {
    const property = fc.asyncProperty(graphs, async (recipes) => {
      const root = await reloaded(await connect().save(build(recipes)));
      for (const [place, [, first, second]] of recipes.entries()) {
        if (first.length > 1) delete root.rows[place][first[0][0]];
        filled(root.rows[place], second, root.rows);
      }
      await connect().save(root);
      assert.deepEqual(outline(await reloaded(root)), outline(root));
    });
    await fc.assert(property, { seed: 9, numRuns: 100 });
  });

  it("saves and loads 1,000 objects with one command for each class and level", async () => {
    persist(Depot, { collection: "depots" });
    const depots = Array.from({ length: 50 }, (_, number) => Object.assign(new Depot(), { number }));
    const towns = Array.from({ length: 1000 }, (_, number) =>
      Object.assign(new Town(), { number, road: Object.assign(new Road(), { depot: depots[number % 50] }) }),
    );
    const inserts = await test.commands(() => connect().insert(towns));
    assert.deepEqual(
      inserts.map(({ name, collection }) => `${name} ${collection}`),
      ["insert depots", "insert map.roads", "insert towns"],
    );

    let loaded;
    const reads = await test.commands(async () => (loaded = await connect().find(Town).asc("number").all()));
    assert.deepEqual(
      reads.filter(({ name }) => name === "find").map(({ collection }) => collection),
      ["towns", "map.roads", "depots"],
    );
    assert.ok(reads.length <= 5, "at most one getMore for each of the two large results");
    assert.deepEqual(loaded, towns);
    assert.equal(loaded[0].road.depot, loaded[950].road.depot);
  });

  it("follows a chain of references that is longer than nesting may be", async () => {
    let first = null;
    for (let number = 0; number < 150; number++) first = Object.assign(new Town(), { number, next: first });
    assert.deepEqual(outline(await reloaded(await connect().save(first))), outline(first));
  });
});
