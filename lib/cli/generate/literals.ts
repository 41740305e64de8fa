// Values as source code. Every name and value from a database or a schema comes through here, and so stays data.

import { types } from "node:util";
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import { type Layout, listOf, objectOf, printable } from "./layout";

/** Source code of our own, with the names that it imports from Poutine. */
export class Code {
  constructor(
    readonly text: string,
    readonly imports: readonly string[] = [],
  ) {}
}

class Unwritable extends Error {}

const MAX_DEPTH = 100;

export const quoted = (text: string): string => printable(JSON.stringify(text));

export const isIdentifier = (name: string): boolean => /^[A-Za-z_$][\w$]*$/.test(name);

export function propertyName(name: string): string {
  // Written plainly, this key would set the object's prototype.
  if (name === "__proto__") return `[${quoted(name)}]`;
  return isIdentifier(name) ? name : quoted(name);
}

export function canWrite(value: unknown): boolean {
  try {
    literal(value, new Set());
    return true;
  } catch (error) {
    if (error instanceof Unwritable) return false;
    throw error;
  }
}

/** Adds the names that the code needs from Poutine to `imports`. */
export function literal(value: unknown, imports: Set<string>, depth = 0): Layout {
  if (depth > MAX_DEPTH || typeof value === "function" || typeof value === "symbol") throw new Unwritable();
  if (typeof value === "string") return quoted(value);
  if (typeof value === "bigint") return `BigInt("${value}")`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  const inner = (child: unknown): Layout => literal(child, imports, depth + 1);
  if (Array.isArray(value)) return listOf(Array.from(value, inner));
  if (types.isMap(value)) return inner(Object.fromEntries(value));
  if (isPlainObject(value))
    return objectOf(
      Object.entries(value).map(([key, child]) => ({ label: `${propertyName(key)}: `, value: inner(child) })),
    );
  const code = value instanceof Code ? value : instanceCode(value);
  for (const name of code.imports) imports.add(name);
  return code.text;
}

function instanceCode(value: Document): Code {
  if (types.isDate(value)) return new Code(`new Date(${Number.isNaN(+value) ? NaN : quoted(value.toISOString())})`);
  if (types.isRegExp(value)) return new Code(patternCode(value));
  if (types.isUint8Array(value)) return new Code(bytesCode(value));
  const made = (name: string, ...args: unknown[]): Code => new Code(`new ${name}(${args.join(", ")})`, [name]);
  const type: unknown = value._bsontype;
  switch (type) {
    case "ObjectId":
    case "Decimal128":
      return made(type, quoted(String(value)));
    case "Long":
      return new Code(`Long.fromString(${quoted(String(value))})`, [type]);
    case "Int32":
    case "Double":
      return made(type, Number(value));
    case "MinKey":
    case "MaxKey":
      return made(type);
    case "Timestamp":
      return made(type, `{ t: ${Number(value.t)}, i: ${Number(value.i)} }`);
    case "BSONRegExp":
      return made(type, quoted(value.pattern), quoted(value.options));
    case "Code":
      if (value.scope) throw new Unwritable();
      return made(type, quoted(value.code));
    case "Binary":
      return isUuid(value)
        ? made("UUID", quoted(String(value.toUUID())))
        : made(type, bytesCode(value.value()), Number(value.sub_type));
    default:
      throw new Unwritable();
  }
}

export const isUuid = (binary: Document): boolean => binary.sub_type === 4 && binary.length() === 16;

const bytesCode = (bytes: Uint8Array): string => `Buffer.from("${Buffer.from(bytes).toString("hex")}", "hex")`;

/** The compiler checks a literal more strictly than Node does: it refuses octal escapes, and `\p` with no `u` flag. */
function patternCode({ source, flags }: RegExp): string {
  const isPlain = printable(source) === source && !/\\(?:[\dkpP]|u\{|x(?![\da-fA-F]{2})|c)|\(\?</.test(source);
  return isPlain ? `/${source}/${flags}` : `new RegExp(${quoted(source)}${flags && `, "${flags}"`})`;
}
