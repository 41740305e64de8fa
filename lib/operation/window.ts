// The server's update and delete take no sort, skip or limit. So the rows are read first, and then written if they still belong.
import type { Document } from "mongodb";
import { ConflictError } from "../errors";
import { backOff } from "../pool/retry";
import { allOf } from "../query/filters";
import type { Query } from "../query/query";
import { sameSortKeys, sortedPaths, withoutLots } from "../query/unchanged";
import { partlyApplied } from "./failure";
import type { Issued, RowChange } from "./operation";
import { added, type Result, resultOf } from "./result";
import { identityOf, keyPathsOf } from "./row-identity";

export const MAX_LOST_RACES = 200;

export interface WindowWork {
  /** Reads the write's rows, with this limit and these fields. */
  choose(query: Pick<Query, "limit" | "fields">): Promise<Document[]>;
  /** Writes the rows that still meet the filter. Its count must be true. */
  write(rows: Document[], filter: Document): Promise<Result>;
}

/** Where a rival takes a chosen row out of the filter, the next row takes its place, as it would in a single command. */
export async function writeWindow(operation: RowChange, { choose, write }: WindowWork): Promise<Result> {
  const { multi, sort } = operation;
  const wanted = multi ? operation.limit : Math.min(operation.limit ?? 1, 1);
  const [filter, isSingle] = [withoutLots(operation.filter), wanted === 1];
  const fields = [...keyPathsOf(operation), ...(isSingle ? sortedPaths(sort) : [])];
  /** A count does not say which rows were written, so no row that may have been is chosen again. */
  const sent = new Set<string>();
  let total = resultOf({});
  try {
    for (let lost = 0; lost < MAX_LOST_RACES; lost++) {
      if (lost > 2) await backOff(lost - 2);
      const missing = wanted === undefined ? undefined : wanted - total.count;
      const found = missing === 0 ? [] : await choose({ limit: missing && missing + sent.size, fields });
      const rows =
        sent.size > 0 ? found.filter((row) => !sent.has(identityOf(operation, row))).slice(0, missing) : found;
      if (rows.length === 0) return total;
      const result = await write(rows, isSingle ? allOf(filter, sameSortKeys(rows[0], sort)) : filter);
      total = added(total, result);
      if (result.count >= rows.length || wanted === undefined) return total;
      for (const row of result.count > 0 ? rows : []) sent.add(identityOf(operation, row));
    }
    throw lostTooOften(operation);
  } catch (error) {
    throw total.count > 0 ? partlyApplied(error, operation) : error;
  }
}

export function lostTooOften({ target }: Issued): ConflictError {
  return new ConflictError(
    `A row of "${target.collection}" was changed by others ${MAX_LOST_RACES} times in a row while this write waited. Try again.`,
  );
}
