// The usual ways to write one id: as its own BSON type, and as text. They are few, so a filter can list them all and
// still use an index.
import { types } from "node:util";
import { Binary, Decimal128, type Document, ObjectId, UUID } from "mongodb";
import { subtypeOf } from "./hidden-form";
import { digitsOf } from "./join-key";
import { bsonType, isHexId, isObjectId, isPlainObject, pickKeys } from "./objects";

const UUID_TEXT = /^(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32})$/i;
const DIGITS = /^-?\d{1,34}(?:\.\d{1,34})?$/;
const DAY = /^\d{4}-\d\d-\d\d(?:T[\d:.]+Z)?$/;

/** Four keys have 24 orders. */
const MAX_REORDERED_KEYS = 4;

/**
 * All the spellings of a value, the most usual text before the others. Text that is written in another way is its only
 * spelling.
 */
export function spellingsOf(value: unknown): unknown[] {
  if (typeof value !== "string") return spellingsOfTyped(value);
  const fitting = meaningsOf(value)
    .map(spellingsOfTyped)
    .filter((spellings) => spellings.includes(value));
  return fitting.length > 0 ? fitting.flat() : [value];
}

/** Some text, such as 24 decimal digits, can be read in two ways. */
function meaningsOf(text: string): unknown[] {
  const meanings: unknown[] = [];
  if (isHexId(text)) meanings.push(new ObjectId(text));
  if (UUID_TEXT.test(text)) meanings.push(new UUID(text));
  if (DIGITS.test(text)) meanings.push(decimalOf(text));
  if (DAY.test(text)) meanings.push(new Date(text));
  if (text === "true" || text === "false") meanings.push(text === "true");
  return meanings;
}

function spellingsOfTyped(value: unknown): unknown[] {
  if (isObjectId(value)) return [value, ...inBothCases(value.toHexString())];
  if (typeof value === "boolean") return [value, String(value)];
  if (types.isDate(value)) return [value, ...textsOfDate(value)];
  if (isPlainObject(value)) return ordersOf(value);
  const digits = digitsOf(value);
  if (digits !== undefined) return [value, ...numbersOf(digits), digits];
  const uuid = uuidOf(value);
  return uuid ? [value, ...inBothCases(uuid.toHexString()), ...inBothCases(uuid.toHexString(false))] : [value];
}

function inBothCases(text: string): string[] {
  const upper = text.toUpperCase();
  return upper === text ? [text] : [text, upper];
}

function textsOfDate(date: Date): string[] {
  if (Number.isNaN(date.getTime())) return [];
  const text = date.toISOString();
  return [...new Set([text, text.replace(".000Z", "Z"), text.replace("T00:00:00.000Z", "")])];
}

function numbersOf(digits: string): unknown[] {
  const double = Number(digits);
  if (Number.isSafeInteger(double) && !digits.includes(".")) return [double];
  const whole = digits.includes(".") ? undefined : BigInt(digits);
  return [
    digitsOf(double) === digits ? double : undefined,
    whole !== undefined && BigInt.asIntN(64, whole) === whole ? whole : undefined,
    decimalOf(digits),
  ].filter((number) => number !== undefined);
}

/** Returns nothing if there are more digits than a decimal holds. */
function decimalOf(digits: string): Decimal128 | undefined {
  try {
    return Decimal128.fromString(digits);
  } catch {
    return undefined;
  }
}

function uuidOf(value: unknown): UUID | undefined {
  const binary = types.isUint8Array(value) ? new Binary(value, subtypeOf(value)) : (value as Binary);
  const isUuid = bsonType(binary) === "Binary" && binary.sub_type === Binary.SUBTYPE_UUID && binary.length() === 16;
  return isUuid ? binary.toUUID() : undefined;
}

/** To the server, a compound id with its keys in another order is another value. */
function ordersOf(object: Document): Document[] {
  const keys = Object.keys(object);
  return keys.length > MAX_REORDERED_KEYS ? [object] : permutations(keys).map((order) => pickKeys(object, order));
}

function permutations(keys: readonly string[]): string[][] {
  if (keys.length < 2) return [[...keys]];
  return keys.flatMap((first) => permutations(keys.filter((key) => key !== first)).map((rest) => [first, ...rest]));
}
