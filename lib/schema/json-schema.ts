import uniqBy from "lodash/uniqBy";
import type { Document } from "mongodb";
import { contentKey } from "../values/equality";
import { bsonType } from "../values/objects";
import { holdsIncomparable } from "./custom/comparing";
import type { Field, FieldTable } from "./field";
import { serverPattern } from "./server-pattern";
import { toStored } from "./values";

/** What the server can check of a model. Keys that are not declared are allowed, as they survive a save. */
export function objectSchema(table: FieldTable): Document {
  const stored = table.list.filter((field) => field.stored !== false && !(field.automatic && field.key === "_id"));
  const required = stored.filter(isRequired).map(({ key }) => key);
  const properties = Object.fromEntries(stored.map((field) => [field.key, valueSchema(field)]));
  return { bsonType: "object", ...(required.length > 0 && { required }), properties };
}

function isRequired({ required, implied, fields, stored }: Field): boolean {
  return stored !== false && (!!required || (!!implied && !!fields?.list.some(isRequired)));
}

export function valueSchema(field: Field): Document {
  const { match } = field;
  const nulls = isRequired(field) ? [] : [null];
  // `$jsonSchema` has no `$ref`, so the server checks no deeper than `() => Class`.
  const schema: Document = field.recursion ? { bsonType: ["object"] } : field.jsonSchema();
  if (schema.bsonType) schema.bsonType = [...schema.bsonType, ...nulls.map(String)];
  else if (nulls.length === 0) schema.not = { bsonType: "null" };
  if (field.enum && !holdsIncomparable(field))
    schema.enum = uniqBy([...field.enum.map((one) => storedForm(field, one)), ...nulls], enumKey);
  const pattern = match && serverPattern(match);
  if (pattern !== undefined) schema.pattern = pattern;
  return schema;
}

function storedForm(field: Field, allowed: unknown): unknown {
  return allowed === null ? null : (toStored(field, field.cast(allowed)) ?? null);
}

/** The server refuses an `enum` with two values that are equal to it, such as the decimals 1.0 and 1.00. */
function enumKey(value: unknown): string {
  if (bsonType(value) !== "Decimal128") return contentKey(value);
  const digits = String(value)
    .replace(/E.*|\D/g, "")
    .replace(/^0+|0+$/g, "");
  return `${Number(String(value))} ${digits}`;
}
