import type { Document, ObjectId } from "mongodb";
import type { Find } from "../operation/operation";
import { resultOf, type Result } from "../operation/result";
import { type Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { hexPair } from "../query/selector";
import { keyOf } from "../values/equality";
import { copyRow } from "../values/exact";
import { isObjectId } from "../values/objects";
import { alone, type Answers, type Batched, batcherFor, isOrdinaryFind, kindOfRead, sendSharedRead } from "./batched";

const BYTES_PER_READ = 64;

type Read = Sharing<Find>;

const batcher = batcherFor(readTogether);

/** Returns nothing for a find that is not a read of one `ObjectId`. */
export function batchedRead(operation: Find): Batched | undefined {
  const { filter, sort, omit } = operation;
  if (!isOrdinaryFind(operation) || omit.includes("_id")) return undefined;
  if (!isObjectId(filter._id) && (sort.length > 0 || !hexPair(filter._id))) return undefined;
  const kind = kindOfRead(operation, ["_id"]);
  if (kind === undefined) return undefined;
  return { join: (sharer) => batcher.join(sharer, kind, operation, BYTES_PER_READ), kindOfRead: kind };
}

function idsOf({ item: { filter } }: Read): readonly (ObjectId | string)[] {
  return isObjectId(filter._id) ? [filter._id] : filter._id.$in;
}

async function readTogether(reads: readonly Read[], connection: Connection): Answers {
  // Rows keep their bytes only if they are read for a class.
  const { item: operation } = reads.find(({ item }) => item.target.definition) ?? reads[0];
  // Loops, here and below: `flatMap` is slow enough to show in the profile of a batch.
  const ids: unknown[] = [];
  for (const read of reads) ids.push(...idsOf(read));
  const filter = { ...operation.filter, _id: { $in: ids } };
  const rows = await sendSharedRead({ ...operation, filter, sort: [], limit: undefined }, reads, connection);
  return rows ? shareOut(rows, reads) : reads.map(alone);
}

function shareOut(rows: Document[], reads: readonly Read[]): (Result | Promise<Result>)[] {
  const found = new Map<string, Document>();
  for (const row of rows) found.set(keyOf(row._id), row);
  // A view may have several rows with one id, which each read sorts and limits in its own way.
  if (found.size < rows.length) return reads.map(alone);
  // A collection's collation may match a string id in another case.
  const exact = rows.every((row) => isObjectId(row._id));
  const taken = new Set<Document>();
  return reads.map((read) => {
    const matched: Document[] = [];
    for (const id of idsOf(read)) {
      const row = found.get(keyOf(id));
      if (row) matched.push(row);
    }
    if (matched.length > 1 || (matched.length === 0 && !exact)) return alone(read);
    if (taken.has(matched[0])) return resultOf({ rows: matched.map(copyRow) });
    taken.add(matched[0]);
    return resultOf({ rows: matched });
  });
}
