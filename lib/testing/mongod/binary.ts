import { existsSync, mkdirSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import type * as Downloader from "mongodb-memory-server-core";
import { ConfigError } from "../../errors";
import { removeFolder, temporaryFolder } from "./cleanup";
import { CONDA_PACKAGE, CONDA_TOOLS, mongodFromConda } from "./conda";
import { run } from "./run";

const FILE_NAME = process.platform === "win32" ? "mongod.exe" : "mongod";

interface Source {
  readonly label: string;
  /** Puts a mongod at `bin/mongod` in a folder that it makes. */
  readonly fetch: (home: string) => Promise<unknown>;
}

let found: Promise<string> | undefined;

/** The path of a mongod: `MONGOD_BINARY`, the PATH, the cache, or else a download into the cache. */
export function findMongod(): Promise<string> {
  return (found ??= search());
}

async function search(): Promise<string> {
  const chosen = process.env.MONGOD_BINARY;
  if (chosen) {
    if (existsSync(chosen)) return resolve(chosen);
    throw new ConfigError(`MONGOD_BINARY is ${chosen}, but there is no such file. Point it at a mongod, or unset it.`);
  }
  const home = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "poutine", "mongodb");
  return onPath(FILE_NAME) ?? (existsSync(binaryIn(home)) ? binaryIn(home) : download(home));
}

function onPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(existsSync);
}

function binaryIn(home: string): string {
  return join(home, "bin", FILE_NAME);
}

/** An optional peer dependency, so that a user who has a mongod installs nothing for it. */
function downloader(): typeof Downloader {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it may not be installed
    return require("mongodb-memory-server-core") as typeof Downloader;
  } catch (cause) {
    throw new Error("that takes a package. Run npm install -D mongodb-memory-server-core, and try again.", { cause });
  }
}

function sources(): Source[] {
  const official: Source = {
    label: "from MongoDB's download site",
    async fetch(home) {
      mkdirSync(join(home, "bin"), { recursive: true });
      renameSync(await downloader().MongoBinary.getPath({ downloadDir: home }), binaryIn(home));
    },
  };
  const tool = process.platform === "win32" ? undefined : CONDA_TOOLS.find(onPath);
  if (tool === undefined) return [official];
  const label = `from conda-forge with ${tool} (${CONDA_PACKAGE})`;
  return [{ label, fetch: (home) => mongodFromConda(tool, home) }, official];
}

/** Each process downloads into a folder of its own and renames, so that none ever sees half a file. */
async function download(home: string): Promise<string> {
  mkdirSync(dirname(home), { recursive: true });
  const failures: string[] = [];
  for (const { label, fetch } of sources()) {
    process.stderr.write(`No mongod found. Downloading one ${label}. This happens once.\n`);
    const folder = temporaryFolder("download-", dirname(home));
    const fetched = join(folder, "mongodb");
    try {
      await fetch(fetched);
      await run(binaryIn(fetched), ["--version"]);
      renameSync(fetched, home);
      process.stderr.write(`Saved it as ${binaryIn(home)}.\n`);
    } catch (error) {
      failures.push(`Downloading ${label} failed: ${(error as Error).message.trim()}`);
    } finally {
      removeFolder(folder);
    }
    // Another process may have been quicker.
    if (existsSync(binaryIn(home))) return binaryIn(home);
  }
  const advice = "Install MongoDB 6 or newer so that mongod is on the PATH, or set MONGOD_BINARY to its path.";
  throw new ConfigError([`There is no mongod to run. ${advice}`, ...failures].join("\n"));
}
