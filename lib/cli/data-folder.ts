// Checks the folder of `poutine server --data`, before any mongod sees it.

import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { ConfigError } from "../errors";
import { firstInstalled } from "../testing/mongod/binary";
import { setNames, shardsIn } from "../testing/mongod/cluster-folder";
import { hasData, releasesFor } from "../testing/mongod/written-by";

export interface Wanted {
  readonly version: string | undefined;
  readonly shards: number | undefined;
}

/** Gives the release that must open the folder. For a new folder, that is whichever was asked for. */
export async function versionForFolder(folder: string, { version, shards }: Wanted): Promise<string | undefined> {
  if (isNew(folder)) return version;
  checkKind(folder, shards);
  const written = (shards ? setNames(shards).map((name) => join(folder, name)) : [folder]).find(hasData);
  if (written === undefined) return version;

  const releases = releasesFor(written);
  if (version === undefined) {
    if (releases.length > 0) return (await firstInstalled(releases)) ?? releases[0];
    throw new ConfigError(`${folder} does not say which MongoDB wrote it. Name that release with --mongodb.`);
  }
  if (releases.length === 0 || releases.includes(version)) return version;
  throw new ConfigError(
    `${folder} was written by MongoDB ${releases[0]}, so --mongodb ${version} may not open it. Leave --mongodb out to go on with ${releases[0]}.\n` +
      `To move to ${version}, also start a server with --mongodb ${version}, a new --data folder and another --port, and copy the rows: mongodump --uri OLD --archive | mongorestore --uri NEW --archive`,
  );
}

function isNew(folder: string): boolean {
  if (!existsSync(folder)) return true;
  if (!statSync(folder).isDirectory()) throw new ConfigError(`${folder} is a file. Give --data a folder.`);
  return readdirSync(folder).every((name) => name.startsWith(".") || name === "mongod.log");
}

function checkKind(folder: string, shards: number | undefined): void {
  const stored = shardsIn(folder);
  // The server would scatter its files among the user's.
  if (stored === undefined && !hasData(folder))
    throw new ConfigError(`${folder} holds files that are not MongoDB's. Give --data a folder of its own.`);
  if (stored === shards) return;
  throw new ConfigError(
    stored === undefined
      ? `${folder} holds a replica set, not a cluster. Leave --shards out, or give --data a new folder.`
      : `${folder} holds a cluster of ${stored} ${stored === 1 ? "shard" : "shards"}. Give --shards ${stored}, or give --data a new folder.`,
  );
}
