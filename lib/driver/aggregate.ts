import compact from "lodash/compact";
import type { AbstractCursor, Document } from "mongodb";
import { isRead, type Aggregate } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import type { Connection } from "../pool/lender";
import { allOf, needsFind } from "../query/filters";
import { exactly } from "../query/id-filters";
import { mustComeFirst } from "../query/pipeline";
import { serverProjection, type Projection } from "../query/projection";
import { chosenIds } from "./chosen-ids";
import { decodeAll, decoder } from "./decode";
import { ALL_AT_ONCE } from "./find-command";
import { collectionOf, readOptions, sortOf, windowStages, writeOptions, type DriverOptions } from "./options";
import { openStream } from "./stream";
import { sendWrite } from "./write";

const PLACE = "__poutine_place";

export async function aggregate(operation: Aggregate, connection: Connection): Promise<Result> {
  const stages = await allStages(operation, connection);
  const open = (options: DriverOptions): AbstractCursor<Document> =>
    collectionOf(operation, connection).aggregate(stages, options);
  if (operation.streamed) return openStream(operation, connection, open);
  if (isRead(operation)) {
    const cursor = open({ batchSize: ALL_AT_ONCE, ...readOptions(operation, connection), raw: true });
    return resultOf({ rows: await decodeAll(cursor, decoder(operation, connection)) });
  }
  const options = writeOptions(operation, connection);
  return resultOf({ rows: await sendWrite(operation, connection, () => open(options).toArray()) });
}

async function allStages(operation: Aggregate, connection: Connection): Promise<Document[]> {
  const { filter, fields, pipeline } = operation;
  const [first, ...rest] = pipeline;
  if (!mustComeFirst(first)) return [...(await choosing(operation, connection)), ...shaping(operation), ...pipeline];
  // The scope applies to what such a stage gives. Two of them can take its filter into their own.
  const { $geoNear, $match } = first;
  let opening = first;
  if ($match) opening = { $match: allOf(filter, $match) };
  if ($geoNear) opening = { $geoNear: { ...$geoNear, query: allOf(filter, $geoNear.query ?? {}) } };
  const chosen = await choosing(opening === first ? operation : { ...operation, filter: {} }, connection);
  const added: string[] = compact([$geoNear?.distanceField, $geoNear?.includeLocs]);
  return [opening, ...chosen, ...shaping({ ...operation, fields: fields && [...fields, ...added] }), ...rest];
}

function shaping(projection: Projection): Document[] {
  const { server, drop } = serverProjection(projection);
  return [...(server ? [{ $project: server }] : []), ...(drop.length > 0 ? [{ $unset: drop }] : [])];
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
