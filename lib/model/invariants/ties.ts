// Every key that the models' relations, dependants and counters go by.
import type { Document } from "mongodb";
import { counters } from "../../behaviors/counters/counters";
import { ownerOf } from "../../behaviors/declarations";
import { dependencies } from "../../behaviors/dependencies";
import { ofVariant } from "../../behaviors/soft-delete/visible-rows";
import { QUERY } from "../../database/chain";
import type { Join, Place } from "../../operation/related";
import type { Target } from "../../operation/target";
import { allOf, clausesOf } from "../../query/filters";
import { EVERYTHING } from "../../query/query";
import type { Definition } from "../../record/definition/definition";
import type { Field } from "../../schema/field";
import { resolvePath } from "../../schema/paths";
import { inspectClass } from "../inspection";
import { joinsOf } from "../joins/ways";
import { linkIn, type ModelChain } from "../query";
import { findRelation, membersOf, namesThrough } from "../relations/finding";
import { relationScopes } from "../relations/includes";
import { type End, farEnd, joinOf, nearEnd, resolveEnd } from "../relations/keys";
import { probe } from "../relations/probing";
import type { Lookup } from "./invariant";
import { classAt, tenantKeyOf } from "./scan";

/** A key in the rows of `holder`, as one declaration sees it. */
export interface Tie {
  readonly holder: Target;
  /** The key's stored path from the row. */
  readonly path: string;
  /** The rows that the declaration is about. */
  readonly filter: Document;
  /** From the key to the rows that it points at. Missing where the key need not point at anything. */
  readonly join: Join | undefined;
  readonly lookups: readonly Lookup[];
}

export function tiesOf(definition: Definition): Tie[] {
  membersOf(definition).forEach(inspectClass);
  const owner = ownerOf(definition.source);
  return [
    ...relationPaths(definition).flatMap((path) => relationTies(definition, path)),
    ...dependencies.of(owner).map(({ dependant, key, parent, where }) => pointingAtId(dependant, key, parent, where())),
    // Only `recount` looks rows up by a counter's key.
    ...counters
      .of(owner)
      .map(({ counted, key, holder, where }) => ({ ...pointingAtId(counted, key, holder, where), lookups: [] })),
  ];
}

/** The relations of a class, its variants and its embedded objects. A class that contains itself is entered once. */
function relationPaths(definition: Definition, outer: readonly object[] = []): string[] {
  if (outer.includes(definition)) return [];
  const inField = (field: Field): string[] => {
    const each = field.item ?? field.entry;
    if (each) return inField(each);
    if (field.embedded) return relationPaths(field.embedded as Definition, [...outer, definition]);
    return field.recursion ? [] : inFields(field.fields?.list ?? []);
  };
  const inFields = (fields: readonly Field[]): string[] =>
    fields.flatMap((field) => (field.stored === false ? [] : inField(field).map((path) => `${field.name}.${path}`)));
  return [
    ...new Set([...namesThrough(definition), ...membersOf(definition).flatMap(({ fields }) => inFields(fields.list))]),
  ];
}

function relationTies(definition: Definition, path: string): Tie[] {
  const names = path.split(".");
  const probes = findRelation(definition, names).map((found) => probe(found.definition, names[names.length - 1]));
  if (probes.every(({ read }) => read === undefined))
    return probes.length === 0 ? [] : relationScopes(definition, path).flatMap((scope) => scopeTies(definition, scope));
  // A getter that reads its own row may lead elsewhere for each row, so only its lookup is known.
  const ties = probes.flatMap(({ scope }) => (scope ? scopeTies(definition, scope) : []));
  return ties.map((tie) => ({ ...tie, join: undefined }));
}

function scopeTies(definition: Definition, scope: ModelChain): Tie[] {
  const link = linkIn(scope);
  const { kind, through, place } = link;
  const [near, far, { filter }] = [nearEnd(link), farEnd(link), scope[QUERY]];
  if (through) {
    const { model, from, to } = through;
    return [pointing([model, from], near, {}), { ...pointing([model, to], far, {}), lookups: [] }];
  }
  if (kind !== "belongsTo") {
    const tie = pointing(far, near, filter);
    // By a field that many rows may share, such as a city, the relation matches values and names no row.
    const { stored, field } = resolveEnd(near);
    return [stored === "_id" || field?.unique ? tie : { ...tie, join: undefined }];
  }
  const [join] = joinsOf(link, EVERYTHING);
  return [
    {
      holder: definition.target,
      path: pathFromRow(place, join.key),
      filter: ofVariant(definition.target),
      join: isInCopy(near) ? undefined : join,
      lookups: lookupsAt(far, filter),
    },
  ];
}

function pointingAtId(holder: Target, key: string, target: Target, filter: Document): Tie {
  return pointing([classAt(holder), key], [classAt(target), "_id"], filter);
}

/** For a declaration that starts from the row which is pointed at, and so looks rows up by the key. */
function pointing(key: End, id: End, filter: Document): Tie {
  const holder = key[0].target;
  const narrowed = allOf(filter, ofVariant(holder));
  const join = isInCopy(key) ? undefined : joinOf(key, id, EVERYTHING);
  return { holder, path: resolveEnd(key).stored, filter: narrowed, join, lookups: lookupsAt(key, narrowed) };
}

function lookupsAt(end: End, filter: Document): Lookup[] {
  const [{ target, settings }, { stored: path }] = [end[0], resolveEnd(end)];
  if (path === "_id" || settings.viewOn !== undefined) return [];
  const others = [tenantKeyOf(target), settings.softDelete, ...clausesOf(filter).map(([key]) => key)];
  const beside = others.filter((key) => typeof key === "string");
  return [{ configuration: target.home, collection: target.collection, path, beside }];
}

/** A copy outlives its original, and a key in it is the original's. */
function isInCopy([{ rowFields }, path]: End): boolean {
  return resolvePath(rowFields, path).trail.some(({ copy, item }) => copy ?? item?.copy);
}

function pathFromRow(place: Place | undefined, key: string): string {
  return [...(place?.steps ?? []).map((step) => step.key), key].join(".");
}
