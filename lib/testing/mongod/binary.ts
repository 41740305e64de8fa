import { existsSync, mkdirSync, realpathSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import type * as Downloader from "mongodb-memory-server-core";
import { ConfigError } from "../../errors";
import { removeFolder, temporaryFolder } from "./cleanup";
import { CONDA_TOOLS, mongodFromConda } from "./conda";
import { run } from "./run";
import { DEFAULT_VERSION, versionOf } from "./version";

const SUFFIX = process.platform === "win32" ? ".exe" : "";
const [FILE_NAME, ROUTER_NAME] = [`mongod${SUFFIX}`, `mongos${SUFFIX}`];

interface Source {
  readonly label: string;
  /** Puts a mongod at `bin/mongod` in a folder that it makes. */
  readonly fetch: (home: string) => Promise<unknown>;
}

const found = new Map<string | undefined, Promise<string>>();

/**
 * The path of a mongod: `MONGOD_BINARY`, the PATH, the cache, or else a download into the cache. With no `version`,
 * the user's own is taken whichever it is.
 */
export function findMongod(version?: string): Promise<string> {
  if (!found.has(version)) found.set(version, search(version));
  return found.get(version) as Promise<string>;
}

/** A router must be of the same release as its shards, so it is looked for only beside their mongod. */
export async function findMongos(version?: string): Promise<string> {
  const mongod = await findMongod(version);
  const mongos = [mongod, realpathSync(mongod)].map((path) => join(dirname(path), ROUTER_NAME)).find(existsSync);
  if (mongos) return mongos;
  throw new ConfigError(
    `A cluster needs mongos, and there is none beside ${mongod}. Install MongoDB with its mongos, and put it on the PATH or set MONGOD_BINARY.`,
  );
}

async function search(version: string | undefined): Promise<string> {
  for (const own of [chosenBinary(), onPath(FILE_NAME)])
    if (own && (version === undefined || (await versionOf(own)) === version)) return own;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "poutine");
  const home = join(cache, `mongodb-${version ?? DEFAULT_VERSION}`);
  return existsSync(binaryIn(home)) ? binaryIn(home) : download(version ?? DEFAULT_VERSION, home);
}

function chosenBinary(): string | undefined {
  const chosen = process.env.MONGOD_BINARY;
  if (!chosen) return undefined;
  if (existsSync(chosen)) return resolve(chosen);
  throw new ConfigError(`MONGOD_BINARY is ${chosen}, but there is no such file. Point it at a mongod, or unset it.`);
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

function sources(version: string): Source[] {
  const official: Source = {
    label: "from MongoDB's download site",
    async fetch(home) {
      mkdirSync(join(home, "bin"), { recursive: true });
      renameSync(await downloader().MongoBinary.getPath({ downloadDir: home }), binaryIn(home));
    },
  };
  const tool = process.platform === "win32" ? undefined : CONDA_TOOLS.find(onPath);
  if (tool === undefined) return [official];
  const label = `from conda-forge with ${tool} (mongodb=${version})`;
  return [{ label, fetch: (home) => mongodFromConda(tool, version, home) }, official];
}

/** Each process downloads into a folder of its own and renames, so that none ever sees half a file. */
async function download(version: string, home: string): Promise<string> {
  mkdirSync(dirname(home), { recursive: true });
  const failures: string[] = [];
  for (const { label, fetch } of sources(version)) {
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
