// Turns joins into `$lookup` stages, whose pipelines hold all the rules of the related models.

import type { Document } from "mongodb";
import { isAudited } from "../../behaviors/history/audit";
import { AUDIT } from "../../behaviors/history/stamps";
import { joiningLiveRows } from "../../behaviors/soft-delete/joined-rows";
import { sortOf, windowStages } from "../../driver/options";
import { QueryError } from "../../errors";
import { sourceBeside } from "../../operation/internal";
import { addedFields, type Joining, joiningIn, type JoiningQuery, type Way } from "../../operation/joining";
import type { Filtered, Find } from "../../operation/operation";
import type { Join, Related } from "../../operation/related";
import { serverProjection } from "../../query/projection";
import { totalOrder } from "../../query/sort";
import { isPipeline } from "../../query/pipeline";
import { authorizeReads } from "../../schema/access/reads";
import { isPlainObject } from "../../values/objects";
import { scratchField } from "../../values/scratch-field";
import { accessAt, type Definition, definitionIn } from "../definition/definition";
import { lookUpRelated } from "../related/far-end";
import { authorizeFollowing, readAsCaller } from "../related/join";
import { selecting } from "../unselected/reading";
import { deepKeyStages } from "./deep-keys";
import { localKeys, NO_KEY } from "./local-keys";
import { withJoinsPostponed } from "./postponing";
import { collationOf, refuseUnjoinable } from "./refusals";

const [FOUND, PLACE] = [scratchField("found"), scratchField("place")];

/** The pipeline, with the stages of each join in the place of the stage that stood for it. */
export async function withLookups(pipeline: readonly Document[], operation: Filtered): Promise<Document[]> {
  const stages: Document[] = [];
  for (const stage of withJoinsPostponed(pipeline)) {
    const joining = joiningIn(stage);
    if (joining) stages.push(...(await lookupStages(joining, operation)));
    else stages.push(isPlainObject(stage.$facet) ? await inFacets(stage.$facet, operation) : stage);
  }
  return stages;
}

async function inFacets(facets: Document, operation: Filtered): Promise<Document> {
  const entries: [string, unknown][] = [];
  for (const [name, stages] of Object.entries(facets))
    entries.push([name, isPipeline(stages) ? await withLookups(stages, operation) : stages]);
  return { $facet: Object.fromEntries(entries) };
}

/** The stages for a query's counts and sort keys. Only those that its order needs have to run on every row. */
export async function computingStages(
  operation: Filtered,
  shows: boolean,
): Promise<NonNullable<JoiningQuery["computing"]>> {
  const [choosing, showing]: Document[][] = [[], []];
  for (const joining of operation.computed ?? []) {
    const isSorted = operation.sort.some(([path]) => path === joining.name || joining.sortKeys?.has(path));
    if (!isSorted && !shows) continue;
    for (const { joins } of joining.ways) authorizeFollowing(joins[0], operation);
    (isSorted ? choosing : showing).push(...(await lookupStages(joining, operation)));
  }
  return { choosing, showing };
}

/** The fields that hold a query's sort keys, and that no caller is to see. */
export function sortKeyFields({ computed = [] }: JoiningQuery): string[] {
  return computed.flatMap(({ sortKeys }) => [...(sortKeys?.keys() ?? [])]);
}

async function lookupStages(joining: Joining, operation: Filtered): Promise<Document[]> {
  const { name, ways, gives, sortKeys = new Map<string, never>() } = joining;
  const isDirect = ways.length === 1 && gives !== "sortKeys" && gives !== "likeKey";
  const fields = ways.map((_, place) => (isDirect ? name : `${FOUND}${place}`));
  const stages: Document[] = [];
  for (const [place, way] of ways.entries()) {
    const source = sourceBeside(operation, way.joins[0].target, operation.target);
    for (const { [place]: path } of sortKeys.values()) if (path) accessAt(source)?.read(path, "sort by");
    stages.push(...(await wayStages(way, fields[place], joining, operation)));
  }
  const among = (path: (place: number) => string | undefined): unknown => {
    const lists = fields.flatMap((field, place) => (path(place) === undefined ? [] : `$${field}${path(place)}`));
    return lists.length === 1 ? lists[0] : { $concatArrays: lists };
  };
  const firstAt = (paths: readonly (string | undefined)[]): Document => ({
    $first: among((place) => paths[place] && `.${paths[place]}`),
  });
  const $set = {
    row: () => ({ [name]: { $ifNull: [{ $first: among(() => "") }, null] } }),
    rows: () => ({ [name]: among(() => "") }),
    likeKey: () => {
      const rows = among(() => "");
      return { [name]: { $cond: [{ $isArray: `$${ways[0].keyPath}` }, rows, { $ifNull: [{ $first: rows }, null] }] } };
    },
    count: () => ({ [name]: { $sum: among(() => ".rows") } }),
    sortKeys: () => Object.fromEntries(Array.from(sortKeys, ([field, paths]) => [field, firstAt(paths)])),
  }[gives]();
  // With no stage between them, the server merges a `$lookup` with an `$unwind`, and the rows may then pass 16 MB.
  if (isDirect) return gives === "rows" ? stages : [...stages, { $set }];
  return [...stages, { $set }, { $unset: fields }];
}

/** Puts an array of the related rows, or of their count, into the field `as`. */
async function wayStages(way: Way, as: string, joining: Joining, operation: Filtered): Promise<Document[]> {
  const stages: Document[] = [];
  let [outer, path, depth] = [operation, way.keyPath, 0];
  for (const [place, given] of way.joins.entries()) {
    const join = { ...given, depth: given.depth + depth };
    const isLast = place === way.joins.length - 1;
    if (place > 0) authorizeFollowing(join, outer);
    const read = await readAsCaller(join, outer);
    // Ancestors come nearest first, whatever order their class has.
    const sorted = join.walk && join.takes ? { ...read, sort: join.query.sort } : read;
    const sortedPaths = [...(joining.sortKeys?.values() ?? [])].flatMap(
      (paths) => paths[joining.ways.indexOf(way)] ?? [],
    );
    refuseUnjoinable(
      join,
      sorted,
      operation,
      isLast ? { ...joining, ...way, sortedPaths } : { gives: "count", sortedPaths: [] },
    );
    // The joins inside this join run under the collation of the whole command too.
    const related = { ...sorted, options: { ...sorted.options, collation: collationOf(operation) } };
    const keys = join.walk ? { $ifNull: [`$${path}`, NO_KEY] } : await localKeys(join, path, related);
    const tests = ownerTests(join, way);
    const sought = tests.length > 0 ? { $cond: [{ $and: tests }, keys ?? `$${path}`, NO_KEY] } : keys;
    const tieKey = isLast ? undefined : way.joins[place + 1].key;
    const pipeline = [
      ...(await filterStages(related)),
      ...(tieKey ? [{ $project: { [tieKey]: 1 } }] : await resultStages(join, related, way, joining)),
    ];
    const localField = sought === undefined ? path : as;
    if (join.walk) stages.push(...(await deepKeyStages(join, sought, as, related)));
    else if (sought !== undefined) stages.push({ $set: { [as]: sought } });
    stages.push(...lookingUp(join, { localField, as }, pipeline, joining));
    [outer, path, depth] = [related, `${as}.${tieKey}`, 1];
  }
  return stages;
}

/** What a row must be for a join to be its own: it names the join's model, and is of a variant that has the relation. */
function ownerTests({ type, place }: Join, { typePath, markPath }: Way): Document[] {
  const isMarked = place?.marked && { $in: [`$${markPath}`, { $literal: place.marked.values }] };
  return [
    ...(type ? [{ $eq: [`$${typePath}`, { $literal: type[1] }] }] : []),
    ...(isMarked ? [place.marked?.isExcept ? { $not: [isMarked] } : isMarked] : []),
  ];
}

/** A `$lookup` with no pipeline is much quicker, so the fields of one row are dropped after it. */
function lookingUp(
  join: Join,
  at: { localField: string; as: string },
  pipeline: Document[],
  { gives }: Joining,
): Document[] {
  const $lookup = { from: join.target.collection, foreignField: join.farKey, ...at };
  if (pipeline.length === 0) return [{ $lookup }];
  const dropped: string[] | undefined = pipeline.length === 1 && gives === "row" ? pipeline[0].$unset : undefined;
  if (Array.isArray(dropped)) return [{ $lookup }, { $unset: dropped.map((path) => `${at.as}.${path}`) }];
  const variables = join.takes === "inKeyOrder" && { let: { keys: `$${at.localField}` } };
  return [{ $lookup: { ...$lookup, ...variables, pipeline } }];
}

async function filterStages(related: Find): Promise<Document[]> {
  const stages: Document[] = Object.keys(related.filter).length > 0 ? [{ $match: related.filter }] : [];
  for (const condition of related.related ?? []) stages.push(...(await havingStages(condition, related)));
  return stages;
}

/** `whereHas` among the related rows: counts up to one row of theirs. */
async function havingStages({ isWanted, joins }: Related, operation: Find): Promise<Document[]> {
  if (joins.some(({ place }) => place?.steps.length)) return listingStages({ isWanted, joins }, operation);
  const ways = joins.map((join): Way => {
    authorizeFollowing(join, operation);
    return {
      joins: [{ ...join, query: { ...join.query, limit: 1 } }],
      keyPath: join.key,
      typePath: join.type?.[0],
      markPath: join.place?.marked?.key,
    };
  });
  const counting = await lookupStages({ name: FOUND, ways, gives: "count" }, operation);
  return [...counting, { $match: { [FOUND]: isWanted ? { $gt: 0 } : 0 } }, { $unset: FOUND }];
}

/** No `$lookup` starts from an embedded object, so the related keys are read first. */
async function listingStages(condition: Related, operation: Find): Promise<Document[]> {
  const { filter, tests } = await lookUpRelated({ ...operation, filter: {}, related: [condition] });
  if (tests === undefined) return [{ $match: filter }];
  throw new QueryError(
    "Inside a join, whereHas cannot go by objects in a Map, or by embedded objects with over 10,000 related rows. Use include.",
  );
}

/** What becomes of the related rows of one owner. */
async function resultStages(join: Join, related: Find, way: Way, { gives }: Joining): Promise<Document[]> {
  const isOne = join.takes === "first" && join.farKey !== "_id";
  const limit = isOne ? Math.min(related.limit ?? 1, 1) : related.limit;
  if (limit === 0) return [{ $match: { _id: { $in: [] } } }];
  const window = windowStages({ ...related, limit });
  if (gives === "count") return [...window, { $count: "rows" }];

  const ordered = join.takes === "first" && !isOne ? { ...related, sort: [] } : related;
  const { choosing, showing } = await computingStages(ordered, true);
  const chosen = [...choosing, ...sortStages(join, ordered, window.length > 0), ...window, ...showing];
  if (gives === "sortKeys") return chosen;
  return [...chosen, ...projectionStages(related), ...(way.renaming ?? []), ...(await ownStages(way, related))];
}

/** The stages of the function that narrows a join are held to what a pipeline on the related model may do. */
function ownStages({ stages = [], renaming }: Way, related: Find): Promise<Document[]> {
  const access = accessAt(related);
  if (access) authorizeReads(access, { ...related, kind: "aggregate", pipeline: [...stages], renaming, sort: [] }, []);
  return withLookups(joiningLiveRows(stages, related), related);
}

/** With no order of the scope's, a list of keys has its rows in its own order. */
function sortStages({ takes, farKey }: Join, { sort }: Find, hasWindow: boolean): Document[] {
  if (sort.length > 0) return [{ $sort: sortOf(hasWindow ? totalOrder(sort) : sort) }];
  if (takes !== "inKeyOrder") return [];
  return [
    { $set: { [PLACE]: { $indexOfArray: ["$$keys", `$${farKey}`] } } },
    { $sort: { [PLACE]: 1 } },
    { $unset: PLACE },
  ];
}

function projectionStages(related: Find): Document[] {
  const { fields, omit } = selecting((definitionIn(related) as Definition).rowFields, related);
  const { server, drop } = serverProjection({
    fields: fields && [...fields, ...addedFields(related)],
    omit: [...omit, ...sortKeyFields(related), ...(isAudited(related) ? [AUDIT] : [])],
  });
  if (fields === undefined) return server ? [{ $unset: Object.keys(server) }] : [];
  return [{ $project: server }, ...(drop.length > 0 ? [{ $unset: drop }] : [])];
}
