import { type Document, Double, Int32, ObjectId, UUID } from "mongodb";
import { suggest } from "../../config/nearest";
import { ROLES } from "../../config/settings";
import { flag } from "../../query/options";
import { checkValue } from "../../schema/check";
import { FIELD_RULES } from "../../schema/descriptor";
import { parseField } from "../../schema/parse";
import { HASH } from "../../schema/types/any";
import { DATE } from "../../schema/types/date";
import { INTEGER, NUMBER } from "../../schema/types/number";
import { Point } from "../../schema/types/point";
import { castValue } from "../../schema/values";
import { copyValue } from "../../values/copy";
import { ValidationErrors } from "../../values/validation-errors";
import { listOf, type ModelFile, type Place } from "./file";

const TYPES = new Map<unknown, unknown>([
  ["object_id", ObjectId],
  ["string", String],
  ["integer", INTEGER],
  ["float", Number],
  ["double", Double],
  ["int32", Int32],
  ["uuid", UUID],
  ["boolean", Boolean],
  ["time", Date],
  ["binary", Buffer],
  ["point", Point],
  ["hash", HASH],
  ["array", Array],
  ["map", Map],
]);
/** The options that are code stay in code. */
const OPTIONS = Object.keys(FIELD_RULES).filter((option) => !["validate", "match", "normalize"].includes(option));

/** Left blank, these options say nothing. A blank flag or level may have been meant to restrict, and so is refused. */
const MAY_BE_BLANK = ["desc", "tags", "enum", "min", "max", "as"];
const NUMERIC: unknown[] = ["integer", "float", "double", "int32"];
const FLAGS = new Map<unknown, boolean>([
  ["true", true],
  ["false", false],
]);

const isBlank = (value: unknown): boolean => value === null || (typeof value === "string" && value.trim() === "");

/** Turns one entry of `keys` into what `Model.field` takes. A bare word is its type. */
export function descriptorOf(file: ModelFile, name: string, given: unknown): Document {
  const place = ["keys", name];
  const { type, ...options } = file.mapping(typeof given === "string" ? { type: given } : given, place, OPTIONS);
  if (type !== undefined) choice(file, [...place, "type"], "type", type, [...TYPES.keys()] as string[]);
  for (const [option, value] of Object.entries(options)) {
    const at = [...place, option];
    if (option === "read" || option === "write") choice(file, at, "level", value, ROLES);
    else if (option === "of") choice(file, at, "type", value, [...TYPES.keys()].slice(0, -1) as string[]);
    else if (isBlank(value) && MAY_BE_BLANK.includes(option)) delete options[option];
    else options[option] = file.at(at, () => FIELD_RULES[option](optionAsCode(file, at, value, type), option));
  }
  if (type === "map" || "of" in options) options.of = TYPES.get(options.of) ?? Object;
  const descriptor = { type: TYPES.get(type), ...options };
  const field = file.at(place, () => parseField(name, descriptor, "keys"));
  const errors = new ValidationErrors();
  checkValue(field, castValue(field, copyValue(options.default, undefined, name)), name, { errors, typesOnly: true });
  const [wrong] = Object.values(errors.byPath).flat();
  if (wrong) throw file.error([...place, "default"], `The default of "${name}" ${wrong}.`);
  return descriptor;
}

/** YAML has no dates, and people leave out the brackets of a list, and put quotes around anything. */
function optionAsCode(file: ModelFile, place: Place, value: unknown, type: unknown): unknown {
  const option = String(place.at(-1));
  if (option === "tags") return file.names(value, place);
  if (option === "desc") return typeof value === "object" ? value : String(value);
  if (option === "min" || option === "max") return (type === "time" ? DATE : NUMBER).cast(value) ?? value;
  if (option === "enum" && typeof value === "string")
    return listOf(value).map((item) => (NUMERIC.includes(type) ? (NUMBER.cast(item) ?? item) : item));
  return FIELD_RULES[option] === flag || option === "required" ? (FLAGS.get(value) ?? value) : value;
}

function choice(file: ModelFile, place: Place, what: string, value: unknown, known: readonly string[]): void {
  if (known.includes(value as string)) return;
  const given = typeof value === "string" ? value.slice(0, 80) : JSON.stringify(value).slice(0, 80);
  throw file.error(place, `Unknown ${what} "${given}".${suggest(given, known)} The ${what}s are: ${known.join(", ")}.`);
}
