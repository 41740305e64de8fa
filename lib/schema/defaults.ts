import type { Document } from "mongodb";
import { copyValue } from "../values/copy";
import { isContainer } from "../values/objects";
import type { Field, FieldTable } from "./field";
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

export function withDefaults(field: Field, given: unknown, self?: object): unknown {
  const value = given === undefined && field.default !== undefined ? defaultOf(field, self) : given;
  const holder = value === undefined && field.implied && field.fields ? {} : value;
  if (!isContainer(holder)) return value;
  for (const part of field.parts(holder))
    if (part.field.name !== "" || part.value !== undefined)
      setPart(holder, part, withDefaults(part.field, part.value, self));
  return value !== undefined || Object.keys(holder).length > 0 ? holder : undefined;
}
