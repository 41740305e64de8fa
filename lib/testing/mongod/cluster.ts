import { join } from "node:path";
import { findClusterBinaries } from "./binary";
import { CONFIG_SET, prepareFolder, setNames } from "./cluster-folder";
import { command } from "./command";
import { Member } from "./member";
import { canListen, portInUse } from "./port";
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
  /** The router's, if there is only one. Default: a free one. */
  readonly port?: number;
  /** A folder for the data, which is kept. It needs one router, and one member for each shard. */
  readonly data?: string;
}

export interface Cluster {
  /** Lists every router. */
  readonly uri: string;
  readonly config: ReplicaSet;
  readonly shards: readonly ReplicaSet[];
  readonly routers: readonly Member[];
  stop(): Promise<void>;
}

interface Stoppable {
  stop(): Promise<void>;
}

/** Each shard is a process of a few hundred MB, so a slip such as 200 would stall the machine. */
export const MOST_SHARDS = 16;

/** A router merges the feeds of all shards in order, so an event waits until each idle shard has written a no-op. */
const QUICK_FEEDS = "--setParameter=periodicNoopIntervalSecs=1";

/** Starts a config set of one member, the shards, and the routers. */
export async function startCluster({
  shards: shardCount,
  routers: routerCount = 1,
  members,
  version,
  args: given = [],
  port,
  data,
}: ClusterOptions): Promise<Cluster> {
  const { mongod, mongos } = await findClusterBinaries(version);
  // The router starts last, so a taken port would otherwise show only after all the rest.
  if (port !== undefined && !(await canListen(port))) throw portInUse(port);
  const ports = data === undefined ? undefined : await prepareFolder(data, shardCount, port);
  const startSet = (name: string): Promise<ReplicaSet> =>
    startReplicaSet({
      name,
      ...(name === CONFIG_SET ? { role: "configsvr" } : { role: "shardsvr", members }),
      binary: mongod,
      args: [QUICK_FEEDS, ...given],
      port: ports?.[name],
      data: data && join(data, name),
    });

  const started: Stoppable[] = [];
  /** The config set goes last, since a shard that shuts down cleanly still writes to it. */
  const stop = async (): Promise<void> => {
    await Promise.all(started.slice(1).map((one) => one.stop()));
    await started[0]?.stop();
  };
  /** Waits for all of them even if one fails, so that none is left running. */
  const startAll = async <T extends Stoppable>(starting: Promise<T>[]): Promise<T[]> => {
    for (const start of await Promise.allSettled(starting)) if (start.status === "fulfilled") started.push(start.value);
    return Promise.all(starting);
  };
  try {
    const [config, ...shards] = await startAll(setNames(shardCount).map(startSet));
    const router = { routesFor: addressOf(config), binary: mongos, port, data };
    const routers = await startAll(Array.from({ length: routerCount }, () => Member.start(router)));
    // For a shard that was added in an earlier run, this changes nothing.
    for (const shard of shards) await command(routers[0], { addShard: addressOf(shard), name: shard.name });
    return { uri: `mongodb://${routers.map(({ address }) => address).join(",")}/`, config, shards, routers, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function addressOf({ name, members }: ReplicaSet): string {
  return `${name}/${members.map(({ address }) => address).join(",")}`;
}
