import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import type { Identities } from "../values/identities";
import { bsonType, describe, hasChildren, isMap, isPattern, put, unmapped } from "../values/objects";
import { Unwritable } from "../values/unwritable";
import { refuseIncomparable } from "./custom/comparing";
import { asking, type Field, isEmbedded, type Loading, type Child, type Storing } from "./field";
import { normalizes } from "./normalizer";

/** The method by which a model's instance converts itself, to its id or its values, when it is assigned to a field. */
export const AS_VALUE = Symbol("as a value");

/** True on an embedded instance that nothing holds yet. */
export const IS_UNHELD = Symbol("is unheld");

const NOTHING = Object.freeze({});
export const LENIENT: Loading = Object.freeze({ lenient: true });

export function toLive(field: Field, stored: unknown, loading: Loading = NOTHING): unknown {
  if (stored === undefined || stored === null) return stored;
  const live = field.load(stored, loading);
  if (loading.holder === undefined || field.present === undefined) return live;
  const value = field.present(live, loading.holder);
  return value === live || !loading.identities ? value : loading.identities.link(value, live);
}

export function toStored(field: Field, live: unknown, before?: unknown, storing: Storing = NOTHING): unknown {
  if (live === undefined && before instanceof Unwritable && before.type === "undefined") return before;
  if (live === undefined || live === null) return live;
  const isLeaf = !hasChildren(live) || field.custom !== undefined;
  const isUnedited = before !== undefined && before !== null && isLeaf && field.equal(live, before);
  return isUnedited ? before : field.store(live, before, storing);
}

/**
 * Casts a live value and its children, in place. A value that cannot be cast is left for `checkValue` to report. A value
 * that equals `before` is left too, so a value that is stored in another type keeps that type until it is edited.
 */
export function castValue(field: Field, given: unknown, before?: unknown, identities?: Identities): unknown {
  if (given === undefined || given === null || (before !== undefined && isSame(given, before))) return given;
  if (typeof given !== "object") return castItself(field, given);
  const value = isStandIn(given) ? given[AS_VALUE](field) : given;
  for (const child of field.children(value, before, identities))
    setChild(value, child, castValue(child.field, child.value, child.before, identities));
  const cast = castItself(field, value);
  return cast === value || !identities ? cast : identities.link(cast, value);
}

function castItself(field: Field, value: unknown): unknown {
  const cast = field.cast(value);
  if (cast === undefined) return value;
  return field.normalizer ? field.normalizer(cast) : cast;
}

/** Normalizes a filter's value as a written value is normalized, so that the two are equal. */
export function normalized(field: Field, given: unknown): unknown {
  if (!normalizes(field) || isPattern(given)) return given;
  return field.item && !Array.isArray(given) ? normalized(field.item, given) : castValue(field, copyValue(given));
}

export const isPresented = asking(({ present }) => present !== undefined);

/** Turns the plain data in a live value into the Maps and embedded instances that its field declares, in place. */
export function presented(field: Field, live: unknown, holder?: object, identities?: Identities): unknown {
  if (typeof live !== "object" || live === null || !isPresented(field)) return live;
  const value = field.present ? field.present(live, holder) : live;
  const inner = isEmbedded(field) ? (value as object) : holder;
  for (const child of field.children(value))
    setChild(value, child, presented(child.field, child.value, inner, identities));
  return value === live || !identities ? value : identities.link(value, live);
}

/** Turns the Maps in a copy of a live value back into plain objects, in place. */
export function asPlainData(field: Field, live: unknown): unknown {
  if (!isPresented(field)) return live;
  const value = field.entry ? unmapped(live) : live;
  for (const child of field.children(value)) setChild(value, child, asPlainData(child.field, child.value));
  return value;
}

export function setChild(live: unknown, { at, value }: Child, to: unknown): void {
  if (at === undefined || to === value) return;
  if (!isMap(live)) put(live as Document, String(at), to);
  else if (to === undefined) live.delete(at);
  else live.set(at, to);
}

/** The BSON types that compare with a value of any type. */
const UNIVERSAL = ["MinKey", "MaxKey"];

/** Converts a filter's value to the stored form, or throws a `QueryError`. */
export function castOperand(field: Field, given: unknown, path: string): unknown {
  if (field.custom && given !== null) refuseIncomparable(field, path, "a filter");
  if (given === undefined || given === null || isPattern(given) || UNIVERSAL.includes(bsonType(given) ?? ""))
    return given;
  const value = isStandIn(given) ? castValue(field.item ?? field, given) : given;
  const cast = field.operand(value, path);
  if (cast !== undefined) return cast;
  throw new QueryError(`"${path}" is compared with ${describe(value)}, but it must be ${field.expected}.`);
}

export function isStandIn(value: unknown): value is { [AS_VALUE](to: Field): unknown } {
  return typeof value === "object" && value !== null && AS_VALUE in value;
}

/** Takes the hidden fields out of a copy of a live value. */
export function withoutHidden(field: Field, live: unknown): unknown {
  if (field.hidden || field.stored === false) return undefined;
  for (const child of field.children(live)) setChild(live, child, withoutHidden(child.field, child.value));
  return live;
}
