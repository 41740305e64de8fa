import { hasFilter, type Filtered, type Operation } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { sendBatchedInsert } from "./batched-inserts";
import { sendBatchedRead } from "./batched-reads";
import { execute } from "./execute";

/** The end of the steps: borrows a connection, and hands the operation to the driver. */
export function send(operation: Operation): Promise<Result> {
  const { kind, queue, pool, deadline } = operation;
  // To the driver a limit of 0 means none. A pipeline still runs, since it may make rows out of nothing.
  if (hasFilter(operation) && operation.limit === 0 && kind !== "aggregate" && kind !== "explain")
    return Promise.resolve(nothing(operation));
  const batched = queue === undefined && pool.settings.batch && isPlain(operation) ? sendBatched(operation) : undefined;
  return batched ?? (queue ?? pool).lend((connection) => execute(operation, connection), deadline);
}

function sendBatched(operation: Operation): Promise<Result> | undefined {
  if (operation.kind === "find") return sendBatchedRead(operation);
  return operation.kind === "insert" ? sendBatchedInsert(operation) : undefined;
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
