// Keeps writes to the caller's tenant. `soft-delete/visible-rows.ts` narrows every filter.

import type { Document } from "mongodb";
import { AccessError, DuplicateKeyError, QueryError } from "../../errors";
import { mapItems } from "../../operation/failure";
import {
  type Handler,
  hasFilter,
  immediate,
  type Insert,
  isRead,
  isRowWrite,
  type Operation,
  type RowWrite,
  type Update,
} from "../../operation/operation";
import { isReplacement, writtenPaths } from "../../query/change";
import { uses } from "../../query/filters";
import { equalitiesOf } from "../../query/upsert";
import { copyValue } from "../../values/copy";
import { isSame } from "../../values/equality";
import { childOf, getOwn } from "../../values/objects";
import { isWithin } from "../../values/paths";
import { archivedIn } from "../history/entries";
import { beside } from "../views";
import {
  amongTenantsRows,
  isAcrossTenants,
  ofAnotherTenant,
  requiredTenant,
  tenancies,
  type Tenancy,
  tenancyOf,
  tenantIn,
} from "./tenant";

/** These tell of a whole collection, or write one whose rows no filter chooses. */
const PAST_THE_FILTER = ["$collStats", "$indexStats", "$planCacheStats", "$searchMeta", "$changeStream"];

/** It stands before the hooks, which so see a new row's tenant, and again after them, since they may write another. */
export function tenantStep(operation: Operation): Handler | undefined {
  if (tenancies.isEmpty) return undefined;
  const refusal = operation.kind === "aggregate" && refusalOfStages(operation);
  if (refusal) return () => Promise.reject(refusal);
  const tenancy = isRowWrite(operation) && tenancyOf(operation);
  if (!tenancy || !isRowWrite(operation)) return undefined;
  return immediate(async (next) =>
    next(ownWrite(operation, tenancy)).catch((error: unknown) => {
      throw error instanceof DuplicateKeyError ? withoutTenantsField(error, tenancy) : error;
    }),
  );
}

function refusalOfStages(operation: Operation & { kind: "aggregate" }): AccessError | undefined {
  const { pipeline, context } = operation;
  if (isAcrossTenants(context)) return undefined;
  const { $out, $merge } = isRead(operation) ? {} : (pipeline.at(-1) as Document);
  const into: unknown = $out ?? childOf($merge, "into") ?? $merge;
  const collection = childOf(into, "coll") ?? into;
  const writes = typeof collection === "string" && tenancyOf(beside(operation, collection));
  const stage = writes
    ? $out
      ? "$out"
      : "$merge"
    : tenancyOf(operation) && PAST_THE_FILTER.find((name) => uses(pipeline, [name]));
  return stage
    ? new AccessError(`${stage} reaches the rows of every tenant. Use allTenants(), if that is meant.`)
    : undefined;
}

function ownWrite(write: RowWrite, tenancy: Tenancy): RowWrite {
  if (isAcrossTenants(write.context)) return write.kind === "remove" ? write : withSomeTenant(write, tenancy);
  const { key, cast } = tenancy;
  const tenant = requiredTenant(tenancy, write.context, write.target.collection);
  const refuseOther = (named: unknown): void => {
    if (named === undefined || isSame(copyValue(named), copyValue(tenant))) return;
    if (named === null || !isSame(copyValue(cast(named)), copyValue(tenant)))
      throw ofAnotherTenant(write.target.collection);
  };
  if (write.kind === "insert") {
    mapItems(write.documents, (document) => refuseOther(getOwn(document, key)));
    for (const document of write.documents) document[key] = tenant;
    return write;
  }
  for (const [path, value] of equalitiesOf(write.filter)) if (path === key) refuseOther(value);
  if (write.kind === "remove") return write;

  const { change } = write;
  if (isReplacement(change)) {
    refuseOther(getOwn(change, key));
    return { ...write, change: { ...change, [key]: tenant } };
  }
  const written = writtenPaths(change);
  if (Array.isArray(change)) {
    const restoring = { $set: { [key]: { $literal: tenant } } };
    if (isSame(change.at(-1), restoring)) return write;
    if (written?.some((path) => isWithin(path, key))) throw ofAnotherTenant(write.target.collection);
    // A stage such as $replaceWith does not say which fields it writes.
    return written ? write : { ...write, change: [...change, restoring] };
  }
  if (!written?.some((path) => isWithin(path, key))) return write;
  const {
    $set: { [key]: set, ...$set } = {},
    $setOnInsert: { [key]: ifNew, ...$setOnInsert } = {},
    ...others
  } = change as Document;
  const rest = { ...others, $set, ...(write.upsert && { $setOnInsert }) };
  for (const named of [set, ifNew]) refuseOther(named);
  if (writtenPaths(rest)?.some((path) => isWithin(path, key))) throw ofAnotherTenant(write.target.collection);
  return { ...write, change: rest };
}

/** Across tenants, a new row has to name its tenant, and a replacement that names none keeps the row's. */
function withSomeTenant(write: Insert | Update, tenancy: Tenancy): RowWrite {
  const { key } = tenancy;
  const lacking = (): QueryError =>
    new QueryError(
      `Under allTenants(), a new row of "${write.target.collection}" has to name its tenant. Give it "${key}".`,
    );
  if (write.kind === "insert") {
    mapItems(write.documents, (document) => {
      if ((document[key] ??= tenantIn(tenancy, write.context)) === undefined) throw lacking();
    });
    return write;
  }
  const { change, filter, upsert, carry } = write;
  const isWritten = isReplacement(change) ? Object.hasOwn(change, key) : writtenPaths(change)?.includes(key);
  if (isWritten) return write;
  const named = equalitiesOf(filter).find(([path]) => path === key);
  if (upsert && !named) throw lacking();
  return isReplacement(change) ? { ...write, carry: { ...carry, [key]: named?.[1] } } : write;
}

/** A value is unique within its tenant, so the tenant is no part of what has to change. */
function withoutTenantsField(error: DuplicateKeyError, { key }: Tenancy): DuplicateKeyError {
  const place = error.fields.indexOf(key);
  if (place < 0 || error.fields.length === 1) return error;
  const named = error.fields.join(" and ");
  error.fields.splice(place, 1);
  error.message = error.message.replace(named, () => error.fields.join(" and "));
  return error;
}

/** The library's own reads and writes stay with the tenant of the operation that they serve. Work that has none, such as a recount, covers all. */
export function internalTenantStep(operation: Operation): Handler | undefined {
  const tenancy = hasFilter(operation) && tenancyOf(operation);
  if (!tenancy || !hasFilter(operation) || isAcrossTenants(operation.context)) return undefined;
  if (tenantIn(tenancy, operation.context) === undefined) return undefined;
  // The versions of an id count on from its last entry, whichever tenant had the id then.
  if (archivedIn(operation.target.collection) !== undefined) return undefined;
  return immediate((next) => next({ ...operation, filter: amongTenantsRows(operation, operation.filter) }));
}
