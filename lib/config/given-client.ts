// The setting `client`: a `MongoClient` of the user's, which may come from another copy of the driver.
import { type Document, type MongoClient, type MongoClientOptions, ObjectId, type PkFactory } from "mongodb";
import type { SettingName, Written } from "./options";
import { SettingError } from "./setting-error";
import { filledText, flag } from "./values";

const DRIVER_MAJOR = 7;
/** What the driver takes when its connection string names no database. */
const FALLBACK_DATABASE = "test";

const CLIENTS_OWN: readonly SettingName[] = [
  "uri",
  "host",
  "port",
  "user",
  "password",
  "authSource",
  "replicaSet",
  "tls",
  "readPreference",
  "driver",
];

/** The user's client, if the settings have one. */
export function givenClient(written: Written): MongoClient | undefined {
  if (written.client === undefined || written.client === null) return undefined;
  const client = checkedClient(written.client as Document);
  const repeated = CLIENTS_OWN.find((setting) => (written[setting] ?? "") !== "");
  if (repeated) {
    throw new SettingError(
      `"client" already has its address, login and options, so "${repeated}" would have no effect. Remove it, and give it to the client.`,
    );
  }
  if (flag(written, "dedicated"))
    throw new SettingError(`"dedicated" needs a new client for each pin, so it cannot go with "client". Remove one.`);
  return client;
}

function checkedClient(given: Document): MongoClient {
  if (typeof given.getClient === "function" || typeof given.connection?.getClient === "function")
    throw new SettingError(`"client" takes a MongoClient. From Mongoose, pass mongoose.connection.getClient().`);
  if (typeof given.then === "function") throw new SettingError(`"client" is a promise. Await it first.`);
  if (!["connect", "db", "startSession", "on"].every((method) => typeof given[method] === "function"))
    throw new SettingError(`"client" must be a MongoClient. A connection string goes in "uri".`);
  // Drivers 4 to 6 publish their version, and earlier ones lack `appendMetadata`.
  const major = Number.parseInt(given.options?.metadata?.driver?.version);
  if (major < DRIVER_MAJOR || typeof given.appendMetadata !== "function") {
    throw new SettingError(
      `"client" comes from ${major ? `version ${major}` : "an old version"} of the MongoDB driver, which refuses the ObjectIds and other values of version ${DRIVER_MAJOR}, the one that Poutine uses. Upgrade to Mongoose 9 or driver ${DRIVER_MAJOR}. Until then, set "uri" in place of "client": the two then share data, but no transaction.`,
    );
  }
  return given as MongoClient;
}

/** Mongoose keeps its `dbName` from the client, so the driver's fallback may not be the database that is in use. */
export function databaseOfClient(written: Written, { options }: MongoClient): string {
  const name = filledText(written, "name");
  if (name !== undefined || options.dbName !== FALLBACK_DATABASE) return name ?? options.dbName;
  throw new SettingError(
    `the connection string of "client" names no database, or "${FALLBACK_DATABASE}", which is the driver's fallback. Set "name". For Mongoose, that is mongoose.connection.name.`,
  );
}

/** The options that Poutine reads itself: to make ids, and to explain a refused login. */
export function optionsOfClient({ options }: MongoClient): MongoClientOptions {
  const { credentials, tlsCertificateKeyFile, cert, pfx, secureContext, pkFactory } = options;
  const authMechanism = credentials?.mechanism;
  return { authMechanism, tlsCertificateKeyFile, cert, pfx, secureContext, pkFactory: withOurIds(pkFactory) };
}

/** Every client has a factory, and that of another copy of the driver may make another copy's `ObjectId`s. */
function withOurIds(factory: PkFactory): PkFactory {
  return {
    createPk() {
      const id = factory.createPk();
      return id?._bsontype === "ObjectId" && !(id instanceof ObjectId) ? new ObjectId(id.id) : id;
    },
  };
}
