import { randomUUID } from "node:crypto";
import type { MongoClient } from "mongodb";
import { ConfigError, configure, disconnect } from "../index";
import { checkOptions, flag, rule, type Rules, text } from "../query/options";
import { MOST_SHARDS, startCluster, startReplicaSet, startStandalone } from "./mongod";
import { ownClient } from "./mongod/command";
import { checkedVersion } from "./mongod/version";
import { withDatabase } from "./with-database";

export interface TestDatabaseOptions {
  /** The configuration that it becomes. Default: the default one, whose settings it replaces, or else "test". */
  readonly name?: string | undefined;
  /** `false` starts a standalone server, which has no transactions or feeds. */
  readonly replicaSet?: boolean | undefined;
  /**
   * The release series of MongoDB, from "6.0" on, which is downloaded if need be. Default: that of `MONGOD_BINARY` or
   * of the mongod on the PATH, or else "8.0".
   *
   * @example
   * await startDatabase({ version: "7.0" });
   */
  readonly version?: string | undefined;
  /**
   * Starts a cluster of this many shards behind one router, in place of a replica set.
   *
   * @example
   * await startDatabase({ shards: 2 });
   */
  readonly shards?: number | undefined;
  /** A running server, in which to make a database of its own. */
  readonly uri?: string | undefined;
}

export interface TestDatabase extends AsyncDisposable {
  /** With the database's name in it. */
  readonly uri: string;
  /** Empties the collections, and keeps them, their indexes and their shard keys. */
  reset(): Promise<void>;
  /** Disconnects, and removes all that `startDatabase` made. */
  stop(): Promise<void>;
}

interface Server {
  readonly uri: string;
  stop(): Promise<void>;
}

const RULES: Rules = {
  name: text,
  replicaSet: flag,
  version: (value) => checkedVersion(value, `The option "version", a string,`),
  shards: rule(
    `a whole number from 1 to ${MOST_SHARDS}`,
    (value) => typeof value === "number" && Number.isInteger(value) && value >= 1 && value <= MOST_SHARDS,
  ),
  uri: text,
};
const SERVERS_OWN = ["admin", "config", "local"];

/** Each `dropDatabase` and `createIndex` waits for the journal's next flush: 100 ms by default. */
const QUICK_JOURNAL = "--journalCommitInterval=10";

/** The configurations of the test databases that have not been stopped, the latest last. */
const running: string[] = [];

/** Starts a throwaway MongoDB, and makes it the default configuration. */
export async function startDatabase(options?: TestDatabaseOptions): Promise<TestDatabase> {
  const checked = checkOptions<TestDatabaseOptions>(options, RULES, "startDatabase");
  refuseClashes(checked);
  const { name: given, uri: shared } = checked;
  const database = `test-${randomUUID().slice(0, 18)}`;
  if (given !== undefined && running.includes(given))
    throw new ConfigError(
      `The test database "${given}" is running already. Stop it first, or give this one another name.`,
    );

  // A handle that the application made on import belongs to the default one, and must not reach its real rows.
  const usual = configure.default ?? "test";
  const name = given ?? (running.includes(usual) ? database : usual);
  running.push(name);

  let server: Server | undefined;
  try {
    if (shared === undefined) server = await startServer(checked);
    const uri = await withDatabase(server?.uri ?? (shared as string), database);
    configure(name, { uri });
    configure.default = name;
    return testDatabase({ name, uri, database, server });
  } catch (error) {
    running.splice(running.indexOf(name), 1);
    await server?.stop();
    throw error;
  }
}

function refuseClashes({ uri, replicaSet, version, shards }: TestDatabaseOptions): void {
  if (uri !== undefined && (version ?? shards) !== undefined)
    throw new ConfigError(
      `startDatabase got "uri", which names a running server, and "${version ? "version" : "shards"}", which is for a server that it starts. Leave one out.`,
    );
  if (shards !== undefined && replicaSet === false)
    throw new ConfigError(
      `startDatabase got "shards" and "replicaSet: false", but each shard is a replica set. Leave one out.`,
    );
}

function startServer({ replicaSet = true, version, shards }: TestDatabaseOptions): Promise<Server> {
  if (shards !== undefined) return startCluster({ shards, version, args: [QUICK_JOURNAL] });
  return replicaSet ? startReplicaSet({ version, args: [QUICK_JOURNAL] }) : startStandalone({ version });
}

interface Made {
  readonly name: string;
  readonly uri: string;
  readonly database: string;
  readonly server: Server | undefined;
}

/** It cleans up with a client of its own, since the configuration may point elsewhere by then. */
function testDatabase({ name, uri, database, server }: Made): TestDatabase {
  let stopping: Promise<void> | undefined;
  const withClient = async (work: (client: MongoClient) => Promise<unknown>): Promise<void> => {
    const client = ownClient(uri, { serverSelectionTimeoutMS: 5000 });
    try {
      await work(client);
    } finally {
      await client.close();
    }
  };

  const reset = (): Promise<void> =>
    withClient(async (client) => {
      if (stopping) throw new ConfigError("This test database was stopped. Start another.");
      // On a server of its own, the databases of tenants are its own too.
      const listed = server
        ? (await client.db().admin().listDatabases({ nameOnly: true })).databases
        : [{ name: database }];
      for (const { name } of listed) if (!SERVERS_OWN.includes(name)) await empty(client, name);
    });

  const stopOnce = async (): Promise<void> => {
    try {
      await disconnect(name);
      if (!server) await withClient((client) => client.db().dropDatabase());
    } finally {
      await server?.stop();
      running.splice(running.indexOf(name), 1);
      // With no other, the default stays on this one, so that a late query fails and reaches no real database.
      if (configure.default === name && running.length > 0) configure.default = running.at(-1);
    }
  };
  const stop = (): Promise<void> => (stopping ??= stopOnce());
  return { uri, reset, stop, [Symbol.asyncDispose]: stop };
}

async function empty(client: MongoClient, database: string): Promise<void> {
  const db = client.db(database);
  const collections = await db.listCollections({ type: { $ne: "view" } }, { nameOnly: true }).toArray();
  await Promise.all(
    collections.filter(({ name }) => !name.startsWith("system.")).map(({ name }) => db.collection(name).deleteMany({})),
  );
}
