import type { Document, ObjectId } from "mongodb";
import { ConnectionError } from "../errors";
import type { Find } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { Batcher } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { hexPair } from "../query/selector";
import { fingerprint, keyOf } from "../values/equality";
import { copyRow } from "../values/exact";
import { isObjectId } from "../values/objects";
import { execute } from "./execute";

const BYTES_PER_READ = 64;

interface Read {
  readonly operation: Find;
  readonly ids: readonly (ObjectId | string)[];
}

const batcher = new Batcher<Read, Result>(readTogether);

/** Gives nothing for a find that is not a read of one `ObjectId`. */
export function sendBatchedRead(operation: Find): Promise<Result> | undefined {
  const { filter, sort, skip, omit, pool, deadline } = operation;
  const special = operation.streamed || operation.edge || operation.keyset || operation.per || operation.exact;
  if (special || skip > 0 || omit.includes("_id")) return undefined;
  const ids = isObjectId(filter._id) ? [filter._id] : sort.length === 0 ? hexPair(filter._id) : undefined;
  const key = ids && batchKey(operation);
  return key === undefined || !ids ? undefined : batcher.join(pool, key, { operation, ids }, BYTES_PER_READ, deadline);
}

/** Reads share a batch only if they differ in nothing but the id. */
function batchKey({ target, filter, fields, omit }: Find): string | undefined {
  if (fields === undefined && omit.length === 0 && Object.keys(filter).length === 1) return target.collection;
  try {
    return `${target.collection}\0${fingerprint([{ ...filter, _id: null }, fields ?? null, omit])}`;
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
}

async function readTogether(reads: Read[], connection: Connection): Promise<(Result | Promise<Result>)[]> {
  if (reads.length === 1) return [await execute(reads[0].operation, connection)];
  // Rows keep their bytes only if they are read for a class.
  const { operation } = reads.find((read) => read.operation.target.definition) ?? reads[0];
  // Loops, here and below: `flatMap` is slow enough to show in the profile of a batch.
  const ids: unknown[] = [];
  for (const read of reads) ids.push(...read.ids);
  const filter = { ...operation.filter, _id: { $in: ids } };
  const together = { ...operation, filter, sort: [], limit: undefined, options: {}, deadline: undefined };
  try {
    return shareOut((await execute(together, connection)).rows, reads);
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    // It may be the fault of one row, such as one that a view cannot compute.
    return reads.map(readAlone);
  }
}

function shareOut(rows: Document[], reads: Read[]): (Result | Promise<Result>)[] {
  const found = new Map<string, Document>();
  for (const row of rows) found.set(keyOf(row._id), row);
  // A view may have several rows with one id, which each read sorts and limits in its own way.
  if (found.size < rows.length) return reads.map(readAlone);
  // A collection's collation may match a string id in another case.
  const exact = rows.every((row) => isObjectId(row._id));
  const taken = new Set<Document>();
  return reads.map((read) => {
    const own: Document[] = [];
    for (const id of read.ids) {
      const row = found.get(keyOf(id));
      if (row) own.push(row);
    }
    if (own.length > 1 || (own.length === 0 && !exact)) return readAlone(read);
    if (taken.has(own[0])) return resultOf({ rows: own.map(copyRow) });
    taken.add(own[0]);
    return resultOf({ rows: own });
  });
}

function readAlone({ operation }: Read): Promise<Result> {
  return operation.pool.lend((connection) => execute(operation, connection), operation.deadline);
}
