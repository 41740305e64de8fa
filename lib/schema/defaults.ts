import type { Document } from "mongodb";
import { coverage, type Projection } from "../query/projection";
import { copyValue } from "../values/copy";
import { isSame } from "../values/equality";
import type { Identities } from "../values/identities";
import { getOwn, hasChildren, isContainer } from "../values/objects";
import { type Edit, type Field, type FieldTable, hasInnerDefaults, isEmbedded } from "./field";
import { rowField } from "./types/object";
import { castValue, setChild } from "./values";

function defaultOf(field: Field, self?: object): unknown {
  if (typeof field.default !== "function") return copyValue(field.default, undefined, field.name);
  const value: unknown = field.default.call(self);
  // A number from a request could be in any unit, but a default such as `Date.now` returns milliseconds.
  return field.kind === "date" && !field.custom && typeof value === "number"
    ? new Date(value)
    : copyValue(value, undefined, field.name);
}

/** Fills in what a new row lacks, at every depth, and casts it. `self` is the `this` of a default that is a function. */
export function completeRow(table: FieldTable, live: Document, self: object = live): Document {
  const row = rowField(table);
  return castValue(row, withDefaults(row, live, self)) as Document;
}

/** An embedded instance is made first, since its setters come before its defaults, and it is their `this`. */
export function withDefaults(field: Field, given: unknown, outer?: object): unknown {
  const plain = given === undefined && field.default !== undefined ? defaultOf(field, outer) : given;
  const isInstance = isEmbedded(field) && hasChildren(plain);
  const value = isInstance ? field.present?.(plain, outer) : plain;
  const self = isInstance ? (value as object) : outer;
  const holder = value === undefined && field.implied && field.fields ? {} : value;
  if (!hasChildren(holder)) return value;
  for (const child of field.children(holder))
    if (child.field.name !== "" || child.value !== undefined)
      setChild(holder, child, withDefaults(child.field, child.value, self));
  return value !== undefined || Object.keys(holder).length > 0 ? holder : undefined;
}

export interface Filling {
  readonly identities: Identities;
  readonly self: object;
  /** What was loaded. An object that is put where not all was is merged into the stored one, whose values must stay. */
  readonly projection: Projection | undefined;
}

/** Fills in the defaults of the objects that are new since `before`. Returns a function to undo each default. */
export function defaultsForNew({ field, value, before }: Edit, path: string, outer: Filling): (() => void)[] {
  if (!hasChildren(value) || !hasInnerDefaults(field)) return [];
  const filling = isEmbedded(field) ? { ...outer, self: value } : outer;
  const { identities, self, projection } = filling;
  // An embedded instance is a whole of its own, so one that takes another's place is new too.
  const isAnother = !isContainer(before) || (!!field.present && !identities.same(value, before));
  const isNew = !!field.fields && isAnother && (!projection || coverage(projection, path) === "all");
  return field.children(value, before, identities).flatMap((child) => {
    if (child.value !== undefined) {
      if (isSame(child.value, child.before)) return [];
      if (!field.item) return defaultsForNew(child, `${path}.${field.entry ? child.at : child.field.key}`, filling);
      if (identities.same(child.value, child.before)) return defaultsForNew(child, path, filling);
      return defaultsForNew({ ...child, before: undefined }, path, { ...filling, projection: undefined });
    }
    const filled =
      isNew && child.at !== undefined ? castValue(child.field, withDefaults(child.field, undefined, self)) : undefined;
    setChild(value, child, filled);
    const undo = (): void => void (getOwn(value, child.field.name) === filled && delete value[child.field.name]);
    return filled === undefined ? [] : [undo];
  });
}
