import type { Document, ObjectId } from "mongodb";
import { Batcher, type Member } from "../../pool/batching";
import type { Connection } from "../../pool/lender";
import { copyLoaded } from "../../query/copy";
import { hexPair } from "../../query/selector";
import { fingerprint, isObjectId, keyOf } from "../../query/values";
import { resultOf, type Operation, type Result } from "../operation";
import { execute } from "./execute";

const BYTES_PER_READ = 64;

interface Read {
  readonly operation: Operation;
  readonly ids: readonly (ObjectId | string)[];
}

const batcher = new Batcher<Read, Result>(readTogether);

/** Gives nothing for a find that is not a read of one `ObjectId`. */
export function sendBatchedRead(operation: Operation): Promise<Result> | undefined {
  const { filter, sort, skip, omit, pool, patience } = operation;
  if (operation.streamed || operation.edge || operation.keyset || operation.per || skip > 0 || omit.includes("_id"))
    return undefined;
  const ids = isObjectId(filter._id) ? [filter._id] : sort.length === 0 ? hexPair(filter._id) : undefined;
  const key = ids && batchKey(operation);
  return key === undefined || !ids ? undefined : batcher.join(pool, key, { operation, ids }, BYTES_PER_READ, patience);
}

/** Reads share a batch only if they differ in nothing but the id. */
function batchKey({ target, filter, fields, omit }: Operation): string | undefined {
  if (fields === undefined && omit.length === 0 && Object.keys(filter).length === 1) return target.collection;
  try {
    return `${target.collection}\0${fingerprint([{ ...filter, _id: null }, fields ?? null, omit])}`;
  } catch {
    // Alone, it gets the driver's own account of what cannot be sent.
    return undefined;
  }
}

async function readTogether(members: Member<Read, Result>[], connection: Connection): Promise<void> {
  const { operation } = members[0].item;
  if (members.length === 1) return members[0].resolve(await execute(operation, connection));

  const filter = { ...operation.filter, _id: { $in: members.flatMap(({ item }) => item.ids) } };
  const { rows } = await execute(
    { ...operation, filter, sort: [], limit: undefined, options: {}, patience: undefined },
    connection,
  );
  // A view may have several rows with one id.
  const found = new Map<string, { rows: Document[]; taken: boolean }>();
  for (const row of rows) {
    const key = keyOf(row._id);
    const entry = found.get(key);
    if (entry) entry.rows.push(row);
    else found.set(key, { rows: [row], taken: false });
  }
  for (const { item, resolve } of members) {
    const own: Document[] = [];
    for (const id of item.ids) {
      const entry = found.get(keyOf(id));
      if (entry === undefined) continue;
      own.push(...(entry.taken ? copyLoaded(entry.rows) : entry.rows));
      entry.taken = true;
    }
    resolve(resultOf({ rows: own.length > 1 ? own.slice(0, item.operation.limit) : own }));
  }
}
