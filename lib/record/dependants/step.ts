import { dependencies } from "../../behaviors/dependencies";
import type { Handler, Operation } from "../../operation/operation";
import { removeWithDependants } from "./remove";

export function dependantsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "remove" || dependencies.on(operation).length === 0) return undefined;
  return (next) => removeWithDependants(operation, next);
}
