// To Mongoose, an object that is assigned over a stored one is new: it gets its defaults, and a sub-document gets an `_id`.

import { coverage } from "../../query/projection";
import { type Filling, withDefaults } from "../../schema/defaults";
import { type Field, hasInnerDefaults, isEmbedded } from "../../schema/field";
import { castValue, setChild } from "../../schema/values";
import { getOwn, hasChildren } from "../../values/objects";

/** The live objects that were loaded or saved. What one of them lacks was not stored, or has been unset on purpose. */
const settled = new WeakSet<object>();

export function noteLoaded(field: Field, live: unknown): void {
  if (!hasChildren(live) || !hasInnerDefaults(field)) return;
  settled.add(live);
  for (const child of field.children(live)) noteLoaded(child.field, child.value);
}

/** Returns functions that undo this. An array's items and embedded instances are known by their identities instead. */
export function defaultsForAssigned(
  field: Field,
  live: unknown,
  path: string,
  outer: Omit<Filling, "identities">,
): (() => void)[] {
  if (!hasChildren(live) || !hasInnerDefaults(field) || field.copy) return [];
  const filling = isEmbedded(field) ? { ...outer, self: live } : outer;
  const isAssigned = !settled.has(live);
  settled.add(live);
  const undos = field.children(live).flatMap((child) => {
    const inner = field.item ? path : `${path}.${field.entry ? child.at : child.field.key}`;
    if (field.item && hasChildren(child.value)) settled.add(child.value);
    if (child.value !== undefined) return defaultsForAssigned(child.field, child.value, inner, filling);
    const isLoaded = !filling.projection || coverage(filling.projection, inner) === "all";
    if (!isAssigned || !field.fields || isEmbedded(field) || !isLoaded || child.at === undefined) return [];
    const filled = castValue(child.field, withDefaults(child.field, undefined, filling.self));
    setChild(live, child, filled);
    noteLoaded(child.field, filled);
    return [() => void (getOwn(live, child.field.name) === filled && delete live[child.field.name])];
  });
  return isAssigned ? [...undos, () => void settled.delete(live)] : undos;
}
