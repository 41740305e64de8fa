// The test kit inside the real runners, each with two workers.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../support";
import { writeFiles } from "../support/folder";
import { run, tool } from "./install";

const required = (name) => `() => require("../cases.cjs")("${name}", require("poutine"), require("poutine/testing"))`;

const RUNNERS = {
  Jest: {
    command: [tool("jest"), "--maxWorkers=2", "--globalSetup=./start.cjs", "--globalTeardown=./stop.cjs"],
    files: {
      "start.cjs": 'module.exports = require("../server.cjs").start;',
      "stop.cjs": 'module.exports = require("../server.cjs").stop;',
    },
    test: (name) => `test("kit", ${required(name)}, 120_000);`,
  },
  Vitest: {
    command: [tool("vitest"), "run", "--maxWorkers=2"],
    files: {
      "vitest.config.mjs": 'export default { test: { globalSetup: "start.mjs" } };',
      "start.mjs": 'import server from "../server.cjs"; export default () => server.start().then(() => server.stop);',
    },
    ending: "mjs",
    test: (name) => `import * as poutine from "poutine"; import * as kit from "poutine/testing";
      import { test } from "vitest"; import work from "../cases.cjs";
      test("kit", () => work("${name}", poutine, kit), 120_000);`,
  },
  Mocha: {
    command: [tool("mocha"), "--parallel", "--jobs=2", "--timeout=120000", "--require=../server.cjs", "*.test.cjs"],
    test: (name) => `it("kit", ${required(name)});`,
  },
  // Node 20 has no global set-up, so each file starts a server.
  "node:test": {
    command: [process.execPath, "--test", "--test-concurrency=2"],
    test: (name) => `require("node:test")("kit", { timeout: 120_000 }, ${required(name)});`,
    servers: 2,
  },
};

/** `installed` gives the folder of a project that has the package. */
export function describeKit(installed: () => Promise<string>) {
  describe("as a test kit", () => {
    for (const [runner, { command, files = {}, ending = "cjs", test, servers = 1 }] of Object.entries(RUNNERS)) {
      it(`keeps the workers of ${runner} apart, and leaves no folder`, async () => {
        const tests = Object.fromEntries(["a", "b"].map((name) => [`${name}.test.${ending}`, test(name)]));
        const folder = join(await installed(), "kit", runner.replace(":", "-"));
        writeFiles(folder, { "package.json": "{}", ...files, ...tests });
        const [MEETING_PLACE, TMPDIR] = [folderWith(), folderWith()];
        await run(folder, command, { MEETING_PLACE, TMPDIR });

        const uris = ["a", "b"].map((name) => new URL(readFileSync(join(MEETING_PLACE, `${name}-uri`), "utf8")));
        assert.equal(new Set(uris.map(({ port }) => port)).size, servers);
        assert.deepEqual(
          readdirSync(TMPDIR).filter((name) => name.startsWith("poutine")),
          [],
        );
      });
    }
  });
}
