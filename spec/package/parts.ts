// The build keeps some features in files that are loaded at their first use, which the specs of lib/ never see.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { useDatabase } from "../support";
import { folderWith } from "../support/folder";
import { run } from "./install";

/** `installed` gives the folder of a project that has the package. */
export function describeParts(installed: () => Promise<string>) {
  describe("the parts that are loaded at their first use", () => {
    const test = useDatabase({ replicaSet: true });

    it("stay out of an ordinary service, and each works once it is needed", async () => {
      const FILES = folderWith({
        "models/mouse.yml": "keys: { age: integer }",
        "migrations/1-seed.cjs": `exports.up = (db) => db.insert("seeds", { _id: "seeded" });`,
      });
      const printed = await run(await installed(), [process.execPath, "parts.cjs"], { MONGODB_URI: test.uri, FILES });
      assert.deepEqual(JSON.parse(printed), {
        ordinary: { titles: ["Gravy"], loaded: [] },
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
        neverLoaded: [],
      });
    });

    it("have classes of the names that the source gives them, as the main entry does", async () => {
      const dist = join(await installed(), "node_modules", "poutine", "dist");
      const files = ["index.js", ...readdirSync(join(dist, "parts")).map((file) => join("parts", file))];
      const classes = files.flatMap(
        (file) => readFileSync(join(dist, file), "utf8").match(/^var \w+ = class.*/gm) ?? [],
      );
      assert.ok(classes.includes("var Database = class Database {"));
      assert.deepEqual(
        classes.filter((line) => /class _|\d = class/.test(line)),
        [],
      );
    });
  });
}
