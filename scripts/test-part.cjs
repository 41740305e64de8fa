// Runs one of the parts in spec/support/parts.cjs. An npm script cannot set a variable on every platform.
process.env.SPEC_PART = process.argv.splice(2, 1)[0];
require("node:child_process")
  .fork(require.resolve("mocha/bin/mocha.js"), process.argv.slice(2))
  .on("exit", (code) => (process.exitCode = code ?? 1));
