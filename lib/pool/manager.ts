import { configurationNamed, type Configuration } from "../config/registry";
import { reportDisconnect } from "./diagnostics";
import { Pool } from "./pool";

const pools = new Map<Configuration, Pool>();
const closing = new Map<Pool, Promise<void>>();

export function poolOf(name: string | undefined): Pool {
  const configuration = configurationNamed(name);
  return pools.get(configuration) ?? open(configuration);
}

export function existingPool(name: string | undefined): Pool | undefined {
  return pools.get(configurationNamed(name));
}

function open(configuration: Configuration): Pool {
  const pool = new Pool(configuration.name, configuration.settings());
  configuration.isOpen = () => !pool.closed && pool.inUse;
  // Left by settings that were replaced before they ever connected.
  for (const other of pools.keys()) if (other.name === configuration.name) pools.delete(other);
  pools.set(configuration, pool);
  return pool;
}

/** Closes the named configuration's pool, or all of them. */
export async function closePools(name: string | undefined, timeout: number): Promise<void> {
  if (name !== undefined) configurationNamed(name);
  const chosen = (pool: Pool): boolean => name === undefined || pool.name === name;
  for (const [configuration, pool] of pools) {
    if (chosen(pool) && !closing.has(pool)) closing.set(pool, close(configuration, pool, timeout));
  }
  await Promise.all([...closing].filter(([pool]) => chosen(pool)).map(([, closed]) => closed));
}

/** The pool stays in service while it drains: hooks and transactions that are under way still issue queries. */
async function close(configuration: Configuration, pool: Pool, timeout: number): Promise<void> {
  await pool.activity.settle(timeout);
  pools.delete(configuration);
  reportDisconnect(pool.name);
  await pool.close();
  closing.delete(pool);
}
