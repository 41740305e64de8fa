import type { MongoClientOptions, ReadPreferenceMode } from "mongodb";
import { copySettings, isRecord } from "./copy";
import { suggest } from "./nearest";
import { SettingError } from "./setting-error";
import type { Role } from "./settings";

/** A string that holds `${VAR}`. */
type Reference = `${string}\${${string}}${string}`;

/**
 * A `MongoClient` by its shape, since the compiler takes the classes of two copies of the driver for different ones.
 *
 * @hidden
 */
interface AnyClient {
  /** Connects the client. */
  connect(): Promise<unknown>;
  /** Gives one of its databases. */
  db(name?: string): unknown;
  /** Starts a session. */
  startSession(): unknown;
}

/**
 * The settings of one configuration. Any string may hold `${VAR}` or `${VAR:-fallback}`, which is filled from the
 * environment or `.env`.
 */
export interface ConfigurationOptions {
  /** A `mongodb://` or `mongodb+srv://` connection string, in place of `host` and `port`. */
  uri?: string;
  /** The server: a name, `"name:port"`, an IPv6 address, or a list of them. Default: 127.0.0.1. */
  host?: string | readonly string[] | undefined;
  /** The port of the hosts that name none. Default: 27017. */
  port?: number | string | undefined;
  /** The database. Default: the database in `uri`, or else the configuration's name. */
  name?: string | undefined;
  /** The user to log in as. */
  user?: string | undefined;
  /** The user's password, with no URL escaping. */
  password?: string | undefined;
  /** The database that holds the user. Default: `name`, or what `uri` implies. */
  authSource?: string | undefined;
  /** The name of the replica set. */
  replicaSet?: string | undefined;
  /** Whether to encrypt the connections. Certificates go in `driver`. */
  tls?: boolean | string | undefined;
  /** Which members of a replica set answer reads. Default: `"primary"`. */
  readPreference?: ReadPreferenceMode | Reference | undefined;
  /** How many connections may be in use at once. Default: 10. */
  pool?: number | string | undefined;
  /** How many ms an operation waits for a connection before a `PoolTimeoutError`. Default: 30000. */
  acquireTimeout?: number | string | undefined;
  /** How many ms the first connect may take before a `ConnectionError`. Default: 5000. */
  connectTimeout?: number | string | undefined;
  /** The most operations that may wait for a connection. Default: 100000. */
  maxWaiting?: number | string | undefined;
  /** Gives each pin a TCP connection of its own. Default: false. */
  dedicated?: boolean | string | undefined;
  /** The access level outside `withRole`. Without it, everything is allowed there. */
  defaultRole?: Role | Reference | undefined;
  /** Lets concurrent operations share a command. Default: true. */
  batch?: boolean | string | undefined;
  /** Further `MongoClient` options. */
  driver?: MongoClientOptions | undefined;
  /**
   * A `MongoClient` of yours to use, from any copy of driver 7, such as `mongoose.connection.getClient()`. It takes the
   * place of the address, the login and `driver`. `disconnect` leaves it open.
   */
  client?: AnyClient | undefined;
}

export type SettingName = keyof ConfigurationOptions;

/** Settings whose names were checked, and whose values were not. */
export type Written = Readonly<Partial<Record<SettingName, unknown>>>;

const NAMES = Object.keys({
  uri: true,
  host: true,
  port: true,
  name: true,
  user: true,
  password: true,
  authSource: true,
  replicaSet: true,
  tls: true,
  readPreference: true,
  pool: true,
  acquireTimeout: true,
  connectTimeout: true,
  maxWaiting: true,
  dedicated: true,
  defaultRole: true,
  batch: true,
  driver: true,
  client: true,
} satisfies Record<SettingName, true>);

/** What other libraries call our settings, where the spelling alone would not lead there. */
const SYNONYMS = new Map<string, SettingName>([
  ["database", "name"],
  ["db", "name"],
  ["dbname", "name"],
  ["ssl", "tls"],
  ["connectionstring", "uri"],
  ["maxpoolsize", "pool"],
  ["options", "driver"],
]);

export function isSettingName(key: string): boolean {
  return NAMES.includes(key);
}

/** Checks the names of the settings and copies them, so that a later change to the argument has no effect. */
export function acceptOptions(options: unknown): Written {
  if (!isRecord(options)) {
    throw new SettingError('its settings must be an object, such as { name: "blog" } or { uri: "mongodb://…" }.');
  }
  for (const key of Object.keys(options)) {
    if (isSettingName(key)) continue;
    const nearest = suggest(SYNONYMS.get(key.toLowerCase()) ?? key, NAMES);
    throw new SettingError(`unknown setting "${key}".${nearest || ` The settings are ${NAMES.join(", ")}.`}`);
  }
  // Otherwise the default address would be used without a word.
  if ("client" in options && (options.client ?? options.uri ?? options.host ?? null) === null) {
    throw new SettingError(
      `"client" is ${String(options.client)}. Mongoose has a client only once mongoose.connect() has been called, so configure after that.`,
    );
  }
  return copySettings(options);
}
