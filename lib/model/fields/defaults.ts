import type { Document } from "mongodb";
import { getOwn, isPlainObject } from "../../values/objects";
import type { Field, FieldTable } from "./field";
import { copyGiven } from "./values";

/** `self` is the `this` of a default that is a function. */
function defaultOf(field: Field, self?: object): unknown {
  if (typeof field.default !== "function") return copyGiven(field.default, field.name);
  const value: unknown = field.default.call(self);
  // A number from outside could be in any unit, but one from `Date.now` or the like is in milliseconds.
  return field.kind === "date" && typeof value === "number" ? new Date(value) : copyGiven(value, field.name);
}

/** Fills in what a new live object lacks, in nested objects and in the items of arrays too. */
export function fillDefaults(table: FieldTable, live: Document, self?: object): void {
  for (const field of table.list) {
    const value = withDefaults(field, getOwn(live, field.name), self);
    if (value !== undefined) live[field.name] = value;
  }
}

export function withDefaults(field: Field, given: unknown, self?: object): unknown {
  const value = given === undefined && field.default !== undefined ? defaultOf(field, self) : given;
  const { item, fields } = field;
  if (item && Array.isArray(value)) for (const one of value) withDefaults(item, one, self);
  if (fields === undefined) return value;
  const object = value === undefined && field.implied ? {} : value;
  if (!isPlainObject(object)) return value;
  fillDefaults(fields, object, self);
  return value !== undefined || Object.keys(object).length > 0 ? object : undefined;
}
