import { isObserved, reportOperation } from "../pool/diagnostics";
import { Deadline } from "../pool/deadline";
import { hasWindow, type Query } from "../query/query";
import { runBulk } from "./bulk";
import { send } from "./driver/send";
import type { Operation, Request, Result } from "./operation";
import { preparingSteps, runSteps, storingSteps } from "./steps";
import type { Source } from "./target";

/**
 * The one way of every read and write. The promise counts as handled, so a caller must give its own caller one that
 * derives from it: otherwise the failure of an operation that nobody awaits would go unseen.
 */
export function perform(source: Source, query: Query, request: Request): Promise<Result> {
  if (query.options.signal === undefined && query.options.timeout === undefined)
    return start(operationOf(source, query, request));
  return Deadline.within(query.options, (deadline) => start(operationOf(source, query, request, deadline)));
}

export function operationOf(
  { db, handle, target }: Source,
  query: Query,
  request: Request,
  deadline?: Deadline,
): Operation {
  const { pool } = handle;
  const sort =
    query.sort.length === 0 && target.mapper && goesByOrder(query, request) ? target.mapper.sort : query.sort;
  return { db, handle, target, pool, queue: handle.queue(pool), deadline, ...query, sort, ...request };
}

/** Where a class's default order applies. Elsewhere it would only cost time. */
function goesByOrder(query: Query, { kind, returning, pipeline }: Request): boolean {
  if (kind === "aggregate") return !pipeline?.[0]?.$geoNear;
  return kind === "find" || kind === "explain" || returning !== undefined || hasWindow(query);
}

function start(operation: Operation): Promise<Result> {
  return operation.pool.activity.track(isObserved() ? observe(operation) : dispatch(operation));
}

function dispatch(operation: Operation): Promise<Result> {
  const steps = operation.kind === "bulk" ? [runBulk] : storingSteps(operation, preparingSteps(operation));
  if (steps.length === 0) return send(operation);
  if (operation.queue === undefined) return runSteps(steps, operation, send);
  return operation.queue.turn(async (queue) => {
    operation.deadline?.check();
    queue.transaction?.check();
    return runSteps(steps, { ...operation, queue }, send);
  });
}

async function observe(operation: Operation): Promise<Result> {
  const since = performance.now();
  let error: unknown;
  try {
    return await dispatch(operation);
  } catch (thrown) {
    throw (error = thrown);
  } finally {
    const { pool, target, kind } = operation;
    reportOperation({
      configuration: pool.name,
      collection: target.collection,
      kind,
      duration: performance.now() - since,
      error,
    });
  }
}
