// Runs before the npm scripts, so that each of them works in a fresh clone.
const { spawnSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { dependencies, devDependencies } = require("../package.json");
const { packages: locked } = require("../package-lock.json");

const root = join(__dirname, "..");

function isInstalled(name) {
  try {
    const { version } = JSON.parse(readFileSync(join(root, "node_modules", name, "package.json"), "utf8"));
    return version === locked[`node_modules/${name}`].version;
  } catch {
    return false;
  }
}

if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  console.error("Installing the dependencies. This happens once.");
  const install = "npm install --include=dev --no-save --ignore-scripts --no-audit --no-fund";
  process.exitCode = spawnSync(install, { cwd: root, shell: true, stdio: ["ignore", 2, 2] }).status ?? 1;
}
