// Brings back, after their parents, the dependants that were soft-deleted along with them.
import type { Document } from "mongodb";
import { dependencies } from "../../behaviors/dependencies";
import { deletionKey } from "../../behaviors/soft-delete/visible-rows";
import { gravest, partlyApplied } from "../../operation/failure";
import type { Handler, Next, Operation, Update } from "../../operation/operation";
import type { Result } from "../../operation/result";
import { atomically } from "./atomically";
import { bringBack, keepInStep } from "./deleted-along";
import { inBatches, onlyFor, withStillMatching } from "./rows";

export function undeleteDependantsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "update" || !dependencies.on(operation).some(({ onRemove }) => onRemove === "cascade"))
    return undefined;
  return (next) =>
    inBatches(operation, [deletionKey(operation) as string], (rows, filter) => {
      if (operation.queue?.transaction) return together(operation, rows, next);
      return atomically(operation, {
        inTransaction: (write) => withStillMatching(write, rows, filter, (still) => together(write, still, next)),
        inSteps: () => inSteps(operation, rows, filter, next),
      });
    });
}

async function together(write: Update, rows: Document[], next: Next): Promise<Result> {
  const result = await next(onlyFor(write, rows, {}));
  await bringBack(write, rows);
  return result;
}

async function inSteps(write: Update, rows: Document[], filter: Document, next: Next): Promise<Result> {
  const follow = (): Promise<void> => keepInStep(write, rows, { waiting: new Set(), purges: false });
  const result = await next(onlyFor(write, rows, filter)).catch(async (error: unknown) => {
    // The rows before a duplicate are undeleted, and no later call could tell which dependants went with them.
    await follow().catch((later: unknown) => Promise.reject(gravest([error, partlyApplied(later, write)])));
    throw error;
  });
  await follow().catch((error: unknown) => Promise.reject(partlyApplied(error, write)));
  return result;
}
