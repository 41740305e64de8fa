import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { QUERY } from "../../database/chain";
import type { Find, Request, Source } from "../../operation/operation";
import { orderOf, perform } from "../../operation/perform";
import { sourceBeside } from "../../operation/upkeep";
import { allOf } from "../../query/filters";
import { alsoLoading } from "../../query/projection";
import { EVERYTHING, type Query } from "../../query/query";
import { Definition } from "../../record/definition";
import { recordOf } from "../../record/instance";
import { storedKeys } from "../../schema/keys";
import { resolvePath } from "../../schema/paths";
import { batchesOf, bsonSize } from "../../values/batches";
import { copyValue } from "../../values/copy";
import { distinctKeys, joinKey } from "../../values/join-key";
import { valuesAt } from "../../values/paths";
import { type Include, type Link, linkIn, type ModelChain, type ModelQuery, type Through } from "../query";
import { farEnd, fieldAt, joinOf, keyIn, keysFrom, nearEnd, preloadKey, resolveEnd } from "./keys";

export type FindRelated = (source: Source, query: ModelQuery, request: Request<Find>) => Promise<Document[]>;

interface Parent {
  readonly instance: object;
  /** What it has at its end of the relation. */
  readonly value: unknown;
  /** The keys of its rows, as the other end stores them. */
  readonly ids: readonly unknown[];
}

/** One read of many parents, whose relations are to be loaded. */
export interface Preloading {
  readonly definition: Definition;
  readonly source: Source;
  readonly query: ModelQuery;
  readonly find: FindRelated;
}

/** The stored paths of the parents' ends of the relations. */
export function keysToLoad({ fields }: Definition, includes: readonly Include[]): string[] {
  return includes.flatMap(({ scopes }) => {
    const { near, choice } = linkIn(scopes[0]);
    return [near, ...(choice ? [choice.type] : [])].map((path) => resolvePath(fields, path).stored);
  });
}

/** One query for each model that a relation goes to or through, unless the parents' keys are too many for one command. */
export async function preload(
  instances: readonly object[],
  includes: readonly Include[],
  how: Preloading,
): Promise<void> {
  // A name may have come from `fields` and from `include`, whose scope is the one that counts.
  const distinct = new Map(includes.map(({ name, scopes }) => [name, scopes]));
  await Promise.all(
    [...distinct].flatMap(([name, scopes]) => scopes.map((scope) => preloadOne(name, scope, instances, how))),
  );
}

async function preloadOne(
  name: string,
  scope: ModelChain,
  instances: readonly object[],
  how: Preloading,
): Promise<void> {
  const link = linkIn(scope);
  const parents = link.through ? await parentsThrough(link, instances, how) : parentsAmong(link, instances);
  const source = sourceBeside(how.source, link.target.target, how.definition.target);
  for (const some of batchesOf(parents, ({ ids }) => sumBy(ids, bsonSize))) {
    const read = readOf(scope, some, how.query);
    handOut(name, scope, some, read ? await how.find(source, ...read) : []);
  }
}

/** Where the relation has several targets, those that name this one. The first also takes those that name none. */
function parentsAmong(link: Link, instances: readonly object[], end = farEnd(link)): Parent[] {
  const { near, choice } = link;
  const [from, to] = [fieldAt(nearEnd(link)), fieldAt(end)];
  return instances.flatMap((instance) => {
    const value = copyValue(keyIn(instance, near), undefined, near);
    const named = choice && keyIn(instance, choice.type);
    if (named === choice?.name) return [{ instance, value, ids: keysFrom(from, to, value) }];
    const isStray = !choice?.targets.has(named as string) && choice?.name === choice?.targets.keys().next().value;
    return isStray ? [{ instance, value, ids: [] }] : [];
  });
}

async function parentsThrough(link: Link, instances: readonly object[], how: Preloading): Promise<Parent[]> {
  const { model, from, to } = link.through as Through;
  const [own, other] = [resolveEnd([model, from]), resolveEnd([model, to])];
  const { toFar } = joinOf([model, to], farEnd(link), EVERYTHING);
  const parents = parentsAmong(link, instances, [model, from]);
  const source = sourceBeside(how.source, model.target, how.definition.target);

  const tied = new Map<string, unknown[]>();
  for (const some of batchesOf(distinctKeys(parents.flatMap(({ ids }) => ids)), bsonSize)) {
    const query = {
      ...EVERYTHING,
      ...inheritedFrom(how.query),
      filter: { [own.stored]: { $in: some } },
      fields: [own.stored, other.stored],
    };
    for (const tie of (await perform(source, query, { kind: "find" }, "rows")).rows) {
      for (const key of [valuesAt(tie, own.stored) ?? []].flat().map(joinKey)) {
        const ids = toFar(valuesAt(tie, other.stored));
        if (!tied.get(key)?.push(...ids)) tied.set(key, ids);
      }
    }
  }
  return parents.map((parent) => ({
    ...parent,
    ids: distinctKeys(parent.ids.flatMap((id) => tied.get(joinKey(id)) ?? [])),
  }));
}

function inheritedFrom({ options, context }: ModelQuery): Pick<Query, "options" | "context"> {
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
  const [own, link] = [scope[QUERY], linkIn(scope)];
  const path = resolveEnd(farEnd(link)).stored;
  const values = distinctKeys(parents.flatMap(({ ids }) => ids));
  if (values.length === 0 || own.limit === 0) return undefined;

  const limit = link.kind === "hasOne" && orderOf(link.target.target, own).length > 0 ? 1 : own.limit;
  const per = link.kind !== "belongsTo" && !link.through && limit !== undefined ? { key: path, values } : undefined;
  const inherited = inheritedFrom(parent);
  const query: ModelQuery = {
    ...own,
    ...alsoLoading(own, [path]),
    ...(per ? { limit } : { skip: 0, limit: undefined }),
    filter: allOf(own.filter, { [path]: { $in: values } }),
    options: { ...inherited.options, ...own.options },
    context: { ...inherited.context, ...own.context },
    lean: own.lean ?? parent.lean,
  };
  return [query, { kind: "find", per }];
}

function handOut(name: string, scope: ModelChain, parents: readonly Parent[], rows: readonly Document[]): void {
  const { skip, limit = Infinity, lean } = scope[QUERY];
  const link = linkIn(scope);
  const { kind, far, target, choice } = link;
  const field = fieldAt(farEnd(link));
  const places = new Map<string, number[]>();
  for (const [place, row] of rows.entries()) {
    for (const id of new Set(storedKeys(field, keyIn(row, far)).map(joinKey)))
      if (!places.get(id)?.push(place)) places.set(id, [place]);
  }

  const near = resolveEnd(nearEnd(link));
  const isOrdered = orderOf(target.target, scope[QUERY]).length > 0;
  for (const { instance, value, ids } of parents) {
    const found = [...new Set(ids.flatMap((id) => places.get(joinKey(id)) ?? []))];
    // With no order of the scope's, a list of ids gives its rows in its own order.
    if (ids.length > 1 && isOrdered) found.sort((left, right) => left - right);
    const related = found.slice(skip, skip + limit).map((place) => rows[place]);
    const isList = near.spreads || near.field?.kind === "array" || Array.isArray(value);
    const loaded = kind === "hasMany" || (kind === "belongsTo" && isList) ? related : (related[0] ?? null);
    const key = preloadKey({ value, choice: choice && { ...choice, name: keyIn(instance, choice.type) } });
    (recordOf(instance).related ??= new Map()).set(name, { key, rows: loaded, lean });
  }
}
