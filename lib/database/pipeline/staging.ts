import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import { addedFields } from "../../operation/joining";
import type { Aggregate, Request } from "../../operation/operation";
import { orderOf } from "../../operation/perform";
import { isByDistance } from "../../query/filters";
import { wholeNumber } from "../../query/options";
import { fieldsAddedBy, ignoresOrder, inStableOrder, isReport, mustComeFirst } from "../../query/pipeline";
import { serverProjection } from "../../query/projection";
import { hasWindow, type Query } from "../../query/query";
import { filterReferences } from "../../query/references";
import { selectorFilter } from "../../query/selector";
import { type Sort, totalOrder } from "../../query/sort";
import { definitionIn } from "../../record/definition/definition";
import { unselectedBy, withoutUnselected } from "../../record/unselected/reading";
import { allFields } from "../../schema/field";
import { withJson } from "../../schema/hidden";
import { marksIn } from "../../schema/marks";
import { resolvePath } from "../../schema/paths";
import { matchStages, type Staged } from "../../schema/stages/links";
import { asRenamed, renamingStages } from "../../schema/stages/renaming";
import { Shape } from "../../schema/stages/shape";
import { ANYTHING } from "../../schema/types/any";
import { narrowedToVariants } from "../../schema/variants";
import { isMap } from "../../values/objects";
import { headOf } from "../../values/paths";
import { atMost } from "../callback";
import { type Chain, QUERY, SOURCE } from "../chain";
import { inStoredNames } from "./stored-names";

// The links of a pipeline. Each adds to its stages, in the order written.

export const STAGED = Symbol("staged");

/** Its query chooses the rows that the first stage gets. */
export interface Staging extends Chain {
  readonly [STAGED]: Staged;
}

export function andThen(pipeline: Staging, { stages, shape }: Staged): Staged {
  for (const { $match } of stages) if ($match) refuseUnselected(pipeline, $match);
  return { stages: [...pipeline[STAGED].stages, ...stages], shape };
}

/** A pipeline's rows lack such a field, so the filter would match nothing. */
function refuseUnselected({ [SOURCE]: source, [STAGED]: { shape } }: Staging, filter: Document): void {
  const [stored, { fields }] = [definitionIn(source)?.rowFields, shape];
  if (!fields || !stored?.unselected.length) return;
  for (const { path } of filterReferences(filter)) {
    if (resolvePath(fields, path).field || !resolvePath(stored, path).trail.some(({ select }) => select === false))
      continue;
    throw new QueryError(
      `"${path}" has select: false, so these rows lack it. Filter before the stages, or name it in withFields.`,
    );
  }
}

export function followedBy(pipeline: Staging, ...stages: Document[]): Staged {
  return andThen(pipeline, { stages, shape: pipeline[STAGED].shape });
}

export function matching(pipeline: Staging, args: unknown[]): Staged {
  atMost(args, 1, "where({ field: value })");
  return args.length === 0
    ? pipeline[STAGED]
    : andThen(pipeline, matchStages(pipeline[STAGED].shape, selectorFilter(args[0])));
}

/** As on any scope, a further key breaks the ties of the earlier keys, unless rows were counted off in between. */
export function sortedBy(pipeline: Staging, more: Sort): Staged {
  const { stages, shape } = pipeline[STAGED];
  if (more.length === 0) return pipeline[STAGED];
  for (const [path] of more) shape.comparedPath(path, "sort");
  const last = stages.findLastIndex((stage) => !("$match" in stage));
  const earlier: unknown = stages[last]?.$sort;
  if (!isMap(earlier)) return followedBy(pipeline, { $sort: new Map(more) });
  return { stages: stages.with(last, { $sort: new Map([...earlier, ...more]) }), shape };
}

export function windowedBy(pipeline: Staging, call: "skip" | "limit", args: unknown[]): Staged {
  atMost(args, 1, "skip(count).limit(count)");
  const count = wholeNumber(args[0], call);
  if (count > 0) return followedBy(pipeline, { [`$${call}`]: count });
  return call === "skip" ? pipeline[STAGED] : followedBy(pipeline, { $match: { $expr: false } });
}

export function projected(pipeline: Staging, call: "fields" | "omit", names: unknown[]): Staged {
  const paths = names.flat().map((name) => pipeline[STAGED].shape.path(name, call));
  const { server } = serverProjection(
    call === "fields" ? { fields: paths, omit: [] } : { fields: undefined, omit: paths },
  );
  return server ? followedBy(pipeline, { $project: server }) : pipeline[STAGED];
}

/** What a pipeline's first stage gets from a scope. */
export function startOf({ [SOURCE]: source, [QUERY]: query }: Chain): [Query, Staged] {
  const definition = definitionIn(source);
  if (!definition || definition.open) return [query, { stages: [], shape: new Shape() }];
  const { rowFields } = definition;
  const loaded = withoutUnselected(
    narrowedToVariants(rowFields, marksIn(query.filter)),
    unselectedBy(rowFields, query),
  );
  const shape = new Shape(asRenamed(loaded)).with(addedFields(query).map((name) => [name, ANYTHING]));
  const { lean } = query;
  const hidden = lean?.hidden === false ? allFields(rowFields).filter(({ field }) => field.hidden) : [];
  return [
    { ...query, omit: [...query.omit, ...hidden.map(({ path }) => path)] },
    { stages: [], shape },
  ];
}

export function requestFor(pipeline: Staging, { stages, shape }: Staged): Request<Aggregate> {
  const definition = definitionIn(pipeline[SOURCE]);
  const request: Request<Aggregate> = { kind: "aggregate", pipeline: [...stages], load: loaderOf(pipeline, shape) };
  if (!definition || definition.open) return request;
  const { rowFields } = definition;
  const [first] = stages;
  const added = [...addedFields(pipeline[QUERY]), ...fieldsAddedBy(first).map(headOf)];
  const renaming = renamingStages(rowFields, added);
  if (!mustComeFirst(first)) return { ...request, renaming };
  if (isReport(first)) return { ...request, renaming: [] };
  return { ...request, pipeline: stages.with(0, inStoredNames(first, rowFields)), renaming };
}

/** Only the shape knows which of a row's values have a `json` of the user's. */
function loaderOf(pipeline: Staging, { fields, load }: Shape): Shape["load"] {
  const { lean } = pipeline[QUERY];
  return load && lean?.hidden === false ? (row) => withJson(load(row), fields) : load;
}

/** The same rows, in an order that is the same each time. */
export function stable({ [SOURCE]: source, [QUERY]: query, [STAGED]: { stages, shape } }: Staging): [Query, Staged] {
  const order = orderOf(source.target, query);
  const hasOwnOrder = mustComeFirst(stages[0]) || (order.length === 0 && isByDistance(query.filter));
  const matters = hasWindow(query) || !ignoresOrder(stages);
  const start = hasOwnOrder || !matters ? query : { ...query, sort: totalOrder(order) };
  return [start, { stages: inStableOrder(stages), shape }];
}

/** A skip means little in an order that may change. */
export function toRun(pipeline: Staging): [Query, Staged] {
  return pipeline[STAGED].stages.some((stage) => "$skip" in stage)
    ? stable(pipeline)
    : [pipeline[QUERY], pipeline[STAGED]];
}
