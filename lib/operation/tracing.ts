import { channel, tracingChannel } from "node:diagnostics_channel";
import { isReported, reportOperation } from "../pool/diagnostics";
import { hasWindow } from "../query/query";
import { performance } from "../timers";
import { nameOfDatabase } from "./databases";
import { type Filtered, hasFilter, type Operation, returnsRows, type Route } from "./operation";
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

// `inspectQueries` is in another bundle, so it listens on channels. They are private: lib/testing/queries/recording.ts
// has the types of their messages.
const [starts, sends] = [channel("poutine:kit:start"), channel("poutine:kit:send")];

export function isInspected(): boolean {
  return starts.hasSubscribers;
}

/** Each listener wraps `run`, and so learns who issued the operation, what it leads to, and when it ends. */
export function inspected(operation: Operation, route: Route, run: () => Promise<Result>): Promise<Result> {
  const message = { query: hasFilter(operation) ? queryIn(operation) : undefined, route, run };
  starts.publish(message);
  return message.run();
}

/** Shows what the steps have made of an operation, before it may join a batch. */
export function showSent(operation: Operation): void {
  for (const one of operation.kind === "bulk" ? operation.requests : [operation])
    if (hasFilter(one) && one.kind !== "explain") sends.publish(queryIn(one));
}

function queryIn(operation: Filtered): object {
  const { pool, target, kind, filter, skip, limit, options, computing } = operation;
  const { choosing = [], showing = [] } = computing ?? {};
  const isOrdered = kind === "aggregate" || returnsRows(operation) || (hasWindow(operation) && kind !== "count");
  const own = operation.kind === "aggregate" ? operation.pipeline : [];
  return {
    configuration: pool.name,
    database: nameOfDatabase(operation),
    collection: target.collection,
    kind,
    filter,
    // No index has the keys that a join works out.
    sort: isOrdered && choosing.length === 0 ? operation.sort : [],
    skip,
    limit,
    stages: [...choosing, ...showing, ...own],
    options,
    isScrolled: operation.kind === "find" && operation.keyset !== undefined,
  };
}
