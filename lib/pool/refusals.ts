// A router reports its own troubles in the same form as a shard's refusals. A router that lost a shard's answer may say
// anything about a write that the shard applied, so only these errors prove that nothing was written.
import { MongoServerError } from "mongodb";
import { TransactionError } from "../errors";
import { isOf } from "./error-classes";
import { hasLabel, isOverload } from "./failover";

const REFUSALS = {
  statement: [2, 9, 14, 15, 22, 27, 28, 30, 40, 52, 53, 55, 56, 57, 72, 73, 168, 224, 241, 291, 5739101],
  row: [66, 121, 10003, 10334, 11000],
  collection: [20, 26, 48, 59, 67, 68, 69, 85, 86, 115, 166, 197, 238, 263, 6638800],
  shardKey: [61, 334],
  login: [13, 18],
  stableApi: [322, 323, 324],
};
const REFUSAL_CODES = new Set<unknown>(Object.values(REFUSALS).flat());

/** The server numbers its checks of filters, updates and expressions within this range. */
const [FIRST_CHECK, LAST_CHECK] = [15_000, 52_000];
/** ClientMarkedKilled, which may strike after the write. */
const NO_CHECK = 46_841;

export function isKnownRefusal(error: MongoServerError): boolean {
  const code = Number(error.code);
  if (REFUSAL_CODES.has(code) || (code >= FIRST_CHECK && code <= LAST_CHECK && code !== NO_CHECK)) return true;
  // A shard's overload is listed per statement, and may have met the router's repeat of a write that was applied.
  return error.ok === 0 && (isOverload(error) || hasLabel(error, "NoWritesPerformed"));
}

/** A transaction that writes to several shards cannot make a collection. The commit is the first to say so. */
export function missingCollection(cause: unknown): TransactionError | undefined {
  if (!isOf(cause, MongoServerError) || !/Cannot create new collections/.test(cause.message)) return undefined;
  return new TransactionError(
    "This transaction wrote to several shards, so it could not also make a collection or a history's archive. Nothing was stored. Run sync first.",
    { cause },
  );
}
