import { MongoClient } from "mongodb";
import { startReplicaSet, startStandalone } from "../../lib/testing/mongod";

/** The time that a hook or test needs when it starts servers on a busy machine. */
export const START_TIMEOUT = 240_000;

/** Marks the specs' own client, so that its commands are not taken for the library's. */
export const NATIVE_APP_NAME = "spec-native";

/** On a replica set, each `dropDatabase` and `createIndex` waits for the journal's next flush: 100 ms by default. */
const QUICK_JOURNAL = "--journalCommitInterval=10";

const stops: (() => Promise<void>)[] = [];

function shared<Server extends { uri: string; stop(): Promise<void> }>(start: () => Promise<Server>) {
  async function open() {
    const server = await start();
    const client = await MongoClient.connect(server.uri, { appName: NATIVE_APP_NAME });
    stops.push(() => client.close().finally(server.stop));
    return { ...server, client };
  }
  let opening: ReturnType<typeof open> | undefined;
  return () => (opening ??= open());
}

/** Started on first use, and shared by all the specs of this process: do not stop or kill them. */
export const sharedStandalone = shared(() => startStandalone());
export const sharedReplicaSet = shared(() => startReplicaSet({ args: [QUICK_JOURNAL] }));

export async function stopSharedServers() {
  await Promise.all(stops.splice(0).map((stop) => stop()));
}
