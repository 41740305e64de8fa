import type { Document } from "mongodb";
import {
  returnsRows,
  type Handler,
  immediate,
  isRowWrite,
  type Operation,
  type RowWrite,
} from "../operation/operation";
import { mapRows, type Result } from "../operation/result";
import { copyValue } from "../values/copy";
import { storedForms } from "../values/exact";
import { hooks } from "./hooks/list";

/** Fills in a write's receipt. It stands below the hooks, so that an `after` hook that throws cannot hide the result. */
export function receiptStep(operation: Operation): Handler | undefined {
  if (!isRowWrite(operation) || operation.receipt === undefined) return undefined;
  const { receipt } = operation;
  if (operation.kind === "insert") receipt.documents = operation.documents;
  if (operation.kind === "update") receipt.change = operation.change;
  return immediate((next) => next(operation).then((result) => (receipt.result = result)));
}

/** For a step that goes on to other writes once the row is stored, and so may fail although the row is there. */
export function noteStored({ receipt }: RowWrite, result: Result): Result {
  if (receipt) receipt.result = result;
  return result;
}

/**
 * Notes what a class's rows are like below the hooks and transforms, so that a save does not take a hook's or a
 * transform's edits for another writer's.
 */
export function storedFormStep(operation: Operation): Handler | undefined {
  const all = operation.target.definition ? hooks.on(operation) : [];
  if (all.length === 0) return undefined;
  if (operation.kind === "insert" && operation.receipt) operation.receipt.transformed = operation.documents;
  if (
    !returnsRows(operation) ||
    !all.some(({ kind, event }) => event === "load" || (kind === "after" && event === "find"))
  )
    return undefined;
  const noted = (rows: Document[]): Document[] => {
    for (const row of rows) if (!storedForms.has(row)) storedForms.set(row, copyValue(row));
    return rows;
  };
  return async (next) => mapRows(await next(operation), noted);
}
