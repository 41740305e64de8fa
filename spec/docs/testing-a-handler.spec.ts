import assert from "node:assert/strict";
import { folderWith, runFile, useDatabase } from "../support";
import { fileOf, readPage } from "./page";

const page = readPage("docs/recipes/testing-a-handler.md");

describe(page.path, () => {
  const test = useDatabase({ replicaSet: true });

  it("has tests that pass", async () => {
    const files = page.blocks.filter(fileOf).map((block) => [fileOf(block), block.code.join("\n")]);
    const { code, stdout, stderr } = await runFile("test/notes.test.ts", {
      cwd: folderWith(Object.fromEntries(files)),
      nodeArgs: ["--test-reporter=tap"],
      env: { TEST_MONGODB_URI: test.uri },
    });
    assert.equal(code, 0, stdout + stderr);
    assert.match(stdout, /# pass 4\n# fail 0/);
  });
});
