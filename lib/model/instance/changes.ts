import type { Document } from "mongodb";
import { suggest } from "../../config/nearest";
import { QueryError } from "../../errors";
import { isSame } from "../../values/equality";
import { getOwn } from "../../values/objects";
import { getPath } from "../../values/paths";
import { viewOf } from "../access/view";
import { castValue } from "../fields/check";
import type { Field } from "../fields/field";
import { copyGiven, toLive, toStored } from "../fields/values";
import { visible } from "./accessors";
import type { State } from "./state";

/** One field that differs from the stored row, in stored form. */
export interface Edit {
  readonly field: Field;
  readonly before: unknown;
  readonly after: unknown;
}

/** Also casts what was edited in place, or written to `_`. */
export function editsOf(state: State): Edit[] {
  const edits: Edit[] = [];
  if (state.values === undefined) return edits;
  const unreadable = state.access?.hides;
  for (const field of state.definition.fields.list) {
    if (field.stored === false || !state.touched(field)) continue;
    const before = state.stored && getOwn(state.stored, field.key);
    const value = state.read(field);
    // What is stored in another type than the declared one is left so until it is changed.
    if (before !== undefined && isSame(value, toLive(field, before)) && !field.item?.fields) continue;
    if (before !== undefined && field.item?.fields && isSame(before, toStored(field, value, before, unreadable)))
      continue;
    state.place(field, castValue(field, value));
    const after = toStored(field, state.read(field), before, unreadable);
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
  const [old, now] = [state.was(field), castValue(field, copyGiven(value, field.name))];
  return !state.access?.conceals(`${field.key}.${rest}`) && !isSame(getPath(old, rest), getPath(now, rest));
}

export function wasOf(state: State, path: unknown): unknown {
  const [field, rest] = fieldAt(state, path);
  const { access } = state;
  const old = access?.hides(field) ? undefined : state.was(field);
  const seen = access ? viewOf(access, field, old) : old;
  return rest === "" ? seen : getPath(seen, rest);
}

function fieldAt({ definition }: State, path: unknown): [Field, rest: string] {
  const [name, ...rest] = String(path).split(".");
  const field = definition.fields.named(name);
  if (field) return [field, rest.join(".")];
  throw new QueryError(`${definition.name} has no field "${name}".${suggest(name, definition.fields.names)}`);
}
