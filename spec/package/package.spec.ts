import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT, useDatabase } from "../support";
import { gitUrl, INSTALL_TIMEOUT, projectWith, run, tarball, tool } from "./install";
import { describeTools } from "./tools";

describe("the package", function () {
  this.timeout(INSTALL_TIMEOUT);
  let packed, projects;

  before(() => {
    packed = tarball();
    projects = { "a tarball": packed.then(projectWith), "a git URL": gitUrl().then(projectWith) };
    // The installs run side by side, and a failure is reported by the tests that wait for it.
    void Promise.allSettled(Object.values(projects));
  });
  after(() => Promise.allSettled(Object.values(projects)));

  it("is clean by publint", async () => {
    assert.match(await run(ROOT, [tool("publint"), "run", await packed, "--strict"]), /All good/);
  });

  it("is clean by attw", async () => {
    assert.match(await run(ROOT, [tool("attw"), await packed, "--no-definitely-typed"]), /No problems found/);
  });

  for (const origin of ["a tarball", "a git URL"]) {
    describe(`installed from ${origin}`, () => {
      const test = useDatabase();
      let project;
      before(async () => void (project = await projects[origin]));
      beforeEach(() =>
        test.native.collection("posts").insertMany([
          { title: "Curds", views: 120 },
          { title: "Gravy", views: 7 },
        ]),
      );
      const output = async (file) =>
        JSON.parse(await run(project, [process.execPath, file], { MONGODB_URI: test.uri }));

      it("holds the build and the docs, and nothing else", () => {
        const names = readdirSync(join(project, "node_modules", "poutine")).filter((name) => name !== "node_modules");
        assert.deepEqual(names.sort(), ["LICENSE", "README.md", "dist", "docs", "package.json"]);
      });

      it("runs a query from CommonJS", async () => assert.deepEqual(await output("required.cjs"), ["Curds"]));

      it("runs a query from an ES module", async () => assert.deepEqual(await output("imported.mjs"), ["Curds"]));

      it("runs a query from strict TypeScript, with its declarations checked too", async () => {
        await run(project, [tool("tsc")]);
        assert.deepEqual(await output("built/typed.mjs"), ["Curds"]);
        assert.deepEqual(await output("built/typed.cjs"), ["Curds"]);
      });

      it("gives named imports and require the same pools", async () => {
        assert.deepEqual(await output("both.mjs"), { count: 2, pinned: 1, borrowed: 1, differing: [] });
      });
    });
  }

  describeTools(() => projects["a tarball"]);
});
