// Internal operations: the reads and writes that the library makes to serve a caller's operation.
import { defaultName } from "../config/registry";
import { EVERYTHING, type Query } from "../query/query";
import { keepingDatabase } from "./databases";
import type { JoiningQuery } from "./joining";
import { isRead, type Issued, type Request, type Selection, type Source } from "./operation";
import { perform } from "./perform";
import type { Result } from "./result";
import type { Target } from "./target";

/** For a read that decides a write. A secondary's view, or the majority's, may be older than what the write sees. */
export const AS_A_WRITE_SEES = { readPreference: "primary", readConcern: "local" } as const;

/** Runs an operation from the start of the internal route, inside the turn and transaction of the calling operation. */
export function performInternal(source: Source, query: Partial<JoiningQuery>, request: Request): Promise<Result> {
  const options = { ...AS_A_WRITE_SEES, ...query.options };
  return perform(
    source,
    { ...EVERYTHING, ...query, options, context: query.context ?? source.context },
    request,
    "internal",
  );
}

/** A step's own operation, for the steps after it. It keeps the queue and the caller's limits, and nothing else. */
export function innerOperation<R extends Request>(
  parent: Issued,
  request: R,
  query: Partial<Query> = {},
  target = parent.target,
): R & Selection {
  const { db, handle, wiring, database, pool, queue, deadline } = parent;
  const { writeConcern, comment } = acknowledged(parent).options;
  const options = {
    ...(isRead(request) && AS_A_WRITE_SEES),
    ...(writeConcern && { writeConcern }),
    ...(comment !== undefined && { comment }),
    ...forFilter(parent.options),
    ...query.options,
  };
  return { db, handle, target, wiring, database, pool, queue, deadline, ...EVERYTHING, ...query, ...request, options };
}

/** The options without which a caller's filter or sort would fail in an operation of ours. */
export function forFilter({ let: variables, allowDiskUse }: Query["options"]): Query["options"] {
  return { ...(variables && { let: variables }), ...(allowDiskUse !== undefined && { allowDiskUse }) };
}

/** With `w: 0` every count is 0, which says nothing about the rows. */
export function isUnacknowledged({ options, pool, queue }: Issued): boolean {
  const inherited = queue?.transaction ? undefined : pool.connection?.db.writeConcern;
  return (options.writeConcern ?? inherited)?.w === 0;
}

/** A write on a condition has to hear how it went. */
export function acknowledged<O extends Issued>(operation: O): O {
  if (!isUnacknowledged(operation)) return operation;
  return { ...operation, options: { ...operation.options, writeConcern: { w: 1 } } };
}

/** Reaches a related class the way that `source` was reached, unless it lives in another database. */
export function sourceBeside(
  { db, handle, wiring, database, context }: Source,
  target: Target,
  relative?: Target,
): Source {
  const together =
    (relative !== undefined && relative.home === target.home) ||
    (handle.configuration ?? defaultName()) === (target.home ?? defaultName());
  return together
    ? { db, handle, target, wiring, database, context }
    : { ...keepingDatabase(wiring.sourceAtHome(target)), context };
}
