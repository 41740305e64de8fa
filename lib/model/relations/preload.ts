import sumBy from "lodash/sumBy";
import type { Document } from "mongodb";
import { QUERY } from "../../database/chain";
import type { Find, Request, Source } from "../../operation/operation";
import { orderOf } from "../../operation/perform";
import { sourceBeside } from "../../operation/upkeep";
import { allOf } from "../../query/filters";
import { alsoLoading } from "../../query/projection";
import type { Definition } from "../../record/definition";
import { recordOf } from "../../record/instance";
import type { Field } from "../../schema/field";
import { idsFor, idsToFind } from "../../schema/keys";
import { resolvePath } from "../../schema/paths";
import { batchesOf, bsonSize } from "../../values/batches";
import { copyValue } from "../../values/copy";
import { distinctValues, keyOf } from "../../values/equality";
import type { Include, Link, ModelQuery } from "../query";
import { keyIn } from "./keys";

export type FindRelated = (source: Source, query: ModelQuery, request: Request<Find>) => Promise<Document[]>;

interface Parent {
  readonly instance: object;
  readonly key: unknown;
  readonly ids: readonly unknown[];
}

/** The stored paths of the parents' ends of the relations. */
export function keysToLoad({ fields }: Definition, includes: readonly Include[]): string[] {
  return includes.map(({ scope }) => {
    const { kind, key } = scope[QUERY].link as Link;
    return kind === "hasMany" ? "_id" : resolvePath(fields, key).stored;
  });
}

/** One query for each relation, unless the parents' keys are too many for one command. */
export async function preload(
  definition: Definition,
  instances: readonly object[],
  includes: readonly Include[],
  source: Source,
  query: ModelQuery,
  find: FindRelated,
): Promise<void> {
  // A name may have come from `fields` and from `include`, whose scope is the one that counts.
  const distinct = new Map(includes.map((include) => [include.name, include]));
  await Promise.all(
    [...distinct.values()].map(async (include) => {
      const link = include.scope[QUERY].link as Link;
      const { kind, key, target } = link;
      const parents = instances.map((instance): Parent => {
        const value = copyValue(keyIn(instance, kind === "hasMany" ? definition.idField.name : key), undefined, key);
        return { instance, key: value, ids: distinctValues(idsFor(farField(link), value)) };
      });
      for (const some of batchesOf(parents, ({ ids }) => sumBy(ids, bsonSize))) {
        const read = readOf(include, some, query);
        handOut(
          definition,
          include,
          some,
          read ? await find(sourceBeside(source, target.target, definition.target), ...read) : [],
        );
      }
    }),
  );
}

/** The query for the related rows of these parents, if there can be any. */
function readOf(
  { scope }: Include,
  parents: readonly Parent[],
  parent: ModelQuery,
): [ModelQuery, Request<Find>] | undefined {
  const own = scope[QUERY];
  const { kind, key, target } = own.link as Link;
  const values = distinctValues(parents.flatMap(({ key: value }) => idsToFind(farField(own.link as Link), value)));
  if (values.length === 0 || own.limit === 0) return undefined;
  const path = kind === "hasMany" ? resolvePath(target.fields, key).stored : "_id";
  const per = kind === "hasMany" && own.limit !== undefined ? { key: path, values } : undefined;
  const { signal, timeout, readPreference, comment } = parent.options;
  const inherited = Object.entries({ signal, timeout, readPreference, comment }).filter(
    ([, value]) => value !== undefined,
  );
  const query: ModelQuery = {
    ...own,
    ...alsoLoading(own, [path]),
    ...(!per && { skip: 0, limit: undefined }),
    filter: allOf(own.filter, { [path]: { $in: values } }),
    options: { ...Object.fromEntries(inherited), ...own.options },
    context: { ...parent.context, ...own.context },
    lean: own.lean || parent.lean,
  };
  return [query, { kind: "find", per }];
}

function handOut(
  definition: Definition,
  { name, scope }: Include,
  parents: readonly Parent[],
  rows: readonly Document[],
): void {
  const { link, skip, limit = Infinity } = scope[QUERY];
  const { kind, key, target } = link as Link;
  const [path, far] = [kind === "hasMany" ? key : target.idField.name, farField(link as Link)];
  const places = new Map<string, number[]>();
  for (const [place, row] of rows.entries()) {
    for (const id of new Set(idsFor(far, keyIn(row, path)).map(keyOf)))
      if (!places.get(id)?.push(place)) places.set(id, [place]);
  }
  const keyField = kind === "belongsTo" ? resolvePath(definition.fields, key) : undefined;
  const holdsMany = keyField === undefined || keyField.spreads || keyField.field?.kind === "array";
  for (const { instance, key: value, ids } of parents) {
    const found = ids.flatMap((id) => places.get(keyOf(id)) ?? []);
    // With no order of the scope's, a list of ids gives its rows in its own order.
    if (ids.length > 1 && orderOf(target.target, scope[QUERY]).length > 0) found.sort((left, right) => left - right);
    const related = found.slice(skip, skip + limit).map((place) => rows[place]);
    const loaded = holdsMany || Array.isArray(value) ? related : (related[0] ?? null);
    (recordOf(instance).related ??= new Map()).set(name, { key: value, rows: loaded });
  }
}

/** The field at the other end of a relation. */
function farField({ kind, key, target }: Link): Field | undefined {
  return kind === "hasMany" ? resolvePath(target.fields, key).field : target.idField;
}
