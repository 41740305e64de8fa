// Works out what became of each row of an insert command that failed.
import { BSON, MongoBulkWriteError, MongoServerError, MongoWriteConcernError, type Document } from "mongodb";
import { AS_A_WRITE_SEES } from "../operation/internal";
import type { Insert } from "../operation/operation";
import { filtersForRows } from "../operation/row-identity";
import { isOf } from "../pool/error-classes";
import { isConnectionLoss } from "../pool/failover";
import type { Connection } from "../pool/lender";
import { isUnconfirmed, type Outcome, outcomeOfRefusal } from "../pool/outcome";
import { type Retries, retryRead } from "../pool/retry";
import { keyOf } from "../values/equality";
import { isTooLarge } from "./errors";
import { collectionOf } from "./options";

const MAX_DOCUMENT_BYTES = 16 * 1024 * 1024;

/** One document on its way, and what became of it. With no `outcome`, it is still to be sent. */
export interface Row {
  readonly document: Document;
  /** The id was generated here, so a row with that id can only be this row. */
  readonly hasGeneratedId: boolean;
  /** An earlier command may have stored the row. */
  resent?: boolean;
  outcome?: Outcome;
  error?: unknown;
  /** Other rows share this row's error, since they were refused on its account. */
  isAtFault?: boolean;
}

interface FailedCommand {
  readonly error: unknown;
  /** The outcome of the command as a whole. */
  readonly outcome: Outcome;
  readonly operation: Insert;
  readonly connection: Connection;
}

export function settleRows(rows: readonly Row[], outcome: Outcome, error?: unknown): void {
  for (const row of rows) Object.assign(row, { outcome, error });
}

/**
 * In a transaction, all rows get the error that the first refused row would have got alone, or else the command's
 * error.
 */
export function noteAbort(rows: readonly Row[], sent: readonly Row[], error: unknown): void {
  const [[place, refusal] = []] = refusalsIn(error);
  settleRows(rows, "unapplied", refusal ?? error);
  if (place !== undefined) sent[place].isAtFault = true;
}

/** The place of the one row that caused an error. */
export function placeOf(error: unknown, rows: readonly Row[]): number | undefined {
  const having = rows.filter((row) => row.error === error);
  const row = having.length === 1 ? having[0] : having.find(({ isAtFault }) => isAtFault);
  return row && rows.indexOf(row);
}

/**
 * Settles the rows that a reply spoke of, and returns the other rows. The driver sends a long list in several commands.
 */
export function noteAnswers(rows: Row[], { error, operation, connection }: FailedCommand): Row[] {
  const refusals = refusalsIn(error);
  const unconfirmed = isUnconfirmed(error) ? error : undefined;
  // The word of a primary that is stepping down does not count.
  if (isConnectionLoss(error) && (unconfirmed || refusals.size > 0)) return rows;
  const inserted = isOf(error, MongoBulkWriteError) ? error.insertedCount : 0;
  const answered = isOf(error, MongoWriteConcernError) ? 1 : inserted + refusals.size;
  for (const [place, row] of rows.slice(0, answered).entries()) {
    const refusal = refusals.get(place);
    settleRows([row], refusal ? outcomeOfRefusal(refusal, connection.servers) : "applied", refusal ?? unconfirmed);
  }
  // What lies behind the refusal in an ordered insert was not tried.
  return operation.ordered && refusals.size > 0 ? [] : rows.slice(answered);
}

/** Leaves the rows that are safe to send again without an outcome. */
export async function noteLoss(rows: Row[], failure: FailedCommand, retries: Retries): Promise<void> {
  const { error, outcome, operation, connection } = failure;
  const isUnsent = outcome === "unapplied";
  const hasGeneratedIds = operation.ordered
    ? rows.every((row) => row.hasGeneratedId)
    : rows.some((row) => row.hasGeneratedId);
  const resends =
    (isUnsent || hasGeneratedIds) &&
    (await retries.allow(error)) &&
    (isUnsent || (await hasUniqueIds(operation, connection)));
  for (const row of rows) {
    if (resends && (isUnsent || row.hasGeneratedId)) row.resent ||= !isUnsent;
    else settleRows([row], isUnsent && !row.resent ? "unapplied" : "unknown", error);
  }
}

/** For rows of which a reply says nothing, though the connection held. */
export function noteRefusal(rows: Row[], { error, outcome }: FailedCommand): void {
  // The driver refuses all of the rows for one that is too large, before it sends any.
  const oversized = isTooLarge(error)
    ? rows.filter((row) => BSON.calculateObjectSize(row.document) >= MAX_DOCUMENT_BYTES)
    : [];
  for (const row of oversized) row.isAtFault = true;
  // The driver also sends no further command after an unconfirmed command.
  settleRows(oversized.length > 0 ? oversized : rows, outcome === "applied" ? "unapplied" : outcome, error);
}

/**
 * The command ran to its end, so a row that is not there was refused. Sent again in smaller commands, it gets its own
 * error.
 */
export function noteLostRefusals(rows: Row[], failure: FailedCommand): Promise<void> {
  return forStored(rows, failure, (row) =>
    row.hasGeneratedId ? settleRows([row], "applied") : settleRows([row], "unknown", failure.error),
  );
}

/** A row that was sent again may have met its first copy, whichever unique index reported the duplicate. */
export async function findEarlierCopies(rows: Row[], failure: FailedCommand): Promise<void> {
  const { error } = failure;
  const doubtful = rows.filter((row) => row.resent && row.outcome !== "applied");
  // Unless the row itself was refused, the first command may still be on its way.
  const isRowsFault = isOf(error, MongoServerError) && error.ok !== 0;
  if (!isRowsFault) settleRows(doubtful, "unknown", error);
  await forStored(doubtful, failure, (row) => settleRows([row], "applied", isUnconfirmed(error) ? error : undefined));
}

async function forStored(
  rows: Row[],
  { operation, connection }: FailedCommand,
  note: (row: Row) => void,
): Promise<void> {
  const found = new Set<string>();
  const options = { projection: { _id: 1 }, ...AS_A_WRITE_SEES };
  try {
    for (const filter of filtersForRows(
      operation,
      rows.map(({ document }) => document),
    )) {
      const read = (): Promise<Document[]> => collectionOf(operation, connection).find(filter, options).toArray();
      for (const { _id } of await retryRead(connection, read)) found.add(keyOf(_id));
    }
  } catch (error) {
    return settleRows(rows, "unknown", error);
  }
  for (const row of rows) if (found.has(keyOf(row.document._id))) note(row);
}

/** A time series takes the same `_id` twice. Asked only after a loss, and each time, since a collection can be made anew. */
async function hasUniqueIds({ target }: Insert, connection: Connection): Promise<boolean> {
  // With the first two options, `listCollections` needs no privilege.
  const options = { nameOnly: true, authorizedCollections: true, readPreference: "primary" } as const;
  return retryRead(connection, () =>
    connection.db.listCollections({ name: target.collection }, options).toArray(),
  ).then(
    (found) => found.every(({ type }) => type === "collection"),
    () => false,
  );
}

/** By the place of each refused row in its command. */
function refusalsIn(error: unknown): Map<number, MongoServerError> {
  let refusals: Document[] = [];
  if (isOf(error, MongoBulkWriteError)) refusals = error.result.getWriteErrors();
  if (isOf(error, MongoWriteConcernError)) refusals = error.result.writeErrors ?? [];
  return new Map(
    refusals.map(({ index, code, errmsg, errInfo }) => [
      index,
      new MongoServerError({ message: errmsg, code, errInfo }),
    ]),
  );
}
