import { readdirSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Document } from "mongodb";
import { ConfigError } from "../errors";
import type { Database } from "../types/database";
import { isError } from "../values/objects";

const CODE = /^(?!\.)(.+?)(?<!\.d)\.[cm]?[jt]s$/s;
const BEYOND_STRIPPING =
  /^ERR_UNSUPPORTED_(?:TYPESCRIPT_SYNTAX|NODE_MODULES_TYPE_STRIPPING|DIR_IMPORT)$|^ERR_MODULE_NOT_FOUND$/;
const USE_A_LOADER = "Run it with a loader such as tsx, compile the migrations, or use: poutine migrate";

export interface Migration {
  readonly name: string;
  readonly up: (db: Database) => unknown;
  readonly down: ((db: Database) => unknown) | undefined;
  readonly transaction: boolean;
}

export type Load = (path: string) => Promise<Document>;

/** The path of each migration by its name, in code-point order. */
export function filesIn(folder: string): Map<string, string> {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new ConfigError(
      `There is no folder of migrations at ${resolve(folder)}. Check the path, or run: poutine migrate new NAME`,
    );
  const files = new Map<string, string>();
  for (const file of readdirSync(folder)) {
    // Systems differ in how they spell an accent in a file's name.
    const name = CODE.exec(file)?.[1].normalize();
    if (name === undefined) continue;
    const [path, twin] = [join(resolve(folder), file), files.get(name)];
    if (twin)
      throw new ConfigError(
        `${twin} and ${path} are both the migration "${name}". Keep one, or compile into another folder.`,
      );
    files.set(name, path);
  }
  return new Map([...files].sort(([left], [right]) => compareNames(left, right)));
}

/** By code point. JavaScript's own order is by UTF-16 unit. */
export function compareNames(left: string, right: string): number {
  return Buffer.compare(Buffer.from(left), Buffer.from(right));
}

export async function readMigration(name: string, path: string, load: Load): Promise<Migration> {
  const exported = await load(path).catch((cause: unknown) => {
    throw new ConfigError(`The migration ${path} could not be loaded: ${messageOf(cause)}`, { cause });
  });
  const { up, down, transaction = false } = "up" in exported ? exported : (exported.default ?? {});
  if (typeof up === "function" && ["function", "undefined"].includes(typeof down) && typeof transaction === "boolean")
    return { name, up, down, transaction };
  throw new ConfigError(
    `The migration ${path} must export a function up(db). It may also export down(db), and transaction = true.`,
  );
}

/** `require` is what test runners and most TypeScript loaders hook into, and it takes most ES modules too. */
export async function loadAsNodeDoes(path: string): Promise<Document> {
  try {
    return createRequire(path)(path);
  } catch (error) {
    const { code, name } = error as NodeJS.ErrnoException;
    if (!code?.startsWith("ERR_REQUIRE_") && name !== "SyntaxError" && !path.endsWith("ts")) throw error;
    return import(/* webpackIgnore: true */ pathToFileURL(path).href).catch((cause: NodeJS.ErrnoException) => {
      // Node 24 cannot import a module that it has failed to link for `require`, and then blames itself.
      const failure = (name === "SyntaxError" || code) && cause.code !== "ERR_INTERNAL_ASSERTION" ? cause : error;
      if (path.endsWith("ts") && isBeyondStripping(failure))
        throw new Error(
          `Node alone cannot load this TypeScript (${messageOf(failure).split("\n")[0]}). ${USE_A_LOADER}`,
          { cause: failure },
        );
      if (cause.code !== "ERR_UNKNOWN_FILE_EXTENSION") throw failure;
      if (name !== "SyntaxError" && code !== cause.code) throw error;
      throw new Error(`this process cannot load TypeScript. ${USE_A_LOADER}`);
    });
  }
}

/** Newer versions of Node strip types, but compile nothing: not an enum, nor `export` in a CommonJS project. */
function isBeyondStripping(error: unknown): boolean {
  if (!isError(error) || !Reflect.get(process.features, "typescript")) return false;
  const { code = "", name, message } = error as NodeJS.ErrnoException;
  return BEYOND_STRIPPING.test(code) || (name === "SyntaxError" && /\b(?:export|import)\b/.test(message));
}

export function messageOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}
