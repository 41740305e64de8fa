import { MongoClient, ReadPreferenceMode, type MongoClientOptions } from "mongodb";
import { ESCAPING_ADVICE, type Address } from "./address";
import { isRecord } from "./copy";
import type { Written } from "./options";
import { SEMICOLON_ADVICE } from "./pasted";
import { SettingError } from "./setting-error";
import type { Settings } from "./settings";
import { unknownOptions } from "./unknown-options";
import { flag, oneOf, text, verbatim } from "./values";

/** The options for `new MongoClient`: the `driver` setting, and those of ours that the driver carries out. */
export function clientOptionsOf(written: Written, address: Address, database: string): MongoClientOptions {
  const driver = written.driver ?? {};
  if (!isRecord(driver)) throw new SettingError(`"driver" must be an object of MongoClient options.`);
  const ours = Object.entries({
    auth: loginOf(written, address),
    authSource: text(written, "authSource"),
    replicaSet: text(written, "replicaSet"),
    tls: flag(written, "tls"),
    readPreference: oneOf(written, "readPreference", Object.values(ReadPreferenceMode)),
  }).filter(([, value]) => value !== undefined);
  for (const [key] of ours) {
    if (Object.hasOwn(driver, key)) throw new SettingError(`"driver.${key}" repeats a setting. Keep one of the two.`);
  }
  const options: MongoClientOptions = { ...driver, ...Object.fromEntries(ours) };
  // A URI's login is checked against its database, so separate settings do the same. The driver would use "admin".
  const isKeptInMongo = options.authMechanism === undefined || /^(SCRAM|DEFAULT)/i.test(options.authMechanism);
  if (!address.isGiven && options.auth && isKeptInMongo) options.authSource ??= database;
  return options;
}

export interface Reading extends Pick<Settings, "hosts" | "authSource"> {
  readonly parsed: MongoClient["options"];
}

/** Has the driver check the URI and options, and says how it reads them. A client does no I/O until it is used. */
export function driverReading(uri: string, options: MongoClientOptions): Reading {
  try {
    return readingOf(new MongoClient(uri, options));
  } catch (error) {
    // The error may quote the URI, so it is not kept as the cause.
    const reason = (error as Error).message.replace(/\/\/.*@/s, "//***@").replace(/\.$/, "");
    const unknown = unknownOptions(uri, reason);
    if (unknown) throw new SettingError(`the driver refuses an unsupported option. ${unknown}`);
    throw new SettingError(`the driver refuses these settings: ${reason}. ${adviceOn(uri, reason)}`);
  }
}

export function readingOf({ options: parsed }: MongoClient): Reading {
  const { hosts, srvHost, credentials } = parsed;
  return { hosts: srvHost ? [srvHost] : hosts.map(String), authSource: credentials?.source, parsed };
}

function adviceOn(uri: string, reason: string): string {
  if (uri.endsWith(";")) return SEMICOLON_ADVICE;
  const isUnreadable = /unescaped|malformed|invalid (connection string|url)|parse host/i.test(reason);
  return isUnreadable ? ESCAPING_ADVICE : 'Check "uri" and "driver".';
}

function loginOf(written: Written, address: Address): MongoClientOptions["auth"] {
  const username = verbatim(written, "user");
  const password = verbatim(written, "password");
  if (username === undefined && password === undefined) return undefined;
  if (address.hasLogin) throw new SettingError(`"uri" has a login already. Remove it, or "user" and "password".`);
  if (username === undefined) throw new SettingError(`"password" needs a "user".`);
  // A certificate or a Kerberos ticket stands in for the password.
  const hasMechanism = /authMechanism=/i.test(address.uri) || Object.hasOwn(written.driver ?? {}, "authMechanism");
  if (password === undefined && !hasMechanism) throw new SettingError(`"user" needs a "password", which is empty.`);
  return { username, password };
}
