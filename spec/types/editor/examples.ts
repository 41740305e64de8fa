// Makes a module of each `@example`. It may use the package's exports and the values of api/example-values.ts unimported.
import ts from "typescript";
import { descendants, type Editor } from "./editor";
import type { Member } from "./surface";

export interface Example {
  /** The member whose comment has it. */
  member: string;
  file: string;
  isFenced: boolean;
}

export function openExamples(editor: Editor, members: Member[]): Example[] {
  const names = (file: string) => editor.exportsOf(file).map(({ name }) => name);
  const offered = { "./entries.mjs": names("entries.mts"), "./values.mjs": names("values.mts") };
  return members
    .flatMap(({ name, examples }) => examples.map((text) => ({ name, text })))
    .map(({ name, text }, index) => {
      const code = /^```ts\n([^]+)\n```$/.exec(text.trim())?.[1];
      const declared = declaredIn(code ?? "");
      const imports = Object.entries(offered).map(([path, all]) => {
        const used = all.filter((one) => code?.includes(one) && !declared.includes(one));
        return `import { ${used.join(", ")} } from "${path}";`;
      });
      const file = `example-${index}.mts`;
      editor.write(file, [...imports, code].join("\n"));
      return { member: name, file, isFenced: code !== undefined };
    });
}

export function exampleErrors(editor: Editor, examples: Example[]) {
  return examples.flatMap(({ member, file, isFenced }) =>
    (isFenced ? editor.errorsIn(file) : ["it is not one ```ts block"]).map(
      (error) => `The example of ${member}: ${error}`,
    ),
  );
}

/** The names that an example declares or imports itself, at its top level. */
function declaredIn(code: string) {
  const file = ts.createSourceFile("example.mts", code, ts.ScriptTarget.Latest, true);
  const isInner = (node: ts.Node) => ts.isExpression(node) && !ts.isIdentifier(node);
  const declares = [
    ts.isVariableDeclaration,
    ts.isBindingElement,
    ts.isClassDeclaration,
    ts.isFunctionDeclaration,
    ts.isImportSpecifier,
  ];
  return descendants(file, (node) => isInner(node) || ts.isBlock(node) || ts.isForOfStatement(node))
    .filter((node) => declares.some((is) => is(node)))
    .map((node) => (node as ts.NamedDeclaration).name?.getText());
}
