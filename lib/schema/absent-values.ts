// Mongoose leaves a new object out of its row if it is empty, and shows a default where a stored row has no value. Under
// `mongoose: true` a model does the same, but stores such a default only once it is edited: a rival may have set the field.

import type { Document } from "mongodb";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import { type Identities, MISSING_ARRAY } from "../values/identities";
import { childOf, hasChildren, isPlainObject, itemsOf, put } from "../values/objects";
import { joined } from "../values/paths";
import type { Field } from "./field";
import { earlierItems } from "./items";
import { ANYTHING } from "./types/any";
import { castValue, setChild, toStored } from "./values";

export interface Showing {
  readonly identities: Identities;
  /** Whether any of a stored path was loaded. */
  isLoaded(path: string): boolean;
}

/** Fills a loaded value's gaps, in place. A default that is a function could differ at each load, and so is left out. */
export function withShownDefaults(field: Field, live: unknown, path: string, showing: Showing): unknown {
  if (live === null || field.stored === false || field.copy) return live;
  if (live === undefined && !showing.isLoaded(path)) return live;
  if (live === undefined && field.default !== undefined && typeof field.default !== "function") {
    const value = castValue(field, copyValue(field.default));
    if (Array.isArray(value) && value.length === 0) showing.identities.link(value, MISSING_ARRAY);
    return withShownDefaults(field, value, path, showing);
  }
  const holder = live ?? (field.implied && field.fields ? {} : undefined);
  if (!hasChildren(holder)) return live;
  for (const child of field.children(holder)) {
    const { name, key } = child.field;
    if (name === "" && child.value === undefined) continue;
    const inner = field.item ? path : joined(path, field.entry ? String(child.at) : key);
    setChild(holder, child, withShownDefaults(child.field, child.value, inner, showing));
  }
  return live ?? (Object.keys(holder).length > 0 ? holder : undefined);
}

export interface Sparing extends Showing {
  readonly minimize: boolean;
}

/** A value that is about to be stored, at its stored path without positions. */
interface Storable {
  readonly field: Field;
  readonly path: string;
  readonly stored: unknown;
  readonly before: unknown;
}

/**
 * Takes out of a value that is about to be stored, in place, what Mongoose would not store and what was only shown.
 * `isOld` says whether the object around the value is stored already.
 */
export function withoutAbsent(value: Storable, isOld: boolean, sparing: Sparing): unknown {
  const { field, path, stored, before } = value;
  if (stored === before || stored === undefined || field.copy) return stored;
  if (isOld && before === undefined && isOnlyShown(value, sparing)) return undefined;
  if (Array.isArray(stored)) {
    const earlier = earlierItems(stored, itemsOf(before), sparing.identities);
    for (const [place, item] of stored.entries())
      spareChildren({ field: field.item ?? ANYTHING, path, stored: item, before: earlier[place] }, false, sparing);
    return stored;
  }
  if (!isPlainObject(stored)) return stored;
  spareChildren(value, isOld && !!field.implied && before === undefined, sparing);
  const isNewAndEmpty = !isPlainObject(before) && Object.keys(stored).length === 0;
  return isNewAndEmpty && sparing.minimize && !field.entry ? undefined : stored;
}

function spareChildren(value: Storable, isImplied: boolean, sparing: Sparing): void {
  const { field, path, stored, before } = value;
  if (Array.isArray(stored)) return void withoutAbsent(value, false, sparing);
  if (stored === before || !isPlainObject(stored)) return;
  const isOld = isImplied || isPlainObject(before);
  for (const key of Object.keys(stored)) {
    const child = { path: joined(path, key), stored: stored[key], before: childOf(before, key) };
    if (field.entry) spareChildren({ ...child, field: field.entry }, false, sparing);
    else put(stored, key, withoutAbsent({ ...child, field: childField(field, stored, key) }, isOld, sparing));
  }
}

function childField({ fields }: Field, stored: Document, key: string): Field {
  return fields?.ofVariant(stored, "key").storedAs(key) ?? ANYTHING;
}

/** A field that was not loaded shows no default, so a value there was assigned, even if it equals the default. */
function isOnlyShown({ field, path, stored }: Storable, showing: Showing): boolean {
  const shown = withShownDefaults(field, undefined, path, showing);
  return shown !== undefined && isSame(stored, toStored(field, shown));
}
