// Describes a call by the names of its arguments. Its types are mostly conditions for the compiler, which tell a reader little.
const ts = require("typescript");

/** For each of TypeDoc's signatures: its lists of arguments, its inline options, and the names of the types that it mentions. */
const calls = new WeakMap();

function noteCall({ checker }, reflection, declaration) {
  if (!declaration?.parameters) return;
  const parameters = declaration.parameters.filter(({ name }) => !["this", "none"].includes(name.getText()));
  const isUncallable = declaration.parameters.length === 1 && declaration.parameters[0].name.getText() === "none";
  const takesCallback = parameters.some(({ type }) => /\b(Callback<|Then<|Done\b)/.test(type?.getText()));
  const forms = parameters.reduce(
    (starts, parameter) => starts.flatMap((start) => spellings(checker, parameter).map((end) => [...start, ...end])),
    [[]],
  );
  calls.set(reflection, {
    forms: isUncallable || takesCallback ? [] : forms,
    options: parameters.flatMap(inlineOptions),
    mentions: [...parameters, declaration.type ?? []].flat().flatMap(namesIn),
  });
}

/** A rest parameter may stand for one or several lists of named arguments. */
function spellings(checker, parameter) {
  const name = parameter.name.getText();
  if (!parameter.dotDotDotToken) return [[name + (parameter.questionToken ? "?" : "")]];
  const type = checker.getTypeAtLocation(parameter);
  const tuples = type.isUnion() ? type.types : [type];
  const isNamed = (tuple) => checker.isTupleType(tuple) && tuple.target.labeledElementDeclarations?.every(Boolean);
  if (!tuples.every(isNamed)) return [[`...${name}`]];
  return tuples.map(({ target }) =>
    target.labeledElementDeclarations.map((one) => one.name.getText() + (one.questionToken ? "?" : "")),
  );
}

function namesIn(node) {
  if (ts.isJSDoc(node)) return [];
  return ts.isIdentifier(node) ? [node.text] : node.getChildren().flatMap(namesIn);
}

function inlineOptions(node) {
  const [comment] = ts.isPropertySignature(node) ? ts.getJSDocCommentsAndTags(node) : [];
  if (comment)
    return [
      { name: node.name.getText() + (node.questionToken ? "?" : ""), text: ts.getTextOfJSDocComment(comment.comment) },
    ];
  return node.getChildren().flatMap(inlineOptions);
}

/** The ways to call these overloads, less each way that another one covers. */
function describeCall(signatures) {
  const noted = signatures.flatMap((signature) => calls.get(signature) ?? []);
  const forms = [...new Map(noted.flatMap(({ forms }) => forms).map((form) => [form.join(), form])).values()];
  const covers = (long, short) =>
    long !== short &&
    short.every((name, index) => long[index] === name || long[index] === `${name}?`) &&
    long.slice(short.length).every((name) => name.endsWith("?"));
  return {
    forms: forms.filter((form) => !forms.some((other) => covers(other, form))),
    options: [...new Map(noted.flatMap(({ options }) => options).map((option) => [option.name, option])).values()],
    mentions: [...new Set(noted.flatMap(({ mentions }) => mentions))],
  };
}

module.exports = { describeCall, noteCall };
