import type { AbstractCursor, Document } from "mongodb";
import { isRead, type Aggregate } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import type { Connection } from "../pool/lender";
import { allOf, needsFind, uses } from "../query/filters";
import { exactly } from "../query/id-filters";
import { serverProjection } from "../query/projection";
import { hasWindow } from "../query/query";
import { chosenIds } from "./chosen-ids";
import { decodeAll, decoder } from "./decode";
import { ALL_AT_ONCE } from "./find";
import { collectionOf, readOptions, sortOf, windowStages, writeOptions, type DriverOptions } from "./options";
import { openStream } from "./stream";

const PLACE = "__poutine_place";

export async function aggregate(operation: Aggregate, connection: Connection): Promise<Result> {
  const stages = await allStages(operation, connection);
  const open = (options: DriverOptions): AbstractCursor<Document> =>
    collectionOf(operation, connection).aggregate(stages, options);
  if (operation.streamed) return openStream(operation, connection, open);
  if (operation.exact) {
    const cursor = open({ batchSize: ALL_AT_ONCE, ...readOptions(operation, connection), raw: true });
    return resultOf({ rows: await decodeAll(cursor, decoder(operation, connection)) });
  }
  const options = (isRead(operation) ? readOptions : writeOptions)(operation, connection);
  return resultOf({ rows: await open({ batchSize: ALL_AT_ONCE, ...options }).toArray() });
}

async function allStages(operation: Aggregate, connection: Connection): Promise<Document[]> {
  const { filter, sort, pipeline } = operation;
  const [first, ...rest] = pipeline;
  const { server, drop } = serverProjection(operation);
  const shaping = [...(server ? [{ $project: server }] : []), ...(drop.length > 0 ? [{ $unset: drop }] : [])];
  // $geoNear and $text must come first, so they take the scope's filter into their own.
  if (sort.length + shaping.length === 0 && !hasWindow(operation)) {
    if (first?.$geoNear)
      return [{ $geoNear: { ...first.$geoNear, query: allOf(filter, first.$geoNear.query ?? {}) } }, ...rest];
    if (uses(first?.$match, ["$text"])) return [{ $match: allOf(filter, first.$match) }, ...rest];
  }
  return [...(await choosing(operation, connection)), ...shaping, ...pipeline];
}

async function choosing(operation: Aggregate, connection: Connection): Promise<Document[]> {
  const { filter, sort, limit } = operation;
  if (limit === 0) return [{ $match: { _id: { $in: [] } } }];
  if (needsFind(filter)) {
    const ids = await chosenIds(operation, connection);
    const place = { $indexOfArray: [{ $literal: ids }, "$_id"] };
    return [
      { $match: exactly(ids, operation.options.collation) },
      { $set: { [PLACE]: place } },
      { $sort: { [PLACE]: 1 } },
      { $unset: PLACE },
    ];
  }
  const matching = Object.keys(filter).length > 0 ? [{ $match: filter }] : [];
  return [...matching, ...(sort.length > 0 ? [{ $sort: sortOf(sort) }] : []), ...windowStages(operation)];
}
