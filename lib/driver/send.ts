import { type Filtered, hasFilter, type Operation } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { type Batched, sendAlone } from "./batched";
import { batchedInsert } from "./batched-inserts";
import { batchedLookup } from "./batched-lookups";
import { batchedRead } from "./batched-reads";
import { batchedSave } from "./batched-saves";

/** The end of the steps: borrows a connection, and hands the operation to the driver. */
export function send(operation: Operation): Promise<Result> {
  const { kind, queue, pool } = operation;
  // To the driver a limit of 0 means none. A pipeline still runs, since it may make rows out of nothing.
  if (hasFilter(operation) && operation.limit === 0 && kind !== "aggregate" && kind !== "explain")
    return Promise.resolve(nothing(operation));
  const batched = pool.settings.batch && (queue?.shares ?? true) && isPlain(operation) && batchedForm(operation);
  if (!batched) return sendAlone(operation, queue ?? pool);
  if (queue === undefined) return batched.join(pool);
  return queue.share(batched.join, batched.kindOfRead && `${operation.database}\0${batched.kindOfRead}`);
}

function batchedForm(operation: Operation): Batched | undefined {
  if (operation.kind === "find") return batchedRead(operation) ?? batchedLookup(operation);
  if (operation.kind === "update") return batchedSave(operation);
  return operation.kind === "insert" ? batchedInsert(operation) : undefined;
}

/** Options belong to a whole command. Only a signal can be honoured for one member of a batch. */
function isPlain({ options }: Operation): boolean {
  for (const name in options) if (name !== "signal" && name !== "safe") return false;
  return true;
}

function nothing(operation: Filtered): Result {
  const { kind } = operation;
  if (kind === "find" && operation.streamed)
    return resultOf({ stream: { next: async () => null, close: async () => {} } });
  return resultOf({ value: kind === "distinct" || kind === "mapReduce" ? [] : undefined });
}
