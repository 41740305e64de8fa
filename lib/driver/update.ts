import { DuplicateKeyError } from "../errors";
import { writeInChunks } from "../operation/chunks";
import { acknowledged, isUnacknowledged } from "../operation/internal";
import { returnsRows, type Remove, type RowChange, type Update } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { filtersForRows, rowStillMatching } from "../operation/row-identity";
import { writeWindow } from "../operation/window";
import type { Connection } from "../pool/lender";
import { isUnknown } from "../pool/outcome";
import { isReplacement } from "../query/change";
import { hasWindow } from "../query/query";
import { chosenRows } from "./chosen-rows";
import { modify } from "./modify";
import { collectionOf, writeOptions } from "./options";
import { hexIdOf, statementOf, withExactId, withOneSpelling } from "./statement";
import { sendWrite } from "./write";

/**
 * An upsert that finds no row may then meet a row that a rival has just inserted, or has committed while the upsert
 * waited for it. The server repeats the upsert only for the plainest filters. A duplicate that is real is refused
 * again.
 */
export function update(operation: Update, connection: Connection): Promise<Result> {
  const updating = updateOnce(operation, connection);
  if (!operation.upsert || operation.queue?.transaction) return updating;
  return updating.catch((error: unknown) => {
    if (error instanceof DuplicateKeyError && !isUnknown(error)) return updateOnce(operation, connection);
    throw error;
  });
}

async function updateOnce(given: Update, connection: Connection): Promise<Result> {
  const operation = given.upsert ? await withOneSpelling(given, connection) : given;
  const write = operation.returning ? modify : updateMatching;
  if (!needsChoosing(operation))
    return write(hexIdOf(operation) ? await withExactId(operation, connection) : operation, connection);

  // The upsert's equalities belong to the row that it matches too.
  const { change } = statementOf(operation);
  const total = await writeChosen(operation, connection, (part) =>
    write({ ...part, change, upsert: false }, connection),
  );
  return operation.upsert && total.count === 0
    ? write({ ...operation, multi: false }, connection)
    : reported(total, operation);
}

export async function remove(operation: Remove, connection: Connection): Promise<Result> {
  if (needsChoosing(operation))
    return reported(await writeChosen(operation, connection, (part) => removeMatching(part, connection)), operation);
  return removeMatching(hexIdOf(operation) ? await withExactId(operation, connection) : operation, connection);
}

/** The server's update and delete take no sort, skip or limit. Its find-and-modify takes a sort. */
export function needsChoosing(operation: RowChange): boolean {
  const { multi, skip, sort } = operation;
  if (multi) return hasWindow(operation);
  return skip > 0 || (sort.length > 0 && (!returnsRows(operation) || hexIdOf(operation) !== undefined));
}

function writeChosen<O extends RowChange>(
  operation: O,
  connection: Connection,
  write: (part: O) => Promise<Result>,
): Promise<Result> {
  const options = { ...acknowledged(operation).options, hint: undefined };
  return writeWindow(operation, {
    choose: ({ limit, fields }) => chosenRows(operation, connection, limit, fields),
    write(rows, filter) {
      const filters = operation.multi
        ? filtersForRows(operation, rows, filter)
        : [rowStillMatching(operation, rows[0], filter)];
      return writeInChunks(operation, filters, (filter) => write({ ...operation, filter, options }));
    },
  });
}

/** A caller who asked for no acknowledgement gets no counts, as from a single command. */
function reported(result: Result, operation: RowChange): Result {
  return isUnacknowledged(operation) ? resultOf({}) : result;
}

async function removeMatching(operation: Remove, connection: Connection): Promise<Result> {
  const { filter, multi, returning } = operation;
  if (returning) return modify(operation, connection);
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
