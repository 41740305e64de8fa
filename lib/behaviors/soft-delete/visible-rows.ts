// A chain does not see every row of its collection: a variant or a tenant sees only its own rows, and soft delete hides some.

import type { Document } from "mongodb";
import {
  type Filtered,
  type Handler,
  hasFilter,
  immediate,
  type Issued,
  type Operation,
  type Source,
} from "../../operation/operation";
import type { Marks, Target } from "../../operation/target";
import { allOf } from "../../query/filters";
import type { Query } from "../../query/query";
import { getOwn } from "../../values/objects";
import { Declarations } from "../declarations";
import { amongTenantsRows, hasTenants } from "../tenants/tenant";

/** With no `deleted`, the soft-deleted rows are left out. */
export type Viewpoint = Pick<Issued, "target" | "pool"> & Pick<Query, "deleted">;

/** For each collection with soft delete, the stored name of the date. */
export const softDeletes = new Declarations<string>(true);

export function deletionKey(where: Viewpoint): string | undefined {
  return softDeletes.on(where).at(-1);
}

/** Missing or null. An equality would be copied into an upsert's new row, and a partial index takes no negation. */
export function isLive(key: string): Document {
  return { [key]: { $lte: null } };
}

export function ofVariant({ definition }: Target): Document {
  const marks = definition?.marks;
  return marks ? havingMark(marks) : {};
}

export function havingMark({ key, values }: Marks): Document {
  return { [key]: values.length === 1 ? values[0] : { $in: values } };
}

export function undeleted(where: Viewpoint): Document {
  const key = deletionKey(where);
  if (key === undefined || where.deleted === "with") return {};
  return where.deleted === "only" ? { [key]: { $ne: null } } : isLive(key);
}

/** Narrows a filter to the rows that a chain stands for. */
export function amongVisibleRows(where: Viewpoint, filter: Document): Document {
  return visibilityFields(where).length === 0 ? filter : allOf(filter, ofVariant(where.target), undeleted(where));
}

/** The top-level fields that decide whether a row is visible. */
export function visibilityFields(where: Viewpoint): string[] {
  return [where.target.definition?.marks?.key, deletionKey(where)].filter((key) => key !== undefined);
}

export function isVisibleRow(where: Viewpoint, row: Document): boolean {
  const [marks, key] = [where.target.definition?.marks, deletionKey(where)];
  if (marks && !marks.values.includes(getOwn(row, marks.key) as string)) return false;
  return key === undefined || (getOwn(row, key) ?? null) === null;
}

/** The old states of a row are there whether or not it is soft-deleted by now. */
export function visibleFilter(operation: Filtered): Document {
  const isHistory = operation.kind === "find" && operation.archived !== undefined;
  const filter = amongTenantsRows(operation, operation.filter);
  return amongVisibleRows(isHistory ? { ...operation, deleted: "with" } : operation, filter);
}

/**
 * Comes after the hooks, so that they cannot widen the filter. A feed applies the filter itself, since a soft delete is
 * an event.
 */
export function visibleRowsStep(operation: Operation): Handler | undefined {
  if (
    operation.target.definition?.marks === undefined &&
    deletionKey(operation) === undefined &&
    !hasTenants(operation)
  )
    return undefined;
  if (!hasFilter(operation) || operation.kind === "watch") return undefined;
  return immediate(async (next) => next({ ...operation, filter: visibleFilter(operation) }));
}

export function viewpointOf({ target, handle }: Source): Viewpoint {
  return { target, pool: handle.pool };
}
