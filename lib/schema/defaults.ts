import type { Document } from "mongodb";
import { coverage, type Projection } from "../query/projection";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import type { Identities } from "../values/identities";
import { getOwn, hasParts, isContainer } from "../values/objects";
import { type Edit, type Field, type FieldTable, hasInnerDefaults, isEmbedded } from "./field";
import { rowField } from "./types/object";
import { castValue, setPart } from "./values";

function defaultOf(field: Field, self?: object): unknown {
  if (typeof field.default !== "function") return copyValue(field.default, undefined, field.name);
  const value: unknown = field.default.call(self);
  // A number from outside could be in any unit, but one from `Date.now` or the like is in milliseconds.
  return field.kind === "date" && typeof value === "number" ? new Date(value) : copyValue(value, undefined, field.name);
}

/** Fills in what a new row lacks, at every depth, and casts it. `self` is the `this` of a default that is a function. */
export function completeRow(table: FieldTable, live: Document, self: object = live): Document {
  const row = rowField(table);
  return castValue(row, withDefaults(row, live, self)) as Document;
}

/** An embedded instance is made first, since its setters come before its defaults, and it is their `this`. */
export function withDefaults(field: Field, given: unknown, outer?: object): unknown {
  const plain = given === undefined && field.default !== undefined ? defaultOf(field, outer) : given;
  const isInstance = isEmbedded(field) && hasParts(plain);
  const value = isInstance ? field.present?.(plain, outer) : plain;
  const self = isInstance ? (value as object) : outer;
  const holder = value === undefined && field.implied && field.fields ? {} : value;
  if (!hasParts(holder)) return value;
  for (const part of field.parts(holder))
    if (part.field.name !== "" || part.value !== undefined)
      setPart(holder, part, withDefaults(part.field, part.value, self));
  return value !== undefined || Object.keys(holder).length > 0 ? holder : undefined;
}

export interface Filling {
  readonly identities: Identities;
  readonly self: object;
  /** What was loaded. An object that is put where not all was is merged into the stored one, whose values must stay. */
  readonly projection: Projection | undefined;
}

/** Gives their defaults to the objects in a value that `before` does not have. Each function that it gives takes one back. */
export function defaultsForNew({ field, value, before }: Edit, path: string, outer: Filling): (() => void)[] {
  if (!hasParts(value) || !hasInnerDefaults(field)) return [];
  const filling = isEmbedded(field) ? { ...outer, self: value } : outer;
  const { identities, self, projection } = filling;
  // An embedded instance is a whole of its own, so one that takes another's place is new too.
  const isAnother = !isContainer(before) || (!!field.present && !identities.same(value, before));
  const isNew = !!field.fields && isAnother && (!projection || coverage(projection, path) === "all");
  return field.parts(value, before, identities).flatMap((part) => {
    if (part.value !== undefined) {
      if (isSame(part.value, part.before)) return [];
      if (!field.item) return defaultsForNew(part, `${path}.${field.entry ? part.at : part.field.key}`, filling);
      if (identities.same(part.value, part.before)) return defaultsForNew(part, path, filling);
      return defaultsForNew({ ...part, before: undefined }, path, { ...filling, projection: undefined });
    }
    const filled =
      isNew && part.at !== undefined ? castValue(part.field, withDefaults(part.field, undefined, self)) : undefined;
    setPart(value, part, filled);
    const undo = (): void => void (getOwn(value, part.field.name) === filled && delete value[part.field.name]);
    return filled === undefined ? [] : [undo];
  });
}
