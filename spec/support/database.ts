import type { Document, MongoClient } from "mongodb";
import { configure, disconnect } from "../../lib";
import { forgetDeclarations } from "../../lib/behaviors/declarations";
import type { ConfigurationOptions } from "../../lib/config/configure";
import { forgetConfigurations } from "../../lib/config/registry";
import { commandsDuring } from "./profile";
import { sharedReplicaSet, sharedStandalone, START_TIMEOUT } from "./servers";

type Overrides = Omit<ConfigurationOptions, "replicaSet" | "uri" | "host" | "port" | "name">;
type FailMode = "alwaysOn" | { times: number } | { skip: number };

let count = 0;

/**
 * Call it inside `describe`. Each test then has a new, empty database as its default configuration, on a shared
 * standalone server or one-member replica set. Read the result's properties inside tests and hooks.
 */
export function useDatabase({ replicaSet = false, ...settings }: Overrides & { replicaSet?: boolean } = {}) {
  let server: { uri: string; client: MongoClient };
  let name: string;
  let isFailing = false;

  const test = {
    /** Of the configuration, of its database, and the `appName` of its connections. */
    get name() {
      return name;
    },
    /** The server's URI with this test's database in it, for child processes. */
    get uri() {
      return server.uri.replace(/\/(\?|$)/, `/${name}$1`);
    },
    /** The driver's own client and database, for setting up and checking without the library. */
    get client() {
      return server.client;
    },
    get native() {
      return server.client.db(name);
    },

    /** Changes settings for this test. Call it before the first query. */
    configure(more: Overrides = {}) {
      const driver = { appName: name, ...settings.driver, ...more.driver };
      configure(name, { uri: test.uri, ...settings, ...more, driver });
    },

    commands: (work: () => unknown) => commandsDuring(test.native, work),

    /** Sets the server's `failCommand` fail point, for this test's connections alone, until the test ends. */
    async failCommand(commands: string[], data: Document, mode: FailMode = { times: 1 }) {
      isFailing = true;
      const failure = { failCommands: commands, appName: name, ...data };
      await server.client.db("admin").command({ configureFailPoint: "failCommand", mode, data: failure });
    },

    async stopFailing() {
      if (isFailing) await server.client.db("admin").command({ configureFailPoint: "failCommand", mode: "off" });
      isFailing = false;
    },

    /** How many cursors the server holds open on this database. */
    openCursors: () => countOperations({ ns: { $regex: `^${name}\\.` }, cursor: { $exists: true } }),

    /** How many sockets this configuration has open, the driver's monitoring ones included. */
    openSockets: () => countOperations({ appName: name, connectionId: { $exists: true } }),
  };

  async function countOperations(filter: Document) {
    const stages = [{ $currentOp: { idleCursors: true, idleConnections: true } }, { $match: filter }];
    return (await server.client.db("admin").aggregate(stages).toArray()).length;
  }

  before(async function () {
    this.timeout(START_TIMEOUT);
    server = await (replicaSet ? sharedReplicaSet() : sharedStandalone());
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
