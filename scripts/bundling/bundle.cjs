// The settings that every file of dist/ is built with.
const { join } = require("node:path");
const { build } = require("esbuild");

const root = join(__dirname, "..", "..");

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

function bundle({ plugins = [], ...options }) {
  return build({
    absWorkingDir: root,
    bundle: true,
    packages: "external",
    platform: "node",
    format: "cjs",
    target: "node20.19",
    plugins: [lazyLodash, ...plugins],
    ...options,
  });
}

module.exports = { bundle, root };
