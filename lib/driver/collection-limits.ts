// What MongoDB cannot do with a time series, a capped collection, a view or a sharded collection.
import { MongoServerError } from "mongodb";
import { QueryError } from "../errors";
import type { Operation } from "../operation/operation";
import { isOf } from "../pool/error-classes";

const SHARD_KEY_NOT_FOUND = 61;
const NOT_ON_A_VIEW = 166;
/** From 8.0 a shard changes one row of a time series in a transaction of its own, which it cannot begin for a router. */
const NO_INNER_TRANSACTION = 6638800;

/**
 * The server's own words say what it cannot do, which differs between versions. Our words stand in where the server's
 * mislead.
 */
export function limitOfCollection(cause: MongoServerError, { target, kind }: Operation): QueryError | undefined {
  const { timeseries, capped, viewOn } = target.definition?.settings ?? {};
  // The driver takes any IllegalOperation of a write for a server that has no retryable writes.
  const { code, message } = isOf(cause.originalError, MongoServerError) ? cause.originalError : cause;
  const because = (what: string, reason: string, fix: string): QueryError =>
    new QueryError(`"${target.collection}" is ${what}, so MongoDB refused this: ${reason}. ${fix}.`, { cause });
  const said = message.replace(/\.$/, "");
  const ofSeries = (reason: string): QueryError =>
    because(
      "a time series",
      reason,
      "Insert and read its rows outside transactions and feeds, and change them only with updateAll or remove, by the metaField",
    );

  if (kind === "watch" && code === NOT_ON_A_VIEW) {
    if (timeseries) return ofSeries("it has no change feed");
    if (viewOn !== undefined) return because("a view", "it has no change feed", `Watch "${viewOn}" instead`);
  }
  if (timeseries && code === NO_INNER_TRANSACTION) return ofSeries("it cannot update a single row through a router");
  if (timeseries && /time-?series|metaField/i.test(said)) return ofSeries(said);
  if (capped && /capped/i.test(said)) return because("capped", said, "Keep to inserts and reads, outside transactions");
  return undefined;
}

export function limitOfCluster(cause: MongoServerError, { target }: Operation): QueryError | undefined {
  if (cause.code === SHARD_KEY_NOT_FOUND) {
    return new QueryError(
      `"${target.collection}" is sharded, and this MongoDB needs the whole shard key in the filter of this write. Declare it as shardKey, and name it in a filter of your own.`,
      { cause },
    );
  }
  return undefined;
}
