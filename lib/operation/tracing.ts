import { tracingChannel } from "node:diagnostics_channel";
import { isReported, reportOperation } from "../pool/diagnostics";
import { performance } from "../timers";
import { nameOfDatabase } from "./databases";
import type { Operation } from "./operation";
import type { Result } from "./result";

/** The message on the tracing channel `poutine:operation`. It holds no filters or rows. */
export interface OperationTrace {
  /** The configuration's name. */
  readonly configuration: string;
  /** The database's name. */
  readonly database: string;
  /** The collection's name. It is empty for `command` and `driver`. */
  readonly collection: string;
  /** The kind of operation, such as `"find"` or `"insert"`. */
  readonly kind: string;
  /** The error, once the operation has failed. It may quote values. */
  readonly error?: unknown;
}

const tracing = tracingChannel<unknown, OperationTrace>("poutine:operation");

export function isTraced(): boolean {
  return tracing.hasSubscribers || isReported();
}

/**
 * Runs an operation and publishes it to subscribers. This is in the caller's context, before the operation may join a
 * batch.
 */
export async function traced(operation: Operation, run: () => Promise<Result>): Promise<Result> {
  const { pool, target, kind } = operation;
  const about = { configuration: pool.name, collection: target.collection, kind };
  const since = performance.now();
  let result: Result | undefined;
  let error: unknown;
  try {
    // The channel publishes what its function returns, which must not be the rows.
    await tracing.tracePromise(async () => void (result = await run()), {
      ...about,
      database: nameOfDatabase(operation),
    });
    return result as Result;
  } catch (thrown) {
    throw (error = thrown);
  } finally {
    reportOperation({ ...about, duration: performance.now() - since, error }, result?.cached);
  }
}
