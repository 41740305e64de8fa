// A query's filter, order and window as the first stages of a pipeline.

import type { Document } from "mongodb";
import { QueryError } from "../errors";
import type { JoiningQuery } from "../operation/joining";
import { clausesOf, filterOf, needsFind } from "../query/filters";
import { narrowed } from "../query/pipeline";
import { RELEVANCE } from "../query/sort";
import { childOf } from "../values/objects";
import { scratchField } from "../values/scratch-field";
import { SCORE, sortOf, windowStages } from "./options";

const [RANK, DISTANCE] = [scratchField("rank"), scratchField("distance")];

export function choosingStages(query: JoiningQuery): Document[] {
  const { filter, limit, computing } = query;
  if (limit === 0) return [{ $match: { _id: { $in: [] } } }];
  const stages = [...(computing?.choosing ?? []), ...sortedWindow(query), ...(computing?.showing ?? [])];
  const $geoNear = geoNearOf(query);
  if ($geoNear) return [{ $geoNear }, ...stages, ...(query.near?.distance ? [] : [{ $unset: DISTANCE }])];
  if (computing && needsFind(filter))
    throw new QueryError(
      "A filter with $where, or with $near on bare coordinates, cannot go with a join. Use $expr, or near.",
    );
  return narrowed(stages, filter);
}

/** `$match` takes no `$near`. Where the filter has one with a GeoJSON point, this stage does the same. */
export function geoNearOf({ filter, near, computing }: JoiningQuery): Document | undefined {
  if (!near && !computing) return undefined;
  const sought = (condition: unknown): unknown => childOf(condition, "$nearSphere") ?? childOf(condition, "$near");
  const clauses = clausesOf(filter);
  const clause = clauses.find(([, condition]) => childOf(sought(condition), "$geometry"));
  const query = filterOf(clauses.filter((other) => other !== clause));
  if (clause === undefined || needsFind(query)) return undefined;
  const { $geometry, $minDistance, $maxDistance } = sought(clause[1]) as Document;
  return {
    key: clause[0],
    near: $geometry,
    spherical: true,
    distanceField: near?.distance ?? DISTANCE,
    ...($minDistance !== undefined && { minDistance: $minDistance }),
    ...($maxDistance !== undefined && { maxDistance: $maxDistance }),
    query,
  };
}

/** Relevance gets a field for the sort: after a sort by `$meta`, the server fails at `$group`, `$facet` and their kin. */
function sortedWindow(query: JoiningQuery): Document[] {
  const { sort } = query;
  if (sort.length === 0) return windowStages(query);
  const $sort = sortOf(sort.map(([path, direction]) => [path === RELEVANCE ? RANK : path, direction]));
  const stages = [{ $sort }, ...windowStages(query)];
  return $sort?.has(RANK) ? [{ $set: { [RANK]: SCORE } }, ...stages, { $unset: RANK }] : stages;
}

/** A find that works values out, as a pipeline. There a projection of the score alone would drop every other field. */
export function findStages(query: JoiningQuery, projection: Document = {}): Document[] {
  const score = query.search?.score;
  const $project = Object.fromEntries(Object.entries(projection).filter(([path]) => path !== score));
  return [
    ...choosingStages(query),
    ...(Object.keys($project).length > 0 ? [{ $project }] : []),
    ...(score !== undefined && score in projection ? [{ $set: { [score]: SCORE } }] : []),
  ];
}
