// Which values at one end of a relation join those at the other. Every direction asks here, so that they all agree:
// two values join if they are spellings of one id, and either field casts the other's value to its own.
import type { Document } from "mongodb";
import { isSame } from "../values/equality";
import { distinctKeys, joinKey } from "../values/join-key";
import { bsonType, isObjectId, isOperators, isPattern, isPlainObject, pickKeys } from "../values/objects";
import { spellingsOf } from "../values/spellings";
import { asStored, type Field } from "./field";
import { NORMALIZING } from "./normalizer";
import { ANYTHING } from "./types/any";
import { normalized, toLive, toStored } from "./values";

/** The ids that were given for a field, as it stores them. What it could never hold matches nothing. */
export function idsFor(field: Field, given: unknown): unknown[] {
  const one = singleOf(field);
  return keysIn(given).flatMap((id) => {
    const cast = castTo(one, id);
    return cast === undefined ? [] : [toStored(one, normalized(one, cast))];
  });
}

/** The keys in a field's live value, as they are stored. */
export function storedKeys(field: Field, live: unknown): unknown[] {
  const one = singleOf(field);
  return keysIn(live).map((key) => (one.cast(key) === undefined ? key : toStored(one, key)));
}

/** The stored values of `to` that the stored keys of `from` lead to. For each key, the one to write comes first. */
export function keysAcross(from: Field, to: Field, stored: unknown): unknown[] {
  const [near, far] = endsOf(from, to);
  const given = keysIn(stored);
  // Each load of a relation comes here, mostly with one key, and `flatMap` is slow.
  const keys =
    given.length === 1 ? counterparts(near, far, given[0]) : given.flatMap((key) => counterparts(near, far, key));
  return distinctKeys(far.normalizer ? keysIn(keys.map((key) => normalizedAs(far, key))) : keys);
}

/** Like `keysAcross`, but only the keys that also lead back. A normalizer, or a stored value of the wrong type, leads only one way. */
export function mutualKeys(from: Field, to: Field, stored: unknown): unknown[] {
  return distinctKeys(
    keysIn(stored).flatMap((key) => keysAcross(from, to, [key]).filter((other) => leadsTo(to, from, other, key))),
  );
}

/** Every value of any type that `from` may have stored to lead to these keys of `to`, or `undefined` if there are countless. */
export function keysLeadingTo(from: Field, to: Field, stored: readonly unknown[]): unknown[] | undefined {
  const [near, far] = endsOf(from, to);
  if (far.normalizer && NORMALIZING.some((option) => near[option] !== far[option])) return undefined;
  // The common case, and the one to keep quick.
  const isPlain = near.kind === "objectId" && far.kind === "objectId" && !far.normalizer;
  return keysIn(stored).flatMap((key) => {
    if (isPlain) return isObjectId(key) ? spellingsOf(key) : [];
    const candidates = distinctKeys([...counterparts(far, near, key), ...spellingsOf(key)]);
    return candidates.filter((candidate) => leadsTo(near, far, candidate, key));
  });
}

/** False where no value of the one field could ever join a value of the other. */
export function canJoin(one: Field, other: Field): boolean {
  return canHold(...endsOf(one, other));
}

/** A model that does not declare its `_id` may still load rows whose ids are numbers or dates, as a key of that type shows. */
function endsOf(from: Field, to: Field): [Field, Field] {
  // A user's type joins as the type that it is stored as.
  const [near, far] = [asStored(singleOf(from)), asStored(singleOf(to))];
  const isLoose = (id: Field, key: Field): boolean =>
    !!id.automatic && id.key === "_id" && !canHold(id, key) && !key.item && familyOf(key) !== "object";
  return [isLoose(near, far) ? ANYTHING : near, isLoose(far, near) ? ANYTHING : far];
}

function canHold(left: Field, right: Field): boolean {
  if (left.item || right.item) return false;
  return areAlike(left, right) || isTextOf(left, right) || isTextOf(right, left);
}

function isTextOf(text: Field, field: Field): boolean {
  return text.kind === "string" && !["buffer", "point"].includes(field.kind) && familyOf(field) !== "object";
}

/** The parts of a compound id are compared as they are, so one cannot be the text of another. */
function areAlike(one: Field, other: Field): boolean {
  if (one.kind === "any" || other.kind === "any") return true;
  if (!one.fields || !other.fields) return familyOf(one) === familyOf(other);
  return one.fields.list.some((part) => {
    const twin = other.fields?.named(part.name);
    return twin !== undefined && areAlike(part, twin);
  });
}

function familyOf({ kind, numeric, fields, entry }: Field): string {
  if (fields || entry || kind === "hash") return "object";
  return numeric ? "number" : kind === "uuid" ? "buffer" : kind;
}

function singleOf(field: Field): Field {
  return field.item ?? field;
}

function keysIn(value: unknown): unknown[] {
  const keys: unknown[] = Array.isArray(value) ? value : [value];
  return keys.filter((key) => key !== undefined && key !== null && !isPattern(key) && !isOperators(key));
}

function leadsTo(from: Field, to: Field, key: unknown, wanted: unknown): boolean {
  return keysAcross(from, to, [key]).some((found) => isSameId(found, wanted));
}

function counterparts(from: Field, to: Field, key: unknown): unknown[] {
  if (isPlainObject(key)) return compoundCounterparts(from, to, key);
  if (from.kind === to.kind && to.cast(key) === key) return [toStored(to, key)];
  const spellings = spellingsOf(key);
  const cast = converted(from, to, key);
  const castingBack = spellings.flatMap((spelling) => {
    const held = converted(ANYTHING, to, spelling);
    const joins = isSameId(held, spelling) && (isSameId(held, key) || isSameId(converted(to, from, held), key));
    return joins ? [held] : [];
  });
  return spellings.some((spelling) => isSameId(cast, spelling)) ? [cast, ...castingBack] : castingBack;
}

/** Where either end declares the parts, their order does not count. */
function compoundCounterparts(from: Field, to: Field, key: Document): unknown[] {
  const cast = converted(from, to, key);
  if (!isPlainObject(cast) || !isSame(converted(to, from, cast), key)) return [];
  if (!from.fields && !to.fields) return [cast];
  const given = Object.keys(toLive(from, key) as Document).map((name) => to.fields?.named(name)?.key ?? name);
  return [cast, pickKeys(cast, given), ...spellingsOf(cast)];
}

function converted(from: Field, to: Field, stored: unknown): unknown {
  return toStored(to, castTo(to, toLive(from, stored)));
}

function castTo(field: Field, live: unknown): unknown {
  if (field.kind === "string" && isObjectId(live)) return live.toHexString();
  // A row that was read for a write has its numbers in their exact types.
  return field.cast(field.numeric && bsonType(live) === "Double" ? Number(live) : live);
}

function normalizedAs(field: Field, stored: unknown): unknown {
  return toStored(field, normalized(field, toLive(field, stored)));
}

function isSameId(left: unknown, right: unknown): boolean {
  return left !== undefined && (left === right || joinKey(left) === joinKey(right));
}
