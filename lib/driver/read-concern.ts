// Makes the client's read concern fit a read, where the server or the driver would not take it as it is.
import { type CommandOperationOptions, ReadPreference } from "mongodb";
import { warnIgnored } from "../config/ignored-options";
import { ConfigError, TransactionError } from "../errors";
import { type Handler, isRead, type MapReduce, type Operation } from "../operation/operation";
import { type Connection, readConcernInSession } from "../pool/lender";

const LOCAL_LEVELS = [undefined, "local", "available"];

export function fitReadConcern(options: CommandOperationOptions, operation: Operation, connection: Connection): void {
  const { client, db, session } = connection;
  if (options.readConcern || session?.inTransaction()) return;
  if (session) options.readConcern = readConcernInSession(client);
  if (db.readConcern?.level !== "linearizable" || operation.kind === "mapReduce") return;
  const refuse = (what: string): never => {
    throw new ConfigError(`The readConcern "linearizable" of "${operation.pool.name}" ${what}`);
  };
  if (operation.kind === "aggregate" && !isRead(operation))
    refuse(`allows no $out or $merge. Run this pipeline in a configuration with "majority".`);
  // A secondary's refusal has the code of a lost primary, and would be taken for an outage.
  if ((ReadPreference.fromOptions(options) ?? db.readPreference).mode === "secondary")
    refuse(`needs the primary, but the readPreference is "secondary". Change one of the two.`);
  options.readPreference = "primary";
}

export function warnOfLocalRead({ pool }: MapReduce, { db }: Connection): void {
  const level = db.readConcern?.level;
  if (!LOCAL_LEVELS.includes(level))
    warnIgnored(
      pool.name,
      `the readConcern "${level}" is ignored by mapReduce, which has only "local". Use aggregate.`,
    );
}

/** The driver would leave a caller's own level out without a word. */
export function readConcernStep({ options, queue }: Operation): Handler | undefined {
  if (options.readConcern === undefined || !queue?.transaction) return undefined;
  const message = "A read inside a transaction takes no readConcern. Give it to db.transaction instead.";
  return () => Promise.reject(new TransactionError(message));
}
