import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../support";
import { allSources, type Page } from "./page";

/** Puts the pages in one program, and gives a function that lists the errors of one. Only that page is checked. */
export function typeChecker(pages: Page[]) {
  // They exist in memory alone, in a folder for each page. As ES modules, they may await at the top.
  const modules = pages.flatMap((page) =>
    allSources(page).map(({ path, source }) => ({
      page,
      source: source.replace(/(from "\.[^"]*)\.js"/g, '$1.mjs"'),
      file: virtualPath(`${page.path}.code/${path.replace(/ts$/, "mts")}`),
    })),
  );
  const sources = new Map(modules.map(({ file, source }) => [file, source]));
  const options = projectOptions();
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
  host.fileExists = (file) => sources.has(file) || ts.sys.fileExists(file);
  host.directoryExists = (folder) => folder.includes(".md.code") || ts.sys.directoryExists(folder);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  const program = ts.createProgram([...sources.keys()], options, host);

  return (page: Page) =>
    modules
      .filter((module) => module.page === page)
      .map(({ file }) => program.getSourceFile(file))
      .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
      .map(({ file, start, messageText }) => {
        const { line } = file.getLineAndCharacterOfPosition(start);
        return `${page.path}:${line + 1}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
      });
}

const virtualPath = (path: string) => join(ROOT, path).replaceAll("\\", "/");

function projectOptions(): ts.CompilerOptions {
  const { config } = ts.readConfigFile(join(ROOT, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT, {}, join(ROOT, "tsconfig.json"));
  return { ...options, noEmit: true, declaration: false, rootDir: ROOT };
}
