// Builds dist/index.js.
const { mkdirSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { bundle, root } = require("./bundle.cjs");

const DRIVER = "mongodb";

/** One `require` of the driver serves all modules. Its names are imported under others, or ours would be renamed, as `Collection2`. */
const wholeDriver = {
  name: "whole-driver",
  setup(bundler) {
    const names = Object.keys(require(DRIVER));
    const contents = [
      `import { ${names.map((name) => `${name} as driver${name}`).join(", ")} } from "${DRIVER}";`,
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
