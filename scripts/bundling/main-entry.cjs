// Builds dist/index.js, and beside it the parts that it loads at their first use.
//
// In index.js, a module of a part is replaced by functions of the same names, which load the part and call it. A part
// is one function, and is given the modules that it imports, so that every pool, class and registry exists once.
const { createHash } = require("node:crypto");
const { mkdirSync, readdirSync, readFileSync, writeFileSync } = require("node:fs");
const { join, relative, sep } = require("node:path");
const { build } = require("esbuild");
const { bundle, root } = require("./bundle.cjs");
const PARTS = require("./parts.cjs");

const lib = join(root, "lib");
const quoted = JSON.stringify;
const STRICT = '"use strict";';
const LOADER = join(__dirname, "load-part.mjs");
/** It is shared as a module of lib/ is: after `jest.resetModules()`, a part would otherwise get another `ObjectId`. */
const DRIVER = "mongodb";

/** Modules are named as in `PARTS`: "sync/plan". */
const moduleAt = (file) => relative(lib, file).replaceAll(sep, "/").replace(/\.ts$/, "");
const fileOf = (module) => join(lib, `${module}.ts`);

const MODULES = readdirSync(lib, { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .map((file) => moduleAt(join(lib, file)))
  .sort();

function modulesIn(part) {
  return PARTS[part].flatMap((listed) => {
    const found = MODULES.filter((module) => (listed.endsWith("/") ? module.startsWith(listed) : module === listed));
    if (found.length === 0) throw new Error(`The part ${part} lists ${listed}, which is not in lib/.`);
    return found;
  });
}

function functionsOf(module) {
  const declared = readFileSync(fileOf(module), "utf8").matchAll(/^export (?:async )?function\*? (\w+)/gm);
  return [...new Set([...declared].map(([, name]) => name))];
}

/** By module, what others can import: of a part, only the functions. */
async function importableNames(partOf) {
  const options = {
    absWorkingDir: root,
    outdir: "dist",
    format: "esm",
    metafile: true,
    write: false,
    logLevel: "error",
  };
  const { metafile } = await build({ ...options, entryPoints: MODULES.map(fileOf) });
  const names = new Map(
    Object.values(metafile.outputs).map(({ entryPoint, exports }) => {
      const module = moduleAt(join(root, entryPoint));
      return [module, partOf.has(module) ? functionsOf(module) : exports];
    }),
  );
  return names.set(DRIVER, Object.keys(require(DRIVER)));
}

/** A plugin that puts the lines that `replacement` gives, if any, in the place of a module. */
function replacing(replacement) {
  const load = (module) => {
    const lines = replacement(module);
    return lines && { contents: lines.join("\n"), resolveDir: lib };
  };
  return {
    name: "replacing",
    setup(bundler) {
      bundler.onResolve({ filter: new RegExp(`^${DRIVER}$`) }, ({ path, namespace }) =>
        namespace === "driver" ? { path, external: true } : { path, namespace: "driver" },
      );
      bundler.onLoad({ filter: /./, namespace: "driver" }, () => load(DRIVER));
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => load(moduleAt(path)));
    },
  };
}

const asEntry = (lines) => ({ contents: lines.join("\n"), resolveDir: lib });
const from = (module) => `from ${quoted(module === DRIVER ? module : `./${module}`)};`;
const keyOf = (module, name) => quoted(`${module}:${name}`);

/** esbuild calls a class that mentions itself `_Database`, which errors would show. Its `keepNames` slows the load. */
async function codeOf(options) {
  const [{ text }] = (await bundle({ ...options, write: false })).outputFiles;
  const renamed = new Set([...text.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name));
  return text.replaceAll(/\b_(\w+)/g, (word, name) => (renamed.has(name) ? name : word));
}

/** Gives the part's file, and the `module:name` of each value that it takes from the main entry, in their order. */
async function buildPart(part, names) {
  const own = modulesIn(part);
  const taken = (module) => (name) => `export const ${name} = /* @__PURE__ */ fromMain(${keyOf(module, name)});`;
  const offered = (module) => (name) => `export { ${name} as ${keyOf(module, name)} } ${from(module)}`;
  const byKey = await codeOf({
    stdin: asEntry(own.flatMap((module) => names.get(module).map(offered(module)))),
    plugins: [replacing((module) => (own.includes(module) ? undefined : names.get(module).map(taken(module))))],
    banner: { js: `${STRICT}\nmodule.exports = (fromMain) => {\nconst module = {};` },
    footer: { js: "return module.exports;\n};" },
  });
  // Those that the part does not use have been shaken out by now.
  const takes = [];
  const code = byKey.replaceAll(/fromMain\("(.+?)"\)/g, (_, key) => `fromMain[${takes.push(key) - 1}]`);
  // With the hash, a running process never loads a part of another release that was installed over its own.
  const hash = createHash("sha256").update(byKey).digest("hex");
  const file = `parts/${part}-${hash.slice(0, 8)}.js`;
  writeFileSync(join(root, "dist", file), code);
  return { part, file, takes };
}

/** The public names, and for each part a function that loads it with the values that it takes. */
function mainEntry(parts) {
  const shared = [...new Set(parts.flatMap(({ takes }) => takes))];
  const alias = (key) => `shared${shared.indexOf(key)}`;
  const imported = (key) => {
    const [module, name] = key.split(":");
    return `import { ${name} as ${alias(key)} } ${from(module)}`;
  };
  const starter = ({ part, file, takes }) =>
    `starters.${part} = () => require(${quoted(`./${file}`)})([${takes.map(alias).join(", ")}]);`;
  return asEntry([
    `export * ${from("index")}`,
    `import { starters } from ${quoted(LOADER)};`,
    ...shared.map(imported),
    ...parts.map(starter),
  ]);
}

function standIns(part, module, functions) {
  const standIn = (name) =>
    `export function ${name}(...args) { return loadPart(${quoted(part)})[${keyOf(module, name)}](...args); }`;
  return [`import { loadPart } from ${quoted(LOADER)};`, ...functions.map(standIn)];
}

/** One `require` for all modules. Its names are imported under others, or ours would be renamed, as `Collection2`. */
function wholeDriver(names) {
  return [
    `import { ${names.map((name) => `${name} as driver${name}`).join(", ")} } ${from(DRIVER)}`,
    `export { ${names.map((name) => `driver${name} as ${name}`).join(", ")} };`,
  ];
}

async function buildMainEntry() {
  const partOf = new Map(Object.keys(PARTS).flatMap((part) => modulesIn(part).map((module) => [module, part])));
  const names = await importableNames(partOf);
  mkdirSync(join(root, "dist", "parts"), { recursive: true });
  const parts = await Promise.all(Object.keys(PARTS).map((part) => buildPart(part, names)));
  const replacement = (module) => {
    if (module === DRIVER) return wholeDriver(names.get(DRIVER));
    return partOf.has(module) ? standIns(partOf.get(module), module, names.get(module)) : undefined;
  };
  const code = await codeOf({
    stdin: mainEntry(parts),
    external: ["./parts/*"],
    plugins: [replacing(replacement)],
    banner: { js: STRICT },
  });
  writeFileSync(join(root, "dist", "index.js"), code);
}

module.exports = { buildMainEntry };
