// Turns `ref`, `refPath` and populated virtuals into relations.

import lowerFirst from "lodash/lowerFirst";
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import { type Class, type Field, itemType, namedPath, type Relation, trailOf } from "../generate/description";
import { quoted } from "../generate/literals";
import { camelName, isMember, unusedName, withoutIdEnding } from "../generate/names";
import type { Link } from "./fields";
import type { MongooseModel } from "./mongoose";

export interface Imported {
  readonly source: MongooseModel;
  readonly described: Class;
  /** With those of its base, and those that its options add. */
  readonly fields: readonly Field[];
  readonly links: readonly Link[];
  readonly base?: Imported;
}

/** Its message says why a link has no relation. */
class Unfit extends Error {}

export function declareRelations(owner: Imported, all: readonly Imported[]): void {
  const { described, links } = owner;
  // A virtual has a name that the user chose, so it goes before a `ref` on the same key.
  for (const link of links.toSorted((one, other) => Number(other.isVirtual) - Number(one.isVirtual))) {
    const path = link.prefix + link.path;
    const notes = (link.isVirtual ? undefined : trailOf(described.fields, path)?.at(-1)?.notes) ?? described.notes;
    try {
      const relation = link.isVirtual ? ofVirtual(link, owner, all) : ofRef(link, owner, all, notes);
      if (relation) described.relations.push(relation);
    } catch (error) {
      if (!(error instanceof Unfit)) throw error;
      notes.push(
        `The ${link.isVirtual ? "virtual" : "ref of"} ${quoted(path)} has no relation, since ${error.message}.`,
      );
    }
  }
}

function ofRef(link: Link, owner: Imported, all: readonly Imported[], notes: string[]): Relation | undefined {
  const path = link.prefix + link.path;
  const key = keyAt(owner, path);
  const { ref, refPath } = link.options;
  if (refPath) return { name: nameFor(key, owner), call: "belongsTo", key, ...choicesOf(refPath, owner, all, notes) };
  const target = modelOf(ref, owner, all);
  refuseMismatch([owner, path], [target, "_id"]);
  const isTwin = (other: Relation): boolean =>
    other.call === "belongsTo" &&
    other.key === key &&
    other.target === target.described &&
    !other.options &&
    !other.narrowing;
  if (owner.described.relations.some(isTwin)) return undefined;
  const name = key === "_id" ? freeName(lowerFirst(camelName(target.described.name)), owner) : nameFor(key, owner);
  return { name, call: "belongsTo", target: target.described, key };
}

/** `author` for `author_id`, and else the key's own name, which is the one that `populate` took. */
function nameFor(key: string, owner: Imported): string {
  const path = key.includes(".") ? camelName(key) : key;
  const short = withoutIdEnding(path);
  if (short && !isTaken(short, owner)) return short;
  const isFree = !owner.described.relations.some(({ name }) => name === key) && key !== "id";
  return path === key && !short && isFree ? key : freeName(path, owner);
}

function isTaken(name: string, { fields, described, base, source }: Imported): boolean {
  const others = [...fields, ...described.variants.flatMap((one) => one.fields), ...described.relations];
  return (
    name === "id" ||
    isMember(name, "model") ||
    [...others, ...(base?.described.relations ?? [])].some((one) => one.name === name) ||
    name in source.schema.methods
  );
}

function freeName(name: string, owner: Imported): string {
  return isTaken(name, owner) ? unusedName(`${name}Row`, (one) => isTaken(one, owner)) : name;
}

/** A stored path by its name in code, if it can be a relation's key. */
function keyAt({ fields, described }: Imported, path: unknown): string {
  if (typeof path !== "string") throw new Unfit("its key is not one fixed path");
  if (path.includes("$*")) throw new Unfit("a key cannot be inside a Map");
  const type = trailOf(fields, path)?.at(-1)?.type;
  if (!type) throw new Unfit(`${quoted(described.name)} does not declare ${quoted(path)} for all of its rows`);
  if ((type.kind === "array" ? type.item.type : type).kind !== "scalar")
    throw new Unfit(`${quoted(path)} is neither an id nor an array of ids`);
  return namedPath(fields, path);
}

function refuseMismatch(...ends: [Imported, string][]): void {
  const families = ends.map(([{ fields }, path]) => {
    const field = trailOf(fields, path)?.at(-1);
    const type = field && itemType(field.type);
    return type?.kind === "scalar" ? type.name.replace(/BigInt|Decimal128|Double|Int32/, "Number") : "Object";
  });
  if (new Set(families).size > 1 && !families.includes("String") && !families.includes("Object"))
    throw new Unfit(`its ends have different types, ${families.join(" and ")}`);
}

function modelOf(ref: unknown, owner: Imported, all: readonly Imported[]): Imported {
  const name = nameIn(ref);
  if (name === undefined) throw new Unfit("a function chooses its model");
  const named = all.filter(({ source }) => source.modelName === name);
  const found =
    named.find(({ source }) => source === ref) ?? named.find(({ source }) => source.db === owner.source.db) ?? named[0];
  if (!found) throw new Unfit(`the model ${quoted(name)} was not loaded`);
  return found;
}

function nameIn(ref: unknown): string | undefined {
  if (typeof ref === "string") return ref;
  const { modelName } = Object(ref);
  if (typeof modelName === "string") return modelName;
  // `ref: () => User` only puts off a circular import, and does not depend on the row.
  if (typeof ref !== "function" || !/^\(\)\s*=>\s*(?!this\b)[\w$."'`]+$/.test(String(ref))) return undefined;
  try {
    return nameIn(ref());
  } catch {
    return undefined;
  }
}

function choicesOf(
  refPath: unknown,
  owner: Imported,
  all: readonly Imported[],
  notes: string[],
): Pick<Relation, "target" | "options"> {
  if (typeof refPath !== "string") throw new Unfit("a function chooses its model");
  const type = keyAt(owner, refPath);
  const trail = trailOf(owner.fields, refPath) ?? [];
  if (trail.some((field) => field.type.kind === "array")) throw new Unfit("the name of its model is inside an array");
  const allowed = trail.at(-1)?.options.enum;
  const loaded = [...new Set(all.map(({ source }) => source.modelName))];
  const names = Array.isArray(allowed) ? allowed.filter((name) => loaded.includes(name)) : loaded;
  if (names.length === 0) throw new Unfit("none of its models was loaded");
  if (!Array.isArray(allowed)) notes.push(`${quoted(refPath)} has no enum, so the relation lists every model.`);
  else
    for (const name of allowed.filter((one) => !names.includes(one)))
      notes.push(`The relation lacks the model ${quoted(String(name))}, which was not loaded.`);
  return { target: new Map(names.map((name) => [name, modelOf(name, owner, all).described])), options: { type } };
}

function ofVirtual({ prefix, path, options: given }: Link, owner: Imported, all: readonly Imported[]): Relation {
  const { ref, refPath, localField, foreignField, justOne, count, get } = given;
  const { notes } = owner.described;
  const localPath = typeof localField === "string" ? prefix + localField : localField;
  const local = keyAt(owner, localPath);
  const wanted = prefix + path;
  const name = freeName(wanted.includes(".") ? camelName(wanted) : wanted, owner);
  if (refPath && foreignField !== "_id") throw new Unfit("it has a refPath, and its foreignField is not _id");
  if (refPath) return { name, call: "belongsTo", key: local, ...choicesOf(refPath, owner, all, notes) };

  const target = modelOf(ref, owner, all);
  const foreign = keyAt(target, foreignField);
  refuseMismatch([owner, localPath], [target, foreignField]);
  const narrowing = narrowingOf(given, target);
  if (name !== wanted) notes.push(`The virtual ${quoted(wanted)} is the relation ${name}.`);
  if (count) notes.push(`The virtual ${quoted(wanted)} was a number, which is now ${name}.count().`);
  if (get) notes.push(`The getter of the virtual ${quoted(wanted)} was left out.`);
  const common = { name, target: target.described, ...(narrowing.length > 0 && { narrowing }) };
  const holdsMany = trailOf(owner.fields, localPath)?.some(({ type }) => type.kind === "array");
  if (foreign !== "_id" && !holdsMany)
    return {
      ...common,
      call: justOne ? "hasOne" : "hasMany",
      key: foreign,
      ...(local !== "_id" && { options: { by: local } }),
    };
  if (!count && !justOne !== !!holdsMany)
    notes.push(`The relation ${name} loads ${holdsMany ? "an array" : "one row"}, which its virtual did not.`);
  return { ...common, call: "belongsTo", key: local, ...(foreign !== "_id" && { options: { by: foreign } }) };
}

/** A relation without its virtual's filter would show rows that the virtual hid, so it is all or nothing. */
function narrowingOf(given: Document, { fields }: Imported): [string, unknown][] {
  const { match, sort, skip, limit, perDocumentLimit, ...rest } = { ...given.options };
  const [other] = Object.keys(rest);
  if (other !== undefined) throw new Unfit(`it has the option ${quoted(other)}`);
  const named = (pairs: [string, unknown][]): Document =>
    Object.fromEntries(pairs.map(([path, value]) => [namedPath(fields, path), value]));
  const isEquality = ([path, value]: [string, unknown]): boolean => {
    const field = trailOf(fields, path)?.at(-1);
    const allowed = field?.options.enum;
    const isOfType = field?.type.kind === "scalar" && field.type.name.toLowerCase() === typeof value;
    return isOfType && typeof value !== "object" && (!Array.isArray(allowed) || allowed.includes(value));
  };
  const filter: unknown = given.match ?? match;
  if (filter && !(isPlainObject(filter) && Object.entries(filter).every(isEquality)))
    throw new Unfit("its match is more than plain equalities");
  const order = sortPairs(sort);
  if (!order.every(([path, way]) => trailOf(fields, path) && way !== undefined))
    throw new Unfit("its sort is not by declared fields");
  const calls: [string, unknown][] = [
    ["where", isPlainObject(filter) ? named(Object.entries(filter)) : undefined],
    ["sort", order.length > 0 ? named(order) : undefined],
    ["skip", Number(given.skip ?? skip)],
    ["limit", Number(given.perDocumentLimit ?? perDocumentLimit ?? given.limit ?? limit)],
  ];
  return calls.filter(([, value]) => value);
}

function sortPairs(sort: unknown): [string, 1 | -1 | undefined][] {
  if (typeof sort === "string")
    return (sort.match(/\S+/g) ?? []).map((word) => (word.startsWith("-") ? [word.slice(1), -1] : [word, 1]));
  const wayOf = (way: string): 1 | -1 | undefined =>
    /^(1|asc)/.test(way) ? 1 : /^(-1|desc)/.test(way) ? -1 : undefined;
  return Object.entries(Object(sort)).map(([path, way]) => [path, wayOf(String(way))]);
}
