import type { Document } from "mongodb";
import { checkOptions, text } from "../query/options";
import { coverage } from "../query/projection";
import type { Definition, Virtual } from "../record/definition/definition";
import { isInstance, recordOf } from "../record/tracking/instance";
import type { Tracked } from "../record/tracking/tracked";
import { withCustomJson } from "../schema/custom/leaves";
import { FIELD_RULES } from "../schema/descriptor";
import { type Field, isTagged, type Tag } from "../schema/field";
import { resolvePath } from "../schema/paths";
import { ANYTHING } from "../schema/types/any";
import { jsonObject, rowField } from "../schema/types/object";
import { withoutHidden } from "../schema/values";
import type { JsonOptions } from "../types/instance";
import { copyValue } from "../values/copy";
import { getOwn, isPlainObject, put } from "../values/objects";
import { headOf } from "../values/paths";
import { visible } from "./accessors";
import { linkOf, preloadsOf } from "./relations/naming";
import { holdsPreloads } from "./relations/owners";
import { refuseRepeats } from "./repeats";

/** The instances whose JSON is being made. An instance that leads back to itself is left out the second time. */
const underway = new Set<object>();

const JSON_RULES = { tag: (tag: unknown, name: string) => (Array.isArray(tag) ? FIELD_RULES.tags : text)(tag, name) };

/** `JSON.stringify` passes a key, which is no option. */
export function jsonOptions(given: unknown): JsonOptions {
  return typeof given === "object" ? checkOptions<JsonOptions>(given, JSON_RULES, "toJSON") : {};
}

export function jsonOf(instance: object, { tag }: JsonOptions): Document {
  const record = recordOf(instance);
  const { fields, virtuals } = record.definition;
  // Through the getters, so that a mask holds in JSON too.
  const read = (field: Field): unknown => {
    const value = visible(record, field);
    const got: unknown = value === undefined ? value : (instance as Document)[field.name];
    return linkOf(got) ? value : got;
  };
  if ((record.related || holdsPreloads(record)) && underway.size === 0) refuseRepeats([instance]);
  underway.add(instance);
  try {
    const id = tag === undefined ? {} : jsonObject([record.definition.idField], read, undefined, jsonValue);
    const json = Object.assign(id, jsonObject(fields.list, read, tag, jsonValue));
    for (const [name, virtual] of virtuals) {
      const wanted = !virtual.hidden && (tag === undefined || isTagged(virtual, tag));
      if (wanted && isComputable(record, name, virtual))
        put(json, name, jsonValue(ANYTHING, (instance as Document)[name]));
    }
    for (const name of record.origin?.added ?? []) put(json, name, (instance as Document)[name]);
    putRelated(json, instance, tag);
    return json;
  } finally {
    underway.delete(instance);
  }
}

/** Adds the rows that were loaded for a model's instance, or for an embedded object. */
export function putRelated(json: Document, owner: object, tag: Tag | undefined): void {
  for (const [name, rows, lean, target] of preloadsOf(owner))
    put(json, name, lean ? plainRows(target, rows, tag) : jsonValue(ANYTHING, rows, tag));
}

/** Rows that were included by `lean()` have no `toJSON` of their own to go by the tag, or by their fields' types. */
function plainRows(target: Definition, rows: unknown, tag: Tag | undefined): unknown {
  if (Array.isArray(rows)) return rows.map((row) => plainRows(target, row, tag));
  if (!isPlainObject(rows)) return jsonValue(ANYTHING, rows, tag);
  const read = ({ name }: Field): unknown => getOwn(rows, name);
  const { idField, fields } = target.classOfValues(rows);
  if (tag === undefined) return jsonValue(ANYTHING, withCustomJson(rowField(fields), rows));
  return { ...jsonObject([idField], read, undefined, jsonValue), ...jsonObject(fields.list, read, tag, jsonValue) };
}

/** For `util.inspect`: the values as they are, except hidden values, which should not reach a log either. */
export function shownOf(instance: object, show: (values: Document) => string): string {
  if (underway.has(instance)) return "[Circular]";
  const record = recordOf(instance);
  const values = visibleCopy(record);
  withoutHidden(rowField(record.definition.fields), values);
  underway.add(instance);
  try {
    return show({ ...values, ...Object.fromEntries(preloadsOf(instance)) });
  } finally {
    underway.delete(instance);
  }
}

/** A copy of the values that the role may see. */
export function visibleCopy(record: Tracked): Document {
  const values: Document = {};
  for (const field of record.definition.fields.list)
    put(values, field.name, copyValue(visible(record, field), undefined, field.name));
  return values;
}

export function jsonValue(field: Field = ANYTHING, value: unknown, tag?: Tag): unknown {
  if (value === undefined || value === null || underway.has(value)) return value === null ? null : undefined;
  if (isInstance(value)) return (value as Document).toJSON({ tag });
  return field.json(
    Array.isArray(value) && !field.custom ? value.filter((item) => !underway.has(item)) : value,
    tag,
    jsonValue,
  );
}

/** A virtual is shown if the query named it, or if all that it needs is there and may be shown itself. */
function isComputable(record: Tracked, name: string, { needs }: Virtual): boolean {
  const { definition, origin, access } = record;
  const named = origin?.virtuals?.includes(name) ?? false;
  if (needs.length === 0) return named || origin?.fields === undefined;
  return needs.every((need) => {
    if (need === "id" && !definition.fields.named(need)) return true;
    const { stored, trail } = resolvePath(definition.fields, need);
    const inner = definition.virtuals.get(need);
    if (inner) return named || (!inner.hidden && isComputable(record, need, inner));
    if (trail.length === 0) return named || !!record.related?.has(headOf(need));
    if (access?.conceals(stored)) return false;
    return named || (!trail.some(({ hidden }) => hidden) && (!origin || coverage(origin, stored) === "all"));
  });
}
