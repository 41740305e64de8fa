// An import sets each top-level field whole. Its rows may be JSON, which lacks the hidden values inside those fields.
import type { Document } from "mongodb";
import { acknowledged, innerOperation } from "../../operation/internal";
import type { Handler, LackingHidden, Next, Operation, Update } from "../../operation/operation";
import { rowFilter } from "../../operation/row-identity";
import { allOf } from "../../query/filters";
import { sameUnwritables, takenFrom } from "../../query/from-row";
import { sameAt } from "../../query/precondition";
import type { Field, FieldTable } from "../../schema/field";
import { hasHidden } from "../../schema/hidden";
import { keepHidden } from "../../schema/keep-hidden";
import { toLive, toStored } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { promoted } from "../../values/exact";
import { getOwn, hasChildren } from "../../values/objects";
import { hasUnwritable } from "../../values/unwritable";
import { type Reading, writeAfterReading } from "../reading-first";

/** Finds the fields of a row in which a hidden value is left out. `$set` is that row in its stored form. */
export function lackingHidden(fields: FieldTable, row: Document, $set: Document): LackingHidden[] | undefined {
  let found: LackingHidden[] | undefined;
  for (const field of fields.list) {
    if (field.hidden || !hasHidden(field)) continue;
    const given = getOwn(row, field.name);
    if (lacksHidden(field, given)) (found ??= []).push({ field, given: copyValue(given), cast: $set[field.key] });
  }
  return found;
}

function lacksHidden(field: Field, given: unknown): boolean {
  if (!hasChildren(given) || field.copy || !hasHidden(field)) return false;
  return field
    .children(given)
    .some((child) => (child.field.hidden ? child.value === undefined : lacksHidden(child.field, child.value)));
}

export function keepHiddenStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || operation.lackingHidden === undefined) return undefined;
  const { $set = {} } = operation.change as Document;
  const lacking = operation.lackingHidden.filter(({ field }) => $set[field.key] !== undefined);
  if (lacking.length === 0) return undefined;
  const update = acknowledged(operation);
  return (next) => writeAfterReading(update, "hidden", () => overStoredRow(update, lacking, next), next);
}

async function overStoredRow(update: Update, lacking: readonly LackingHidden[], next: Next): Promise<Reading> {
  const query = { filter: update.filter, limit: 1, options: { collation: update.options.collation } };
  const [row] = (await next(innerOperation(update, { kind: "find", exact: true }, query))).rows;
  if (row === undefined) return { hasRows: false, write: update };

  const [change, plain] = [update.change as Document, promoted(row)];
  const $set: Document = { ...change.$set };
  for (const { field, given, cast } of lacking) {
    const value = toLive(field, $set[field.key]);
    // What a hook has written is the application's doing, and so does not give way to the stored value.
    const stated = isSame($set[field.key], cast) ? given : copyValue(value);
    const kept = keepHidden({ field, value, before: toLive(field, plain[field.key]) }, stated, field.name);
    if (kept.length > 0) $set[field.key] = toStored(field, value, row[field.key]);
  }
  const keys = lacking.map(({ field }) => field.key);
  const writable = keys.filter((key) => !hasUnwritable(row[key]));
  const filter = allOf(update.filter, rowFilter(update, row), sameAt(row, writable), sameUnwritables(row, keys));
  return { hasRows: true, write: { ...update, filter, change: takenFrom(row, { ...change, $set }) } };
}
