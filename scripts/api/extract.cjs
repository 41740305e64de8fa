// Has API Extractor follow the types from the package's entries, exported or not.
const { execFileSync } = require("node:child_process");
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { Extractor, ExtractorConfig } = require("@microsoft/api-extractor");

/** API Extractor takes one entry, so `poutine/testing` and `poutine/jobs` appear as namespaces. */
const ALL_ENTRIES = `export * from "./dist/index";
import * as testing from "./dist/testing/index";
import * as jobs from "./dist/jobs/index";
export { jobs, testing };
`;

/** Returns the paths of the report, and of one declaration file with every public type and its comments. */
function extract(root, scratch) {
  const tsc = [require.resolve("typescript/bin/tsc"), "--emitDeclarationOnly", "--noCheck"];
  execFileSync(process.execPath, [...tsc, "--outDir", join(scratch, "dist")], { cwd: root, stdio: "inherit" });

  const [entry, report, rollup] = ["entries.d.ts", "poutine.api.md", "poutine.d.ts"].map((name) => join(scratch, name));
  writeFileSync(entry, ALL_ENTRIES);
  writeFileSync(join(scratch, "package.json"), '{ "name": "poutine" }');
  const tsconfig = { extends: join(root, "tsconfig.json"), include: [], files: [entry] };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(scratch, "package.json"),
    configObject: {
      projectFolder: scratch,
      mainEntryPointFilePath: entry,
      compiler: { overrideTsconfig: tsconfig },
      newlineKind: "lf",
      apiReport: {
        enabled: true,
        reportFileName: "poutine",
        reportFolder: scratch,
        reportTempFolder: join(scratch, "temp"),
        includeForgottenExports: true,
      },
      dtsRollup: { enabled: true, untrimmedFilePath: rollup },
      messages: {
        compilerMessageReporting: { default: { logLevel: "error" } },
        // These two judge comments and exports, which spec/types/editor does by this project's rules.
        extractorMessageReporting: { default: { logLevel: "none" } },
        tsdocMessageReporting: { default: { logLevel: "none" } },
      },
    },
  });
  const messageCallback = (message) => (message.handled = message.logLevel !== "error");
  const { errorCount } = Extractor.invoke(config, { localBuild: true, messageCallback });
  if (errorCount > 0) throw new Error("API Extractor could not read the declarations.");
  return { report, rollup };
}

module.exports = { extract };
