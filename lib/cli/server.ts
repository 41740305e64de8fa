import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { resolve } from "node:path";
import { ConfigError, ConnectionError } from "../errors";
import { type Member, MOST_SHARDS, startCluster, startReplicaSet } from "../testing/mongod";
import { command } from "../testing/mongod/command";
import { checkedVersion } from "../testing/mongod/version";
import type { Command } from "./call";
import { versionForFolder, type Wanted } from "./data-folder";

interface Running {
  readonly uri: string;
  readonly processes: readonly Member[];
  stop(): Promise<void>;
}

export const server: Command = {
  summary: "Run a one-member replica set, or a cluster, on 127.0.0.1, for development",
  flags: ["port", "data", "mongodb", "shards"],
  async run({ flags, output }) {
    const port = numberUpTo(65_535, flags.port ?? "27017", "--port");
    const shards = flags.shards === undefined ? undefined : numberUpTo(MOST_SHARDS, flags.shards, "--shards");
    const asked = flags.mongodb === undefined ? undefined : checkedVersion(flags.mongodb, "--mongodb");
    const data = flags.data === undefined ? undefined : resolve(flags.data);
    const version = data === undefined ? asked : await versionForFolder(data, { version: asked, shards });
    if (data !== undefined) mkdirSync(data, { recursive: true });

    const stopped = Promise.race(["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => once(process, signal)));
    output.progress(version === asked ? "Starting MongoDB" : `Starting MongoDB ${version}, which wrote this folder`);
    const { uri, processes, stop } = await start(port, data, { version, shards });
    try {
      const { version: release } = await command(processes[0], { buildInfo: 1 });
      output.result({ uri, data, version: release, shards }, uri);
      const rows = data ? `Its rows are kept in ${data}` : "Its rows go when it stops. To keep them, give --data DIR";
      output.note(`This is MongoDB ${release}. ${rows}. Ctrl-C stops it.`);

      const ending = processes.map((member) => member.ended().then(() => member));
      const crashed = await Promise.race([stopped.then(() => undefined), ...ending]);
      if (crashed)
        throw new ConnectionError(
          `${crashed.program} has ended by itself. ${data ? `See mongod.log in ${crashed.folder}.` : "Start it with --data DIR to keep its log."}`,
        );
    } finally {
      await stop();
    }
  },
};

async function start(port: number, data: string | undefined, { version, shards }: Wanted): Promise<Running> {
  if (shards === undefined) {
    const set = await startReplicaSet({ name: "poutine", port, data, version });
    return { ...set, processes: set.members };
  }
  const cluster = await startCluster({ shards, port, data, version });
  const members = [cluster.config, ...cluster.shards].flatMap((set) => set.members);
  return { ...cluster, processes: [...cluster.routers, ...members] };
}

function numberUpTo(most: number, given: string, flag: string): number {
  if (/^[1-9]\d*$/.test(given) && Number(given) <= most) return Number(given);
  throw new ConfigError(`${flag} takes a number from 1 to ${most}, but got "${given}".`);
}
