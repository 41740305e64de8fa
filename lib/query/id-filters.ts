import chunk from "lodash/chunk";
import escapeRegExp from "lodash/escapeRegExp";
import { BSONRegExp, type Document } from "mongodb";
import { allOf } from "./filters";

/** Keeps a command far below 16 MB, even with ids of a kilobyte. */
const IDS_PER_COMMAND = 10_000;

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

/** An expression for a key's value. One that holds several ids has each of them once. */
export function distinctItems(key: string): Document {
  return { $cond: [{ $isArray: `$${key}` }, { $setUnion: [`$${key}`] }, `$${key}`] };
}
