import { types } from "node:util";
import type { Document } from "mongodb";
import { roleOf } from "../behaviors/role";
import { ConfigError, QueryError } from "../errors";
import { anything, flag, rule, type Rules, text, uncopied } from "../query/options";
import type { FieldInfo, FieldOptions } from "../types/fields";
import { copyValue } from "../values/copy";
import { describe, pickKeys } from "../values/objects";
import { refuseUnfitOptions } from "./custom/options";
import type { Field } from "./field";
import { normalizerOf, NORMALIZING } from "./normalizer";
import { DATE, isDateClass } from "./types/date";

export const NAME = /^(?!__proto__$|_bsontype$)[^$.\0][^.\0]*$/;

export function isSchema(value: unknown): boolean {
  return Object(value) === value && "~standard" in (value as object);
}

const bound = rule(
  "a number or a Date",
  (value) => Number.isFinite(value) || typeof value === "bigint" || DATE.cast(value) === value,
);

/** Not a `rule`, which would flatten the instances that a user's field type holds. */
const allowedValues = uncopied("an array of the allowed values", (value) => Array.isArray(value) && value.length > 0);

/** Not a `rule`, which would copy a schema as if it were data. */
function validators(given: unknown): unknown {
  const list: unknown[] = [given].flat();
  const wrong = list.findIndex((one) => typeof one !== "function" && !isSchema(one));
  if (wrong < 0) return Array.isArray(given) ? list : given;
  throw new QueryError(
    `"validate" must be a function, a Standard Schema, or an array of them, but has ${describe(list[wrong])}.`,
  );
}

export const FIELD_RULES: Rules = {
  type: anything,
  of: anything,
  required: uncopied("true, false or a function of the row", (value) => ["boolean", "function"].includes(typeof value)),
  default: anything,
  enum: (given, name) => copyValue(allowedValues(given, name)),
  min: bound,
  max: bound,
  match: rule("a regular expression", types.isRegExp),
  validate: validators,
  trim: flag,
  lowercase: flag,
  uppercase: flag,
  normalize: uncopied("a function", (value) => typeof value === "function"),
  immutable: flag,
  unique: flag,
  index: flag,
  sparse: flag,
  hidden: flag,
  select: flag,
  tags: rule("an array of strings", (value) => Array.isArray(value) && value.every((tag) => typeof tag === "string")),
  desc: text,
  stored: flag,
  as: rule("a name with no dot and no leading $", (value) => typeof value === "string" && NAME.test(value)),
  read: roleOf,
  write: roleOf,
};

/** Mongoose's options in lower case, and what does their job here. */
const INSTEAD = new Map([
  ["ref", "Add a getter that returns belongsTo(this, Model, key)."],
  ["alias", "Give the field the name for your code, and the stored one in as."],
  ["expires", "Add [{ field: 1 }, { expireAfterSeconds }] to the model's indexes."],
  ["minlength", "Use min."],
  ["maxlength", "Use max."],
  ["get", "Declare a getter: this.get(name, function () { … })."],
  ["set", "Use normalize, or change the value in a setter: this.set(name, function (value) { this._[name] = … })."],
]);

export function refuseMongooseOptions(declared: object, where: string): void {
  for (const name of Object.keys(declared)) {
    const instead = INSTEAD.get(name.toLowerCase());
    if (instead) throw new ConfigError(`${where}: a field has no option "${name}". ${instead}`);
  }
}

/** Refuses options that no value of the field's type could meet, or that would do nothing. */
export function withFittingRules(field: Field, where: string): Field {
  const { kind, match, min, max } = field;
  const refuse = (why: string): never => {
    throw new ConfigError(`${where} ${why}`);
  };
  refuseUnfitOptions(field, where);
  for (const limit of [min, max].filter((one) => one !== undefined)) {
    if (kind === "date") {
      if (!types.isDate(limit)) refuse("is a date, so its min and max must be Dates.");
    } else if (field.unit) {
      if (!Number.isSafeInteger(limit) || (limit as number) < 0)
        refuse("has a length, so its min and max must be whole numbers from 0.");
    } else if (!field.numeric) refuse("has no size that min and max could bound. Use validate.");
    else if (types.isDate(limit)) refuse("is a number, so its min and max must be numbers.");
  }
  if (min !== undefined && max !== undefined && min > max) refuse("has a min above its max, so no value would do.");
  if (isDateClass(field.default)) refuse("has Date as its default, which gives a string when called. Use Date.now.");
  if (typeof field.default === "function" && field.default.prototype?._bsontype)
    refuse(`has a class as its default. Use () => new ${field.default.name}().`);
  if (field.stored === false && (field.unique || field.index))
    refuse("is not stored, so it cannot have an index. Leave out unique and index.");
  if (field.select === false && (field.stored === false || field.hidden === false))
    refuse("has select: false, which is for a stored field and hides it. Leave out stored and hidden.");
  if (field.immutable && field.stored === false)
    refuse("is not stored, so it cannot be immutable. Keep one of the two.");

  const each = field.item ?? field.entry;
  if (each) {
    // An array or a Map has no one value to compare, match or normalize, so these are about those in it.
    const handed = (["enum", "match", ...NORMALIZING] as const).filter((option) => field[option] !== undefined);
    const inner = withFittingRules({ ...each, ...pickKeys(field, handed) }, `${where}[]`);
    const taken = Object.fromEntries(handed.map((option) => [option, undefined]));
    return { ...field, enum: undefined, match: undefined, ...taken, [field.item ? "item" : "entry"]: inner };
  }
  if (match && kind !== "string" && kind !== "any") refuse("is not a string, so it cannot have match. Use validate.");
  for (const allowed of field.enum ?? [])
    if (allowed !== null && field.cast(allowed) === undefined)
      refuse(`has ${describe(allowed)} in its enum, but each value must be ${field.expected}.`);
  const normalizer = normalizerOf(field, where);
  return normalizer ? { ...field, normalizer } : field;
}

/** The field's type alone, with none of the options that it was declared with. */
export function withoutOptions(field: Field): Field {
  const bare: Document = { ...field };
  for (const option of [
    ...Object.keys(FIELD_RULES),
    "implied",
    "automatic",
    "normalizer",
    "declarations",
    "requiredIf",
  ])
    delete bare[option];
  return bare as Field;
}

export function optionsOf(field: Field): FieldOptions {
  return Object.fromEntries(Object.entries(field).filter(([key]) => Object.hasOwn(FIELD_RULES, key)));
}

/** What users are told of a field: all but the workings of its type. */
export function infoOf(field: Field): FieldInfo {
  const shape = pickKeys(field, ["name", "key", "kind", "item", "fields", "implied", "copy", "automatic", "typeName"]);
  const inner = { ...(field.item && { item: infoOf(field.item) }), ...(field.entry && { entry: infoOf(field.entry) }) };
  return { ...shape, ...optionsOf(field), ...inner } as FieldInfo;
}
