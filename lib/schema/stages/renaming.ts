// A chain of stages goes by a class's declared names, so the server renames the rows' fields first.

import type { Document } from "mongodb";
import { NAME } from "../descriptor";
import { asking, eachVariant, type Field, FieldTable } from "../field";
import { arrayOf } from "../types/array";
import { mapOf } from "../types/map";
import { objectOf } from "../types/object";
import { unionOf } from "../variants";

const isRenamed = asking(({ name, key, fields }) => name !== key || (!!fields?.variety && hasRenamed(fields)));

/** One name that variants store under two keys does not show in the table that unites them. */
function hasRenamed(table: FieldTable): boolean {
  return [table, ...(table.variety?.byMark.values() ?? [])].some(({ list }) => list.some(isRenamed));
}

/** The stages that rename a row's fields: none, for most classes. `also` names fields that the query has added. */
export function renamingStages(table: FieldTable, also: readonly string[]): Document[] {
  if (!hasRenamed(table)) return [];
  return [{ $replaceWith: objectAt("$", table, 0, Object.fromEntries(also.map((name) => [name, `$${name}`]))) }];
}

/** The table of the rows that `renamingStages` has renamed. */
export function asRenamed(table: FieldTable): FieldTable {
  if (!table.variety) return new FieldTable(table.list.filter(isNameable).map(underOwnName));
  if (!hasRenamed(table)) return table.changed((list) => list.filter(isNameable));
  const variety = { ...eachVariant(table.variety, asRenamed), field: underOwnName(table.variety.field) };
  return unionOf([variety.base, ...variety.byMark.values()], variety);
}

function underOwnName(field: Field): Field {
  if (!isRenamed(field)) return field;
  const { name, fields, item, entry } = field;
  const type = fields
    ? objectOf(asRenamed(fields))
    : item
      ? arrayOf(underOwnName(item))
      : entry && mapOf(underOwnName(entry));
  return { ...(type ?? field), name, key: name };
}

function isNameable({ stored, name }: Field): boolean {
  return stored !== false && NAME.test(name);
}

function objectAt(prefix: string, table: FieldTable, depth: number, more: Document = {}): Document {
  const pairs = table.list.filter(isNameable).map((field) => [field.name, valueAt(prefix + field.key, field, depth)]);
  const object = { ...Object.fromEntries(pairs), ...more };
  const { variety } = table;
  if (!variety?.byMark.size) return object;
  const branches = Array.from(variety.byMark, ([mark, variantFields]) => ({
    case: { $eq: [prefix + variety.field.key, { $literal: mark }] },
    then: objectAt(prefix, variantFields, depth, more),
  }));
  return { $switch: { branches, default: object } };
}

/** A value of the wrong type stays as it is. */
function valueAt(path: string, { fields, item, entry }: Field, depth: number): unknown {
  const ifIt = (type: string, then: unknown): Document => ({ $cond: [{ $eq: [{ $type: path }, type] }, then, path] });
  const as = `item${depth}`;
  if (fields && hasRenamed(fields)) return ifIt("object", objectAt(`${path}.`, fields, depth));
  if (item && isRenamed(item))
    return ifIt("array", { $map: { input: path, as, in: valueAt(`$$${as}`, item, depth + 1) } });
  if (!entry || !isRenamed(entry)) return path;
  const pair = { k: `$$${as}.k`, v: valueAt(`$$${as}.v`, entry, depth + 1) };
  return ifIt("object", { $arrayToObject: { $map: { input: { $objectToArray: path }, as, in: pair } } });
}
