// A role may search beside the fields that it cannot read, once the server has shown what its indexes cover.

import { type Db, type Document, MongoServerError } from "mongodb";
import { innerOperation } from "../operation/internal";
import type { Filtered } from "../operation/operation";
import { isOf } from "../pool/error-classes";

/** The login may not list indexes, the collection does not exist, or it is a view. */
const NONE_TO_SHOW: unknown[] = [13, 26, 166];

/**
 * Asks the server each time. A remembered list would let a role search an index that was since made anew over a
 * guarded field. A collection has at most 64 indexes, so they come in one batch.
 */
export async function listedIndexes(operation: Filtered): Promise<Document[]> {
  const command = { listIndexes: operation.target.collection };
  // MongoDB refuses the command in a transaction, so there it goes without the session.
  const listing = operation.queue?.transaction
    ? innerOperation(operation, { kind: "driver", work: (db: Db) => db.command(command).catch(withoutIndexes) })
    : innerOperation(operation, { kind: "command", command, isRead: true });
  const reply = await operation.wiring.send(listing).then(({ value }) => value as Document, withoutIndexes);
  return reply.cursor.firstBatch;
}

function withoutIndexes(error: unknown): Document {
  if (isOf(error, MongoServerError) && NONE_TO_SHOW.includes(error.code)) return { cursor: { firstBatch: [] } };
  throw error;
}
