// The calls of a pipeline that read. Each adds its own stages, so that the server does the work.

import type { Document } from "mongodb";
import { describedStages } from "../../driver/aggregate";
import { distinctStages } from "../../driver/distinct-stages";
import { QueryError } from "../../errors";
import { perform, sortFor } from "../../operation/perform";
import type { Result } from "../../operation/result";
import { parsePipeline } from "../../query/change";
import { pageOptions } from "../../query/paging";
import type { Query } from "../../query/query";
import { mayBeReordered } from "../../query/sort";
import { definitionIn } from "../../record/definition/definition";
import type { Field } from "../../schema/field";
import type { Staged } from "../../schema/stages/links";
import { Shape } from "../../schema/stages/shape";
import { toLive } from "../../schema/values";
import type { QueryDescription } from "../../types/reading";
import { copyDocument } from "../../values/checked-copy";
import { isMap, unmapped } from "../../values/objects";
import { atMost } from "../callback";
import { asCall, type Chain, QUERY, ROWS, SOURCE } from "../chain";
import { Cursor } from "../cursor";
import { toQuery } from "../deriving";
import { performOrFail } from "../or-fail";
import { allRows, firstRow, theValue, verbosityOf } from "../reading";
import { requestFor, stable, STAGED, type Staging, toRun } from "./staging";

type Call = (pipeline: Staging, args: unknown[]) => unknown;

const FIRST = { $limit: 1 };
const LAST = [{ $group: { _id: null, row: { $last: "$$ROOT" } } }, { $replaceWith: "$row" }];

function call(usage: string, most: number, read: (pipeline: Staging, ...args: unknown[]) => Promise<unknown>): Call {
  return asCall(usage, most, (chain, ...args) => read(chain as Staging, ...args));
}

/** The pipeline's rows, or the rows that the stages in `more` choose from them. */
function run(pipeline: Staging, [query, { stages, shape }]: [Query, Staged], ...more: Document[]): Promise<Result> {
  return perform(pipeline[SOURCE], query, requestFor(pipeline, { stages: [...stages, ...more], shape }));
}

function runForOne(
  pipeline: Staging,
  [query, { stages, shape }]: [Query, Staged],
  ...more: Document[]
): Promise<unknown> {
  return performOrFail(pipeline[SOURCE], query, requestFor(pipeline, { stages: [...stages, ...more], shape })).then(
    firstRow,
  );
}

/** For stages that make rows of another kind. */
function reshaped(pipeline: Staging, more: readonly Document[]): [Query, Staged] {
  const [query, { stages }] = toRun(pipeline);
  return [query, { stages: [...stages, ...more], shape: new Shape() }];
}

export const all = call("all()", 0, (pipeline) => run(pipeline, toRun(pipeline)).then(allRows));
export const one = call("one()", 0, (pipeline) => runForOne(pipeline, toRun(pipeline), FIRST));
export const first = call("first()", 0, (pipeline) => runForOne(pipeline, stable(pipeline), FIRST));
export const last = call("last()", 0, (pipeline) => runForOne(pipeline, stable(pipeline), ...LAST));
export const count = call("count()", 0, (pipeline) => countOf(pipeline));
export const exists = call("exists()", 0, (pipeline) => countOf(pipeline, FIRST).then((found) => found > 0));

async function countOf(pipeline: Staging, ...more: Document[]): Promise<number> {
  const { rows } = await run(pipeline, reshaped(pipeline, [...more, { $count: "rows" }]));
  return Number(rows[0]?.rows ?? 0);
}

export const distinct = call("distinct(field)", 1, async (pipeline, name) => {
  const { shape } = pipeline[STAGED];
  const path = shape.comparedPath(name, "distinct");
  const { rows } = await run(pipeline, reshaped(pipeline, [{ $project: { [path]: 1 } }, ...distinctStages(path)]));
  return rows.map(({ _id }) => toLive(itemsAt(shape, path), _id));
});

export const paginate = call("paginate({ page, perPage })", 1, async (pipeline, options) => {
  const { page, perPage, total: wantsTotal } = pageOptions(options, definitionIn(pipeline[SOURCE])?.settings.perPage);
  const [{ rows }, total] = await Promise.all([
    run(pipeline, stable(pipeline), { $skip: (page - 1) * perPage }, { $limit: perPage }),
    wantsTotal ? countOf(pipeline) : null,
  ]);
  return { items: rows, total, page, perPage, pages: total === null ? null : Math.ceil(total / perPage) };
});

export const aggregate = call("options({ … }).aggregate(stages)", 1, (pipeline, stages) =>
  run(pipeline, reshaped(pipeline, parsePipeline(stages))).then(allRows),
);

export function cursorOver(pipeline: Staging, args: unknown[]): Cursor {
  atMost(args, 1, "options({ … }).pipeline(stages)");
  const [query, staged] = reshaped(pipeline, parsePipeline(args[0]));
  return new Cursor(pipeline[SOURCE], query, requestFor(pipeline, staged));
}

export const explain = call("explain(verbosity)", 1, (pipeline, given) => {
  const verbosity = verbosityOf(given ?? "executionStats", "verbosity") as string;
  const [query, staged] = toRun(pipeline);
  return perform(pipeline[SOURCE], query, { ...requestFor(pipeline, staged), verbosity }).then(theValue);
});

/** The chain that the loops go through. */
export function rowsIn(pipeline: Staging): Chain {
  const [query, staged] = toRun(pipeline);
  return { [SOURCE]: pipeline[SOURCE], [QUERY]: query, [ROWS]: requestFor(pipeline, staged) };
}

export function describePipeline(pipeline: Staging): QueryDescription {
  const [query, staged] = toRun(pipeline);
  const request = requestFor(pipeline, staged);
  const sort = sortFor(pipeline[SOURCE].target, query, request);
  const readable = (stage: Document): Document =>
    isMap(stage.$sort) && !mayBeReordered(unmapped(stage.$sort) as object) ? { $sort: unmapped(stage.$sort) } : stage;
  return { ...toQuery(pipeline), pipeline: copyDocument(describedStages({ ...query, sort }, request).map(readable)) };
}

export const [sum, avg, min, max] = (["sum", "avg", "min", "max"] as const).map(summing);

/** The call takes in each item of an array on the path, where an accumulator alone would pass the array over. */
function summing(name: "sum" | "avg" | "min" | "max"): Call {
  return call(`where(filter).${name}(path)`, 1, async (pipeline, given) => {
    const { shape } = pipeline[STAGED];
    const path = shape.comparedPath(given, name);
    const item = itemsAt(shape, path);
    if ((name === "sum" || name === "avg") && !item.numeric && item.kind !== "any")
      throw new QueryError(`${name} takes a field with numbers, but "${path}" holds ${item.expected}.`);

    const isSingle = item === shape.typeOf(`$${path}`) && item.kind !== "any";
    const values = isSingle
      ? []
      : [{ $project: { value: `$${path}` } }, ...path.split(".").map(() => ({ $unwind: "$value" }))];
    const summed = { $group: { _id: null, value: { [`$${name}`]: isSingle ? `$${path}` : "$value" } } };
    const value: unknown = (await run(pipeline, reshaped(pipeline, [...values, summed]))).rows[0]?.value;
    return name === "avg" ? (value ?? null) : toLive(item, value ?? (name === "sum" ? 0 : null));
  });
}

function itemsAt(shape: Shape, path: string): Field {
  let field = shape.typeOf(`$${path}`);
  while (field.item) field = field.item;
  return field;
}
