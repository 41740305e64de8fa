// Describes the paths of a schema as fields, at every depth.

import { isDeepStrictEqual } from "node:util";
import type { Document } from "mongodb";
import pluralize from "pluralize";
import {
  type Class,
  type Declaration,
  type Field,
  type Scalar,
  scalar,
  type Shape,
  type Type,
} from "../generate/description";
import { quoted } from "../generate/literals";
import { avoidMembers, type Holder, isDeclarable, isMember, pascalName } from "../generate/names";
import { behaviourNotes } from "./behaviour";
import { type BuiltIns, itemOf, type Schema, type SchemaType } from "./mongoose";
import { NEW_ID, NOW, optionsOf } from "./options";
import { addVariants } from "./variants";

const SCALARS: readonly Scalar[] = [
  ...(["String", "Number", "Boolean", "Date", "ObjectId", "BigInt"] as const),
  ...(["Decimal128", "Double", "Int32", "UUID", "Buffer"] as const),
];
const MAX_DEPTH = 12;

/** A path with a `ref`, or a populated virtual. */
export interface Link {
  /** The stored path of the sub-document that declares it, with its dot. */
  readonly prefix: string;
  readonly path: string;
  readonly options: Document;
  readonly isVirtual: boolean;
}

/** Where in a model the walk is. */
export interface Place {
  readonly builtIns: BuiltIns;
  /** The start of the name of an embedded class. */
  readonly owner: string;
  readonly prefix: string;
  readonly above: readonly Schema[];
  /** Collects the relations. */
  readonly links: Link[];
}

export function fieldsOf(schema: Schema, holder: Holder, outer: Place): Field[] {
  const place = { ...outer, above: [...outer.above, schema] };
  const fields: Field[] = [];
  for (const [path, type] of Object.entries(schema.paths)) {
    if (path.includes("$*")) continue;
    const keys = path.split(".");
    const key = String(keys.pop());
    const notes: string[] = [];
    const declaration = declarationOf(type, path, place, notes, false);
    const field = { key, name: key, ...declaration, notes };
    keys.reduce(nestedIn, fields).push(field);
    applyAliases(field, path, schema, holder);
  }
  for (const [path, { options }] of Object.entries(schema.virtuals))
    if (options?.ref || options?.refPath) place.links.push({ prefix: place.prefix, path, options, isVirtual: true });
  return tidied(fields, holder);
}

function nestedIn(fields: Field[], key: string): Field[] {
  const { type } = fields.find((field) => field.key === key) ?? {};
  if (type?.kind === "object") return type.fields;
  const inner: Field[] = [];
  // Mongoose lets a path be declared inside a Mixed one.
  if (type)
    fields.find((field) => field.key === key)?.notes.push("The paths that are declared inside it were left out.");
  else fields.push({ key, name: key, type: { kind: "object", implied: true, fields: inner }, options: {}, notes: [] });
  return inner;
}

function tidied(fields: Field[], holder: Holder): Field[] {
  const declarable = fields.map((field) => {
    const { type } = field;
    if (type.kind !== "object") return field;
    const odd = type.fields.find(({ key }) => !isDeclarable(key));
    if (odd === undefined)
      return type.implied ? { ...field, type: { ...type, fields: tidied(type.fields, "object") } } : field;
    field.notes.push(`Has the key ${quoted(odd.key)}, which no field can have, so it is declared to hold anything.`);
    if (anyUnselected(type)) unselectWhole(field.options, field.notes);
    return { ...field, type: scalar("Object") };
  });
  return avoidMembers(declarable, holder);
}

/** A field has one name in code, so it takes its first alias. */
function applyAliases(field: Field, path: string, schema: Schema, holder: Holder): void {
  const parent = path.slice(0, -field.key.length);
  for (const [alias, target] of Object.entries(schema.aliases)) {
    if (target !== path) continue;
    const name = alias.slice(parent.length);
    const fits = alias.startsWith(parent) && isDeclarable(name) && !isMember(name, parent ? "object" : holder);
    if (fits && field.name === field.key && field.key !== "_id") {
      field.name = name;
      field.notes.push(`Has only its alias ${quoted(name)} as its name in code, in filters and in JSON.`);
    } else field.notes.push(`The alias ${quoted(alias)} was left out. Add a getter and a setter.`);
  }
}

function declarationOf(path: SchemaType, at: string, place: Place, notes: string[], isItem: boolean): Declaration {
  const options = optionsOf(path, place.builtIns, place.above.at(-1)?.options.typeKey, notes);
  const { ref, refPath } = path.options;
  if ((ref || refPath) && !place.links.some((link) => link.prefix === place.prefix && link.path === at))
    place.links.push({ prefix: place.prefix, path: at, options: path.options, isVirtual: false });

  const item = path.$isMongooseArray ? itemOf(path) : path.$__schemaType;
  const keepUnselected = (type: Type): Type => {
    if (type.kind === "scalar" && path.schema && hasUnselectedPath(path.schema)) unselectWhole(options, notes);
    return type;
  };
  if (!path.$isMongooseArray && path.instance !== "Map")
    return { type: keepUnselected(singleType(path, at, place, notes, isItem)), options };
  const kind = path.$isMongooseArray ? "array" : "map";
  const inner =
    path.schema && !item?.$isMongooseArray
      ? { type: subdocumentType(path.schema, at, place, notes, true), options: {} }
      : item && declarationOf(item, kind === "map" ? `${at}.$*` : at, place, notes, kind === "array");
  const { select, default: given, immutable, ...rest } = inner?.options ?? {};
  if (select === false) options.select = false;
  if (given !== undefined) notes.push("The default of each item was left out.");
  if (immutable) notes.push("The option immutable of each item was left out.");
  const type = keepUnselected(inner?.type ?? scalar("Object"));
  if (kind === "map") liftOutOfMap(type, options, notes);
  // The compiler takes the items' type from an enum on the array itself too, and that is shorter.
  if (type.kind === "scalar" && Object.keys(rest).join() === "enum" && kind === "array")
    return { type: { kind, item: { type, options: {} } }, options: { ...options, ...rest } };
  return { type: { kind, item: { type, options: rest } }, options };
}

/** For a field that is declared to hold anything, inside which no path can be named. */
function unselectWhole(options: Declaration["options"], notes: string[]): void {
  if (options.select !== false) notes.push("A path inside it had select: false, so the whole field has it.");
  options.select = false;
}

function hasUnselectedPath(schema: Schema, seen = new Set<Schema>()): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  return Object.values(schema.paths).some(
    (path) => path.options.select === false || (!!path.schema && hasUnselectedPath(path.schema, seen)),
  );
}

function anyUnselected(type: Type): boolean {
  if (type.kind === "scalar") return false;
  if ("item" in type) return anyUnselected(type.item.type);
  return fieldsIn(type).some(({ options, type: inner }) => options.select === false || anyUnselected(inner));
}

function fieldsIn(type: Extract<Type, { kind: "object" | "embedded" }>): Field[] {
  const shapes: Shape[] = type.kind === "object" ? [type] : [type.base, ...type.base.variants];
  return shapes.flatMap(({ fields }) => fields);
}

/** No path reaches inside a Map's values, and `immutable` and `select` need one. */
function liftOutOfMap(type: Type, ofMap: Declaration["options"], notes: string[]): void {
  if (type.kind === "scalar") return;
  if ("item" in type) return liftOutOfMap(type.item.type, ofMap, notes);
  for (const { key, options, type: inner } of fieldsIn(type)) {
    if (options.immutable) notes.push(`The option immutable of ${quoted(key)} cannot be inside a Map.`);
    if (options.select === false) {
      ofMap.select = false;
      notes.push(`${quoted(key)} had select: false, which cannot be inside a Map, so the whole Map has it.`);
    }
    delete options.immutable;
    delete options.select;
    liftOutOfMap(inner, ofMap, notes);
  }
}

function singleType(path: SchemaType, at: string, place: Place, notes: string[], isItem: boolean): Type {
  if (path.schema) return subdocumentType(path.schema, at, place, notes, isItem);
  const name = SCALARS.find((one) => one === path.instance);
  if (!name && path.instance !== "Mixed")
    notes.push(
      `The type ${path.instance ?? path.constructor.name} is not built in, so the field is declared to hold anything.`,
    );
  return scalar(name ?? "Object");
}

function subdocumentType(schema: Schema, at: string, outer: Place, notes: string[], isItem: boolean): Type {
  const anything = (why: string): Type => {
    notes.push(`${why}, so it is declared to hold anything.`);
    return scalar("Object");
  };
  if (outer.above.includes(schema) || outer.above.length > MAX_DEPTH) return anything("Its schema contains itself");
  if (schema.options.strict === false) return anything("Its schema has strict: false");
  const odd = Object.keys(schema.paths).find((path) => !isDeclarable(path.split(".")[0]));
  if (odd !== undefined) return anything(`Has the key ${quoted(odd)}, which no field can have`);

  const noun = pascalName(at.replaceAll("$*", ""));
  const place = { ...outer, owner: outer.owner + pluralize.singular(noun), prefix: `${outer.prefix}${at}.` };
  const hasVariants = Object.keys(schema.discriminators ?? {}).length > 0;
  const shapeOf = (one: Schema): Shape => subdocumentShape(one, hasVariants ? "embedded" : "object", place, isItem);
  const shape = shapeOf(schema);
  const ownNotes = behaviourNotes(schema);
  if (schema.options.minimize === false)
    ownNotes.push("minimize: false was left out. The model's own setting applies.");
  if (!hasVariants) {
    notes.push(...ownNotes);
    return shape.fields.length > 0 ? { kind: "object", implied: false, ...shape } : scalar("Object");
  }
  const base: Class = { name: place.owner, ...shape, options: {}, relations: [], variants: [], notes: ownNotes };
  const variants = Object.entries(schema.discriminators ?? {}).map(([name, variant]) => {
    const own = shapeOf(variant);
    if (!own.refusesId !== !shape.refusesId)
      ownNotes.push(`The variant ${quoted(name)} had another _id option than its base, and now follows the base.`);
    return { name: pascalName(name), schema: variant, fields: own.fields, notes: behaviourNotes(variant) };
  });
  addVariants(base, schema, variants);
  return { kind: "embedded", base };
}

function subdocumentShape(schema: Schema, holder: Holder, place: Place, isItem: boolean): Shape {
  const all = fieldsOf(schema, holder, place);
  const { createdAt, updatedAt } = schema.$timestamps ?? {};
  for (const field of all.filter(({ key }) => key === createdAt || key === updatedAt))
    standInForTimestamp(field, updatedAt);
  const id = all.find(({ key }) => key === "_id");
  const others = all.filter((field) => field !== id);
  // The model gives an array's items their usual `_id`.
  const isImplied = isItem && id && isUsualId(id) && others.length > 0;
  return { fields: isImplied || !id ? others : [id, ...others], refusesId: isItem && !id };
}

export function isUsualId({ key, type, options, notes }: Field): boolean {
  return key === "_id" && isDeepStrictEqual([type, options, notes], [scalar("ObjectId"), { default: NEW_ID }, []]);
}

/** For a timestamp that the model's option cannot keep. */
export function standInForTimestamp(field: Field, updatedAt: unknown): void {
  delete field.options.immutable;
  if (field.type.kind === "scalar" && ["Date", "Number"].includes(field.type.name)) field.options.default ??= NOW;
  if (field.key === updatedAt) field.notes.push("Is set when its object is made, but no longer on each edit.");
}
