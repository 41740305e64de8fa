import chunk from "lodash/chunk";
import type { Document } from "mongodb";
import type { Connection } from "../../pool/lender";
import { allOf } from "../../query/filters";
import type { Operation } from "../operation";
import { collectionOf, readOptions, sortOf } from "./options";

/** Keeps a command far below 16 MB, even with ids of a kilobyte. */
const IDS_PER_COMMAND = 10_000;

/** The ids of the rows that `all` would give. Read to the end first, since a write may move rows ahead of a cursor. */
export async function chosenIds(
  operation: Operation,
  connection: Connection,
  limit = operation.limit,
): Promise<unknown[]> {
  const options = {
    ...readOptions(operation, connection),
    sort: sortOf(operation.sort),
    skip: operation.skip,
    limit,
    projection: { _id: 1 },
  };
  const rows = await collectionOf(operation, connection).find(operation.filter, options).toArray();
  return rows.map((row) => row._id);
}

/** Filters that together match these rows, as long as they still meet `filter`. */
export function filtersFor(ids: readonly unknown[], filter: Document = {}): Document[] {
  return chunk(ids, IDS_PER_COMMAND).map((some) => allOf(filter, { _id: { $in: some } }));
}
