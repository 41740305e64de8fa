import compact from "lodash/compact";
import type { AbstractCursor, AggregationCursor, Document } from "mongodb";
import { QueryError } from "../errors";
import { type Aggregate, isRead, type Request } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import type { Connection } from "../pool/lender";
import { allOf, needsFind } from "../query/filters";
import { exactly } from "../query/id-filters";
import { mustComeFirst } from "../query/pipeline";
import { serverProjection } from "../query/projection";
import type { Query } from "../query/query";
import { chosenIds } from "./chosen-ids";
import { decoder } from "./decode";
import { readRows, sendRead } from "./read";
import { aggregateByCommand, fitsCommand } from "./read-command";
import { collectionOf, type DriverOptions, SCORE, sortOf, windowStages, writeOptions } from "./options";
import { openStream } from "./stream";
import { sendWrite } from "./write";

const PLACE = "__poutine_place";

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

async function allStages(operation: Aggregate, connection: Connection): Promise<Document[]> {
  const { filter, fields, pipeline, renaming = [] } = operation;
  const [first, ...rest] = pipeline;
  if (!mustComeFirst(first))
    return [...(await choosing(operation, connection)), ...shaping(operation), ...renaming, ...pipeline];
  // The scope applies to what such a stage gives. Two of them can take its filter into their own.
  const { $geoNear, $match } = first;
  let opening = first;
  if ($match) opening = { $match: allOf(filter, $match) };
  if ($geoNear) opening = { $geoNear: { ...$geoNear, query: allOf(filter, $geoNear.query ?? {}) } };
  const chosen = await choosing(opening === first ? operation : { ...operation, filter: {} }, connection);
  const added: string[] = compact([$geoNear?.distanceField, $geoNear?.includeLocs]);
  return [
    opening,
    ...chosen,
    ...shaping({ ...operation, fields: fields && [...fields, ...added] }),
    ...renaming,
    ...rest,
  ];
}

/** The stages that a pipeline stands for, before any hook has had its say. */
export function describedStages(query: Query, { pipeline, renaming = [] }: Request<Aggregate>): Document[] {
  return [...matching(query), ...shaping(query), ...renaming, ...pipeline];
}

function shaping({ fields, omit, parts, search }: Query): Document[] {
  if (parts) throw new QueryError("A pipeline cannot honour slice or elemMatch. Use compute, with $slice or $filter.");
  const { server, drop } = serverProjection({ fields, omit });
  const scoring = search?.score === undefined ? [] : [{ $set: { [search.score]: SCORE } }];
  return [...(server ? [{ $project: server }] : []), ...(drop.length > 0 ? [{ $unset: drop }] : []), ...scoring];
}

async function choosing(operation: Aggregate, connection: Connection): Promise<Document[]> {
  if (operation.limit !== 0 && needsFind(operation.filter)) {
    const ids = await chosenIds(operation, connection);
    const place = { $indexOfArray: [{ $literal: ids }, "$_id"] };
    return [
      { $match: exactly(ids, operation.options.collation) },
      { $set: { [PLACE]: place } },
      { $sort: { [PLACE]: 1 } },
      { $unset: PLACE },
    ];
  }
  return matching(operation);
}

function matching(query: Query): Document[] {
  const { filter, sort, limit } = query;
  if (limit === 0) return [{ $match: { _id: { $in: [] } } }];
  const narrowing = Object.keys(filter).length > 0 ? [{ $match: filter }] : [];
  return [...narrowing, ...(sort.length > 0 ? [{ $sort: sortOf(sort) }] : []), ...windowStages(query)];
}
