import { randomUUID } from "node:crypto";
import { ConfigError } from "../../errors";
import { command } from "./command";
import { Member, type MemberOptions } from "./member";
import { until } from "./until";

export interface ReplicaSetOptions extends Omit<MemberOptions, "auth" | "routesFor"> {
  /** Default: 1, which `port` and `data` need. */
  readonly members?: number;
  /** Default: a random one. Data that is kept needs the same one each time. */
  readonly name?: string;
  /** Its job in a cluster. */
  readonly role?: "configsvr" | "shardsvr";
}

export interface ReplicaSet {
  readonly uri: string;
  readonly name: string;
  readonly members: readonly Member[];
  /** Waits until there is a primary and every other running member is a secondary, and gives the primary. */
  primary(): Promise<Member>;
  stop(): Promise<void>;
}

/** With the server's defaults an election starts after 10 s. Much less than this, and a busy machine causes some. */
const QUICK_ELECTIONS = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 250, catchUpTimeoutMillis: 1000 };

export async function startReplicaSet({
  members: size = 1,
  name = `rs-${randomUUID().slice(0, 8)}`,
  role,
  ...options
}: ReplicaSetOptions = {}): Promise<ReplicaSet> {
  const args = [`--replSet=${name}`, "--oplogSize=128", ...(role ? [`--${role}`] : []), ...(options.args ?? [])];
  const starts = await Promise.allSettled(Array.from({ length: size }, () => Member.start({ ...options, args })));
  const members = starts.flatMap((start) => (start.status === "fulfilled" ? [start.value] : []));
  const set: ReplicaSet = {
    uri: `mongodb://${members.map((member) => member.address).join(",")}/?replicaSet=${name}`,
    name,
    members,
    primary: () => until("the replica set has a primary", () => settledPrimary(members)),
    stop: async () => void (await Promise.all(members.map((member) => member.stop()))),
  };
  try {
    for (const start of starts) if (start.status === "rejected") throw start.reason;
    await initiate(name, members, role === "configsvr");
    await set.primary();
    return set;
  } catch (error) {
    await set.stop();
    throw error;
  }
}

async function initiate(name: string, members: readonly Member[], configsvr: boolean): Promise<void> {
  const config = {
    _id: name,
    ...(configsvr && { configsvr }),
    members: members.map((member, _id) => ({ _id, host: member.address })),
    settings: QUICK_ELECTIONS,
  };
  const [stored] = (
    await command(members[0], { find: "system.replset", $readPreference: { mode: "nearest" } }, "local")
  ).cursor.firstBatch;
  if (stored === undefined) return void (await command(members[0], { replSetInitiate: config }));
  if (stored._id !== name)
    throw new ConfigError(
      `${members[0].folder} has the data of another replica set, "${stored._id}". Choose another folder.`,
    );
  if (stored.members[0].host === members[0].address) return;
  // Data from an earlier run names that run's port. The server takes a new one only once it has read the old.
  const moved = { replSetReconfig: { ...stored, members: config.members }, force: true };
  await until("the replica set has its new port", () => command(members[0], moved).catch(() => undefined));
}

async function settledPrimary(members: readonly Member[]): Promise<Member | undefined> {
  const running = members.filter((member) => member.pid !== undefined);
  // A member drops its connections when it rolls back or changes role; the next round asks again.
  const states = await Promise.all(running.map((member) => command(member, { hello: 1 }).catch(() => undefined)));
  if (!states.every((state) => state?.isWritablePrimary || state?.secondary)) return undefined;
  return running.find((_, index) => states[index]?.isWritablePrimary);
}
