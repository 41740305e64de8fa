// Keeps removed rows under a date. `visible-rows.ts` hides them.

import { QueryError } from "../../errors";
import type { Handler, Operation, Remove, Update } from "../../operation/operation";
import { isReplacement, writtenPaths } from "../../query/change";
import { allOf } from "../../query/filters";
import { checkOptions, rule, type Rules } from "../../query/options";
import type { SoftDeleteOptions } from "../../types/hooks";
import { getOwn, childOf } from "../../values/objects";
import { headOf, isFreeKey } from "../../values/paths";
import type { Owner } from "../declarations";
import { dependencies } from "../dependencies";
import { stampsOn } from "../timestamps";
import { deletionKey, isLive, softDeletes } from "./visible-rows";

/** A clock that is further behind than this was set back, as by fake timers. In ms. */
const MAX_AHEAD = 1000;

const RULES: Rules = {
  field: rule(
    "the name of a top-level field other than _id and _version",
    (value) => typeof value === "string" && isFreeKey(value),
  ),
};

/** Returns the stored name of the date. */
export function parseSoftDelete(options: unknown): string {
  return checkOptions<SoftDeleteOptions>(options, RULES, "softDelete").field ?? "deleted_at";
}

export function declareSoftDelete(owner: Owner, key: string): void {
  softDeletes.add(owner, key, "softDelete");
}

/** Gives a removal its date. A row that is already soft-deleted keeps its earlier date. */
export function softDeleteStep(operation: Operation): Handler | undefined {
  const key = operation.kind === "remove" ? deletionKey(operation) : undefined;
  if (key === undefined || operation.kind !== "remove") return undefined;
  return (next) => {
    const deletedAt = operation.deletedAt ?? dateFor(operation);
    return next({ ...operation, filter: allOf(operation.filter, isLive(key)), deletedAt });
  };
}

let latest = 0;

/** Dependants are undeleted with the row whose date they share, so a later removal must get a later date. */
function dateFor(operation: Remove): Date {
  const now = Date.now();
  if (latest - now > MAX_AHEAD) latest = 0;
  const time = dependencies.on(operation).length > 0 ? Math.max(now, latest + 1) : now;
  latest = Math.max(latest, time);
  return new Date(time);
}

/** From here on the removal is an update, which history, counters and copies follow like any other. */
export function softRemovalStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "remove" || operation.deletedAt === undefined) return undefined;
  return (next) => {
    const { deletedAt, cascade: _cascade, ...rest } = operation;
    const updated = !operation.keepsTimes && stampsOn(operation)?.updated;
    const change = {
      $set: { ...(updated && { [updated]: deletedAt }), [deletionKey(operation) as string]: deletedAt },
    };
    if (operation.receipt) operation.receipt.change = change;
    return next({ ...rest, kind: "update", change });
  };
}

/** True for the update that a removal has become. */
export function isSoftDeleting(update: Update): boolean {
  const key = deletionKey(update);
  return key !== undefined && childOf(childOf(update.change, "$set"), key) !== undefined;
}

/** A write of the date itself, as from a request's body, would pass by the hooks, guards and dependants of a removal. */
export function deletionDateStep(operation: Operation): Handler | undefined {
  const key = operation.kind === "update" ? deletionKey(operation) : undefined;
  if (key === undefined || operation.kind !== "update") return undefined;
  const { change, deleted, carry, target } = operation;
  if (deleted && isReplacement(change)) return (next) => next({ ...operation, carry: { ...carry, [key]: undefined } });

  const refusing =
    (message: string): Handler =>
    () =>
      Promise.reject(new QueryError(message));
  // A stage such as $project or $replaceWith does not say which fields it writes.
  if (Array.isArray(change) && writtenPaths(change) === undefined) {
    if (!deleted) return (next) => next({ ...operation, change: [...change, { $unset: key }] });
    return refusing(
      `This pipeline could lose "${key}" of a deleted row of "${target.collection}". Use only $set and $unset stages.`,
    );
  }

  const writesIt = isReplacement(change)
    ? (getOwn(change, key) ?? null) !== null
    : writtenPaths(change)?.some((path) => headOf(path) === key);
  if (!writesIt) return undefined;
  return refusing(
    `"${key}" of "${target.collection}" is set by remove and cleared by undelete. Leave it out of the change.`,
  );
}
