import type { Insert } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { Batcher, MAX_BATCH_BYTES, type Sharing } from "../pool/batching";
import { type Connection, connectionFor } from "../pool/lender";
import { type Answers, asIfAlone, type Batched, isOfWholeBatch, sizeOf } from "./batched";
import { execute } from "./execute";
import { failureOf, insert, insertRows, ROWS_PER_REPLY, rowsOf } from "./insert";
import type { Row } from "./insert-failures";

/** The least room that a row with its caller's id takes in a batch: after a lost reply, no read can tell whose row that is. */
const BYTES_PER_GIVEN_ID = Math.floor(MAX_BATCH_BYTES / ROWS_PER_REPLY);

const batcher = new Batcher<Insert, Result>(insertTogether);

/** Gives nothing for an insert that has to go alone. */
export function batchedInsert(operation: Insert): Batched | undefined {
  const { documents, ownIds, target } = operation;
  if (documents.length !== 1) return undefined;
  const bytes = Math.max(sizeOf(documents[0]), documents[0]._id === ownIds[0] ? 0 : BYTES_PER_GIVEN_ID);
  return bytes > MAX_BATCH_BYTES
    ? undefined
    : { join: (sharer) => batcher.join(sharer, target.collection, operation, bytes) };
}

async function insertTogether(members: readonly Sharing<Insert>[], connection: Connection): Answers {
  const operations = members.map(({ item }) => item);
  if (operations.length === 1) return [await execute(operations[0], connection)];
  for (const { deadline } of operations) if (deadline) deadline.writing = true;
  const rows = operations.map((operation) => rowsOf(operation)[0]);
  await insertRows(rows, { ...operations[0], ordered: false, options: {}, deadline: undefined }, connection);
  return rows.map((row, place) =>
    row.error === undefined ? resultOf({ count: 1 }) : settleFailed(row, members[place], connection),
  );
}

/** A row that was refused is sent again by itself, which gives it the very error that it would have got alone. */
async function settleFailed(
  row: Row,
  { item: operation, sharer }: Sharing<Insert>,
  connection: Connection,
): Promise<Result> {
  if (row.outcome !== "unapplied" || isOfWholeBatch(row.error))
    throw await failureOf([{ ...row, error: asIfAlone(row.error) }], operation, connection);
  return sharer.lend((next) =>
    insert(operation, connectionFor(operation, next), [{ ...row, outcome: undefined, error: undefined }]),
  );
}
