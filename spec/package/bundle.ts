// The specs of lib/ never see the bundle that users run.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { useDatabase } from "../support";
import { folderWith } from "../support/folder";
import { run } from "./install";

/** `installed` gives the folder of a project that has the package. */
export function describeBundle(installed: () => Promise<string>) {
  describe("the bundle", () => {
    const test = useDatabase({ replicaSet: true });

    it("runs an ordinary service, and each larger feature", async () => {
      const FILES = folderWith({
        "models/mouse.yml": "keys: { age: integer }",
        "migrations/1-seed.cjs": `exports.up = (db) => db.insert("seeds", { _id: "seeded" });`,
      });
      const printed = await run(await installed(), [process.execPath, "features.cjs"], {
        MONGODB_URI: test.uri,
        FILES,
      });
      assert.deepEqual(JSON.parse(printed), {
        ordinary: { titles: ["Gravy"] },
        features: {
          access: { name: "Ada" },
          bulk: [1, 2],
          feeds: ["insert", "heard"],
          fetch: "1",
          migrations: ["seeded"],
          own: [true, 5],
          pipelines: [3],
          reads: ["Gravy"],
          relations: ["Nice"],
          replacements: "Curds",
          rowLoop: ["a"],
          shapes: "GRAVY",
          sync: ["_id_", "code_1"],
          transactions: 0,
          transforms: { theme: "dark", size: 1 },
          yaml: 2,
        },
      });
    });

    it("has classes of the names that the source gives them", async () => {
      const dist = join(await installed(), "node_modules", "poutine", "dist");
      const classes = readFileSync(join(dist, "index.js"), "utf8").match(/^var \w+ = class.*/gm);
      assert.ok(classes.includes("var Database = class Database {"));
      assert.deepEqual(
        classes.filter((line) => /class _|\d = class/.test(line)),
        [],
      );
    });
  });
}
