// Builds dist/index.js.
const { mkdirSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { bundle, root } = require("./bundle.cjs");

const DRIVER = "mongodb";

/**
 * Reads the driver's exports once, since each is a chain of getters. They get other names, or our classes would be
 * renamed, as `Collection2`.
 */
const wholeDriver = {
  name: "whole-driver",
  setup(bundler) {
    const names = Object.keys(require(DRIVER));
    const contents = [
      `const { ${names.map((name) => `${name}: driver${name}`).join(", ")} } = require("${DRIVER}");`,
      `export { ${names.map((name) => `driver${name} as ${name}`).join(", ")} };`,
    ].join("\n");
    bundler.onResolve({ filter: new RegExp(`^${DRIVER}$`) }, ({ path, namespace }) =>
      namespace === "driver" ? { path, external: true } : { path, namespace: "driver" },
    );
    bundler.onLoad({ filter: /./, namespace: "driver" }, () => ({ contents }));
  },
};

/** esbuild calls a class that mentions itself `_Database`, which errors would show. Its `keepNames` slows the load. */
function withClassNames(code) {
  const renamed = new Set([...code.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name));
  return code.replaceAll(/\b_(\w+)/g, (word, name) => (renamed.has(name) ? name : word));
}

async function buildMainEntry() {
  const { outputFiles } = await bundle({ entryPoints: ["lib/index.ts"], plugins: [wholeDriver], write: false });
  mkdirSync(join(root, "dist"), { recursive: true });
  writeFileSync(join(root, "dist", "index.js"), withClassNames(outputFiles[0].text));
}

module.exports = { buildMainEntry };
