// Builds dist/: the declarations with tsc, and the code as one file, which Node loads far sooner than two hundred.
const { execFileSync } = require("node:child_process");
const { rmSync } = require("node:fs");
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

async function main() {
  rmSync(join(root, "dist"), { recursive: true, force: true });
  await build({
    absWorkingDir: root,
    entryPoints: ["lib/index.ts"],
    outfile: "dist/index.js",
    bundle: true,
    packages: "external",
    platform: "node",
    format: "cjs",
    target: "node20.19",
    plugins: [lazyLodash],
  });
  const tsc = [require.resolve("typescript/bin/tsc"), "--emitDeclarationOnly", "--noCheck"];
  execFileSync(process.execPath, tsc, { cwd: root, stdio: "inherit" });
}

// Both tools have printed what went wrong.
main().catch(() => (process.exitCode = 1));
