// Finds every public declaration by following the types from the package's entries, so no list can fall behind.
import ts from "typescript";
import { descendants, type Editor } from "./editor";

export interface Member {
  /** As in "Reading.count". */
  name: string;
  text: string;
  examples: string[];
  isCall: boolean;
}

/** The exports, and the members of each type that they lead to. A later overload counts only if it has a comment. */
export function publicMembers(editor: Editor): Member[] {
  const exported = editor.exportsOf("entries.mts").map((symbol) => editor.declarationsOf(symbol));
  const reached = new Set<ts.Node>(exported.flat());
  for (const declaration of reached)
    for (const node of descendants(declaration, isPattern).filter(isReference))
      for (const target of editor.declarationsOf(editor.checker.getSymbolAtLocation(node)))
        if (isTopLevel(target)) reached.add(target);

  const members = [...reached]
    .filter((declaration) => tagsOf(declaration, "hidden").length === 0)
    .flatMap((declaration) => descendants(declaration, isPattern).filter(isMember));
  const ownComments = (overloads: ts.Node[]) => overloads.filter((node, index) => index === 0 || textOf(node) !== "");
  return [
    ...exported.flatMap(ownComments),
    ...members.filter((node) => !isLaterOverload(node) || textOf(node) !== ""),
  ].map((node) => ({
    name: pathOf(node),
    text: textOf(node),
    examples: tagsOf(node, "example").map(({ comment }) => ts.getTextOfJSDocComment(comment) ?? ""),
    isCall:
      ts.isFunctionDeclaration(node) ||
      ts.isMethodSignature(node) ||
      ts.isMethodDeclaration(node) ||
      ts.isCallSignatureDeclaration(node),
  }));
}

export function missingComments(members: Member[]) {
  return members.flatMap(({ name, text, examples, isCall }) => [
    ...(text === "" ? [`${name} has no comment`] : []),
    ...(isCall && examples.length === 0 ? [`${name} has no example`] : []),
  ]);
}

/** What a conditional type tests for is no type that a user meets. */
function isPattern(node: ts.Node) {
  return ts.isConditionalTypeNode(node.parent) && node.parent.extendsType === node;
}

function isReference(node: ts.Node) {
  const { parent } = node;
  const isNamed = [
    ts.isTypeReferenceNode,
    ts.isExpressionWithTypeArguments,
    ts.isTypeQueryNode,
    ts.isImportTypeNode,
    ts.isQualifiedName,
    ts.isPropertyAccessExpression,
  ];
  return ts.isIdentifier(node) && isNamed.some((is) => is(parent));
}

/** A name that starts with "~" carries a type, and is not there at run time. */
function isMember(node: ts.Node) {
  if (!(ts.isTypeElement(node) || ts.isClassElement(node)) || ts.isIndexSignatureDeclaration(node)) return false;
  const isPrivate = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !isPrivate && !/(^|\.)("~|#)/.test(pathOf(node));
}

function isLaterOverload(node: ts.Node) {
  return (node.parent as ts.InterfaceDeclaration).members.find((member) => nameOf(member) === nameOf(node)) !== node;
}

function nameOf(node: ts.Node) {
  if (ts.isCallSignatureDeclaration(node)) return "()";
  if (ts.isConstructSignatureDeclaration(node) || ts.isConstructorDeclaration(node)) return "new";
  return ts.isParameter(node) || ts.isTypeParameterDeclaration(node) || ts.isNamedTupleMember(node)
    ? undefined
    : (node as ts.NamedDeclaration).name?.getText();
}

function pathOf(node: ts.Node): string {
  return ts.isSourceFile(node) ? "" : [pathOf(node.parent), nameOf(node)].filter(Boolean).join(".");
}

function textOf(node: ts.Node) {
  return ts.getTextOfJSDocComment(ts.getJSDocCommentsAndTags(node).filter(ts.isJSDoc).at(-1)?.comment) ?? "";
}

function tagsOf(node: ts.Node, name: string) {
  return ts.getJSDocTags(node).filter(({ tagName }) => tagName.text === name);
}

function isTopLevel(node: ts.Node) {
  return ts.isVariableDeclaration(node) || (!ts.isSourceFile(node) && ts.isSourceFile(node.parent));
}
