import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { QUERY } from "../../database/chain";
import { sourceBeside } from "../../operation/internal";
import type { Find, Request, Source } from "../../operation/operation";
import { operationOf, orderOf, perform } from "../../operation/perform";
import { allOf } from "../../query/filters";
import { alsoLoading } from "../../query/projection";
import { EVERYTHING, type Query } from "../../query/query";
import { Definition } from "../../record/definition/definition";
import { Graph, passableFor, refuseManyKeys } from "../../record/related/graph";
import { ownersAt, pathsAt, type Reader } from "../../record/related/place";
import type { Field } from "../../schema/field";
import { keysAcross, storedKeys } from "../../schema/keys";
import { resolvePath } from "../../schema/paths";
import { batchesOf, bsonSize } from "../../values/batches";
import { copyValue } from "../../values/copy";
import { joinKey } from "../../values/join-key";
import { valuesAt } from "../../values/paths";
import { type Include, type Link, linkIn, type ModelChain, type ModelQuery, type Through } from "../query";
import { walkOf } from "./deep";
import { farEnd, fieldAt, isIdAtBothEnds, keyIn, keysFrom, nearEnd, preloadKey, resolveEnd } from "./keys";
import { classOf, isOwner, keepPreload } from "./owners";

export type FindRelated = (source: Source, query: ModelQuery, request: Request<Find>) => Promise<Document[]>;

interface Parent {
  readonly instance: object;
  /** What the parent has at its end of the relation. */
  readonly value: unknown;
  /** The keys of the parent's related rows, as the other end stores them. */
  readonly ids: readonly unknown[];
  /** The `joinKey` of each of the ids. */
  readonly keys: readonly string[];
}

/** The rows of one relation, for some parents. */
interface Loaded {
  readonly name: string;
  readonly scope: ModelChain;
  readonly parents: readonly Parent[];
  readonly rows: readonly Document[];
}

/** One read of many parents, whose relations are to be loaded. */
export interface Preloading {
  readonly definition: Definition;
  readonly source: Source;
  readonly query: ModelQuery;
  readonly find: FindRelated;
}

/** The stored paths of the parents' ends of the relations. */
export function keysToLoad(includes: readonly Include[]): string[] {
  return includes
    .flatMap(({ scopes }) => scopes.map(linkIn))
    .flatMap(({ owner, near, choice, place }) => {
      const stored = (path: string): string => resolvePath(classOf(owner).fields, path).stored;
      return pathsAt(place, (choice ? [near, choice.type] : [near]).map(stored));
    });
}

/** One query for each model that a relation goes to or through, unless the parents' keys are too many for one command. */
export async function preload(
  instances: readonly object[],
  includes: readonly Include[],
  how: Preloading,
): Promise<void> {
  // A name may have come from `fields` and from `include`, and then the scope from `include` counts.
  const distinct = new Map(includes.map(({ name, scopes }) => [name, scopes]));
  const loading: Promise<Loaded[]>[] = [];
  for (const [name, scopes] of distinct)
    for (const scope of scopes) loading.push(loadRelated(name.slice(name.lastIndexOf(".") + 1), scope, instances, how));
  // In the order of the includes, whichever came back first, since that is the order of their keys in JSON.
  for (const some of await Promise.all(loading)) some.forEach(handOut);
}

const LIVE: Reader = {
  valueOf: (object, { name }) => keyIn(object, name),
  markOf: (object) => (isOwner(object) ? classOf(object).mark : undefined),
};

async function loadRelated(
  name: string,
  scope: ModelChain,
  instances: readonly object[],
  how: Preloading,
): Promise<Loaded[]> {
  const link = linkIn(scope);
  const owners = link.place ? ownersAt(instances, link.place, LIVE).filter(isOwner) : instances;
  const source = sourceBeside(how.source, link.target.target, how.definition.target);
  const near = link.through ? await parentsThrough(link, owners, how) : parentsAmong(link, owners);
  const all = link.deep ? await parentsDeep(scope, near, source, how.query) : near;
  const loaded: Loaded[] = [];
  for (const parents of inBatches(all, !!link.deep)) {
    const read = readOf(scope, parents, how.query);
    loaded.push({ name, scope, parents, rows: read ? await how.find(source, ...read) : [] });
  }
  return loaded;
}

/**
 * With several targets, the parents that name this link's target. The first target also takes parents that name no
 * target.
 */
function parentsAmong(link: Link, instances: readonly object[], end = farEnd(link)): Parent[] {
  const { near, choice } = link;
  const [from, to] = [fieldAt(nearEnd(link)), fieldAt(end)];
  const parents: Parent[] = [];
  for (const instance of instances) {
    const value = copyValue(keyIn(instance, near), undefined, near);
    const named = choice && keyIn(instance, choice.type);
    if (named === choice?.name) {
      const ids = keysFrom(from, to, value);
      parents.push({ instance, value, ids, keys: ids.map(joinKey) });
    } else if (!choice?.targets.has(named as string) && choice?.name === choice?.targets.keys().next().value)
      parents.push({ instance, value, ids: [], keys: [] });
  }
  return parents;
}

/** Loops, here and in all that runs for each row: `flatMap` would be most of the cost of an include. */
function idsOf(parents: readonly Parent[]): unknown[] {
  const distinct = new Map<string, unknown>();
  for (const { ids, keys } of parents)
    for (let place = 0; place < ids.length; place++)
      if (!distinct.has(keys[place])) distinct.set(keys[place], ids[place]);
  return [...distinct.values()];
}

async function parentsThrough(link: Link, instances: readonly object[], how: Preloading): Promise<Parent[]> {
  const { model, from, to } = link.through as Through;
  const [fromOwner, other] = [resolveEnd([model, from]), resolveEnd([model, to])];
  const [tieField, farField] = [fieldAt([model, to]), fieldAt(farEnd(link))];
  const parents = parentsAmong(link, instances, [model, from]);
  const source = sourceBeside(how.source, model.target, how.definition.target);

  const tied = new Map<string, Map<string, unknown>>();
  for (const some of batchesOf(idsOf(parents), bsonSize)) {
    const query = {
      ...EVERYTHING,
      ...inheritedFrom(how.query),
      filter: { [fromOwner.stored]: { $in: some } },
      fields: [fromOwner.stored, other.stored],
    };
    for (const tie of (await perform(source, query, { kind: "find" }, "rows")).rows) {
      const [held, toOther] = [valuesAt(tie, fromOwner.stored) ?? [], valuesAt(tie, other.stored)];
      const ids = isIdAtBothEnds(tieField, farField, toOther) ? [toOther] : keysAcross(tieField, farField, toOther);
      for (const owner of Array.isArray(held) ? held : [held]) {
        const key = joinKey(owner);
        const ofOwner = tied.get(key) ?? new Map<string, unknown>();
        tied.set(key, ofOwner);
        for (const id of ids) ofOwner.set(joinKey(id), id);
      }
    }
  }
  return parents.map(({ instance, value, keys }) => {
    const all = keys.length === 1 ? tied.get(keys[0]) : new Map(keys.flatMap((key) => [...(tied.get(key) ?? [])]));
    return { instance, value, ids: all ? [...all.values()] : [], keys: all ? [...all.keys()] : [] };
  });
}

/** One walk serves all parents. Each then has the keys that lead to its rows, as if it held them itself. */
async function parentsDeep(
  scope: ModelChain,
  parents: readonly Parent[],
  source: Source,
  outer: ModelQuery,
): Promise<readonly Parent[]> {
  const [start, walk] = [idsOf(parents), walkOf(linkIn(scope))];
  if (start.length === 0 || scope[QUERY].limit === 0) return parents;
  const graph = await source.handle.turn(async () => {
    const read = operationOf(source, { ...scope[QUERY], ...inheriting(scope[QUERY], outer) }, { kind: "find" });
    return Graph.from(read, walk, start, await passableFor(read, walk));
  });
  return parents.map((parent) => {
    const reached = graph.reach(parent.ids);
    return { ...parent, ids: [...reached.values()], keys: [...reached.keys()] };
  });
}

/** The parents of a deep relation have most of their keys in common, so those may well fit in one command. */
function inBatches(parents: readonly Parent[], isDeep: boolean): Iterable<readonly Parent[]> {
  if (isDeep && [...batchesOf(idsOf(parents), bsonSize)].length <= 1) return [parents];
  if (isDeep) for (const { ids } of parents) refuseManyKeys(ids);
  return batchesOf(parents, ({ ids }) => sumBy(ids, bsonSize));
}

function inheriting(included: ModelQuery, parent: ModelQuery): Pick<Query, "options" | "context"> {
  const { options, context } = inheritedFrom(parent);
  return { options: { ...options, ...included.options }, context: { ...context, ...included.context } };
}

function inheritedFrom({ options, context }: ModelQuery): Pick<Query, "options" | "context"> {
  if (options === EVERYTHING.options) return { options, context };
  const { signal, timeout, readPreference, comment } = options;
  const given = Object.entries({ signal, timeout, readPreference, comment }).filter(([, value]) => value !== undefined);
  return { options: Object.fromEntries(given), context };
}

/** The query for the related rows of these parents, if there can be any. */
function readOf(
  scope: ModelChain,
  parents: readonly Parent[],
  parent: ModelQuery,
): [ModelQuery, Request<Find>] | undefined {
  const [included, link] = [scope[QUERY], linkIn(scope)];
  const path = resolveEnd(farEnd(link)).stored;
  const values = idsOf(parents);
  if (values.length === 0 || included.limit === 0) return undefined;

  const limit = link.kind === "hasOne" && orderOf(link.target.target, included).length > 0 ? 1 : included.limit;
  const isByKey = link.kind !== "belongsTo" && !link.through && !link.deep;
  const per = isByKey && limit !== undefined ? { key: path, values } : undefined;
  const { options, context } = inheriting(included, parent);
  const { fields, omit, slices } = alsoLoading(included, [path]);
  // V8 is slow to add a property to a copy, and quick to replace one.
  const query: ModelQuery = {
    ...included,
    fields,
    omit,
    slices,
    skip: per ? included.skip : 0,
    limit: per ? limit : undefined,
    filter: allOf(included.filter, { [path]: { $in: values } }),
    options,
    context,
    lean: included.lean ?? parent.lean,
  };
  return [query, { kind: "find", per }];
}

function handOut({ name, scope, parents, rows }: Loaded): void {
  const { skip, limit = Infinity, lean } = scope[QUERY];
  const link = linkIn(scope);
  const { kind, far, target, choice, deep } = link;
  const places = placesByKey(rows, far, fieldAt(farEnd(link)));
  const near = resolveEnd(nearEnd(link));
  // Ancestors come nearest first, whatever order their class has.
  const order = orderOf(
    deep && kind === "belongsTo" ? { ...target.target, definition: undefined } : target.target,
    scope[QUERY],
  );
  const isOrdered = order.length > 0;
  for (const { instance, value, keys } of parents) {
    const found = keys.length === 1 ? (places.get(keys[0]) ?? []) : placesOfAll(keys, places, isOrdered);
    const related: Document[] = [];
    for (let place = skip; place < found.length && related.length < limit; place++) related.push(rows[found[place]]);
    const isList = near.spreads || near.field?.kind === "array" || Array.isArray(value);
    const loaded = kind === "hasMany" || deep || (kind === "belongsTo" && isList) ? related : (related[0] ?? null);
    const key = preloadKey({ value, choice: choice && { ...choice, name: keyIn(instance, choice.type) } });
    keepPreload(instance, name, { key, rows: loaded, lean });
  }
}

/** For each `joinKey` that the rows hold at a path, the places of the rows that hold it. */
function placesByKey(rows: readonly Document[], path: string, field: Field): Map<string, number[]> {
  const places = new Map<string, number[]>();
  for (let place = 0; place < rows.length; place++) {
    const held = keyIn(rows[place], path);
    for (const id of isIdAtBothEnds(field, field, held) ? [held] : storedKeys(field, held)) {
      const key = joinKey(id);
      const known = places.get(key);
      if (known === undefined) places.set(key, [place]);
      else if (known.at(-1) !== place) known.push(place);
    }
  }
  return places;
}

/** With no order of the scope's, a list of ids has its rows in its own order. */
function placesOfAll(keys: readonly string[], places: ReadonlyMap<string, number[]>, isOrdered: boolean): number[] {
  const found = new Set<number>();
  for (const key of keys) for (const place of places.get(key) ?? []) found.add(place);
  return isOrdered ? [...found].sort((left, right) => left - right) : [...found];
}
