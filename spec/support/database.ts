import type { Document, MongoClient } from "mongodb";
import { configure, disconnect } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import type { ConfigurationOptions } from "../../lib/config/configure";
import { forgetConfigurations } from "../../lib/config/registry";
import { commandsDuring } from "./profile";
import { sharedCluster, sharedReplicaSet, sharedSpreadCluster, sharedStandalone, START_TIMEOUT } from "./servers";

type Overrides = Omit<ConfigurationOptions, "replicaSet" | "uri" | "host" | "port" | "name">;
type FailMode = "alwaysOn" | { times: number } | { skip: number };

interface Server {
  uri: string;
  client: MongoClient;
  /** Only a cluster has these. */
  shardClients?: MongoClient[];
  routerClients?: MongoClient[];
}

interface Needs {
  replicaSet?: boolean;
  /** A router refuses a transaction on a database that is newer than its clock, so a spec that counts commands takes "one router". */
  cluster?: boolean | "one router";
}

let count = 0;

function serverFor({ replicaSet, cluster }: Needs): Promise<Server> {
  if (cluster) return sharedCluster();
  if (process.env.SPEC_PART === "spread") return sharedSpreadCluster();
  return replicaSet ? sharedReplicaSet() : sharedStandalone();
}

/**
 * Call it inside `describe`. Each test then has a new, empty database as its default configuration, on a shared
 * standalone server, one-member replica set or cluster. Read the result's properties inside tests and hooks.
 */
export function useDatabase({ replicaSet, cluster, ...settings }: Overrides & Needs = {}) {
  let server: Server;
  let name: string;
  let isFailing = false;

  const test = {
    /** Of the configuration, of its database, and the `appName` of its connections. */
    get name() {
      return name;
    },
    /** The server's URI with this test's database in it, for child processes. */
    get uri() {
      const uri = cluster === "one router" ? server.uri.replace(/,[^/]*/, "") : server.uri;
      return uri.replace(/\/(\?|$)/, `/${name}$1`);
    },
    /** The driver's own client and database, for setting up and checking without the library. */
    get client() {
      return server.client;
    },
    get native() {
      return server.client.db(name);
    },

    /** This database on each server that has rows, past any router. */
    get shards() {
      return (server.shardClients ?? [server.client]).map((client) => client.db(name));
    },

    /** Changes settings for this test. Call it before the first query. */
    configure(more: Overrides = {}) {
      const driver = { appName: name, ...settings.driver, ...more.driver };
      configure(name, { uri: test.uri, ...settings, ...more, driver });
    },

    commands: (work: () => unknown) => commandsDuring(test.shards, work),

    /** Sets the server's `failCommand` fail point, for this test's connections alone, until the test ends. */
    async failCommand(commands: string[], data: Document, mode: FailMode = { times: 1 }) {
      isFailing = true;
      const failure = { failCommands: commands, appName: name, ...data };
      await setFailPoint({ mode, data: failure });
    },

    async stopFailing() {
      if (isFailing) await setFailPoint({ mode: "off" });
      isFailing = false;
    },

    /** How many cursors the server holds open on this database. */
    openCursors: () => countOperations({ ns: { $regex: `^${name}\\.` }, cursor: { $exists: true } }),

    /** How many sockets this configuration has open, the driver's monitoring ones included. */
    openSockets: () => countOperations({ appName: name, connectionId: { $exists: true } }),
  };

  async function setFailPoint(setting: Document) {
    for (const client of server.routerClients ?? [server.client])
      await client.db("admin").command({ configureFailPoint: "failCommand", ...setting });
  }

  async function countOperations(filter: Document) {
    const stages = [{ $currentOp: { idleCursors: true, idleConnections: true } }, { $match: filter }];
    return (await server.client.db("admin").aggregate(stages).toArray()).length;
  }

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await serverFor({ replicaSet, cluster });
  });

  beforeEach(() => {
    name = `spec-${++count}`;
    test.configure();
    configure.default = name;
  });

  afterEach(async () => {
    try {
      await test.stopFailing();
      await disconnect();
    } finally {
      forgetConfigurations();
      forgetDeclarations();
      await test.native.dropDatabase();
    }
  });

  return test;
}
