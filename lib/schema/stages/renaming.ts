// A chain of stages goes by a class's declared names, so the server gives the rows those first.

import type { Document } from "mongodb";
import { NAME } from "../descriptor";
import { asking, type Field, FieldTable } from "../field";
import { arrayOf } from "../types/array";
import { mapOf } from "../types/map";
import { objectOf } from "../types/object";

const isRenamed = asking(({ name, key }) => name !== key);

/** The stages that rename a row's fields: none, for most classes. `also` names fields that the query has added. */
export function renamingStages(table: FieldTable, also: readonly string[]): Document[] {
  if (!table.list.some(isRenamed)) return [];
  return [
    { $replaceWith: { ...objectAt("$", table, 0), ...Object.fromEntries(also.map((name) => [name, `$${name}`])) } },
  ];
}

/** The same fields, as they are after that. */
export function asRenamed(table: FieldTable): FieldTable {
  return new FieldTable(nameable(table).map(underOwnName));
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

function nameable(table: FieldTable): Field[] {
  return table.list.filter(({ stored, name }) => stored !== false && NAME.test(name));
}

function objectAt(prefix: string, table: FieldTable, depth: number): Document {
  return Object.fromEntries(nameable(table).map((field) => [field.name, valueAt(prefix + field.key, field, depth)]));
}

/** A value of the wrong type stays as it is. */
function valueAt(path: string, { fields, item, entry }: Field, depth: number): unknown {
  const ifIt = (type: string, then: unknown): Document => ({ $cond: [{ $eq: [{ $type: path }, type] }, then, path] });
  const as = `item${depth}`;
  if (fields?.list.some(isRenamed)) return ifIt("object", objectAt(`${path}.`, fields, depth));
  if (item && isRenamed(item))
    return ifIt("array", { $map: { input: path, as, in: valueAt(`$$${as}`, item, depth + 1) } });
  if (!entry || !isRenamed(entry)) return path;
  const pair = { k: `$$${as}.k`, v: valueAt(`$$${as}.v`, entry, depth + 1) };
  return ifIt("object", { $arrayToObject: { $map: { input: { $objectToArray: path }, as, in: pair } } });
}
