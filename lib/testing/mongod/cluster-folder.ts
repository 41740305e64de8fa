// A cluster whose data is kept has a folder for each replica set, and a file with their ports.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigError } from "../../errors";
import { canListen, freePort, HOST } from "./port";

export const CONFIG_SET = "config";
const FILE = "cluster.json";

/** By the name of the replica set. The members store each other's addresses, so the ports cannot change. */
type Ports = Readonly<Record<string, number>>;

export function setNames(shards: number): string[] {
  return [CONFIG_SET, ...Array.from({ length: shards }, (_, place) => `shard${place + 1}`)];
}

/** How many shards the folder has, or nothing if it is not a cluster's. */
export function shardsIn(folder: string): number | undefined {
  const ports = storedPorts(folder);
  return ports && Object.keys(ports).length - 1;
}

/** Gives the stored ports, or chooses and stores them. It makes each set's folder. */
export async function prepareFolder(folder: string, shards: number, routerPort: number | undefined): Promise<Ports> {
  const ports = storedPorts(folder) ?? (await storeNewPorts(folder, shards, routerPort));
  for (const [name, port] of Object.entries(ports)) {
    if (port === routerPort)
      throw new ConfigError(`The cluster in ${folder} needs port ${port} for its ${name}. Choose another.`);
    if (!(await canListen(port)))
      throw new ConfigError(
        `The cluster in ${folder} needs port ${port} of ${HOST} for its ${name}, but that is in use. Stop what listens there, which may be this cluster or a copy of it.`,
      );
    mkdirSync(join(folder, name), { recursive: true });
  }
  return ports;
}

async function storeNewPorts(folder: string, shards: number, routerPort: number | undefined): Promise<Ports> {
  const ports: Record<string, number> = {};
  for (const name of setNames(shards)) {
    do ports[name] = await freePort();
    while (ports[name] === routerPort);
  }
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, FILE), `${JSON.stringify({ ports }, null, 2)}\n`);
  return ports;
}

function storedPorts(folder: string): Ports | undefined {
  const file = join(folder, FILE);
  if (!existsSync(file)) return undefined;
  try {
    const { ports } = JSON.parse(readFileSync(file, "utf8")) as { ports: Ports };
    const names = setNames(Object.keys(ports).length - 1);
    if (names.length > 1 && names.every((name) => Number.isInteger(ports[name]))) return ports;
  } catch {
    // The error below covers a file that is not JSON.
  }
  throw new ConfigError(`${file} does not list the ports of a cluster. Restore it, or choose another folder.`);
}
