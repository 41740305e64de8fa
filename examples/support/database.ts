// Gives an example its database. An application needs none of this: `connect()` finds config/databases.json itself.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import {
  ConfigError,
  type ConfigurationOptions,
  configure,
  connect,
  type Database,
  disconnect,
  PoutineError,
} from "poutine";
import { MOST_SHARDS, startCluster, startReplicaSet } from "../../lib/testing/mongod";

const SETTINGS = join(__dirname, "../../config/databases.json");

/** The examples empty their collections, so no setting or URI may send them to another database. */
const NAME = "poutine-demo";

/**
 * Runs an example on the server at `MONGODB_URI`, or else on a throwaway one, with these collections empty.
 * With `--shards N` the throwaway server is a cluster.
 */
export async function withDemoDatabase(collections: string[], example: (db: Database) => Promise<void>): Promise<void> {
  const given = process.env.MONGODB_URI;
  let server: { uri: string; stop(): Promise<void> } | undefined;
  try {
    const shards = shardsAskedFor(given);
    const kind = shards ? `cluster of ${shards} ${shards === 1 ? "shard" : "shards"}` : "MongoDB";
    console.log(given ? "Using the server at MONGODB_URI." : `Starting a throwaway ${kind}.`);
    if (!given) server = await (shards ? startCluster({ shards }) : startReplicaSet());
    const { development } = JSON.parse(readFileSync(SETTINGS, "utf8")) as Record<string, ConfigurationOptions>;
    const { host, port, ...settings } = development; // The URI takes the place of these two.
    configure("development", { ...settings, uri: server?.uri ?? given, name: NAME });
    configure.default = "development";
    const db = connect();
    console.log(`Settings: "development" in config/databases.json. Database: ${db.name}.`);

    for (const name of collections) await db.driver((native) => native.collection(name).drop());
    await example(db);
  } catch (error) {
    if (!(error instanceof PoutineError)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  } finally {
    await disconnect();
    await server?.stop();
  }
}

function shardsAskedFor(uri: string | undefined): number | undefined {
  const { shards } = parseArgs({ options: { shards: { type: "string" } }, strict: false }).values;
  if (shards === undefined) return undefined;
  if (uri) throw new ConfigError("--shards starts a cluster, and MONGODB_URI names a running server. Leave one out.");
  if (/^[1-9]\d*$/.test(String(shards)) && Number(shards) <= MOST_SHARDS) return Number(shards);
  throw new ConfigError(`--shards takes a number from 1 to ${MOST_SHARDS}, as in: npm start -- --shards 2`);
}
