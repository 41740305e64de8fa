import type { Document } from "mongodb";
import { isMap, isPlainObject, mapValues, childOf } from "../values/objects";
import { scratchField } from "../values/scratch-field";
import { uses } from "./filters";

/** Each ranks the collection's rows by several input pipelines, and merges the rankings. */
const FUSIONS = ["$rankFusion", "$scoreFusion"];
/** These give the collection's rows, best first. */
const RANKING = ["$geoNear", "$search", "$searchBeta", "$vectorSearch", ...FUSIONS];
/** These give something other than the collection's rows. */
const REPORTING = [
  "$searchMeta",
  "$indexStats",
  "$collStats",
  "$planCacheStats",
  "$listCatalog",
  "$listSearchIndexes",
  "$listSessions",
  "$changeStream",
  "$documents",
];

/** True for a stage that the server takes only at the start of a pipeline. */
export function mustComeFirst(stage: Document | undefined): stage is Document {
  return stage !== undefined && (isOneOf(stage, RANKING) || isReport(stage) || uses(stage.$match, ["$text"]));
}

export function isReport(stage: Document): boolean {
  return isOneOf(stage, REPORTING);
}

export function isFusion(stage: Document): boolean {
  return isOneOf(stage, FUSIONS);
}

function isOneOf(stage: Document, names: readonly string[]): boolean {
  return names.some((name) => name in stage);
}

export function isPipeline(value: unknown): value is Document[] {
  return Array.isArray(value) && value.every(isPlainObject);
}

/** A fusion with each of its input pipelines changed. What is malformed is left for the server to refuse. */
export function mapInputs(fusion: Document, change: (input: Document[]) => Document[]): Document {
  return mapValues(fusion, (options) => {
    const pipelines = childOf(childOf(options, "input"), "pipelines");
    if (!isPlainObject(options) || !isPlainObject(pipelines)) return options;
    const changed = mapValues(pipelines, (input) => (isPipeline(input) ? change(input) : input));
    return { ...options, input: { ...options.input, pipelines: changed } };
  });
}

/** The same stages, on only the rows that match. A fusion gets the filter in each input, so no other row takes a rank. */
export function narrowed(stages: readonly Document[], filter: Document): Document[] {
  if (Object.keys(filter).length === 0) return [...stages];
  const [first] = stages;
  const place = mustComeFirst(first) ? 1 : 0;
  if (place === 0 || !isFusion(first)) return stages.toSpliced(place, 0, { $match: filter });
  return stages.with(
    0,
    mapInputs(first, (input) => narrowed(input, filter)),
  );
}

/** The server runs a fusion there, and its inputs then read the whole collection, past every stage before the facet. */
export function hasFusionInFacet(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(hasFusionInFacet);
  if (!isPlainObject(value) || "$literal" in value) return false;
  const inFacets = isPlainObject(value.$facet) ? Object.values(value.$facet).filter(isPipeline).flat() : [];
  return inFacets.some(isFusion) || Object.values(value).some(hasFusionInFacet);
}

/** The fields that a first stage adds to each row. */
export function fieldsAddedBy(stage: Document | undefined): string[] {
  return [stage?.$geoNear?.distanceField, stage?.$geoNear?.includeLocs].filter((name) => typeof name === "string");
}

const ORDERLESS = ["$sum", "$avg", "$min", "$max", "$count"];
const ROW_BY_ROW = ["$match", "$project", "$set", "$unwind", "$join"];

/** True where the stages sum their rows up in a way to which the order makes no difference. */
export function ignoresOrder(stages: readonly Document[]): boolean {
  const group: unknown = stages.find((stage) => !ROW_BY_ROW.some((name) => name in stage))?.$group;
  if (!isPlainObject(group)) return false;
  return Object.entries(group).every(([name, sum]) => name === "_id" || ORDERLESS.includes(Object.keys(sum ?? {})[0]));
}

/** Where a row stands in for itself, as the last key of a sort. */
export const WHOLE = scratchField("row");

/** For rows that come in a fixed order: stages whose own rows do too. Those that still tie are alike. */
export function inStableOrder(stages: readonly Document[]): Document[] {
  const sorting = (keys: Map<string, unknown> | Document = {}): Document[] => [
    { $set: { [WHOLE]: "$$ROOT" } },
    { $sort: new Map([...(isMap(keys) ? keys : Object.entries(keys)), [WHOLE, 1]]) },
    { $unset: WHOLE },
  ];
  const stable: Document[] = [];
  let isOrdered = true;
  for (const stage of stages) {
    const isWindow = "$skip" in stage || "$limit" in stage;
    if (isWindow && !isOrdered) stable.push(...sorting());
    stable.push(...("$sort" in stage ? sorting(stage.$sort) : [stage]));
    if ("$sortByCount" in stage) stable.push(...sorting({ count: -1 }));
    isOrdered = isWindow || ORDERING.some((name) => name in stage) || (isOrdered && !("$group" in stage));
  }
  return isOrdered ? stable : [...stable, ...sorting()];
}

const ORDERING = ["$sort", "$sortByCount", "$bucket", "$bucketAuto", ...RANKING];
