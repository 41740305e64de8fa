import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT, useDatabase } from "../support";
import { writeFiles } from "../support/folder";
import { gitUrl, INSTALL_TIMEOUT, projectWith, run, tarball, tool } from "./install";
import { describeKit } from "./kit";
import { describeBundle } from "./bundle";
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

      it("holds the build, the docs and the changelog, and nothing else", () => {
        const names = readdirSync(join(project, "node_modules", "poutine")).filter((name) => name !== "node_modules");
        assert.deepEqual(names.sort(), ["CHANGELOG.md", "LICENSE", "README.md", "dist", "docs", "package.json"]);
      });

      it("has a main entry in ASCII, which Node loads sooner", () => {
        const bundle = readFileSync(join(project, "node_modules", "poutine", "dist", "index.js"), "utf8");
        assert.deepEqual(bundle.match(/\P{ASCII}.*/gu), null);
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

      it("loads the kit and the jobs only when asked, and gives them the main entry's pools", async () => {
        assert.deepEqual(await output("entries.mjs"), { loaded: [], count: 0, jobs: [["Ada", "shop"]], same: true });
      });

      it("has the command, which loads TypeScript, and installs no downloader", async () => {
        writeFiles(project, {
          "migrations/1-views.ts": `import { type Database, Model } from "poutine";
            const Post = Model.define("posts", { views: Number });
            export const up = (_: Database) => Post.updateAll({}, { $inc: { views: 1 } });`,
        });
        const printed = await run(project, ["npx", "--no", "poutine", "migrate"], { MONGODB_URI: test.uri });
        assert.equal(printed, "Applied 1-views\n");
        assert.deepEqual(await test.native.collection("posts").distinct("views"), [8, 121]);
        assert.ok(!readdirSync(join(project, "node_modules")).includes("mongodb-memory-server-core"));
      });
    });
  }

  describe("db.migrate, with no loader", () => {
    const test = useDatabase();
    const stripsTypes = Boolean(process.features.typescript);
    const UP = "export const up = (db: any) => db.insert('log', {});";
    const ADVICE = /could not be loaded: .*Run it with a loader such as tsx/;

    async function outcome(folder, type, source, file = "1.ts") {
      const project = writeFiles(await projects["a tarball"], {
        [`${folder}/package.json`]: JSON.stringify({ type }),
        [`${folder}/${file}`]: source,
        "migrating.cjs": `const { connect, disconnect } = require("poutine");
          connect().migrate({ folder: process.argv[2] }).then(String, (error) => error.message).then(console.log).finally(disconnect);`,
      });
      return (await run(project, [process.execPath, "migrating.cjs", folder], { MONGODB_URI: test.uri })).trim();
    }

    it("advises one for TypeScript that has to be compiled", async () => {
      assert.match(await outcome("ts-commonjs", "commonjs", UP), ADVICE);
      assert.match(await outcome("ts-import", "commonjs", `import "node:os"; ${UP}`), ADVICE);
      assert.match(await outcome("ts-enum", "module", `enum Size { Big } ${UP}`), ADVICE);
      assert.match(await outcome("ts-type", "module", `import { Database } from "poutine"; ${UP}`), ADVICE);
      assert.match(await outcome("ts-bare", "module", `import "./other"; ${UP}`), ADVICE);
    });

    it("names an import that a module does not have", async () => {
      const source = `import { gravy } from "node:os"; export const up = gravy;`;
      assert.match(await outcome("js-import", "module", source, "1.js"), /does not provide an export named 'gravy'$/);
    });

    it("runs an ES module in TypeScript where Node strips types, and reports its own errors", async () => {
      const broken = await outcome("ts-broken", "module", `throw new Error("broken"); ${UP}`);
      assert.match(broken, stripsTypes ? /could not be loaded: broken$/ : ADVICE);
      assert.match(await outcome("ts-module", "module", UP), stripsTypes ? /^1$/ : ADVICE);
    });
  });

  describeBundle(() => projects["a tarball"]);
  describeTools(() => projects["a tarball"]);
  describeKit(() => projects["a tarball"]);
});
