// The language service that editors use, on a project that has the package installed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../../support";
import { installedOptions, projectWithPackage } from "../compiler";

export const ENTRIES = ["poutine", "poutine/testing", "poutine/jobs"];

export class Editor {
  readonly #app = projectWithPackage().replaceAll("\\", "/");
  readonly #open = new Map<string, { text: string; version: number }>();
  readonly #service = ts.createLanguageService({
    ...ts.sys,
    useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
    getCompilationSettings: () => installedOptions(this.#app),
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    getScriptFileNames: () => [...this.#open.keys()],
    getProjectVersion: () => String(this.#edits),
    getScriptVersion: (path) => String(this.#open.get(path)?.version ?? 0),
    getScriptSnapshot: (path) => ts.ScriptSnapshot.fromString(this.#open.get(path)?.text ?? readFileSync(path, "utf8")),
    fileExists: (path) => this.#open.has(path) || ts.sys.fileExists(path),
  });
  #edits = 0;

  constructor() {
    this.write("values.mts", readFileSync(join(ROOT, "api/example-values.ts"), "utf8"));
    this.write("entries.mts", ENTRIES.map((entry) => `export * from "${entry}";`).join("\n"));
  }

  get program() {
    return this.#service.getProgram()!;
  }

  get checker() {
    return this.program.getTypeChecker();
  }

  /** Opens or changes a file, in memory alone. */
  write(name: string, text: string) {
    this.#open.set(`${this.#app}/${name}`, { text, version: ++this.#edits });
  }

  file(name: string) {
    return this.program.getSourceFile(`${this.#app}/${name}`)!;
  }

  /** The name by which `write` and `file` know a node's file. */
  nameOfFile(node: ts.Node) {
    return node.getSourceFile().fileName.slice(this.#app.length + 1);
  }

  isPoutines(node: ts.Node) {
    return node.getSourceFile().fileName.startsWith(`${this.#app}/node_modules/poutine/`);
  }

  exportsOf(name: string) {
    return this.checker.getExportsOfModule(this.checker.getSymbolAtLocation(this.file(name))!);
  }

  /** The declarations in the package that a symbol, or the import of one, stands for. */
  declarationsOf(symbol: ts.Symbol | undefined) {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
    return target?.declarations?.filter((node) => this.isPoutines(node)) ?? [];
  }

  errorsIn(name: string) {
    const file = this.file(name);
    return [...this.program.getSyntacticDiagnostics(file), ...this.program.getSemanticDiagnostics(file)].map(
      ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"),
    );
  }

  hover(node: ts.Node) {
    const info = this.#service.getQuickInfoAtPosition(node.getSourceFile().fileName, node.getStart());
    const examples = info?.tags?.filter(({ name }) => name === "example") ?? [];
    return {
      text: ts.displayPartsToString(info?.documentation),
      examples: examples.map(({ text }) => ts.displayPartsToString(text)),
    };
  }
}

export function descendants(node: ts.Node, isSkipped: (node: ts.Node) => boolean = () => false): ts.Node[] {
  const found: ts.Node[] = [];
  node.forEachChild((child) => void (isSkipped(child) || found.push(child, ...descendants(child, isSkipped))));
  return found;
}
