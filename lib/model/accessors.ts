import type { Document } from "mongodb";
import { derivedFields } from "../behaviors/derived-fields";
import { stampsOn } from "../behaviors/timestamps";
import { suggest } from "../config/nearest";
import { isInstance, recordOf } from "../record/tracking/instance";
import type { Tracked } from "../record/tracking/tracked";
import { hasLevels } from "../schema/access/access";
import { isEmptyContainer } from "../schema/access/view";
import { undeclared } from "../schema/check";
import { meansField } from "../schema/conventions";
import { withDefaults } from "../schema/defaults";
import { type Field, isEmbedded } from "../schema/field";
import { hasHidden } from "../schema/hidden";
import { keepHidden } from "../schema/keep-hidden";
import { rowField } from "../schema/types/object";
import { castValue, IS_UNHELD } from "../schema/values";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { MISSING_ARRAY } from "../values/identities";
import { describe, isPlainObject, pickKeys } from "../values/objects";
import { invalid } from "../values/validation-errors";
import { noteAssignment, noteRead } from "./setters";

type Accessors = Pick<PropertyDescriptor, "get" | "set">;

/** The accessors that the library made, which a later declaration may replace. */
const made = new WeakSet<object>();

export function fieldAccessors(field: Field): Accessors {
  const open = function (this: object): unknown {
    const record = recordOf(this);
    return noteRead(record, record.read(field));
  };
  const restricted = function (this: object): unknown {
    return noteRead(recordOf(this), visible(recordOf(this), field));
  };
  const set = function (this: object, value: unknown): void {
    const record = recordOf(this);
    noteAssignment(record);
    // `(order.gift ??= new Line()).qty = 2` goes on with the instance that was given.
    const keep = isEmbedded(field) && Object(value)[IS_UNHELD] === true;
    if (!isEmptyContainer(value)) return record.write(field, value, keep);
    if (Array.isArray(value) && (record.read(field) ?? null) === null) record.identities.link(value, MISSING_ARRAY);
    record.place(field, castValue(field, value));
  };
  const get = hasLevels(field) ? restricted : open;
  made.add(get).add(set);
  return { get, set };
}

export function isMade(accessor: object | undefined): boolean {
  return accessor === undefined || made.has(accessor);
}

/** What the current role sees of a field. */
export function visible(record: Tracked, field: Field): unknown {
  return record.shown(field, record.read(field));
}

export function visibleValues(record: Tracked): Document {
  return record.access ? (record.shown(rowField(record.definition.fields), record.all()) as Document) : record.all();
}

/** The property as an instance would find it, short of what every model and every object has. */
export function findProperty(prototype: object | null, name: string): PropertyDescriptor | undefined {
  if (prototype === null || prototype === Object.prototype) return undefined;
  return Object.getOwnPropertyDescriptor(prototype, name) ?? findProperty(Object.getPrototypeOf(prototype), name);
}

/** Sets values through the setters. All names are checked before any is set. */
export function assign(instance: object, given: unknown): void {
  const { definition } = recordOf(instance);
  const values: unknown = isInstance(given) ? visibleValues(recordOf(given)) : given;
  if (!isPlainObject(values))
    throw invalid(definition.name, { "": [`Its values must be a plain object, but are ${describe(values)}.`] });
  const isSettable = (name: string): boolean => !!(definition.fields.named(name) ?? findProperty(instance, name)?.set);
  // An operator, a path or a stored name is a mistake of another kind, and dropping it would lose a change.
  const drops = definition.settings.undeclared === "drop";
  const names = drops
    ? Object.keys(values).filter(
        (name) => isSettable(name) || name.startsWith("$") || meansField(definition.fields, name),
      )
    : Object.keys(values);
  const record = recordOf(instance);
  const direct = definition.inspected ? definition.withoutSetter : undefined;
  const unknown = names.filter((name) => !isSettable(name) && values[name] !== undefined);
  if (unknown.length > 0)
    throw invalid(definition.name, Object.fromEntries(unknown.map((name) => [name, [whyNotSet(instance, name)]])));
  for (const name of names) {
    // `undefined` means that no value was given, as in a document to insert.
    const value: unknown = values[name];
    if (value === undefined) continue;
    // Another instance's values have been through the setters once, and a password must not be hashed again.
    const field = isInstance(given) ? definition.fields.named(name) : direct?.get(name);
    if (field) record.write(field, value);
    else (instance as Document)[name] = isEmptyContainer(value) ? copyValue(value, undefined, name) : value;
  }
}

function whyNotSet(instance: object, name: string): string {
  if (name.startsWith("$")) return "is an operator, but an instance takes values. Give it to the class's update.";
  const { fields } = recordOf(instance).definition;
  if (!findProperty(instance, name)?.get) return undeclared(name, fields);
  return `has only a getter, so it cannot be set.${suggest(name, fields.names) || " Leave it out."}`;
}

/** Defaults come last, so that a default that is a function can read the values that were given. */
export function applyDefaults(instance: object): void {
  const record = recordOf(instance);
  for (const field of record.definition.fields.list) {
    if (field.default === undefined && !field.fields && !(field.item ?? field.entry)?.fields) continue;
    const given = record.read(field);
    const before = hasLevels(field) ? copyValue(given, record.identities) : undefined;
    const value = withDefaults(field, given, instance);
    if (value !== undefined) record.place(field, castValue(field, value));
    if (hasLevels(field))
      (record.presets ??= {})[field.name] = { before, after: copyValue(record.read(field), record.identities) };
  }
}

/** For `update`. Values with the row's own id are its JSON, sent back, which never had the hidden fields. */
export function assignUpdate(instance: object, values: unknown): void {
  const record = recordOf(instance);
  const { fields, idField } = record.definition;
  if (!record.snapshot || !isPlainObject(values) || !isSame(castValue(idField, copyValue(values._id)), record.id))
    return assign(instance, values);
  const holders = fields.list
    .filter((field) => !field.hidden && values[field.name] !== undefined && hasHidden(field))
    .map((field) => ({ field, real: record.read(field), before: copyValue(visible(record, field)) }));
  assign(instance, withoutOutdated(record, values));
  try {
    for (const { field, before } of holders) {
      keepHidden({ field, value: record.read(field), before }, values[field.name], field.name);
      record.place(field, record.read(field));
    }
  } catch (error) {
    // Otherwise the next save would wipe the hidden values.
    for (const { field, real } of holders) record.place(field, real);
    throw error;
  }
}

/** The lists of copies and the time of change in a row's JSON may have moved on since. */
function withoutOutdated(record: Tracked, values: Document): Document {
  const { fields } = record.definition;
  const where = { target: record.source.target, pool: record.source.handle.pool };
  const keys = derivedFields.on(where).map(({ key }) => key);
  const updated = fields.storedAs(stampsOn(where)?.updated || "");
  if (updated && Number(updated.cast(values[updated.name])) < Number(record.was(updated))) keys.push(updated.key);
  return pickKeys(
    values,
    Object.keys(values).filter((name) => !keys.includes(fields.named(name)?.key ?? "")),
  );
}
