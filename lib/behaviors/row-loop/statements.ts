// Sends many conditional statements, one for each row, and finds out which of them matched. A condition must not signal
// by raising an error: behind a router it is also tried on the orphans that a moved chunk has left on its old shard.
import chunk from "lodash/chunk";
import { MongoBulkWriteError, MongoServerError } from "mongodb";
import { gravest, partlyApplied } from "../../operation/failure";
import { innerOperation } from "../../operation/internal";
import type { Next, RowChange } from "../../operation/operation";
import { added, type Result, resultOf } from "../../operation/result";
import { isOf } from "../../pool/error-classes";
import { isConnectionLoss, isOverload, rootError } from "../../pool/failover";
import { isUnknown } from "../../pool/outcome";
import type { BulkResult } from "../../types/writes";

export interface Sent {
  readonly result: Result;
  /** The places of the statements that may have matched nothing, or were refused. Each is safe to send again. */
  readonly unsettled: number[];
}

/** For removals. A row that was removed cannot match again, so if the total falls short, all are sent again. */
export async function sendForTotals(requests: RowChange[], write: RowChange, next: Next): Promise<Sent> {
  const counts = await next(innerOperation(write, { kind: "bulk", requests, given: [], ordered: false })).then(
    ({ value }) => value as BulkResult,
    (error: unknown) => {
      const root = rootError(error);
      const hasRefusals = isOf(root, MongoBulkWriteError) && [root.writeErrors].flat().length > 0;
      if (hasRefusals && isOfOneRow(error, write)) return root.result;
      throw error;
    },
  );
  const result = resultOf({ count: counts.matchedCount + counts.deletedCount, modified: counts.modifiedCount });
  return { result, unsettled: result.count < requests.length ? [...requests.keys()] : [] };
}

/** For updates, which must not be applied twice, and so need each statement's own count. */
export async function sendForEach(requests: RowChange[], write: RowChange, next: Next): Promise<Sent> {
  const bulk = { kind: "bulk", requests, given: [], ordered: false, itemized: true } as const;
  const results = write.pool.connection.servers.hasBulkWrite
    ? ((await next(innerOperation(write, bulk))).value as (Result | undefined)[])
    : await sendSideBySide(requests, write, next);
  return {
    result: results.filter((result) => result !== undefined).reduce(added, resultOf({})),
    unsettled: [...requests.keys()].filter((place) => !results[place]?.count),
  };
}

/**
 * Before MongoDB 8 each statement takes a command. Half of the pool is left to other callers, and a pin has only its
 * one turn.
 */
async function sendSideBySide(requests: RowChange[], write: RowChange, next: Next): Promise<(Result | undefined)[]> {
  const results: (Result | undefined)[] = [];
  for (const some of chunk(requests, write.queue ? 1 : Math.ceil(write.pool.settings.pool / 2))) {
    const errors: unknown[] = [];
    const sending = some.map((request) => next(request).catch((error: unknown) => void errors.push(error)));
    results.push(...(await Promise.all(sending)));
    if (errors.every((error) => isOfOneRow(error, write))) continue;
    throw results.some((result) => result?.count) ? partlyApplied(gravest(errors), write) : gravest(errors);
  }
  return results;
}

/** True for a refusal after which the other rows can still be written. */
function isOfOneRow(error: unknown, { queue }: RowChange): boolean {
  const isRefusal = isOf(rootError(error), MongoServerError) && !isConnectionLoss(error) && !isOverload(error);
  return isRefusal && !isUnknown(error) && !queue?.transaction;
}
