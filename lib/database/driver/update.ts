import type { Document } from "mongodb";
import type { Connection } from "../../pool/lender";
import { isReplacement } from "../../query/change";
import { serverProjection, trim } from "../../query/projection";
import { hasWindow } from "../../query/query";
import { resultOf, type Operation, type Result } from "../operation";
import { chosenIds, filtersFor } from "./chosen-ids";
import { collectionOf, sortOf, writeOptions } from "./options";
import { statementOf, withOneId } from "./statement";

export async function update(given: Operation, connection: Connection): Promise<Result> {
  const operation = given.upsert ? await withOneId(given, connection) : given;
  const write = operation.returning ? modify : updateMatching;
  if (operation.returning ? operation.skip === 0 : !needsChoosing(operation)) return write(operation, connection);

  // The upsert's equalities belong to the row that it matches too.
  const { change } = statementOf(operation);
  let total = resultOf({});
  const parts = await partsOf(operation, connection);
  for (const part of parts) {
    const { rows, count, modified } = await write({ ...part, change, upsert: false }, connection);
    total = resultOf({ rows, count: total.count + count, modified: total.modified + modified });
  }
  // Without an acknowledgement every count is 0, which must not send the change a second time.
  const unacknowledged = parts.length > 0 && (operation.options.writeConcern ?? connection.db.writeConcern)?.w === 0;
  return operation.upsert && total.count === 0 && !unacknowledged
    ? write({ ...operation, multi: false }, connection)
    : total;
}

export async function remove(operation: Operation, connection: Connection): Promise<Result> {
  const collection = collectionOf(operation, connection);
  let count = 0;
  for (const part of needsChoosing(operation) ? await partsOf(operation, connection) : [operation]) {
    const result = await collection[part.multi ? "deleteMany" : "deleteOne"](
      part.filter,
      writeOptions(part, connection),
    );
    count += result.deletedCount ?? 0;
  }
  return resultOf({ count });
}

/** The server's update and delete take no sort, skip or limit. */
function needsChoosing(operation: Operation): boolean {
  return operation.multi ? hasWindow(operation) : operation.skip > 0 || operation.sort.length > 0;
}

async function partsOf(operation: Operation, connection: Connection): Promise<Operation[]> {
  const ids = await chosenIds(operation, connection, operation.multi ? operation.limit : 1);
  const options = { ...operation.options, hint: undefined };
  return filtersFor(ids, operation.filter, options.collation).map((filter) => ({ ...operation, filter, options }));
}

async function updateMatching(operation: Operation, connection: Connection): Promise<Result> {
  const { filter, change } = statementOf(operation);
  const { upsert, multi, arrayFilters } = operation;
  const collection = collectionOf(operation, connection);
  const options = { ...writeOptions(operation, connection), upsert, ...(arrayFilters && { arrayFilters }) };
  const result = await (isReplacement(change)
    ? collection.replaceOne(filter, change, options)
    : collection[multi ? "updateMany" : "updateOne"](filter, change, options));
  return resultOf({ count: result.matchedCount, modified: result.modifiedCount, upsertedId: result.upsertedId });
}

async function modify(operation: Operation, connection: Connection): Promise<Result> {
  const { filter, change } = statementOf(operation);
  const { upsert, arrayFilters, returning, sort } = operation;
  const projection = serverProjection(operation);
  const collection = collectionOf(operation, connection);
  const options = {
    ...writeOptions(operation, connection),
    ...(arrayFilters && { arrayFilters }),
    upsert,
    sort: sortOf(sort),
    projection: projection.server,
    returnDocument: returning,
    includeResultMetadata: true as const,
  };
  const { value, lastErrorObject } = await (isReplacement(change)
    ? collection.findOneAndReplace(filter, change, options)
    : collection.findOneAndUpdate(filter, change, options));
  const count = lastErrorObject?.updatedExisting ? 1 : 0;
  const rows: Document[] = value ? trim([value], projection) : [];
  return resultOf({ rows, count, modified: count, upsertedId: lastErrorObject?.upserted });
}
