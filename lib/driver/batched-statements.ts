// Updates, upserts and removals of one row each. MongoDB 8's `bulkWrite` command reports each statement's own counts.
import type { RowChange } from "../operation/operation";
import type { Result } from "../operation/result";
import { keyPathsOf } from "../operation/row-identity";
import { MAX_BATCH_BYTES, copyOfError, type Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { isUnknown } from "../pool/outcome";
import { mayWrite } from "../query/change";
import { clausesOf, equalityOf } from "../query/filters";
import { mayWaitForLocks, writeInOwnTransaction } from "./batch-transaction";
import {
  alone,
  type Answers,
  type Batched,
  batcherFor,
  drawsLotsOrRunsCode,
  failure,
  isKey,
  isOfWholeBatch,
  LEAST_BYTES,
  sizeOf,
} from "./batched";
import { execute } from "./execute";
import { isOneStatement, sendItemized } from "./itemized-bulk";
import { hintsOf, type Indexes } from "./sharing-hints";

type Member = Sharing<RowChange>;

const batcher = batcherFor(writeTogether);

/** Returns nothing for a write that has to go alone. */
export function batchedStatement(operation: RowChange): Batched | undefined {
  const { pool, target, filter } = operation;
  if (pool.connection?.servers.hasBulkWrite === false || !isOneStatement(operation)) return undefined;
  const change = operation.kind === "update" ? operation.change : {};
  const shardKey = keyPathsOf(operation);
  // The server moves a row to another shard only for an update that has a command to itself.
  if (operation.kind === "update" && shardKey.length > 0 && mayWrite(change, shardKey)) return undefined;
  if (namesOneRow(operation, hintsOf(pool).knownIndexes(operation)) === false) return undefined;
  if (drawsLotsOrRunsCode([filter, change])) return undefined;
  const bytes = Math.max(sizeOf({ filter, change }), LEAST_BYTES);
  if (bytes > MAX_BATCH_BYTES) return undefined;
  return { join: (sharer) => batcher.join(sharer, target.collection, operation, bytes) };
}

/** A statement that has to search for its row would keep the others waiting. Returns nothing if that depends on unknown indexes. */
function namesOneRow({ filter, multi }: RowChange, indexes: Indexes | undefined): boolean | undefined {
  if (isKey(filter._id)) return true;
  const equal = clausesOf(filter).flatMap((clause) => (equalityOf(clause) === undefined ? [] : [clause[0]]));
  if (equal.includes("_id")) return true;
  if (multi || equal.length === 0) return false;
  return indexes && !!indexes.unique?.some((fields) => fields.every((field) => equal.includes(field)));
}

async function writeTogether(members: readonly Member[], connection: Connection): Answers {
  const { item } = members[0];
  const isUnsure = members.some((member) => namesOneRow(member.item, undefined) === undefined);
  // The command reports nothing under `w: 0`.
  const canShare = connection.servers.hasBulkWrite && connection.db.writeConcern?.w !== 0;
  const indexes = canShare && isUnsure ? await hintsOf(item.pool).indexes(item, connection) : undefined;
  const sharing = canShare ? members.filter((member) => namesOneRow(member.item, indexes)) : [];
  if (sharing.length < 2) return members.map(alone);
  const answers = mayWaitForLocks(item, connection)
    ? await writeInOwnTransaction(sharing, connection, sendItemized)
    : await writeUnordered(sharing, connection);
  const byMember = new Map(sharing.map((member, place) => [member, answers[place]]));
  return members.map((member) => byMember.get(member) ?? alone(member));
}

async function writeUnordered(members: readonly Member[], connection: Connection): Answers {
  const requests = members.map(({ item }) => item);
  const bulk = { kind: "bulk", requests, given: [], ordered: false, itemized: true } as const;
  try {
    const { value } = await execute({ ...requests[0], ...bulk, options: {}, deadline: undefined }, connection);
    // Sent by itself, a write that was refused gets the very error that it would have got alone.
    return (value as (Result | undefined)[]).map((result, place) => result ?? alone(members[place]));
  } catch (error) {
    const isOfAll = isUnknown(error) || isOfWholeBatch(error);
    return members.map((member) => (isOfAll ? failure(() => copyOfError(error)) : alone(member)));
  }
}
