import type { Document } from "mongodb";
import type { Field, FieldTable } from "./field";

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
  const schema = field.jsonSchema();
  if (schema.bsonType) schema.bsonType = [...schema.bsonType, ...nulls.map(String)];
  else if (nulls.length === 0) schema.not = { bsonType: "null" };
  if (field.enum) schema.enum = [...new Set([...field.enum.map((one) => field.cast(one) ?? null), ...nulls])];
  // The server's patterns are PCRE, which reads these escapes and `[^]` in another way.
  if (match && !/\\[upP]|\[\^?\]/.test(match.source) && !match.flags.includes("v"))
    schema.pattern = flagsOf(match) + match.source;
  return schema;
}

function flagsOf({ flags }: RegExp): string {
  const known = flags.replace(/[^ims]/g, "");
  return known === "" ? "" : `(?${known})`;
}
