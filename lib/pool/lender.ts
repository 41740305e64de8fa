import type { ClientSession, Collection, Db, MongoClient } from "mongodb";
import type { Deadline } from "./deadline";
import type { Traffic } from "./traffic";

/** The right to use the driver for a while. */
export interface Connection {
  readonly client: MongoClient;
  readonly db: Db;
  /** Set in a pin or a transaction. */
  readonly session: ClientSession | undefined;
  readonly collection: (name: string) => Collection;
  readonly traffic: Traffic;
}

export type Work<T> = (connection: Connection) => Promise<T>;

/** The pool, a pin or a transaction. */
export interface Lender {
  lend<T>(work: Work<T>, deadline?: Deadline): Promise<T>;
}

/** Makes `later` see all that `earlier` has seen. */
export function catchUp(later: ClientSession | undefined, earlier: ClientSession | undefined): void {
  if (earlier?.clusterTime) later?.advanceClusterTime(earlier.clusterTime);
  if (earlier?.operationTime) later?.advanceOperationTime(earlier.operationTime);
}

/** A new session that goes on from where the connection's own has got to. */
export function branchSession({ client, session }: Connection): ClientSession {
  const branch = client.startSession({ causalConsistency: true });
  catchUp(branch, session);
  return branch;
}

/** For failures that are reported elsewhere, or that leave nothing to do. */
export function ignore(): void {}
