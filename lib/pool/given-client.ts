// A client that the user has made, and that the user closes.
import {
  type Document,
  type MongoClient,
  MongoClientClosedError,
  MongoNotConnectedError,
  MongoTopologyClosedError,
} from "mongodb";
import type { Settings } from "../config/settings";
import { ConnectionError } from "../errors";
import { isOf } from "./error-classes";
import { rootError } from "./failover";

/**
 * Resolves to a server's `hello`. A command connects a new client and refuses a closed one, where `connect` would open
 * the closed one again behind its owner's back.
 */
export async function greet(client: MongoClient): Promise<Document> {
  const hello = (): Promise<Document> =>
    client.db("admin").command({ hello: 1 }, { readPreference: client.readPreference });
  try {
    return await hello();
  } catch (error) {
    // An earlier connect has failed, and the driver does not try again by itself.
    if (!isOf(error, MongoTopologyClosedError)) throw error;
    await client.connect();
    return hello();
  }
}

/** Our error, if the driver's says that someone has closed the client. */
export function closedClient(cause: unknown, name: string, { client }: Settings): ConnectionError | undefined {
  const root = rootError(cause);
  if (!isOf(root, MongoNotConnectedError) && !isOf(root, MongoClientClosedError)) return undefined;
  const message = client
    ? `The "client" of "${name}" was closed by its owner. Close it only after disconnect(). To go on with a new client, call disconnect("${name}") and configure the name again.`
    : `The client of "${name}" was closed by code that had it from db.client(). Leave closing to disconnect(), after which the next query connects again.`;
  return new ConnectionError(message, { code: "DISCONNECTED", cause });
}
