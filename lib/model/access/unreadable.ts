// An instance that was loaded under a higher role holds values that the current one cannot see. These keep the role's
// edits from losing them, and validation from telling of them. All work on live values.
import { isSame } from "../../values/equality";
import { getOwn, isPlainObject, put } from "../../values/objects";
import { joined } from "../../values/paths";
import type { Field } from "../fields/field";
import { isSameItem, pairedItems } from "../fields/values";
import { anyWithin, type Access } from "./access";

/** Puts into a new value, which must be a copy, the parts of the old one that the role could not have given. */
export function withUnreadable(access: Access, field: Field, before: unknown, after: unknown): unknown {
  if (access.hides(field)) return after === undefined ? before : after;
  if (field.copy || !anyWithin(field, access.hides)) return after;
  if (field.item && Array.isArray(before) && Array.isArray(after)) {
    for (const [earlier, item] of pairedItems(before, after))
      if (isSameItem(earlier, item)) withUnreadable(access, field.item, earlier, item);
  } else if (field.fields && isPlainObject(before) && isPlainObject(after)) {
    for (const inner of field.fields.list)
      put(after, inner.name, withUnreadable(access, inner, getOwn(before, inner.name), getOwn(after, inner.name)));
  }
  return after;
}

/** Refuses an edit that drops an object or an item with such a part in it. */
export function refuseWiping(access: Access, field: Field, before: unknown, after: unknown, path: string): void {
  if (access.hides(field) || field.copy || !anyWithin(field, access.hides)) return;
  if (field.item)
    for (const [earlier, item] of pairedItems(itemsOf(before), itemsOf(after)))
      refuseWiping(access, field.item, earlier, item, path);
  for (const inner of field.fields?.list ?? []) {
    const [old, now] = [partOf(before, inner), partOf(after, inner)];
    if (access.hides(inner) && old !== undefined && now === undefined)
      throw access.refusal(`rewrite "${path}", and so wipe "${joined(path, inner.key)}"`, inner.read);
    refuseWiping(access, inner, old, now, joined(path, inner.key));
  }
}

/** A value without the unreadable parts that are as they were stored. Those that the role gave stay. */
export function withoutUnreadable(access: Access, field: Field, before: unknown, after: unknown): unknown {
  if (access.hides(field)) return isSame(before, after) ? undefined : after;
  const { item, fields } = field;
  if (!anyWithin(field, access.hides)) return after;
  if (item && Array.isArray(after)) {
    const pairs = pairedItems(itemsOf(before), after).slice(0, after.length);
    return pairs.map(([earlier, one]) => withoutUnreadable(access, item, earlier, one));
  }
  if (!fields || !isPlainObject(after)) return after;
  const rest = { ...after };
  for (const inner of fields.list)
    put(rest, inner.name, withoutUnreadable(access, inner, partOf(before, inner), partOf(after, inner)));
  return rest;
}

function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function partOf(value: unknown, { name }: Field): unknown {
  return isPlainObject(value) ? getOwn(value, name) : undefined;
}
