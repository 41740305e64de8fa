import { isRead, type Operation, type Request, type Result } from "../database/operation";
import { perform } from "../database/perform";
import type { Source } from "../database/target";
import { EVERYTHING, type Query } from "../query/query";

/** Runs an operation of the library's own, inside the turn and transaction of the one that needs it. */
export function performDerived(
  { db, handle, target }: Source,
  query: Partial<Query>,
  request: Request,
): Promise<Result> {
  // What is read here decides a write, so it must not be a secondary's or the cache's older view.
  const options = { readPreference: "primary" as const, ...query.options };
  return perform({ db, handle, target }, { ...EVERYTHING, ...query, options }, { ...request, derived: true });
}

/** A step's own operation, for the steps after it. It keeps the queue and the caller's limits, and nothing else. */
export function ownOperation(parent: Operation, parts: Request & Partial<Operation>): Operation {
  const { db, handle, target, pool, queue, deadline } = parent;
  const { writeConcern, comment } = parent.options;
  const acknowledged = writeConcern?.w === 0 || (!writeConcern && !queue?.transaction && asksNoAcknowledgement(parent));
  const options = {
    ...(isRead(parts) && { readPreference: "primary" as const }),
    ...((acknowledged || writeConcern) && { writeConcern: acknowledged ? { w: 1 } : writeConcern }),
    ...(comment !== undefined && { comment }),
    ...parts.options,
  };
  return { db, handle, target, pool, queue, deadline, ...EVERYTHING, derived: parent.derived, ...parts, options };
}

/** A write that goes row by row has to hear how each went. */
function asksNoAcknowledgement({ pool }: Operation): boolean {
  return pool.connection?.db.writeConcern?.w === 0;
}
