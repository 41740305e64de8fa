import { types } from "node:util";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Document } from "mongodb";
import { suggest } from "../config/nearest";
import { ConfigError } from "../errors";
import type { Validator } from "../types/fields";
import { isSame } from "../values/equality";
import { getOwn, isThenable } from "../values/objects";
import { headOf, joined } from "../values/paths";
import type { ValidationErrors } from "../values/validation-errors";
import { type Checking, type Field, type FieldTable, innerFields } from "./field";
import { resolvePath } from "./paths";

export const NOT_A_KEY = "cannot be a key, which is a string with no dot, leading $ or NUL";

/** Checks a live value that was cast. */
export function checkValue(field: Field, value: unknown, path: string, checking: Checking): void {
  const { errors, typesOnly } = checking;
  if (checking.isKept?.(path)) return;
  if (value === undefined || value === null) return checkAbsent(field, value, path, checking);
  const cast = field.cast(value);
  if (cast === undefined)
    return errors.add(path, field.custom?.refusalOf(value).message ?? `must be ${field.expected}`);
  field.check(cast, path, checking);
  if (typesOnly) return;
  // An array that was loaded in part has more items than are here.
  const isCut = field.item !== undefined && field.min !== undefined && checking.unloaded?.(path);
  if (cast === "" && isRequired(field, checking)) errors.add(path, "is required");
  checkRules(isCut ? { ...field, min: undefined } : field, cast, path, errors);
  // A validator of a whole object would miss the parts that were not loaded.
  if (field.validate && !((field.item ?? field.fields ?? field.entry) && checking.unloaded?.(path)))
    for (const validator of [field.validate].flat()) runValidator(validator, cast, path, checking);
}

export function checkObject(table: FieldTable, live: Document, path: string, checking: Checking): void {
  for (const field of table.list) checkValue(field, getOwn(live, field.name), joined(path, field.name), checking);
  for (const name of Object.keys(live)) {
    if (table.named(name) === undefined && live[name] !== undefined)
      checking.errors.add(joined(path, name), undeclared(name, table));
  }
}

/** Says that a path is not declared, and suggests a field at the place where it goes astray. */
export function undeclaredPath(table: FieldTable, path: string): string {
  const { trail } = resolvePath(table, path);
  const parent = trail.at(-1);
  if (parent?.entry) return NOT_A_KEY;
  return undeclared(path.split(".")[trail.length], parent ? innerFields(parent) : table);
}

export function undeclared(name: string, table: FieldTable | undefined): string {
  const declared = table?.storedAs(name)?.name;
  if (declared !== undefined && declared !== name) return `is not a declared field. Did you mean "${declared}"?`;
  if (name.includes(".") && table?.named(headOf(name)))
    return "is not a declared field, but a path. Give a nested object, or use the path in $set.";
  return `is not a declared field.${suggest(name, table?.names ?? []) || " Declare it, or leave it out."}`;
}

function isRequired({ required, requiredIf }: Field, checking: Checking): boolean {
  if (!requiredIf) return !!required;
  const subject = checking.self ?? checking.row;
  return subject !== undefined && !!consulted(checking, requiredIf, () => holds(requiredIf, subject));
}

/** Calls a user's condition, validator or rule. */
export function consulted({ consult }: Checking, code: object, call: () => unknown): unknown {
  return consult ? consult(code, call) : call();
}

/** The row is `this` too, as in Mongoose. */
export function holds(condition: (row: object) => unknown, row: object): boolean {
  const answer = condition.call(row, row);
  if (!isThenable(answer)) return !!answer;
  throw new ConfigError(`A function for "required" returned a promise. Answer at once, or use a rule: Model.validate.`);
}

function checkAbsent(field: Field, value: undefined | null, path: string, checking: Checking): void {
  if (checking.typesOnly || (value === undefined && checking.unloaded?.(path))) return;
  if (isRequired(field, checking) && !(field.automatic && value === undefined))
    checking.errors.add(path, "is required");
  else if (field.fields && field.implied) checkObject(field.fields, {}, path, checking);
}

function checkRules(field: Field, value: unknown, path: string, errors: ValidationErrors): void {
  const { enum: allowed, min, max, match } = field;
  if (allowed && !allowed.some((one) => one !== null && isSame(field.cast(one), value)))
    errors.add(path, `must be one of: ${allowed.map((one) => one && (field.custom?.textOf(one) ?? one)).join(", ")}`);
  // `search` ignores the position that a global pattern remembers.
  if (match && (typeof value !== "string" || value.search(match) < 0)) errors.add(path, `must match ${match}`);
  if (!field.sizeOf || (min === undefined && max === undefined)) return;
  const size = field.sizeOf(value);
  if (min !== undefined && !(size >= min)) errors.add(path, bounded("least", min, field));
  if (max !== undefined && !(size <= max)) errors.add(path, bounded("most", max, field));
}

function bounded(end: "least" | "most", bound: number | bigint | Date, field: Field): string {
  const { unit, custom } = field;
  if (custom) return `must be at ${end} ${custom.textOf(field.load(bound, {}))}`;
  if (types.isDate(bound)) return `must be no ${end === "least" ? "earlier" : "later"} than ${bound.toISOString()}`;
  return unit ? `must have at ${end} ${bound} ${unit}${bound === 1 ? "" : "s"}` : `must be at ${end} ${bound}`;
}

function runValidator(validator: Validator, value: unknown, path: string, checking: Checking): void {
  const { errors, self } = checking;
  // An ArkType schema is a function too, so the standard is asked first.
  const schema = "~standard" in validator ? validator["~standard"] : undefined;
  const answer = schema
    ? schema.validate(value)
    : consulted(checking, validator, () => (validator as (value: unknown) => unknown).call(self, value));
  const note = (outcome: unknown): void => {
    if (schema) noteIssues(outcome as StandardSchemaV1.Result<unknown>, path, errors);
    else if (typeof outcome === "string") errors.add(path, outcome || "is not valid");
    else if (!outcome && outcome !== undefined) errors.add(path, "is not valid");
  };
  if (isThenable(answer)) errors.later(answer.then(note));
  else note(answer);
}

function noteIssues({ issues = [] }: StandardSchemaV1.Result<unknown>, path: string, errors: ValidationErrors): void {
  for (const { message, path: inner = [] } of issues)
    errors.add([path, ...inner.map((part) => String(typeof part === "object" ? part.key : part))].join("."), message);
}
