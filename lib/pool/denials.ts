// A denial is the server's refusal of a login, or of a command that the login has no privilege for.
import { MongoServerError } from "mongodb";
import type { Settings } from "../config/settings";
import { isOf } from "./error-classes";

const USER_NOT_FOUND = 11;
const UNAUTHORIZED = 13;
const AUTHENTICATION_FAILED = 18;

/** After this the server quotes the whole command, with the values of its rows and filters. */
const FORBIDDEN =
  /not authorized on (\S+) to execute command(?: \{ (?:explain: \{ )?(\w+): (?:"([^"]*)"(, pipeline: \[ \{ \$changeStream)?)?)?/;
const LOGGED_OUT = /command (\w+) requires authentication$/i;
const FORBIDDEN_FETCH = /not authorized for getMore with cursor id \d+$/;

/** What a login needs on the collection that each command names. */
const PRIVILEGES = new Map(
  Object.entries({
    find: '"find"',
    count: '"find"',
    distinct: '"find"',
    mapReduce: '"find"',
    aggregate: '"find" there and on what it joins, and "insert", "update" and "remove" on what it writes to',
    insert: '"insert"',
    update: '"update", and "insert" for an upsert',
    findAndModify: '"find" and "update", and "insert" for an upsert',
    delete: '"remove"',
    create: '"createCollection", and "convertToCapped" for a capped collection',
    drop: '"dropCollection"',
    collMod: '"collMod"',
    createIndexes: '"createIndex"',
    dropIndexes: '"dropIndex"',
    listIndexes: '"listIndexes"',
    shardCollection: '"enableSharding"',
  }),
);

interface Configured {
  readonly name: string;
  readonly settings: Settings;
}

export function isDenial(error: unknown): boolean {
  return isRefusedLogin(error) || (isOf(error, MongoServerError) && error.code === UNAUTHORIZED);
}

/** The label tells a socket's login from a command about users, which has the same codes. */
export function isRefusedLogin(error: unknown): boolean {
  return (
    isOf(error, MongoServerError) &&
    (error.code === AUTHENTICATION_FAILED || error.code === USER_NOT_FOUND) &&
    error.hasErrorLabel("HandshakeError")
  );
}

/**
 * Has a denial name its cause and its fix, and quote no value. It stays the driver's error, since programs branch on
 * its class and code, and it is changed in place, since as a `cause` it would carry the values into a log.
 */
export function explainDenial<E>(error: E, configured: Configured): E {
  if (!(isOf(error, MongoServerError) && isDenial(error))) return error;
  // A bulk's result lists the ids of its rows.
  if (Object.hasOwn(error, "result")) Object.defineProperty(error, "result", { enumerable: false });
  const message = isRefusedLogin(error) ? ofLogin(error.message, configured) : ofCommand(error.message, configured);
  if (message === undefined) return error;
  error.stack = error.stack?.replace(error.message, () => message);
  error.message = message;
  error.errorResponse = { ...error.errorResponse, errmsg: message };
  return error;
}

export function loginAdvice(settings: Settings): string {
  const { authSource, uri, clientOptions } = settings;
  const isX509 = clientOptions.authMechanism === "MONGODB-X509" || /authMechanism=MONGODB-X509/i.test(uri);
  if (isX509 && !hasCertificate(settings))
    return "An X.509 login needs a client certificate, and none is set. Set tls: true, and driver.tlsCertificateKeyFile to a file with the certificate and its key.";
  if (isX509)
    return `An X.509 login is the subject of its certificate. Check that tls is true, and that "$external" has a user of that name, as printed by: openssl x509 -noout -subject -nameopt RFC2253 -in FILE`;
  return `The login was checked against the database "${authSource}". Check the user and password, and set authSource if the user lives in another database.`;
}

export function hasCertificate({ uri, clientOptions }: Settings): boolean {
  const { tlsCertificateKeyFile, cert, pfx, secureContext } = clientOptions;
  return !!(tlsCertificateKeyFile ?? cert ?? pfx ?? secureContext) || /[?&]tlsCertificateKeyFile=/i.test(uri);
}

function ofLogin(said: string, { name, settings }: Configured): string | undefined {
  const start = `The server no longer accepts the login of "${name}"`;
  // One error may reach several callers.
  return said.startsWith(start) ? undefined : `${start}: ${said.replace(/\.$/, "")}. ${loginAdvice(settings)}`;
}

function ofCommand(said: string, { name, settings }: Configured): string | undefined {
  const forbidden = FORBIDDEN.exec(said);
  if (forbidden) return `The login of "${name}" is not authorized ${whatIsMissing(forbidden)}`;
  if (FORBIDDEN_FETCH.test(said))
    return `The login of "${name}" is not authorized for getMore: it has lost a privilege since it opened this cursor or feed. Grant it "find" again, and "changeStream" for a feed.`;
  const command = LOGGED_OUT.exec(said)?.[1];
  if (command === undefined) return undefined;
  return settings.authSource === undefined
    ? `The command ${command} requires authentication, and "${name}" has no login. Set its user and password.`
    : `The command ${command} requires authentication, and the server has ended the login of "${name}", as it does when the user is dropped. Create the user again and call disconnect(), or configure another login.`;
}

function whatIsMissing([, database, command, collection, feed]: readonly (string | undefined)[]): string {
  const privileges = feed ? '"find" and "changeStream"' : PRIVILEGES.get(command ?? "");
  return privileges && collection !== undefined
    ? `on ${database} to run ${command} on "${collection}". Grant it ${privileges}.`
    : `on ${database} to run ${command ?? "this command"}. Grant it the privilege for that command.`;
}
