// dotenv reads any text as something. This looks at the line behind each value that is used, for what was not meant.
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type * as Dotenv from "dotenv";
import { ConfigError } from "../errors";
import { invisibleIn, withoutInvisible } from "./invisible";
import { isTypographicQuote } from "./quotes";
import { readTextFile } from "./text-file";
import { reportUnexpanded } from "./unexpanded";
import { partsOf } from "./uri";
import { warn } from "./warning";

interface Assignment {
  readonly line: number;
  /** All that follows the equals sign. It may be a password, so no message quotes it. */
  readonly written: string;
}

/** The `.env` of the working directory. */
export class EnvFile {
  readonly #text = readEnvText();
  readonly #values = parse(this.#text);
  readonly #checked = new Set<string>();

  get(variable: string): string | undefined {
    const value = this.#values.get(variable);
    if (!this.#checked.has(variable)) this.#check(variable, value);
    this.#checked.add(variable);
    return value;
  }

  #check(variable: string, value: string | undefined): void {
    const visible = withoutInvisible(this.#text);
    const last = assignmentsOf(variable, visible).at(-1);
    if (last === undefined) return;
    const place = `.env, line ${last.line}`;
    if (visible !== this.#text && parse(visible).get(variable) !== value) {
      const character = invisibleIn(
        this.#text
          .split("\n")
          .slice(last.line - 1)
          .join(),
      );
      throw new ConfigError(`${place}: ${variable} has an invisible character (${character}). Type the line again.`);
    }
    if (value === undefined) return;
    const fault = quotingFault(last.written.trim(), value);
    if (fault) throw new ConfigError(`${place}: the value of ${variable} ${fault}.`);
    // Single quotes are the usual way to say that a value is meant as it stands.
    if (partsOf(value) || !last.written.trim().startsWith("'")) reportUnexpanded(variable, value, place);
    if (isCutByComment(last.written)) {
      warn(
        "POUTINE_ENV_COMMENT",
        `In .env, "#" starts a comment, so the value of ${variable} ends there. Put it in quotes to keep all of it.`,
      );
    }
  }
}

function readEnvText(): string {
  const path = resolve(".env");
  // A folder of that name is usually a Python environment.
  return !existsSync(path) || statSync(path).isDirectory() ? "" : readTextFile(path);
}

function parse(text: string): Map<string, string> {
  if (text === "") return new Map();
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, to keep start-up short
  const dotenv = require("dotenv") as typeof Dotenv;
  return new Map(Object.entries(dotenv.parse(text)));
}

function assignmentsOf(variable: string, text: string): Assignment[] {
  const assignment = new RegExp(`^(?:export\\s+)?${variable}\\s*[=:](.*)`);
  return text.split("\n").flatMap((line, place) => {
    const written = assignment.exec(line.trim())?.[1];
    return written === undefined ? [] : { line: place + 1, written };
  });
}

function quotingFault(written: string, value: string): string | undefined {
  if (isTypographicQuote(written.charAt(0)))
    return "starts with a typographic quote. Use straight quotes, around that one if it is part of the value";
  // dotenv takes the quotes off only if they enclose the whole value.
  if (/^["'`]/.test(value) && written.startsWith(value))
    return "starts with a quote, but does not end with the same one. Close it, or put the other kind around it all";
  return undefined;
}

/** True for `KEY=blue#sky`. With a space before it, as in `KEY=blue # sky`, the comment is taken to be meant. */
function isCutByComment(written: string): boolean {
  const hash = written.indexOf("#");
  return hash >= 0 && !/^\s*["'`]/.test(written) && !/\s/.test(written.charAt(hash - 1));
}
