import { isRowWrite, type Handler, type Operation, type RowWrite } from "../operation/operation";
import type { Result } from "../operation/result";

/** Fills in a write's receipt. It stands below the hooks, so that an `after` hook that throws cannot hide the result. */
export function receiptStep(operation: Operation): Handler | undefined {
  if (!isRowWrite(operation) || operation.receipt === undefined) return undefined;
  const { receipt } = operation;
  if (operation.kind === "insert") receipt.documents = operation.documents;
  if (operation.kind === "update") receipt.change = operation.change;
  return (next) => next(operation).then((result) => (receipt.result = result));
}

/** For a step that goes on to other writes once the row is stored, and so may fail although the row is there. */
export function noteStored({ receipt }: RowWrite, result: Result): Result {
  if (receipt) receipt.result = result;
  return result;
}
