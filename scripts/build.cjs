// Builds dist/: the declarations with tsc, and each entry as one file, which Node loads far sooner than three hundred.
const { execFileSync } = require("node:child_process");
const { copyFileSync, rmSync } = require("node:fs");
const { join } = require("node:path");
const { build } = require("esbuild");

const root = join(__dirname, "..");

/** A lodash function is dozens of small files, so each is loaded when it is first called. */
const lazyLodash = {
  name: "lazy-lodash",
  setup(bundler) {
    bundler.onResolve({ filter: /^lodash\// }, ({ path, namespace }) =>
      namespace === "lazy" ? { path, external: true } : { path, namespace: "lazy" },
    );
    bundler.onLoad({ filter: /./, namespace: "lazy" }, ({ path }) => ({
      contents: `let loaded; export default (...args) => (loaded ??= require(${JSON.stringify(path)}))(...args);`,
    }));
  },
};

/** The kit and the command use the main entry's pools and error classes, not copies of them. */
const mainEntry = {
  name: "main-entry",
  setup(bundler) {
    bundler.onResolve({ filter: /^(\.\.\/)+(index|errors)$/ }, () => ({ path: "./index.js", external: true }));
  },
};

function bundle(entry, name, { plugins = [], ...options } = {}) {
  return build({
    absWorkingDir: root,
    entryPoints: [`lib/${entry}.ts`],
    outfile: `dist/${name}.js`,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "cjs",
    target: "node20.19",
    plugins: [lazyLodash, ...plugins],
    ...options,
  });
}

async function main() {
  rmSync(join(root, "dist"), { recursive: true, force: true });
  await bundle("index", "index");
  await bundle("testing/index", "testing", { plugins: [mainEntry] });
  await bundle("cli/main", "cli", { plugins: [mainEntry], banner: { js: "#!/usr/bin/env node" } });
  copyFileSync(join(root, "lib/testing/mongod/janitor.cjs"), join(root, "dist/janitor.cjs"));
  const tsc = [require.resolve("typescript/bin/tsc"), "--emitDeclarationOnly", "--noCheck"];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: "inherit" });
}

// Both tools have printed what went wrong.
main().catch(() => (process.exitCode = 1));
