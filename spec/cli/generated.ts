// What the specs of `import` and `pull` do with the files that those commands write.

import assert from "node:assert/strict";
import { join } from "node:path";
import ts from "typescript";
import { loadFile } from "../../lib/cli/project";
import { folderWith, ROOT, START_TIMEOUT, startFile } from "../support";

export const poutine = (line: string, cwd: string, env = {}) =>
  startFile(join(ROOT, "lib/cli/main.ts"), { args: line.split(" "), cwd, env, timeout: START_TIMEOUT }).finished;

/** The exports of the files' index. */
export const load = (files: Record<string, string>) => loadFile(join(folderWith(files), "index.ts"));

export const summaryOf = ({ notes }) => notes.map(({ where, note }) => `${where}: ${note}`).join("\n");

/** Compiles the files strictly, once as CommonJS and once as ES modules. */
export function assertCompiles(files: Record<string, string>) {
  const inBoth = ["commonjs", "module"].flatMap((type) =>
    Object.entries({ ...files, "package.json": JSON.stringify({ type }) }).map(([name, text]) => [
      `${type}/${name}`,
      text,
    ]),
  );
  const folder = folderWith(Object.fromEntries(inBoth));
  const roots = inBoth.map(([name]) => join(folder, name)).filter((name) => name.endsWith(".ts"));
  const program = ts.createProgram(roots, {
    strict: true,
    noUnusedLocals: true,
    noImplicitOverride: true,
    isolatedModules: true,
    skipLibCheck: true,
    noEmit: true,
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    typeRoots: [join(ROOT, "node_modules/@types")],
    types: ["node"],
    paths: { poutine: [join(ROOT, "lib/index.ts")] },
  });
  const errors = roots.flatMap((name) => {
    const file = program.getSourceFile(name);
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  });
  const host = { getCanonicalFileName: String, getCurrentDirectory: () => folder, getNewLine: () => "\n" };
  assert.ok(errors.length === 0, ts.formatDiagnostics(errors, host));
}
