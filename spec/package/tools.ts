// The installed package inside the real tools, each with the settings that it comes with.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify, stripVTControlCharacters } from "node:util";
import { build } from "esbuild";
import { folderWith, useDatabase } from "../support";
import { writeFiles } from "../support/folder";
import { run, tool } from "./install";

/** Each runs its file of consumer/runners, and finds the count of tests that passed in the report. */
const RUNNERS = {
  Jest: { command: [tool("jest"), "jest.test", "--json"], passed: /"numPassedTests":(\d+)/, tests: 15 },
  Vitest: { command: [tool("vitest"), "run", "vitest.test"], passed: /Tests +(\d+) passed/, tests: 14 },
  "node:test": {
    command: [process.execPath, "--test", "--test-reporter=tap", "runners/node.test.cjs"],
    passed: /^# pass (\d+)/m,
    tests: 12,
  },
};

const BUNDLERS = {
  "esbuild, minified": (entry: string, folder: string) =>
    build({ entryPoints: [entry], outdir: folder, bundle: true, minify: true, platform: "node", logLevel: "silent" }),

  async "webpack, in production mode"(entry: string, folder: string) {
    const { default: webpack } = await import("webpack");
    const [stats] = (
      await promisify(webpack)([{ mode: "production", target: "node", entry, output: { path: folder } }])
    ).stats;
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    // The driver has optional dependencies, and webpack warns of each that is not installed.
    assert.deepEqual([...errors, ...warnings.filter(({ moduleName }) => !/mongodb/.test(moduleName))], []);
  },
};

/** `installed` gives the folder of a project that has the package. */
export function describeTools(installed: () => Promise<string>) {
  describe("in a user's tools", () => {
    const test = useDatabase({ replicaSet: true });
    let project: string;
    before(async () => void (project = await installed()));

    for (const [name, { command, passed, tests }] of Object.entries(RUNNERS)) {
      for (const FAKE_FIRST of ["", "yes"]) {
        it(`works under ${name}, loaded under ${FAKE_FIRST ? "fake" : "real"} timers`, async () => {
          // Jest keeps its cache in the temporary folder.
          const report = await run(project, command, { MONGODB_URI: test.uri, FAKE_FIRST, TMPDIR: folderWith() });
          assert.equal(Number(passed.exec(stripVTControlCharacters(report))?.[1]), tests, report);
        });
      }
    }

    it("gets a diff of instances from Vitest, with no hidden value", async () => {
      const failure = await run(project, [tool("vitest"), "run", "diff.test"]).catch((error) => error.message);
      const report = stripVTControlCharacters(failure);
      for (const expected of ["Gravy", "Fries", "Cheese"])
        assert.match(report, new RegExp(`^- +"name": "${expected}",\n(.*\n){0,3}\\+ +"name": "Curds"`, "m"));
      assert.doesNotMatch(report, /hush|TypeError/);
    });

    it("compiles with the settings of tsc --init, which write declarations", async () => {
      const folder = writeFiles(join(project, "fresh"), { "package.json": '{ "type": "module" }' });
      await run(folder, [tool("tsc"), "--init"]);
      assert.match(readFileSync(join(folder, "tsconfig.json"), "utf8"), /^ *"types": \[\]/m);
      await run(folder, [tool("tsc")]);
      assert.match(readFileSync(join(folder, "exported.d.ts"), "utf8"), /user: User \| null/);
    });

    for (const [name, bundle] of Object.entries(BUNDLERS)) {
      it(`works when bundled by ${name}`, async () => {
        // It runs where there is no node_modules to fall back on.
        const folder = folderWith({ ".env": `BUNDLED_URI=${test.uri}`, "models/mouse.yml": "keys: { age: integer }" });
        await bundle(join(project, "bundled", "main.mjs"), folder);
        assert.deepEqual(JSON.parse(await run(folder, [process.execPath, "main.js"])), {
          minified: { alike: true, apart: true },
          hooks: [
            ["author", "editor"],
            ["author again", "editor"],
          ],
          reference: ["Author", true, true],
          errors: ["ValidationError", "PoolTimeoutError"],
          misnamed: [],
          yaml: [2],
        });
      });
    }
  });
}
