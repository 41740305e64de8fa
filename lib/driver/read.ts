// Every read command goes out through here, so that each has its own budget of retries.
import type { AbstractCursor, Document } from "mongodb";
import type { Operation } from "../operation/operation";
import type { Connection } from "../pool/lender";
import { retryRead } from "../pool/retry";
import { decodeAll, decoder } from "./decode";
import { type DriverOptions, readOptions } from "./options";
import { ALL_AT_ONCE } from "./read-command";

/** `read` gets new options for each try, with the time that is left. */
export function sendRead<T>(
  operation: Operation,
  connection: Connection,
  read: (options: DriverOptions) => Promise<T>,
): Promise<T> {
  return retryRead(connection, () => read(readOptions(operation, connection)), operation.deadline);
}

/** Reads a cursor to its end, and decodes its rows. */
export function readRows(
  operation: Operation,
  connection: Connection,
  open: (options: DriverOptions) => AbstractCursor<Document>,
): Promise<Document[]> {
  return sendRead(operation, connection, (options) => {
    options.raw = true;
    options.batchSize ??= ALL_AT_ONCE;
    return decodeAll(open(options), decoder(operation, connection));
  });
}
