import type { Abortable, Collection, CommandOperationOptions, Document } from "mongodb";
import { TransactionError } from "../errors";
import { givesRows, isRead, type Issued, type Operation } from "../operation/operation";
import type { Connection } from "../pool/lender";
import type { Query } from "../query/query";
import type { Sort } from "../query/sort";
import { EXACT } from "../values/exact";

export type DriverOptions = CommandOperationOptions & Abortable & { hint?: Document; batchSize?: number };

export function collectionOf({ target }: Issued, connection: Connection): Collection {
  return connection.collection(target.collection);
}

export function readOptions(operation: Operation, { session }: Connection): DriverOptions {
  const { collation, hint, comment, batchSize, readPreference, readConcern, signal } = operation.options;
  const options: DriverOptions = {};
  if (session) options.session = session;
  if (collation) options.collation = collation;
  // The server takes an index name everywhere, though not all of the driver's types say so.
  if (hint) options.hint = hint as Document;
  if (comment !== undefined) options.comment = comment;
  if (batchSize) options.batchSize = batchSize;
  if (isExact(operation)) Object.assign(options, EXACT);
  const remaining = operation.deadline?.remaining;
  if (remaining) options.maxTimeMS = remaining;
  // The driver aborts by closing the socket, which would end a transaction, or a write that reads first.
  const free = isRead(operation) && !session?.inTransaction();
  if (!free || readPreference) options.readPreference = free ? readPreference : "primary";
  if (free && readConcern) options.readConcern = readConcern;
  if (free && signal) options.signal = signal;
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
  } else if ((session || givesRows(operation)) && (writeConcern ?? db.writeConcern)?.w === 0) {
    // A pin reads its own writes, and modify gives its row, so both have to hear back.
    options.writeConcern = { w: 1 };
  } else if (writeConcern) {
    options.writeConcern = writeConcern;
  }
  if (deadline) deadline.writing = true;
  return options;
}

/** A Map, since an object would move keys such as "2024" to the front. */
export function sortOf(sort: Sort): Map<string, 1 | -1> | undefined {
  return sort.length > 0 ? new Map(sort) : undefined;
}

export function windowStages({ skip, limit }: Query): Document[] {
  return [...(skip > 0 ? [{ $skip: skip }] : []), ...(limit === undefined ? [] : [{ $limit: limit }])];
}

export function isExact(operation: Operation): boolean {
  return (operation.kind === "find" || operation.kind === "aggregate") && !!operation.exact;
}
