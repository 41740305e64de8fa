import assert from "node:assert/strict";
import { useDatabase } from "../support";
import { brokenLinks } from "./links";
import { allPages, allSources, mismarkedBlocks, pagesWithFragments, runnableSource } from "./page";
import { RUN_TIMEOUT, runPage } from "./run";
import { typeChecker } from "./type-check";

const pages = allPages();

function assertNone(faults) {
  if (faults.length > 0) assert.fail(`\n${faults.join("\n")}`);
}

describe("the docs", function () {
  this.timeout(2 * RUN_TIMEOUT);

  describe("have working links and marked code blocks", () => {
    for (const page of pages) it(page.path, () => assertNone([...brokenLinks(page), ...mismarkedBlocks(page)]));
    for (const page of pagesWithFragments()) it(page.path, () => assertNone(brokenLinks(page)));
  });

  describe("have code that type-checks", () => {
    let errorsOf;
    before(() => void (errorsOf = typeChecker(pages)));
    after(() => void (errorsOf = undefined));

    for (const page of pages.filter((page) => allSources(page).length > 0)) {
      it(page.path, () => assertNone(errorsOf(page)));
    }
  });

  describe("have code that runs", () => {
    const test = useDatabase({ replicaSet: true });

    for (const page of pages.filter(runnableSource)) {
      it(page.path, async () => {
        const { code, stdout, stderr } = await runPage(page, test.uri);
        if (code !== 0) assert.fail(`${page.path} ended with code ${code}.\n${stdout}${stderr}`);
      });
    }
  });
});
