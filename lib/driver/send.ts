import { AS_A_WRITE_SEES } from "../operation/internal";
import { type Filtered, hasFilter, isRowWrite, type Operation } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { isInspected, showSent } from "../operation/tracing";
import { type Batched, sendAlone } from "./batched";
import { batchedEqual } from "./batched-equals";
import { batchedInsert } from "./batched-inserts";
import { batchedList } from "./batched-lists";
import { batchedLookup } from "./batched-lookups";
import { batchedRead } from "./batched-reads";
import { batchedSave } from "./batched-saves";
import { batchedStatement } from "./batched-statements";

/** The end of the steps: borrows a connection, and hands the operation to the driver. */
export function send(operation: Operation): Promise<Result> {
  const { kind, queue, pool } = operation;
  // To the driver a limit of 0 means none. A pipeline still runs, since it may make rows out of nothing.
  if (hasFilter(operation) && operation.limit === 0 && kind !== "aggregate" && kind !== "explain")
    return Promise.resolve(nothing(operation));
  if (isInspected()) showSent(operation);
  const batched = pool.settings.batch && (queue?.shares ?? true) && isPlain(operation) && batchedForm(operation);
  if (!batched) return sendAlone(operation, queue ?? pool);
  if (queue === undefined) return batched.join(pool);
  const { join, kindOfRead, kindOfInsert } = batched;
  if (kindOfRead !== undefined) return queue.shareRead(join, `${operation.database}\0${kindOfRead}`);
  // Only a transaction's inserts go together. In a pin, each write sees how the previous write went.
  return queue.shareWrite(join, queue.transaction && `${operation.database}\0${kindOfInsert}`);
}

function batchedForm(operation: Operation): Batched | undefined {
  switch (operation.kind) {
    case "find":
      return batchedRead(operation) ?? batchedList(operation) ?? batchedLookup(operation) ?? batchedEqual(operation);
    case "count":
    case "distinct":
      return batchedEqual(operation);
    case "insert":
      return batchedInsert(operation);
    case "update":
    case "remove":
      if (operation.queue?.transaction) return undefined;
      return (operation.kind === "update" ? batchedSave(operation) : undefined) ?? batchedStatement(operation);
    default:
      return undefined;
  }
}

/** Options belong to a whole command. Only a signal can be honoured for one member of a batch. */
function isPlain(operation: Operation): boolean {
  const { options, queue } = operation;
  for (const name in options) {
    if (name === "safe" || options[name as keyof typeof options] === undefined) continue;
    // A caller who gave up would let the transaction's next command start beside the shared command.
    if (name === "signal" ? queue?.transaction : !(isRowWrite(operation) && name in AS_A_WRITE_SEES)) return false;
  }
  return true;
}

function nothing(operation: Filtered): Result {
  const { kind } = operation;
  if (kind === "find" && operation.streamed)
    return resultOf({ stream: { next: async () => null, close: async () => {} } });
  return resultOf({ value: kind === "distinct" || kind === "mapReduce" ? [] : undefined });
}
