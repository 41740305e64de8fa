import type JSON5 from "json5";
import { ConfigError } from "../errors";
import { isTypographicQuote } from "./quotes";
import { repeatedKeys } from "./repeated-keys";
import { warn } from "./warning";

/** Parses JSON as people write it: comments, unquoted keys and trailing commas are fine. */
export function parseJson(text: string, label: string): unknown {
  if (text.trim() === "") throw new ConfigError(`${label} is empty. Write { "development": { "name": "blog" } }.`);
  const parsed = parseOrExplain(text, label);
  for (const { key, line, earlierLine } of repeatedKeys(text, json5().parse))
    warn("POUTINE_REPEATED_KEY", `${label}, line ${line}: "${key}" replaces the one on line ${earlierLine}. Keep one.`);
  return parsed;
}

function json5(): typeof JSON5 {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, to keep start-up short
  const loaded = require("json5") as typeof JSON5 & { default?: typeof JSON5 };
  // A bundler may pick its ES module, which has only a default export.
  return loaded.default ?? loaded;
}

function parseOrExplain(text: string, label: string): unknown {
  try {
    return json5().parse(text);
  } catch (error) {
    // The parser's own message quotes the text, which may be part of a password, so it is not kept as the cause.
    const { lineNumber, columnNumber } = error as { lineNumber: number; columnNumber: number };
    const lines = text.split("\n");
    // The parser counts a line break as column 0 of the next line.
    const line = columnNumber === 0 ? lineNumber - 1 : lineNumber;
    const column = columnNumber || lines[line - 1].length + 1;
    const found = lines[line - 1]?.[column - 1];
    const advice = explain(found, (error as Error).message.includes("end of input"));
    throw new ConfigError(`${label} has a syntax error at line ${line}, column ${column}: ${advice}.`);
  }
}

function explain(found: string | undefined, atEnd: boolean): string {
  if (atEnd) return "it ends too early. Close every quote and bracket";
  if (found === undefined) return "the line ends inside a string. Close its quote";
  if (isTypographicQuote(found)) return "a typographic quote. Use straight quotes";
  if (found === "`") return "a backtick. Use straight quotes, and remove any Markdown fence";
  if (found === "#") return 'a "#". Start a comment with //';
  if (found === "$") return 'a variable needs quotes, as in "${PORT}"';
  return "look there for a missing comma, colon or quote";
}
