import type { Document } from "mongodb";
import { suggest } from "../config/nearest";
import { ConfigError, QueryError } from "../errors";
import { checkOptions } from "../query/options";
import type { FieldOptions } from "../types/fields";
import { MAX_DEPTH } from "../values/copy";
import { describe, isPlainObject, pickKeys } from "../values/objects";
import { storedBounds } from "./custom/options";
import { FIELD_RULES, isSchema, NAME, refuseMongooseOptions, withFittingRules } from "./descriptor";
import { anyWithin, type Field, FieldTable, type FieldType } from "./field";
import { isThunk } from "./recursion";
import { ANY, ANYTHING, HASH } from "./types/any";
import { arrayOf } from "./types/array";
import { builtInScalar } from "./types/built-in";
import { mapOf } from "./types/map";
import { objectOf } from "./types/object";

/** The declarations of a field whose content is not declared. */
const UNTYPED = new Map<unknown, FieldType>([
  [Object, ANY],
  [undefined, ANY],
  [HASH, HASH],
]);

const OF_THE_HOLDER = [
  "unique",
  "index",
  "sparse",
  "hidden",
  "select",
  "tags",
  "stored",
  "as",
  "read",
  "write",
  "default",
  "immutable",
] as const;

/** Runs checks that were written for queries, and reports what they find as a fault in a definition. */
export function defining<T>(where: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw error instanceof QueryError ? new ConfigError(`${where}: ${error.message}`, { cause: error }) : error;
  }
}

/** `owner` is the model's name, or the path of the object that the field is in. */
export function parseField(name: unknown, declared: unknown, owner: string, depth = 0): Field {
  if (typeof name !== "string" || !NAME.test(name)) {
    const given = typeof name === "string" ? JSON.stringify(name) : describe(name);
    throw new ConfigError(`${owner} cannot have a field called ${given}. Use a name with no dot and no leading $.`);
  }
  return parseNamed(name, declared, `${owner}.${name}`, depth);
}

/** Refuses a field that would be stored under another one's name. */
export function adding(table: FieldTable, field: Field, owner: string): FieldTable {
  const other = table.storedAs(field.key);
  if (other && other.name !== field.name) {
    throw new ConfigError(
      `${owner}.${field.name} and ${owner}.${other.name} would both be stored as "${field.key}". Change the "as" of one.`,
    );
  }
  return table.with(field);
}

function parseNamed(name: string, declared: unknown, where: string, depth: number): Field {
  if (depth > MAX_DEPTH)
    throw new ConfigError(
      `${where.slice(0, 80)}… is nested too deeply, or contains itself. Use the type Object there.`,
    );
  if (!isDescriptor(declared))
    return {
      name,
      key: name,
      ...parseType(declared, where, depth),
      implied: !isTypeClass(declared) && !isThunk(declared),
    };
  const sibling = Object.keys(declared).find((key) => !Object.hasOwn(FIELD_RULES, key) && isType(declared[key]));
  if (sibling !== undefined) {
    throw new ConfigError(
      `${where} has a "type" key, so its other keys are options, and "${sibling}" is not one.${suggest(sibling, Object.keys(FIELD_RULES))} For an object with a field called type, write type: { type: String }.`,
    );
  }
  refuseMongooseOptions(declared, where);
  const given = isTypeClass(declared.type) ? { ...declared.type[AS_TYPE](), name, key: name } : undefined;
  const bounds = given?.custom && storedBounds(given, pickKeys(declared, ["min", "max"]), where);
  const { type, of, ...options } = defining(where, () =>
    checkOptions<FieldOptions & { type?: unknown; of?: unknown }>({ ...declared, ...bounds }, FIELD_RULES, "a field"),
  );
  if (of !== undefined && type !== Map)
    throw new ConfigError(
      `${where} has "of", which is for a Map. Write { type: Map, of: Type }, or [Type] for an array.`,
    );
  const parsed = of === undefined ? parseType(type, where, depth) : mapOf(parseEntry(of, where, depth));
  const field = { name, key: options.as ?? name, ...options, ...parsed, ...consequencesOf(declared) };
  if ((field.item ?? field).recursion && [field.default].flat().some(isPlainObject))
    throw new ConfigError(`${where} has a default that would get that default again, without end. Leave it out.`);
  return withFittingRules(field, where);
}

function consequencesOf(declared: Document): Partial<Field> {
  const { required, select, hidden = true } = declared;
  return {
    ...(typeof required === "function" && { required: undefined, requiredIf: required }),
    ...(select === false && { hidden }),
    ...(Object.hasOwn(declared, "default") && declared.default === undefined && { default: undefined }),
  };
}

/** The method by which an embedded class, or the result of `fieldType`, returns the type that it stands for. */
export const AS_TYPE = Symbol("as a type");

/** The method by which an embedded class returns the type that `() => Class` stands for. */
export const AS_RECURSIVE_TYPE = Symbol("as a recursive type");

function parseThunk(thunk: () => unknown, where: string): FieldType {
  let type: unknown;
  try {
    type = thunk();
  } catch (cause) {
    const message = `${where} has a function as its type, which threw. Define the class that it names before the first use.`;
    throw new ConfigError(message, { cause });
  }
  if (typeof type === "function" && AS_RECURSIVE_TYPE in type)
    return (type as { [AS_RECURSIVE_TYPE](): FieldType })[AS_RECURSIVE_TYPE]();
  throw new ConfigError(
    `${where} has a function as its type, which must return an embedded class, but gave ${describe(type)}. For a model, keep its id, and add a belongsTo.`,
  );
}

function isTypeClass(type: unknown): type is { [AS_TYPE](): FieldType } {
  return Object(type) === type && AS_TYPE in (type as object);
}

function parseType(type: unknown, where: string, depth: number): FieldType {
  if (isTypeClass(type)) return type[AS_TYPE]();
  const leaf = leafType(type);
  if (leaf) return leaf;
  if (isThunk(type)) return parseThunk(type, where);
  if (type === Array || (Array.isArray(type) && type.length === 0)) return arrayOf(ANYTHING);
  if (Array.isArray(type) && type.length === 1) return arrayOf(parseItem(type[0], where, depth));
  if (type === Map)
    throw new ConfigError(`${where} has the class Map as its type. Say what it holds: { type: Map, of: Number }.`);
  if (isSchema(type))
    throw new ConfigError(`${where} has a schema as its type. Write { type: String, validate: schema }, or the like.`);
  if (!isPlainObject(type)) {
    const given = typeof type === "function" ? `the class ${type.name}` : describe(type);
    throw new ConfigError(
      `${where} has ${given} as its type. Use String, Number, Boolean, Date, ObjectId, BigInt, Decimal128, Double, Int32, UUID, Buffer, Point, Object, Array, [Type], a Map, a nested object or an embedded class. For a class of your own, make a type with fieldType.`,
    );
  }
  let fields = new FieldTable([]);
  for (const [name, declared] of fieldsIn(type))
    fields = adding(fields, parseField(name, declared, where, depth + 1), where);
  return fields.list.length > 0 ? { ...objectOf(fields), ...(type._id === false && { isIdless: true }) } : ANY;
}

/** The declarations of an object's fields. `_id: false` is none: it keeps `mongoose: true` from adding an id. */
export function fieldsIn(declared: Document): [name: string, declared: unknown][] {
  return Object.entries(declared).filter(([name, type]) => name !== "_id" || type !== false);
}

function parseEntry(declared: unknown, where: string, depth: number): Field {
  const entry = parseItem(declared, where, depth, "Map");
  // Each of these needs a path, which would have to name a key.
  const unreachable = (["unique", "index", "read", "write", "immutable"] as const).find((option) =>
    anyWithin(entry, (field) => !!field[option]),
  );
  if (unreachable || anyWithin(entry, ({ select }) => select === false))
    throw new ConfigError(
      `${where}: "${unreachable ?? "select"}" cannot reach inside a Map's values. Give it to the Map, or use an array of objects.`,
    );
  return entry;
}

function parseItem(declared: unknown, where: string, depth: number, holder: "array" | "Map" = "array"): Field {
  const item = parseNamed("", declared, `${where}[]`, depth + 1);
  const misplaced = OF_THE_HOLDER.find((option) => item[option] !== undefined);
  const type = holder === "array" ? "[Type]" : "Map, of: Type";
  if (misplaced)
    throw new ConfigError(
      `${where}: "${misplaced}" belongs to the ${holder}. Write { type: ${type}, ${misplaced}: … }.`,
    );
  return { ...item, implied: false };
}

function leafType(type: unknown): FieldType | undefined {
  return UNTYPED.get(type) ?? builtInScalar(type);
}

/** `{ type: { type: String } }` is an object with a field called type, and `{ required: true }` has options alone. */
export function isDescriptor(declared: unknown, depth = 0): declared is Document {
  if (!isPlainObject(declared) || isSchema(declared) || leafType(declared) || depth > MAX_DEPTH) return false;
  if (Object.hasOwn(declared, "type")) return !isDescriptor(declared.type, depth + 1);
  const entries = Object.entries(declared);
  return entries.every(([key]) => Object.hasOwn(FIELD_RULES, key)) && entries.some(([, value]) => !isType(value));
}

function isType(value: unknown): boolean {
  if (Array.isArray(value)) return value.length < 2 && value.every(isType);
  return (
    value === Array ||
    value === Map ||
    isTypeClass(value) ||
    leafType(value) !== undefined ||
    (isPlainObject(value) && !isSchema(value))
  );
}
