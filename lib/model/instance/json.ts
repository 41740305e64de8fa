import type { Document } from "mongodb";
import { coverage } from "../../query/projection";
import { bsonType, getOwn, isPlainObject, mapValues, put } from "../../values/objects";
import { anyWithin } from "../access/access";
import type { Virtual } from "../definition";
import { ANYTHING, innerFields, type Field, type FieldTable } from "../fields/field";
import { resolvePath } from "../fields/paths";
import { copyGiven } from "../fields/values";
import { preloadsOf } from "../relations/naming";
import { visible } from "./accessors";
import { isInstance, stateOf, type State } from "./state";

export interface JsonOptions {
  /** Gives `_id` and the fields that have this tag. */
  readonly tag?: string;
}

/** The instances whose JSON is being made. One that leads back to itself is left out the second time. */
const underway = new Set<object>();

export function jsonOf(instance: object, { tag }: JsonOptions): Document {
  const state = stateOf(instance);
  const { fields, virtuals } = state.definition;
  // Through the getters, so that a mask holds in JSON too.
  const read = (field: Field): unknown =>
    visible(state, field) === undefined ? undefined : (instance as Document)[field.name];
  underway.add(instance);
  try {
    const json = jsonObject(fields, read, tag, true);
    for (const [name, virtual] of virtuals) {
      const wanted = !virtual.hidden && (tag === undefined || virtual.tags?.includes(tag));
      if (wanted && isComputable(state, name, virtual))
        put(json, name, jsonValue(ANYTHING, (instance as Document)[name]));
    }
    for (const [name, rows] of preloadsOf(instance)) put(json, name, jsonValue(ANYTHING, rows, tag));
    return json;
  } finally {
    underway.delete(instance);
  }
}

/** For `util.inspect`: the values as they are, but for hidden ones, which should not reach a log either. */
export function shownOf(instance: object, show: (values: Document) => string): string {
  if (underway.has(instance)) return "[Circular]";
  const state = stateOf(instance);
  const values = valuesOf(state);
  dropHidden(state.definition.fields, values);
  underway.add(instance);
  try {
    return show({ ...values, ...Object.fromEntries(preloadsOf(instance)) });
  } finally {
    underway.delete(instance);
  }
}

function dropHidden(table: FieldTable, value: unknown): void {
  if (Array.isArray(value)) for (const item of value) dropHidden(table, item);
  for (const field of isPlainObject(value) ? table.list : []) {
    const inner = innerFields(field);
    if (field.hidden || field.stored === false) delete (value as Document)[field.name];
    else if (inner) dropHidden(inner, getOwn(value as Document, field.name));
  }
}

/** What `lean()` gives, for the queries that need instances on the way. */
export function plainOf(instance: unknown): unknown {
  if (Array.isArray(instance)) return instance.map(plainOf);
  if (!isInstance(instance)) return instance;
  const state = stateOf(instance);
  const plain = valuesOf(state);
  for (const name of state.origin?.virtuals ?? []) put(plain, name, (instance as Document)[name]);
  for (const [name, rows] of preloadsOf(instance)) plain[name] = plainOf(rows);
  return plain;
}

/** A copy of the values that the role may see. */
export function valuesOf(state: State): Document {
  const values: Document = {};
  for (const field of state.definition.fields.list)
    put(values, field.name, copyGiven(visible(state, field), field.name));
  return values;
}

function jsonObject(
  table: FieldTable,
  read: (field: Field) => unknown,
  tag: string | undefined,
  isRow = false,
): Document {
  const json: Document = {};
  for (const field of table.list) {
    if (field.hidden || field.stored === false) continue;
    const tagged = tag === undefined || (isRow && field.key === "_id") || field.tags?.includes(tag);
    if (tagged || anyWithin(field, ({ tags }) => !!tags?.includes(tag)))
      put(json, field.name, jsonValue(field, read(field), tagged ? undefined : tag));
  }
  return json;
}

function jsonValue(field: Field, value: unknown, tag?: string): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.filter((item) => !underway.has(item));
    return items.map((item) => jsonValue(field.item ?? ANYTHING, item, tag));
  }
  if (isInstance(value)) return underway.has(value) ? undefined : (value as Document).toJSON({ tag });
  if (!isPlainObject(value)) return ["Long", "Decimal128"].includes(bsonType(value) ?? "") ? String(value) : value;
  if (field.fields) return jsonObject(field.fields, ({ name }) => getOwn(value, name), tag);
  return mapValues(value, (item) => jsonValue(ANYTHING, item));
}

/** A virtual is shown if the query named it, or if all that it needs is there and may be shown itself. */
function isComputable(state: State, name: string, { needs }: Virtual): boolean {
  const { definition, origin, access } = state;
  const named = origin?.virtuals?.includes(name) ?? false;
  if (needs.length === 0) return named || origin?.fields === undefined;
  return needs.every((need) => {
    if (need === "id" && !definition.fields.named(need)) return true;
    const { stored, trail } = resolvePath(definition.fields, need);
    const inner = definition.virtuals.get(need);
    if (inner) return named || (!inner.hidden && isComputable(state, need, inner));
    if (trail.length === 0) return named || !!state.related?.has(need.split(".")[0]);
    if (access?.conceals(stored)) return false;
    return named || (!trail.some(({ hidden }) => hidden) && (!origin || coverage(origin, stored) === "all"));
  });
}
