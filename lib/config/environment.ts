import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type * as Dotenv from "dotenv";
import { readTextFile } from "./text-file";

export type Lookup = (variable: string) => string | undefined;

interface EnvFile {
  readonly text: string;
  readonly values: Record<string, string>;
}

/** Looks variables up in the environment, then in `.env`, which is read only if one is missing. */
export function environment(): Lookup {
  let file: EnvFile | undefined;
  const warned = new Set<string>();
  return (variable) => {
    if (Object.hasOwn(process.env, variable)) return process.env[variable];
    file ??= readEnvFile();
    if (!Object.hasOwn(file.values, variable)) return undefined;
    if (!warned.has(variable) && isCutByComment(file.text, variable)) {
      warned.add(variable);
      process.emitWarning(
        `In .env, "#" starts a comment, so the value of ${variable} ends there. Put it in quotes to keep all of it.`,
        { type: "PoutineWarning", code: "POUTINE_ENV_COMMENT" },
      );
    }
    return file.values[variable];
  };
}

function readEnvFile(): EnvFile {
  const path = resolve(".env");
  // A folder of that name is usually a Python environment.
  if (!existsSync(path) || statSync(path).isDirectory()) return { text: "", values: {} };
  const text = readTextFile(path);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded on first use, to keep start-up short
  const { parse } = require("dotenv") as typeof Dotenv;
  return { text, values: parse(text) };
}

/** True for `KEY=blue#sky`. With a space before it, as in `KEY=blue # sky`, the comment is taken to be meant. */
function isCutByComment(text: string, variable: string): boolean {
  const assignment = new RegExp(`^(?:export\\s+)?${variable}\\s*[=:](.*)`);
  const values = text.split("\n").map((line) => assignment.exec(line.trim())?.[1]);
  const value = values.findLast((found) => found !== undefined) ?? "";
  const hash = value.indexOf("#");
  return hash >= 0 && !/^\s*["'`]/.test(value) && !/\s/.test(value.charAt(hash - 1));
}
