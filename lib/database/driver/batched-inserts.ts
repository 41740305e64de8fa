import { BSON } from "mongodb";
import { Batcher, MAX_BATCH_BYTES, type Member } from "../../pool/batching";
import { isConnectionLoss } from "../../pool/failover";
import type { Connection } from "../../pool/lender";
import { resultOf, withStored, type Operation, type Result } from "../operation";
import { translate } from "./errors";
import { execute } from "./execute";
import { insert, insertRows, rowsOf, type Row } from "./insert";

const batcher = new Batcher<Operation, Result>(insertTogether);

/** Gives nothing for an insert that has to go alone. */
export function sendBatchedInsert(operation: Operation): Promise<Result> | undefined {
  const { documents, pool, target, patience } = operation;
  if (documents?.length !== 1) return undefined;
  let bytes: number;
  try {
    bytes = BSON.calculateObjectSize(documents[0]);
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
  return bytes > MAX_BATCH_BYTES ? undefined : batcher.join(pool, target.collection, operation, bytes, patience);
}

async function insertTogether(members: Member<Operation, Result>[], connection: Connection): Promise<void> {
  const [first] = members;
  if (members.length === 1) return first.resolve(await execute(first.item, connection));

  for (const { patience } of members) if (patience) patience.writing = true;
  const rows = members.map(({ item }) => rowsOf(item)[0]);
  await insertRows(rows, { ...first.item, ordered: false, options: {}, patience: undefined }, connection);
  for (const [place, { resolve }] of members.entries()) if (rows[place].stored) resolve(resultOf({ count: 1 }));
  for (const [place, { item, resolve, reject }] of members.entries()) {
    if (!rows[place].stored) await settleFailed(rows[place], item, connection).then(resolve, reject);
  }
}

/** A row that was refused is sent again by itself, which gives it the very error that it would have got alone. */
async function settleFailed(row: Row, operation: Operation, connection: Connection): Promise<Result> {
  const mayBeStored =
    isConnectionLoss(row.error) || (row.error as { result?: { insertedCount: number } }).result?.insertedCount;
  if (mayBeStored) throw withStored(await translate(row.error, operation, connection), []);
  return insert(operation, connection, [{ ...row, error: undefined }]);
}
