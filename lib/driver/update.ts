import { MongoServerError, type Document } from "mongodb";
import type { Remove, RowChange, Update } from "../operation/operation";
import { added, resultOf, type Result } from "../operation/result";
import { isUnacknowledged } from "../operation/upkeep";
import type { Connection } from "../pool/lender";
import { isReplacement } from "../query/change";
import { filtersFor } from "../query/id-filters";
import { serverProjection, trim } from "../query/projection";
import { hasWindow } from "../query/query";
import { chosenIds } from "./chosen-ids";
import { decodeParts, decoder, decodesOtherwise } from "./decode";
import { collectionOf, sortOf, writeOptions } from "./options";
import { statementOf, withOneSpelling } from "./statement";

export async function update(given: Update, connection: Connection): Promise<Result> {
  const operation = given.upsert ? await withOneSpelling(given, connection) : given;
  const write = operation.returning ? modify : updateMatching;
  if (operation.returning ? operation.skip === 0 : !needsChoosing(operation)) return write(operation, connection);

  // The upsert's equalities belong to the row that it matches too.
  const { change } = statementOf(operation);
  let total = resultOf({});
  const parts = await partsOf(operation, connection);
  for (const part of parts) total = added(total, await write({ ...part, change, upsert: false }, connection));
  // Without an acknowledgement every count is 0, which must not send the change a second time.
  const unacknowledged = parts.length > 0 && isUnacknowledged(operation);
  return operation.upsert && total.count === 0 && !unacknowledged
    ? write({ ...operation, multi: false }, connection)
    : total;
}

export async function remove(operation: Remove, connection: Connection): Promise<Result> {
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
function needsChoosing(operation: RowChange): boolean {
  return operation.multi ? hasWindow(operation) : operation.skip > 0 || operation.sort.length > 0;
}

async function partsOf<O extends RowChange>(operation: O, connection: Connection): Promise<O[]> {
  const ids = await chosenIds(operation, connection, operation.multi ? operation.limit : 1);
  const options = { ...operation.options, hint: undefined };
  return filtersFor(ids, operation.filter, options.collation).map((filter) => ({ ...operation, filter, options }));
}

async function updateMatching(operation: Update, connection: Connection): Promise<Result> {
  const { filter, change } = statementOf(operation);
  const { upsert, multi, arrayFilters } = operation;
  const collection = collectionOf(operation, connection);
  const options = { ...writeOptions(operation, connection), upsert, ...(arrayFilters && { arrayFilters }) };
  const result = await (isReplacement(change)
    ? collection.replaceOne(filter, change, options)
    : collection[multi ? "updateMany" : "updateOne"](filter, change, options));
  return resultOf({ count: result.matchedCount, modified: result.modifiedCount, upsertedId: result.upsertedId });
}

async function modify(operation: Update, connection: Connection): Promise<Result> {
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
    raw: operation.target.definition !== undefined || decodesOtherwise(connection),
  };
  const decode = decoder(operation, connection);
  const reply = await (
    isReplacement(change)
      ? collection.findOneAndReplace(filter, change, options)
      : collection.findOneAndUpdate(filter, change, options)
  ).catch((error: unknown) => {
    throw error instanceof MongoServerError && options.raw ? decodeParts(error, decode) : error;
  });
  const { value, lastErrorObject } = options.raw ? decodeParts(reply, decode) : reply;
  const count = lastErrorObject?.updatedExisting ? 1 : 0;
  const rows: Document[] = value ? trim([value], projection) : [];
  return resultOf({ rows, count, modified: count, upsertedId: lastErrorObject?.upserted });
}
