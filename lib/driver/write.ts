// Every write command goes out through here, or asks here what became of it.
import { MongoCryptError, MongoServerError } from "mongodb";
import { returnsRows, type Operation } from "../operation/operation";
import { isOf } from "../pool/error-classes";
import type { Connection } from "../pool/lender";
import { outcomeOfSent, type Outcome } from "../pool/outcome";
import { translate } from "./errors";

/** A change that cannot be parsed, or whose paths conflict, is refused before the first row. */
const MALFORMED_CODES: unknown[] = [9, 40];

export async function sendWrite<T>(operation: Operation, connection: Connection, send: () => Promise<T>): Promise<T> {
  const since = connection.traffic.now;
  try {
    return await send();
  } catch (error) {
    throw await translate(error, operation, connection, outcomeOf(error, operation, connection, since));
  }
}

/** `since` is the moment of the connection's traffic at which the command was handed to the driver. */
export function outcomeOf(error: unknown, operation: Operation, connection: Connection, since: number): Outcome {
  const { traffic } = connection;
  // What a transaction wrote is undone, whatever became of this one write.
  if (operation.queue?.transaction || operation.deadline?.gaveUp || !traffic.mayHaveWritten(since)) return "unapplied";
  const outcome = outcomeOfSent(error, connection, since);
  // The row in a reply is decrypted after the write.
  const mayBeOfReply = isOf(error, MongoCryptError) && returnsRows(operation);
  return outcome === "unapplied" && (mayBeOfReply || mayHaveStoppedHalfWay(operation, error)) ? "unknown" : outcome;
}

/** A statement for many rows keeps the rows that it wrote before it failed. */
export function mayHaveStoppedHalfWay(operation: Operation, error: unknown): boolean {
  if (!isOf(error, MongoServerError) || MALFORMED_CODES.includes(error.code)) return false;
  if (operation.kind === "aggregate") return operation.pipeline.some((stage) => "$merge" in stage);
  return (operation.kind === "update" || operation.kind === "remove") && !!operation.multi && error.ok !== 0;
}
