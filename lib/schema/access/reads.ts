import { types } from "node:util";
import type { Document } from "mongodb";
import type { Aggregate, Filtered } from "../../operation/operation";
import { uses } from "../../query/filters";
import { expressionReferences, filterReferences, type Reference, WHOLE_ROW } from "../../query/references";
import { RELEVANCE, type Sort } from "../../query/sort";
import { isPlainObject } from "../../values/objects";
import { isWithin } from "../../values/paths";
import type { Access } from "./access";
import { authorizeIndexes, withoutText } from "./indexed";

/** These read or write other rows than the scope's, or an index's keys, which nothing has trimmed. */
const UNTRIMMED = [
  "$lookup",
  "$graphLookup",
  "$unionWith",
  "$out",
  "$merge",
  "$geoNear",
  "$search",
  "$searchMeta",
  "$searchBeta",
  "$vectorSearch",
  "$rankFusion",
  "$scoreFusion",
  "$text",
  "$planCacheStats",
  "$changeStream",
];
/** What `$meta` may give: the results of a search or a `$geoNear` that was allowed. It can also give an index's keys. */
const HARMLESS_META: unknown[] = ["textScore", "geoNearDistance", "geoNearPoint"];
/** After one of these, a name no longer means the stored field. */
const RESHAPING = ["$group", "$replaceRoot", "$replaceWith", "$bucket", "$bucketAuto", "$count", "$sortByCount"];

/**
 * Refuses an operation whose answer would depend on a field that the role cannot read, and leaves those fields out.
 * `indexes` are the collection's, where `needsIndexes` asks for them.
 */
export function authorizeReads(
  access: Access,
  operation: Filtered,
  defaultSort: Sort,
  indexes: readonly Document[] = [],
): Filtered {
  if (access.unreadable.length === 0) return operation;
  const { kind, filter, sort, options } = operation;
  const keyset = kind === "find" && operation.keyset;
  authorizeIndexes(access, operation, indexes);
  checkFilter(access, filter);
  // The class's own order is no choice of the caller's, but a scroll token would hold its values.
  for (const [path, direction] of sort.filter(([key]) => key !== RELEVANCE))
    if (keyset || !defaultSort.some((pair) => pair[0] === path && pair[1] === direction)) access.read(path, "sort by");
  if (kind === "distinct") access.read(operation.field, "list the values of");
  if (kind === "mapReduce") throw access.refusal("use mapReduce, whose functions see whole rows");
  if (isPlainObject(options.hint)) for (const path of Object.keys(options.hint)) access.read(path, "use an index on");
  else if (options.hint) throw access.refusal("name an index, whose order may be that of a guarded field");
  if (kind === "aggregate") checkPipeline(access, operation);
  for (const part of operation.slices ?? [])
    if ("$elemMatch" in part)
      checkReferences(access, filterReferences({ [part.path]: { $elemMatch: part.$elemMatch } }), "filter by");
  return { ...operation, omit: [...operation.omit, ...access.unreadable.map(({ path }) => path)] };
}

export function checkReferences(access: Access, references: readonly Reference[], use: string): void {
  for (const { path, outward } of references) {
    if (path === WHOLE_ROW && access.unreadable.length > 0)
      throw access.refusal(`${use} the whole row, as $where, $jsonSchema and $$ROOT do`);
    const holdsOne = access.unreadable.some((other) => other.path.startsWith(`${path}.`));
    if (!outward || !holdsOne || access.unreadable.some((other) => isWithin(path, other.path))) access.read(path, use);
  }
}

function checkFilter(access: Access, filter: Document): void {
  checkReferences(access, filterReferences(withoutText(filter)), "filter by");
}

function checkPipeline(access: Access, { pipeline, renaming }: Aggregate): void {
  const stages = pipeline.slice(checkOpening(access, pipeline[0] ?? {}) ? 1 : 0);
  const untrimmed = UNTRIMMED.find((stage) => uses(stages, [stage])) ?? (readsKeys(stages) && "$meta");
  if (untrimmed) throw access.refusal(`use ${untrimmed}, which goes past the fields' levels`);
  checkStages(access, stages, (path) => (renaming ? access.stored(path) : path));
}

/** A first stage that searches sees whole rows, under their stored names. Returns whether this is such a stage. */
function checkOpening(access: Access, stage: Document): boolean {
  const { $match, $geoNear } = stage;
  if (Object.keys(stage).length !== 1) return false;
  if (isPlainObject($geoNear)) {
    const { key, query, ...options } = $geoNear;
    if (query !== undefined && (!isPlainObject(query) || uses(query, ["$text"]))) return false;
    if (typeof key === "string") access.read(key, "measure the distance to");
    checkFilter(access, query ?? {});
    checkReferences(access, expressionReferences(options), "aggregate on");
    return true;
  }
  if (!isPlainObject($match) || !uses($match, ["$text"])) return false;
  checkFilter(access, $match);
  return true;
}

function readsKeys(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(readsKeys);
  if (types.isMap(value)) return readsKeys(Object.fromEntries(value));
  if (!isPlainObject(value)) return false;
  return ("$meta" in value && !HARMLESS_META.includes(value.$meta)) || Object.values(value).some(readsKeys);
}

/** The stages get trimmed rows, so nothing can leak. This tells the caller why a field would be missing. */
function checkStages(access: Access, stages: readonly Document[], stored: (path: string) => string): void {
  for (const stage of stages) {
    if (isPlainObject(stage.$facet)) {
      for (const inner of Object.values(stage.$facet))
        checkStages(access, [inner].flat().filter(isPlainObject), stored);
      return;
    }
    for (const path of stageReferences(stage).map((one) => stored(one.path))) {
      const onlyHoldsOne = access.unreadable.some((other) => other.path.startsWith(`${path}.`));
      if (path !== WHOLE_ROW && !onlyHoldsOne) access.read(path, "aggregate on");
    }
    if (RESHAPING.some((name) => name in stage)) return;
  }
}

function stageReferences(stage: Document): Reference[] {
  if (isPlainObject(stage.$match)) return filterReferences(stage.$match);
  const named: unknown = stage.$sort ?? stage.$project ?? stage.$setWindowFields?.sortBy;
  const entries = types.isMap(named)
    ? [...(named as Map<string, unknown>)]
    : isPlainObject(named)
      ? Object.entries(named)
      : [];
  const kept = entries.filter(([, value]) => value === 1 || value === -1 || value === true);
  return [...kept.map(([path]) => ({ path })), ...expressionReferences(stage)];
}
