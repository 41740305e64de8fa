import type { ClientSession, Collection, Db, MongoClient, ReadConcernLevel } from "mongodb";
import type { Deadline } from "./deadline";
import { catchUp, type Progress } from "./progress";
import type { Servers } from "./servers";
import type { Traffic } from "./traffic";

/** The right to use the driver for a while. */
export interface Connection extends DatabaseAccess {
  readonly client: MongoClient;
  /** Set in a pin or a transaction. */
  readonly session: ClientSession | undefined;
  readonly traffic: Traffic;
  readonly servers: Servers;
  readonly accessTo: (database: string) => DatabaseAccess;
}

/** The members of a connection that belong to one database. */
export interface DatabaseAccess {
  /** Empty for the database that the configuration names. */
  readonly database: string;
  /** Decodes replies in the usual way, whatever the client's options, so that counts and error codes are numbers. */
  readonly db: Db;
  /** With all of the client's options, for `db.driver`. */
  readonly usersDb: Db;
  readonly collection: (name: string) => Collection;
}

/** The same right and session, on an operation's database. */
export function connectionFor({ database }: { readonly database: string }, connection: Connection): Connection {
  return connection.database === database ? connection : { ...connection, ...connection.accessTo(database) };
}

export type Work<T> = (connection: Connection) => Promise<T>;

/** The pool, a pin or a transaction. */
export interface Lender {
  lend<T>(work: Work<T>, deadline?: Deadline): Promise<T>;
  /** Missing where each operation needs a command of its own. */
  readonly sharer?: Sharer | undefined;
}

/** A pool, pin or transaction whose operations can be batched. */
export interface Sharer extends Lender {
  /** Only sharers of the same key share a command. */
  readonly sharingKey: string;
  /** True when a borrower would not have to wait for a connection. */
  readonly ready: boolean;
  /** A pin's progress. A shared command starts from this time, and advances it from the reply. */
  readonly progress?: Progress | undefined;
  /** Lends to several reads at once. Missing where the sharer has only one connection to lend. */
  readonly sideBySide?: Lender | undefined;
  /** Called as the command leaves. */
  takePart(): void;
}

/** A session whose reads see its writes. */
export function startSession(client: MongoClient): ClientSession {
  return client.startSession({
    // The server refuses a time to wait for with a linearizable read, which sees every earlier write anyway.
    causalConsistency: client.readConcern?.level !== "linearizable",
    defaultTransactionOptions: {
      readConcern: readConcernInSession(client),
      // A commit has to hear back.
      writeConcern: client.writeConcern?.w === 0 ? { w: 1 } : undefined,
    },
  });
}

/**
 * Always a new object: the driver writes a session's time into the one that it is given, and so into the client's own.
 * "available" takes no such time, and differs from "local" only in that it may show a shard's orphaned rows.
 */
export function readConcernInSession({ readConcern }: MongoClient): { level: ReadConcernLevel } | undefined {
  return (
    readConcern && { level: readConcern.level === "available" ? "local" : (readConcern.level as ReadConcernLevel) }
  );
}

/** A new session that starts from the time that the connection's session has reached. */
export function branchSession({ client, session }: Connection): ClientSession {
  const branch = startSession(client);
  catchUp(branch, session);
  return branch;
}

/** The driver takes a transaction for over once it has sent the commit, so after a refusal its rows would stay locked. */
export async function abortAfterRefusedCommit({ client, session }: Connection): Promise<void> {
  await client.db("admin").command({ abortTransaction: 1 }, { session }).catch(ignore);
}

/**
 * Runs `work` in a session that starts from the latest time of any of the sharers. Each sharer is then advanced from
 * the reply.
 */
export async function inSharedSession<T>(
  sharers: readonly Sharer[],
  connection: Connection,
  work: Work<T>,
): Promise<T> {
  const shared = startSession(connection.client);
  for (const { progress } of sharers) catchUp(shared, progress);
  try {
    return await work({ ...connection, session: shared });
  } finally {
    for (const { progress } of sharers) catchUp(progress, shared);
    await shared.endSession();
  }
}

/** For failures that are reported elsewhere, or that leave nothing to do. */
export function ignore(): void {}
