import { Deadline } from "../pool/deadline";
import type { Queue } from "../pool/queue";
import { isByDistance } from "../query/filters";
import { ignoresOrder, mustComeFirst } from "../query/pipeline";
import { hasWindow, type Query } from "../query/query";
import { RELEVANCE, type Sort } from "../query/sort";
import { databaseOf, inDatabaseOf } from "./databases";
import { contextOf } from "./hook-context";
import type { Next, Operation, Request, Route, Selection, Source, Step } from "./operation";
import type { Result } from "./result";
import type { Target } from "./target";
import { inspected, isInspected, isTraced, traced } from "./tracing";

/**
 * The entry point of every read and write. The returned promise counts as handled, so a caller must return a promise
 * that derives from it: otherwise the failure of an operation that nobody awaits would go unseen.
 */
export function perform(source: Source, query: Query, request: Request, route: Route = "call"): Promise<Result> {
  if (query.options.signal === undefined && query.options.timeout === undefined)
    return start(operationOf(source, query, request), route);
  return Deadline.within(query.options, (deadline) => start(operationOf(source, query, request, deadline), route));
}

export function operationOf<R extends Request>(
  source: Source,
  query: Query,
  request: R,
  deadline?: Deadline,
): R & Selection {
  const { db, handle, target, wiring } = source;
  const { pool } = handle;
  const [database, context, queue] = [databaseOf(source), contextOf(query), handle.queue(pool)];
  const sort = sortFor(target, query, request);
  return { db, handle, target, wiring, database, pool, queue, deadline, ...query, context, sort, ...request };
}

export function sortFor(target: Target, query: Query, request: Request): Sort {
  return goesByOrder(query, request) ? orderOf(target, query) : query.sort;
}

/** A query's own order, or else a search's or its class's, which gives way to the order by distance. */
export function orderOf({ definition }: Target, { sort, filter, search }: Query): Sort {
  if (search && sort.length === 0) return [[RELEVANCE, -1]];
  const usual = sort.length === 0 ? definition?.sort : undefined;
  return usual?.length && !isByDistance(filter) ? usual : sort;
}

/** Where a class's default order applies. Elsewhere it would only cost time. */
function goesByOrder(query: Query, request: Request): boolean {
  if (request.kind === "aggregate")
    return !mustComeFirst(request.pipeline[0]) && (hasWindow(query) || !ignoresOrder(request.pipeline));
  if ((request.kind === "update" || request.kind === "remove") && request.returning) return true;
  return request.kind === "find" || request.kind === "explain" || hasWindow(query);
}

/** Hands the operation to the first step that it concerns, and whatever that step passes on to the next step. */
export function runSteps(steps: readonly Step[], operation: Operation, last: Next, from = 0): Promise<Result> {
  for (let place = from; place < steps.length; place++) {
    const handler = steps[place](operation);
    if (handler) return handler((passed) => runSteps(steps, passed, last, place + 1));
  }
  return last(operation);
}

function start(operation: Operation, route: Route): Promise<Result> {
  const run = (): Promise<Result> =>
    isTraced() ? traced(operation, () => dispatch(operation, route)) : dispatch(operation, route);
  const running = inDatabaseOf(operation, isInspected() ? () => inspected(operation, route, run) : run);
  const isStreamed = operation.kind === "watch" || "streamed" in operation;
  return operation.pool.activity.track(
    isStreamed ? running.then((result) => stayingInDatabase(operation, result)) : running,
  );
}

/** The hooks of a later batch run for whoever reads it. */
function stayingInDatabase(operation: Operation, result: Result): Result {
  const { stream } = result;
  if (stream === undefined) return result;
  return {
    ...result,
    stream: { next: () => inDatabaseOf(operation, () => stream.next()), close: () => stream.close() },
  };
}

function dispatch(operation: Operation, route: Route): Promise<Result> {
  const { routes, send } = operation.wiring;
  return (operation.queue ? runInQueue : runSteps)(routes[route], operation, send);
}

/**
 * Like `runSteps`, but takes a turn in the queue at the first step that needs a turn. Such a step may run users' code,
 * or send several commands, and nothing that was issued later may get between them.
 */
function runInQueue(steps: readonly Step[], operation: Operation, last: Next, from = 0): Promise<Result> {
  const queue = operation.queue as Queue;
  for (let place = from; place < steps.length; place++) {
    const handler = steps[place](operation);
    if (handler === undefined) continue;
    const { needs = "turn" } = handler;
    if (needs === "nothing" || (needs === "turnForReads" && queue.isForReads))
      return handler((passed) => runInQueue(steps, passed, last, place + 1));
    return queue[needs](async (inner) => {
      operation.deadline?.check();
      inner.transaction?.check();
      return (needs === "turn" ? runSteps : runInQueue)(steps, { ...operation, queue: inner }, last, place);
    });
  }
  return last(operation);
}
