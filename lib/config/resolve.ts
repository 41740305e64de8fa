import type { MongoClient } from "mongodb";
import { addressOf } from "./address";
import { clientOptionsOf, driverReading, type Reading, readingOf } from "./client-options";
import { copySettings } from "./copy";
import { environment } from "./environment";
import { expand } from "./expand";
import { databaseOfClient, givenClient, optionsOfClient } from "./given-client";
import { warnOfIgnored } from "./ignored-options";
import { invisibleIn } from "./invisible";
import type { Written } from "./options";
import { reportPasted } from "./pasted";
import { SettingError } from "./setting-error";
import { ROLES, type Settings } from "./settings";
import { filledText, flag, oneOf, wholeNumber } from "./values";
import { warn } from "./warning";

const MAX_NAME_BYTES = 63;

/** Expands the variables of a configuration, checks its values and fills in the defaults. */
export function resolveSettings(configuration: string, unexpanded: Written): Settings {
  const lookup = environment();
  const written: Written = copySettings(unexpanded, (text, setting) => expand(text, setting, lookup));
  const client = givenClient(written);
  const { parsed, ...server } = client ? serverOfClient(written, client) : serverOf(configuration, written);
  checkDatabaseName(server.name);
  warnOfIgnored(configuration, parsed);
  return Object.freeze({
    ...server,
    pool: wholeNumber(written, "pool") ?? 10,
    acquireTimeout: wholeNumber(written, "acquireTimeout") ?? 30_000,
    connectTimeout: wholeNumber(written, "connectTimeout") ?? 5_000,
    maxWaiting: wholeNumber(written, "maxWaiting") ?? 100_000,
    dedicated: flag(written, "dedicated") ?? false,
    defaultRole: oneOf(written, "defaultRole", ROLES),
    batch: flag(written, "batch") ?? true,
  });
}

type Server = Reading & Pick<Settings, "client" | "uri" | "clientOptions" | "name">;

function serverOf(configuration: string, written: Written): Server {
  const address = addressOf(written);
  reportPasted(configuration, written);
  const name = filledText(written, "name") ?? address.database ?? configuration;
  const clientOptions = clientOptionsOf(written, address, name);
  return { uri: address.uri, clientOptions, name, ...driverReading(address.uri, clientOptions) };
}

function serverOfClient(written: Written, client: MongoClient): Server {
  const name = databaseOfClient(written, client);
  return { client, uri: "", clientOptions: optionsOfClient(client), name, ...readingOf(client) };
}

function checkDatabaseName(name: string): void {
  const refused = /[/\\."$\s\0]/.exec(name)?.[0];
  if (refused !== undefined) {
    throw new SettingError(`a database name cannot hold the character ${JSON.stringify(refused)}. Set another "name".`);
  }
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw new SettingError(`a database name has at most ${MAX_NAME_BYTES} bytes. Set a shorter "name".`);
  }
  const invisible = invisibleIn(name);
  if (invisible) {
    warn(
      "POUTINE_INVISIBLE_CHARACTER",
      `The database name "${name}" has an invisible character (${invisible}), so it is not the database that it looks like. Type it again.`,
    );
  }
}
