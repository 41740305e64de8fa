import type { MongoClient } from "mongodb";
import { ConfigError, TransactionError } from "../errors";
import type { Connection } from "./lender";
import { retryRawRead } from "./retry";

const replicated = new WeakSet<MongoClient>();

/** Asks first, because what a standalone server says to a transaction or a change stream does not name the fix. */
export async function requireReplicaSet(
  connection: Connection,
  feature: "A transaction" | "A change feed",
): Promise<void> {
  const { client, db } = connection;
  if (replicated.has(client)) return;
  const hello = await retryRawRead(connection, () => db.command({ hello: 1 }));
  if (hello.setName === undefined && hello.msg !== "isdbgrid") {
    const Failure = feature === "A transaction" ? TransactionError : ConfigError;
    const message = `${feature} needs a replica set, and this server is standalone. Start mongod with --replSet and run rs.initiate(); one member is enough.`;
    throw new Failure(message, { code: "NO_REPLICA_SET" });
  }
  replicated.add(client);
}
