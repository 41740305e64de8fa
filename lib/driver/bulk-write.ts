import mapKeys from "lodash/mapKeys";
import sortBy from "lodash/sortBy";
import { MongoBulkWriteError, type AnyBulkWriteOperation, type Document } from "mongodb";
import type { Bulk, RowWrite } from "../operation/operation";
import { resultOf, withStored, type Result } from "../operation/result";
import type { Connection } from "../pool/lender";
import { isReplacement } from "../query/change";
import { translate } from "./errors";
import { collectionOf, writeOptions } from "./options";
import { statementOf, withOneSpelling } from "./statement";

export async function bulkWrite(operation: Bulk, connection: Connection): Promise<Result> {
  const { requests, given, ordered, queue } = operation;
  // Unordered, the driver groups requests by kind, and misnumbers the upserts unless they were grouped already.
  const places = sortBy([...requests.keys()], (place) => (ordered ? place : requests[place].kind));
  const byPlace = (ids: Record<number, unknown>): Record<number, unknown> =>
    mapKeys(ids, (_, index) => places[Number(index)]);
  const statements: AnyBulkWriteOperation[] = [];
  for (const request of places.map((place) => requests[place]))
    statements.push(
      driverRequest(request.kind === "update" && request.upsert ? await withOneSpelling(request, connection) : request),
    );
  const options = { ...writeOptions(operation, connection), ordered };
  try {
    const result = await collectionOf(operation, connection).bulkWrite(statements, options);
    const { insertedCount, matchedCount, modifiedCount, deletedCount, upsertedCount } = result;
    const ids = { insertedIds: byPlace(result.insertedIds), upsertedIds: byPlace(result.upsertedIds) };
    return resultOf({ value: { insertedCount, matchedCount, modifiedCount, deletedCount, upsertedCount, ...ids } });
  } catch (error) {
    const failed =
      error instanceof MongoBulkWriteError ? [error.writeErrors].flat().map(({ index }) => places[index]) : [];
    const refused = new Set(failed);
    const stored = ordered ? given.slice(0, failed[0]) : given.filter((_, place) => !refused.has(place));
    // A write concern that was not met does not undo the writes.
    const ran = failed.length > 0 || (error instanceof MongoBulkWriteError && error.result.getWriteConcernError());
    throw withStored(await translate(error, operation, connection), ran && !queue?.transaction ? stored : []);
  }
}

function driverRequest(request: RowWrite): AnyBulkWriteOperation {
  if (request.kind === "insert") return { insertOne: { document: request.documents[0] } };
  const { collation, hint } = request.options;
  const matching = (filter: Document): { filter: Document } => ({
    filter,
    ...(collation && { collation }),
    ...(hint && { hint }),
  });
  if (request.kind === "remove")
    return request.multi ? { deleteMany: matching(request.filter) } : { deleteOne: matching(request.filter) };
  const { multi, upsert, arrayFilters } = request;
  const { filter, change } = statementOf(request);
  const rows = matching(filter);
  if (isReplacement(change)) return { replaceOne: { ...rows, replacement: change, upsert } };
  const update = { ...rows, update: change, upsert, ...(arrayFilters && { arrayFilters }) };
  return multi ? { updateMany: update } : { updateOne: update };
}
