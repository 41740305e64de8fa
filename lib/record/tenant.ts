// A class's side of a collection that tenants share.

import { ownerOf } from "../behaviors/declarations";
import {
  isAcrossTenants,
  ofAnotherTenant,
  requiredTenant,
  tenancies,
  type Tenancy,
  tenantIn,
} from "../behaviors/tenants/tenant";
import { ConfigError } from "../errors";
import type { Operation } from "../operation/operation";
import { suggest } from "../config/nearest";
import { coverage } from "../query/projection";
import { holdsIncomparable } from "../schema/custom/comparing";
import { idsFor } from "../schema/keys";
import { toLive } from "../schema/values";
import type { TenantOptions } from "../types/tenant";
import { isSame } from "../values/equality";
import type { Definition } from "./definition/definition";
import type { Tracked } from "./tracking/tracked";

/** With no class, the tenant is stored as `from` returns it. */
export function tenancyFor(definition: Definition | undefined, { field: name, from }: TenantOptions): Tenancy {
  if (!definition || definition.open) return { key: name, from, cast: (given) => given };
  const field = definition.fields.named(name);
  if (!field || field.stored === false || field.item || field.fields || field.entry || holdsIncomparable(field)) {
    throw new ConfigError(
      `The tenant of ${definition.name} is "${name}", which must be a stored field with one value.${suggest(name, definition.fields.names)}`,
    );
  }
  return { key: field.key, collation: definition.settings.collation, from, cast: (given) => idsFor(field, given)[0] };
}

/** Gives an object the context's tenant before it is validated, and refuses the object of another tenant. Returns a function that undoes this. */
export function giveTenant(record: Tracked, operation: Operation, isWrite: boolean): (() => void) | undefined {
  if (tenancies.isEmpty || isAcrossTenants(operation.context)) return undefined;
  const tenancy = tenancies.of(ownerOf(operation)).at(-1)?.();
  const field = tenancy && record.definition.fields.storedAs(tenancy.key);
  if (!field) return undefined;
  const { context, target } = operation;
  const stored = isWrite ? requiredTenant(tenancy, context, target.collection) : tenantIn(tenancy, context);
  if (stored === undefined) return undefined;
  const [tenant, given] = [toLive(field, stored), record.read(field)];
  if (isWrite && given !== undefined && !isSame(given, tenant)) throw ofAnotherTenant(target.collection);
  // A row that was loaded without its tenant has one all the same.
  const isUnloaded = record.origin !== undefined && coverage(record.origin, field.key) === "none";
  if (given !== undefined || isUnloaded) return undefined;
  record.place(field, tenant);
  return () => record.place(field, undefined);
}
