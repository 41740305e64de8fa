// Rewrites the report of the public API, or the reference, from lib/. With --check it changes nothing, and fails if they are stale.
const { cpSync, mkdtempSync, rmSync, symlinkSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { spawnSync } = require("node:child_process");
const { extract } = require("./extract.cjs");
const { writeReference } = require("./reference.cjs");

const root = join(__dirname, "../..");

const OUTPUTS = {
  report: {
    path: "api/poutine.api.md",
    advice: "The public API has changed. If that is meant, describe it in CHANGELOG.md, and run `npm run api:accept`.",
    make: (extracted) => extracted.report,
  },
  reference: {
    path: "docs/reference",
    advice: "docs/reference is not current. Run `npm run reference`.",
    make: (extracted, scratch) => writeReference(root, extracted.rollup, join(scratch, "reference")),
  },
};

async function main(args) {
  const isCheck = args.includes("--check");
  const names = args.filter((arg) => arg !== "--check");
  if (names.length === 0 || !names.every((name) => Object.hasOwn(OUTPUTS, name)))
    throw new Error("Usage: node scripts/api/run.cjs [--check] report|reference...");

  const scratch = mkdtempSync(join(tmpdir(), "poutine-api-"));
  try {
    symlinkSync(join(root, "node_modules"), join(scratch, "node_modules"), "junction");
    const extracted = extract(root, scratch);
    for (const { path, advice, make } of names.map((name) => OUTPUTS[name])) {
      const made = await make(extracted, scratch);
      if (isCheck) check(made, path, advice);
      else replace(made, join(root, path));
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function check(made, path, advice) {
  const diff = ["diff", "--no-index", "--ignore-cr-at-eol", "--exit-code", "--", path, made];
  const { status, error } = spawnSync("git", ["--no-pager", ...diff], { cwd: root, stdio: "inherit" });
  if (error) throw error;
  if (status === 0) return console.log(`${path} is current.`);
  console.error(advice);
  process.exitCode = 1;
}

function replace(made, target) {
  rmSync(target, { recursive: true, force: true });
  cpSync(made, target, { recursive: true });
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
