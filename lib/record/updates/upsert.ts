import type { Document } from "mongodb";
import type { Update } from "../../operation/operation";
import { type Change, isReplacement, writtenPaths } from "../../query/change";
import { equalitiesOf } from "../../query/upsert";
import { checkObject, undeclaredPath } from "../../schema/check";
import { checkEdit, hasEditChecks } from "../../schema/check-edit";
import { completeRow } from "../../schema/defaults";
import { allFields, takesObjectIds } from "../../schema/field";
import { declaredPath, resolvePath } from "../../schema/paths";
import { liveObject, rowField, storedObject } from "../../schema/types/object";
import { copyDocument } from "../../values/checked-copy";
import { isPlainObject, mapValues, put, setOwn } from "../../values/objects";
import { fillPath, getPath, isWithin, joined, overlaps } from "../../values/paths";
import { ValidationErrors } from "../../values/validation-errors";
import type { Definition } from "../definition/definition";
import { idForUpsert } from "../tracking/new-id";

/** Operators that put a value in a new row, which only the server can work out. */
const COMPUTING = ["$inc", "$mul", "$min", "$max", "$bit", "$push", "$addToSet", "$currentDate"];

/** Adds the defaults to an upsert with operators or a pipeline, and finds what the row that it may make has wrong. */
export function planUpsert(definition: Definition, operation: Update): { change: Change; ifNew: ValidationErrors } {
  const { fields } = definition;
  const { change } = operation;
  const operators: Document = Array.isArray(change) ? {} : change;
  const written = writtenPaths(change);
  const computed = Array.isArray(change) ? written : computedPaths(operators);
  const row: Document = {};
  // These are loops, since an import comes here for each of its rows.
  for (const values of [operators.$setOnInsert, operators.$set])
    for (const path in values) fillPath(row, path, copyDocument(values[path]));
  const taken = [...(written ?? [])];
  for (const [path, value] of equalitiesOf(operation.filter)) {
    fillPath(row, path, copyDocument(value));
    taken.push(path);
  }
  // A computed value is unknown, but the objects around it will be there.
  for (const path of computed ?? []) fillPath(row, path, undefined);

  const filled = completeRow(fields, liveObject(fields, row));
  if (filled._id === undefined) put(filled, "_id", idForUpsert(definition, operation));
  const defaults = freePaths(storedObject(fields, filled), taken);
  for (const path of Object.keys(defaults)) fillPath(row, path, copyDocument(defaults[path]));

  const ifNew = faultsOfNewRow(definition, operation, row);
  const unloaded = (path: string): boolean => {
    const { stored, field } = resolvePath(fields, path);
    return field?.stored === false || (computed?.some((other) => overlaps(other, stored)) ?? true);
  };
  const live = liveObject(fields, row);
  checkObject(fields, live, "", { errors: ifNew, unloaded, computing: true, row: live });
  return { change: withDefaultsSet(change, defaults), ifNew };
}

/** What the server would add to an upsert's new row that its model does not allow. */
export function faultsOfNewRow(
  { fields, open, idField }: Definition,
  { filter, change, carry = {} }: Update,
  row: Document,
): ValidationErrors {
  const errors = new ValidationErrors();
  if (open) return errors;
  for (const [path] of equalitiesOf(filter))
    if (!resolvePath(fields, path).field) errors.add(path, undeclaredPath(fields, path));
  // A discriminator value that comes from the filter has been through no check.
  if (fields.list.some(hasEditChecks)) {
    const edit = { field: rowField(fields), value: liveObject(fields, row), before: undefined };
    checkEdit(edit, "", { errors, isStored: false });
  }
  // A replacement need not repeat immutable or hidden fields for a row that has them.
  for (const { path, field } of isReplacement(change) ? allFields(fields) : []) {
    const isKept = (field.immutable || field.hidden) && Object.hasOwn(carry, path);
    if (isKept && field.required && getPath(row, path) === undefined)
      errors.add(declaredPath(fields, path), "is required");
  }
  if (!("_id" in row) && !takesObjectIds(idField)) errors.add("_id", "is required");
  return errors;
}

function computedPaths(operators: Document): string[] {
  const paths: string[] = [];
  for (const name in operators) if (COMPUTING.includes(name)) paths.push(...Object.keys(operators[name]));
  return paths;
}

function withDefaultsSet(change: Change, defaults: Document): Change {
  if (Object.keys(defaults).length === 0) return change;
  if (!Array.isArray(change)) {
    // V8 is slow to add a property to a copy that a spread has made.
    const $setOnInsert = change.$setOnInsert ? { ...change.$setOnInsert, ...defaults } : defaults;
    return Object.assign({}, change, { $setOnInsert });
  }
  // A pipeline cannot tell a new row from an old one, so it fills in what either lacks. A stored null stays.
  const unlessThere = (value: unknown, path: string): Document => ({
    $cond: [{ $eq: [{ $type: `$${path}` }, "missing"] }, { $literal: value }, `$${path}`],
  });
  return [...change, { $set: mapValues(defaults, unlessThere) }];
}

/** The values of a row that no taken path sets, since the server refuses two operators on one path. */
function freePaths(object: Document, taken: readonly string[], prefix = "", free: Document = {}): Document {
  for (const key of Object.keys(object)) {
    const path = joined(prefix, key);
    if (taken.some((other) => isWithin(path, other))) continue;
    if (!taken.some((other) => isWithin(other, path))) setOwn(free, path, object[key]);
    else if (isPlainObject(object[key])) freePaths(object[key], taken, path, free);
  }
  return free;
}
