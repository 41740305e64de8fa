// The JSON Schema of each type that has no children, in the form that JSON gives its values.

import type { Document } from "mongodb";
import type { Field } from "../../schema/field";
import { DIGITS } from "../../schema/types/bigint";
import { ISO_DATE } from "../../schema/types/date";
import { NUMERAL } from "../../schema/types/number";
import { LIMITS } from "../../schema/types/point";
import { jsonValue } from "../json";
import { toJson } from "./to-json";

export interface Writing {
  /** Whether the value comes from a client, which may choose among several forms. */
  readonly isInput: boolean;
  /** Whether the field's rules hold for the value. */
  readonly hasRules: boolean;
  readonly target: string;
}

const SAFE = { minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER };
const INT32 = { minimum: -(2 ** 31), maximum: 2 ** 31 - 1 };

export function sentForm(field: Field, live: unknown): unknown {
  return toJson(jsonValue(field, live));
}

export function scalarSchema(field: Field, writing: Writing): Document {
  // Only the user's functions know which JSON stands for a value of their type.
  if (field.custom) return { title: field.typeName };
  const { isInput, hasRules } = writing;
  const schema = ofKind(hasRules ? field : { ...field, min: undefined, max: undefined, required: false }, writing);
  if (!hasRules) return schema;
  const pattern = field.match && patternOf(field.match);
  if (pattern !== undefined) Object.assign(schema, { type: "string", pattern });
  // A client may spell the values of the other types in several ways.
  if (field.enum && (!isInput || ["string", "number", "integer", "double", "int32", "boolean"].includes(field.kind)))
    schema.enum = [...new Set(field.enum.flatMap((one) => (one === null ? [] : [sentForm(field, field.cast(one))])))];
  return schema;
}

function ofKind(field: Field, { isInput, target }: Writing): Document {
  switch (field.kind) {
    case "string": {
      const least = Math.max(field.required ? 1 : 0, Number(field.min ?? 0));
      return { type: "string", ...bounds("minLength", "maxLength", { ...field, min: least || undefined }) };
    }
    case "number":
    case "double":
      return { type: "number", ...within(field) };
    case "integer":
      return { type: "integer", ...within(field, SAFE) };
    case "int32":
      return { type: "integer", ...within(field, INT32) };
    case "boolean":
      return { type: "boolean" };
    case "date": {
      const time = { type: "string", format: "date-time" };
      const day = { type: "string", format: "date" };
      return isInput ? { type: "string", pattern: ISO_DATE.source, anyOf: [time, day] } : time;
    }
    case "objectId":
      return { type: "string", pattern: isInput ? "^[0-9a-fA-F]{24}$" : "^[0-9a-f]{24}$" };
    case "uuid":
      return { type: "string", format: "uuid", maxLength: 36 };
    case "bigint": {
      const text = { type: "string", pattern: DIGITS.source };
      return isInput ? { anyOf: [text, { type: "integer", ...within(field, SAFE) }] } : text;
    }
    case "decimal": {
      const text = { type: "string", pattern: NUMERAL.source };
      return isInput ? { anyOf: [text, { type: "number", ...within(field) }] } : text;
    }
    case "buffer": {
      const data = { type: "array", items: { type: "integer", minimum: 0, maximum: 255 } };
      return isInput ? { not: {} } : tagged("Buffer", "data", data);
    }
    case "point": {
      const point = tagged("Point", "coordinates", pair(target));
      return isInput ? { anyOf: [point, pair(target)] } : point;
    }
    case "hash":
      return { type: "object" };
    default:
      return {};
  }
}

export function bounds(least: string, most: string, { min, max }: Field): Document {
  return { ...(min !== undefined && { [least]: Number(min) }), ...(max !== undefined && { [most]: Number(max) }) };
}

function within(field: Field, limits?: typeof SAFE): Document {
  const own = bounds("minimum", "maximum", field);
  if (!limits) return own;
  const { minimum, maximum } = { ...limits, ...own };
  return { minimum: Math.max(minimum, limits.minimum), maximum: Math.min(maximum, limits.maximum) };
}

function tagged(type: string, key: string, schema: Document): Document {
  const properties = { type: { type: "string", enum: [type] }, [key]: schema };
  return { type: "object", properties, required: ["type", key], additionalProperties: false };
}

/** OpenAPI 3.0 has no tuples, so there a latitude has the bounds of a longitude. */
function pair(target: string): Document {
  const degrees = LIMITS.map((limit) => ({ type: "number", minimum: -limit, maximum: limit }));
  const items =
    target === "draft-2020-12" ? { prefixItems: degrees } : { items: target === "draft-07" ? degrees : degrees[0] };
  return { type: "array", ...items, minItems: 2, maxItems: 2 };
}

/** JSON Schema has no flags, and reads each pattern as Unicode. */
function patternOf({ source, flags }: RegExp): string | undefined {
  try {
    return /[imsvy]/.test(flags) ? undefined : new RegExp(source, "u").source;
  } catch {
    return undefined;
  }
}
