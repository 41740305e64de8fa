import type { Document } from "mongodb";
import { coverage } from "../../query/projection";
import type { Field } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { ANYTHING } from "../../schema/types/any";
import { jsonObject, rowField } from "../../schema/types/object";
import { setPart } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { put } from "../../values/objects";
import type { Virtual } from "../definition";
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
    const id = tag === undefined ? {} : jsonObject([state.definition.idField], read, undefined, jsonValue);
    const json = Object.assign(id, jsonObject(fields.list, read, tag, jsonValue));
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
  dropHidden(rowField(state.definition.fields), values);
  underway.add(instance);
  try {
    return show({ ...values, ...Object.fromEntries(preloadsOf(instance)) });
  } finally {
    underway.delete(instance);
  }
}

/** Takes the hidden fields out of a copy of a live value. */
function dropHidden(field: Field, live: unknown): unknown {
  if (field.hidden || field.stored === false) return undefined;
  for (const part of field.parts(live)) setPart(live, part, dropHidden(part.field, part.value));
  return live;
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
    put(values, field.name, copyValue(visible(state, field), undefined, field.name));
  return values;
}

function jsonValue(field: Field = ANYTHING, value: unknown, tag?: string): unknown {
  if (value === undefined || value === null || underway.has(value)) return value === null ? null : undefined;
  if (isInstance(value)) return (value as Document).toJSON({ tag });
  return field.json(Array.isArray(value) ? value.filter((item) => !underway.has(item)) : value, tag, jsonValue);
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
