// Reads that differ only in the value that one field has to equal: a row by a unique field, or the rows of a relation.
import type { Document } from "mongodb";
import type { Find } from "../operation/operation";
import { resultOf } from "../operation/result";
import type { Sharing } from "../pool/batching";
import type { Connection } from "../pool/lender";
import { needsFind } from "../query/filters";
import { keyOf } from "../values/equality";
import { copyRow } from "../values/exact";
import { isObjectId } from "../values/objects";
import {
  alone,
  type Answers,
  type Batched,
  batcherFor,
  bytesOfKey,
  isKey,
  isOrdinaryFind,
  kindOfRead,
  ROWS_PER_VALUE,
} from "./batched";
import { readOnce } from "./batched-equals";
import { hintsOf } from "./sharing-hints";
import { readTagged } from "./tagged-read";

const batcher = batcherFor(lookUpTogether);

/** Returns nothing for a find that is no such read. */
export function batchedLookup(operation: Find): Batched | undefined {
  const { pool, target, filter, sort, limit } = operation;
  const field = fieldOf(operation);
  if (field === undefined || !isOrdinaryFind(operation) || isObjectId(filter._id)) return undefined;
  const hints = hintsOf(pool);
  if (hints.knownIndexes(operation)?.leading.has(field) === false || needsFind(filter)) return undefined;
  if (hints.unshared.size > 0 && hints.unshared.has(hintName(operation, field))) return undefined;
  const read = kindOfRead(operation, [field], sort);
  if (read === undefined) return undefined;
  const kind = `${read}\0${limit}\0${!!target.definition}`;
  return { join: (sharer) => batcher.join(sharer, kind, operation, bytesOfKey(filter[field])), kindOfRead: kind };
}

/** The first field that has to equal a string, a number or an `ObjectId`. */
function fieldOf({ filter }: Find): string | undefined {
  return Object.keys(filter).find((field) => !field.startsWith("$") && isKey(filter[field]));
}

function hintName({ target, limit }: Find, field: string): string {
  return `${target.collection}\0${field}\0${limit}`;
}

async function lookUpTogether(lookups: readonly Sharing<Find>[], connection: Connection): Answers {
  const operation = lookups[0].item;
  const field = fieldOf(operation) as string;
  const values = new Map(lookups.map(({ item }) => [keyOf(item.filter[field]), item.filter[field] as unknown]));
  if (values.size === 1) return readOnce(lookups, connection);
  const hints = hintsOf(operation.pool);
  // With no index, a shared read would go through the whole collection where each read alone may stop at its first row.
  if (!(await hints.indexes(operation, connection)).leading.has(field)) return lookups.map(alone);

  const most = values.size * Math.min(operation.limit ?? Infinity, ROWS_PER_VALUE);
  const tagged = await readTagged(lookups, [[field, [...values.values()]]], most, connection);
  if (tagged === undefined) {
    hints.unshared.add(hintName(operation, field));
    return lookups.map(alone);
  }
  const found = new Map([...values.keys()].map((key): [string, Document[]] => [key, []]));
  const byPlace = [...found.values()];
  for (const [index, [[place]]] of tagged.places.entries()) byPlace[place].push(tagged.rows[index]);
  const taken = new Set<Document[]>();
  return lookups.map((lookup) => {
    const rows = found.get(keyOf(lookup.item.filter[field])) as Document[];
    // Which of the rows a limited read gets is for the server to say.
    if (rows.length > (operation.limit ?? Infinity)) return alone(lookup);
    if (taken.has(rows)) return resultOf({ rows: rows.map(copyRow) });
    taken.add(rows);
    return resultOf({ rows });
  });
}
