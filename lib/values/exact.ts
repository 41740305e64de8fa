// Decoding loses some of what is stored: a Long 5 and a Double 2 become plain numbers, a pattern loses the flags that
// JavaScript lacks, and a key such as "2024" moves to the front. A row with such a value keeps its bytes, so that what
// was not edited can be written back as it was.
import { types } from "node:util";
import { BSON, type DBRef, type Document } from "mongodb";
import { afterText, lengthOf, TYPE } from "./bson-layout";
import { copyValue } from "./copy";
import { isSame } from "./equality";
import { loadedAs, withKeyOrder } from "./hidden-form";
import { bsonType, getOwn, isContainer, setOwn } from "./objects";
import { farDate, hasUnwritable, Unwritable } from "./unwritable";

/** Text is checked when a row is first decoded, if the client asks for that. */
export const EXACT = { promoteValues: false, bsonRegExp: true, validation: { utf8: false } };

const bytesOf = new WeakMap<object, Buffer>();

/** Keeps a copy of the bytes of a row whose decoding may have lost something. */
export function keepBytes(row: Document, bytes: Buffer): Document {
  bytesOf.set(row, Buffer.from(bytes));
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
  if (bytes && bytesOf.delete(row)) restore(row, BSON.deserialize(bytes, EXACT), bytes, 0, TYPE.object);
  return row;
}

/** A row that was read exactly, as a caller would get it. */
export function promoted(row: Document): Document {
  const plain = BSON.deserialize(BSON.serialize(row));
  if (hasUnwritable(row)) keepUndefined(row, plain);
  return plain;
}

/** The serialiser turns BSON's `undefined` into null, so it is put back here. */
function keepUndefined(exact: Document, plain: Document): void {
  for (const [key, value] of Object.entries(exact)) {
    if (value instanceof Unwritable && value.type === "undefined") setOwn(plain, key, undefined);
    else if (isContainer(value) && isContainer(plain[key])) keepUndefined(value, plain[key]);
  }
}

function restore(
  loaded: Document,
  exact: Document,
  bytes: Buffer,
  start: number,
  type: number,
  isInArray = false,
): void {
  const keys: string[] = [];
  for (const { type: inner, key, at } of elementsOf(bytes, start)) {
    const [value, stored] = [getOwn(loaded, key), getOwn(exact, key)];
    keys.push(key);
    if (isContainer(value) && isContainer(stored))
      restore(value, stored, bytes, at, inner, isInArray || inner === TYPE.array);
    else if (isUnwritable(inner, value, stored) && (isInArray || inner !== TYPE.undefined)) {
      const standIn =
        inner === TYPE.date
          ? farDate(bytes.readBigInt64LE(at))
          : new Unwritable(inner === TYPE.pointer ? "dbPointer" : "undefined", stored);
      loadedAs.set(standIn, value);
      setOwn(loaded, key, standIn);
    } else if (isDecodingOf(stored, value, bytes, inner, at)) {
      if (inner === TYPE.object) Object.assign(stored as DBRef, namesIn(bytes, at));
      loadedAs.set(stored as object, value);
      setOwn(loaded, key, stored);
    }
  }
  // The serialiser would drop all the keys of a whole row that has an order of its own.
  if (start > 0 && type === TYPE.object && Object.keys(exact).some((key, place) => key !== keys[place]))
    withKeyOrder(loaded, keys);
}

function isUnwritable(type: number, value: unknown, exact: unknown): boolean {
  if (type === TYPE.date) return types.isDate(value) && Number.isNaN(value.getTime());
  return (type === TYPE.pointer || type === TYPE.undefined) && isSame(value, exact);
}

function isDecodingOf(exact: unknown, value: unknown, bytes: Buffer, type: number, at: number): boolean {
  if (type !== TYPE.object && !isLossyValue(bytes, type, at)) return false;
  if (types.isRegExp(value) || bsonType(value) === "DBRef") return isSame(value, promoted({ exact }).exact);
  return typeof value === "string" ? value === String(exact) : typeof value === "number" && value === Number(exact);
}

/** The driver takes what comes before a dot in a reference's collection for a database's name. */
function namesIn(bytes: Buffer, start: number): Pick<DBRef, "collection" | "db"> {
  const names = new Map<string, string>();
  for (const { type, key, at } of elementsOf(bytes, start)) {
    if (type === TYPE.string) names.set(key, bytes.toString("utf8", at + 4, afterText(bytes, at + 4) - 1));
  }
  return { collection: names.get("$ref") as string, db: names.get("$db") };
}

/** The elements of an object or an array, each with the place of its value. */
function* elementsOf(bytes: Buffer, start: number): Generator<{ type: number; key: string; at: number }> {
  for (let next = start + 4; bytes[next];) {
    const [type, at] = [bytes[next], afterText(bytes, next + 1)];
    yield { type, key: bytes.toString("utf8", next + 1, at - 1), at };
    next = at + lengthOf(bytes, type, at);
  }
}

function isLossyValue(bytes: Buffer, type: number, at: number): boolean {
  if (type !== TYPE.double) return type === TYPE.long || type === TYPE.pattern || type === TYPE.symbol;
  const number = bytes.readDoubleLE(at);
  return (number | 0) === number;
}

/** The row as the server has it, for each snapshot that hooks or transforms may have made something else of. */
export const storedForms = new WeakMap<object, Document>();
