// A quick part of what `npm run explore` runs.
import assert from "node:assert/strict";
import { START_TIMEOUT } from "../support";
import { CALLS, callsUnder, pairsUnder } from "./calls";
import { SETTINGS, startExplorer } from "./explorer";
import { some } from "./orders";
import { featureSets, type Feature } from "./world";

const SEED = Number(process.env.SPEC_SEED ?? 22);

/** Each of these has lost data, or given a result that no order of the two calls would. */
const KNOWN: [Feature[], string, string][] = [
  [["cascade"], "a guarded update", "a guarded removal"],
  [["hookedCascade"], "a guarded update", "a guarded removal"],
  [["unset"], "a guarded update", "a guarded removal"],
  [["cascade"], "an instance's removal", "a relation's set"],
  [["softDelete", "cascade"], "purge", "undelete"],
  [["softDelete", "cascade"], "a guarded removal", "an instance's removal"],
  [["softDelete", "cascade"], "undelete", "a removal of a marked row"],
  [["immutable"], "an upsert by a unique field", "an upsert by a unique field"],
  [["immutable", "history"], "an upsert by id", "a save of new values"],
  [[], "a guarded update", "a limited update"],
  [[], "an increment", "a limited removal"],
  [["counter"], "an increment", "modify"],
  [[], "a guarded update", "an update in a related row's order"],
  [["history", "cascade"], "a guarded update", "a removal that returns its row"],
  [["counter"], "findOrCreate", "findOrCreate"],
  [[], "a relation's add", "a relation's add"],
  [["copies"], "an update of all", "an instance's removal"],
  [["history"], "an increment", "an undo"],
  [["copies"], "a guarded update", "an instance's removal"],
];

/** A batch's own transaction meets a rival at each of its commands. */
const SHARED: typeof KNOWN = [
  [[], "a guarded removal", "guarded updates in one batch"],
  [["counter"], "an increment", "guarded updates in one batch"],
  [[], "a guarded update", "guarded removals in one batch"],
  [[], "an upsert by a unique field", "upserts in one batch"],
  [["softDelete"], "a save of new values", "inserts in one batch"],
  [["role"], "an upsert by modify", "upserts in one batch"],
  [[], "an insert", "inserts in one batch"],
  [["history"], "a guarded update", "equal reads in one batch"],
  [["history"], "a guarded update", "lists in one batch"],
];

for (const [place, setting] of SETTINGS.entries()) {
  describe(`two calls at once: ${setting}`, function () {
    this.timeout(START_TIMEOUT);
    let explorer;
    before(async () => void (explorer = await startExplorer(setting)));
    after(() => explorer?.stop());

    for (const [features, ...names] of [...KNOWN, ...SHARED]) {
      it(`keep their promise with [${features}]: ${names.join(" against ")}`, async () => {
        const before = explorer.counts.interleavings;
        await explorer.declare(features);
        assert.equal(await explorer.race(names, { most: 10, seed: SEED }), undefined);
        assert.equal(await explorer.stopAndRepeat(names[1]), undefined);
        // With no transaction, such a batch is a single command, like its rival.
        const isOneCommand =
          setting === "standalone" &&
          names[1].includes("batch") &&
          !features.some((one) => /counter|history/.test(one));
        assert.equal(explorer.counts.interleavings > before, !isOneCommand);
      });
    }

    it("keep their promise in a seeded sample of features, calls and orders", async () => {
      for (const [turn, features] of some(featureSets(), 8, SEED + place).entries()) {
        const seed = SEED + 100 * place + turn;
        await explorer.declare(features);
        for (const names of some(pairsUnder(features), 6, seed))
          assert.equal(await explorer.race(names, { most: 3, seed }), undefined);
        for (const name of some(callsUnder(features), 2, seed))
          assert.equal(await explorer.stopAndRepeat(name), undefined);
      }
    });
  });
}

describe("the explorer", function () {
  this.timeout(START_TIMEOUT);

  it("reports a call that reads and then writes blindly, and a call that cannot be repeated", async () => {
    const explorer = await startExplorer("standalone");
    CALLS.blind = { run: async ({ Order }) => Order.update(1, { $set: { n: (await Order.byId(1)).n + 1 } }) };
    CALLS.halves = {
      async run({ Order }) {
        if (await Order.remove(1)) await Order.remove(2);
      },
    };
    try {
      await explorer.declare([]);
      assert.match(await explorer.race(["blind", "blind"], { most: 10, seed: SEED }), /missing orders .* n: 3/);
      assert.equal(explorer.counts.interleavings, 6);
      assert.match(await explorer.stopAndRepeat("halves"), /instead orders { _id: 2/);
    } finally {
      delete CALLS.blind;
      delete CALLS.halves;
      await explorer.stop();
    }
  });
});
