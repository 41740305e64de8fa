import { ConfigError } from "../../errors";
import { run } from "./run";

/** A release series, such as "8.0". */
export const DEFAULT_VERSION = "8.0";

/** The series of a mongod or mongos, or nothing if it does not run. */
export async function versionOf(binary: string): Promise<string | undefined> {
  const printed = await run(binary, ["--version"]).catch(() => "");
  return /version v(\d+\.\d+)/.exec(printed)?.[1];
}

export function checkedVersion(version: unknown, name: string): string {
  if (typeof version === "string" && /^[1-9]\d?\.\d$/.test(version) && Number(version) >= 6) return version;
  throw new ConfigError(
    `${name} takes a release of MongoDB from 6.0 on, as text such as "7.0" or "8.0", but got ${JSON.stringify(version)}.`,
  );
}
