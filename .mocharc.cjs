// Mocha no longer reads mocha.opts, so this hands it over. Each line is `--flag` or `--flag value`.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");

const options = {};
for (const [, flag, value] of readFileSync(join(__dirname, "mocha.opts"), "utf8").matchAll(/^--(\S+) *(\S+)?/gm)) {
  options[flag] = flag in options ? [options[flag], value].flat() : (value ?? true);
}

// Mocha would add files named on the command line to the default ones, not run them alone.
const namesSpecs = (arg, index, args) =>
  /^[^-].*\.ts$|^(.*[\\/])?spec[\\/]/.test(arg) && !/^--(ignore|exclude|require)$/.test(args[index - 1]);
if (process.argv.slice(2).some(namesSpecs)) delete options.spec;

module.exports = options;
