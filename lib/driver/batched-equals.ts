// Reads that ask for the very same thing at the same moment, such as a popular page and its total. This is no cache:
// the command is sent after the last of them was issued.
import type { Count, Distinct, Find } from "../operation/operation";
import type { Result } from "../operation/result";
import { Batcher, type Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { copyValue } from "../values/copy";
import { copyRow } from "../values/exact";
import { alone, type Answers, type Batched, executeForBatch, fingerprintOfRead, whileAwaited } from "./batched";
import { hintsOf } from "./sharing-hints";

type Read = Find | Count | Distinct;

// Not by `batcherFor`: however long the command takes, each of its members would have waited as long alone.
const batcher = new Batcher<Read, Result>(readOnce);

/** Returns nothing for a read that has to go alone. */
export function batchedEqual(operation: Read): Batched | undefined {
  if (operation.computing) return undefined;
  if (operation.kind === "find" && (operation.streamed || operation.exact)) return undefined;
  const { kind, target, filter, sort, skip, limit } = operation;
  const print = fingerprintOfRead([kind, filter, sort, skip, limit ?? null, requestOf(operation)]);
  if (print === undefined) return undefined;
  const key = `${target.collection}\0${print}`;
  return { join: (sharer) => batcher.join(sharer, key, operation, 0), kindOfRead: key };
}

function requestOf(read: Read): unknown {
  if (read.kind !== "find") return read.kind === "count" ? !!read.estimated : read.field;
  const { fields, omit, slices, search, edge, keyset, per, target } = read;
  return { fields, omit, slices, search, edge, keyset, per, isForClass: !!target.definition };
}

/** Sends one of the reads, which are all alike, and answers each with rows of its own. */
export async function readOnce(reads: readonly Sharing<Read>[], connection: Connection): Answers {
  const { item } = reads[0];
  if (reads.length === 1) return [await executeForBatch(item, connection)];
  // A view's pipeline may draw lots.
  if ((await hintsOf(item.pool).indexes(item, connection)).isView) return reads.map(alone);
  const result = await whileAwaited(reads, (options) =>
    executeForBatch({ ...item, options, deadline: undefined }, connection),
  );
  const copy = (): Result => ({ ...result, rows: result.rows.map(copyRow), value: copyValue(result.value) });
  return reads.map((_, place) => (place === 0 ? result : copy()));
}
