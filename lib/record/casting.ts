// Brings what a call was given into stored names and types, at once, when the call is made.
import type { Document } from "mongodb";
import { suggest } from "../config/nearest";
import { QueryError } from "../errors";
import type { Source } from "../operation/operation";
import { keyPathsOf } from "../operation/row-identity";
import { allOf } from "../query/filters";
import { narrowed, NO_ROWS, type Query } from "../query/query";
import { idFilter, isId, selectorFilter } from "../query/selector";
import { equalitiesOf } from "../query/upsert";
import { castFilter, recastFilter } from "../schema/cast-filter";
import { refuseIncomparable } from "../schema/custom/comparing";
import { mapCustom } from "../schema/custom/leaves";
import { holdsCustom } from "../schema/field";
import { marksIn } from "../schema/marks";
import { inVariant, type Marks, storedPaths } from "../schema/paths";
import { ANYTHING } from "../schema/types/any";
import { AS_VALUE, isStandIn, toLive } from "../schema/values";
import { copyStrictly } from "../values/checked-copy";
import { isContainer, isPattern, isPlainObject } from "../values/objects";
import { fieldPaths } from "../values/paths";
import { type Definition, definitionIn } from "./definition/definition";
import { encodedFilter } from "./persisted/encode";
import { idOf, isInstance } from "./tracking/instance";
import { refuseStranger, storedKeyFilter } from "./tracking/stored-row";
import { trackedAs } from "./tracking/tracked-as";

/**
 * A query that is narrowed to a selector. The query or the selector may name the variant whose fields the other uses.
 */
export function narrowedTo(source: Source, query: Query, selector: unknown): Query {
  const fields = definitionIn(source)?.rowFields;
  if (!fields?.hasVariants) return narrowed(query, filterFor(source, selector));
  const known = marksIn(query.filter);
  const more = filterFor(source, selector, known);
  return narrowed(
    { ...query, filter: copyStrictly(recastFilter(fields, query.filter, known, marksIn(more, known))) },
    more,
  );
}

/** A checked, private filter for a selector. */
export function filterFor(source: Source, selector: unknown, marks?: Marks): Document {
  const definition = definitionIn(source);
  if (definition === undefined) return copyStrictly(selectorFilter(selector));
  const ids = Array.isArray(selector) ? selector.map((item) => idHere(source, item)) : idHere(source, selector);
  const filter = copyStrictly(castFor(definition, customIdFilter(definition, ids) ?? selectorFilter(ids), marks));
  if (!Array.isArray(selector)) return withKeyOf(source, selector, filter);
  const isKeyed = selector.some((item) => isObjectOf(definition, item)) && keyPathsOf(source).length > 0;
  return isKeyed ? { $or: selector.map((item) => filterFor(source, item)) } : filter;
}

/** An id of a user's type may be an instance of any class, which only its `cast` can judge. */
function customIdFilter({ idField }: Definition, selector: unknown): Document | undefined {
  if (!idField.custom) return undefined;
  if (Array.isArray(selector)) return selector.every(mayBeCustomId) ? { _id: { $in: selector } } : undefined;
  return mayBeCustomId(selector) ? { _id: { $eq: selector } } : undefined;
}

function mayBeCustomId(value: unknown): boolean {
  return isId(value) || (typeof value === "object" && value !== null && !isContainer(value) && !isPattern(value));
}

/** Whether a selector is one id, or an object that stands for an id. */
export function isOneId(source: Source, selector: unknown): boolean {
  return (definitionIn(source)?.idField.custom ? mayBeCustomId : isId)(identify(source, selector));
}

/** An object that stands for its row names that row's shard key too. */
function withKeyOf(source: Source, selector: unknown, filter: Document): Document {
  const definition = definitionIn(source);
  if (!definition || !isObjectOf(definition, selector)) return filter;
  return allOf(filter, storedKeyFilter(trackedAs(definition, selector)));
}

function isObjectOf(definition: Definition, value: unknown): value is object {
  return typeof value === "object" && value instanceof rootOf(definition).type;
}

/** An id from a request that a class's `_id` cannot hold is the id of no row. */
export function filterForId(source: Source, id: unknown): Document {
  const definition = definitionIn(source);
  const given = idFilter(idHere(source, id));
  const filter = definition && holdsCustom(definition.idField) ? given : copyStrictly(given);
  try {
    return definition ? withKeyOf(source, id, castFor(definition, filter)) : filter;
  } catch (error) {
    if (error instanceof QueryError) return NO_ROWS;
    throw error;
  }
}

function idHere(source: Source, given: unknown): unknown {
  // A relation that has its key's name stands for that key.
  const selector = isStandIn(given) && !isInstance(given) ? given[AS_VALUE](ANYTHING) : given;
  const id = identify(source, selector);
  if (!Object.is(id, selector))
    refuseStranger(trackedAs(definitionIn(source) as Definition, selector as object), source);
  return id;
}

/** The id of one of the class's objects; any other value as it is. */
function identify(source: Source, selector: unknown): unknown {
  const definition = definitionIn(source);
  if (!definition || !isObjectOf(definition, selector)) return selector;
  const id = idOf(definition, selector);
  if (id === undefined) throw new QueryError(`This ${definition.name} has no id, so it selects no row. Save it first.`);
  return isPlainObject(id) ? { _id: { $eq: id } } : id;
}

/** `filter` may name the variant whose field is meant. */
export function storedPath(source: Source, path: string, filter: Document = {}): string {
  const definition = definitionIn(source);
  return definition ? inVariant(definition.rowFields, path, "name", marksIn(filter)).stored : path;
}

/** Like `storedPath`, for a call that compares the path's values. `use` names that call in an error. */
export function comparedPath(source: Source, path: string, use: string, filter: Document = {}): string {
  const definition = definitionIn(source);
  if (definition === undefined) return path;
  const { stored, field } = inVariant(definition.rowFields, path, "name", marksIn(filter));
  refuseIncomparable(field, path, use);
  return stored;
}

/** Loads the values of users' types among the values that `distinct` found at a path. */
export function loadedAt(source: Source, path: string, filter: Document, values: unknown[]): unknown[] {
  const fields = definitionIn(source)?.rowFields;
  const field = fields && inVariant(fields, path, "name", marksIn(filter)).field;
  return field && holdsCustom(field) ? values.map((value) => mapCustom(field, value, "key", toLive)) : values;
}

/** For `fields` and `omit`, where a misspelt name would go unnoticed. */
export function projectedPaths(source: Source, names: readonly unknown[], call: string): string[] {
  const definition = definitionIn(source);
  return fieldPaths(names, call).flatMap((path) => {
    const stored = definition ? storedPaths(definition.rowFields, path) : [];
    if (stored.length > 0) return stored;
    if (definition && !definition.open) throw unknownName(definition, path);
    return storedPath(source, path);
  });
}

/** A write goes through a variant's class, if its filter or else its replacement names that variant. */
export function asVariant(source: Source, filter: Document, change: unknown): Source {
  const definition = definitionIn(source);
  if (definition?.variants === undefined) return source;
  const fixed = fixedBy(definition, filter, "key");
  const { target } = typeof change === "object" && change !== null ? fixed.classOfValues(change) : fixed;
  return { ...source, target };
}

function fixedBy(definition: Definition, filter: Document, by: "name" | "key"): Definition {
  const { variants } = definition;
  const [, mark] = equalitiesOf(filter).find(([path]) => path === variants?.field[by]) ?? [];
  return variants?.classFor(definition, mark) ?? definition;
}

export function unknownName(definition: Definition, name: string, neededBy?: string): QueryError {
  const known = [...definition.fields.names, ...definition.virtuals.keys()];
  const what = neededBy
    ? `field, relation or named hook "${name}", which the virtual "${neededBy}" needs`
    : `field "${name.slice(0, 80)}"`;
  return new QueryError(
    `${definition.name} has no ${what}.${suggest(name, known) || ` Its fields are: ${known.join(", ")}.`}`,
  );
}

function castFor(definition: Definition, filter: Document, marks?: Marks): Document {
  const { isModel, variants, rowFields } = definition;
  const fields = variants ? fixedBy(definition, filter, "name").rowFields : rowFields;
  return castFilter(fields, isModel ? filter : encodedFilter(filter, definition), "", 0, marks);
}

/** The oldest ancestor that is stored in the same collection: its instances are rows of this class too. */
function rootOf(definition: Definition): Definition {
  const { parent, settings } = definition;
  return parent && parent.settings.collection === settings.collection ? rootOf(parent) : definition;
}
