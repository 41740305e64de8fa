// MongoDB's download site, through an optional peer dependency, so that a user who has a mongod installs nothing for it.
import { constants, copyFileSync, existsSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type * as Downloader from "mongodb-memory-server-core";
import { mongodIn } from "./paths";
import { run } from "./run";

const PACKAGE = "mongodb-memory-server-core";

/** The site has no archive for a series, only for each of its releases. */
const RELEASES: Readonly<Record<string, string>> = {
  "6.0": "6.0.16",
  "7.0": "7.0.34",
  "8.0": "8.0.23",
  "8.3": "8.3.7",
};

/** A file in the package's own cache is taken directly, since `getPath` deletes one that has no checksum beside it. */
const FETCH = `
  const [, library, version, downloadDir] = process.argv;
  const { DryMongoBinary, MongoBinary } = require(library);
  (async () => {
    const options = await DryMongoBinary.generateOptions({ version, downloadDir });
    const [isCached, path] = await DryMongoBinary.generateDownloadPath(options);
    console.log("\\n" + (isCached ? path : await MongoBinary.getPath({ version, downloadDir })));
  })().catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });`;

/** The mongod that the user has told the package to run, in `MONGOMS_SYSTEM_BINARY` or package.json. */
export async function systemBinary(): Promise<string | undefined> {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it may not be installed
    const { DryMongoBinary } = require("mongodb-memory-server-core") as typeof Downloader;
    const { systemBinary: path } = await DryMongoBinary.generateOptions();
    return path && existsSync(path) ? resolve(path) : undefined;
  } catch {
    // A download, which comes next, says what is wrong with the package.
    return undefined;
  }
}

/** In a process of its own, where the package has no system binary to give in place of the release that is asked for. */
export async function mongodFromSite(version: string, home: string): Promise<void> {
  const args = ["--eval", FETCH, installedPackage(), releaseOf(version), join(dirname(home), "archive")];
  const printed = await run(process.execPath, args, { MONGOMS_SYSTEM_BINARY: "" }).catch((cause) => {
    throw new Error(cause.stderr || cause.message, { cause });
  });
  mkdirSync(join(home, "bin"), { recursive: true });
  // A copy, since the file may be in a cache that the user's other projects share.
  copyFileSync(printed.trim().split("\n").at(-1) ?? "", mongodIn(home), constants.COPYFILE_FICLONE);
}

function releaseOf(version: string): string {
  const pinned = process.env.MONGOMS_VERSION;
  return pinned?.startsWith(`${version}.`) ? pinned : (RELEASES[version] ?? `${version}.0`);
}

function installedPackage(): string {
  try {
    return require.resolve(PACKAGE);
  } catch (cause) {
    throw new Error(`that takes a package. Run npm install -D ${PACKAGE}, and try again.`, { cause });
  }
}
