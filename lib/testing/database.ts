import { randomUUID } from "node:crypto";
import type { MongoClient } from "mongodb";
import { ConfigError, configure, disconnect } from "../index";
import { checkOptions, flag, rule, type Rules, text } from "../query/options";
import { MOST_SHARDS, startCluster, startReplicaSet, startStandalone } from "./mongod";
import { ownClient } from "./mongod/command";
import { checkedVersion } from "./mongod/version";
import { withDatabase } from "./with-database";

/** The options of `startDatabase`. */
export interface TestDatabaseOptions {
  /**
   * Names the configuration that the database becomes. Default: the default configuration, whose settings it replaces,
   * or else `"test"`.
   */
  readonly name?: string | undefined;
  /** With `false`, starts a standalone server, which is quicker but has no transactions or feeds. */
  readonly replicaSet?: boolean | undefined;

  /**
   * Picks a release series of MongoDB from `"6.0"` on, and downloads it if need be. Default: the release of
   * `MONGOD_BINARY` or of the `mongod` on the `PATH`, or else `"8.0"`.
   *
   * @example
   * ```ts
   * await using database = await startDatabase({ version: "7.0" });
   * ```
   */
  readonly version?: string | undefined;

  /**
   * Starts a cluster of this many shards behind one router, in place of a replica set.
   *
   * @example
   * ```ts
   * await using database = await startDatabase({ shards: 2 });
   * ```
   */
  readonly shards?: number | undefined;
  /** Makes a database of its own on this running server, and starts no server. */
  readonly uri?: string | undefined;
}

/** A database for tests, from `startDatabase`. `await using` stops it. */
export interface TestDatabase extends AsyncDisposable {
  /** The connection string, with the database's name in it. */
  readonly uri: string;

  /**
   * Empties the collections, and keeps their indexes and shard keys.
   *
   * @example
   * ```ts
   * import { beforeEach } from "node:test";
   *
   * const database = await startDatabase();
   * beforeEach(() => database.reset());
   * ```
   */
  reset(): Promise<void>;

  /**
   * Disconnects, and removes the server or the database that `startDatabase` made.
   *
   * @example
   * ```ts
   * import { after } from "node:test";
   *
   * const database = await startDatabase();
   * after(() => database.stop());
   * ```
   */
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

/**
 * Starts a throwaway MongoDB on 127.0.0.1, and makes it the default configuration. By default it is a replica set of
 * one member, so transactions and feeds work.
 *
 * @example
 * ```ts
 * await using database = await startDatabase();
 * await connect().sync([User, Post]);
 * ```
 */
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
