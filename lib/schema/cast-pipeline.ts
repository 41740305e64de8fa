import type { Document } from "mongodb";
import { fieldsAddedBy, isFusion, mapInputs } from "../query/pipeline";
import { isPlainObject } from "../values/objects";
import { headOf } from "../values/paths";
import { castFilter } from "./cast-filter";
import type { FieldTable } from "./field";
import { marksIn } from "./marks";
import { type Marks, resolvePath } from "./paths";
import { ANYTHING } from "./types/any";

/** Casts the filters at the start of a pipeline, which see rows as they are stored. A stage that must be first may precede them. */
export function castPipeline(table: FieldTable, stages: readonly Document[], marks: Marks): Document[] {
  const [first = {}, ...rest] = stages;
  if (isFusion(first))
    return [mapInputs(first, (input) => castPipeline(table, input, marks)), ...castMatches(table, rest, marks)];
  if (!isPlainObject(first.$geoNear)) return castMatches(table, stages, marks);
  const after = fieldsAddedBy(first)
    .map(headOf)
    .reduce((fields, name) => fields.with({ ...ANYTHING, name, key: name }), table);
  return [{ ...first, $geoNear: castGeoNear(table, first.$geoNear) }, ...castMatches(after, rest, marks)];
}

export function castGeoNear(table: FieldTable, options: Document): Document {
  const { key, query } = options;
  return {
    ...options,
    ...(typeof key === "string" && { key: resolvePath(table, key).stored }),
    ...(isPlainObject(query) && { query: castFilter(table, query) }),
  };
}

function castMatches(table: FieldTable, stages: readonly Document[], ofScope: Marks): Document[] {
  const reshaped = stages.findIndex((stage) => !isPlainObject(stage.$match));
  const leading = reshaped < 0 ? stages : stages.slice(0, reshaped);
  const marks = leading.reduce<Marks>((outer, { $match }) => marksIn($match, outer), ofScope);
  return stages.map((stage, place) =>
    place < leading.length ? { ...stage, $match: castFilter(table, stage.$match, "", 0, marks) } : stage,
  );
}
