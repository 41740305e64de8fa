// Under `allTenants()`, what follows from a row's write is still done as that row's tenant. So a key that points at
// another tenant's row reaches nothing.

import groupBy from "lodash/groupBy";
import type { Document } from "mongodb";
import type { RowWrite } from "../../operation/operation";
import { copyValue } from "../../values/copy";
import { joinKey } from "../../values/join-key";
import type { Move, RowObserver } from "../row-loop/observer";
import { asTenant, type Caller, isAcrossTenants, tenancyOf } from "./tenant";

/** The stored name of the tenant's field, if the caller's rows may be of several tenants. */
export function mixedTenantsKey(caller: Caller): string | undefined {
  return isAcrossTenants(caller.context) ? tenancyOf(caller)?.key : undefined;
}

/** The items of each tenant, with the context in which to work on them. */
export function byTenant<T>(
  items: readonly T[],
  context: Document | undefined,
  tenantOf: (item: T) => unknown,
): [T[], Document][] {
  const groups = groupBy(items, (item) => joinKey(tenantOf(item) ?? null));
  return Object.values(groups).map((group) => [group, asTenant(context, copyValue(tenantOf(group[0])))]);
}

export function forEachTenant(observersOf: (write: RowWrite) => RowObserver[]): (write: RowWrite) => RowObserver[] {
  return (write) => {
    const [key, observers] = [mixedTenantsKey(write), observersOf(write)];
    if (key === undefined) return observers;
    return observers.map(({ fields }, place) => ({
      fields: [...fields, key],
      async moved(moves) {
        const states = moves.flatMap((move) => withinOneTenant(move, key));
        for (const [some, context] of byTenant(states, write.context, ({ before, after = before }) => after?.[key]))
          await observersOf({ ...write, context })[place].moved(some);
      },
    }));
  };
}

/** A row that moves to another tenant is removed from the one, and made in the other. */
function withinOneTenant(move: Move, key: string): Move[] {
  const { before, after } = move;
  if (!before || !after || joinKey(before[key] ?? null) === joinKey(after[key] ?? null)) return [move];
  return [
    { ...move, after: undefined },
    { ...move, before: undefined },
  ];
}
