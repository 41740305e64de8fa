import { ConfigError } from "../errors";

/** A fault in one setting, raised by code that does not know which configuration it is checking. */
export class SettingError extends Error {}

/** Runs a check, and reports its fault as a `ConfigError` that names the configuration. */
export function checking<T>(configuration: string, check: () => T, source?: string): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    throw new ConfigError(`Configuration "${configuration}"${source ? ` in ${source}` : ""}: ${error.message}`);
  }
}
