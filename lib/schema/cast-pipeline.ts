import type { Document } from "mongodb";
import { fieldsAddedBy, isFusion, mapInputs } from "../query/pipeline";
import { isPlainObject } from "../values/objects";
import { headOf } from "../values/paths";
import { castFilter } from "./cast-filter";
import type { FieldTable } from "./field";
import { resolvePath } from "./paths";
import { ANYTHING } from "./types/any";

/** Casts the filters at the start of a pipeline, which see rows as they are stored. A stage that must be first may precede them. */
export function castPipeline(table: FieldTable, stages: readonly Document[]): Document[] {
  const [first = {}, ...rest] = stages;
  if (isFusion(first)) return [mapInputs(first, (input) => castPipeline(table, input)), ...castMatches(table, rest)];
  if (!isPlainObject(first.$geoNear)) return castMatches(table, stages);
  const after = fieldsAddedBy(first)
    .map(headOf)
    .reduce((fields, name) => fields.with({ ...ANYTHING, name, key: name }), table);
  return [{ ...first, $geoNear: castGeoNear(table, first.$geoNear) }, ...castMatches(after, rest)];
}

export function castGeoNear(table: FieldTable, options: Document): Document {
  const { key, query } = options;
  return {
    ...options,
    ...(typeof key === "string" && { key: resolvePath(table, key).stored }),
    ...(isPlainObject(query) && { query: castFilter(table, query) }),
  };
}

function castMatches(table: FieldTable, stages: readonly Document[]): Document[] {
  const reshaped = stages.findIndex((stage) => !isPlainObject(stage.$match));
  return stages.map((stage, place) =>
    reshaped < 0 || place < reshaped ? { ...stage, $match: castFilter(table, stage.$match) } : stage,
  );
}
