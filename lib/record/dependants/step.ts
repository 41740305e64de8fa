import { dependencies } from "../../behaviors/dependencies";
import { type Handler, immediate, type Operation } from "../../operation/operation";
import { allOf } from "../../query/filters";
import { removeWithDependants } from "./remove";

export function dependantsStep(operation: Operation): Handler | undefined {
  if (operation.kind !== "remove") return undefined;
  const pointing = operation.cascade?.pointing;
  const removal = pointing ? { ...operation, filter: allOf(operation.filter, pointing) } : operation;
  if (dependencies.on(operation).length > 0) return (next) => removeWithDependants(removal, next);
  return pointing && immediate((next) => next(removal));
}
