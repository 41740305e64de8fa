import assert from "node:assert/strict";
import { Model, withRole } from "../../../lib";
import { useDatabase } from "../../support";

const CELL = { n: Number, formula: { type: String, read: "admin" } };
const LENGTH = 300;

/** Hiding a field from a role takes a proxy of what holds it, so their number measures the work. */
function proxiesMadeBy(work: () => void) {
  const Real = Proxy;
  let count = 0;
  globalThis.Proxy = new Real(Real, { construct: (_, [target, handler]) => (count++, new Real(target, handler)) });
  try {
    work();
  } finally {
    globalThis.Proxy = Real;
  }
  return count;
}

describe("a loop by index over items with a guarded field, under a role", () => {
  const test = useDatabase();
  const cells = Array.from({ length: LENGTH }, (_, n) => ({ n, formula: "secret" }));
  let Sheet;
  beforeEach(async () => {
    Sheet = class Sheet extends Model.define("sheets", { cells: [CELL], page: { cells: [CELL] } }) {};
    await Sheet.create({ cells, page: { cells } });
  });

  const PATHS = {
    "a field": (sheet) => sheet.cells,
    "a nested field": (sheet) => sheet.page.cells,
    "a field of _": (sheet) => (sheet._ ?? sheet).cells,
  };
  for (const [title, cellsOf] of Object.entries(PATHS)) {
    for (const role of ["user", "admin"]) {
      it(`does work in proportion to the length of ${title}, loaded as ${role}`, async () => {
        const sheet = await withRole(role, () => Sheet.one());
        await withRole("user", () => {
          const made = proxiesMadeBy(() => {
            for (let place = 0; place < LENGTH; place++) {
              assert.equal(cellsOf(sheet)[place].formula, undefined);
              cellsOf(sheet)[place].n += 1;
            }
          });
          assert.ok(made <= 10 * LENGTH, `${made} proxies`);
          return sheet.save();
        });
        const expected = cells.map((cell) => ({ ...cell, n: cell.n + 1 }));
        assert.deepEqual(cellsOf(await test.native.collection("sheets").findOne()), expected);
      });
    }
  }

  it("sees the edits that another role made since the last loop", async () => {
    const sheet = await Sheet.one();
    const first = () => withRole("user", () => [sheet.cells.length, { ...sheet.cells[0] }]);
    assert.deepEqual(first(), [LENGTH, { n: 0 }]);
    sheet.cells.shift();
    sheet.cells[0].n = 9;
    assert.deepEqual(first(), [LENGTH - 1, { n: 9 }]);
    assert.equal(sheet.cells[0].formula, "secret");
  });
});
