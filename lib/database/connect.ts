import { configurationNamed } from "../config/registry";
import { ConfigError } from "../errors";
import { Handle } from "../pool/handle";
import { closePools } from "../pool/manager";
import { checkOptions, count } from "../query/options";
import type { Database } from "../types/database";
import { isPlainObject } from "../values/objects";
import { answer, atMost } from "./callback";
import { databaseOn } from "./database";

export interface DisconnectOptions {
  /** How long work that was already issued may take to finish, in ms. */
  readonly timeout?: number | undefined;
}

type Done = (error: Error | null) => void;

/** A fresh handle on the named configuration, or on the default one. Nothing connects until its first query. */
export function connect(name?: string): Database;
export function connect(name?: string, more?: unknown): Database {
  if (isPlainObject(more) || typeof more === "function")
    throw new ConfigError("connect takes only a name, and gives its handle at once. Settings go to configure().");
  return databaseOn(new Handle(configurationNamed(name).name));
}

/** Finishes the work already issued, and closes the named configuration's pool, or every pool. */
export function disconnect(
  ...args: [Done] | [string | DisconnectOptions | undefined, Done] | [string | undefined, DisconnectOptions, Done]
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
