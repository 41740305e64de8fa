import { configurationNamed } from "../config/registry";
import { ConfigError } from "../errors";
import { Handle } from "../pool/handle";
import { closePools } from "../pool/manager";
import { checkOptions, count } from "../query/options";
import type { Database } from "../types/database";
import { isPlainObject } from "../values/objects";
import { answer, atMost } from "./callback";
import { databaseOn } from "./database";

/** The options of `disconnect`. */
export interface DisconnectOptions {
  /** How many ms to wait for the work that was already issued. Default: 10000. */
  readonly timeout?: number | undefined;
}

type Done = (error: Error | null) => void;

/**
 * Returns a handle on the named configuration, or on the default one. The handle needs no closing, and nothing connects
 * until its first query.
 *
 * @example
 * ```ts
 * const db = connect();
 * const total = await db.count("posts");
 * ```
 * @throws {ConfigError} if no configuration has that name.
 */
export function connect(name?: string): Database;
export function connect(name?: string, more?: unknown): Database {
  if (isPlainObject(more) || typeof more === "function")
    throw new ConfigError("connect takes only a name, and gives its handle at once. Settings go to configure().");
  return databaseOn(new Handle(configurationNamed(name).name));
}

/**
 * Waits for the work that was already issued, and then closes the named configuration's pool, or every pool. Open
 * sockets keep a process alive, so end a script with it. A later query opens the pool again.
 *
 * @example
 * ```ts
 * await disconnect();
 * ```
 */
export function disconnect(
  ...args:
    | [callback: Done]
    | [nameOrOptions: string | DisconnectOptions | undefined, callback: Done]
    | [name: string | undefined, options: DisconnectOptions, callback: Done]
): void;
export function disconnect(options: DisconnectOptions): Promise<void>;
export function disconnect(name?: string, options?: DisconnectOptions): Promise<void>;
export function disconnect(...args: unknown[]): unknown {
  const [name, ...rest] = isPlainObject(args[0]) || typeof args[0] === "function" ? [undefined, ...args] : args;
  return answer(databaseOn(new Handle(name as string | undefined)), rest, () => {
    atMost(rest, 1, "disconnect(name, options)");
    const { timeout = 10_000 } = checkOptions<DisconnectOptions>(rest[0], { timeout: count(0) }, "disconnect");
    return closePools(name as string | undefined, timeout);
  });
}
