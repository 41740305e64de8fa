import { existsSync } from "node:fs";
import isEqual from "lodash/isEqual";
import { ConfigError } from "../errors";
import { environment } from "./environment";
import { DEFAULT_FILE, readConfigurations } from "./file";
import { suggest } from "./nearest";
import type { Written } from "./options";
import { resolveSettings } from "./resolve";
import { checking } from "./setting-error";
import type { Settings } from "./settings";

export interface Configuration {
  readonly name: string;
  /** Expanded and checked on first use. A failure is not remembered. */
  settings(): Settings;
  /** The pool manager overwrites this. An open configuration cannot be replaced. */
  isOpen: () => boolean;
}

// What was written is kept beside the configuration, so that inspecting one shows no password.
const entries = new Map<string, { readonly configuration: Configuration; readonly written: Written }>();
let chosenDefault: string | undefined;
let firstConfigured: string | undefined;

/** The configuration of that name, or the default one. With nothing configured, it looks in the usual places. */
export function configurationNamed(name?: string): Configuration {
  const wanted = name === undefined ? defaultName() : name;
  const entry = wanted === undefined ? undefined : entries.get(wanted);
  if (entry) return entry.configuration;
  if (entries.size > 0) throw unknownName(wanted, name === undefined);
  discover();
  return configurationNamed(name);
}

export function defaultName(): string | undefined {
  return chosenDefault ?? firstConfigured;
}

export function chooseDefault(name: string | undefined): void {
  chosenDefault = name;
}

/** Adds or replaces all of the configurations, or none. */
export function register(configurations: ReadonlyMap<string, Written>): void {
  const changed = [...configurations].filter(([name, written]) => !isSame(entries.get(name)?.written, written));
  for (const [name] of changed) {
    if (entries.get(name)?.configuration.isOpen()) {
      throw new ConfigError(
        `Configuration "${name}" is in use, so its settings cannot change. Call await disconnect("${name}") first.`,
      );
    }
  }
  for (const [name, written] of changed) {
    entries.set(name, { configuration: createConfiguration(name, written), written });
    firstConfigured ??= name;
  }
}

/** Two clients are two, however alike they look. */
function isSame(known: Written | undefined, written: Written): boolean {
  return known?.client === written.client && isEqual(known, written);
}

export function registerFile(path: string): void {
  const configurations = readConfigurations(path);
  register(configurations);
  // A file with a single configuration serves every environment.
  if (configurations.size > 1) chosenDefault = process.env.NODE_ENV?.trim() || chosenDefault;
}

/** For specs: back to the state of a new process. */
export function forgetConfigurations(): void {
  entries.clear();
  chosenDefault = firstConfigured = undefined;
}

function createConfiguration(name: string, written: Written): Configuration {
  let settings: Settings | undefined;
  return {
    name,
    settings: () => (settings ??= checking(name, () => resolveSettings(name, written))),
    isOpen: () => false,
  };
}

function discover(): void {
  if (existsSync(DEFAULT_FILE)) {
    const chosen = chosenDefault;
    registerFile(DEFAULT_FILE);
    // Nobody asked for this load, so it does not overrule a default that was set on purpose.
    chosenDefault = chosen ?? chosenDefault;
  } else if (environment()("MONGODB_URI")) {
    register(new Map([["default", { uri: "${MONGODB_URI}" }]]));
  } else {
    throw new ConfigError(
      `No database is configured. Call configure("development", { name: "blog" }), ` +
        `or write ${DEFAULT_FILE} in ${process.cwd()}, or set MONGODB_URI.`,
    );
  }
}

function unknownName(name: unknown, isDefault: boolean): ConfigError {
  const names = [...entries.keys()];
  const known = `The known ones are ${names.map((each) => `"${each}"`).join(", ")}.`;
  // Other libraries take a URI or settings here, and those may hold a password.
  if (typeof name !== "string" || name.includes("://")) {
    return new ConfigError(`Expected the name of a configuration. A URI or settings go to configure(). ${known}`);
  }
  const origin = isDefault ? " (the default, from configure.default or NODE_ENV)" : "";
  return new ConfigError(`There is no configuration named "${name}"${origin}. ${known}${suggest(name, names)}`);
}
