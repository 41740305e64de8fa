import { fileURLToPath } from "node:url";
import { isUint8Array } from "node:util/types";
import { ConfigError } from "../errors";
import { acceptConfigurations, DEFAULT_FILE } from "./file";
import { parseJson } from "./json";
import { ConfigurationOptions } from "./options";
import { chooseDefault, defaultName, register, registerFile } from "./registry";
import { decodeText } from "./text-file";

export type { ConfigurationOptions };

export interface Configure {
  /**
   * Adds a named configuration. Nothing connects until its first query.
   *
   * @example
   * ```ts
   * configure("production", { uri: "${MONGODB_URI}", pool: 50 });
   * ```
   * @throws {ConfigError} if a setting is unknown, or if the name's pool is open with other settings.
   */
  (name: string, options: ConfigurationOptions): void;

  /**
   * Adds several configurations, from an object or from JSON in a string or a `Buffer`. If one is refused, none is
   * added.
   *
   * @example
   * ```ts
   * configure({ development: { name: "blog" }, test: { name: "blog-test", pool: 2 } });
   * ```
   */
  (configurations: Readonly<Record<string, ConfigurationOptions>> | string | Uint8Array): void;

  /**
   * The name of the configuration that `connect()` and models use. Until you set it, it is the first name that was
   * configured.
   */
  default: string | undefined;

  /**
   * Adds the configurations of a JSON5 file, by default `config/databases.json`. If the file holds several, `NODE_ENV`
   * picks the default.
   *
   * @example
   * ```ts
   * configure.load("config/databases.json");
   * ```
   * @throws {ConfigError} if the file cannot be read, or has a mistake.
   */
  load(path?: string | URL): void;
}

const TEXT_LABEL = "The JSON given to configure";

function add(first: unknown, options?: unknown): void {
  if (options === undefined) return register(acceptConfigurations(parsed(first)));
  if (typeof first !== "string" || first.includes("://")) {
    throw new ConfigError(`With settings, the first argument is a name: configure("development", { uri: "…" }).`);
  }
  register(acceptConfigurations({ [first]: options }));
}

function parsed(given: unknown): unknown {
  if (typeof given === "string" && !/^\s*(\{|\/\/|\/\*)/.test(given)) {
    throw new ConfigError(
      `A string alone must be JSON. For a name or a URI, call configure(name, { uri }); for a file, configure.load(path).`,
    );
  }
  const bytes = typeof given === "string" ? Buffer.from(given) : given;
  return isUint8Array(bytes) ? parseJson(decodeText(bytes, TEXT_LABEL), TEXT_LABEL) : given;
}

function load(path: string | URL = DEFAULT_FILE): void {
  if (path instanceof URL) return registerFile(fileURLToPath(path));
  if (typeof path !== "string" || /^\s*\{|:\/\//.test(path)) {
    throw new ConfigError("configure.load takes a path. Give JSON or settings to configure itself.");
  }
  registerFile(path);
}

function setDefault(name: unknown): void {
  if (typeof (name ?? "") !== "string") throw new ConfigError("configure.default must be the name of a configuration.");
  chooseDefault((name as string | undefined)?.trim() || undefined);
}

/**
 * Names a database and the way to reach it. Nothing connects until the first query. A program that configures nothing
 * uses `config/databases.json`, or else `MONGODB_URI`.
 *
 * @example
 * ```ts
 * configure("development", { host: "127.0.0.1", name: "blog" });
 * ```
 */
export const configure = Object.defineProperties(add, {
  name: { value: "configure" },
  default: { get: defaultName, set: setDefault, enumerable: true },
  load: { value: load, enumerable: true },
}) as Configure;
