// Keeps the soft-deleted rows of other collections, and the rows of other tenants, out of a pipeline that reads them.

import type { Document } from "mongodb";
import { type Handler, immediate, type Operation } from "../../operation/operation";
import { allOf, isFilterList, uses } from "../../query/filters";
import { isFusion, isPipeline, mapInputs, narrowed } from "../../query/pipeline";
import { childOf, isPlainObject, mapValues } from "../../values/objects";
import { type Caller, ofTenant } from "../tenants/tenant";
import { beside } from "../views";
import { deletionKey, isLive, type Viewpoint } from "./visible-rows";

const JOINING = ["$lookup", "$graphLookup", "$unionWith"];

export function joinedRowsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "aggregate" || !uses(operation.pipeline, JOINING)) return undefined;
  return immediate(async (next) => next({ ...operation, pipeline: joiningLiveRows(operation.pipeline, operation) }));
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

/** The pipeline of a view has no caller, and so no `context` at all. */
function liveIn(collection: unknown, where: Viewpoint): Document | undefined {
  const name = childOf(collection, "coll") ?? collection;
  if (typeof name !== "string") return undefined;
  const other = beside(where, name);
  const key = deletionKey(other);
  const own = "context" in where ? ofTenant({ ...where, ...other } as Caller) : {};
  const visible = allOf(own, key === undefined ? {} : isLive(key));
  return Object.keys(visible).length > 0 ? visible : undefined;
}
