import type { Document } from "mongodb";
import { distinctValues, keyOf } from "../values/equality";
import { isObjectId, isOperators, isPattern, isPlainObject, pickKeys } from "../values/objects";
import type { Field } from "./field";
import { normalized, toStored } from "./values";

/** The ids in a key, as the field at the other end stores them. What it could never hold matches nothing. */
export function idsFor(field: Field | undefined, key: unknown): unknown[] {
  const target = field?.item ?? field;
  return [key].flat().flatMap((id: unknown) => {
    if (id === undefined || id === null || isPattern(id) || isOperators(id)) return [];
    if (target === undefined) return [id];
    const cast = target.kind === "string" && isObjectId(id) ? id.toHexString() : target.cast(id);
    return cast === undefined ? [] : [toStored(target, normalized(target, cast))];
  });
}

/** The ids of the rows whose `hasMany` finds a row with this stored key. A value of the wrong type is found by none. */
export function holderIds(idField: Field, key: Field, stored: unknown): unknown[] {
  const leadsBack = (value: unknown, id: unknown): boolean =>
    idsFor(key, id).some((one) => keyOf(one) === keyOf(value));
  return distinctValues(
    [stored].flat().flatMap((value) => idsFor(idField, value).filter((id) => leadsBack(value, id))),
  );
}

/** The same, for a filter: a compound id may be stored with its keys in the order that they have here. */
export function idsToFind(field: Field | undefined, key: unknown): unknown[] {
  const target = field?.item ?? field;
  const ids = idsFor(field, key);
  if (!target?.fields) return ids;
  const asGiven = (id: Document): string[] => Object.keys(id).map((name) => target.fields?.named(name)?.key ?? name);
  const others = [key]
    .flat()
    .filter(isPlainObject)
    .flatMap((id) => idsFor(target, id).map((stored) => pickKeys(stored as Document, asGiven(id))));
  return distinctValues([...ids, ...others]);
}
