// Reads from a data folder which MongoDB wrote it. Asking a mongod would not do: one that refuses the data has changed its files by then.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";

interface Release {
  readonly version: string;
  /** The version of WiredTiger, which several releases may share. */
  readonly engine: string;
  /** The earlier feature compatibility versions that it opens. */
  readonly opens: readonly string[];
}

/** The newest first. */
const RELEASES: readonly Release[] = [
  { version: "8.3", engine: "12.0", opens: ["8.0", "8.2"] },
  { version: "8.2", engine: "12.0", opens: ["8.0", "8.1"] },
  { version: "8.0", engine: "11.3", opens: ["7.0", "7.3"] },
  { version: "7.0", engine: "11.2", opens: ["6.0", "6.3"] },
  { version: "6.0", engine: "10.0", opens: ["5.0", "5.3"] },
];

/** The start of that row of `admin.system.version`, as BSON. Its page is too small to be compressed. */
// eslint-disable-next-line no-control-regex -- it matches bytes
const COMPATIBILITY_ROW = /\x02_id\0\x1c\0\0\0featureCompatibilityVersion\0\x02version\0.\0\0\0(\d+\.\d+)\0/gs;
const PAGE_BYTES = 4096;
/** Where a page's header has its write generation, which grows with each write. */
const GENERATION_AT = 8;
/** The file of `admin.system.version` has a few pages, so larger ones are not read. */
const SMALL_FILE_BYTES = 64 * PAGE_BYTES;

export function hasData(folder: string): boolean {
  return existsSync(join(folder, "WiredTiger"));
}

/**
 * The releases that open this folder and leave it as it is: that of its feature compatibility version, and then a newer
 * one that has been running it. None, if the folder does not say.
 */
export function releasesFor(folder: string): string[] {
  const [compatibility, engine] = [compatibilityOf(folder), engineOf(folder)];
  const lastUsed = RELEASES.filter((release) => release.engine === engine);
  // A server that was killed before its first checkpoint has the row only in its journal.
  if (compatibility === undefined) return lastUsed.map(({ version }) => version);
  return [
    compatibility,
    ...lastUsed.filter(({ opens }) => opens.includes(compatibility)).map(({ version }) => version),
  ];
}

/** Of the last mongod that opened the folder, even if only to refuse it. */
function engineOf(folder: string): string | undefined {
  const file = ["WiredTiger.turtle", "WiredTiger"].map((name) => join(folder, name)).find(existsSync);
  return file && /^WiredTiger (\d+\.\d+)/m.exec(readFileSync(file, "latin1"))?.[1];
}

function compatibilityOf(folder: string): string | undefined {
  let latest = { generation: -1n, version: undefined as string | undefined };
  for (const name of readdirSync(folder).filter((name) => /^collection-.*\.wt$/.test(name))) {
    const file = join(folder, name);
    if ((statSync(file, { throwIfNoEntry: false })?.size ?? Infinity) > SMALL_FILE_BYTES) continue;
    const bytes = readFileSync(file);
    // After an upgrade, freed pages still hold the row as it was.
    for (const { index, 1: version } of bytes.toString("latin1").matchAll(COMPATIBILITY_ROW)) {
      const generation = bytes.readBigUInt64LE(index - (index % PAGE_BYTES) + GENERATION_AT);
      if (generation > latest.generation) latest = { generation, version };
    }
  }
  return latest.version;
}
