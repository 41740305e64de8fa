import { dependencies } from "../../behaviors/dependencies";
import { byTenant, mixedTenantsKey } from "../../behaviors/tenants/following";
import { writeInChunks } from "../../operation/chunks";
import type { Operation, Step } from "../../operation/operation";
import { inBatches, onlyFor } from "./rows";

/** Under `allTenants()`, has a step follow the rows of one tenant at a time, as that tenant. */
export function tenantByTenant(step: Step): Step {
  return (operation: Operation) => {
    const handler = step(operation);
    const key = handler && dependencies.on(operation).length > 0 ? mixedTenantsKey(operation) : undefined;
    if (key === undefined || (operation.kind !== "update" && operation.kind !== "remove")) return handler;
    return (next) =>
      inBatches(operation, [key], (rows, filter) =>
        writeInChunks(
          operation,
          byTenant(rows, operation.context, (row) => row[key]),
          ([some, context]) => {
            const write = { ...onlyFor(operation, some, filter), context };
            return step(write)?.(next) ?? next(write);
          },
        ),
      );
  };
}
