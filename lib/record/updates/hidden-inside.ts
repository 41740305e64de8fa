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
import { setChild, toLive, toStored } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { promoted } from "../../values/exact";
import { getOwn, hasChildren } from "../../values/objects";
import { getPath, joined } from "../../values/paths";
import { hasUnwritable } from "../../values/unwritable";
import { ValidationErrors } from "../../values/validation-errors";
import { type Definition, definitionIn } from "../definition/definition";
import { type Reading, writeAfterReading } from "../reading-first";

/**
 * Finds the fields of a row in which a hidden value is left out. `$set` is that row in its stored form. Only the stored
 * row can say whether a required value is missing, so those faults are taken out of `errors`.
 */
export function lackingHidden(
  fields: FieldTable,
  row: Document,
  $set: Document,
  errors: ValidationErrors,
): LackingHidden[] | undefined {
  let found: LackingHidden[] | undefined;
  for (const field of fields.list) {
    if (field.hidden || !hasHidden(field)) continue;
    const given = getOwn(row, field.name);
    const omitted = omittedHidden(field, given, field.name);
    for (const [path, { required }] of omitted) if (required) delete errors.byPath[path];
    if (omitted.length > 0) (found ??= []).push({ name: field.name, given: copyValue(given), cast: $set[field.key] });
  }
  return found;
}

function omittedHidden(field: Field, value: unknown, path: string): [path: string, field: Field][] {
  if (!hasChildren(value) || field.copy || !hasHidden(field)) return [];
  return field.children(value).flatMap((child): [string, Field][] => {
    if (child.at === undefined) return [];
    if (!child.field.hidden) return omittedHidden(child.field, child.value, joined(path, child.at));
    return child.value === undefined ? [[joined(path, child.at), child.field]] : [];
  });
}

export function keepHiddenStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || operation.lackingHidden === undefined) return undefined;
  const update = acknowledged(operation);
  return (next) => writeAfterReading(update, "hidden", () => overStoredRow(update, next), next);
}

async function overStoredRow(update: Update, next: Next): Promise<Reading> {
  const query = { filter: update.filter, limit: 1, options: { collation: update.options.collation } };
  const [row] = (await next(innerOperation(update, { kind: "find", exact: true }, query))).rows;
  if (row === undefined) return { hasRows: false, write: update };

  const kept = valuesOver(row, update);
  const keys = Object.keys(kept);
  const writable = keys.filter((key) => !hasUnwritable(row[key]));
  const filter = allOf(update.filter, rowFilter(update, row), sameAt(row, writable), sameUnwritables(row, keys));
  const given = update.change as Document;
  const change = keys.length > 0 ? takenFrom(row, { ...given, $set: { ...given.$set, ...kept } }) : given;
  return { hasRows: true, write: { ...update, filter, change } };
}

/** The values to set, by stored key, with the hidden values of the stored row inside them. */
function valuesOver(row: Document, update: Update): Document {
  const { rowFields, name: model } = definitionIn(update) as Definition;
  const [{ $set = {} }, plain] = [update.change as Document, promoted(row)];
  const values: Document = {};
  const errors = new ValidationErrors();
  for (const { name, given, cast } of update.lackingHidden ?? []) {
    const field = rowFields.named(name) as Field;
    // A hook may have taken the field out.
    if ($set[field.key] === undefined) continue;
    const value = toLive(field, $set[field.key]);
    const stated = withoutDefaults(field, copyValue(value), toLive(field, cast), given);
    const kept = keepHidden({ field, value, before: toLive(field, plain[field.key]) }, stated, name);
    for (const [path, { required }] of omittedHidden(field, value, name)) if (required) errors.add(path, "is required");
    values[field.key] = kept.length > 0 ? toStored(field, value, row[field.key]) : $set[field.key];
  }
  errors.throwIfAny(model);
  return values;
}

/** Takes out of a live value, in place, what the cast added to `given`. What a hook has written since stays. */
function withoutDefaults(field: Field, value: unknown, cast: unknown, given: unknown): unknown {
  for (const child of field.children(value)) {
    const [castChild, givenChild] = [cast, given].map((one) => getPath(one, String(child.at)));
    const isDefault = givenChild === undefined && isSame(child.value, castChild);
    setChild(value, child, isDefault ? undefined : withoutDefaults(child.field, child.value, castChild, givenChild));
  }
  return value;
}
