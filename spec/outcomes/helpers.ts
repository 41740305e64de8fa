import assert from "node:assert/strict";
import type { MongoClientOptions } from "mongodb";
import { configure, connect, disconnect } from "../../lib";
import { startRelay, until, useDatabase, type Relay } from "../support";

/** For a server that stays away, so that the driver soon gives up on it. */
export const IMPATIENT = { serverSelectionTimeoutMS: 40 };

/** `useDatabase`, with a relay between the library and the server. */
export function useRelay({ replicaSet = false } = {}) {
  const test = useDatabase({ replicaSet });
  let relay: Relay;

  async function open(driver: MongoClientOptions = {}) {
    await disconnect();
    configure(test.name, { uri: relay.uri, driver: { appName: test.name, minHeartbeatFrequencyMS: 5, ...driver } });
  }

  beforeEach(async () => {
    relay = await startRelay(test.uri);
    await open();
  });
  afterEach(() => relay.stop());

  return {
    test,
    get relay() {
      return relay;
    },
    /** Goes on with these options of the driver. */
    async reconnect(driver: MongoClientOptions) {
      await open(driver);
      await comeBack();
    },
    comeBack,
    /** Breaks nothing but this command's connection, and checks that the command came. */
    async losing<T>(command: string, work: () => Promise<T>, collection?: string) {
      void relay.cut(command, { when: "after", collection });
      const result = await work();
      assert.equal(relay.pendingCuts, 0);
      return result;
    },
    countOf: (name: string) => relay.commands.filter((command) => command.name === name).length,
  };

  async function comeBack() {
    relay.comeBack();
    await until("the library reaches the server", () =>
      connect()
        .command({ ping: 1 })
        .catch(() => false),
    );
  }
}

export function assertUnknown(error) {
  assert.equal(error.outcome, "unknown", error.stack);
  assert.doesNotMatch(error.message, /try again/i);
  if (!error.name.startsWith("Mongo")) assert.match(error.message, /may or may not/);
}
