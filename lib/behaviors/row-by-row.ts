import { MongoServerError, type Document } from "mongodb";
import { exactly, filtersFor } from "../database/driver/chosen-ids";
import { resultOf, type Operation, type Request, type Result } from "../database/operation";
import type { Next } from "../database/steps";
import { ConflictError, DuplicateKeyError } from "../errors";
import { backOff } from "../pool/failover";
import { allOf } from "../query/filters";
import { hasWindow } from "../query/query";
import { literal } from "../query/selector";
import { withEqualities } from "../query/upsert";
import { ownOperation } from "./derived";
import { insertOnly } from "./insert-only";
import { queueWithLosers } from "./losers-queue";

const MAX_ATTEMPTS = 200;
const IMMUTABLE_FIELD = 66;

const idOf = (row: Document): unknown => row._id;

export interface Outcome {
  readonly result: Result;
  /** The rows that somebody else changed first. Those that still match are read and tried again. */
  readonly lost: readonly Document[];
}

/** For a behaviour that has to know each row as it was just before the write. */
export interface RowWriter {
  /** What to read of each row, where not all of it is needed. */
  readonly fields: readonly string[] | undefined;
  /** Lets writers that lost a race take turns. Only for a `write` that starts no other such write. */
  readonly queues: boolean;
  /** Writes each row, on the condition that it is still as it was read. */
  write(rows: Document[], operation: Operation): Promise<Outcome>;
  /** Sends an upsert that cannot update, and makes the row with this id. */
  create(operation: Operation, id: unknown): Promise<Result>;
}

/** Turns an update or a removal into conditional writes of rows that were read first, a batch at a time. */
export async function rowByRow(operation: Operation, next: Next, writer: RowWriter): Promise<Result> {
  if (operation.limit === 0) return next(operation);
  const change =
    operation.upsert && operation.change ? withEqualities(operation.change, operation.filter) : operation.change;
  const reading = (parts: Partial<Operation>): Operation => {
    const options = { collation: operation.options.collation, ...parts.options };
    return ownOperation(operation, { kind: "find", exact: true, fields: writer.fields, ...parts, options });
  };
  const job = { operation: { ...operation, change }, next, writer, reading };
  let duplicate: DuplicateKeyError | undefined;
  for (let attempt = 1; ; attempt++) {
    const result = await (operation.multi ? writeMany(job) : writeOne(job));
    if (result.count > 0 || !operation.upsert) return result;
    // No row has turned up that explains the duplicate, so it is a real one.
    if (duplicate) throw duplicate;
    try {
      return await writer.create(...insertOnly(job.operation));
    } catch (error) {
      const raced =
        error instanceof DuplicateKeyError ||
        (error instanceof MongoServerError && error.code === IMMUTABLE_FIELD && attempt < 3);
      if (!raced || operation.queue?.transaction) throw error;
      if (error instanceof DuplicateKeyError) duplicate = error;
    }
  }
}

/** The write of one row that was read, on a condition. */
export function forRow(
  operation: Operation,
  id: unknown,
  condition: Document,
  parts: Partial<Request> = {},
): Operation {
  const { kind, change, arrayFilters, carry, returning, fields, omit, filter, options } = operation;
  const own = { kind, change, arrayFilters, carry, returning, fields, omit, options: { collation: options.collation } };
  const thisRow = options.collation ? exactly([id], options.collation) : { _id: literal(id) };
  return ownOperation(operation, { ...own, filter: allOf(filter, thisRow, condition), ...parts });
}

export function added(total: Result, { rows, count, modified }: Result): Result {
  return resultOf({
    rows: rows.length > 0 ? rows : total.rows,
    count: total.count + count,
    modified: total.modified + modified,
  });
}

interface Job {
  readonly operation: Operation;
  readonly next: Next;
  readonly writer: RowWriter;
  reading(parts: Partial<Operation>): Operation;
}

/** After a lost race the row is chosen afresh, as the server would: another may now come first. */
async function writeOne(job: Job): Promise<Result> {
  const { filter, sort, skip, options } = job.operation;
  const read = async (): Promise<Document[]> =>
    (await job.next(job.reading({ filter, sort, skip, limit: 1, options: { hint: options.hint } }))).rows;
  return writeAll(await read(), read, job);
}

async function writeMany(job: Job): Promise<Result> {
  const read = async (lost: readonly Document[]): Promise<Document[]> => {
    const { filter, options } = job.operation;
    return (await job.next(job.reading({ filter: allOf(filter, exactly(lost.map(idOf), options.collation)) }))).rows;
  };
  let total = resultOf({});
  for await (const rows of batches(job)) total = added(total, await writeAll(rows, read, job));
  return total;
}

async function writeAll(
  rows: Document[],
  readAgain: (lost: readonly Document[]) => Promise<Document[]>,
  { operation, writer }: Job,
): Promise<Result> {
  let total = resultOf({});
  let leaveQueue: (() => void) | undefined;
  try {
    for (let attempt = 1; rows.length > 0; attempt++) {
      const { result, lost } = await writer.write(rows, operation);
      total = { ...result, ...added(total, result) };
      if (lost.length === 0) break;
      if (writer.queues) leaveQueue ??= await queueWithLosers(operation);
      await pause(attempt, operation);
      rows = await readAgain(lost);
    }
    return total;
  } finally {
    leaveQueue?.();
  }
}

/** In the order of `_id`, which no write can change, so that no row comes round twice. */
async function* batches({ operation, next, reading }: Job): AsyncGenerator<Document[]> {
  const { filter, sort, skip, limit } = operation;
  const options = { hint: operation.options.hint };
  const chosen = hasWindow(operation)
    ? (await next(reading({ filter, sort, skip, limit, options, fields: [] }))).rows
    : undefined;
  for (const some of chosen ? filtersFor(chosen.map(idOf), filter, operation.options.collation) : [filter]) {
    const { stream } = await next(
      reading({ filter: some, sort: [["_id", 1]], streamed: true, options: chosen ? {} : options }),
    );
    try {
      for (let rows = await stream?.next(); rows; rows = await stream?.next()) yield rows;
    } finally {
      await stream?.close();
    }
  }
}

async function pause(attempt: number, { target }: Operation): Promise<void> {
  if (attempt >= MAX_ATTEMPTS)
    throw new ConflictError(
      `A row of "${target.collection}" was changed by others ${MAX_ATTEMPTS} times in a row while this write waited. Try again.`,
    );
  if (attempt > 2) await backOff(attempt - 2);
}
