// Mongoose counts in `__v` the saves that may have moved an array's items, and refuses an edit by position after such a save.

import type { Document } from "mongodb";
import { type Handler, immediate, type Operation, type Update } from "../../operation/operation";
import { COUNTED_ON, incrementing, isReplacement, writtenPaths } from "../../query/change";
import { editsIn, type PathEdit } from "../../query/edits";
import { coverage } from "../../query/projection";
import { equalitiesOf } from "../../query/upsert";
import { isContainer } from "../../values/objects";
import { getPath, parentsOf } from "../../values/paths";
import { type Definition, definitionIn } from "../definition/definition";
import type { Edited } from "../tracking/slices";

/** A save's change and the row that it leaves, both with the next `__v` if the save has to move it. */
export function withNextVersion(
  { settings }: Definition,
  change: Document,
  { snapshot, wanted, origin }: Edited,
): [change: Document, row: Document] {
  const key = settings.mongoose?.versionKey;
  if (!key || !(settings.lock || editsIn(change).some((edit) => mayMoveItems(edit, snapshot)))) return [change, wanted];
  const row = coverage(origin, key) === "all" ? { ...wanted, [key]: Number(snapshot[key] ?? 0) + 1 } : wanted;
  return [{ ...change, $inc: { [key]: 1 } }, row];
}

/** An array inside a new object has no items that anyone else could have loaded. */
function mayMoveItems({ operator, path, operand }: PathEdit, snapshot: Document): boolean {
  if (operator === "$push") return true;
  return Array.isArray(operand) && parentsOf(path).every((outer) => isContainer(getPath(snapshot, outer)));
}

/** Starts `__v` in new rows, and moves it in a replacement. Like Mongoose, it leaves it alone under operators, unless it is the lock. */
export function versionKeyStep(operation: Operation): Handler | undefined {
  const settings = definitionIn(operation)?.settings;
  const key = settings?.mongoose?.versionKey;
  if (!key || (operation.kind !== "insert" && operation.kind !== "update")) return undefined;
  if (operation.kind === "update") return immediate((next) => next(numbered(operation, key, !!settings.lock)));
  return immediate((next) => {
    for (const document of operation.documents) document[key] = 0;
    return next(operation);
  });
}

function numbered(update: Update, key: string, isLock: boolean): Update {
  const { change, upsert, filter } = update;
  if (isReplacement(change)) return { ...update, carry: { ...update.carry, [key]: COUNTED_ON } };
  if (writtenPaths(change)?.includes(key)) return update;
  if (isLock) return { ...update, change: incrementing(change, key) };
  if (!upsert || equalitiesOf(filter).some(([path]) => path === key)) return update;
  if (Array.isArray(change))
    return { ...update, change: [...change, { $set: { [key]: { $ifNull: [`$${key}`, 0] } } }] };
  return { ...update, change: { ...change, $setOnInsert: { ...change.$setOnInsert, [key]: 0 } } };
}
