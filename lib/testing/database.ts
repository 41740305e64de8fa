import { randomUUID } from "node:crypto";
import type { MongoClient } from "mongodb";
import { ConfigError, configure, disconnect } from "../index";
import { checkOptions, flag, type Rules, text } from "../query/options";
import { startReplicaSet, startStandalone } from "./mongod";
import { ownClient } from "./mongod/command";

export interface TestDatabaseOptions {
  /** The configuration that it becomes. Default: the default one, whose settings it replaces, or else "test". */
  readonly name?: string | undefined;
  /** `false` starts a standalone server, which has no transactions or feeds. */
  readonly replicaSet?: boolean | undefined;
  /** A running server, in which to make a database of its own. */
  readonly uri?: string | undefined;
}

export interface TestDatabase extends AsyncDisposable {
  /** With the database's name in it. */
  readonly uri: string;
  /** Empties the collections, and keeps them and their indexes. */
  reset(): Promise<void>;
  /** Disconnects, and removes all that `startDatabase` made. */
  stop(): Promise<void>;
}

const RULES: Rules = { name: text, replicaSet: flag, uri: text };
const SERVERS_OWN = ["admin", "config", "local"];

/** Each `dropDatabase` and `createIndex` waits for the journal's next flush: 100 ms by default. */
const QUICK_JOURNAL = "--journalCommitInterval=10";

/** The configurations of the test databases that have not been stopped, the latest last. */
const running: string[] = [];

/** Starts a throwaway MongoDB, and makes it the default configuration. */
export async function startDatabase(options?: TestDatabaseOptions): Promise<TestDatabase> {
  const {
    name: given,
    replicaSet = true,
    uri: shared,
  } = checkOptions<TestDatabaseOptions>(options, RULES, "startDatabase");
  const database = `test-${randomUUID().slice(0, 18)}`;
  if (given !== undefined && running.includes(given))
    throw new ConfigError(
      `The test database "${given}" is running already. Stop it first, or give this one another name.`,
    );

  // A handle that the application made on import belongs to the default one, and must not reach its real rows.
  const usual = configure.default ?? "test";
  const name = given ?? (running.includes(usual) ? database : usual);
  running.push(name);

  let server: { uri: string; stop(): Promise<void> } | undefined;
  try {
    if (shared === undefined)
      server = await (replicaSet ? startReplicaSet({ args: [QUICK_JOURNAL] }) : startStandalone());
    const uri = withDatabase(server?.uri ?? (shared as string), database);
    configure(name, { uri });
    configure.default = name;
    return testDatabase({ name, uri, database, server });
  } catch (error) {
    running.splice(running.indexOf(name), 1);
    await server?.stop();
    throw error;
  }
}

interface Made {
  readonly name: string;
  readonly uri: string;
  readonly database: string;
  readonly server: { stop(): Promise<void> } | undefined;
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

/** A login is still checked against the database that the URI named. */
function withDatabase(uri: string, database: string): string {
  const [, address, named, query] = /^(mongodb(?:\+srv)?:\/\/[^/?]+)\/?([^?]*)\??(.*)$/s.exec(uri) ?? [];
  if (address === undefined)
    throw new ConfigError(
      `The "uri" of startDatabase must start with mongodb://. Pass the uri of another test database.`,
    );
  const needsSource =
    address.includes("@") && !address.startsWith("mongodb+srv") && !/(^|&)auth(Source|Mechanism)=/i.test(query);
  const parameters = [query, needsSource && `authSource=${named || "admin"}`].filter(Boolean).join("&");
  return `${address}/${database}${parameters && `?${parameters}`}`;
}
