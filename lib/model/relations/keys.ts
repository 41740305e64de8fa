import type { Document } from "mongodb";
import type { Join, RelatedQuery } from "../../operation/related";
import { Definition } from "../../record/definition/definition";
import { joinBetween } from "../../record/related/join";
import { isInstance, recordOf } from "../../record/tracking/instance";
import type { Field } from "../../schema/field";
import { keysAcross, storedKeys } from "../../schema/keys";
import { type Resolved, resolvePath } from "../../schema/paths";
import { ANYTHING } from "../../schema/types/any";
import { isObjectId, isPlainObject } from "../../values/objects";
import { getPath, headOf, valuesAt } from "../../values/paths";
import { visible } from "../accessors";
import type { Link } from "../query";
import { classOf } from "./owners";

/** The value of a key in an instance or a plain row. A path through an array yields a list. */
export function keyIn(row: object, path: string): unknown {
  const name = headOf(path);
  const record = isInstance(row) ? recordOf(row) : undefined;
  const field = record?.definition.fields.named(name);
  const value = record && field ? visible(record, field) : getPath(row, name);
  return name === path ? value : valuesAt({ [name]: value }, path);
}

export function among(key: string, ids: readonly unknown[]): Document {
  return { [key]: ids.length === 1 && !isPlainObject(ids[0]) ? ids[0] : { $in: ids } };
}

/** A class, and a declared path in it. */
export type End = readonly [Definition, path: string];

export function resolveEnd([{ rowFields }, path]: End): Resolved {
  return resolvePath(rowFields, path);
}

export function nearEnd({ owner, near }: Link): End {
  return [classOf(owner), near];
}

export function farEnd({ target, far }: Link): End {
  return [target, far];
}

export function isList(end: End): boolean {
  const { field, spreads } = resolveEnd(end);
  return spreads || field?.kind === "array";
}

export function fieldAt(end: End): Field {
  return resolveEnd(end).field ?? ANYTHING;
}

/** The stored values at one end that a live value at the other leads to. */
export function keysFrom(from: Field, to: Field, live: unknown): unknown[] {
  return isIdAtBothEnds(from, to, live) ? [live] : keysAcross(from, to, storedKeys(from, live));
}

/** The usual key, which needs no casting. */
export function isIdAtBothEnds(from: Field, to: Field, key: unknown): boolean {
  return holdsPlainIds(from) && holdsPlainIds(to) && isObjectId(key);
}

function holdsPlainIds({ kind, normalizer, custom }: Field): boolean {
  return kind === "objectId" && !normalizer && !custom;
}

/** The rows at `far` that the owner's key leads to. */
export function holding(link: Link, far: End): Document {
  const { stored, field = ANYTHING } = resolveEnd(far);
  return among(stored, keysFrom(fieldAt(nearEnd(link)), field, link.value));
}

/** Ties the rows at one end to the rows at the other end that `query` chooses. */
export function joinOf(near: End, far: End, query: RelatedQuery): Join {
  return joinBetween(resolveEnd(near), resolveEnd(far), far[0].target, query);
}

/** The key under which rows were preloaded. They are the relation's rows for as long as this key stays the same. */
export function preloadKey({ value, choice }: Pick<Link, "value" | "choice">): unknown {
  return choice ? [choice.name, value] : value;
}
