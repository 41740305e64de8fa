// A Mongoose path's options. They are read from the built path, which has them however they were written or added.

import { types } from "node:util";
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import type { Options } from "../generate/description";
import { canWrite, Code, quoted } from "../generate/literals";
import { type BuiltIns, itemOf, type SchemaType } from "./mongoose";

export const NOW = new Code("Date.now");
export const NEW_ID = new Code("() => new ObjectId()", ["ObjectId"]);

/** The default functions that need none of the user's code, by what they return. */
const SIMPLE_DEFAULTS: [RegExp, unknown][] = [
  [/^(Date\.now\(\)|new Date(\(\))?|new Date\(Date\.now\(\)\))$/, NOW],
  [/^new ([\w$]+\.)*ObjectId(\(\))?$/, NEW_ID],
  [/^\[\]$/, []],
  [/^(\(\{\}\)|\{\}|new Map(\(\))?)$/, {}],
];

/** By the `type` of Mongoose's validator: our option, and where the validator has its value. */
const RULES = new Map([
  ["min", ["min", "min"]],
  ["max", ["max", "max"]],
  ["minlength", ["min", "minlength"]],
  ["maxlength", ["max", "maxlength"]],
  ["regexp", ["match", "regexp"]],
  ["enum", ["enum", "enumValues"]],
]);

/** Options that are read elsewhere, from the path or from the schema. */
const READ_ELSEWHERE = [
  ...["type", "of", "default", "ref", "refPath", "alias", "auto", "_id", "Constructor", "$skipDiscriminatorCheck"],
  ...["index", "unique", "sparse", "text", "excludeIndexes", "_skipApplyDiscriminators"],
];
/** Each of these works only where the path has a method of its name. */
const READ_IF_FITTING = [
  ...["required", "select", "immutable", "validate", "get", "set", "expires", "enum", "match"],
  ...["min", "max", "minlength", "maxlength", "minLength", "maxLength", "trim", "lowercase", "uppercase"],
];

export function optionsOf(path: SchemaType, builtIns: BuiltIns, typeKey: unknown, notes: string[]): Options {
  const options = rulesOf(path, notes);
  Object.assign(options, defaultOf(path, builtIns, notes));
  for (const setter of path.setters) {
    const option = builtIns.get(String(setter));
    if (option) options[option] = true;
    else if (option === undefined) notes.push("A setter was left out. Use normalize, or a setter on the class.");
  }
  if (options.lowercase && options.uppercase) {
    delete options.uppercase;
    notes.push("uppercase was left out, since the field is lowercase too.");
  }
  if (path.getters.some((getter) => !builtIns.has(String(getter))))
    notes.push("A getter was left out. Declare one on the class.");
  if (typeof path.$immutable === "function") notes.push("The function in immutable was left out. Use a rule.");
  else if (path.$immutable) options.immutable = true;
  if (path.selected === false) options.select = false;

  for (const [name, value] of Object.entries(path.options)) {
    if (value === undefined || value === null || value === false || name === typeKey) continue;
    if (READ_ELSEWHERE.includes(name)) continue;
    if (name === "description" && typeof value === "string") options.desc = value;
    else if (!READ_IF_FITTING.includes(name)) notes.push(`The option ${quoted(name)} was left out.`);
    else if (!(name in path)) notes.push(`The option ${name} was left out. Mongoose ignores it on this type.`);
  }
  return options;
}

function rulesOf(path: SchemaType, notes: string[]): Options {
  const options: Options = {};
  const worded: string[] = [];
  for (const validator of path.validators) {
    const [option, at] = validator.type === "required" ? ["required"] : (RULES.get(validator.type) ?? []);
    const value = option === "required" ? requiredOf(path) : option && ruleValue(option, validator[at], path);
    if (option === undefined) notes.push("A validator was left out. Give it to validate, which may return a message.");
    else if (option === "required" && !value)
      notes.push("The function in required was left out, so the field is optional. Write required: (row) => ….");
    else if (value === undefined || option in options)
      notes.push(`A rule for ${option} was left out, since it is no single, constant value. Use validate.`);
    else {
      options[option] = value;
      if (hasCustomMessage(validator, path)) worded.push(option);
    }
  }
  if (Number(options.min) > Number(options.max)) {
    delete options.max;
    notes.push("max was left out, since it is below min.");
  }
  if (worded.length > 0) notes.push(`The custom message for ${worded.join(" and ")} was left out.`);
  return options;
}

function requiredOf({ originalRequiredValue: given }: SchemaType): boolean {
  return typeof given !== "function";
}

function hasCustomMessage({ type, message }: Document, { options }: SchemaType): boolean {
  // Mongoose wraps this one message in a function, even its own.
  if (type === "maxlength" && typeof message === "function")
    return Array.isArray(options.maxlength ?? options.maxLength);
  return (
    typeof message !== "string" || !/^(Path `\{PATH\}`|`\{VALUE\}` is not a valid enum value for path)/.test(message)
  );
}

function ruleValue(option: string, value: unknown, path: SchemaType): unknown {
  if (option === "match") return types.isRegExp(value) ? value : undefined;
  if (option === "enum") {
    const allowed = Array.isArray(value) ? [...new Set(value)].filter((one) => one !== undefined && one !== null) : [];
    return allowed.length > 0 ? allowed : undefined;
  }
  if (path.instance === "Date") {
    const date = new Date(types.isDate(value) || typeof value === "number" ? value : String(value));
    return typeof value === "function" || Number.isNaN(Number(date)) || isFromThisRun(date) ? undefined : date;
  }
  return ["number", "string"].includes(typeof value) && Number.isFinite(Number(value)) ? Number(value) : undefined;
}

/** As in `default: Date.now()`, which is computed once, when the schema loads. */
function isFromThisRun(value: unknown): boolean {
  const age = types.isDate(value) || typeof value === "number" ? Date.now() - Number(value) : -1;
  return age >= 0 && age <= process.uptime() * 1000 + 1000;
}

function defaultOf(path: SchemaType, builtIns: BuiltIns, notes: string[]): Options {
  const isBuiltIn = typeof path.defaultValue === "function" && builtIns.has(String(path.defaultValue));
  if (isBuiltIn && !path.$isMongooseArray) return { default: NEW_ID };
  // Mongoose wraps an array's default in a function.
  const given: unknown = isBuiltIn ? path.options.default : path.defaultValue;
  if (given === undefined) return path.$isMongooseArray && !isBuiltIn ? { default: undefined } : {};
  if (given === null) return { default: null };
  // As in `[{ type: ObjectId, default: [] }]`, which is meant for the array, and is the array's default anyway.
  if (Array.isArray(given) && given.length === 0 && path.instance !== "Mixed") return {};
  const isTime = path.instance === "Date" || path.instance === "Number";
  if (isTime && isFromThisRun(given)) {
    notes.push("The default was the time at which the schema loaded. It is now the time at which the row is made.");
    return { default: NOW };
  }
  const value = typeof given === "function" ? simpleResult(given) : given;
  if (value === undefined || (value === NOW && !isTime) || (value === NEW_ID && path.instance !== "ObjectId")) {
    notes.push("The function in default was left out. Copy it here.");
    return {};
  }
  try {
    const cast = value instanceof Code ? value : castDefault(path, value);
    if (path.$isMongooseArray && Array.isArray(cast) && cast.length === 0) return {};
    if (canWrite(cast)) return cast === undefined ? {} : { default: cast };
  } catch (error) {
    if (!/Cast/.test((error as Error).name)) throw error;
  }
  notes.push("The default was left out, since it is no plain value of the field's type.");
  return {};
}

function simpleResult(given: object): unknown {
  if (given === Date.now || given === Date) return NOW;
  const source = String(given).replace(/\s+/g, " ");
  const [, block, expression] =
    /^(?:(?:function)? ?[\w$]*\(\) ?(?:=> ?)?\{ ?return (.*?);? ?\}|\(\) ?=> ?(.*))$/.exec(source) ?? [];
  return SIMPLE_DEFAULTS.find(([pattern]) => pattern.test(block ?? expression ?? ""))?.[1];
}

/** Mongoose casts more than we do, such as 0 to "0". */
function castDefault(path: SchemaType, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (path.$isMongooseArray) {
    const item = path.$isMongooseDocumentArray && path.schema ? { ...path, $isMongooseArray: false } : itemOf(path);
    return [value].flat().map((one) => (item ? castDefault(item as SchemaType, one) : one));
  }
  if (path.schema) return isPlainObject(value) ? castObject(path.schema.paths, value) : value;
  if (path.instance === "Map" || path.instance === "Mixed") return value;
  const cast = path.cast(value);
  return path.instance === "UUID" ? String(value) : cast;
}

function castObject(paths: Record<string, SchemaType>, value: Document): Document {
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [
      key,
      Object.hasOwn(paths, key) ? castDefault(paths[key], child) : child,
    ]),
  );
}
