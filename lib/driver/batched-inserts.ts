import { MongoServerError } from "mongodb";
import type { Insert } from "../operation/operation";
import { type Result, resultOf } from "../operation/result";
import { MAX_BATCH_BYTES, type Sharing } from "../pool/batching";
import { type Connection, connectionFor, ignore } from "../pool/lender";
import { mayWaitForLocks, writeInOwnTransaction } from "./batch-transaction";
import {
  alone,
  type Answers,
  asIfAlone,
  type Batched,
  batcherFor,
  isOfWholeBatch,
  LEAST_BYTES,
  sizeOf,
} from "./batched";
import { failureOf, insert, insertRows, rowsOf } from "./insert";
import type { Row } from "./insert-failures";
import { collectionOf } from "./options";
import { hintsOf } from "./sharing-hints";

const batcher = batcherFor(insertTogether);

/** Returns nothing for an insert that has to go alone. */
export function batchedInsert(operation: Insert): Batched | undefined {
  const { documents, target } = operation;
  if (documents.length !== 1) return undefined;
  // After a lost reply, no read can tell whose row has an id that its caller gave.
  const bytes = Math.max(sizeOf(documents[0]), hasGeneratedId(operation) ? 0 : LEAST_BYTES);
  if (bytes > MAX_BATCH_BYTES) return undefined;
  return {
    join: (sharer) => batcher.join(sharer, target.collection, operation, bytes),
    kindOfInsert: target.collection,
  };
}

function hasGeneratedId({ documents, generatedIds }: Insert): boolean {
  return documents[0]._id === generatedIds[0];
}

async function insertTogether(members: readonly Sharing<Insert>[], connection: Connection): Answers {
  const operations = members.map(({ item }) => item);
  if (connection.session?.inTransaction()) return insertInTransaction(members, connection);
  if (await mayMeetLockedKey(operations, connection)) return writeInOwnTransaction(members, connection, insertAll);
  const rows = operations.map((operation) => rowsOf(operation)[0]);
  await insertRows(rows, { ...operations[0], ordered: false, options: {}, deadline: undefined }, connection);
  return rows.map((row, place) =>
    row.error === undefined ? resultOf({ count: 1 }) : settleFailed(row, members[place], connection),
  );
}

/** Nobody can have locked an id that was only just made, so such a row can wait only for a key of a unique index. */
async function mayMeetLockedKey(inserts: readonly Insert[], connection: Connection): Promise<boolean> {
  if (!mayWaitForLocks(inserts[0], connection)) return false;
  if (!inserts.every(hasGeneratedId)) return true;
  return (await hintsOf(inserts[0].pool).indexes(inserts[0], connection)).unique?.length !== 0;
}

async function insertAll(inserts: readonly Insert[], connection: Connection): Promise<Result[]> {
  const documents = inserts.map(({ documents }) => documents[0]);
  await collectionOf(inserts[0], connection).insertMany(documents, { session: connection.session });
  return inserts.map(() => resultOf({ count: 1 }));
}

/** As if they had gone in turn: the rows before a refused one succeed, and the transaction fails the rows after it. */
async function insertInTransaction(members: readonly Sharing<Insert>[], connection: Connection): Answers {
  const { target, queue } = members[0].item;
  const { db, client, session } = connection;
  const { checkKeys, ignoreUndefined, serializeFunctions } = client.bsonOptions;
  let [stored, culprit] = [0, 0];
  const send = async (): Promise<void> => {
    // As a command, since `insertMany` leaves out what a refusal says of its key.
    const command = { insert: target.collection, documents: members.map(({ item }) => item.documents[0]) };
    try {
      const reply = await db.command(command, { session, checkKeys, ignoreUndefined, serializeFunctions });
      const [refusal] = reply.writeErrors ?? [];
      stored = culprit = refusal ? Number(refusal.index) : members.length;
      if (refusal) throw new MongoServerError({ ...refusal, index: 0 });
    } catch (error) {
      const { item } = members[culprit];
      throw await failureOf([{ ...rowsOf(item)[0], error, outcome: "unapplied" }], item, connection);
    }
  };
  // The transaction keeps an error that has ended it. After any other error, nothing was sent.
  await queue?.transaction?.lend(send).catch(ignore);
  return members.map((member, place) => (place < stored ? resultOf({ count: 1 }) : alone(member)));
}

/** A row that was refused is sent again by itself, so that it gets the very error that it would have got alone. */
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
