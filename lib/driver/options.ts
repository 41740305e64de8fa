import type { Abortable, Collection, CommandOperationOptions, Document, SortDirection } from "mongodb";
import { TransactionError } from "../errors";
import { returnsRows, isRead, type Issued, type Operation } from "../operation/operation";
import type { Connection } from "../pool/lender";
import type { Query } from "../query/query";
import { RELEVANCE, type Sort } from "../query/sort";
import { scratchField } from "../values/scratch-field";
import { fitReadConcern } from "./read-concern";

export type DriverOptions = CommandOperationOptions &
  Abortable & { hint?: Document; batchSize?: number; allowDiskUse?: boolean; let?: Document };

export function collectionOf({ target }: Issued, connection: Connection): Collection {
  return connection.collection(target.collection);
}

export function readOptions(operation: Operation, connection: Connection): DriverOptions {
  const { session } = connection;
  const { collation, hint, comment, batchSize, readPreference, readConcern, signal } = operation.options;
  const options: DriverOptions = {};
  if (session) options.session = session;
  if (collation) options.collation = collation;
  // The server takes an index name everywhere, though not all of the driver's types say so.
  if (hint) options.hint = hint as Document;
  if (comment !== undefined) options.comment = comment;
  if (batchSize) options.batchSize = batchSize;
  if (operation.options.let) options.let = operation.options.let;
  if (operation.options.allowDiskUse !== undefined) options.allowDiskUse = operation.options.allowDiskUse;
  const remaining = operation.deadline?.remaining;
  if (remaining) options.maxTimeMS = remaining;
  // The driver aborts by closing the socket, which would end a transaction, or a write that reads first.
  const free = isRead(operation) && !session?.inTransaction();
  if (!free || readPreference) options.readPreference = free ? readPreference : "primary";
  if (free && readConcern) options.readConcern = readConcern;
  if (free && signal) options.signal = signal;
  // Under a client's `w: 0`, the driver refuses a `distinct` in a session, and loses an aggregation's cursor.
  const needsReply = operation.kind === "distinct" || operation.kind === "aggregate";
  if (needsReply && connection.db.writeConcern?.w === 0 && !session?.inTransaction()) options.writeConcern = { w: 1 };
  if (connection.db.readConcern) fitReadConcern(options, operation, connection);
  return options;
}

/** Call it right before a write is sent: from here on, the caller cannot call the operation off. */
export function writeOptions(operation: Operation, connection: Connection): DriverOptions {
  const { deadline } = operation;
  const { session, db } = connection;
  deadline?.check();
  const options = readOptions(operation, connection);
  const { writeConcern } = operation.options;
  if (session?.inTransaction()) {
    if (writeConcern)
      throw new TransactionError(
        "A write inside a transaction takes no writeConcern. Give it to db.transaction instead.",
      );
  } else if ((session || returnsRows(operation)) && (writeConcern ?? db.writeConcern)?.w === 0) {
    // A pin reads its own writes, and modify returns its row, so both have to hear back.
    options.writeConcern = { w: 1 };
  } else if (writeConcern) {
    options.writeConcern = writeConcern;
  }
  if (deadline) deadline.writing = true;
  return options;
}

export const SCORE = { $meta: "textScore" } as const;

/** A Map, since an object would move keys such as "2024" to the front. */
export function sortOf(sort: Sort): Map<string, SortDirection> | undefined {
  if (sort.length === 0) return undefined;
  return new Map(
    sort.map((pair): readonly [string, SortDirection] =>
      pair[0] === RELEVANCE ? [scratchField("score"), SCORE] : pair,
    ),
  );
}

export function windowStages({ skip, limit }: Query): Document[] {
  return [...(skip > 0 ? [{ $skip: skip }] : []), ...(limit === undefined ? [] : [{ $limit: limit }])];
}

export function isExact(operation: Operation): boolean {
  return (operation.kind === "find" || operation.kind === "aggregate") && !!operation.exact;
}
