import chunk from "lodash/chunk";
import escapeRegExp from "lodash/escapeRegExp";
import { BSONRegExp, type Document } from "mongodb";
import { isSame } from "../values/equality";
import { parentsOf } from "../values/paths";
import { allOf, clausesOf, filterOf, type Clause } from "./filters";
import { hexPair, literal } from "./selector";

/** Keeps a command far below 16 MB, even with ids of a kilobyte. */
const IDS_PER_COMMAND = 10_000;

/** Filters that together match these rows, as long as they still meet `filter`. */
export function filtersFor(ids: readonly unknown[], filter: Document = {}, collation?: object): Document[] {
  return chunk(ids, IDS_PER_COMMAND).map((some) => allOf(filter, exactly(some, collation)));
}

/** Matches one row, as long as it still meets `filter`. The id comes first and alone, where a router looks for it. */
export function onlyRow(filter: Document, id: unknown, collation?: object): Document {
  const isImplied = (clause: Clause): boolean =>
    clause[0] === "_id" && !!hexPair(clause[1])?.some((one) => isSame(one, id));
  const exact = collation && typeof id === "string" ? exactly([id], collation) : {};
  return allOf({ _id: literal(id) }, exact, filterOf(clausesOf(filter).filter((clause) => !isImplied(clause))));
}

/** Under a collation the id "a" may equal the id "A" of a row that was not chosen. A pattern ignores collations. */
export function exactly(ids: readonly unknown[], collation: object | undefined): Document {
  const among = { _id: { $in: ids } };
  if (collation === undefined || !ids.some((id) => typeof id === "string")) return among;
  return allOf(among, { _id: { $in: ids.map((id) => (typeof id === "string" ? wholeText(id) : id)) } });
}

/** Matches one value at a path, and under a collation no other spelling of it. */
export function sameText(path: string, value: unknown, collation: object | undefined): Document {
  const equal = { [path]: literal(value) };
  return collation && typeof value === "string" ? allOf(equal, { [path]: { $in: [wholeText(value)] } }) : equal;
}

function wholeText(text: string): BSONRegExp {
  return new BSONRegExp(`^${escapeRegExp(text).replaceAll("\0", "\\x00")}\\z`);
}

/** An expression for a key's value. One that holds several ids has each of them once. */
export function distinctItems(key: string): Document {
  // Each array on the way to the key adds a level of arrays to its value.
  const ids = parentsOf(key).reduce<unknown>(flattened, `$${key}`);
  return { $cond: [{ $isArray: `$${key}` }, { $setUnion: [ids] }, `$${key}`] };
}

function flattened(input: unknown): Document {
  const items = { $cond: [{ $isArray: "$$this" }, "$$this", ["$$this"]] };
  return { $reduce: { input, initialValue: [], in: { $concatArrays: ["$$value", items] } } };
}
