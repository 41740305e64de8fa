// Gives an example its database. An application needs none of this: `connect()` finds config/databases.json itself.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { configure, connect, disconnect, PoutineError, type ConfigurationOptions, type Database } from "poutine";
import { startReplicaSet } from "../../lib/testing/mongod";

const SETTINGS = join(__dirname, "../../config/databases.json");

/** The examples empty their collections, so no setting or URI may send them to another database. */
const NAME = "poutine-demo";

/** Runs an example on the server at `MONGODB_URI`, or else on a throwaway one, with these collections empty. */
export async function withDemoDatabase(collections: string[], example: (db: Database) => Promise<void>): Promise<void> {
  const given = process.env.MONGODB_URI;
  console.log(given ? "Using the server at MONGODB_URI." : "Starting a throwaway MongoDB.");
  const server = given ? undefined : await startReplicaSet();
  try {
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
