import type { Document } from "mongodb";
import { isMap, isPlainObject } from "../values/objects";
import { uses } from "./filters";

/** The server takes these only at the start of a pipeline. */
const FIRST_STAGES = [
  "$geoNear",
  "$search",
  "$searchMeta",
  "$vectorSearch",
  "$indexStats",
  "$collStats",
  "$planCacheStats",
  "$listSearchIndexes",
  "$changeStream",
];

export function mustComeFirst(stage: Document | undefined): stage is Document {
  return stage !== undefined && (FIRST_STAGES.some((name) => name in stage) || uses(stage.$match, ["$text"]));
}

const ORDERLESS = ["$sum", "$avg", "$min", "$max", "$count"];
const ROW_BY_ROW = ["$match", "$project", "$set", "$unwind"];

/** True where the stages sum their rows up in a way to which the order makes no difference. */
export function ignoresOrder(stages: readonly Document[]): boolean {
  const group: unknown = stages.find((stage) => !ROW_BY_ROW.some((name) => name in stage))?.$group;
  if (!isPlainObject(group)) return false;
  return Object.entries(group).every(([name, sum]) => name === "_id" || ORDERLESS.includes(Object.keys(sum ?? {})[0]));
}

/** Where a row stands in for itself, as the last key of a sort. */
const WHOLE = "__poutine_row";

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

const ORDERING = ["$sort", "$sortByCount", "$bucket", "$bucketAuto", "$geoNear", "$search", "$vectorSearch"];
