import { partlyApplied } from "../operation/failure";
import { givesRows, type Remove, type RowChange, type Update } from "../operation/operation";
import { added, resultOf, type Result } from "../operation/result";
import { filtersForRows, rowStillMatching } from "../operation/row-identity";
import { isUnacknowledged } from "../operation/upkeep";
import type { Connection } from "../pool/lender";
import { isReplacement } from "../query/change";
import { hasWindow } from "../query/query";
import { chosenRows } from "./chosen-rows";
import { modify } from "./modify";
import { collectionOf, writeOptions } from "./options";
import { hexIdOf, statementOf, withExactId, withOneSpelling } from "./statement";
import { sendWrite } from "./write";

export async function update(given: Update, connection: Connection): Promise<Result> {
  const operation = given.upsert ? await withOneSpelling(given, connection) : given;
  const write = operation.returning ? modify : updateMatching;
  if (!needsChoosing(operation))
    return write(hexIdOf(operation) ? await withExactId(operation, connection) : operation, connection);

  // The upsert's equalities belong to the row that it matches too.
  const { change } = statementOf(operation);
  const parts = await partsOf(operation, connection);
  const total = await writeEach(parts, (part) => write({ ...part, change, upsert: false }, connection));
  // Without an acknowledgement every count is 0, which must not send the change a second time.
  const unacknowledged = parts.length > 0 && isUnacknowledged(operation);
  return operation.upsert && total.count === 0 && !unacknowledged
    ? write({ ...operation, multi: false }, connection)
    : total;
}

export async function remove(operation: Remove, connection: Connection): Promise<Result> {
  if (needsChoosing(operation))
    return writeEach(await partsOf(operation, connection), (part) => removeMatching(part, connection));
  return removeMatching(hexIdOf(operation) ? await withExactId(operation, connection) : operation, connection);
}

/** The server's update and delete take no sort, skip or limit. Its find-and-modify takes a sort. */
function needsChoosing(operation: RowChange): boolean {
  const { multi, skip, sort } = operation;
  if (multi) return hasWindow(operation);
  return skip > 0 || (sort.length > 0 && (!givesRows(operation) || hexIdOf(operation) !== undefined));
}

async function partsOf<O extends RowChange>(operation: O, connection: Connection): Promise<O[]> {
  const { filter, multi, limit } = operation;
  const rows = await chosenRows(operation, connection, multi ? limit : 1);
  const options = { ...operation.options, hint: undefined };
  const filters = multi
    ? filtersForRows(operation, rows, filter)
    : rows.map((row) => rowStillMatching(operation, row, filter));
  return filters.map((filter) => ({ ...operation, filter, options }));
}

async function writeEach<O extends RowChange>(parts: O[], write: (part: O) => Promise<Result>): Promise<Result> {
  let total = resultOf({});
  for (const [place, part] of parts.entries()) {
    try {
      total = added(total, await write(part));
    } catch (error) {
      throw place > 0 ? partlyApplied(error, part) : error;
    }
  }
  return total;
}

async function removeMatching(operation: Remove, connection: Connection): Promise<Result> {
  const { filter, multi } = operation;
  const collection = collectionOf(operation, connection);
  const options = writeOptions(operation, connection);
  const result = await sendWrite(operation, connection, () =>
    collection[multi ? "deleteMany" : "deleteOne"](filter, options),
  );
  return resultOf({ count: result.deletedCount ?? 0 });
}

async function updateMatching(operation: Update, connection: Connection): Promise<Result> {
  const { filter, change } = statementOf(operation);
  const { upsert, multi, arrayFilters } = operation;
  const collection = collectionOf(operation, connection);
  const options = { ...writeOptions(operation, connection), upsert, ...(arrayFilters && { arrayFilters }) };
  const result = await sendWrite(operation, connection, () =>
    isReplacement(change)
      ? collection.replaceOne(filter, change, options)
      : collection[multi ? "updateMany" : "updateOne"](filter, change, options),
  );
  return resultOf({ count: result.matchedCount, modified: result.modifiedCount, upsertedId: result.upsertedId });
}
