import { randomInt } from "node:crypto";
import { createServer } from "node:net";
import { ConfigError } from "../../errors";

export const HOST = "127.0.0.1";

const handedOut = new Set<number>();

/**
 * A port on which nothing listens. It lies below 27017 and below the range that the system gives to outgoing
 * connections, so it stays free for a server that starts late or restarts.
 */
export async function freePort(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = randomInt(11_000, 27_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    if (await canListen(port)) return port;
  }
  throw new Error(`Found no free port on ${HOST}. Check that this process may listen there.`);
}

export function portInUse(port: number): ConfigError {
  return new ConfigError(`Port ${port} of ${HOST} is already in use. Choose another.`);
}

export function canListen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer().once("error", () => resolve(false));
    probe.listen(port, HOST, () => probe.close(() => resolve(true)));
  });
}
