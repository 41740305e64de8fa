// The links that give a scope's usual rows a value from their related rows: a count, or a key to sort by.

import { QueryError } from "../../errors";
import type { Joining, JoiningQuery, Way } from "../../operation/joining";
import type { Source } from "../../operation/operation";
import type { RelatedQuery } from "../../operation/related";
import { relatedSortKey } from "../../query/sort";
import { type Definition, definitionIn, type RelationWay } from "../../record/definition/definition";
import { comparedPath, unknownName } from "../../record/casting";
import { hasHidden } from "../../schema/hidden";
import { resolvePath } from "../../schema/paths";
import { headOf, parentsOf, shortPath } from "../../values/paths";
import { atMost } from "../callback";
import { type Chain, derived, QUERY, SOURCE } from "../chain";
import { addedName } from "../narrowing";
import { STAGED } from "../pipeline/staging";
import { narrowedBy, waysOf } from "./ways";

/** Each relation on a sort's path is a lookup for every row, and the path may come from a request. */
const MAX_RELATIONS = 4;

export function withCount<S extends Chain>(scope: S, args: unknown[]): S {
  atMost(args, 3, "withCount(relation, name, narrow)");
  const name = addedName(scope, args[1], "count");
  const ways = waysOf(scope[SOURCE], args[0], "withCount").map((way) => {
    const narrowed = narrowedBy(args[2], way.scope as Chain, way.isOfScope, "withCount");
    if (STAGED in narrowed)
      throw new QueryError("withCount counts related rows, so its function cannot add stages. Use where.");
    return storedWay(way, narrowed[QUERY]);
  });
  const { computed = [] }: JoiningQuery = scope[QUERY];
  return derived<S, JoiningQuery>(scope, { computed: [...computed, { name, ways, gives: "count" }] });
}

/** These values are worked out before the rows get their declared names. */
function storedWay({ joinsFor }: RelationWay, query: RelatedQuery): Way {
  const joins = joinsFor(query);
  return { joins, keyPath: joins[0].key, typePath: joins[0].type?.[0], markPath: joins[0].place?.marked?.key };
}

/** Whether a sort's path leads into a relation. A stored field of that path comes first. */
export function leadsIntoRelation(source: Source, path: string): boolean {
  return relationOn(source, path) !== undefined;
}

/** The start of a path that names a relation, which may be that of an embedded object. */
function relationOn(source: Source, path: string): string | undefined {
  const definition = definitionIn(source);
  const form = definition?.form;
  if (!definition || typeof form !== "object" || !path.includes(".") || resolvePath(definition.rowFields, path).field)
    return undefined;
  return parentsOf(path).find((start) => form.hasRelation(definition, start));
}

/** The query that works out a related row's value, and the field in which it has that value. */
export function withSortKey(
  source: Source,
  query: JoiningQuery,
  path: string,
  level = 1,
): [JoiningQuery, field: string] {
  const name = relationOn(source, path) ?? headOf(path);
  const rest = path.slice(name.length + 1);
  const relation = waysOf(source, name, "A sort");
  if (relation.some(({ isList }) => isList))
    throw new QueryError(
      `"${name}" has many rows, so no one value of it can order a row. Sort by its number, with withCount.`,
    );
  if (level > MAX_RELATIONS)
    throw new QueryError(`A sort may go through ${MAX_RELATIONS} relations at most. Store a copy of the value.`);

  const { computed = [] } = query;
  const earlier = computed.find((one) => one.sortKeys && one.name === `.${name}`);
  const ends = relation.map((way, place) => {
    const scope = way.scope as Chain;
    const related = earlier?.ways[place].joins[0].query ?? scope[QUERY];
    const [next, stored] = leadsIntoRelation(scope[SOURCE], rest)
      ? withSortKey(scope[SOURCE], related, rest, level + 1)
      : [related, sortablePath(scope[SOURCE], rest)];
    return { way: storedWay(way, next), stored };
  });
  if (ends.every(({ stored }) => stored === undefined)) throw noSuchField((relation[0].scope as Chain)[SOURCE], rest);
  const field = relatedSortKey(path);
  const sortKeys = new Map(earlier?.sortKeys).set(
    field,
    ends.map(({ stored }) => stored),
  );
  const joining: Joining = { name: `.${name}`, ways: ends.map(({ way }) => way), gives: "sortKeys", sortKeys };
  return [{ ...query, computed: [...computed.filter((one) => one !== earlier), joining] }, field];
}

function sortablePath(source: Source, path: string): string | undefined {
  const { rowFields, name } = definitionIn(source) as Definition;
  const { field, trail } = resolvePath(rowFields, path);
  if (field === undefined || trail.some(({ stored }) => stored === false)) return undefined;
  if (trail.some(({ hidden }) => hidden) || hasHidden(field))
    throw new QueryError(
      `"${path}" of ${name} is hidden or has select: false, and an order would give its values away. Join it by name, and sort then.`,
    );
  if (trail.some(({ item }, place) => item && place < trail.length - 1))
    throw new QueryError(`"${path}" of ${name} lies in an array. Join the relation, and sort then.`);
  return comparedPath(source, path, "a sort");
}

function noSuchField(source: Source, path: string): QueryError {
  return unknownName(definitionIn(source) as Definition, shortPath(path));
}
