import type { Document } from "mongodb";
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
