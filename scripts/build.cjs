// Builds dist/: the declarations with tsc, and each entry as a bundle, which Node loads far sooner than three hundred files.
const { execFileSync } = require("node:child_process");
const { copyFileSync, rmSync } = require("node:fs");
const { join } = require("node:path");
const { bundle, root } = require("./bundling/bundle.cjs");
const { buildMainEntry } = require("./bundling/main-entry.cjs");

/** The kit, the jobs and the command use the main entry's pools and error classes, not copies of them. */
const mainEntry = {
  name: "main-entry",
  setup(bundler) {
    bundler.onResolve({ filter: /^(\.\.\/)+(index|errors)$/ }, () => ({ path: "./index.js", external: true }));
  },
};

function bundleBeside(entry, name, options) {
  return bundle({ entryPoints: [`lib/${entry}.ts`], outfile: `dist/${name}.js`, plugins: [mainEntry], ...options });
}

async function main() {
  rmSync(join(root, "dist"), { recursive: true, force: true });
  await buildMainEntry();
  await bundleBeside("testing/index", "testing");
  await bundleBeside("jobs/index", "jobs");
  await bundleBeside("cli/main", "cli", { banner: { js: "#!/usr/bin/env node" } });
  copyFileSync(join(root, "lib/testing/mongod/janitor.cjs"), join(root, "dist/janitor.cjs"));
  const tsc = [require.resolve("typescript/bin/tsc"), "--emitDeclarationOnly", "--noCheck"];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: "inherit" });
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
