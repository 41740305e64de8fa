import assert from "node:assert/strict";
import { freePort, useDatabase } from "../support";
import { brokenLinks } from "./links";
import { mismarkedBlocks, parsePage } from "./page";
import { RUN_TIMEOUT, runPage } from "./run";
import { typeChecker } from "./type-check";

const pageOf = (...lines) => parsePage("docs/sample.md", lines.join("\n"));
const block = (info, ...code) => ["```" + info, ...code, "```"].join("\n");

describe("the checks of the docs", function () {
  this.timeout(2 * RUN_TIMEOUT);

  it("report type errors by page and line, joining blocks unless they are marked no-run", () => {
    const page = pageOf(
      block("ts", `import { configure } from "poutine";`, "const pool = await Promise.resolve(5);"),
      block("ts", `configure("a", { pool });`, "const twice = (value) => value * 2;"),
      block("ts no-run", "console.log(pool);"),
    );
    assert.deepEqual(typeChecker([page])(page), [
      "docs/sample.md:7: Parameter 'value' implicitly has an 'any' type.",
      "docs/sample.md:10: Cannot find name 'pool'.",
    ]);
  });

  it("report a block whose marker would hide it", () => {
    const page = pageOf(block("ts norun"), block("typescript"), block("json"));
    assert.equal(mismarkedBlocks(page).length, 2);
  });

  it("report links to a missing file or heading, and no others", () => {
    const page = pageOf(
      "## Pins, `begin` and more",
      "[a](#pins-begin-and-more) [b](../package.json) [c](https://example.com/none) `[d](code)`",
      "[e](#pins) [f](none.md) [g](contributing.md#layout) [h](contributing.md#none)",
    );
    assert.deepEqual(
      brokenLinks(page),
      ["#pins", "none.md", "contributing.md#none"].map((link) => `docs/sample.md:3: ${link} leads nowhere`),
    );
  });

  describe("when they run a page", () => {
    const test = useDatabase({ replicaSet: true });

    it("use the test database, leave no-run blocks out, and fail with the line that threw", async () => {
      const page = pageOf(
        block("ts", `import { connect } from "poutine";`, `await connect().insert("rows", { n: 1 });`),
        block("ts no-run", "process.exit(0);"),
        block("ts", `throw new Error("on purpose");`),
      );
      const { code, stderr } = await runPage(page, test.uri);
      assert.equal(code, 1);
      assert.match(stderr, /on purpose[^]*sample\.md\.ts:9:/);
      assert.equal(await test.native.collection("rows").countDocuments({ n: 1 }), 1);
    });

    it("keep it away from any other server", async () => {
      const page = pageOf(
        block(
          "ts",
          `import { configure, connect } from "poutine";`,
          `configure("other", { port: ${await freePort()} });`,
          `await connect("other").count("rows");`,
        ),
      );
      const { code, stderr } = await runPage(page, test.uri);
      assert.equal(code, 1);
      assert.match(stderr, /A page may not connect to 127\.0\.0\.1:\d+/);
    });
  });
});
