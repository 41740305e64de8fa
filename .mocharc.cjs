// Mocha no longer reads mocha.opts, so this hands it over. Each line is `--flag` or `--flag value`.
const { readdirSync, readFileSync } = require("node:fs");
const { availableParallelism } = require("node:os");
const { join } = require("node:path");
const escapeRegExp = require("lodash/escapeRegExp");

const options = {};
for (const [, flag, value] of readFileSync(join(__dirname, "mocha.opts"), "utf8").matchAll(/^--(\S+) *(\S+)?/gm)) {
  options[flag] = flag in options ? [options[flag], value].flat() : (value ?? true);
}

// Mocha would add files named on the command line to the default ones, not run them alone.
const namesSpecs = (arg, index, args) =>
  /^[^-].*\.ts$|^(.*[\\/])?spec[\\/]/.test(arg) && !/^--(ignore|exclude|require)$/.test(args[index - 1]);
const picksByTitle = (arg) => /^(-[gf]|--f?grep)/.test(arg);
const args = process.argv.slice(2);

const specsIn = (path) =>
  path.endsWith(options.extension)
    ? [path]
    : readdirSync(join(__dirname, path), { recursive: true })
        .filter((name) => name.endsWith(options.extension))
        .map((name) => join(path, name))
        .sort();

if (process.env.SPEC_PART) {
  const { files, except } = require("./spec/support/parts.cjs")[process.env.SPEC_PART];
  options.spec = files;
  if (except) Object.assign(options, { grep: except.map(escapeRegExp).join("|"), invert: true });
}

if (args.some(namesSpecs)) delete options.spec;
// The slowest folder is listed early too, so that it does not run on alone at the end. Mocha would run it twice.
else options.spec = [...new Set([options.spec].flat().flatMap(specsIn))];

// A part starts sooner without workers, in which --fail-zero would also fail each file that has no matching title.
if (args.some(namesSpecs) || args.some(picksByTitle)) delete options.parallel;
// One more than the cores, as specs often wait for a server. Each worker has servers of its own, hence the limit.
else options.jobs ??= Math.min(availableParallelism() + 1, 4);

module.exports = options;
