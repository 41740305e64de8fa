import { ConfigError } from "../errors";
import { DEFAULT_HOST } from "./address";
import { isRecord } from "./copy";
import { parseJson } from "./json";
import { acceptOptions, isSettingName, type SettingName, type Written } from "./options";
import { checking } from "./setting-error";
import { readTextFile } from "./text-file";
import { warn } from "./warning";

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
    warnOfUnset(name, options as Written);
  }
  return accepted;
}

/** `uri: process.env.MONGODB_URI` is `undefined` where the variable is not set, and then leads to another database. */
function warnOfUnset(name: string, options: Written): void {
  if (options.uri !== undefined) return;
  const isUnset = (setting: SettingName): boolean => Object.hasOwn(options, setting) && options[setting] === undefined;
  const server = options.host === undefined ? (["uri", "host"] as const).find(isUnset) : undefined;
  const setting = server ?? (isUnset("name") ? "name" : undefined);
  if (setting === undefined) return;
  warn(
    "POUTINE_UNDEFINED_SETTING",
    `Configuration "${name}": "${setting}" is undefined, so it uses ${server ? DEFAULT_HOST : `the database "${name}"`}. ` +
      `If that is meant, leave the setting out. For a variable that must be set, write ${setting}: "\${VARIABLE}".`,
  );
}

/** Settings with no name above them, such as `{ uri: "…" }`. */
function lacksName(given: object): boolean {
  return Object.entries(given).some(([key, value]) => isSettingName(key) && !isRecord(value));
}
