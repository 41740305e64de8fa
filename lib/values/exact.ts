// Decoding loses some of what is stored: a Long 5 and a Double 2 become plain numbers, a pattern loses the flags that
// JavaScript lacks, and a key such as "2024" moves to the front. A row with such a value keeps its bytes, so that what
// was not edited can be written back as it was.
import { types } from "node:util";
import { BSON, type DBRef, type Document } from "mongodb";
import { copyValue } from "./copy";
import { isSame } from "./equality";
import { loadedAs, withKeyOrder } from "./hidden-form";
import { bsonType, getOwn, isContainer, setOwn } from "./objects";

/** Text is checked when a row is first decoded, if the client asks for that. */
export const EXACT = { promoteValues: false, bsonRegExp: true, validation: { utf8: false } };

const [DOUBLE, STRING, OBJECT, ARRAY, BINARY, PATTERN, POINTER, SYMBOL, SCOPED_CODE, LONG] = [
  1, 2, 3, 4, 5, 11, 12, 14, 15, 18,
];
/** By the code of the type, where all its values have one length. */
const LENGTHS: (number | undefined)[] = Object.assign([], {
  1: 8,
  6: 0,
  7: 12,
  8: 1,
  9: 8,
  10: 0,
  16: 4,
  17: 8,
  18: 8,
  19: 16,
});

const bytesOf = new WeakMap<object, Buffer>();

/** Keeps a copy of a row's bytes, if decoding them lost anything. */
export function keepBytes(row: Document, bytes: Buffer): Document {
  if (someElement(bytes, 0, OBJECT, isLossy)) bytesOf.set(row, Buffer.from(bytes));
  return row;
}

/** Hands what is known of a row's stored form on to what was made of it. */
export function withStoredFormOf(original: Document, row: Document): Document {
  const bytes = bytesOf.get(original);
  if (bytes) bytesOf.set(row, bytes);
  const stored = storedForms.get(original);
  if (stored) storedForms.set(row, stored);
  return row;
}

export function copyRow(row: Document): Document {
  return withStoredFormOf(row, copyValue(row));
}

/** Puts back into a row what decoding lost, wherever the value is still the one that was decoded. */
export function restoreExact(row: Document): Document {
  const bytes = bytesOf.get(row);
  if (bytes && bytesOf.delete(row)) restore(row, BSON.deserialize(bytes, EXACT), bytes, 0, OBJECT);
  return row;
}

/** A row that was read exactly, as a caller would get it. */
export function promoted(row: Document): Document {
  return BSON.deserialize(BSON.serialize(row));
}

function restore(loaded: Document, exact: Document, bytes: Buffer, start: number, type: number): void {
  const keys: string[] = [];
  someElement(bytes, start, type, (_, inner, name, at) => {
    const key = type === ARRAY ? String(keys.length) : bytes.toString("utf8", name, at - 1);
    const [value, stored] = [getOwn(loaded, key), getOwn(exact, key)];
    keys.push(key);
    if (isContainer(value) && isContainer(stored)) restore(value, stored, bytes, at, inner);
    else if (isDecodingOf(stored, value, bytes, inner, at)) {
      if (inner === OBJECT) Object.assign(stored as DBRef, namesIn(bytes, at));
      loadedAs.set(stored as object, value);
      setOwn(loaded, key, stored);
    }
    return false;
  });
  // The serialiser would drop all the keys of a whole row that has an order of its own.
  if (start > 0 && type === OBJECT && Object.keys(exact).some((key, place) => key !== keys[place]))
    withKeyOrder(loaded, keys);
}

function isDecodingOf(exact: unknown, value: unknown, bytes: Buffer, type: number, at: number): boolean {
  if (type !== OBJECT && !isLossyValue(bytes, type, at)) return false;
  if (types.isRegExp(value) || bsonType(value) === "DBRef") return isSame(value, promoted({ exact }).exact);
  return typeof value === "string" ? value === String(exact) : typeof value === "number" && value === Number(exact);
}

/** The driver takes what comes before a dot in a reference's collection for a database's name. */
function namesIn(bytes: Buffer, start: number): Pick<DBRef, "collection" | "db"> {
  const names = new Map<string, string>();
  someElement(bytes, start, OBJECT, (_, type, name, at) => {
    if (type === STRING)
      names.set(bytes.toString("utf8", name, at - 1), bytes.toString("utf8", at + 4, afterText(bytes, at + 4) - 1));
    return false;
  });
  return { collection: names.get("$ref") as string, db: names.get("$db") };
}

type Visit = (bytes: Buffer, type: number, name: number, at: number, holder: number) => boolean;

/** Goes through the elements of an object or array, until `visit` says yes. `name` and `at` are where its key and value start. */
function someElement(bytes: Buffer, start: number, holder: number, visit: Visit): boolean {
  for (let at = start + 4; bytes[at];) {
    const type = bytes[at];
    const name = at + 1;
    at = afterText(bytes, name);
    if (visit(bytes, type, name, at, holder)) return true;
    at += LENGTHS[type] ?? lengthOf(bytes, type, at);
  }
  return false;
}

function isLossy(bytes: Buffer, type: number, name: number, at: number, holder: number): boolean {
  const startsWithDigit = bytes[name] >= 0x30 && bytes[name] <= 0x39;
  const startsWithDollar = bytes[name] === 0x24;
  if ((startsWithDigit || startsWithDollar) && holder === OBJECT) return true;
  return type === OBJECT || type === ARRAY ? someElement(bytes, at, type, isLossy) : isLossyValue(bytes, type, at);
}

function isLossyValue(bytes: Buffer, type: number, at: number): boolean {
  if (type !== DOUBLE) return type === LONG || type === PATTERN || type === SYMBOL;
  const number = bytes.readDoubleLE(at);
  return (number | 0) === number;
}

function lengthOf(bytes: Buffer, type: number, at: number): number {
  // MinKey and MaxKey.
  if (type >= 0x7f) return 0;
  if (type === PATTERN) return afterText(bytes, afterText(bytes, at)) - at;
  const size = bytes.readInt32LE(at);
  if (type === OBJECT || type === ARRAY || type === SCOPED_CODE) return size;
  if (type === BINARY) return size + 5;
  return size + (type === POINTER ? 16 : 4);
}

function afterText(bytes: Buffer, at: number): number {
  while (bytes[at++]);
  return at;
}

/** The row as the server has it, for each snapshot that hooks or transforms may have made something else of. */
export const storedForms = new WeakMap<object, Document>();
