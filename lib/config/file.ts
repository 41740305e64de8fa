import { ConfigError } from "../errors";
import { isRecord } from "./copy";
import { parseJson } from "./json";
import { acceptOptions, isSettingName, type Written } from "./options";
import { checking } from "./setting-error";
import { readTextFile } from "./text-file";

export const DEFAULT_FILE = "config/databases.json";

export function readConfigurations(path: string): Map<string, Written> {
  return acceptConfigurations(parseJson(readTextFile(path), path), path);
}

/** Checks the shape `{ name: settings, … }`. `source` names the file that it came from, if any. */
export function acceptConfigurations(given: unknown, source?: string): Map<string, Written> {
  if (!isRecord(given) || Object.keys(given).length === 0 || lacksName(given)) {
    throw new ConfigError(
      `${source ?? "The argument of configure"} must map names to settings, as in { "development": { "name": "blog" } }.`,
    );
  }
  const accepted = new Map<string, Written>();
  for (const [name, options] of Object.entries(given)) {
    if (name.trim() === "") throw new ConfigError(`A configuration needs a name, such as "development".`);
    accepted.set(
      name,
      checking(name, () => acceptOptions(options), source),
    );
  }
  return accepted;
}

/** Settings with no name above them, such as `{ uri: "…" }`. */
function lacksName(given: object): boolean {
  return Object.entries(given).some(([key, value]) => isSettingName(key) && !isRecord(value));
}
