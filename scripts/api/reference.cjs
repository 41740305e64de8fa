// Has TypeDoc write the reference from the declarations that API Extractor has rolled up.
const { copyFileSync, readFileSync, writeFileSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { Application, Converter } = require("typedoc");
const { noteCall } = require("./calls.cjs");
const { arrangePages } = require("./pages.cjs");
const { CompactTheme } = require("./theme.cjs");

/** Types that users write or receive, but cannot import. */
const UNEXPORTED =
  /^declare (interface ((?!FieldOptions|TestDatabase|WorkOptions)\w+Options|\w+Operators|Subjects\w+|Configure|Descriptor|HookChoice|PluginSpec|Store|JobCounts|Drained)\b)/gm;

async function writeReference(root, rollup, out) {
  const scratch = dirname(rollup);
  const [views, tsconfig] = ["views.ts", "tsconfig.json"].map((name) => join(scratch, name));
  writeFileSync(rollup, readFileSync(rollup, "utf8").replace(UNEXPORTED, "export declare $1"));
  copyFileSync(join(root, "api/reference-views.ts"), views);
  const compilerOptions = { rootDir: scratch, paths: { poutine: [rollup] } };
  writeFileSync(
    tsconfig,
    JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, include: [], files: [views, rollup] }),
  );

  const options = {
    plugin: ["typedoc-plugin-markdown"],
    name: "Reference",
    tsconfig,
    entryPoints: [rollup, views],
    readme: join(root, "api/reference-intro.md"),
    out,
    router: "module",
    theme: "compact",
    logLevel: "Warn",
    sort: ["alphabetical"],
    disableSources: true,
    excludeExternals: true,
    excludeProtected: true,
    validation: false,
    preservedTypeAnnotationTags: ["@throws"],
    mergeReadme: true,
    hidePageHeader: true,
    hideBreadcrumbs: true,
  };
  const app = await Application.bootstrapWithPlugins(options);
  app.renderer.defineTheme("compact", CompactTheme);
  app.converter.on(Converter.EVENT_CREATE_SIGNATURE, noteCall);

  const project = await app.convert();
  if (project) await app.generateOutputs(arrangePages(project));
  if (!project || app.logger.hasErrors() || app.logger.hasWarnings())
    throw new Error("TypeDoc could not write the reference.");
  return out;
}

module.exports = { writeReference };
