import assert from "node:assert/strict";
import { devDependencies } from "../../package.json";
import { INSTALL_TIMEOUT, QUICK_INSTALL, run, tarball } from "../package/install";
import { folderWith, useDatabase } from "../support";
import { writeFiles } from "../support/folder";
import { fileOf, readPage } from "./page";

/** So that a newer release of one of these cannot fail the run. */
const withVersions = (line) =>
  line.replace(/(?<= )(express|tsx|@types\/express)(?= |$)/g, (name) => `'${name}@${devDependencies[name]}'`);

describe("docs/guide.md", function () {
  this.timeout(INSTALL_TIMEOUT);
  const test = useDatabase({ replicaSet: true });

  it("leads from an empty folder and the packed package to a tested, migrated service", async () => {
    const [folder, packed] = [folderWith(), await tarball()];
    await test.native.collection("notes").insertOne({ title: "Old" });
    let printed = "";
    for (const block of readPage("docs/guide.md").blocks) {
      if (fileOf(block)) writeFiles(folder, { [fileOf(block)]: block.code.join("\n") });
      for (const line of block.info === "sh" ? block.code : []) {
        const command = (line.startsWith("npm install") ? withVersions(line) : line)
          .replace(/\/path\/to\/\S+/, packed)
          .replace(/mongodb:\/\/[^']+/, test.uri);
        printed += await run(folder, ["sh", "-c", command], QUICK_INSTALL);
      }
    }
    assert.match(printed, /Transactions +yes[^]*create the index title_1[^]*Applied 001-done[^]*pass 3\n. fail 0/);
    const stored = await test.native.collection("notes").find().project({ _id: 0 }).toArray();
    assert.deepEqual(stored, [{ title: "Old", done: false }]);
  });
});
