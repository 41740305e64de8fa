import type { Document } from "mongodb";
import { declareEmbedding } from "../../behaviors/copies/steps";
import { type Counter, counters, declareCounter, type Key } from "../../behaviors/counters/counters";
import { ownerAt, ownerOf } from "../../behaviors/declarations";
import { dependencies } from "../../behaviors/dependencies";
import { suggest } from "../../config/nearest";
import { QUERY } from "../../database/chain";
import { everythingIn } from "../../database/collection";
import { Scope } from "../../database/scope";
import { ConfigError } from "../../errors";
import { checkOptions, oneOf, rule, text, uncopied } from "../../query/options";
import { hasWindow } from "../../query/query";
import { type Definition, hasOwnCollection } from "../../record/definition/definition";
import { definitionOfClass } from "../../record/definition/targets";
import { optionsOf, withoutOptions } from "../../schema/descriptor";
import { asStored, type Field, FieldTable, type Recursion } from "../../schema/field";
import { idsFor, keysAcross, mutualKeys } from "../../schema/keys";
import { defining } from "../../schema/parse";
import { declaredPath, resolvePath } from "../../schema/paths";
import { lazyTable, recursive } from "../../schema/recursion";
import { arrayOf } from "../../schema/types/array";
import { objectOf, rowField } from "../../schema/types/object";
import { keyOf } from "../../values/equality";
import { describe, isPlainObject } from "../../values/objects";
import { withoutPositions } from "../../values/paths";
import { declareField, placeField } from "../declare";
import { linksOf } from "./includes";
import { hasGetter } from "./naming";
import { checkPair } from "./pairs";

const whereRule = uncopied(
  "a filter, or a function that narrows a scope",
  (value) => typeof value === "function" || isPlainObject(value),
);
const COUNTER_RULES = { key: text, field: text, where: whereRule };
const EMBED_RULES = {
  at: text,
  key: text,
  fields: rule(
    "an array of field names",
    (value) => Array.isArray(value) && value.every((name) => typeof name === "string"),
  ),
};

export function counterCache(counted: Definition, type: unknown, options: unknown): void {
  const call = `${counted.name}.counterCache`;
  const holder = modelOf(type, call);
  const given = defining(call, () => checkOptions<Document>(options, COUNTER_RULES, "counterCache"));
  const key = keyField(counted, given.key, `the "key" of ${call}`);
  checkPair([counted, key.name], [holder, "_id"]);
  const name: string = given.field ?? `${counted.settings.collection}_count`;
  if (!holder.fields.named(name)) declareField(holder, name, { type: Number, default: 0 });
  const field = storedField(holder, name, `the "field" of ${call}`);
  const where = filterOfWhere(counted, given.where ?? {}, call);
  const isRival = (other: Counter): boolean =>
    other.counted.definition === counted &&
    other.holder.collection === holder.settings.collection &&
    other.holder.home === holder.settings.database &&
    other.field === field.key &&
    other.key !== key.key;
  const rival = counters.of(ownerOf(counted.source)).find(isRival);
  if (rival) {
    throw new ConfigError(
      `"${field.name}" of ${holder.name} already counts by "${declaredPath(counted.fields, rival.key)}". Give the counter by "${key.name}" a "field" of its own.`,
    );
  }
  declareCounter({ counted: counted.target, holder: holder.target, field: field.key, where, ...keyTo(holder, key) });
}

export function embeds(holder: Definition, type: unknown, options: unknown): void {
  const call = `${holder.name}.embeds`;
  const original = modelOf(type, call);
  const given = defining(call, () => checkOptions<Document>(options, EMBED_RULES, "embeds"));
  if (given.at === undefined || given.fields === undefined)
    throw new ConfigError(`${call} needs "at", the field for the copy, and "fields", the names of what to copy.`);
  if (!holder.fields.named(given.at) && hasGetter(holder, given.at))
    throw new ConfigError(`${call}: "${given.at}" is a getter, and the copy needs a field. Give "at" another name.`);
  const copied = (given.fields as string[])
    .filter((name) => name !== "_id")
    .map((name) => storedField(original, name, `a field of ${call}`));
  const nested = copied.find((field) => field.copy || field.item?.copy);
  if (nested) throw new ConfigError(`${call}: "${nested.name}" is a copy itself. Embed its original instead.`);
  const key = given.key === undefined ? undefined : keyField(original, given.key, `the "key" of ${call}`);
  if (key) checkPair([original, key.name], [holder, "_id"]);

  const copy: Field = { ...rowField(new FieldTable([original.idField, ...copied].map(asCopied))), copy: true };
  const declared = holder.fields.named(given.at);
  const shape = key ? arrayOf(copy) : copy;
  const field: Field = {
    ...(declared && optionsOf(declared)),
    ...shape,
    name: given.at,
    key: declared?.key ?? given.at,
  };
  placeField(holder, field);
  const declareFor = (one: Definition): void =>
    declareEmbedding({
      holder: one.target,
      original: original.target,
      at: field.key,
      fields: copied.map(({ key }) => key),
      key: key && keyTo(one, key),
      originalIds: (id) => idsFor(asStored(original.idField), id),
    });
  holder.embeddings = [...holder.embeddings, declareFor];
  for (const member of holder.family()) if (member === holder || hasOwnCollection(member)) declareFor(member);
}

const DEPENDENCY_RULES = { key: text, onRemove: oneOf("cascade", "restrict", "unset"), where: whereRule };

export function dependsOn(dependant: Definition, type: unknown, options: unknown): void {
  const call = `${dependant.name}.dependsOn`;
  const parent = modelOf(type, call);
  const {
    key: path,
    onRemove,
    where: given,
  } = defining(call, () => checkOptions<Document>(options, DEPENDENCY_RULES, "dependsOn"));
  if (onRemove === undefined) throw new ConfigError(`${call} needs "onRemove": "cascade", "restrict" or "unset".`);
  const key = keyField(dependant, path, `the "key" of ${call}`);
  const { trail, spreads } = resolvePath(dependant.fields, path);
  const isList = key.kind === "array";
  if (
    onRemove === "unset" &&
    (spreads ||
      key.key === "_id" ||
      (key.required && !isList) ||
      trail.some(({ immutable, copy }) => immutable || copy))
  ) {
    throw new ConfigError(
      `${call} cannot unset "${path}", which is required, immutable, or inside a copy or an array's items. Use "cascade" or "restrict".`,
    );
  }
  checkPair([dependant, key.name], [parent, "_id"]);
  const keysFor = (ids: readonly unknown[]): unknown[] => keysAcross(parent.idField, key, ids);
  // A relation's getter may name classes that are not defined yet, so it is looked at when a parent is first removed.
  let where = given === undefined ? undefined : filterOfWhere(dependant, given, call);
  const dependency = {
    dependant: dependant.target,
    parent: parent.target,
    key: key.key,
    isList: key.kind === "any" ? undefined : isList,
    onRemove,
    keysFor,
    where: () => (where ??= ofPolymorphicKey(dependant, path, parent)),
  };
  const { collection, home = "" } = dependant.target;
  dependencies.add(
    ownerAt(parent.target, dependant.target),
    dependency,
    `${home} ${collection} ${dependant.name} ${key.key} ${where ? keyOf(where) : ""}`,
  );
}

/** Matches the rows whose type names the parent's collection, where the key can point into several. */
function ofPolymorphicKey(dependant: Definition, path: string, parent: Definition): Document {
  const choices = linksOf(dependant).flatMap(({ near, choice }) => (near === path && choice ? [choice] : []));
  if (choices.length === 0) return {};
  const isParents = ({ target }: Definition): boolean =>
    target.collection === parent.target.collection && target.home === parent.target.home;
  for (const { type, targets } of choices) {
    const names = [...targets].flatMap(([name, target]) => (isParents(target) ? [name] : []));
    if (names.length > 0) return { [resolvePath(dependant.fields, type).stored]: { $in: names } };
  }
  throw new ConfigError(
    `${dependant.name} depends on ${parent.name} by "${path}", but its belongsTo on that key has no name for ${parent.name}. Add one, or give dependsOn a "where".`,
  );
}

/** In stored names. */
function filterOfWhere(definition: Definition, where: Document | ((all: Scope) => unknown), call: string): Document {
  return defining(call, () => {
    const all = everythingIn(definition.source);
    const scope: unknown = typeof where === "function" ? where(all) : all.where(where);
    if (scope instanceof Scope && !hasWindow(scope[QUERY])) return scope[QUERY].filter;
    throw new ConfigError(`${call}: a function for "where" must return its scope, with no skip or limit.`);
  });
}

/** The field at a dotted path, with that path as its name and key. */
function keyField(definition: Definition, path: unknown, what: string): Field {
  if (typeof path !== "string" || !path.includes(".")) return storedField(definition, path, what);
  const { field, stored, trail } = resolvePath(definition.fields, path);
  const isKey = field && trail.every((one) => one.stored !== false) && trail.filter(({ item }) => item).length < 2;
  // In a Map, a number is the name of an entry.
  const hasPosition = path
    .split(".")
    .some((part, place) => !trail[place - 1]?.entry && withoutPositions(`.${part}`) === "");
  if (isKey && !hasPosition) return { ...field, name: path, key: stored };
  throw new ConfigError(
    `${what} is "${path}", but must be the path of a stored field of ${definition.name}, with no position and at most one array on its way.`,
  );
}

function keyTo(holder: Definition, field: Field): Key {
  return {
    key: field.key,
    holderIds: (value) => mutualKeys(field, holder.idField, value),
    keysFor: (ids) => mutualKeys(holder.idField, field, ids),
  };
}

/** A copy is as secret as its original, but has none of its rules: it holds whatever the original does. */
function asCopied(field: Field): Field {
  const { name, key, item, entry, fields, hidden, select, read, recursion } = field;
  if (recursion) return asCopiedOnce(field);
  // An embedded class has rules of its own, and its methods would run on a copy of a part of another row.
  const plain = fields ? objectOf(fields) : item ? arrayOf(asCopied(item)) : withoutOptions(field);
  return {
    ...plain,
    name,
    key,
    checkEdit: undefined,
    hidden,
    select,
    read,
    entry: entry && asCopied(entry),
    fields: fields?.changed((list) => list.map(asCopied)),
  };
}

const recursiveCopies = new WeakMap<Field, Field>();

/** For `() => Class`, whose copy then leads back to itself as the original does. */
function asCopiedOnce(field: Field): Field {
  const { name, key, hidden, select, read, fields, recursion } = field;
  const known = recursiveCopies.get(field);
  if (known) return known;
  const copied = (table: FieldTable): FieldTable => table.changed((list) => list.map(asCopied));
  const { of, tables } = recursion as Recursion;
  const type = objectOf(lazyTable(() => copied(fields as FieldTable)));
  const copy = { ...recursive(type, { of, tables: () => tables().map(copied) }), name, key, hidden, select, read };
  recursiveCopies.set(field, copy);
  return copy;
}

function modelOf(type: unknown, call: string): Definition {
  const definition = defining(call, () => definitionOfClass(type));
  if (definition?.isModel) return definition;
  throw new ConfigError(
    `${call} takes a model first, but got ${describe(type)}. Call it after both classes are defined.`,
  );
}

function storedField({ fields, name: model }: Definition, name: unknown, what: string): Field {
  const field = fields.named(String(name));
  if (field && field.stored !== false) return field;
  const given = name === undefined ? "is missing" : `is "${String(name)}"`;
  throw new ConfigError(
    `${what} ${given}, but must be a stored, top-level field of ${model}.${suggest(String(name), fields.names)}`,
  );
}
