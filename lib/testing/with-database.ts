import { resolveTxt } from "node:dns/promises";
import { ConfigError } from "../errors";

/** Their users always live in `$external`, whichever database the URI names. */
const EXTERNAL_MECHANISMS = ["GSSAPI", "MONGODB-AWS", "MONGODB-OIDC", "MONGODB-X509"];

/** The URI with another database in it. A login is still checked against the database that it was checked against before. */
export async function withDatabase(uri: string, database: string): Promise<string> {
  const [, address, named, query] = /^(mongodb(?:\+srv)?:\/\/[^/?]+)\/?([^?]*)\??(.*)$/s.exec(uri) ?? [];
  if (address === undefined)
    throw new ConfigError(
      `The "uri" of startDatabase must start with mongodb://. Pass the uri of another test database.`,
    );
  const source = await impliedSource(address, named, query);
  const parameters = [query, source && `authSource=${source}`].filter(Boolean).join("&");
  return `${address}/${database}${parameters && `?${parameters}`}`;
}

/** The login's database, escaped, where the driver takes it from the URI's path. */
async function impliedSource(address: string, named: string, query: string): Promise<string | undefined> {
  const options = new Map([...new URLSearchParams(query)].map(([name, value]) => [name.toLowerCase(), value]));
  const mechanism = options.get("authmechanism")?.toUpperCase() ?? "";
  if (!address.includes("@") || options.has("authsource") || EXTERNAL_MECHANISMS.includes(mechanism)) return undefined;
  if (address.startsWith("mongodb+srv") && (await dnsMayNameSource(address.slice(address.lastIndexOf("@") + 1))))
    return undefined;
  return named.replace(/[&+]/g, encodeURIComponent) || (mechanism === "PLAIN" ? "$external" : "admin");
}

/** The source in a TXT record, as Atlas has, counts before the path but after an `authSource` in the URI. */
async function dnsMayNameSource(host: string): Promise<boolean> {
  try {
    return (await resolveTxt(host)).some((chunks) => new URLSearchParams(chunks.join("")).has("authSource"));
  } catch (error) {
    // The driver reports any other failure when it connects.
    return !["ENODATA", "ENOTFOUND"].includes((error as NodeJS.ErrnoException).code ?? "");
  }
}
