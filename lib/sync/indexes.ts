import pickBy from "lodash/pickBy";
import type { Document } from "mongodb";
import { isLive, havingMark } from "../behaviors/soft-delete/visible-rows";
import { ConfigError } from "../errors";
import type { Marks } from "../operation/target";
import { allOf } from "../query/filters";
import type { Index } from "../query/index-keys";
import { castFilter } from "../schema/cast-filter";
import { refuseIncomparableAt } from "../schema/custom/comparing";
import { allFields, type Field, FieldTable, innerFields, type PlacedField, type Variety } from "../schema/field";
import { defining } from "../schema/parse";
import { resolvePath } from "../schema/paths";
import { isSame } from "../values/equality";
import { parentsOf } from "../values/paths";
import type { Described } from "./described";

export type NamedIndex = Index & { readonly name: string };

const NO_FIELDS = new FieldTable([]);

/** The indexes of the models that share one collection. `refuse` hears of two that differ under one name. */
export function indexesFor(
  models: readonly Described[],
  { deletionKey, tenantKey }: { deletionKey: string | undefined; tenantKey: string | undefined },
  refuse: (why: string) => void,
): NamedIndex[] {
  const byName = new Map<string, NamedIndex>();
  for (const index of models
    .flatMap(withVariants)
    .map((one) => named(withinTenant(forVisibleRows(one, undefined, deletionKey), tenantKey)))) {
    const other = byName.get(index.name);
    if (other && !isAlike(other, index)) {
      refuse(
        `"${models[0].settings.collection}" has two different indexes that would both be called ${index.name}. Give one a name, or declare them alike.`,
      );
    }
    byName.set(index.name, index);
  }
  const indexes = [...byName.values()];
  const servesTenant = ({ keys, partialFilterExpression, sparse }: Index): boolean =>
    [...keys.keys()][0] === tenantKey && !partialFilterExpression && !sparse;
  // Every query has the tenant in its filter.
  if (tenantKey === undefined || models.length === 0 || indexes.some(servesTenant)) return indexes;
  return [
    ...indexes,
    named({ keys: new Map([[tenantKey, 1]]), ...(byName.has(`${tenantKey}_1`) && { name: `${tenantKey}_1_all` }) }),
  ];
}

/** A value has to be unique only among the rows of its tenant. */
export function withinTenant(index: Index, key: string | undefined): Index {
  if (key === undefined || !index.unique || index.keys.has(key) || [...index.keys.keys()].join() === "_id")
    return index;
  const { sparse, name, ...options } = index;
  const keys = new Map([[key, 1], ...index.keys]);
  // Every row has its tenant, so a sparse index would now cover them all.
  const present = [...index.keys.keys()].map((path) => ({ [path]: { $exists: true } }));
  const partial = sparse && { partialFilterExpression: present.length > 1 ? { $or: present } : present[0] };
  const usual = usualName(index);
  return {
    ...options,
    keys,
    ...partial,
    ...(name !== undefined && { name: name.startsWith(usual) ? `${key}_1_${name}` : name }),
  };
}

/** A unique index covers only a variant's own rows, and under soft delete only the live ones. */
export function forVisibleRows(index: Index, marks: Marks | undefined, deletionKey: string | undefined): Index {
  if (!index.unique || (!marks && !deletionKey) || [...index.keys.keys()].join() === "_id") return index;
  const { sparse, partialFilterExpression: given = {}, ...options } = index;
  // The server takes no index that is both sparse and partial.
  const present = sparse ? [...index.keys.keys()].map((path) => ({ [path]: { $exists: true } })) : [];
  const partialFilterExpression = allOf(
    given,
    present.length > 1 ? { $or: present } : (present[0] ?? {}),
    marks ? havingMark(marks) : {},
    deletionKey ? isLive(deletionKey) : {},
  );
  return { ...options, partialFilterExpression };
}

/** The indexes of a class with a discriminator are those of all its variants, each for the class that declared it. */
function withVariants(model: Described): NamedIndex[] {
  const { variants } = model;
  if (variants === undefined) return indexesOf(model);
  const lineOf = (one: Described | undefined): Described[] =>
    one?.variants === variants ? [...lineOf(one.parent), one] : [];

  return [...new Set([model, ...variants.all].flatMap(lineOf))].flatMap((member) => {
    const { marks, parent } = member;
    if (!marks || parent?.variants !== variants) return indexesOf(member);
    const inherited = indexesOf(parent);
    const own = indexesOf(member).filter((index) => !inherited.some((other) => isAlike(index, other)));
    const [first] = marks.values;
    if (model.settings.mongoose) return own.map((index) => ofMongooseVariant(index, marks, member));
    return own.map((index) =>
      index.unique
        ? {
            ...forVisibleRows(index, marks, undefined),
            name: index.name === usualName(index) ? `${index.name}_${first}` : index.name,
          }
        : index,
    );
  });
}

/** Mongoose keeps each index of a variant to that variant's rows. It fails if two variants' indexes have one name. */
function ofMongooseVariant(index: NamedIndex, marks: Marks, { variants }: Described): NamedIndex {
  const { unique } = index;
  const { unique: _unique, ...partial } = forVisibleRows({ ...index, unique: true }, marks, undefined);
  const first = variants?.all.find((one) => indexesOf(one).some(({ name }) => name === index.name));
  const name =
    first?.mark === undefined || marks.values.includes(first.mark) ? index.name : `${index.name}_${marks.values[0]}`;
  return { ...partial, ...(unique && { unique }), name };
}

function isAlike(one: Index, other: Index): boolean {
  return isSame({ ...one, keys: [...one.keys] }, { ...other, keys: [...other.keys] });
}

/** A listed index replaces a field's own of the same name, and an inherited one. */
function indexesOf(definition: Described): NamedIndex[] {
  const { fields, settings, parent } = definition;
  const inherited = settings.indexes.filter((index) => parent?.settings.indexes.includes(index));
  const own = settings.indexes.filter((index) => !inherited.includes(index)).map((index) => listed(fields, index));
  const implied = [
    ...allFields(fields)
      .flatMap((placed) => ofField(definition, placed))
      .map(named),
    ...inherited.map((index) => listed(fields, index)),
  ];
  const byName = new Map(implied.map((index) => [index.name, index]));
  for (const { name } of own) byName.delete(name);
  return [...byName.values(), ...own];
}

function ofField(definition: Described, placed: PlacedField): Index[] {
  const { field, path } = placed;
  if (!field.index || !(field.declarations ?? [field]).some(holdsPoints)) return ascendingOf(definition, placed);
  const { trail } = resolvePath(definition.fields, path, "key");
  if (!holdsPoints(field))
    throw new ConfigError(
      `Only some variants make "${path}" a Point, and a 2dsphere index refuses any other value. Give it another name in each.`,
    );
  // The server takes an array at the indexed path for one pair of coordinates, and would refuse every row.
  if (field.item || trail.some(({ item }) => item?.item))
    throw new ConfigError(
      `MongoDB cannot index "${path}", whose points are an array's own items, or lie in an array of arrays. Put each point in an object: [{ place: { type: Point, index: true } }].`,
    );
  return [{ keys: new Map([[path, "2dsphere"]]) }, ...(field.unique ? ascendingOf(definition, placed) : [])];
}

function holdsPoints({ kind, item }: Field): boolean {
  return item ? holdsPoints(item) : kind === "point";
}

function ascendingOf(definition: Described, { field, path }: PlacedField): Index[] {
  // A copy is found by its original's id whenever that changes.
  if (field.copy || field.item?.copy) return [{ keys: new Map([[`${path}._id`, 1]]) }];
  if (
    !innerFields(field) &&
    field.declarations?.some((one) => allFields(innerFields(one) ?? NO_FIELDS).some(isIndexed))
  )
    throw new ConfigError(
      `The variants give "${path}" different types, so a field inside it cannot have an index. Give it another name in each.`,
    );
  if (path === "_id" || !(field.unique || field.index || field.sparse)) return [];
  const keys = new Map([[path, 1]]);
  if (definition.settings.mongoose) return [{ keys, ...pickBy({ unique: field.unique, sparse: field.sparse }) }];
  if (!field.unique) return [{ keys }];
  if (resolvePath(definition.fields, path, "key").trail.some(({ item }) => item?.item && item !== field.item))
    throw new ConfigError(
      `"${path}" lies in an array of arrays, which no index looks into, so it cannot be unique. Put an object between the two arrays.`,
    );
  if (isInEveryRow(definition, path)) return [{ keys, unique: true }];
  return [
    {
      keys,
      unique: true,
      partialFilterExpression: { [path]: presentIn(field), ...whereUnique(definition.fields, path) },
    },
  ];
}

function isIndexed({ field }: PlacedField): boolean {
  return !!(field.unique || field.index);
}

/** The objects with variants that a stored path leads into, each with its own path and the rest of that one. */
function varietiesOn(fields: FieldTable, path: string): { variety: Variety; at: string; rest: string }[] {
  return parentsOf(path).flatMap((at) => {
    const variety = innerFields(resolvePath(fields, at, "key").field as Field)?.variety;
    return variety ? [{ variety, at, rest: path.slice(at.length + 1) }] : [];
  });
}

/** Where some variants have a field without making it unique, the index covers the others by their marks. */
function whereUnique(fields: FieldTable, path: string): Document {
  const conditions = varietiesOn(fields, path).flatMap(({ variety: { field, base, byMark }, at, rest }) => {
    const declared = (table: FieldTable): Field | undefined => resolvePath(table, rest, "key").field;
    const isFree = (table: FieldTable): boolean => !!declared(table) && !declared(table)?.unique;
    if (declared(base)?.unique || ![base, ...byMark.values()].some(isFree)) return [];
    if (resolvePath(fields, `${at}.${field.key}`, "key").spreads)
      throw new ConfigError(
        `"${path}" is unique in only some of the variants that have it, but an index covers all of an array's items. Make it unique in each, or give it another name in each.`,
      );
    const marks = [...byMark].filter(([, table]) => declared(table)?.unique).map(([mark]) => mark);
    return [[`${at}.${field.key}`, { $in: marks }]];
  });
  return Object.fromEntries(conditions);
}

/** The rows of a parent class in the same collection count too. An array may be empty, even a required one. */
function isInEveryRow({ fields, settings, parent }: Described, path: string): boolean {
  const { field, trail } = resolvePath(fields, path, "key");
  if (!field?.required || trail.some((one) => one.item ?? !(one.required || one.implied))) return false;
  if (varietiesOn(fields, path).some(({ variety, rest }) => !resolvePath(variety.base, rest, "key").field))
    return false;
  return !parent || parent.settings.collection !== settings.collection || isInEveryRow(parent, path);
}

/** A range, where `$type` would do: the planner sees that an equality lies in a range, and so can use the index. */
function presentIn(field: Field): Document {
  const { least } = field.item ?? field;
  return least === undefined ? { $exists: true } : { $gte: least };
}

function listed(
  fields: FieldTable,
  { keys, partialFilterExpression: partial, weights, ...options }: Index,
): NamedIndex {
  const stored = <T>([path, value]: [string, T]): [string, T] => [resolvePath(fields, path).stored, value];
  for (const path of keys.keys()) defining("indexes", () => refuseIncomparableAt(fields, path, "an index"));
  return named({
    keys: new Map([...keys].map(stored)),
    ...options,
    ...(weights && { weights: Object.fromEntries(Object.entries(weights).map(stored)) }),
    ...(partial && { partialFilterExpression: castFilter(fields, partial) }),
  });
}

function named(index: Index): NamedIndex {
  return { ...index, name: index.name ?? usualName(index) };
}

export function usualName({ keys }: Index): string {
  return [...keys].flat().join("_");
}
