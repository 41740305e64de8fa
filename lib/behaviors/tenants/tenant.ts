// Whose rows an operation may see, in a collection that tenants share.

import type { Document } from "mongodb";
import { AccessError, QueryError } from "../../errors";
import type { Issued } from "../../operation/operation";
import { allOf, type Clause, clausesOf } from "../../query/filters";
import { sameText } from "../../query/id-filters";
import { checkOptions, functionOf, rule } from "../../query/options";
import type { TenantOptions } from "../../types/tenant";
import { copyStrictly } from "../../values/checked-copy";
import { isSame } from "../../values/equality";
import { describe, isContainer, isPattern, isThenable } from "../../values/objects";
import { isFreeKey } from "../../values/paths";
import { Declarations, type Owner } from "../declarations";
import { archivedIn } from "../history/entries";
import { behindView, beside, isView } from "../views";

export interface Tenancy {
  /** The stored name of the field. */
  readonly key: string;
  /** The collection's default collation, as far as a model declares it. */
  readonly collation?: object | undefined;
  from(context: Document): unknown;
  /** Converts what `from` returns to the stored form, or to `undefined` if the field cannot hold it. */
  cast(given: unknown): unknown;
}

/**
 * In a context, these outrank `from`. They go wherever a context goes, as to includes and cascades, and no request's body
 * can hold a symbol.
 */
const [ALL, ONLY] = [Symbol("all tenants"), Symbol("one tenant")];

type Context = Document | undefined;
export type Caller = Pick<Issued, "target" | "pool"> &
  Partial<Pick<Issued, "options">> & { readonly context?: Context };

export const tenancies = new Declarations<() => Tenancy>(true);

const RULES = {
  field: rule("the name of a top-level field other than _id", (value) => typeof value === "string" && isFreeKey(value)),
  from: (given: unknown) => functionOf(given, `"from" of tenant`),
};

export function parseTenant(given: unknown): TenantOptions {
  const { field, from } = checkOptions<Partial<TenantOptions>>(given, RULES, "tenant");
  if (field && from) return { field, from };
  throw new QueryError(`tenant needs "field" and "from": { field: "shop_id", from: (context) => context.shop }.`);
}

/** A function, since a model may declare the field after its collection. */
export function declareTenancy(owner: Owner, tenancy: () => Tenancy): void {
  tenancies.add(owner, tenancy, "tenant");
}

/** A view or an archive shows the rows of another collection, and so has that collection's tenants. */
export function tenancyOf(where: Caller): Tenancy | undefined {
  if (tenancies.isEmpty) return undefined;
  const own = tenancies.on(where).at(-1);
  if (own) return own();
  const sources = [where.target.collection, ...(isView(where) ? behindView(where).sources : [])];
  return sources.flatMap((name) => tenancies.on(beside(where, archivedIn(name) ?? name)).slice(-1))[0]?.();
}

/** The first collection with tenants that a view's own pipeline joins. No filter on the view reaches those rows. */
function joinedTenantsIn(where: Caller): string | undefined {
  if (tenancies.isEmpty || !isView(where)) return undefined;
  return behindView(where).joined.find((name) => tenancyOf(beside(where, name)));
}

export function hasTenants(where: Caller): boolean {
  return (tenancyOf(where) ?? joinedTenantsIn(where)) !== undefined;
}

export function acrossTenants(context: Context): Document {
  return { ...context, [ALL]: true, [ONLY]: undefined };
}

/** For the work that follows from a row of this tenant. A row that has none counts as a tenant of its own. */
export function asTenant(context: Context, stored: unknown): Document {
  return { ...context, [ALL]: false, [ONLY]: stored ?? null };
}

export function isAcrossTenants(context: Context): boolean {
  return context !== undefined && Reflect.get(context, ALL) === true;
}

/** The stored value of the context's tenant, or `undefined` if it has none. */
export function tenantIn({ from, cast, key }: Tenancy, context: Context = {}): unknown {
  const fixed: unknown = Reflect.get(context, ONLY);
  if (fixed !== undefined) return fixed;
  const given = from(context);
  if (given === undefined || given === null || given === "") return undefined;
  const stored = isContainer(given) || isPattern(given) || isThenable(given) ? undefined : cast(given);
  if (stored !== undefined) return copyStrictly(stored, "tenant");
  throw new AccessError(
    `The context's tenant is ${describe(given)}, which "${key}" cannot hold. Have "from" return the tenant's id.`,
  );
}

export function requiredTenant(tenancy: Tenancy, context: Context, collection: string): unknown {
  const tenant = tenantIn(tenancy, context);
  if (tenant !== undefined) return tenant;
  throw new AccessError(
    `Tenants share "${collection}", and the context names none. Make the call inside withContext, or use allTenants() for work across them.`,
  );
}

/**
 * Matches the caller's rows, which lie under `prefix`. It is empty where the collection has no tenants, or the caller
 * works across them.
 */
export function ofTenant(caller: Caller, prefix = ""): Document {
  const { target, context, options } = caller;
  if (isAcrossTenants(context)) return {};
  const joined = joinedTenantsIn(caller);
  if (joined !== undefined) {
    throw new AccessError(
      `The view "${target.collection}" joins the rows of every tenant of "${joined}". Use join on the chain, or allTenants() if that is meant.`,
    );
  }
  const tenancy = tenancyOf(caller);
  if (tenancy === undefined) return {};
  // Under a collation, the tenant "acme" would equal "Acme".
  const collation = options?.collation ?? target.definition?.settings.collation ?? tenancy.collation;
  return sameText(prefix + tenancy.key, requiredTenant(tenancy, context, target.collection), collation);
}

/** Narrows a filter to the caller's rows, unless it has that very condition. */
export function amongTenantsRows(caller: Caller, filter: Document): Document {
  if (tenancies.isEmpty) return filter;
  const own = ofTenant(caller);
  const isInFilter = (clause: Clause): boolean => clausesOf(filter).some((other) => isSame(other, clause));
  return clausesOf(own).every(isInFilter) ? filter : allOf(own, filter);
}

export function ofAnotherTenant(collection: string): AccessError {
  return new AccessError(
    `This write to "${collection}" names another tenant than the context's. Leave the tenant out, or use allTenants() for work across them.`,
  );
}
