import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { QueryError } from "../../errors";
import type { Field } from "../../schema/field";
import { castValue, presented } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { getOwn } from "../../values/objects";
import { getPath } from "../../values/paths";
import type { Tracked } from "./tracked";

/** The fields that differ from the snapshot. */
export function editedFields(record: Tracked): Field[] {
  return record.definition.fields.list.filter((field) => isEdited(record, field));
}

function isEdited(record: Tracked, field: Field): boolean {
  if (field.stored === false || !record.touched(field)) return false;
  return !isSame(record.snapshot && getOwn(record.snapshot, field.key), record.storedValue(field));
}

export function changesOf(record: Tracked): Record<string, [unknown, unknown]> {
  const pairs = editedFields(record).map(
    (field) => [field.name, [wasOf(record, field.name), record.shown(field, record.read(field))]] as const,
  );
  return Object.fromEntries(pairs.filter(([, [old, now]]) => !record.access || !isSame(old, now))) as Document;
}

export function isChanged(record: Tracked, path: unknown): boolean {
  if (path === undefined) return editedFields(record).length > 0;
  const [field, rest] = fieldAt(record, path);
  if (!record.touched(field) && field.stored !== false) return false;
  const value = record.read(field);
  if (rest === "") return field.stored === false ? value !== undefined : isEdited(record, field);
  const [old, now] = [record.was(field), castValue(field, copyValue(value, undefined, field.name))];
  return !record.access?.conceals(`${field.key}.${rest}`) && !isSame(getPath(old, rest), getPath(now, rest));
}

export function wasOf(record: Tracked, path: unknown): unknown {
  const [field, rest] = fieldAt(record, path);
  const seen = record.shown(field, presented(field, record.load(field)));
  return rest === "" ? seen : getPath(seen, rest);
}

function fieldAt({ definition }: Tracked, path: unknown): [Field, rest: string] {
  const [name, ...rest] = String(path).split(".");
  const field = definition.fields.named(name);
  if (field) return [field, rest.join(".")];
  throw new QueryError(`${definition.name} has no field "${name}".${suggest(name, definition.fields.names)}`);
}
