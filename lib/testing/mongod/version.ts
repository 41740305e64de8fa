import { inspect } from "node:util";
import { ConfigError } from "../../errors";
import { run } from "./run";

/** A release series, such as "8.0". */
export const DEFAULT_VERSION = "8.0";

/** The series of a mongod or mongos, or nothing if it does not run. */
export async function versionOf(binary: string): Promise<string | undefined> {
  return versionIn(await run(binary, ["--version"]).catch(() => ""));
}

/** `printed` is the answer to `--version`. */
export function versionIn(printed: string): string | undefined {
  return /version v(\d+\.\d+)/.exec(printed)?.[1];
}

export function isSupported(version: string): boolean {
  return /^[1-9]\d?\.\d$/.test(version) && Number(version) >= 6;
}

export function checkedVersion(version: unknown, name: string): string {
  if (typeof version === "string" && isSupported(version)) return version;
  throw new ConfigError(
    `${name} takes a release series of MongoDB from 6.0 on, such as "7.0" or "8.0", but got ${inspect(version)}.`,
  );
}
