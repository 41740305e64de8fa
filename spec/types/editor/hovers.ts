// What hovering shows. Mapped types, intersections and overloads can each lose a comment that the declaration has.
import ts from "typescript";
import { descendants, type Editor } from "./editor";

/** A value of each kind that users hold. */
const SUBJECTS = {
  Model: "Model",
  Post: "Post",
  post: "post",
  Address: "Address",
  Base: "Model.extend({})",
  Subclass: "Post.extend({})",
  Variants: `Model.define("events", {}, { discriminator: "kind" })`,
  modelScope: "Post.find()",
  included: `Post.include("author")`,
  lean: "Post.lean()",
  belongsTo: "post.author",
  through: "user.likes",
  db: "db",
  posts: "posts",
  scope: "posts.find()",
  pipeline: "tagCounts",
  modelCollection: "db.collection(Post)",
  classCollection: "db.collection(Invoice)",
  cursor: "posts.cursor()",
  feed: "await posts.watch()",
  page: "await posts.paginate()",
  error: `new ValidationError("", { errors: {} })`,
  configure: "configure",
  testDatabase: "await startDatabase()",
  request: `new IncomingMessage(new Socket())`,
};

const SUBJECTS_SOURCE = `
  import { IncomingMessage } from "node:http";
  import { Socket } from "node:net";
  import { configure, Model, startDatabase, ValidationError } from "./entries.mjs";
  import { Address, db, Invoice, Post, post, posts, tagCounts, user } from "./values.mjs";
  export const the = { ${Object.entries(SUBJECTS).map(([name, value]) => `${name}: ${value}`)} };`;

/** Opens a file that names each of Poutine's members on each subject, and returns the file's name. */
export function openMembers(editor: Editor) {
  editor.write("members.mts", SUBJECTS_SOURCE);
  const { checker } = editor;
  const lines = checker
    .getTypeOfSymbol(editor.exportsOf("members.mts")[0])
    .getProperties()
    .flatMap((subject) =>
      checker
        .getTypeOfSymbol(subject)
        .getProperties()
        .filter((member) => /^(?!__@|prototype$)\w+$/.test(member.name) && editor.declarationsOf(member).length > 0)
        .filter((member) => !editor.declarationsOf(member).some(isProtected))
        .map((member) => `the.${subject.name}.${member.name};`),
    );
  editor.write("members.mts", [SUBJECTS_SOURCE, ...lines].join("\n"));
  return "members.mts";
}

/** Hovers over each use of a member or a function of Poutine's in these files. */
export function hoversIn(editor: Editor, files: string[]) {
  return files
    .flatMap((file) => descendants(editor.file(file), ts.isImportDeclaration))
    .filter((node) => ts.isIdentifier(node))
    .flatMap((node) => {
      const use = ts.isPropertyAccessExpression(node.parent) && node.parent.name === node ? node.parent : node;
      const declarations = editor.declarationsOf(editor.checker.getSymbolAtLocation(node));
      const isCall = declarations.some((one) => ts.isMethodSignature(one) || ts.isFunctionDeclaration(one));
      if (declarations.length === 0 || (use === node && !isCall)) return [];
      return [{ use: use.getText().replace(/\s+/g, " "), isCall, ...editor.hover(node) }];
    });
}

export function silentHovers(hovers: ReturnType<typeof hoversIn>) {
  return hovers.flatMap(({ use, isCall, text, examples }) => [
    ...(text === "" ? [`${use} shows no comment`] : []),
    ...(isCall && examples.length === 0 ? [`${use} shows no example`] : []),
  ]);
}

function isProtected(node: ts.Declaration) {
  return (ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0;
}
