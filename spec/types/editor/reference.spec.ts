// `npm run api:check` says whether the reference is current. This says whether it can be read.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { brokenLinks } from "../../docs/links";
import { readPage } from "../../docs/page";
import { ROOT } from "../../support";

const names = readdirSync(join(ROOT, "docs/reference"));
const textOf = (name) => readFileSync(join(ROOT, "docs/reference", name), "utf8");
const matches = (pattern) =>
  names.flatMap(
    (name) =>
      textOf(name)
        .match(pattern)
        ?.map((text) => `${name}: ${text}`) ?? [],
  );

describe("the reference", () => {
  it("links to each of its pages from the first", () => {
    assert.deepEqual(
      names.filter((name) => !textOf("README.md").includes(`](${name})`)),
      ["README.md"],
    );
  });

  it("has working links, as the changelog has", () => {
    const paths = ["CHANGELOG.md", ...names.map((name) => `docs/reference/${name}`)];
    assert.deepEqual(paths.map(readPage).flatMap(brokenLinks), []);
  });

  it("describes each member and each property", () => {
    assert.deepEqual(matches(/^##+ .*\n(\n`.*\)`\n)?(?=\n(#|See |\|)|(?![^]))/gm), []);
    assert.deepEqual(matches(/^\|.*\| +\|$/gm), []);
  });

  it("has a model's statics, those that come with an option too", () => {
    for (const name of ["create", "where", "count", "dependsOn", "extend", "before", "purge", "variant"])
      assert.match(
        textOf("ModelStatics.md"),
        new RegExp(`^## \`${name}\`\n\n\`${name}\\(.*\n\n[A-Z][^#]+\`\`\`ts`, "m"),
      );
  });
});
