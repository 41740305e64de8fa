import { types } from "node:util";
import { DBRef, type Document, type ObjectId } from "mongodb";
import { QueryError } from "../../errors";
import { holdsCustom } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { toStored } from "../../schema/values";
import { copyDocument } from "../../values/checked-copy";
import { MAX_DEPTH, tooDeep } from "../../values/copy";
import type { Identities } from "../../values/identities";
import { bsonType, isPlainObject, mapValues, put, setOwn } from "../../values/objects";
import { joined } from "../../values/paths";
import type { Definition } from "../definition/definition";
import { idOf, isInstance, recordOf } from "../tracking/instance";
import { hidesItsContent, registeredFor, type Registered } from "./classes";
import { CLASS_NAME, ENTRIES, foreign, isAwkward, ITEMS, leftOut, VALUE } from "./format";
import { bareDefinition } from "./persist";

/** Says what id an object that lives in a row or a store of its own is known by. */
export interface ReferenceIds {
  ofRow(object: object, definition: Definition, path: string): unknown;
  ofStored(object: object, registered: Registered, path: string): unknown;
}

/** For a filter or an update, which stores nothing on the way. */
const ALREADY_SAVED: ReferenceIds = {
  ofRow: (object, definition, path) => idOf(definition, object) ?? refuseUnsaved(definition.name, path),
  ofStored: (object, { key, name }, path) => (object as Document)[key] ?? refuseUnsaved(name, path),
};

export function encodedFilter(filter: Document, definition: Definition): Document {
  return new Encoder(definition).condition(filter, "") as Document;
}

export function encodedChange(change: Document, definition: Definition): Document {
  return new Encoder(definition).change(change);
}

export class Encoder {
  /** The embedded objects on the way to the current value. */
  readonly #above = new Set<object>();

  constructor(
    private readonly definition: Definition,
    private readonly referenceIds = ALREADY_SAVED,
    private readonly identities?: Identities,
    /** What each path starts with, before the name of a field. */
    private readonly root = "",
  ) {}

  value(value: unknown, path: string): unknown {
    if (!Array.isArray(value) && this.#isOfCustomType(path)) return value;
    // A declared field knows its own type, so it needs no tag to come back as a BigInt.
    if (typeof value === "bigint" && this.definition.open)
      return { [CLASS_NAME]: "BigInt", [VALUE]: copyAt(value, path) };
    if (typeof value !== "object" || value === null || isBsonValue(value) || foreign.has(value))
      return copyAt(value, path);
    const registered = isPlainObject(value) || Array.isArray(value) ? undefined : classOf(value);
    const definition = isInstance(value) ? recordOf(value).definition : registered?.definition;
    if (definition) return referenceTo(definition, this.referenceIds.ofRow(value, definition, path));
    if (registered?.store)
      return { [CLASS_NAME]: registered.name, _id: copyDocument(this.referenceIds.ofStored(value, registered, path)) };
    if (this.#above.has(value)) {
      throw new QueryError(
        `"${path.slice(0, 200)}" leads back to an object that it is embedded in. Break the cycle, or give one of the classes a collection, so that it is stored as a reference.`,
      );
    }
    if (this.#above.size >= MAX_DEPTH) throw tooDeep(path);
    this.#above.add(value);
    const encoded = this.#embedded(value, registered, path);
    this.#above.delete(value);
    return this.identities?.link(encoded, value) ?? encoded;
  }

  /** An object's own properties. */
  properties(object: object, keeps: (property: string) => boolean, path: string, isRow = false): Document {
    const encoded: Document = {};
    const entries: unknown[][] = [];
    const add = (key: string, value: unknown): void => {
      if (value !== undefined && isAwkward(key, isRow)) entries.push([key, value]);
      else put(encoded, key, value);
    };
    for (const [key, item] of Object.entries(object)) if (keeps(key)) add(key, this.value(item, joined(path, key)));
    for (const [key, stored] of leftOut.get(object) ?? []) add(key, stored);
    return entries.length > 0 ? { ...encoded, [ENTRIES]: entries } : encoded;
  }

  /** Leaves plain objects as they are, since they hold the operators. */
  condition(value: unknown, path: string, depth = 0): unknown {
    if (depth > MAX_DEPTH) throw tooDeep(path);
    if (Array.isArray(value)) return Array.from(value, (item) => this.condition(item, path, depth + 1));
    if (isPlainObject(value))
      return { ...value, ...mapValues(value, (item, key) => this.condition(item, joined(path, key), depth + 1)) };
    return typeof value === "object" || typeof value === "bigint" ? this.value(value, path) : value;
  }

  change(change: Document): Document {
    return mapValues(change, (fields, operator) => {
      if (!isPlainObject(fields) || operator === "$inc" || operator === "$mul") return fields;
      const encoded: Document = {};
      for (const [path, operand] of Object.entries(fields))
        setOwn(encoded, path, this.#operand(operator, operand, path));
      return encoded;
    });
  }

  /** Only its own `store` can encode a value of a type that `fieldType` made. The path may have a filter's operators. */
  #isOfCustomType(path: string): boolean {
    const { fields } = this.definition;
    if (!fields.list.some(holdsCustom)) return false;
    const names = path
      .slice(this.root.length)
      .split(".")
      .filter((name) => name !== "" && !/^\$[a-z]/.test(name));
    const { field } = resolvePath(fields, names.join("."));
    return (field?.item ?? field)?.custom !== undefined;
  }

  #operand(operator: string, operand: unknown, path: string): unknown {
    const adds = operator === "$push" || operator === "$addToSet";
    if (adds && isPlainObject(operand) && "$each" in operand)
      return { ...operand, $each: this.value(operand.$each, path) };
    return adds || operator === "$set" || operator === "$setOnInsert"
      ? this.value(operand, path)
      : this.condition(operand, path);
  }

  #embedded(value: object, registered: Registered | undefined, path: string): unknown {
    const list = (items: Iterable<unknown>): unknown[] => {
      const encoded = Array.from(items, (item, place) => this.value(item, joined(path, place)) ?? null);
      return this.identities?.link(encoded, items) ?? encoded;
    };
    const prototype = Object.getPrototypeOf(value) as object;
    // Of all that arrays inherit from, only Array.prototype, in any realm, is an array itself.
    if (Array.isArray(value) && Array.isArray(prototype)) return list(value);
    if (prototype === Map.prototype) return { [CLASS_NAME]: "Map", [ENTRIES]: list(value as Map<unknown, unknown>) };
    if (prototype === Set.prototype) return { [CLASS_NAME]: "Set", [ITEMS]: list(value as Set<unknown>) };
    if (registered) return { [CLASS_NAME]: registered.name, ...this.properties(value, registered.keeps, path) };
    if (!isPlainObject(value)) {
      const name = prototype.constructor.name || "Class";
      const fix = hidesItsContent(prototype) ? "Turn it into plain data" : `Register its class with persist(${name})`;
      throw new QueryError(
        `"${path.slice(0, 200)}" is an instance of ${name}, which would not come back as one. ${fix}, or leave the property out with except.`,
      );
    }
    const encoded = this.properties(value, () => true, path);
    return ENTRIES in encoded ? { [CLASS_NAME]: "Object", ...encoded } : encoded;
  }
}

function copyAt(value: unknown, path: string): unknown {
  // A pattern that was loaded must stay as it is, to be known as unedited.
  return types.isRegExp(value) ? value : copyDocument(value, [path]);
}

function isBsonValue(value: object): boolean {
  // An instance may have a property called `_bsontype`, where a BSON class has a getter.
  const isBson =
    bsonType(value) !== undefined &&
    !(Object.hasOwn(value, "_bsontype") && registeredFor(Object.getPrototypeOf(value)));
  return isBson || types.isDate(value) || types.isRegExp(value) || types.isUint8Array(value);
}

function classOf(object: object): Registered | undefined {
  const prototype = Object.getPrototypeOf(object) as Document;
  // A bare constructor is registered when it is first met.
  if (!registeredFor(prototype) && "collection_name" in Object(prototype.constructor) && !isInstance(object))
    bareDefinition(prototype.constructor);
  return registeredFor(prototype);
}

function referenceTo({ name, settings, type, idField }: Definition, live: unknown): DBRef {
  const id = idField.custom ? toStored(idField, live) : live;
  const fields = { [CLASS_NAME]: registeredFor(type.prototype)?.name ?? name };
  // The constructor would split a collection's name at its dot.
  return Object.assign(new DBRef("", copyDocument(id) as ObjectId, undefined, fields), {
    collection: settings.collection,
  });
}

function refuseUnsaved(name: string, path: string): never {
  throw new QueryError(`The ${name} at "${path}" has no id, so nothing can refer to it yet. Save it first.`);
}
