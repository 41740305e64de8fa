import uniqBy from "lodash/uniqBy";
import type { Document } from "mongodb";
import type { Field } from "../../schema/field";
import { toStored } from "../../schema/values";
import { keyOf } from "../../values/equality";
import { isObjectId, isOperators, isPattern, isPlainObject } from "../../values/objects";
import { getPath } from "../../values/paths";
import { visible } from "../instance/accessors";
import { isInstance, stateOf } from "../instance/state";

/** The value of a key in an instance or a plain row. A path through an array gives a list. */
export function keyIn(row: object, path: string): unknown {
  const [name, ...rest] = path.split(".");
  const field = isInstance(row) ? stateOf(row).definition.fields.named(name) : undefined;
  return rest.reduce(descend, field ? visible(stateOf(row), field) : getPath(row, name));
}

function descend(value: unknown, key: string): unknown {
  if (Array.isArray(value)) return value.flatMap((item) => descend(item, key));
  return isPlainObject(value) ? getPath(value, key) : undefined;
}

/** The ids in a key, as the field at the other end stores them. What it could never hold matches nothing. */
export function idsFor(field: Field | undefined, key: unknown): unknown[] {
  const target = field?.item ?? field;
  return [key].flat().flatMap((id: unknown) => {
    if (id === undefined || id === null || isPattern(id) || isOperators(id)) return [];
    if (target === undefined) return [id];
    const cast = target.kind === "string" && isObjectId(id) ? id.toHexString() : target.cast(id);
    return cast === undefined ? [] : [toStored(target, cast)];
  });
}

export function distinctIds(ids: readonly unknown[]): unknown[] {
  return uniqBy(ids, keyOf);
}

/** The ids of the rows whose `hasMany` finds a row with this stored key. A value of the wrong type is found by none. */
export function holderIds(idField: Field, key: Field, stored: unknown): unknown[] {
  const leadsBack = (value: unknown, id: unknown): boolean =>
    idsFor(key, id).some((one) => keyOf(one) === keyOf(value));
  return distinctIds([stored].flat().flatMap((value) => idsFor(idField, value).filter((id) => leadsBack(value, id))));
}

export function among(key: string, ids: readonly unknown[]): Document {
  return { [key]: ids.length === 1 && !isPlainObject(ids[0]) ? ids[0] : { $in: ids } };
}
