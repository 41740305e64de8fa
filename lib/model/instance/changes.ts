import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { QueryError } from "../../errors";
import type { Field } from "../../schema/field";
import { castValue, toStored } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { getOwn } from "../../values/objects";
import { getPath } from "../../values/paths";
import { visible } from "./accessors";
import type { State } from "./state";

/** One field that differs from the stored row, in stored form. */
export interface FieldChange {
  readonly field: Field;
  readonly before: unknown;
  readonly after: unknown;
}

/** Also casts what was edited in place, or written to `_`. */
export function editsOf(state: State): FieldChange[] {
  const edits: FieldChange[] = [];
  if (state.values === undefined) return edits;
  const { identities } = state;
  const storing = { identities, unreadable: state.access?.hides };
  for (const field of state.definition.fields.list) {
    if (field.stored === false || !state.touched(field)) continue;
    const before = state.stored && getOwn(state.stored, field.key);
    state.place(field, castValue(field, state.read(field), state.was(field), identities));
    const after = toStored(field, state.read(field), before, storing);
    if (!isSame(before, after)) edits.push({ field, before, after });
  }
  return edits;
}

export function changesOf(state: State): Record<string, [unknown, unknown]> {
  const pairs = editsOf(state).map(
    ({ field }) => [field.name, [wasOf(state, field.name), visible(state, field)]] as const,
  );
  return Object.fromEntries(pairs.filter(([, [old, now]]) => !state.access || !isSame(old, now))) as Document;
}

export function isChanged(state: State, path: unknown): boolean {
  if (path === undefined) return editsOf(state).length > 0;
  const [field, rest] = fieldAt(state, path);
  const value = state.read(field);
  if (rest === "")
    return field.stored === false ? value !== undefined : editsOf(state).some((edit) => edit.field === field);
  const [old, now] = [state.was(field), castValue(field, copyValue(value, undefined, field.name))];
  return !state.access?.conceals(`${field.key}.${rest}`) && !isSame(getPath(old, rest), getPath(now, rest));
}

export function wasOf(state: State, path: unknown): unknown {
  const [field, rest] = fieldAt(state, path);
  const seen = state.shown(field, state.was(field));
  return rest === "" ? seen : getPath(seen, rest);
}

function fieldAt({ definition }: State, path: unknown): [Field, rest: string] {
  const [name, ...rest] = String(path).split(".");
  const field = definition.fields.named(name);
  if (field) return [field, rest.join(".")];
  throw new QueryError(`${definition.name} has no field "${name}".${suggest(name, definition.fields.names)}`);
}
