// Names for classes, files, fields and relations that are valid and do not clash.

import camelCase from "lodash/camelCase";
import kebabCase from "lodash/kebabCase";
import upperFirst from "lodash/upperFirst";
import { Model } from "../../index";
import type { Field } from "./description";
import { isIdentifier, quoted } from "./literals";

const LONGEST = 60;

/** What the written code, the compiler's output or the language needs for itself. */
const RESERVED = new Set(
  `Model belongsTo hasMany hasOne ObjectId Decimal128 Double Int32 Long UUID Binary BSONRegExp Code MinKey MaxKey Timestamp
  String Number Boolean Date BigInt Buffer Object Array Map RegExp Promise Symbol NaN Infinity undefined globalThis
  require exports module arguments eval any unknown never object string number boolean bigint symbol await break case
  catch class const continue debugger default delete do else enum export extends false finally for function if implements
  import in instanceof interface let new null package private protected public return static super switch then this throw
  true try typeof var void while with yield __proto__ __esModule __dirname __filename`.split(/\s+/),
);

/** Windows has no files of these names. */
const DEVICES = /^(con|prn|aux|nul|com\d|lpt\d)$/;

export function unusedName(wanted: string, isTaken: (name: string) => boolean, joint = ""): string {
  let name = wanted;
  for (let count = 2; isTaken(name); count++) name = `${wanted}${joint}${count}`;
  return name;
}

export const camelName = (text: string): string => camelCase(text).replace(/\W/g, "").slice(0, LONGEST);

export const pascalName = (text: string): string => upperFirst(camelName(text));

export function className(wanted: string, taken: ReadonlySet<string>): string {
  const name = isIdentifier(wanted) ? wanted : pascalName(wanted).replace(/^(?=\d|$)/, "Row");
  return unusedName(RESERVED.has(name) ? `${name}Model` : name, (one) => taken.has(one));
}

/** In lower case, since some file systems take two names that differ in case for one. */
export function fileName(ofClass: string, taken: ReadonlySet<string>): string {
  const name = kebabCase(ofClass).slice(0, LONGEST) || "model";
  return unusedName(name === "index" || DEVICES.test(name) ? `${name}-model` : name, (one) => taken.has(one), "-");
}

export type Holder = "model" | "embedded" | "object";

export function isMember(name: string, holder: Holder): boolean {
  if (name in Object.prototype || name.startsWith("~") || name === "toJSON" || name === "then") return true;
  if (holder === "object" || name === "id" || name === "_id") return false;
  return name === "_" || name === "afterLoad" || name in (holder === "model" ? Model : Model.embedded({})).prototype;
}

/** Whether a model can declare a field with this stored key. */
export const isDeclarable = (key: string): boolean => /^(?!__proto__$|_bsontype$)[^$.\0][^.\0]*$/.test(key);

/** Renames the fields whose names their holder has for itself. */
export function avoidMembers(fields: Field[], holder: Holder): Field[] {
  for (const field of fields.filter(({ name }) => isMember(name, holder))) {
    const isTaken = (name: string): boolean => fields.some((other) => other.name === name || other.key === name);
    const name = unusedName(`${camelName(field.name) || "own"}Field`, isTaken);
    field.notes.push(`Is called ${name} in code, since ${quoted(field.name)} is a built-in member.`);
    field.name = name;
  }
  return fields;
}

/** `author` for `author_id`, `tags` for `tagIds`, and `undefined` for a name with no such ending. */
export function withoutIdEnding(name: string): string | undefined {
  const [, stem, plural] = /^(.*[^_\W])(?:_id|Id|ID)(s?)$/.exec(name) ?? [];
  return stem && (plural && !stem.endsWith("s") ? `${stem.replace(/(?<![aeiou])y$/, "ie")}s` : stem);
}
