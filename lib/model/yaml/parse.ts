import type * as Yaml from "yaml";
import { readTextFile } from "../../config/text-file";
import { ConfigError } from "../../errors";
import { MAX_DEPTH } from "../../values/copy";

/** Far more than any model has, and few enough to be parsed at once. */
const MAX_TOKENS = 50_000;

/** Left by chats, web pages and word processors. The parser would misread them, or blame something else. */
const PASTED: readonly [RegExp, string][] = [
  [/^```/m, "This is a Markdown code fence. Remove it, and the one that closes it"],
  [
    /^ *(?:- +)?(?:[\p{L}\p{N}_$]+ *(?:: *)?)?[\u00a0\u2007\u202f\u3000\u200b]/mu,
    "There is a no-break space, or another unusual one, where YAML needs a plain space. Type it again",
  ],
];

export interface Parsed {
  readonly contents: unknown;
  lineAt(offset: number): number;
}

export function yaml(): typeof Yaml {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, so that others do not pay for it at start-up
  return require("yaml") as typeof Yaml;
}

/** The syntax tree of a file's one document. */
export function parseFile(path: string): Parsed {
  const { Composer, Lexer, LineCounter, Parser, isScalar } = yaml();
  const text = readTextFile(path);
  const errorAt = (offset: number, message: string, cause?: unknown): ConfigError =>
    new ConfigError(`${path}:${text.slice(0, offset).split("\n").length}: ${message}.`, { cause });

  for (const [pattern, message] of PASTED) {
    const offset = text.search(pattern);
    if (offset >= 0) throw errorAt(offset, message);
  }
  const lineCounter = new LineCounter();
  lineCounter.addNewLine(0);
  const parser = new Parser(lineCounter.addNewLine);
  const tree: Yaml.CST.Token[] = [];
  let count = 0;
  // The limits are checked token by token: composing a deep tree overflows the stack, which can abort the process.
  for (const token of new Lexer().lex(text)) {
    if (++count > MAX_TOKENS)
      throw errorAt(parser.offset, `The file has more than ${MAX_TOKENS} YAML tokens. Simplify it`);
    if (parser.stack.length > MAX_DEPTH + 2)
      throw errorAt(parser.offset, `This is nested more than ${MAX_DEPTH} levels deep`);
    tree.push(...parser.next(token));
    if (tree.at(-1)?.type === "error") break;
  }
  tree.push(...parser.end());

  // Repeated keys are found later: the composer's own search takes quadratic time.
  const documents = [...new Composer({ uniqueKeys: false, schema: "core" }).compose(tree, true, text.length)];
  const [problem] = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]);
  if (problem) throw errorAt(problem.pos[0], problem.message.slice(0, 200), problem);
  // People close a file with ---, which opens an empty document.
  const [first, second] = documents.filter(({ contents }) => !isScalar(contents) || contents.value !== null);
  if (second) throw errorAt(second.range[0], "A file holds one model, but a second one starts here. Move it");
  return { contents: first?.contents ?? null, lineAt: (offset) => lineCounter.linePos(offset).line };
}
