// Compiles code as a user's project would: "poutine" means the built declarations, not the source.
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { folderWith, ROOT } from "../support";

/** The time that a hook or test needs when it compiles on a busy machine. */
export const COMPILE_TIMEOUT = 300_000;

export const CASES = join(__dirname, "cases");

let declarations: string | undefined;

/** The folder of lib/'s declarations. They are emitted once a run, outside the checkout. */
export function builtDeclarations() {
  if (declarations) return declarations;
  const folder = folderWith();
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  const { fileNames, options } = project(ROOT);
  const program = compile(fileNames, { ...options, outDir: folder, emitDeclarationOnly: true, noCheck: true });
  const { diagnostics } = program.emit();
  if (diagnostics.length > 0) throw new Error(diagnostics.map(describe).join("\n"));
  return (declarations = folder);
}

/** One strict program of these files. `sources` holds those that exist in memory alone. */
export function userProgram(files: string[], sources = new Map<string, string>(), options: ts.CompilerOptions = {}) {
  const paths = { poutine: [join(builtDeclarations(), "index.d.ts")] };
  return compile(files, { ...project(CASES).options, ...options, paths }, sources);
}

/** Checks one file of a program. An `@ts-expect-error` above a line that compiles is an error too. */
export function errorsIn(program: ts.Program, path: string) {
  const file = program.getSourceFile(path);
  if (!file) throw new Error(`${path} is not in the program.`);
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(describe);
}

/** Checks a module that imports "poutine", and counts the type instantiations as `tsc --extendedDiagnostics` does. */
export function measure(source: string) {
  const path = join(CASES, "measured.ts").replaceAll("\\", "/");
  const program = userProgram([path], new Map([[path, source]]));
  const errors = errorsIn(program, path);
  return { errors, instantiations: program.getInstantiationCount() };
}

/** A new project's folder, with the declarations installed in it as the package is. */
export function projectWithPackage() {
  const folder = folderWith();
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"), "junction");
  const [app, installed] = [join(folder, "app"), join(folder, "app/node_modules/poutine")];
  cpSync(join(ROOT, "package.json"), join(installed, "package.json"));
  for (const entry of readdirSync(builtDeclarations()).filter((name) => name !== "node_modules"))
    cpSync(join(builtDeclarations(), entry), join(installed, "dist", entry), { recursive: true });
  return app;
}

/** The strict options of a project that has the package installed. */
export function installedOptions(app: string): ts.CompilerOptions {
  return { ...project(CASES).options, paths: undefined, rootDir: app };
}

/**
 * The errors in writing declaration files for these cases, as a library that uses Poutine would. The package is
 * installed beside them, so that only the types which it exports can be named.
 */
export function declarationErrors(names: string[]) {
  const app = projectWithPackage();
  for (const name of names) cpSync(join(CASES, name), join(app, name));
  const files = names.map((name) => join(app, name));
  const program = compile(files, { ...installedOptions(app), declaration: true });
  return files.flatMap((file) => [
    ...errorsIn(program, file),
    ...program.getDeclarationDiagnostics(program.getSourceFile(file)).map(describe),
  ]);
}

function project(folder: string) {
  const path = join(folder, "tsconfig.json");
  return ts.parseJsonConfigFileContent(ts.readConfigFile(path, ts.sys.readFile).config, ts.sys, folder, {}, path);
}

function compile(files: string[], options: ts.CompilerOptions, sources = new Map<string, string>()) {
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
  host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
  return ts.createProgram(files, options, host);
}

function describe({ file, start = 0, messageText }: ts.Diagnostic) {
  const place = file && `${relative(ROOT, file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}: `;
  return `${place ?? ""}${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
}
