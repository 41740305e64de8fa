import type { Document } from "mongodb";
import { QueryError } from "../../errors";
import type { Handler, Insert, Issued, Next, Operation, RowChange } from "../../operation/operation";
import type { Result } from "../../operation/result";
import { incrementing, writtenPaths } from "../../query/change";
import { allOf } from "../../query/filters";
import { sameAt } from "../../query/precondition";
import { isWithin } from "../../values/paths";
import { Declarations, type Owner } from "../declarations";
import type { Numbering } from "../row-loop/observer";
import { archiveRows, firstVersions } from "./archive";
import { isAudited } from "./audit";
import { AUDIT, sameClaim, stampOf } from "./stamps";

/** Both number a row's states in `_version`. History also keeps the old states. */
export type Versioning = "history" | "lock";

const declared = new Declarations<Versioning>(true);

export function declareVersions(owner: Owner, versioning: Versioning): void {
  declared.add(owner, versioning, versioning);
}

export function keepsHistory(operation: Pick<Issued, "target" | "pool">): boolean {
  return declared.on(operation).includes("history");
}

/**
 * Numbers new rows, and has the server increment `_version` where it can. Internal updates skip this step, so they make
 * no lock stale.
 */
export function versionsStep(operation: Operation): Handler | undefined {
  if ((operation.kind !== "insert" && operation.kind !== "update") || declared.on(operation).length === 0)
    return undefined;
  if (operation.kind === "insert") return (next) => numberInsert(operation, next);
  const { change, target } = operation;
  const paths = writtenPaths(change);
  if (paths?.some((path) => isWithin(path, "_version"))) {
    const message = `"_version" of "${target.collection}" is counted by the library. Leave it out of the change.`;
    return () => Promise.reject(new QueryError(message));
  }
  return paths && !keepsHistory(operation)
    ? (next) => next({ ...operation, change: incrementing(change, "_version") })
    : undefined;
}

/** The row loop numbers a write that is archived, or that does not leave the old number in place to count on from. */
export function numberingOf(write: RowChange): ((next: Next) => Numbering) | undefined {
  if (keepsHistory(write)) {
    const { author } = write;
    return (next) => ({
      fields: undefined,
      valuesFor(version, isNew) {
        if (!isAudited(write)) return { _version: version };
        return {
          _version: version,
          [AUDIT]: stampOf(version, isNew ? "insert" : author ? "update" : "derived", author),
        };
      },
      unchanged: (row) =>
        write.kind === "remove" && author ? allOf(sameVersion(row), sameClaim(row)) : sameVersion(row),
      beforeWriting: (rows) => archiveRows(rows, write, next),
      firstVersion: async (row) => (row._id === undefined ? 1 : (await firstVersions([row], write, next))(row)),
    });
  }
  if (write.kind === "remove" || declared.on(write).length === 0 || writtenPaths(write.change)) return undefined;
  return () => ({
    fields: ["_version"],
    valuesFor: (version) => ({ _version: version }),
    unchanged: sameVersion,
    beforeWriting: async () => new Map(),
    firstVersion: async () => 1,
  });
}

function sameVersion(row: Document): Document {
  return sameAt(row, ["_version"]);
}

async function numberInsert(operation: Insert, next: Next): Promise<Result> {
  const { documents, generatedIds } = operation;
  const reused = keepsHistory(operation) ? documents.filter(({ _id }, place) => _id !== generatedIds[place]) : [];
  const firstVersion = await firstVersions(reused, operation, next);
  const versions = documents.map((document) => (document._version = firstVersion(document)));
  const { author } = operation;
  // Copies, since the documents go on to be the snapshots of instances, and the subjects of hooks.
  const stamped = author && documents.map((row) => ({ ...row, [AUDIT]: stampOf(row._version, "insert", author) }));
  return { ...(await next(stamped ? { ...operation, documents: stamped } : operation)), versions };
}
