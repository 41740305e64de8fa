import { findMongos } from "./binary";
import { command } from "./command";
import { Member } from "./member";
import { type ReplicaSet, startReplicaSet } from "./replica-set";

export interface ClusterOptions {
  readonly shards: number;
  /** Default: 1. */
  readonly routers?: number;
  /** Of each shard's replica set. Default: 1. */
  readonly members?: number;
  readonly version?: string;
  /** Further arguments for each mongod. */
  readonly args?: readonly string[];
}

export interface Cluster {
  /** Lists every router. */
  readonly uri: string;
  readonly shards: readonly ReplicaSet[];
  readonly routers: readonly Member[];
  stop(): Promise<void>;
}

interface Stoppable {
  stop(): Promise<void>;
}

/** A router merges the feeds of all shards in order, so an event waits until each idle shard has written a no-op. */
const QUICK_FEEDS = "--setParameter=periodicNoopIntervalSecs=1";

/** Starts a config set of one member, the shards, and the routers. */
export async function startCluster({
  shards: shardCount,
  routers: routerCount = 1,
  members,
  version,
  args: given = [],
}: ClusterOptions): Promise<Cluster> {
  await findMongos(version);
  const args = [QUICK_FEEDS, ...given];
  const started: Stoppable[] = [];
  const stop = async (): Promise<void> => void (await Promise.all(started.map((one) => one.stop())));
  /** Waits for all of them even if one fails, so that none is left running. */
  const startAll = async <T extends Stoppable>(starting: Promise<T>[]): Promise<T[]> => {
    for (const start of await Promise.allSettled(starting)) if (start.status === "fulfilled") started.push(start.value);
    return Promise.all(starting);
  };
  try {
    const [config, ...shards] = await startAll([
      startReplicaSet({ name: "config", role: "configsvr", version, args }),
      ...Array.from({ length: shardCount }, (_, place) =>
        startReplicaSet({ name: `shard${place + 1}`, role: "shardsvr", members, version, args }),
      ),
    ]);
    const routers = await startAll(
      Array.from({ length: routerCount }, () => Member.start({ routesFor: addressOf(config), version })),
    );
    for (const shard of shards) await command(routers[0], { addShard: addressOf(shard), name: shard.name });
    return { uri: `mongodb://${routers.map(({ address }) => address).join(",")}/`, shards, routers, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function addressOf({ name, members }: ReplicaSet): string {
  return `${name}/${members.map(({ address }) => address).join(",")}`;
}
