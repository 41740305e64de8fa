import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { ConfigError } from "../../errors";
import { download } from "./download";
import { executable, mongodIn, onPath } from "./paths";
import { systemBinary } from "./site";
import { DEFAULT_VERSION, isSupported, versionOf } from "./version";

export interface ClusterBinaries {
  readonly mongod: string;
  readonly mongos: string;
}

/** Where Poutine kept its one download, of whichever release, before each release had a folder. */
const UNVERSIONED = "mongodb";

/**
 * The path of a mongod: `MONGOD_BINARY`, the PATH, the cache, or else a download into the cache. With no `version`,
 * the user's own is taken whichever it is.
 */
export const findMongod: (version?: string) => Promise<string> = remembered(async (version) => {
  const wanted = version ?? DEFAULT_VERSION;
  for await (const mongod of installed(version)) return mongod;
  try {
    return await download(wanted, cached(`mongodb-${wanted}`));
  } catch (error) {
    if (version !== undefined) throw error;
    return earlierDownload(error, (mongod) => mongod);
  }
});

/** A mongod with its own mongos, since a router must be of the same release as its shards. */
export const findClusterBinaries: (version?: string) => Promise<ClusterBinaries> = remembered(async (version) => {
  let alone: string | undefined;
  for await (const mongod of installed(version)) {
    const binaries = await withMongos(mongod);
    if (binaries) return binaries;
    alone ??= mongod;
    // The user's release stays the same with and without shards.
    const own = version === undefined ? await versionOf(mongod) : undefined;
    if (own === undefined || !isSupported(own)) continue;
    process.stderr.write(`There is no mongos beside ${mongod}, so the cluster needs another MongoDB ${own}.\n`);
    return findClusterBinaries(own);
  }
  const wanted = version ?? DEFAULT_VERSION;
  // A mongod from MongoDB's site may have the usual folder, and be running.
  const usual = cached(`mongodb-${wanted}`);
  const home = existsSync(usual) ? cached(`mongodb-${wanted}-cluster`) : usual;
  try {
    const mongod = await download(wanted, home, { needsMongos: true });
    return { mongod, mongos: join(dirname(mongod), executable("mongos")) };
  } catch (error) {
    if (version === undefined) return earlierDownload(error, withMongos);
    if (alone === undefined) throw error;
    throw new ConfigError(`A cluster needs mongos, and there is none beside ${alone}.\n${(error as Error).message}`);
  }
});

export async function findMongos(version?: string): Promise<string> {
  return (await findClusterBinaries(version)).mongos;
}

/** The first of these releases that needs no download. */
export async function firstInstalled(versions: readonly string[]): Promise<string | undefined> {
  for (const version of versions) for await (const _ of installed(version)) return version;
  return undefined;
}

/** Each mongod on this machine that will do, the preferred first. */
async function* installed(version: string | undefined): AsyncGenerator<string> {
  const wanted = version ?? DEFAULT_VERSION;
  const willDo = async (own: string): Promise<boolean> => version === undefined || (await versionOf(own)) === version;
  for (const own of [chosenBinary(), onPath(executable("mongod"))]) if (own && (await willDo(own))) yield own;
  yield* [`mongodb-${wanted}`, `mongodb-${wanted}-cluster`].map((name) => mongodIn(cached(name))).filter(existsSync);
  const earlier = mongodIn(cached(UNVERSIONED));
  if (existsSync(earlier) && (await versionOf(earlier)) === wanted) yield earlier;
  const system = await systemBinary();
  if (system && (await willDo(system))) yield system;
}

/** So that a user who is offline, and asked for no release, still has the server that an earlier Poutine fetched. */
async function earlierDownload<T>(failure: unknown, use: (mongod: string) => T | Promise<T | undefined>): Promise<T> {
  const mongod = mongodIn(cached(UNVERSIONED));
  const version = await versionOf(mongod);
  const usable = version === undefined ? undefined : await use(mongod);
  if (usable === undefined) throw failure;
  process.stderr.write(
    `MongoDB ${DEFAULT_VERSION} could not be downloaded, so this is ${version}, from ${mongod}. Ask for ${version} to skip the attempt.\n`,
  );
  return usable;
}

async function withMongos(mongod: string): Promise<ClusterBinaries | undefined> {
  const beside = [realpathSync(mongod), mongod].map((path) => join(dirname(path), executable("mongos")));
  for (const mongos of beside.filter(existsSync))
    if ((await versionOf(mongos)) === (await versionOf(mongod))) return { mongod, mongos };
  return undefined;
}

function chosenBinary(): string | undefined {
  const chosen = process.env.MONGOD_BINARY;
  if (!chosen) return undefined;
  if (existsSync(chosen)) return resolve(chosen);
  throw new ConfigError(`MONGOD_BINARY is ${chosen}, but there is no such file. Point it at a mongod, or unset it.`);
}

function cached(name: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "poutine", name);
}

function remembered<T>(search: (version: string | undefined) => Promise<T>): (version?: string) => Promise<T> {
  const found = new Map<string | undefined, Promise<T>>();
  return (version) => {
    const result = found.get(version) ?? search(version);
    found.set(version, result);
    return result;
  };
}
