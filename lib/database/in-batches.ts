import type { Document } from "mongodb";
import { QueryError } from "../errors";
import { keepingDatabase } from "../operation/databases";
import { contextOf } from "../operation/hook-context";
import type { Source } from "../operation/operation";
import { perform } from "../operation/perform";
import { afterFilters } from "../query/keyset";
import { wholeNumber } from "../query/options";
import type { Query } from "../query/query";
import { isContainer } from "../values/objects";
import { atMost } from "./callback";
import { type Chain, QUERY, SOURCE } from "./chain";

/** One row more than a batch is read, and the server takes a limit of 32 bits. */
const MAX_SIZE = 2 ** 31 - 2;

export function inBatches({ [SOURCE]: source, [QUERY]: query }: Chain, args: unknown[]): AsyncGenerator<Document[]> {
  atMost(args, 1, "inBatches(size)");
  const size = wholeNumber(args[0], "size", 1, MAX_SIZE);
  if (query.sort.some(([path]) => path !== "_id")) {
    throw new QueryError(
      "inBatches goes by _id, so that a row which the loop changes cannot come round twice. Leave the sort out, or use scroll.",
    );
  }
  const sort = query.sort.length > 0 ? query.sort : ([["_id", 1]] as const);
  return batchesOf(keepingDatabase(source), { ...query, sort, context: contextOf(query) }, size);
}

/** Each batch is a read of its own, which goes on from the last `_id`. */
async function* batchesOf(source: Source, query: Query, size: number): AsyncGenerator<Document[]> {
  let { skip, limit: left = Infinity } = query;
  let keyset: Document[] = [{}];
  while (left > 0) {
    const page = { ...query, skip, limit: Math.min(size, left) };
    const { rows, value } = await perform(source, page, { kind: "find", keyset });
    const last = value as unknown[] | undefined;
    if (last && query.options.collation && (typeof last[0] === "string" || isContainer(last[0]))) {
      throw new QueryError(
        "Under a collation two ids of text may be equal, so inBatches could miss a row. Leave the collation out, or loop over the scope itself.",
      );
    }
    // The loop may empty the array that it gets.
    left -= rows.length;
    if (rows.length > 0) yield rows;
    if (last === undefined) return;
    [skip, keyset] = [0, afterFilters(query.sort, last)];
  }
}
