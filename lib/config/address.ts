import { isIPv6 } from "node:net";
import type { Written } from "./options";
import { SettingError } from "./setting-error";
import { partsOf, withOptionsEscaped } from "./uri";
import { filledText, wholeNumber } from "./values";

export const DEFAULT_HOST = "127.0.0.1";
const DEFAULT_PORT = 27017;
const MAX_PORT = 65535;

const HOST = /^(\[[\da-f:.]+\]|[\p{L}\p{N}_.-]+)(?::(\d+))?$/iu;

export const ESCAPING_ADVICE =
  'Characters such as @ : / # % in a login must be percent-encoded, or given as the "user" and "password" settings.';

export interface Address {
  readonly uri: string;
  /** False when the URI was put together from `host` and `port`. */
  readonly isGiven: boolean;
  readonly database: string | undefined;
  readonly hasLogin: boolean;
}

/** Where the server is: the `uri` setting, or one made from `host` and `port`. */
export function addressOf(written: Written): Address {
  const uri = filledText(written, "uri");
  const hosts = hostList(written.host);
  const port = wholeNumber(written, "port", MAX_PORT);
  if (uri !== undefined) {
    if (hosts.length === 0 && port === undefined) return givenAddress(uri);
    throw new SettingError(`"uri" already says where the server is. Remove it, or "host" and "port".`);
  }
  const seeds = (hosts.length > 0 ? hosts : [DEFAULT_HOST]).map((host) => withPort(host, port ?? DEFAULT_PORT));
  return { uri: `mongodb://${seeds.join(",")}/`, isGiven: false, database: undefined, hasLogin: false };
}

function givenAddress(uri: string): Address {
  const parts = partsOf(uri);
  if (parts === undefined) throw new SettingError(`"uri" must start with mongodb:// or mongodb+srv://.`);
  const { login, path } = parts;
  // The driver would read the tail of such a password as a host or a database, and errors would then print it.
  if (login?.includes("@")) throw new SettingError(`"uri" has more than one "@". ${ESCAPING_ADVICE}`);
  if (path.includes("#")) throw new SettingError(`"uri" has a "#" after its host. ${ESCAPING_ADVICE}`);
  try {
    const database = path ? decodeURIComponent(path) : undefined;
    return { uri: withOptionsEscaped(uri), isGiven: true, database, hasLogin: login !== undefined };
  } catch {
    throw new SettingError(`the database in "uri" has a stray "%". Write it as %25.`);
  }
}

function hostList(value: unknown): string[] {
  const items: unknown[] = [value ?? []].flat();
  if (!items.every((item) => typeof item === "string")) {
    throw new SettingError(`"host" must be a string or a list of strings, such as "db:27018".`);
  }
  return items.flatMap((item) => item.split(",").map((host) => host.trim())).filter((host) => host !== "");
}

function withPort(host: string, defaultPort: number): string {
  if (host.startsWith("/") && host.endsWith(".sock")) return encodeURIComponent(host);
  const match = HOST.exec(isIPv6(host) ? `[${host}]` : host);
  if (!match) {
    throw new SettingError(
      `"host" must look like "db", "db:27018" or "[::1]:27018". A connection string goes in "uri".`,
    );
  }
  const port = Number(match[2] ?? defaultPort);
  if (port < 1 || port > MAX_PORT) throw new SettingError(`the port in "host" must be from 1 to ${MAX_PORT}.`);
  return `${match[1]}:${port}`;
}
