import { isRowWrite, type Operation, type Result } from "../database/operation";
import type { Next, Step } from "../database/steps";
import { QueryError } from "../errors";
import { writtenPaths, type Change } from "../query/change";
import { isWithin } from "../values/paths";
import { firstVersions } from "./archive";
import { Declarations, type Owner } from "./declarations";
import { readHistory } from "./history";
import { rowByRow } from "./row-by-row";
import { VersionedWriter } from "./versioned-writer";

/** Both number a row's states in `_version`. History also keeps the old ones. */
export type Versioning = "history" | "lock";

const declared = new Declarations<Versioning>(true);

export function declareVersions(owner: Owner, versioning: Versioning): void {
  declared.add(owner, versioning, versioning);
}

export function versionsStep(operation: Operation): Step | undefined {
  if (!isRowWrite(operation) && !operation.archived) return undefined;
  const kinds = declared.on(operation);
  const keepsHistory = kinds.includes("history");
  if (operation.archived) return keepsHistory ? readHistory : refuseHistory;
  // A counter's update does not make the instances that are loaded stale.
  if (!keepsHistory && (kinds.length === 0 || operation.kind === "remove" || operation.derived)) return undefined;
  return async (passed, next) => {
    // An earlier step may read the rows before it writes them.
    if (!isRowWrite(passed)) return next(passed);
    if (passed.documents) return numberInsert(passed, next, keepsHistory);
    const { change } = passed;
    const keepsVersion = change && writtenPaths(change)?.every((path) => !isWithin(path, "_version"));
    if (keepsVersion === false) {
      throw new QueryError(
        `"_version" of "${passed.target.collection}" is counted by the library. Leave it out of the change.`,
      );
    }
    // Where the change leaves the old number in place and no history is kept, the server can count by itself.
    if (keepsVersion && !keepsHistory) return next({ ...passed, change: counting(change) });
    return rowByRow(passed, next, new VersionedWriter(next, keepsHistory));
  };
}

async function refuseHistory({ target }: Operation): Promise<Result> {
  throw new QueryError(
    `"${target.collection}" keeps no history. Call versioned() on it, or give its model the option versioned: true.`,
  );
}

async function numberInsert(operation: Operation, next: Next, keepsHistory: boolean): Promise<Result> {
  const { documents = [], ownIds } = operation;
  const reused = keepsHistory ? documents.map(({ _id }) => _id).filter((id, place) => id !== ownIds?.[place]) : [];
  const firstVersion = await firstVersions(reused, operation, next);
  const versions = documents.map((document) => (document._version = firstVersion(document._id)));
  return { ...(await next(operation)), versions };
}

function counting(change: Change): Change {
  if (!Array.isArray(change)) return { ...change, $inc: { ...change.$inc, _version: 1 } };
  return [...change, { $set: { _version: { $add: [{ $ifNull: ["$_version", 0] }, 1] } } }];
}
