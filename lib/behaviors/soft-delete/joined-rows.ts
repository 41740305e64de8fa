// Keeps the soft-deleted rows of other collections out of a pipeline that reads them.

import type { Document } from "mongodb";
import { type Handler, immediate, type Operation } from "../../operation/operation";
import { allOf, isFilterList, uses } from "../../query/filters";
import { isFusion, isPipeline, mapInputs, narrowed } from "../../query/pipeline";
import { isPlainObject, mapValues } from "../../values/objects";
import { deletionKey, isLive, type Viewpoint } from "./visible-rows";

const JOINING = ["$lookup", "$graphLookup", "$unionWith"];

export function joinedRowsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "aggregate" || !uses(operation.pipeline, JOINING)) return undefined;
  return immediate((next) => next({ ...operation, pipeline: joiningLiveRows(operation.pipeline, operation) }));
}

export function joiningLiveRows(stages: readonly Document[], where: Viewpoint): Document[] {
  return stages.map((stage) => {
    if (isFusion(stage)) return mapInputs(stage, (input) => joiningLiveRows(input, where));
    const { $lookup, $unionWith, $graphLookup, $facet } = stage;
    if (isPlainObject($lookup)) return { $lookup: withPipeline($lookup, $lookup.from, where) };
    if (typeof $unionWith === "string") return { $unionWith: withPipeline({ coll: $unionWith }, $unionWith, where) };
    if (isPlainObject($unionWith)) return { $unionWith: withPipeline($unionWith, $unionWith.coll, where) };
    if (isPlainObject($facet)) {
      const inFacet = (inner: unknown): unknown => (isFilterList(inner) ? joiningLiveRows(inner, where) : inner);
      return { $facet: mapValues($facet, inFacet) };
    }
    const live = isPlainObject($graphLookup) ? liveIn($graphLookup.from, where) : undefined;
    if (live === undefined) return stage;
    const restrictSearchWithMatch = allOf($graphLookup.restrictSearchWithMatch ?? {}, live);
    return { $graphLookup: { ...$graphLookup, restrictSearchWithMatch } };
  });
}

/** A pipeline on a collection, made to start from that collection's live rows. */
export function onLiveRows(collection: unknown, stages: readonly Document[], where: Viewpoint): Document[] {
  return narrowed(joiningLiveRows(stages, where), liveIn(collection, where) ?? {});
}

function withPipeline(join: Document, collection: unknown, where: Viewpoint): Document {
  const { pipeline: given = [] } = join;
  // What is no pipeline is for the server to refuse.
  if (!isPipeline(given)) return join;
  const pipeline = onLiveRows(collection, given, where);
  return pipeline.length > 0 ? { ...join, pipeline } : join;
}

function liveIn(collection: unknown, { target, pool }: Viewpoint): Document | undefined {
  const key = typeof collection === "string" ? deletionKey({ target: { ...target, collection }, pool }) : undefined;
  return key === undefined ? undefined : isLive(key);
}
