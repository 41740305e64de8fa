// An ordinary find or pipeline, sent as a command. The driver's cursor looks through every field of each row before
// it hands over its bytes, which takes longer than all of our decoding.
import { Long, MongoServerError, type ClientSession, type Document } from "mongodb";
import type { Aggregate, Find } from "../operation/operation";
import { isOf } from "../pool/error-classes";
import { isConnectionLoss } from "../pool/failover";
import { ignore, type Connection } from "../pool/lender";
import { retryRawRead } from "../pool/retry";
import type { Decode } from "./decode";
import { sortOf } from "./options";

/** Asks for all rows in the first reply, which the server still cuts at 16 MB. Its default is 101 rows. */
export const ALL_AT_ONCE = 1_000_000;
const CURSOR_NOT_FOUND = 43;
const RAW_ROWS = { firstBatch: true, nextBatch: true };

/** A command inherits none of the client's settings for reads, and its `getMore` has to reach the same server. */
export function fitsCommand({ options, deadline }: Find | Aggregate, { client, db, session }: Connection): boolean {
  if (deadline || db.readConcern || db.readPreference.mode !== "primary" || session?.inTransaction()) return false;
  for (const name in options) if (name !== "safe") return false;
  const { hosts, replicaSet, srvHost, loadBalanced, timeoutMS, autoEncryption } = client.options;
  const mayHaveRouters = loadBalanced || (!replicaSet && (hosts.length > 1 || srvHost !== undefined));
  return !mayHaveRouters && timeoutMS === undefined && !autoEncryption;
}

/** Returns nothing if another member became the primary half way, and so the rows have to be read again. */
export function findByCommand(
  { target, filter, sort, skip, limit }: Find,
  projection: Document | undefined,
  connection: Connection,
  decode: Decode,
): Promise<Document[] | undefined> {
  const command: Document = { find: target.collection, filter };
  if (sort.length > 0) command.sort = sortOf(sort);
  if (projection) command.projection = projection;
  if (skip > 0) command.skip = skip;
  if (limit !== undefined) command.limit = limit;
  if (limit === 1) return readFirst(command, connection, decode);
  command.batchSize = ALL_AT_ONCE;
  return readAll(command, connection, decode);
}

/** Like `findByCommand`, returns nothing if the rows have to be read again. */
export function aggregateByCommand(
  { target }: Aggregate,
  pipeline: Document[],
  connection: Connection,
  decode: Decode,
): Promise<Document[] | undefined> {
  return readAll({ aggregate: target.collection, pipeline, cursor: { batchSize: ALL_AT_ONCE } }, connection, decode);
}

async function readFirst(command: Document, connection: Connection, decode: Decode): Promise<Document[]> {
  command.singleBatch = true;
  const { db, session } = connection;
  const { cursor } = await retryRawRead(connection, () => db.command(command, { session, fieldsAsRaw: RAW_ROWS }));
  return (cursor.firstBatch as Buffer[]).map(decode);
}

async function readAll(command: Document, connection: Connection, decode: Decode): Promise<Document[] | undefined> {
  const session = connection.session ?? connection.client.startSession({ causalConsistency: false });
  try {
    return await retryRawRead(connection, () => readToEnd(command, connection, session, decode));
  } catch (error) {
    if (isOf(error, MongoServerError) && error.code === CURSOR_NOT_FOUND) return undefined;
    throw error;
  } finally {
    if (session !== connection.session) await session.endSession();
  }
}

async function readToEnd(
  command: Document,
  { db }: Connection,
  session: ClientSession,
  decode: Decode,
): Promise<Document[]> {
  // A cursor's id has to go back as the Long that it is.
  const options = { session, fieldsAsRaw: RAW_ROWS, promoteLongs: false, useBigInt64: false };
  const collection: string = command.find ?? command.aggregate;
  const rows: Document[] = [];
  let { cursor } = await db.command(command, options);
  try {
    for (;;) {
      for (const bytes of cursor.firstBatch ?? cursor.nextBatch) rows.push(decode(bytes));
      if (Long.ZERO.equals(cursor.id)) return rows;
      ({ cursor } = await db.command({ getMore: cursor.id, collection }, options));
    }
  } catch (error) {
    const isOpen = !Long.ZERO.equals(cursor.id) && !isConnectionLoss(error);
    if (isOpen) await db.command({ killCursors: collection, cursors: [cursor.id] }, { session }).catch(ignore);
    throw error;
  }
}
