import { MongoClient } from "mongodb";
import { startCluster, startReplicaSet, startStandalone } from "../../lib/testing/mongod";
import { startRelay } from "./relay";
import { spreading } from "./spreading";

/** The time that a hook or test needs when it starts servers on a busy machine. */
export const START_TIMEOUT = 240_000;

/** Marks the specs' own client, so that its commands are not taken for the library's. */
export const NATIVE_APP_NAME = "spec-native";

/** On a replica set, each `dropDatabase` and `createIndex` waits for the journal's next flush: 100 ms by default. */
export const QUICK_JOURNAL = "--journalCommitInterval=10";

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

export const sharedCluster = shared(startTwoByTwo);

/** The same, behind relays that shard each collection as a spec first writes to it. */
export const sharedSpreadCluster = shared(async () => {
  const cluster = await startTwoByTwo();
  const direct = await MongoClient.connect(cluster.uri, { appName: NATIVE_APP_NAME });
  const spread = spreading(direct);
  const relays = await Promise.all(cluster.routers.map(({ address }) => startRelay(`mongodb://${address}/`, spread)));
  const uri = `mongodb://${relays.map(({ uri }) => new URL(uri).host).join(",")}/`;
  async function stop() {
    await Promise.all([direct.close(), ...relays.map((relay) => relay.stop())]);
    await cluster.stop();
  }
  return { ...cluster, uri, stop };
});

/** Two shards and two routers, with a client for each process. */
async function startTwoByTwo() {
  const cluster = await startCluster({ shards: 2, routers: 2, args: [QUICK_JOURNAL] });
  const clientOf = (uri: string) => new MongoClient(uri, { appName: NATIVE_APP_NAME });
  const shardClients = cluster.shards.map(({ uri }) => clientOf(uri));
  const routerClients = cluster.routers.map(({ address }) => clientOf(`mongodb://${address}/`));
  // It would move the chunks that a spec has placed.
  await routerClients[0].db("admin").command({ balancerStop: 1 });
  async function stop() {
    await Promise.all([...shardClients, ...routerClients].map((client) => client.close()));
    await cluster.stop();
  }
  return { ...cluster, shardClients, routerClients, stop };
}

export async function stopSharedServers() {
  await Promise.all(stops.splice(0).map((stop) => stop()));
}
