import type { Document } from "mongodb";
import type { Field, FieldTable, Kind } from "../fields/field";
import { castTo, isNumeric } from "../fields/scalars";

const BSON_TYPES: Record<Exclude<Kind, "any">, string[]> = {
  string: ["string"],
  number: ["number"],
  integer: ["number"],
  boolean: ["bool"],
  date: ["date"],
  objectId: ["objectId"],
  bigint: ["long", "int"],
  decimal: ["decimal"],
  buffer: ["binData"],
  hash: ["object"],
  nested: ["object"],
  array: ["array"],
};

/** What the server can check of a model. Keys that are not declared are allowed, as they survive a save. */
export function jsonSchemaOf(table: FieldTable): Document {
  const stored = table.list.filter((field) => field.stored !== false && !(field.automatic && field.key === "_id"));
  const required = stored.filter(isRequired).map(({ key }) => key);
  const properties = Object.fromEntries(stored.map((field) => [field.key, schemaOf(field)]));
  return { bsonType: "object", ...(required.length > 0 && { required }), properties };
}

function isRequired({ required, implied, fields, stored }: Field): boolean {
  return stored !== false && (!!required || (!!implied && !!fields?.list.some(isRequired)));
}

function schemaOf(field: Field): Document {
  const { kind, item, fields, match, min, max } = field;
  const nullable = !isRequired(field);
  const schema: Document = fields ? jsonSchemaOf(fields) : {};
  if (kind !== "any") schema.bsonType = [...BSON_TYPES[kind], ...(nullable ? ["null"] : [])];
  else if (!nullable) schema.not = { bsonType: "null" };
  if (kind === "string" && field.required) schema.minLength = 1;
  if (kind === "integer") schema.multipleOf = 1;
  if (item) schema.items = schemaOf(item);
  if (field.enum)
    schema.enum = [...new Set([...field.enum.map((one) => castTo(kind, one) ?? null), ...(nullable ? [null] : [])])];
  // The server's patterns are PCRE, which reads these escapes and `[^]` in another way.
  if (match && !/\\[upP]|\[\^?\]/.test(match.source) && !match.flags.includes("v"))
    schema.pattern = flagsOf(match) + match.source;
  const bounds = isNumeric(kind)
    ? ["minimum", "maximum"]
    : kind === "string"
      ? ["minLength", "maxLength"]
      : kind === "array"
        ? ["minItems", "maxItems"]
        : [];
  for (const [place, keyword] of bounds.entries())
    if ([min, max][place] !== undefined) schema[keyword] = [min, max][place];
  return schema;
}

function flagsOf({ flags }: RegExp): string {
  const known = flags.replace(/[^ims]/g, "");
  return known === "" ? "" : `(?${known})`;
}
