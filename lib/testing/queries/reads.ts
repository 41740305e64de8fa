// The ways in which one query reaches into collections: its own, and those that it joins.
import type { Document } from "mongodb";
import { isPlainObject } from "../../values/objects";
import { clausesOf } from "./filters";
import type { Query, Sort } from "./recording";

export interface Read {
  readonly collection: string;
  readonly filter: Document;
  readonly sort: Sort;
  /** For the related side of a join: the paths that each outer row gives values for. */
  readonly joinedBy?: readonly string[];
  /** The paths that the library or a hook fixed, such as the tenant. An index on these alone leaves a scan of their rows. */
  readonly implied?: readonly string[];
}

/** These choose rows in their own way. */
const SOURCES = /^\$(geoNear|search|searchMeta|vectorSearch|rankFusion|scoreFusion|documents|collStats|indexStats)$/;

/** `issued` is the query as its caller wrote it. */
export function readsOf({ collection, filter, sort, skip, limit, stages, options }: Query, issued?: Query): Read[] {
  const isChosen = sort.length > 0 || skip > 0 || limit !== undefined;
  const own = isChosen ? { collection, filter, sort } : opening(collection, [{ $match: filter }, ...stages]);
  // A hint is the caller's own choice of index.
  const isPlanned = options.hint === undefined && !SOURCES.test(Object.keys(stages[0] ?? {})[0] ?? "");
  const implied = issued?.collection === collection ? addedPaths(filter, issued.filter) : [];
  return [...(isPlanned ? [{ ...own, implied }] : []), ...joinedIn(stages)];
}

/** A list of keys comes from the caller's `whereHas`, and an id from a row that was chosen. */
function addedPaths(sent: Document, issued: Document): string[] {
  const given = ["_id", ...clausesOf(issued).map(([path]) => path)];
  return clausesOf(sent).flatMap(([path, condition]) =>
    given.includes(path) || (isPlainObject(condition) && !("$eq" in condition)) ? [] : [path],
  );
}

/** Only the filters and the sort that a pipeline starts with can use an index. */
function opening(collection: string, stages: readonly Document[]): Read {
  const filters: Document[] = [];
  let sort: Sort = [];
  for (const { $match, $sort } of stages) {
    if ($match) filters.push($match);
    else if ($sort) sort = $sort instanceof Map ? [...$sort] : Object.entries($sort);
    else break;
  }
  return { collection, filter: filters.length > 0 ? { $and: filters } : {}, sort };
}

function joinedIn(stages: readonly Document[]): Read[] {
  return stages.flatMap(({ $lookup, $graphLookup, $unionWith, $facet }): Read[] => {
    if ($facet) return Object.values<Document[]>($facet).flatMap(joinedIn);
    if ($graphLookup) {
      const { from, connectToField, restrictSearchWithMatch: filter = {} } = $graphLookup;
      return [{ collection: from, filter, sort: [], joinedBy: [connectToField] }];
    }
    const { from, coll, foreignField, pipeline = [] } = $lookup ?? $unionWith ?? {};
    if (typeof (from ?? coll) !== "string") return joinedIn(pipeline);
    const read = opening(from ?? coll, pipeline);
    const joinedBy = foreignField === undefined ? comparedWithVariables(read.filter) : [foreignField];
    return [$lookup ? { ...read, sort: [], joinedBy } : read, ...joinedIn(pipeline)];
  });
}

/** The paths in `$expr: { $eq: ["$path", "$$variable"] }`. */
function comparedWithVariables(filter: Document): string[] {
  const expressions = clausesOf(filter).flatMap(([key, value]) =>
    key === "$expr" && isPlainObject(value) ? [value] : [],
  );
  return expressions.flatMap(clausesOf).flatMap(([operator, operands]) => {
    const texts = operator === "$eq" && Array.isArray(operands) ? operands.map(String) : [];
    const paths = texts.filter((text) => /^\$[^$]/.test(text));
    return texts.some((text) => text.startsWith("$$")) ? paths.map((path) => path.slice(1)) : [];
  });
}
