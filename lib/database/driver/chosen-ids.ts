import chunk from "lodash/chunk";
import escapeRegExp from "lodash/escapeRegExp";
import { BSONRegExp, type Document } from "mongodb";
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
export function filtersFor(ids: readonly unknown[], filter: Document = {}, collation?: object): Document[] {
  return chunk(ids, IDS_PER_COMMAND).map((some) => allOf(filter, exactly(some, collation)));
}

/** Under a collation the id "a" may equal the id "A" of a row that was not chosen. A pattern ignores collations. */
export function exactly(ids: readonly unknown[], collation: object | undefined): Document {
  const among = { _id: { $in: ids } };
  if (collation === undefined || !ids.some((id) => typeof id === "string")) return among;
  return allOf(among, { _id: { $in: ids.map((id) => (typeof id === "string" ? wholeText(id) : id)) } });
}

function wholeText(text: string): BSONRegExp {
  return new BSONRegExp(`^${escapeRegExp(text).replaceAll("\0", "\\x00")}\\z`);
}
