// Copies what is on its way to the server, and refuses whatever BSON would drop or change.
import { types } from "node:util";
import { Binary, BSON, BSONRegExp, Code, DBRef, ObjectId, type Document } from "mongodb";
import { QueryError } from "../errors";
import { MAX_DEPTH, tooDeep } from "./copy";
import { COMPARED, keyOrderOf, withKeyOrder } from "./hidden-form";
import { bsonType, describe, isPlainObject, setOwn } from "./objects";
import { Unwritable } from "./unwritable";

const BSON_VERSION = Symbol.for("@@mdb.bson.version");
const OUR_BSON_VERSION: unknown = Reflect.get(ObjectId.prototype, BSON_VERSION);

const NOT_DATA = Symbol("not data");

type Trail = (string | number)[];

/** Marks one of our own classes, whose instances would be stored as `{}`, with what to do instead. */
export function refuseAsData(type: { prototype: object }, fix = "Run it first, as in await query.one()"): void {
  Object.defineProperty(type.prototype, NOT_DATA, { value: fix });
}

/** A private copy of what is about to be stored. Properties that are `undefined` or functions are left out. */
export function copyDocument<T>(value: T, trail?: Trail): T {
  return isPrimitive(value) ? value : (copy(value, trail ?? [], undefined) as T);
}

/** A private copy of a filter or pipeline, where anything that BSON would drop, and so widen it, is refused. */
export function copyStrictly<T>(value: T, what = "filter"): T {
  return copy(value, [], what) as T;
}

function copy(value: unknown, trail: Trail, strict: string | undefined): unknown {
  if (typeof value === "object") return value === null ? null : copyObject(value, trail, strict);
  if (typeof value === "bigint" && BigInt.asIntN(64, value) !== value) {
    throw new QueryError(`"${trail.join(".")}" does not fit in 64 bits. Store it as a Decimal128 or a string.`);
  }
  if (value !== undefined && typeof value !== "function" && typeof value !== "symbol") return value;
  if (strict === undefined) return undefined;
  const fix =
    typeof value === "function"
      ? "Call it, or give code for the server as a string"
      : "Give it a value (null matches a missing field), or leave the key out";
  throw new QueryError(`"${trail.join(".")}" is ${describe(value)} in the ${strict}. ${fix}.`);
}

function copyObject(value: object, trail: Trail, strict: string | undefined): unknown {
  if (trail.length > MAX_DEPTH) throw tooDeep(trail.join("."));
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (let index = 0; index < value.length; index++) items.push(copyAt(index, value[index], trail, strict) ?? null);
    return items;
  }
  if (!isPlainObject(value)) {
    const special = copySpecial(value, trail, strict);
    if (special !== undefined) return special;
  }
  if (strict !== undefined) refuseSymbolKeys(value, strict);
  const copied: Document = {};
  for (const key of Object.keys(value)) {
    checkKey(key);
    const item = copyAt(key, (value as Document)[key], trail, strict);
    if (item !== undefined) setOwn(copied, key, item);
  }
  return withKeyOrder(copied, keyOrderOf(value));
}

export function checkKey(key: string): void {
  if (key.includes("\0") || key === "_bsontype")
    throw new QueryError(`BSON cannot store the key ${JSON.stringify(key.slice(0, 80))}. Rename or remove it.`);
}

function refuseSymbolKeys(value: object, strict: string): void {
  if (!isPlainObject(value)) return;
  for (const key of Object.getOwnPropertySymbols(value)) {
    if (key !== COMPARED && Object.prototype.propertyIsEnumerable.call(value, key))
      throw new QueryError(`The ${strict} has the key ${String(key)}, which BSON would drop. Use a string.`);
  }
}

function isPrimitive(value: unknown): boolean {
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean";
}

function copyAt(key: string | number, value: unknown, trail: Trail, strict: string | undefined): unknown {
  if (isPrimitive(value)) return value;
  trail.push(key);
  const copied = copy(value, trail, strict);
  trail.pop();
  return copied;
}

/** Returns `undefined` for an instance of an ordinary class, which is stored as its own properties. */
function copySpecial(value: object, trail: Trail, strict: string | undefined): unknown {
  if (bsonType(value)) return copyBson(value, trail, strict);
  if (types.isDate(value)) {
    if (Number.isNaN(value.getTime()))
      throw new QueryError(`"${trail.join(".")}" is an invalid Date. Check what it was made from.`);
    return new Date(value.getTime());
  }
  if (types.isUint8Array(value) && !("toBSON" in value)) return Buffer.from(value);
  if (types.isRegExp(value)) return copyPattern(value);
  if (types.isMap(value)) {
    const entries = [...value].map(([key, item]) => [String(key), copyAt(String(key), item, trail, strict)] as const);
    return new Map(entries.filter(([, item]) => item !== undefined));
  }
  if (value instanceof Unwritable) return value;
  if ("toBSON" in value && typeof value.toBSON === "function") return copyAt("toBSON()", value.toBSON(), trail, strict);
  if (NOT_DATA in value) throw sentAsEmpty(value, trail, value[NOT_DATA] as string);
  // A URL, an Error or an ArrayBuffer has content but no properties. In a filter, any {} may match every row.
  const opaque = strict !== undefined || Object.prototype.toString.call(value) !== "[object Object]";
  if (types.isPromise(value) || (opaque && Object.keys(value).length === 0)) {
    const fix = types.isPromise(value) ? "Await it first" : "Turn it into an array, a string or a plain object";
    throw sentAsEmpty(value, trail, fix);
  }
  return undefined;
}

function sentAsEmpty(value: object, trail: Trail, fix: string): QueryError {
  const what = trail.length > 0 ? `"${trail.join(".")}"` : "The value";
  return new QueryError(`${what} is ${describe(value)}, which BSON would send as {}. ${fix}.`);
}

/**
 * Most BSON values are immutable. These three types hold other values, which may change, or come from another driver.
 */
function copyBson(value: object, trail: Trail, strict: string | undefined): unknown {
  switch (bsonType(value)) {
    case "DBRef": {
      const { collection, oid, db, fields } = value as DBRef;
      const [id, more] = [copyAt("$id", oid, trail, strict), copy(fields ?? {}, [...trail, "fields"], strict)];
      // The constructor would split a collection's name at its dot.
      return Object.assign(new DBRef("", id as ObjectId, db, more as Document), { collection });
    }
    case "Code": {
      const { code, scope } = value as Code;
      return new Code(code, copyAt("$scope", scope ?? null, trail, strict) as Document | null);
    }
    case "Binary": {
      const { buffer, position, sub_type } = value as Binary;
      const binary = new Binary(Buffer.from(buffer.subarray(0, position)), sub_type);
      return sub_type === Binary.SUBTYPE_UUID && position === 16 ? binary.toUUID() : binary;
    }
    default:
      return adoptBson(value);
  }
}

/** BSON drops the `s` flag, and sends `g` as `s`. */
function copyPattern(pattern: RegExp): RegExp | BSONRegExp {
  return pattern.dotAll || pattern.global
    ? new BSONRegExp(pattern.source, pattern.flags.replace(/[^ims]/g, ""))
    : pattern;
}

/** The serialiser refuses values from another major version of BSON, so those are rebuilt. */
function adoptBson(value: object): unknown {
  if (Reflect.get(value, BSON_VERSION) === OUR_BSON_VERSION) return value;
  if (!("toExtendedJSON" in value && typeof value.toExtendedJSON === "function"))
    throw new QueryError(
      `This ${bsonType(value)} comes from a version of BSON that is too old. Make it with the class that Poutine exports.`,
    );
  return BSON.EJSON.deserialize(value.toExtendedJSON({ relaxed: false }), { relaxed: false });
}
