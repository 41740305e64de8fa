// Which database of its configuration an operation goes to.

import { configurationNamed, defaultName } from "../config/registry";
import { CallerAmbient } from "../context";
import { ConfigError } from "../errors";
import { Handle } from "../pool/handle";
import { describe } from "../values/objects";
import type { Source } from "./operation";

/** Stands for the database that the configuration names, whose settings need not have been read yet. */
export const OWN_DATABASE = "";

const RESERVED = ["admin", "local", "config"];
const MAX_BYTES = 63;

/** By configuration. */
const chosen = new CallerAmbient<ReadonlyMap<string | undefined, string>>();

type Reach = Pick<Source, "handle" | "database">;

function ambientDatabase({ configuration }: Handle): string {
  return chosen.current?.get(configuration ?? defaultName()) ?? OWN_DATABASE;
}

export function databaseOf({ handle, database }: Reach): string {
  return database ?? ambientDatabase(handle);
}

export function nameOfDatabase(reach: Reach): string {
  return databaseOf(reach) || configurationNamed(reach.handle.configuration).settings().name;
}

/** A source that keeps the database that it has now, wherever it is used later. */
export function keepingDatabase(source: Source): Source {
  const { db, handle, target, wiring } = source;
  return { db, handle, target, wiring, database: databaseOf(source) };
}

/**
 * Runs `work` so that all the configuration's handles and models use this source's database. Users' hooks may run in
 * `work`.
 */
export function inDatabaseOf<T>({ handle, database }: Reach, work: () => T): T {
  if (database === undefined || database === ambientDatabase(handle)) return work();
  return chosen.run(new Map(chosen.current).set(handle.configuration ?? defaultName(), database), work);
}

export function checkedDatabase(name: unknown, { configuration }: Handle): string {
  const refuse = (why: string): never => {
    throw new ConfigError(`${why} Give a name such as "tenant_42".`);
  };
  if (typeof name !== "string") return refuse(`A database's name is a string, but this is ${describe(name)}.`);
  const shown = JSON.stringify(name.slice(0, 80));
  if (!/^[^/\\. "$*<>:|?\p{Cc}\p{Cs}]+$/u.test(name) || Buffer.byteLength(name) > MAX_BYTES)
    refuse(
      `${shown} cannot name a database, which takes 1 to ${MAX_BYTES} bytes with no space and none of /\\."$*<>:|?.`,
    );
  if (RESERVED.includes(name.toLowerCase())) refuse(`${shown} is one of the server's own databases.`);
  return name === configurationNamed(configuration).settings().name ? OWN_DATABASE : name;
}
