import { BSON } from "mongodb";
import { QueryError } from "../errors";
import { copyStrictly } from "../values/checked-copy";
import type { Sort } from "./sort";

/** Users keep tokens in links and bookmarks, so a new layout needs a new number, and this one must stay readable. */
const FORMAT = 1;
const MAX_LENGTH = 1 << 20;

export interface Position {
  /** The sort keys of the last row that was given out. */
  readonly keys: readonly unknown[];
  /** How many rows were given out so far, which a scope's limit counts. */
  readonly seen: number;
}

export function encodeToken(sort: Sort, { keys, seen }: Position): string {
  const bytes = BSON.serialize({ v: FORMAT, s: JSON.stringify(sort), k: keys, n: seen });
  const token = Buffer.from(bytes).toString("base64url");
  if (token.length <= MAX_LENGTH) return token;
  throw new QueryError("A row's sort keys make a scroll token of over 1 MB. Sort by a shorter field, or use paginate.");
}

export function decodeToken(sort: Sort, token: unknown): Position {
  const { v: format, s: order, k: keys, n: seen } = parse(token);
  const wellFormed =
    format === FORMAT && Array.isArray(keys) && !keys.some(Array.isArray) && Number.isSafeInteger(seen) && seen >= 0;
  if (!wellFormed) throw badToken("is damaged");
  if (order !== JSON.stringify(sort) || keys.length !== sort.length) throw badToken("was made for another sort order");
  return { keys: copyStrictly(keys, "scroll token"), seen };
}

function parse(token: unknown): BSON.Document {
  if (typeof token !== "string" || token.length > MAX_LENGTH || !/^[\w-]+$/.test(token))
    throw badToken("is not a token");
  try {
    return BSON.deserialize(Buffer.from(token, "base64url"), { bsonRegExp: true });
  } catch (cause) {
    throw badToken("is damaged", cause);
  }
}

function badToken(problem: string, cause?: unknown): QueryError {
  return new QueryError(
    `The "after" of scroll ${problem}. Pass the "next" of the previous page, or leave it out to start again.`,
    { cause },
  );
}
