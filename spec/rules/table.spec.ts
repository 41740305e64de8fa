// Rules x containers x routes. A cell holds, or its declaration is a ConfigError.
import assert from "node:assert/strict";
import { useDatabase } from "../support";
import { PLACES } from "./containers";
import { ROUTES } from "./routes";
import { RULES, TYPES } from "./rules";
import { Table } from "./table";
import { WRITES } from "./writes";

/** Two deep, the types take turns at the places, unless `SPEC_RULES=all` is set. An option is tried at all of them. */
function placesFor(name: string) {
  const turn = Object.keys(TYPES).indexOf(name);
  if (turn < 0 || process.env.SPEC_RULES === "all") return PLACES;
  return PLACES.filter(({ containers }, at) => containers.length < 2 || (at + turn) % 8 === 0);
}

describe("every rule, in every container, by every route", () => {
  const test = useDatabase({ replicaSet: true });
  let cells = 0;

  after(() => console.log(`    ${cells} cells`));

  async function faultsOf(route, places, check) {
    cells += places.length;
    try {
      if (places.length > 0) await check(places);
      return [];
    } catch (error) {
      return [`${route}: ${error.message.replace(/\s+/g, " ").slice(0, 500)}`];
    }
  }

  for (const [name, rule] of Object.entries(RULES)) {
    it(name, async () => {
      const tried = placesFor(name);
      const table = new Table(rule, test.native, tried);
      const refused = tried.filter((place) => !table.places.includes(place));
      const names = (places) => places.map((place) => place.name);
      assert.deepEqual(names(refused), names(tried.filter((place) => rule.refusedAt?.(place))));
      await table.seed();

      const faults = [];
      const reached = (title, route) =>
        table.places.filter((place) => (route.reaches?.(place) ?? true) && !rule.exceptAt?.(title, place));
      for (const [title, route] of Object.entries(ROUTES)) {
        if (rule.except?.test(title) || route.suits?.(rule) === false) continue;
        faults.push(
          ...(await faultsOf(title, reached(title, route), (some) => table.asRole(() => route.check(table, some)))),
        );
      }
      await table.beforeWrites();
      for (const [title, route] of Object.entries(WRITES)) {
        if (rule.except?.test(title)) continue;
        for (const writing of rule.writes) {
          const places = reached(title, route).filter(
            (place) => (!writing.where || writing.where(route, place, title)) && (route.takes?.(writing, rule) ?? true),
          );
          const what = `${title} of ${writing.refused ? "a bad" : "a good"} value`;
          faults.push(...(await faultsOf(what, places, (some) => table.checkWrite(route, writing, some))));
        }
      }
      assert.equal(faults.length, 0, faults.join("\n"));
    });
  }
});
