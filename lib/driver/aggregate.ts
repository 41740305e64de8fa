import type { AbstractCursor, AggregationCursor, Document } from "mongodb";
import { QueryError } from "../errors";
import { type Aggregate, isRead } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { keyPathsOf, keyValuesOf, rowsFilter } from "../operation/row-identity";
import type { Connection } from "../pool/lender";
import { allOf, clausesOf, filterOf, needsFind } from "../query/filters";
import { fieldsAddedBy, hasFusionInFacet, isFusion, mustComeFirst, narrowed } from "../query/pipeline";
import { serverProjection } from "../query/projection";
import type { Query } from "../query/query";
import { scratchField } from "../values/scratch-field";
import { choosingStages, geoNearOf } from "./choosing-stages";
import { chosenRows } from "./chosen-rows";
import { decoder } from "./decode";
import { collectionOf, type DriverOptions, SCORE, writeOptions } from "./options";
import { readRows, sendRead } from "./read";
import { aggregateByCommand, fitsCommand } from "./read-command";
import { openStream } from "./stream";
import { sendWrite } from "./write";

const PLACE = scratchField("place");

export async function aggregate(operation: Aggregate, connection: Connection): Promise<Result> {
  const stages = await allStages(operation, connection);
  const open = (options: DriverOptions): AbstractCursor<Document> =>
    collectionOf(operation, connection).aggregate(stages, options);
  const { verbosity } = operation;
  if (verbosity)
    return resultOf({
      value: await sendRead(operation, connection, (options) =>
        (open(options) as AggregationCursor).explain(verbosity),
      ),
    });
  if (operation.streamed) return openStream(operation, connection, open);
  if (isRead(operation)) {
    const decode = decoder(operation, connection);
    const rows =
      fitsCommand(operation, connection) && (await aggregateByCommand(operation, stages, connection, decode));
    return resultOf({ rows: rows || (await readRows(operation, connection, open)) });
  }
  const options = writeOptions(operation, connection);
  return resultOf({ rows: await sendWrite(operation, connection, () => open(options).toArray()) });
}

type Stages = Pick<Aggregate, "pipeline" | "renaming">;

async function allStages(operation: Aggregate, connection: Connection): Promise<Document[]> {
  const { filter, limit, pipeline } = operation;
  if (hasFusionInFacet(pipeline))
    throw new QueryError(
      "$rankFusion and $scoreFusion cannot be inside $facet, where they would read past the scope. Put the fusion first.",
    );
  const isOneStage = !mustComeFirst(pipeline[0]) && geoNearOf(operation) !== undefined;
  if (limit === 0 || isOneStage || !needsFind(filter)) return describedStages(operation, operation);

  // No stage takes this filter, so a find chooses the rows.
  const [first] = pipeline;
  const isInFirst = mustComeFirst(first) && takingFilter(first, {}) !== undefined;
  const rows = await chosenRows(isInFirst ? { ...operation, skip: 0, limit: undefined } : operation, connection);
  const text = filterOf(clausesOf(filter).filter(([key]) => key === "$text"));
  // The text is searched again, for its scores.
  const chosen = allOf(text, rowsFilter(operation, rows));
  if (isInFirst) return describedStages({ ...operation, filter: chosen }, operation);
  const identities = rows.map((row) => [row._id, ...keyValuesOf(operation, row)]);
  const identity = ["$_id", ...keyPathsOf(operation).map((path) => ({ $ifNull: [`$${path}`, null] }))];
  return around(operation, operation, [
    { $match: chosen },
    { $set: { [PLACE]: { $indexOfArray: [{ $literal: identities }, identity] } } },
    { $sort: { [PLACE]: 1 } },
    { $unset: PLACE },
  ]);
}

/** The stages that a scope and its pipeline stand for. */
export function describedStages(query: Query, stages: Stages): Document[] {
  const [first, ...rest] = stages.pipeline;
  const opening = mustComeFirst(first) ? takingFilter(first, query.filter) : undefined;
  if (opening === undefined) return around(query, stages, choosingStages(query));
  return around(query, { ...stages, pipeline: [opening, ...rest] }, choosingStages({ ...query, filter: {} }));
}

/** A first stage with the scope's filter in it, if it can take a filter. */
function takingFilter(first: Document, filter: Document): Document | undefined {
  const { $geoNear, $match } = first;
  if ($match) return { $match: allOf(filter, $match) };
  if ($geoNear) return { $geoNear: { ...$geoNear, query: allOf(filter, $geoNear.query ?? {}) } };
  return isFusion(first) ? narrowed([first], filter)[0] : undefined;
}

/**
 * The scope comes before the pipeline, except for a stage that must be first: then the scope applies to that stage's
 * output.
 */
function around(query: Query, { pipeline, renaming = [] }: Stages, choosing: readonly Document[]): Document[] {
  const fields = query.fields && [...query.fields, ...fieldsAddedBy(pipeline[0])];
  const place = mustComeFirst(pipeline[0]) ? 1 : 0;
  return pipeline.toSpliced(place, 0, ...choosing, ...shaping({ ...query, fields }), ...renaming);
}

function shaping({ fields, omit, slices, search }: Query): Document[] {
  if (slices) throw new QueryError("A pipeline cannot honour slice or elemMatch. Use compute, with $slice or $filter.");
  const { server, drop } = serverProjection({ fields, omit });
  const scoring = search?.score === undefined ? [] : [{ $set: { [search.score]: SCORE } }];
  return [...(server ? [{ $project: server }] : []), ...(drop.length > 0 ? [{ $unset: drop }] : []), ...scoring];
}
